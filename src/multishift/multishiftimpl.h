#pragma once

#include <shiftksp.h>
#include <multishift/lists.h>
#include <multishift/spectrum.h>
#include <sys/vectors.h>

typedef struct {
  double             rnorm;
  PetscInt           its;
  KSPConvergedReason reason;
} ShiftResult;

typedef struct {
  PetscViewer       viewer;
  PetscViewerFormat format;
} Output;

/* Approximate eigenvectors, and the Ritz pairs that they give for the operators in hand. */
typedef struct {
  PetscInt   wanted, n; /* wanted > 0 asks SLEPc for that many */
  Vec       *V;
  PetscReal *values, *errors; /* errors[i] = |A v_i - values[i] M v_i| */
  MatStamp   A, M;
} Deflation;

/* What an engine leaves behind to treat a new shift with no product: the job's functionals of its solution, and its residual norm. */
typedef struct {
  PetscErrorCode (*evaluate)(void *ctx, Point sigma, double goal, Point values[], double *rnorm, KSPConvergedReason *reason);
  PetscErrorCode (*destroy)(void *ctx);
  void *ctx;
} Evaluator;

struct _p_MultiShift {
  PETSCHEADER(int);

  /* The problem */
  PetscInt     n, nrtol;
  Point       *shifts;
  PetscScalar *sigma; /* the same as scalars: in a real build, their real parts */
  PetscReal   *rtol;
  Mat          M, J;
  KSP          massksp;
  Spectrum     spectrum;
  Deflation    deflation;

  /* What to keep of the solutions, if not all */
  PetscInt    nresidues, nprojectors;
  PetscScalar constant, *residues;
  Vec        *projectors;

  /* Parameters */
  PetscInt  window;
  PetscBool verify;
  Output    monitor, table, solutions;

  /* Results, valid if results is not NULL */
  ShiftResult *results;
  PetscBool    estimated;
  PetscInt     nx;
  Vec         *x;
  PetscScalar *projections; /* [shift][projector] */
  PetscInt     products, otherproducts;

  /* Set by the solver: the current iterate while it runs, and the recurrence that it saved */
  PetscErrorCode (*current)(void *solve, PetscInt i, Vec *x);
  void *solve;
  PetscErrorCode (*evaluate)(void *record, PetscScalar sigma, PetscScalar values[], PetscReal *rnorm, KSPConvergedReason *reason);
  void *record; /* one allocation */
};

static inline PetscBool MultiShiftKeepsSolutions(MultiShift ms)
{
  return (PetscBool)(!ms->nresidues && !ms->nprojectors);
}

static inline PetscBool MultiShiftVerifies(MultiShift ms)
{
  return (PetscBool)(ms->verify && MultiShiftKeepsSolutions(ms));
}

/* Registers the class with PETSc. */
PetscErrorCode MultiShiftInitializePackage(void);

/* Sets the shifts, rounded to the precision of PetscReal. shifts may be those of ms. */
PetscErrorCode MultiShiftSetPoints(MultiShift ms, PetscInt n, const Point shifts[]);

PetscErrorCode MultiShiftSetFromOptions_Private(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject);
PetscErrorCode MultiShiftSpectrumOptions(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject);

/* Checks that the settings fit each other, and makes empty results with Vecs like b. */
PetscErrorCode MultiShiftBeginSolve(MultiShift ms, Vec b);
PetscErrorCode MultiShiftClearResults(MultiShift ms);

/* The outputs that the options asked for. */
PetscErrorCode MultiShiftMonitor(MultiShift ms, PetscInt its);
PetscErrorCode MultiShiftViewSettings(MultiShift ms, PetscViewer viewer);
PetscErrorCode MultiShiftViewResults(MultiShift ms);

/* The region that the user gave for A, or else an estimate with a margin that leaves out the shifts where it can. */
PetscErrorCode MultiShiftGetRegion(MultiShift ms, Mat A, Ellipse *region);

/* Brings ms->deflation up to date with A. */
PetscErrorCode MultiShiftSetUpDeflation(MultiShift ms, Mat A, Vec model);
PetscErrorCode DeflationReset(Deflation *deflation);

/* What an eigensolver can do for a MultiShift. The package fills this in if it has SLEPc. */
typedef struct {
  PetscErrorCode (*extremes)(PetscObject owner, Mat A, PetscInt *n, Point points[]);
  PetscErrorCode (*lowmodes)(PetscObject owner, Mat A, Mat M, PetscInt *n, Vec V[]);
} Eigensolver;
extern Eigensolver MultiShiftEigensolver;

/* A KSP for solves inside owner, under its prefix and then this one. It gets its defaults and options when first set up. */
PetscErrorCode InnerKSPCreate(PetscObject owner, const char prefix[], KSP *ksp);
PetscErrorCode InnerKSPSetDefaults(KSP ksp, Mat A, Mat P);
PetscErrorCode InnerKSPSetUp(KSP ksp, Mat A, Mat P);

/* A MatApplyFn: solves with the KSP in ctx, and marks a failure by infinities in y. */
PetscErrorCode InnerKSPApply(void *ctx, PetscBool transpose, Vec x, Vec y);
PetscErrorCode InnerKSPHasFailed(KSP ksp, PetscBool *failed);
