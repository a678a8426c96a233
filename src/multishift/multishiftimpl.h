#pragma once

#include <shiftksp.h>
#include <inner/inner.h>
#include <io/lists.h>
#include <krylov/arnoldi.h>
#include <krylov/ellipse.h>
#include <krylov/tridiagonal.h>
#include <mat/equilibrate.h>

typedef struct {
  double             rnorm, bnorm; /* of the residual, and of the right-hand side at this shift */
  PetscInt           its;
  KSPConvergedReason reason;
  PetscBool          estimated, rescued;
  PetscBool          rounded; /* rounding holds the residual above the tolerance */
} ShiftResult;

/* Of n results that lie stride apart: the largest numbers, any flag, and the first failure or else the weakest success. */
ShiftResult WorstResult(PetscInt n, PetscInt stride, const ShiftResult results[]);

typedef struct {
  PetscViewer       viewer;
  PetscViewerFormat format;
} ViewerOption;

#define SPECTRUM_POINTS ELLIPSE_MAX_POINTS

/* What is known of the spectrum of A. */
typedef struct {
  PetscBool    given, eps;
  Ellipse      region; /* the user's, if given */
  PetscInt     n;      /* estimated eigenvalues of the Mat with this stamp */
  Point        points[SPECTRUM_POINTS];
  MatStamp     stamp;
  Tridiagonal *lanczos; /* borrowed; if not NULL, KSPCGM appends the coefficients of its first run */
  double       tau;     /* if not 0, the default of PCSHIFTINVERT, from somebody who knows where the spectrum is */
} Spectrum;

/* Approximate eigenvectors, and the Ritz pairs that they give for the operators in hand. */
typedef struct {
  PetscInt   wanted, n; /* wanted > 0 asks SLEPc for that many */
  Vec       *V;
  PetscReal *values, *errors; /* errors[i] = |A v_i - values[i] M v_i| */
  MatStamp   A, M;
} Deflation;

/* What a solve leaves behind to give the projections at a new shift, and their errors unless that array is NULL. */
typedef struct {
  PetscErrorCode (*evaluate)(void *ctx, Point sigma, Point values[], double errors[], ShiftResult *result);
  PetscErrorCode (*destroy)(void *ctx);
  void *ctx;
} Response;

PetscErrorCode ResponseReset(Response *response);

struct _p_MultiShift {
  PETSCHEADER(int);

  /* The problem */
  PetscInt      n, nrtol;
  Point        *shifts;
  PetscScalar  *sigma; /* the same as scalars: in a real build, their real parts */
  PetscReal    *parts; /* and as the real parts, then the imaginary parts */
  PetscReal    *rtol;
  Family        family; /* with references, and an empty place for A */
  Loads         loads;  /* likewise for b */
  Mat           M;      /* the second matrix of a family that is a pencil */
  Mat           J;
  KSP           massksp;
  Spectrum      spectrum;
  Deflation     deflation;
  char         *massfile; /* to be loaded when the layout is known */
  Equilibration equilibration;

  /* What to keep of the solutions, if not all */
  PetscInt     nresidues, nprojectors;
  PetscScalar  constant;
  Point       *residues;
  PetscScalar *residuescalars; /* as sigma and parts are to the shifts */
  PetscReal   *residueparts;
  Vec         *projectors;
  PetscReal    projectionrtol, projectionatol;

  /* Parameters */
  PetscInt            window, patience;
  PetscBool           verify, rescue, equilibrate, stopindefinite, bounderrors;
  MultiShiftPrecision precision;
  ViewerOption        monitor, table, solutions, comparison;
  PetscInt            sample; /* the most shifts that a comparison times; 0 for all */

  /* Results, valid if results is not NULL */
  PetscInt     ncolumns;
  ShiftResult *results;     /* [column][shift] */
  PetscBool   *split;       /* [shift]: the solution has an imaginary part that PETSc's scalars cannot hold */
  Point       *projections; /* [column][shift][projector], and then room for a new shift */
  double      *errors;      /* of the projections; NULL unless they are wanted */
  PetscInt     products, singleproducts, otherproducts;
  Response     response;
  char         advice[512]; /* why something failed, and the way out */

  /* The solutions or the sum. The Vecs outlive the results, for the next solve. */
  PetscInt  nkept, nx; /* a column, and in all */
  SplitVec *x;         /* [column][kept]; absent where X has taken their place */
  Mat      *X;         /* [kept][part], dense and with all columns; made when asked for */
  Vec       zero;      /* stands for an absent imaginary part */

  /* Only during a solve */
  Vec model; /* borrowed: work vectors are like it */
  PetscErrorCode (*current)(void *solve, PetscInt i, Vec *x);
  void *solve;
};

static inline ShiftResult *MultiShiftResults(MultiShift ms, PetscInt column)
{
  return ms->results + (size_t)column * ms->n;
}

static inline SplitVec *MultiShiftKept(MultiShift ms, PetscInt column)
{
  return ms->x + (size_t)column * ms->nkept;
}

static inline size_t MultiShiftFirstProjection(MultiShift ms, PetscInt column, PetscInt i)
{
  return ((size_t)column * ms->n + i) * ms->nprojectors;
}

/* Whether the projections have a tolerance of their own, and what it allows a value of this size. */
static inline PetscBool MultiShiftResolvesProjections(MultiShift ms)
{
  return (PetscBool)(ms->nprojectors && (ms->projectionrtol > 0 || ms->projectionatol > 0));
}

static inline double MultiShiftAllowedError(MultiShift ms, double size)
{
  return fmax(ms->projectionrtol * size, ms->projectionatol);
}

/* A shift's worst result over the columns. */
static inline ShiftResult MultiShiftWorst(MultiShift ms, PetscInt i)
{
  return WorstResult(ms->ncolumns, ms->n, ms->results + i);
}

static inline PetscBool MultiShiftKeepsSolutions(MultiShift ms)
{
  return (PetscBool)(!ms->nresidues && !ms->nprojectors);
}

/* Whether the systems are more than (A + sigma M) x = b. */
static inline PetscBool MultiShiftHasFamily(MultiShift ms)
{
  return (PetscBool)(!FamilyIsPencil(&ms->family) || ms->loads.n > 1);
}

/* Whether any system may differ from A x = b. */
static inline PetscBool MultiShiftHasShift(MultiShift ms)
{
  for (PetscInt i = 0; i < ms->n; i++)
    if (ms->shifts[i] != 0) return PETSC_TRUE;
  return MultiShiftHasFamily(ms);
}

/* Its lists, with A and b in their places. */
static inline Family MultiShiftFamily(MultiShift ms, Mat A)
{
  Family family = ms->family;

  family.mats[0] = A;
  return family;
}

static inline Loads MultiShiftLoads(MultiShift ms, Vec b)
{
  Loads loads = ms->loads;

  loads.vecs[0] = b;
  return loads;
}

/* Raises the errors of a setter for a list of n such things. */
PetscErrorCode MultiShiftCheckList(MultiShift ms, const char what[], PetscInt least, PetscInt n, const void *list);

/* Registers the class with PETSc. */
PetscErrorCode MultiShiftInitializePackage(void);

/* Sets the shifts, rounded to the precision of PetscReal. shifts may be those of ms. */
PetscErrorCode MultiShiftSetPoints(MultiShift ms, PetscInt n, const Point shifts[]);

PetscErrorCode MultiShiftSetFromOptions_Private(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject);
PetscErrorCode MultiShiftSpectrumOptions(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject);

/* Reads the file of -ksp_shifts_mass, if that is still to be done. */
PetscErrorCode MultiShiftLoadMassFile(MultiShift ms, Mat A);

/* storage.c: checks that the settings fit each other, and makes room for more columns of results, after the last or in their place. */
PetscErrorCode MultiShiftBeginSolve(MultiShift ms, Vec model, PetscInt ncolumns, PetscBool continued);
PetscErrorCode MultiShiftClearResults(MultiShift ms);
PetscErrorCode MultiShiftResizeKept(MultiShift ms, PetscInt nx);

/* Whether the solutions have imaginary parts that PETSc's scalars cannot hold. */
PetscBool MultiShiftIsSplit(MultiShift ms);

/* Raises the errors of a getter for this column, shift and output argument. */
PetscErrorCode MultiShiftCheckResult(MultiShift ms, PetscInt column, PetscInt i, const void *output);

/* view.c: what the options asked for. The monitor shows the worst of the last columns. */
PetscErrorCode MultiShiftMonitor(MultiShift ms, PetscInt ncolumns, PetscInt its);
PetscErrorCode MultiShiftViewSettings(MultiShift ms, PetscViewer viewer);
PetscErrorCode MultiShiftViewAdvice(MultiShift ms, PetscViewer viewer);
PetscErrorCode MultiShiftViewResults(MultiShift ms, PetscInt first); /* with the solutions from this column on */

/* The region that the user gave for A, or else an estimate with a margin that leaves out the shifts where it can. */
PetscErrorCode MultiShiftGetRegion(MultiShift ms, Mat A, Ellipse *region);

/* Brings ms->deflation up to date with A. */
PetscErrorCode MultiShiftSetUpDeflation(MultiShift ms, Mat A, Vec model);
PetscErrorCode DeflationReset(Deflation *deflation);

/* unused.c: warnings about shifts that one of PETSc's own types has ignored; and, at the end of the program, about unread options. */
PetscErrorCode KSPWarnOfUnusedShifts(KSP ksp);
PetscErrorCode WarnOfUnusedShiftOptions(void);

/* What an eigensolver can do for a MultiShift. The package fills this in if it has SLEPc. */
typedef struct {
  PetscErrorCode (*extremes)(PetscObject owner, Mat A, PetscInt *n, Point points[]);
  PetscErrorCode (*lowmodes)(PetscObject owner, Mat A, Mat M, PetscInt *n, Vec V[]);
} Eigensolver;
extern Eigensolver MultiShiftEigensolver;
