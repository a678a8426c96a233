/*
  What the vector kernels see of a Dirac operator.

  A hop runs over blocks of LATTICE_LANES sites (see lattice/layout.c). Steps 0 to 3 go up along x, y, z, t and steps 4 to 7 down.
  With the staggered and boundary phases folded into the links, and s = 1, or -1 for the Wilson adjoint, the bare hop is

    staggered   K psi(x) = sum_mu U_mu(x) psi(x+mu) - U_mu(x-mu)^H psi(x-mu)
    Wilson      K psi(x) = sum_mu (1 - s gamma_mu) U_mu(x) psi(x+mu) + (1 + s gamma_mu) U_mu(x-mu)^H psi(x-mu)
*/
#pragma once

#include <lattice/latticeimpl.h>
#include <sys/isa.h>

/* The smallest form that loses nothing is used. Each link is stored once, at the site it starts from. */
typedef enum {
  DIRAC_LINKS_FLOAT,    /* nine entries as floats */
  DIRAC_LINKS_TWO_ROWS, /* six as doubles; the third row is the conjugate cross product, up to a sign */
  DIRAC_LINKS_DOUBLE    /* nine as doubles */
} DiracLinkFormat;

static inline size_t DiracLinkBytes(DiracLinkFormat format)
{
  return format == DIRAC_LINKS_FLOAT ? 18 * sizeof(float) : (format == DIRAC_LINKS_TWO_ROWS ? 12 : 18) * sizeof(double);
}

typedef struct {
  DiracLinkFormat format;
  char           *entries[2][4]; /* [parity][mu] -> [block][entry][lane]; copies for the halo follow the local blocks */
  uint8_t        *negated[2][4]; /* two rows: [block], with a bit for each lane whose link is minus an SU(3) matrix */
} DiracLinks;

/* Neighbours that are not one local block, because some lie on another rank. */
typedef struct {
  int32_t site[LATTICE_LANES]; /* where each lane's projected spinor lies in the halo */
  int32_t link;                /* for a step down, the block of links */
} DiracGather;

/*
  A Hermitian matrix on a Wilson site is two 6x6 blocks, one for each chirality, stored [block][chirality][entry][lane].
  The entries are the diagonal as three (real, imaginary) pairs, then the upper triangle by rows.
*/
#define DIRAC_CHIRAL_ENTRIES 18

static inline int DiracChiralEntry(int row, int column)
{
  return 2 + row * (9 - row) / 2 + column;
}

/* out = inverse (a K in + b x + c clover x) on sites of one parity; each of x, clover, inverse and w may be NULL. */
typedef struct {
  const DiracLinks  *links;
  const int32_t     *steps; /* [block][step]: LATTICE_LANES * block + the exclusive or of the lanes, or ~index into gathers */
  const DiracGather *gathers;
  const PetscScalar *halo;
  LatticeParity      parity; /* of out */
  PetscReal          s;
  PetscScalar        a, b, c;
  const PetscScalar *in, *x, *clover, *inverse, *w;
  PetscScalar       *out;
  double             sums[3][2 * LATTICE_LANES]; /* lane by lane, the terms of Re w^H out, Im w^H out and out^H out are added here */
} DiracHop;

typedef struct {
  void (*hop)(DiracHop *hop, const int32_t blocks[], PetscInt count);
  /* Copies the spinors in the given slots of hop->in to halo, site after site, projected as the step needs them. */
  void (*pack)(const DiracHop *hop, int step, const int32_t slots[], PetscInt count, PetscScalar halo[]);
} DiracKernels;

SHIFTKSP_SIMD_DECLARE(const DiracKernels, DiracStaggeredKernels);
SHIFTKSP_SIMD_DECLARE(const DiracKernels, DiracWilsonKernels);

/*
  The gamma matrices are DeGrand and Rossi's, in which gamma5 = diag(1, 1, -1, -1). In each upper row a = 0, 1, gamma_mu has
  one entry: in the column DiracGammaColumn(), with the value DiracGammaSign(), times i if DiracGammaIsImaginary().
*/
static inline int DiracGammaColumn(int mu, int a)
{
  return mu < 2 ? 3 - a : 2 + a;
}

static inline int DiracGammaSign(int mu, int a)
{
  return (mu == 1 && a == 0) || (mu == 2 && a == 1) ? -1 : 1;
}

static inline int DiracGammaIsImaginary(int mu)
{
  return mu % 2 == 0;
}
