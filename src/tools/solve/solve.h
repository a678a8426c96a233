/* The parts of shiftksp-solve. */
#pragma once

#include <shiftksp.h>
#include <io/text.h>

#define Warn(format, ...)       PetscFPrintf(PETSC_COMM_WORLD, stderr, "shiftksp-solve: warning: " format "\n", ##__VA_ARGS__)
#define Require(condition, ...) PetscCheck(condition, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, __VA_ARGS__)

/* sweep.c: (K + i omega C - omega^2 M) u = b over frequencies, as shifts and terms for the library. */
typedef enum {
  SPACING_LINEAR,
  SPACING_GEOMETRIC,
  SPACING_FILE
} Spacing;

typedef struct {
  PetscInt  n; /* 0 if this is no sweep, and the shifts are the user's own */
  double   *frequencies;
  Spacing   spacing;
  double    alpha, beta, eta; /* Rayleigh's coefficients, and the loss factor */
  PetscInt  power;            /* of i omega, in the load */
  PetscInt  refine;           /* the most frequencies that may be added */
  PetscBool first_order;      /* there is no term in omega^2, and Problem.M is that in i omega */
  PetscBool two_terms;        /* there are both C and M */
} Sweep;

PetscErrorCode SweepFromOptions(Sweep *sweep);
Point          SweepShift(const Sweep *sweep, double frequency);
PetscErrorCode SweepSetShifts(const Sweep *sweep, PetscInt n, const double frequencies[], MultiShift ms);

/* u over the library's x. */
Point SweepFactor(const Sweep *sweep, double frequency);

/* options.c: the files that the command line names. Those that it does not are empty. */
typedef char Path[PETSC_MAX_PATH_LEN];
typedef struct {
  Path      matrix, mass, damping, rhs, project, state_space, coordinates, near_null_space; /* read */
  Path      solution, response, plot; /* written; there is a response if there is anything to project on */
  PetscBool errors;                   /* the response has columns for its errors */
  PetscInt  block_size;
} Files;

/* Also checks that the outputs can be written, before the work and not after it. */
PetscErrorCode FilesFromOptions(const Sweep *sweep, Files *files);

/* problem.c */
typedef struct {
  Sweep       sweep;
  Mat         A, M, C, B; /* B has the right-hand sides */
  PetscInt    columns;
  PetscReal  *bnorms;
  PetscInt    nprojectors;
  Vec        *projectors; /* the columns of W */
  Point      *direct;     /* the D of a state-space model, by columns; or NULL */
  const char *response;   /* its name, for people */
} Problem;

/* Prints what it has read. */
PetscErrorCode ProblemLoad(const Files *files, Problem *problem);
PetscErrorCode ProblemDestroy(Problem *problem);

/* In sweep.c. The first follows the loading, and prints the equation. */
PetscErrorCode SweepSetUp(Problem *problem);
PetscErrorCode SweepSetTerms(Problem *problem, MultiShift ms);

/* statespace.c: before the loading, names the variables as if the user had. Then makes W of C, and at the end reads D. */
PetscErrorCode StateSpaceNameFiles(const Sweep *sweep, Files *files);
PetscErrorCode StateSpaceMakeAdjoint(Mat *W);
PetscErrorCode StateSpaceSetUp(const Files *files, Problem *problem);

/* blocks.c: what algebraic multigrid needs for elasticity. The first replaces A. */
PetscErrorCode DistributeByBlocks(const Files *files, Mat *A);
PetscErrorCode AttachNearNullSpace(const Files *files, Mat A);

/* empty.c: names the rows that are empty in every matrix, and fixes their unknowns at zero if they have no load. */
PetscErrorCode FixEmptyRows(const Problem *problem);

/* penalty.c: scales the rows that prescribe a value by a huge number, so that the residual sees the others. */
PetscErrorCode ScalePenalties(Problem *problem);

/* refine.c: adds frequencies to the sweep around the peaks of its response, which it finds with this solver. */
PetscErrorCode RefineSweep(KSP ksp, Problem *problem);

/* results.c: after the solve */
Point     Shift(MultiShift ms, PetscInt i);
PetscInt  ShiftCount(MultiShift ms);
PetscBool ShiftsAreReal(MultiShift ms);
PetscBool SolutionsAreReal(MultiShift ms, const Problem *problem);

/* What is written over what the library has: 1, but for a sweep. */
Point Factor(const Problem *problem, PetscInt i);

/*
  Calls use() with the solution for each shift, and within a shift for each right-hand side. im is NULL unless it is
  needed.
*/
typedef PetscErrorCode SolutionFn(PetscInt shift, PetscInt column, Vec re, Vec im, void *ctx);
PetscErrorCode         ForEachSolution(MultiShift ms, const Problem *problem, SolutionFn *use, void *ctx);

/* save.c: as the columns of a Matrix Market array if path ends in .mtx, else as Vecs in a PETSc binary file. */
PetscErrorCode SaveSolutions(MultiShift ms, const Problem *problem, const char path[]);

/* response.c */
typedef struct {
  Point     value;
  double    error; /* estimated; NaN if there is no estimate */
  PetscBool converged;
} Value;

typedef struct {
  MultiShift     ms;
  const Problem *problem;
  PetscInt       n, ncurves; /* a curve for each right-hand side and, within it, each column of W */
  Value         *values;     /* [shift][curve] */
} Response;

/* A value is resolved if it has a digit that is right. */
#define RESOLVED_ERROR 0.1
static inline PetscBool IsResolved(Point value, double error)
{
  return (PetscBool) !(error > RESOLVED_ERROR * cabs(value));
}

/* Such as w2_b1, leaving out what there is only one of. */
const char *CurveName(const Response *response, PetscInt curve, char name[64]);

/* Writes W^H x against the shift or frequency, and plots it. kept says that the solve has kept solutions, and not projections. */
PetscErrorCode SaveResponse(MultiShift ms, const Problem *problem, PetscBool kept, const Files *files);

/* draw.c */
PetscErrorCode DrawResponse(const Response *response, const char path[]);

/* history.c: records residuals during the solve, to plot them after it. HistoryPlot() frees the history. */
typedef struct _n_History *History;
PetscErrorCode             HistoryCreate(KSP ksp, History *history);
PetscErrorCode             HistoryPlot(History *history, PetscReal bnorm, const char path[]);

/* More curves could not be told apart. */
#define MAX_CURVES 12
