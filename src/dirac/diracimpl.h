/* The Dirac object from within. */
#pragma once

#include <dirac/kernel.h>
#include <mat/offers.h>

/* Three sites in a direction lie on the next rank, or also on the one after where a box is two sites thick. */
#define DIRAC_MESSAGES (8 * 2)

/* Along each mu, the messages come from the ranks at the distances 2, 1, -1 and -2, in that order. */
static inline int DiracMessageIndex(int mu, int distance)
{
  return 4 * mu + (distance > 0 ? 2 : 1) - distance;
}

/* Memory from LatticeMallocAligned(). */
typedef struct {
  void  *base;
  char  *data;
  size_t bytes;
} DiracArray;

/* The part of the halo that comes from one rank in one direction, and what the rank opposite gets for its own. */
typedef struct {
  int          direction;
  PetscMPIInt  from, to;
  PetscInt     received, sent; /* blocks */
  DiracSource *sources;        /* of those sent */
} DiracMessage;

/* The geometry of the hop onto one parity. */
typedef struct {
  DiracStep   *steps;
  DiracGather *gathers;
  PetscInt     links[2]; /* [step / 8]: the blocks of links that lead to other ranks, for the hop onto the even sites */

  int32_t *order; /* the blocks: first the interior, which needs no halo */
  PetscInt interior;

  /* The halo and the send buffer hold the messages in order. */
  DiracMessage messages[DIRAC_MESSAGES];
  PetscInt     received, sent; /* blocks */
  DiracArray   halo, send;
  DiracArray   returns; /* what a square adds to the sites of the halo */
  PetscMPIInt  tag, nrequests;
  MPI_Request  requests[2 * DIRAC_MESSAGES];
} DiracStencil;

/*
  The tasks of a sweep, in stages between which halos leave and arrive:
  two for independent hops, three for a square, four for fused hops.
*/
typedef struct {
  DiracArray       tasks;
  PetscInt         start[5];
  DiracCompletion *completions; /* of a square; those from `waiting` on need the shares of other ranks */
  PetscInt         waiting;
} DiracPlan;

typedef enum {
  DIRAC_NATIVE, /* PETSc's precision */
  DIRAC_NARROW  /* single, inside a PETSc that has double */
} DiracPrecision;

/* The operator in one precision. The narrow one is made on demand. */
typedef struct {
  const DiracKernels *kernels;
  DiracLinks          links[2]; /* one and three sites long */
  DiracArray          clover;   /* the even sites, then the odd; empty without a clover term */
} DiracData;

/* See mobius.c. Four-dimensional operators have no slices. */
typedef struct {
  int    slices;
  double m5, b, c;
} DiracMobius;

struct _p_Dirac {
  PETSCHEADER(int);

  /* parameters */
  Lattice     lattice;
  PetscInt    dof;
  int         nsteps;
  double      weight, csw, mu; /* A = weight K + clover + 2 i mu gamma5 */
  DiracMobius mobius;
  ShiftKSPISA isa;
  PetscBool   compress;

  /* data */
  DiracData    data[2];              /* by DiracPrecision */
  DiracStencil stencil[2];           /* by the parity of the result */
  DiracPlan    plans[DIRAC_ODD + 1]; /* by form, made on demand */
  DiracPlan    square;               /* see kernels/square.h */

  /* work, for each column: the field between two hops, and that between W and W^H */
  DiracArray between, image;
  DiracArray sums;  /* of a square: zero between products */
  DiracArray mixed; /* a five-dimensional field on its way into a hop */
};

/* scale B + shift, for some operator B */
typedef struct {
  Wide scale, shift;
} DiracAffine;

/* The Mat outer(B), where B is a form of A or its Schur complement; or if it is normal, outer(W^H W) with W = inner(B). */
typedef struct {
  Dirac       dirac;
  DiracForm   form;
  PetscBool   schur; /* then form is DIRAC_EVEN */
  PetscReal   sigma;
  PetscBool   normal;
  DiracAffine outer, inner;
} DiracMatParameters;

typedef struct {
  DiracMatParameters is;
  DiracArray         inverse[2][2]; /* [precision]: (A_oo + sigma)^-1 as in DiracHop, for a clover term */
  Vec                work;          /* for the transpose */
} Mat_Dirac;

static inline PetscBool DiracIsStaggered(Dirac dirac)
{
  return (PetscBool)(dirac->dof == LATTICE_STAGGERED_DOF);
}

static inline PetscBool DiracIsMobius(Dirac dirac)
{
  return (PetscBool)(dirac->mobius.slices > 0);
}

/* The twisted mass term on one chirality. */
static inline Wide DiracTwist(Dirac dirac, int chirality)
{
  return __builtin_complex(0.0, (chirality ? -2 : 2) * dirac->mu);
}

static inline PetscBool DiracFormIsHop(DiracForm form)
{
  return (PetscBool)(form == DIRAC_HOP_EO || form == DIRAC_HOP_OE);
}

static inline LatticeParity DiracFormRows(DiracForm form)
{
  if (form == DIRAC_FULL) return LATTICE_FULL;
  return form == DIRAC_HOP_EO || form == DIRAC_EVEN ? LATTICE_EVEN : LATTICE_ODD;
}

/* The scalars of a single-parity field on this rank. */
static inline size_t DiracHalfSize(Dirac dirac)
{
  return (size_t)dirac->lattice->volume / 2 * dirac->dof;
}

static inline size_t DiracScalarBytes(DiracPrecision precision)
{
  return precision == DIRAC_NARROW ? 2 * sizeof(float) : sizeof(PetscScalar);
}

/* From one slice of a block to the next, in a five-dimensional field. */
static inline size_t DiracSliceBytes(DiracPrecision precision)
{
  return DiracScalarBytes(precision) * LATTICE_LANES * LATTICE_WILSON_DOF;
}

/* Up to this many blocks of links, some 10 MB, stay in the level 3 cache from one sweep to the next. */
#define DIRAC_CACHED_LINK_BLOCKS 16384

static inline PetscBool DiracFitsCache(Dirac dirac)
{
  return (PetscBool)(dirac->lattice->blocks <= DIRAC_CACHED_LINK_BLOCKS / dirac->nsteps);
}

/* The site in a slot of a single-parity field, and the reverse. */
static inline PetscInt DiracSite(Lattice lattice, int parity, PetscInt slot)
{
  return lattice->site_of[parity * (lattice->volume / 2) + slot];
}

static inline int32_t DiracSlot(Lattice lattice, PetscInt site)
{
  return (int32_t)(lattice->slot_of[site] - (PetscInt)LatticeSiteParity(lattice, site) * (lattice->volume / 2));
}

static inline PetscBool DiracSourceIsLocal(Lattice lattice, DiracSource source)
{
  return (PetscBool)(source >= 0 && source < lattice->volume / 2);
}

/* How far a step goes along the direction step % 4. */
static inline int DiracStepLength(int step)
{
  return (step < 8 ? 1 : 3) * (step % 8 < 4 ? 1 : -1);
}

static inline PetscInt DiracWrap(PetscInt x, PetscInt extent)
{
  return (x % extent + extent) % extent;
}

/* Makes room for at least this many bytes. What the array held is lost if it grows. */
PetscErrorCode DiracArrayReserve(DiracArray *array, size_t bytes);
PetscErrorCode DiracArrayDestroy(DiracArray *array);

/* Makes a copy in floats of an array of doubles, which may be empty. */
PetscErrorCode DiracArrayNarrow(const DiracArray *array, DiracArray *narrow);

/* What a new operator is made from. */
typedef struct {
  const char *name;
  PetscInt    dof;
  Gauge       gauge, naik; /* naik is NULL without three-link hops */
  double      csw, mu;
  DiracMobius mobius;
} DiracAction;

PetscErrorCode DiracCreate(const DiracAction *action, Dirac *dirac);

PetscErrorCode DiracSetUpStencil(Dirac dirac, LatticeParity parity);
PetscErrorCode DiracStencilDestroy(DiracStencil *stencil);

PetscErrorCode DiracGetPlan(Dirac dirac, DiracForm form, const DiracPlan **plan);
PetscErrorCode DiracGetSquarePlan(Dirac dirac, const DiracPlan **plan);
PetscErrorCode DiracPlanDestroy(DiracPlan *plan);

/* Sets up the links that are one site long (index 0) or three (index 1). */
PetscErrorCode DiracSetUpLinks(Dirac dirac, int index, const SU3 U[], const double phases[4]);
PetscErrorCode DiracAllocateLinks(Dirac dirac, int index, DiracLinks *links);
PetscErrorCode DiracSetUpNarrowLinks(Dirac dirac, int index);

PetscErrorCode DiracSetUpClover(Dirac dirac, const SU3 U[]);
PetscErrorCode DiracInvertClover(Dirac dirac, PetscReal sigma, DiracArray inverse[2]);

/* For a field with open boundaries: whether the action has them, its links, and the change to a clover term that is set up. */
PetscErrorCode DiracCheckOpen(const DiracAction *action);
PetscErrorCode DiracSetUpOpenLinks(Dirac dirac, Gauge gauge);
void           DiracOpenClover(Dirac dirac, double cF);

const DiracKernels *DiracSelectKernels(Dirac dirac, PetscBool single);

/* Sends the stencil's send buffer into the halos of other ranks, with this many bytes to a block. */
PetscErrorCode DiracHaloReserve(DiracStencil *stencil, size_t bytes);
PetscErrorCode DiracHaloBegin(Dirac dirac, DiracStencil *stencil, size_t bytes);
PetscErrorCode DiracHaloBeginReverse(Dirac dirac, DiracStencil *stencil, size_t bytes); /* from returns into send */
PetscErrorCode DiracHaloTest(DiracStencil *stencil);
PetscErrorCode DiracHaloEnd(DiracStencil *stencil);

/* Runs one hop, or two independent ones: onto the even sites, then the odd. */
PetscErrorCode DiracSweep(Dirac dirac, DiracPrecision precision, int count, DiracHop hops[]);

/* Runs two hops, of which the second reads the result of the first. This sets the first's out and the second's in. */
PetscErrorCode DiracSweepFused(Dirac dirac, DiracPrecision precision, DiracHop hops[2]);

/* What the hops of one product share. */
typedef struct {
  const Mat_Dirac *mat;
  DiracPrecision   precision;
  PetscBool        adjoint;
  int              ncolumns;
} DiracProduct;

/* The hop out = factor A in onto one parity, without the site-local terms. Callers add the fields. */
void DiracMakeHop(const DiracProduct *product, LatticeParity parity, Wide factor, DiracHop *hop);

/* The hop out = (A_oo + sigma)^-1 (factor A_oe in + x) of a Schur complement, likewise. */
void DiracMakeOddSolve(const DiracProduct *product, Wide factor, DiracHop *hop);

/* For a Moebius operator: out = (scale B + shift) in + d z, and the two ends of an even-odd solve. */
PetscErrorCode DiracMobiusMultiply(const DiracProduct *product, DiracAffine affine, DiracColumn columns[]);
PetscErrorCode DiracMobiusPrepare(const Mat_Dirac *mat, Vec b, Vec be);
PetscErrorCode DiracMobiusReconstruct(const Mat_Dirac *mat, Vec b, Vec x);                   /* x has its even sites */
PetscErrorCode DiracMobiusMultiplyWilson(Dirac dirac, double a, double shift, Vec x, Vec y); /* y = (a D_W + shift) x */
PetscErrorCode DiracMobiusCheckMass(Dirac dirac, PetscReal mass);

/* The products of a Mat or its adjoint, on Vecs that are narrow or not, and with a dense Mat. */
PetscErrorCode DiracMatMultColumns(Mat A, DiracPrecision precision, PetscBool adjoint, PetscInt n, ProductColumn columns[]);
PetscErrorCode DiracMatMultDense(Mat A, Mat X, Mat Y, void *unused);

MatGetSingleProductsFn MatGetSingleProducts_Dirac;

/* Raises an error unless x has the size of the Mat's Vecs. */
PetscErrorCode DiracMatCheckVec(const Mat_Dirac *ctx, Vec x);

PetscErrorCode DiracMatCreate(const DiracMatParameters *parameters, Mat *A);

/* A shell Mat on fields of one parity or both, which holds a reference to dirac, and its Vecs. */
PetscErrorCode DiracCreateShell(Dirac dirac, LatticeParity parity, void *ctx, Mat *A);
PetscErrorCode DiracCreateVecs(Dirac dirac, LatticeParity parity, Vec *right, Vec *left);

/* The context of a Mat from DiracMatCreate(), or NULL for any other Mat. */
PetscErrorCode DiracMatGetContext(Mat A, Mat_Dirac **ctx);
