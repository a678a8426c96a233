#include "judge.h"
#include "tail.h"

#define MAX_CORRECTIONS 3

/* A correction aims below what is missing, but no further than a solve reaches without trouble. */
#define CORRECTION_MARGIN 4
#define CORRECTION_FLOOR  (10 * PETSC_SQRT_MACHINE_EPSILON)

PetscErrorCode JudgeSetUp(Judge *j, Quarks *quarks, Solver solver, Measurement *measurement)
{
  PetscFunctionBeginUser;
  *j = (Judge){.quarks = quarks, .solver = solver, .measurement = measurement};
  PetscCall(PetscLogEventRegister("QuarkResidual", DIRAC_CLASSID, &j->event));
  PetscCall(MatCreateVecs(quarks->A, &j->x, &j->b));
  PetscCall(MatCreateVecs(quarks->A, &j->dx, &j->r));
  PetscCall(MatCreateVecs(quarks->A, &j->work, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode JudgeReset(Judge *j)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&j->b));
  PetscCall(VecDestroy(&j->x));
  PetscCall(VecDestroy(&j->r));
  PetscCall(VecDestroy(&j->dx));
  PetscCall(VecDestroy(&j->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The residual norm that x must reach. A tolerance of 0 asks for what rounding x alone would leave, though never so
  much that a singular M passes with a huge x.
*/
static PetscErrorCode Goal(const Judge *j, PetscInt i, PetscReal bnorm, PetscReal *goal)
{
  PetscReal xnorm;

  PetscFunctionBeginUser;
  *goal = j->solver->rtol[i] * bnorm;
  if (j->solver->rtol[i] == 0) {
    PetscCall(VecNorm(j->x, NORM_2, &xnorm));
    *goal = PETSC_MACHINE_EPSILON * (bnorm + (PetscReal)j->quarks->flavors[i].norm * xnorm);
    *goal = PetscMin(*goal, PETSC_SQRT_MACHINE_EPSILON * bnorm);
  }
  *goal = PetscMax(*goal, j->solver->atol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(Judge *j, PetscInt i, PetscReal *norm)
{
  PetscFunctionBeginUser;
  PetscCall(PetscLogEventBegin(j->event, 0, 0, 0, 0));
  PetscCall(j->quarks->route->residual(j->quarks, i, j->b, j->x, j->r));
  PetscCall(VecNorm(j->r, NORM_2, norm));
  PetscCall(PetscLogEventEnd(j->event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += M^-1 r, for an r of this norm. M is better conditioned than its square, so this gains digits that the KSP cannot reach. */
static PetscErrorCode Correct(Judge *j, PetscInt i, PetscReal norm, PetscReal rtol, KSPConvergedReason *reason)
{
  Batch batch = {.quarks = j->quarks, .solver = j->solver, .columns = 1, .first = i, .n = 1};

  PetscFunctionBeginUser;
  PetscCall(VecScale(j->r, 1 / norm)); /* or a tail would fall below the absolute tolerance */
  PetscCall(BatchSetSource(&batch, 0, j->r));
  PetscCall(BatchSolve(&batch, &rtol));
  PetscCall(BatchGetSolution(&batch, 0, i, j->r, j->dx, j->work, &j->measurement->results[i].its, reason));
  PetscCall(VecAXPY(j->x, norm, j->dx));
  j->measurement->products.separate += batch.separate;
  PetscCall(BatchReset(&batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Meets -site_rtol. The rounding of r near the source dwarfs the tail, so a correction solves only for the sites that
  miss, and each resolves some digits further out. It goes on while that halves their residual.
*/
static PetscErrorCode CorrectTail(Judge *j, PetscInt i, PetscReal *norm, double *rms, KSPConvergedReason *reason)
{
  const double tol    = j->quarks->options->site_rtol;
  PetscReal    before = PETSC_MAX_REAL, missing;

  PetscFunctionBeginUser;
  while (PETSC_TRUE) {
    PetscCall(VecCopy(j->r, j->work));
    PetscCall(TailCompareSites(j->quarks->lattice, j->x, tol / CORRECTION_MARGIN, j->work, rms));
    PetscCall(VecNorm(j->work, NORM_2, &missing));
    if (*rms <= tol || !(missing > 0 && missing < before / 2) || *reason == KSP_DIVERGED_ITS) break;
    before = missing;
    PetscCall(VecCopy(j->work, j->r));
    PetscCall(Correct(j, i, missing, CORRECTION_FLOOR, reason));
    PetscCall(Residual(j, i, norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void KeepWorst(double value, double *worst)
{
  if (value > *worst || isnan(value)) *worst = value;
}

/* It corrects x while that halves its residual. */
PetscErrorCode JudgeSolution(Judge *j, PetscInt i, PetscReal bnorm, KSPConvergedReason reason)
{
  const double site_rtol = j->quarks->options->site_rtol;
  Result      *result    = &j->measurement->results[i];
  PetscReal    goal, norm, before = bnorm;
  double       rms = 0;

  PetscFunctionBeginUser;
  PetscCall(Goal(j, i, bnorm, &goal));
  PetscCall(Residual(j, i, &norm));
  for (int k = 0; k < MAX_CORRECTIONS && reason != KSP_DIVERGED_ITS; k++) {
    if (!(norm > goal && norm < before / 2)) break;
    before = norm;
    PetscCall(Correct(j, i, norm, PetscMax(goal / norm / CORRECTION_MARGIN, CORRECTION_FLOOR), &reason));
    PetscCall(Residual(j, i, &norm));
  }
  if (site_rtol > 0) PetscCall(CorrectTail(j, i, &norm, &rms, &reason));
  KeepWorst(norm / bnorm, &result->residual);
  KeepWorst(rms, &result->site_residual);
  if (!(norm <= goal && rms <= site_rtol) && !result->failure) result->failure = reason < 0 ? reason : KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}
