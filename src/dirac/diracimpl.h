/* The Dirac object from within. */
#pragma once

#include <dirac/kernel.h>

/* The blocks that a sweep hands to a kernel at a time: few enough that two interleaved hops share their links in cache. */
#define DIRAC_CHUNK 64

/* The geometry of the hop onto one parity. */
typedef struct {
  int32_t     *steps;   /* see DiracHop */
  DiracGather *gathers; /* in the order of the blocks and steps */
  PetscInt     copies;  /* the most gathers of one step down, each of which needs a copy of its links */

  /* The halo holds the spinors received, then the local ones that share a block with them. */
  PetscSF      sf;
  PetscScalar *send, *halo;
  PetscInt     received;
  int32_t     *send_slots, *local_slots;
  PetscInt     send_start[9], local_start[9]; /* where each step begins in these */

  int32_t *order; /* the blocks: first the interior, which needs no halo */
  PetscInt interior;
} DiracStencil;

/* Two hops as one sweep, in which a block of the second follows as soon as its neighbours have had the first. */
typedef struct {
  int32_t  *first, *second; /* the blocks in the order of each hop */
  PetscInt *ready;          /* [k]: how many of second can follow k chunks of first */
  PetscInt  wait, send;     /* the chunks of first that precede the arrival of its halo, and the departure of the second's */
} DiracFusion;

struct _p_Dirac {
  PETSCHEADER(int);

  /* parameters */
  Lattice     lattice;
  PetscInt    dof;
  PetscReal   weight; /* A = weight K + clover */
  double      csw;
  ShiftKSPISA isa;

  /* data */
  const DiracKernels *kernels;
  DiracLinks          links;
  PetscScalar        *clover[2]; /* by parity; NULL without a clover term */
  void               *link_memory, *clover_memory;
  DiracStencil        stencil[2]; /* by the parity of the result */
  DiracFusion         fusion[2];  /* likewise */

  /* work */
  PetscScalar *between; /* a single-parity field between two hops */
  void        *between_memory;
};

/* The Mat scale B + shift, where B is a form of A or its Schur complement. */
typedef struct {
  Dirac        dirac;
  DiracForm    form;
  PetscScalar  scale, shift;
  PetscBool    schur; /* then form is DIRAC_EVEN */
  PetscReal    sigma;
  PetscScalar *inverse; /* (clover + sigma)^-1 on the odd sites */
  void        *inverse_memory;
  Vec          work; /* for the transpose */
} Mat_Dirac;

static inline PetscBool DiracIsStaggered(Dirac dirac)
{
  return (PetscBool)(dirac->dof == LATTICE_STAGGERED_DOF);
}

/* The scalars of a single-parity field on this rank. */
static inline size_t DiracHalfSize(Dirac dirac)
{
  return (size_t)dirac->lattice->volume / 2 * dirac->dof;
}

/* The scalars of a projected spinor. */
static inline PetscInt DiracHaloDof(Dirac dirac)
{
  return DiracIsStaggered(dirac) ? 3 : 6;
}

/* The site in a lane of a block, and its neighbour. */
static inline PetscInt DiracSite(Lattice lattice, int parity, PetscInt block, int lane)
{
  return lattice->site_of[(parity * lattice->blocks + block) * LATTICE_LANES + lane];
}

static inline PetscInt DiracNeighbour(Lattice lattice, PetscInt site, int step)
{
  return step < 4 ? LatticeUp(lattice, site, step) : LatticeDown(lattice, site, step - 4);
}

PetscErrorCode DiracSetUpStencil(Dirac dirac, LatticeParity parity);
PetscErrorCode DiracStencilDestroy(DiracStencil *stencil);
PetscErrorCode DiracSetUpFusion(Dirac dirac, LatticeParity parity);
PetscErrorCode DiracSetUpLinks(Dirac dirac, const SU3 U[], const double phases[4], PetscBool compress);
PetscErrorCode DiracSetUpClover(Dirac dirac, const SU3 U[]);
PetscErrorCode DiracInvertClover(Dirac dirac, PetscReal sigma, void **memory, PetscScalar **inverse);

/* The hop out = factor A in onto one parity, without the clover term; or the same with A^H. Callers add the other terms. */
DiracHop DiracMakeHop(Dirac dirac, LatticeParity parity, PetscBool adjoint, PetscScalar factor, const PetscScalar in[], PetscScalar out[]);

/* Runs one hop, or two independent ones onto different parities. */
PetscErrorCode DiracSweep(Dirac dirac, int count, DiracHop hops[]);

/* Runs two hops, of which the second reads the result of the first. */
PetscErrorCode DiracSweepFused(Dirac dirac, DiracHop hops[2]);

/* Creates a Mat with the parameters of model. */
PetscErrorCode DiracMatCreate(const Mat_Dirac *model, Mat *A);

/* A shell Mat on fields of one parity or both, which holds a reference to dirac, and its Vecs. */
PetscErrorCode DiracCreateShell(Dirac dirac, LatticeParity parity, void *ctx, Mat *A);
PetscErrorCode DiracCreateVecs(Dirac dirac, LatticeParity parity, Vec *right, Vec *left);

/* The context of a Mat from DiracMatCreate(), or NULL for any other Mat. */
PetscErrorCode DiracMatGetContext(Mat A, Mat_Dirac **ctx);
