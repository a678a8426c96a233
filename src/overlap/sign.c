/*
  sign(K) x: exactly on the low modes, and on the rest by Zolotarev's rational function, as one multi-shift sum.

  J. van den Eshof, A. Frommer, Th. Lippert, K. Schilling and H. A. van der Vorst, Numerical methods for the QCD overlap
  operator I, Comput. Phys. Commun. 146 (2002) 203.
*/
#include <overlap/sign.h>
#include <float.h>

/* The parts of the tolerance. A digit more costs the rational function a pole or two, and the solve many products. */
#define RATIONAL_SHARE 0.25
#define SOLVE_SHARE    (1 - RATIONAL_SHARE)

/* Links that were stored as floats are unitary only to their rounding. */
#define HIGH_MARGIN 1.001

/* CG gains a digit in about high / low iterations, and no solve needs more than 16. */
#define MOST_DIGITS 50

static PetscErrorCode CreateKernel(Sign *sign, Gauge gauge)
{
  Dirac dirac;

  PetscFunctionBegin;
  PetscCall(DiracCreateWilson(gauge, &dirac));
  PetscCall(DiracCreateMat(dirac, DIRAC_FULL, &sign->X));
  PetscCall(MatScale(sign->X, 0.5));
  PetscCall(MatShift(sign->X, (PetscReal)(4 - sign->rho)));
  PetscCall(DiracCreateNormal(sign->X, &sign->square));
  PetscCall(DiracCreateGamma5(dirac, LATTICE_FULL, &sign->gamma5));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(MatCreateVecs(sign->X, &sign->work[0], &sign->work[1]));
  sign->high = HIGH_MARGIN * (8 - sign->rho); /* as H has a norm of at most 8 */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Sign *sign)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)sign->X), &sign->ksp));
  PetscCall(KSPSetOptionsPrefix(sign->ksp, "overlap_"));
  PetscCall(PetscObjectSetTabLevel((PetscObject)sign->ksp, 1));
  PetscCall(KSPSetType(sign->ksp, KSPCGM));
  PetscCall(KSPGetPC(sign->ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetOperators(sign->ksp, sign->square, sign->square));
  PetscCall(KSPSetTolerances(sign->ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, (PetscInt)fmin(MOST_DIGITS * sign->high / sign->low, INT32_MAX)));
  PetscCall(KSPSetFromOptions(sign->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Sign *sign, Gauge gauge, PETSC_UNUSED PetscInt modes)
{
  PetscBool multishift;

  PetscFunctionBegin;
  PetscCall(CreateKernel(sign, gauge));
#if defined(SHIFTKSP_HAVE_SLEPC)
  PetscCall(SignFindModes(sign, modes));
#endif
  PetscCall(CreateSolver(sign));
  PetscCall(KSPIsMultiShiftType(sign->ksp, &multishift));
  PetscCheck(multishift, PetscObjectComm((PetscObject)gauge), PETSC_ERR_SUP, "-overlap_ksp_type must be a multi-shift type, such as cgm");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SignCreate(Gauge gauge, double rho, PetscInt modes, Sign **sign)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(sign));
  **sign                    = (Sign){.references = 1, .rho = rho, .tol = SIGN_FINEST};
  const PetscErrorCode code = SetUp(*sign, gauge, modes);

  if (code) PetscCall(SignRelease(sign));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SignRelease(Sign **sign)
{
  Sign *s = *sign;

  PetscFunctionBegin;
  *sign = NULL;
  if (--s->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < SIGN_DIGITS; k++) PetscCall(PetscFree2(s->rationals[k].shifts, s->rationals[k].residues));
  for (PetscInt i = 0; i < s->n; i++) PetscCall(VecDestroy(&s->modes[i]));
  PetscCall(PetscFree3(s->modes, s->values, s->weights));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&s->work[k]));
  PetscCall(KSPDestroy(&s->ksp));
  PetscCall(MatDestroy(&s->X));
  PetscCall(MatDestroy(&s->gamma5));
  PetscCall(MatDestroy(&s->square));
  PetscCall(PetscFree(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SignMultiplyKernel(Sign *sign, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(MatMult(sign->X, x, sign->work[0]));
  PetscCall(MatMult(sign->gamma5, sign->work[0], y));
  sign->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetRational(Sign *sign, double tol, const Zolotarev **rational)
{
  const int  digits = PetscMin((int)ceil(-log10(tol)), SIGN_DIGITS - 1);
  Zolotarev *z      = &sign->rationals[digits];
  PetscReal *shifts, *residues, error;

  PetscFunctionBegin;
  *rational = z;
  if (z->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftKSPRationalSign((PetscReal)sign->low, (PetscReal)sign->high, (PetscReal)pow(10, -digits), &z->n, &shifts, &residues, &error));
  PetscCall(PetscMalloc2(z->n, &z->shifts, z->n, &z->residues));
  for (PetscInt j = 0; j < z->n; j++) {
    const double peak = PetscClipInterval(sqrt(shifts[j]), sign->low, sign->high);

    z->shifts[j]   = shifts[j];
    z->residues[j] = residues[j];
    z->gain += residues[j] * peak / (peak * peak + shifts[j]);
  }
  PetscCall(PetscFree(shifts));
  PetscCall(PetscFree(residues));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  y = |K|^-1 x, for an x without the low modes, which is overwritten.

  The matrix is definite and its spectrum known, so the estimates of CG need no check, and a sum saves vectors. But only a
  solve that keeps and verifies its solutions may run in single precision, which is faster where that reaches the tolerance.
*/
static PetscErrorCode SumPoles(Sign *sign, Vec x, Vec y)
{
  const double       tol  = fmax(sign->tol, sign->relaxed);
  const PetscBool    keep = (PetscBool)(tol > fmax(FLT_EPSILON, SIGN_FINEST * PetscSqr(sign->high / sign->low)));
  const Zolotarev   *z    = NULL;
  KSPConvergedReason reason;
  MultiShift         ms;
  PetscInt           iterating, other;

  PetscFunctionBegin;
  PetscCall(GetRational(sign, RATIONAL_SHARE * tol, &z));
  PetscCall(KSPGetMultiShift(sign->ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, z->n, z->shifts));
  PetscCall(MultiShiftSetResidues(ms, 0, keep ? 0 : z->n, z->residues));
  PetscCall(MultiShiftSetVerify(ms, keep));
  PetscCall(MultiShiftSetTolerances(ms, 1, &(PetscReal){(PetscReal)(SOLVE_SHARE * tol / z->gain)}));
  PetscCall(KSPSolve(sign->ksp, x, y));
  for (PetscInt j = 0; j < z->n && keep; j++) {
    Vec solution;

    PetscCall(MultiShiftGetSolution(ms, j, &solution));
    PetscCall(VecAXPBY(x, z->residues[j], j > 0, solution));
  }
  if (keep) PetscCall(VecCopy(x, y));
  PetscCall(MultiShiftGetProductCounts(ms, &iterating, &other));
  sign->products += 2 * (iterating + other);
  PetscCall(KSPGetConvergedReason(sign->ksp, &reason));
  PetscCall(VecFlag(y, reason < 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SignApply(Sign *sign, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(x, sign->work[0]));
  PetscCall(VecMDot(x, sign->n, sign->modes, sign->weights));
  for (PetscInt i = 0; i < sign->n; i++) sign->weights[i] *= -1;
  PetscCall(VecMAXPY(sign->work[0], sign->n, sign->weights, sign->modes));
  PetscCall(SumPoles(sign, sign->work[0], sign->work[1]));
  PetscCall(SignMultiplyKernel(sign, sign->work[1], y));
  for (PetscInt i = 0; i < sign->n; i++) sign->weights[i] *= -PetscSign(sign->values[i]);
  PetscCall(VecMAXPY(y, sign->n, sign->weights, sign->modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
