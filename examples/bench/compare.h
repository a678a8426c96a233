/* Whole solves: a shifted method against PETSc's stock methods run once for each shift, all to the same true residual. */
#pragma once

#include "support/measure.h"
#include "support/memory.h"

typedef struct Problem Problem;

/* What a stock method solves for one shift: S y = c, from which recover, if set, makes the solution. */
typedef struct {
  Mat S;
  Vec c, y;
} Single;

struct Problem {
  const char *name;
  Mat         A;
  Vec         b;
  PetscReal   range[2]; /* the slowest shift and the fastest */
  KSPType     ours[2], stock[2];
  PetscBool   linear; /* whether ours use the linear preconditioner sigma - A */

  /* Optional: a better system for the stock methods than A + sigma, with the same residual norm. */
  PetscErrorCode (*reduce)(const Problem *problem, PetscReal sigma, Single *single);
  PetscErrorCode (*recover)(Mat S, Vec b, Vec y, Vec x);
  void *ctx;
};

typedef struct {
  double         seconds, products, reductions, iterations;
  PetscLogDouble bytes;    /* the peak that the solver and the solutions add */
  PetscReal      residual; /* the worst of the shifts, recomputed here, relative to b */
} Cost;

#define RTOL   (PetscDefined(USE_REAL_SINGLE) ? 1e-4 : 1e-8)
#define MAX_IT 20000

/* Adds sign times the present readings, so a call with -1 and one with 1 bracket some work. */
static inline PetscErrorCode Meter(Cost *cost, int sign)
{
  PetscEventPerfInfo products;
  double             now;

  PetscFunctionBeginUser;
  PetscCall(GetEvent("MatMult", &products));
  PetscCall(Now(&now));
  cost->seconds += sign * now;
  cost->products += sign * products.count;
  cost->reductions += sign * petsc_allreduce_ct;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets *norm to |b - (A + sigma) x|. */
static inline PetscErrorCode Residual(Mat A, PetscReal sigma, Vec b, Vec x, PetscReal *norm)
{
  Vec r;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatMult(A, x, r));
  PetscCall(VecAXPBYPCZ(r, 1, -sigma, -1, b, x));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Verify(const Problem *problem, PetscInt n, const Vec x[], Cost *cost)
{
  PetscReal norm, size;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(problem->b, NORM_2, &size));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(Residual(problem->A, Spaced(problem->range, i, n), problem->b, x[i], &norm));
    cost->residual = PetscIsNanReal(norm) ? PETSC_INFINITY : PetscMax(cost->residual, norm / size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The time covers the solver's allocations and its own check of every solution. */
static inline PetscErrorCode SolveTogether(const Problem *problem, KSPType type, PetscInt n, Cost *cost)
{
  KSP        ksp;
  PC         pc;
  MultiShift ms;
  Vec        first, *x;
  PetscInt   iterations;

  PetscFunctionBeginUser;
  PetscCall(Meter(cost, -1));
  PetscCall(CreateSolver(problem->A, type, RTOL, MAX_IT, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (problem->linear) {
    PetscCall(PCSetType(pc, PCSHIFTPOLY));
    PetscCall(PCShiftPolySetType(pc, PC_SHIFTPOLY_LINEAR));
    PetscCall(PCShiftPolySetConstant(pc, 0));
  }
  PetscCall(SetShifts(ksp, problem->range, n, 1, &ms));
  PetscCall(VecDuplicate(problem->b, &first));
  PetscCall(KSPSolve(ksp, problem->b, first));
  PetscCall(Meter(cost, 1));
  cost->bytes += (double)heap.peak;
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  cost->iterations = (double)iterations;
  PetscCall(PetscMalloc1(n, &x));
  for (PetscInt i = 0; i < n; i++) PetscCall(MultiShiftGetSolution(ms, i, &x[i]));
  PetscCall(Verify(problem, n, x, cost));
  PetscCall(PetscFree(x));
  PetscCall(VecDestroy(&first));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Restarts a stock method that stops short of the true residual. The checks themselves are not charged to it. */
static inline PetscErrorCode SolveSingle(KSP ksp, const Single *single, PetscReal target, PetscBool guess, Cost *cost)
{
  PetscReal norm = PETSC_INFINITY;
  PetscInt  iterations;

  PetscFunctionBeginUser;
  PetscCall(KSPSetOperators(ksp, single->S, single->S));
  for (int attempt = 0; attempt < 3 && norm > target; attempt++) {
    PetscCall(KSPSetTolerances(ksp, 0, attempt ? target / 2 : target, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(KSPSetInitialGuessNonzero(ksp, (PetscBool)(guess || attempt)));
    PetscCall(KSPSolve(ksp, single->c, single->y));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    cost->iterations += (double)iterations;
    PetscCall(Meter(cost, 1));
    PetscCall(Residual(single->S, 0, single->c, single->y, &norm));
    PetscCall(Meter(cost, -1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves a copy of A to the next shift. Making the copy is not charged, since a user could shift A itself. */
static inline PetscErrorCode ShiftCopy(const Problem *problem, PetscReal step, Single *single, Cost *cost)
{
  PetscFunctionBeginUser;
  if (!single->S) {
    PetscCall(Meter(cost, 1));
    PetscCall(MatDuplicate(problem->A, MAT_COPY_VALUES, &single->S));
    PetscCall(Meter(cost, -1));
    PetscCall(PetscObjectReference((PetscObject)problem->b));
    single->c = problem->b;
    PetscCall(VecDuplicate(problem->b, &single->y));
  }
  PetscCall(MatShift(single->S, step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the fastest shift to the slowest; with continued guesses each starts from the solution before it. */
static inline PetscErrorCode SolveInTurn(const Problem *problem, KSPType type, PetscInt n, PetscBool continued, Cost *cost)
{
  Single    single = {0};
  KSP       ksp;
  Vec      *x;
  PetscReal size;

  PetscFunctionBeginUser;
  PetscCall(Meter(cost, -1));
  PetscCall(VecNorm(problem->b, NORM_2, &size));
  PetscCall(VecDuplicateVecs(problem->b, n, &x));
  PetscCall(CreateSolver(NULL, type, 0, MAX_IT, &ksp));
  for (PetscInt i = n - 1; i >= 0; i--) {
    const PetscReal sigma = Spaced(problem->range, i, n);

    if (problem->reduce) PetscCall(problem->reduce(problem, sigma, &single));
    else PetscCall(ShiftCopy(problem, sigma - (i < n - 1 ? Spaced(problem->range, i + 1, n) : 0), &single, cost));
    PetscCall(SolveSingle(ksp, &single, RTOL * size, (PetscBool)(continued && i < n - 1), cost));
    if (problem->recover) PetscCall(problem->recover(single.S, problem->b, single.y, x[i]));
    else PetscCall(VecCopy(single.y, x[i]));
  }
  PetscCall(Meter(cost, 1));
  cost->bytes += (double)heap.peak;
  PetscCall(Verify(problem, n, x, cost));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&single.S));
  PetscCall(VecDestroy(&single.c));
  PetscCall(VecDestroy(&single.y));
  PetscCall(VecDestroyVecs(n, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  TOGETHER,
  FROM_ZERO,
  CONTINUED
} Strategy;

/* Prints a row. A solve that misses the tolerance gets NaN for its time, and so enters no comparison. Short solves are the best of three. */
static inline PetscErrorCode Report(const Problem *problem, KSPType type, PetscInt n, Strategy strategy, double *seconds)
{
  const char *const guesses[] = {"-", "zero", "continued"};
  Cost              cost;
  PetscMPIInt       ranks;
  PetscInt          size;

  PetscFunctionBeginUser;
  *seconds = INFINITY;
  for (int run = 0; run < 3 && (!run || *seconds < 0.6); run++) {
    cost      = (Cost){.bytes = -(double)heap.bytes};
    heap.peak = heap.bytes;
    if (strategy == TOGETHER) PetscCall(SolveTogether(problem, type, n, &cost));
    else PetscCall(SolveInTurn(problem, type, n, (PetscBool)(strategy == CONTINUED), &cost));
    *seconds = fmin(*seconds, cost.seconds);
  }
  if (cost.residual > 1.001 * RTOL) *seconds = NAN;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &cost.bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(VecGetSize(problem->b, &size));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-9s %5d %6d %-9s %-9s %7.4g %8.0f %10.0f %13.2f %7.1f %7.1f %8.1e\n", problem->name, ranks, (int)n, type,
                        guesses[strategy], *seconds, cost.products, cost.reductions, cost.reductions / fmax(cost.iterations, 1), cost.bytes / 1e6,
                        cost.bytes / sizeof(PetscScalar) / (double)size, (double)cost.residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  -counts LIST gives the numbers of shifts, and -methods 1 leaves out the second shifted and stock method.
  The first list of several shifts tries both kinds of guess, and longer lists use the one that won.
*/
static inline PetscErrorCode Compare(const Problem *problem)
{
  PetscInt  counts[16] = {1, 4, 12, 24, 100}, lists = 16, methods = 2;
  Strategy  winner[2] = {TOGETHER, TOGETHER};
  PetscBool set;
  double    seconds[2];

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# problem ranks shifts method    guess   seconds products reductions per_iteration peak_MB vectors residual\n"));
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-counts", counts, &lists, &set));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-methods", &methods, NULL));
  for (PetscInt k = 0; k < (set ? lists : 5); k++)
    for (int m = 0; m < PetscMin(methods, 2); m++) {
      const PetscInt n = counts[k];

      PetscCheck(n > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-counts takes positive numbers");
      if (problem->ours[m]) PetscCall(Report(problem, problem->ours[m], n, TOGETHER, seconds));
      PetscCall(Report(problem, problem->stock[m], n, n > 1 && winner[m] != TOGETHER ? winner[m] : FROM_ZERO, seconds));
      if (n == 1 || winner[m] != TOGETHER) continue;
      PetscCall(Report(problem, problem->stock[m], n, CONTINUED, seconds + 1));
      winner[m] = seconds[1] < seconds[0] || isnan(seconds[0]) ? CONTINUED : FROM_ZERO;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
