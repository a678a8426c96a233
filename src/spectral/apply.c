/* Carries out a plan, sharing the tolerance among its poles and solves. */
#include <spectral/mfn.h>

/* The bound on the error that the poles' residuals give. */
static PetscErrorCode BoundError(MFN mfn, double *bound)
{
  MFN_MultiShift *data = (MFN_MultiShift *)mfn->data;
  MultiShift      ms;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(data->ksp, &ms));
  *bound = 0;
  for (int j = 0; j < data->plan.r.n; j++) *bound += PlanGain(&data->plan, j) * ms->results[j].rnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNMultiShiftMonitor(PETSC_UNUSED KSP ksp, PetscInt its, PETSC_UNUSED PetscReal rnorm, void *ctx)
{
  const MFN       mfn   = (MFN)ctx;
  MFN_MultiShift *data  = (MFN_MultiShift *)mfn->data;
  double          bound = 0;

  PetscFunctionBegin;
  if (!mfn->numbermonitors || !its || !data->reference) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BoundError(mfn, &bound));
  PetscCall(MFNMonitor(mfn, mfn->its + its, (PetscReal)(bound / data->reference)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = sum_j residue[j] (S + shift[j])^-1 b */
static PetscErrorCode SolveSum(MFN mfn, PetscInt n, const PetscScalar shift[], const PetscScalar residue[], const PetscReal rtol[], Vec b, Vec x)
{
  const KSP          ksp = ((MFN_MultiShift *)mfn->data)->ksp;
  MultiShift         ms;
  PetscInt           its;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, n, shift));
  PetscCall(MultiShiftSetResidues(ms, 0, n, residue));
  PetscCall(MultiShiftSetTolerances(ms, n, rtol));
  PetscCall(KSPSetTolerances(ksp, rtol[0], 0, PETSC_MAX_REAL, PetscMax(0, mfn->max_it - mfn->its)));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, &its));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  mfn->its += its;
  if (reason < 0 && !mfn->reason) mfn->reason = reason == KSP_DIVERGED_ITS ? MFN_DIVERGED_ITS : MFN_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Attainable(double rtol)
{
  return (PetscReal)fmax(PETSC_MACHINE_EPSILON, fmin(rtol, 0.5));
}

/* x = r(S) b, within this error of the final result. The first pole is the slowest of a power, and gets half of the budget. */
static PetscErrorCode ApplyFractions(MFN mfn, double budget, Vec b, Vec x, double *bound)
{
  const Plan *plan = &((MFN_MultiShift *)mfn->data)->plan;
  const int   n    = plan->r.n;
  const Vec   t = mfn->work[1], u = mfn->work[2];
  PetscScalar shift[FRACTIONS_MAX], residue[FRACTIONS_MAX];
  PetscReal   rtol[FRACTIONS_MAX];

  PetscFunctionBegin;
  for (int j = 0; j < n; j++) {
    shift[j]   = (PetscScalar)plan->r.shift[j];
    residue[j] = (PetscScalar)plan->r.residue[j];
    rtol[j]    = Attainable(budget * (n == 1 ? 1 : j == 0 ? 0.5 : 0.5 / (n - 1)) / (PlanGain(plan, j) * mfn->bnorm));
  }
  PetscCall(n ? SolveSum(mfn, n, shift, residue, rtol, b, x) : VecZeroEntries(x));
  *bound = 0;
  if (n) PetscCall(BoundError(mfn, bound));
  for (int i = 0; i <= plan->r.degree; i++) {
    PetscCall(i ? MatMult(mfn->A, t, u) : VecZeroEntries(u));
    PetscCall(VecWAXPY(t, (PetscScalar)plan->r.polynomial[i], b, u));
  }
  if (plan->r.degree >= 0) PetscCall(VecAXPY(x, 1, t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = f(A) b. The solves share the budget equally. */
static PetscErrorCode Apply(MFN mfn, double budget, Vec b, Vec x, double *bound)
{
  MFN_MultiShift   *data = (MFN_MultiShift *)mfn->data;
  const Plan       *plan = &data->plan;
  const Vec         t    = mfn->work[1];
  const PetscScalar zero = 0, one = 1;

  PetscFunctionBegin;
  budget /= 1 + PetscMax(0, -plan->products);
  PetscCall(ApplyFractions(mfn, budget, b, x, bound));
  data->reference = 0; /* the monitor knows the poles only */
  for (int left = abs(plan->products); left > 0; left--) {
    PetscCall(VecCopy(x, t));
    if (plan->products > 0) PetscCall(MatMult(mfn->A, t, x));
    else {
      const double gain = cabs(plan->scale) * pow(fmin(fabs(plan->low), fabs(plan->high)), -left);
      PetscReal    norm, rtol;

      PetscCall(VecNorm(t, NORM_2, &norm));
      rtol = Attainable(budget / (gain * norm));
      PetscCall(SolveSum(mfn, 1, &zero, &one, &rtol, t, x));
      PetscCall(KSPGetResidualNorm(data->ksp, &norm));
      *bound += gain * norm;
    }
  }
  PetscCall(VecScale(x, (PetscScalar)plan->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The tolerance is relative to the result. For most powers |f| at the Rayleigh quotient bounds its norm from below, by
  Jensen's inequality. Where it does not, the first result tells its norm to a second attempt.
*/
PetscErrorCode MFNMultiShiftSolve(MFN mfn, Vec b, Vec x)
{
  MFN_MultiShift *data = (MFN_MultiShift *)mfn->data;
  const Plan     *plan = &data->plan;
  PetscScalar     dot;
  PetscReal       norm;
  double          bound = 0, reference;

  PetscFunctionBegin;
  PetscCall(MatMult(data->S, b, x));
  PetscCall(VecScale(x, 1 / mfn->bnorm));
  PetscCall(VecDot(x, b, &dot));
  reference = PlanModulus(plan, PetscRealPart(dot) / mfn->bnorm) * mfn->bnorm;
  for (int attempt = 0; attempt < 3 && !mfn->reason; attempt++) {
    data->reference = reference;
    PetscCall(Apply(mfn, 0.8 * mfn->tol * reference, b, x, &bound));
    PetscCall(VecNorm(x, NORM_2, &norm));
    bound += plan->offset * mfn->bnorm;
    mfn->errest = (PetscReal)(plan->r.error + (bound == 0 ? 0 : bound / norm));
    if (!mfn->reason && mfn->errest <= mfn->tol && !PetscIsInfOrNanReal(norm)) mfn->reason = MFN_CONVERGED_TOL;
    if (!(norm < reference)) break;
    reference = norm / 2;
  }
  if (!mfn->reason) mfn->reason = MFN_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}
