static const char help[] = "Compares shifted and stock solvers on a Dirac operator.\n"
                           "  -gauge_file F -action staggered|wilson|clover\n"
                           "  -shift_range SLOWEST,FASTEST -counts 1,4,12,24,100\n"
                           "-ksp_type and -each_ksp_type choose other methods.\n\n";

#include "../support/compare.h"
#include "../support/measure.h"
#include "support/field.h"

#define CSW 1.5678

typedef enum {
  STAGGERED,
  WILSON,
  CLOVER
} Action;

/* Solves (A + sigma) x = b through the even sites. y is the solution there, and comes in as the guess. */
static PetscErrorCode SolveSchur(const Problem *problem, KSP ksp, PetscReal sigma, Vec y, Vec x)
{
  Mat S;
  Vec c;

  PetscFunctionBeginUser;
  PetscCall(DiracCreateSchur(problem->ctx, sigma, &S));
  PetscCall(VecDuplicate(y, &c));
  PetscCall(DiracSchurPrepare(S, problem->b, c));
  PetscCall(KSPSetOperators(ksp, S, S));
  PetscCall(KSPSolve(ksp, c, y));
  PetscCall(DiracSchurReconstruct(S, problem->b, y, x));
  PetscCall(VecDestroy(&c));
  PetscCall(MatDestroy(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With a clover term the even-odd system is not of shifted form, so -ksp_shifts_compare does not know it, but it is what a lattice
  code would solve. This times bcgs on it, from the fastest shift to the slowest, and prints a line like the comparison's.
*/
static PetscErrorCode TimeSchur(const Problem *problem, PetscInt n)
{
  KSP       ksp;
  Vec       x, y;
  PetscReal worst   = 0, bnorm;
  double    seconds = 0, start, end;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(problem->b, NORM_2, &bnorm));
  PetscCall(CreateSolver(NULL, KSPBCGS, 0, COMPARE_MAX_IT, &ksp));
  PetscCall(KSPSetTolerances(ksp, 0, (PetscReal)COMPARE_RTOL * bnorm, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall(VecDuplicate(problem->b, &x));
  PetscCall(CreatePointSource(problem->ctx, LATTICE_EVEN, 0, &y));
  PetscCall(VecZeroEntries(y));
  for (PetscInt i = n - 1; i >= 0; i--) {
    const PetscReal sigma = Spaced(problem->range, i, n);

    PetscCall(Now(&start));
    PetscCall(SolveSchur(problem, ksp, sigma, y, x));
    PetscCall(Now(&end));
    seconds += end - start;
    PetscCall(RaiseToResidual(problem->A, sigma, problem->b, x, &worst));
  }
  const KSPConvergedReason reason = Reaches(worst, COMPARE_RTOL) ? KSP_CONVERGED_RTOL : KSP_DIVERGED_BREAKDOWN;

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "schur: bcgs,%.6g,,,,%.6e,true,%s,%d,%d,1,\n", seconds, (double)worst, KSPConvergedReasons[reason], (int)n, (int)n));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const char *const actions[] = {"staggered", "wilson", "clover"};
  /* The shifts are m^2 and 1 / kappa^2 on the even sites, and for clover 1 / kappa on all. */
  const Problem problems[] = {
      {.range = {0.01 * 0.01, 0.5 * 0.5}, .type = KSPCGM},
      {.range = {1 / (0.165 * 0.165), 1 / (0.157 * 0.157)}, .type = KSPBICGSTABM},
      {.range = {1 / 0.141, 1 / 0.136}, .type = KSPBICGSTABM, .linear = PETSC_TRUE, .rival = TimeSchur},
  };
  PetscInt action = STAGGERED;
  Problem  problem;
  Gauge    gauge;
  Dirac    dirac;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-action", actions, 3, &action, NULL));
  PetscCall(GetQuenchedGauge(&gauge));
  if (action == STAGGERED) PetscCall(DiracCreateStaggered(gauge, &dirac));
  else PetscCall(DiracCreateClover(gauge, action == CLOVER ? CSW : 0, &dirac));
  PetscCall(GaugeDestroy(&gauge));
  problem     = problems[action];
  problem.ctx = dirac;
  PetscCall(DiracCreateMat(dirac, action == CLOVER ? DIRAC_FULL : DIRAC_EVEN, &problem.A));
  PetscCall(CreatePointSource(dirac, action == CLOVER ? LATTICE_FULL : LATTICE_EVEN, 0, &problem.b));
  PetscCall(Compare(&problem));
  PetscCall(VecDestroy(&problem.b));
  PetscCall(MatDestroy(&problem.A));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(PetscFinalize());
  return 0;
}
