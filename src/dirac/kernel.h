/*
  What the vector kernels see of a Dirac operator.

  A hop runs over blocks of LATTICE_LANES sites (see lattice/layout.c). Directions 0 to 3 go up along x, y, z, t and 4 to 7 down.
  With the staggered and boundary phases folded into the links, and s = 1, or -1 for the Wilson adjoint, the bare hop is

    staggered   K psi(x) = sum_mu U_mu(x) psi(x+mu) - U_mu(x-mu)^H psi(x-mu)
    Wilson      K psi(x) = sum_mu (1 - s gamma_mu) U_mu(x) psi(x+mu) + (1 + s gamma_mu) U_mu(x-mu)^H psi(x-mu)

  These are steps 0 to 7. Improved staggered actions add steps 8 to 15, which go three sites far on links of their own.
  The kernels come in both precisions, and every array but the links is in the precision of the kernel that gets it.
*/
#pragma once

#include <lattice/latticeimpl.h>
#include <sys/isa.h>

#define DIRAC_MAX_STEPS 16

/* The Vecs of one sweep. Each needs work space, and past this many the links' share of the traffic is negligible. */
#define DIRAC_MAX_VECS 12

/* The columns of a hop are those Vecs, or all slices of one five-dimensional field. */
#define DIRAC_MAX_COLUMNS 64

/* The kernels prefetch, and so read up to this many tasks past the last. */
#define DIRAC_LOOKAHEAD 16

/* The value is the number of complex entries stored. Without a third row, it follows from the conjugate cross product. */
typedef enum {
  DIRAC_LINKS_SIGNED = 6, /* up to a sign (see DiracSignBit()): plus or minus an SU(3) matrix */
  DIRAC_LINKS_SCALED = 7, /* up to a factor, which is the seventh entry: a multiple of a U(3) matrix */
  DIRAC_LINKS_FULL   = 9
} DiracLinkFormat;

/* The last bit of each part of a signed link's first entry says whether to negate that part of the cross product. */
static inline unsigned DiracSignBit(PetscBool negative, int part)
{
  return (unsigned)negative ^ (unsigned)part;
}

/*
  The links of one length, as [block][entry][lane]. Each is stored once: an odd block has the eight that touch it side by side,
  so that the first hop of the usual even-odd form reads memory as one stream. Links from even sites to other ranks follow.
*/
typedef struct {
  DiracLinkFormat format;
  PetscBool       floats; /* kernels in double precision take only full links as floats */
  size_t          blocks;
  char           *entries;
  void           *memory;
} DiracLinks;

static inline size_t DiracLinkBytes(const DiracLinks *links)
{
  return 2 * (size_t)links->format * (links->floats ? sizeof(float) : sizeof(double));
}

/*
  A source says where the lanes of a block come from. If it is not negative, lane l reads the slot source ^ l.
  The slots of the halo follow those of the field. A negative source is a multiple of LATTICE_LANES, and names a gather.
*/
typedef int32_t DiracSource;

typedef struct {
  int32_t slot[LATTICE_LANES];
  int32_t run; /* 1, 2 or 4: the lanes come in groups of so many, each from one block as for a source */
} DiracGather;

static inline DiracSource DiracGatherSource(int32_t index)
{
  return ~index * LATTICE_LANES;
}

static inline const DiracGather *DiracSourceGather(const DiracGather gathers[], DiracSource source)
{
  return gathers + ~(source / LATTICE_LANES);
}

static inline int32_t DiracSourceSlot(const DiracGather gathers[], DiracSource source, int lane)
{
  return source >= 0 ? source ^ lane : DiracSourceGather(gathers, source)->slot[lane];
}

/* Links are never gathered. */
typedef struct {
  DiracSource spinor, link;
} DiracStep;

/*
  One block of one hop.

  A task of a square (see kernels/square.h) has its links in order. Its steps' links name the places of the neighbours' sums
  instead, and out counts the sums that were complete before it.
*/
typedef struct {
  int32_t   block, out; /* the block of the sites, and the one that takes the result */
  uint16_t  remote;     /* a bit for each step whose spinors are not a block of the field, but gathered or in the halo */
  uint16_t  hop;        /* which of the sweep's two */
  DiracStep steps[];
} DiracTask;

/* A block whose sum is complete, and where that sum lies. */
typedef struct {
  int32_t block, place;
} DiracCompletion;

static inline size_t DiracTaskBytes(int nsteps)
{
  return sizeof(DiracTask) + sizeof(DiracStep) * nsteps;
}

/*
  A Hermitian matrix on a Wilson site is two 6x6 blocks, one for each chirality, stored [block][chirality][entry][lane].
  The entries are the diagonal as three (real, imaginary) pairs, then the upper triangle by rows.
*/
#define DIRAC_CHIRAL_ENTRIES 18

static inline int DiracChiralEntry(int row, int column)
{
  return 2 + row * (9 - row) / 2 + column;
}

/* The fields of one column of a hop; each of x, z and w may be NULL. */
typedef struct {
  const char *in, *x, *z, *w;
  char       *out;
  Wide        d;
  double      sums[3][8]; /* lane by lane, w times out, w times out with its parts swapped, and out times out are added here */
} DiracColumn;

/* out = inverse (a K in + (b + c clover) x) + d z on the sites of one parity, for each column. */
typedef struct DiracHop {
  const DiracLinks      *links; /* [step / 8] */
  int                    nsteps;
  int32_t                slots; /* of a field of one parity */
  const DiracGather     *gathers;
  const char            *halo;        /* [block][column][component][lane], of projected spinors */
  char                  *returns;     /* a square's shares for other ranks, laid out as the halo */
  const DiracCompletion *completions; /* of a square, in order */
  LatticeParity          parity;      /* of out */
  int                    s;
  Wide                   a[2], b[2], c; /* a and b by chirality */
  const char            *clover;        /* may be NULL */
  const char            *inverse[2];    /* inverse[0] + i s inverse[1], with both Hermitian; the second or both may be NULL */
  PetscBool              cached;        /* whether the operands stay in the caches from one sweep to the next */
  PetscBool              stream;        /* whether out, which must then be aligned, is to bypass the caches */

  /*
    Wilson only: a field is stored [block][slice][component][lane], with one slice in four dimensions. If there is a
    function `then`, the hop stores a K in alone, and calls it when all columns of a task are done, to do the rest.
  */
  void (*then)(struct DiracHop *hop, size_t block, size_t out_block);
  const void *context;
  int         slices;

  int         ncolumns;
  DiracColumn columns[DIRAC_MAX_COLUMNS];
} DiracHop;

/* Carries out tasks that follow each other in memory. */
typedef void DiracRunFn(int nhops, DiracHop hops[], const char *tasks, PetscInt count);

typedef struct {
  DiracRunFn *run;
  /* Fills blocks of another rank's halo from the columns' in, projected for a step in this direction. */
  void (*pack)(const DiracHop *hop, int direction, const DiracSource sources[], PetscInt count, char *halo);

  /* Staggered only: runs the tasks of a square, adds the shares that another rank returns, and finishes the sums that waited for them. */
  DiracRunFn *square;
  void (*unpack)(const DiracHop *hop, const DiracSource sources[], PetscInt count, const char *returned);
  void (*complete)(DiracHop *hop, PetscInt first, PetscInt end);
} DiracKernels;

SHIFTKSP_SIMD_DECLARE(const DiracKernels, DiracStaggeredDouble);
SHIFTKSP_SIMD_DECLARE(const DiracKernels, DiracStaggeredSingle);
SHIFTKSP_SIMD_DECLARE(const DiracKernels, DiracWilsonDouble);
SHIFTKSP_SIMD_DECLARE(const DiracKernels, DiracWilsonSingle);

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
