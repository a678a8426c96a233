/*
  A rational Krylov space with adaptive poles (after Druskin and Simoncini), for shifts that are imaginary or among the
  eigenvalues. An inner iteration on such a shift is slow, and with real scalars takes pairs of vectors. So a step
  solves with the definite K + tau M instead, for the residual of the worst shift, and the Galerkin model does the rest.

  The residuals of all shifts are parallel, but for the errors of those solves. That is why a step takes the worst of
  the whole band: in a smaller residual the errors would weigh more, and spoil the space for the others.
*/
#include <ksp/engines/rbm/rbmimpl.h>

#define LEAST_SHIFTS 8              /* off the axis; for fewer, their own solutions are cheaper */
#define OFF_AXIS     (PETSC_PI / 4) /* the angle from which a shift is */
#define STEPS_A_POLE 5              /* fewer save no steps, and cost more set-ups */
#define POLE_SLACK   0.3            /* a pole stays if the next would be within this fraction */
#define INNER_AIM    0.1            /* of the goal, since the errors of all steps add up */
#define PATIENCE     30             /* steps in which no shift passes and the worst residual does not halve */

static double Angle(const Poles *poles, const Shift *shift)
{
  return shift->sigma == 0 ? 0 : fabs(carg(shift->sigma / DefinitePole(poles, 1)));
}

/* For a shift among the eigenvalues, the best definite pole is the one next to them. */
static PetscErrorCode MovePole(Subspace *subspace, const Shifts *shifts, const Shift *worst, Point *tau)
{
  Poles       *poles   = subspace->poles;
  const double low     = SubspaceLeastQuotient(subspace);
  double       modulus = worst->distance;

  PetscFunctionBegin;
  for (PetscInt i = shifts->n - 1; i >= 0 && Angle(poles, worst) > PETSC_PI - OFF_AXIS; i--)
    if (shifts->at[i].distance > 0) modulus = shifts->at[i].distance;
  *tau = DefinitePole(poles, modulus);
  PetscCall(PolesMove(poles, *tau, POLE_SLACK * (isfinite(low) ? modulus + low : modulus)));
  if (!poles->fixed && poles->tau != 0) *tau = poles->tau;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solves are of no use if they fail, or are as indefinite as the shifts' own. */
static PetscErrorCode Step(Subspace *subspace, const Shift *worst, Point tau, PetscBool *useful)
{
  SplitVec z;
  Single   result;

  PetscFunctionBegin;
  subspace->steps++;
  PetscCall(SubspaceSolveAtPole(subspace, worst, tau, INNER_AIM, &z, &result));
  *useful = (PetscBool)(result.reason > 0 && !result.indefinite);
  if (result.reason > 0) PetscCall(SubspaceAdd(subspace, z.re));
  PetscCall(VecPoolRestoreSplit(subspace->operators->problem->pool, &z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMRationalKrylov(Subspace *subspace, Shifts *shifts)
{
  PetscInt  off    = 0;
  PetscBool useful = PETSC_TRUE;
  Shift     worst, *found;
  Point     tau  = 0;
  double    best = INFINITY, rnorm;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < shifts->n; i++) off += Angle(subspace->poles, &shifts->at[i]) > OFF_AXIS;
  if (off < LEAST_SHIFTS) PetscFunctionReturn(PETSC_SUCCESS);
  /* The first pole is at the least shift, unless that is 0. */
  worst = shifts->at[shifts->at[0].sigma == 0 ? shifts->n - 1 : 0];
  for (int step = 0, idle = 0; useful && idle < PATIENCE && SubspaceHasSpareSteps(subspace); step++, idle++) {
    const PetscInt before = shifts->n;

    if (step % STEPS_A_POLE == 0) PetscCall(MovePole(subspace, shifts, &worst, &tau));
    PetscCall(Step(subspace, &worst, tau, &useful));
    PetscCall(SubspaceSurvey(subspace, shifts->n, shifts->at, &found, &rnorm));
    if (found) worst = *found;
    PetscCall(SubspaceReport(subspace, rnorm));
    ShiftsDropDone(shifts);
    if (!found || subspace->stopped || subspace->basis.n == subspace->maxcolumns) break;
    if (shifts->n < before || rnorm < best / 2) {
      best = PetscMin(best, rnorm);
      idle = 0;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
