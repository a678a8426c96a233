/* A method for those who have only matrices and shifts. */
#include <multishift/multishiftimpl.h>
#include <pc/transform.h>

/*
  An iteration may stall for about as long as its rescue would take: a factorization costs some sqrt(rows) products,
  and each shift needs one.
*/
#define PATIENCE_LEAST   100
#define PATIENCE_A_ROOT  10
#define PATIENCE_A_SHIFT 10

typedef struct {
  PetscBool symmetric, hermitian; /* A and M both are */
  PetscBool definite;             /* M may be, to judge by its diagonal */
  PetscBool singular;             /* likewise */
  PetscBool split;                /* a shift is complex, and the scalars are not */
} Traits;

static PetscErrorCode JudgeMat(Mat A, Traits *traits)
{
  PetscBool symmetric, hermitian;

  PetscFunctionBegin;
  PetscCall(MatJudgeSymmetry(A, NULL, &symmetric, &hermitian));
  if (!symmetric) traits->symmetric = PETSC_FALSE;
  if (!hermitian) traits->hermitian = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetTraits(Mat A, MultiShift ms, Traits *traits)
{
  PetscReal least;
  Vec       diagonal;

  PetscFunctionBegin;
  *traits = (Traits){PETSC_TRUE, PETSC_TRUE, PETSC_TRUE, PETSC_FALSE, PETSC_FALSE};
  for (PetscInt i = 0; i < ms->n; i++)
    if (ShiftIsSplit(ms->shifts[i])) traits->split = PETSC_TRUE;
  PetscCall(JudgeMat(A, traits));
  if (!ms->M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(JudgeMat(ms->M, traits));
  PetscCall(MatCreateVecs(ms->M, &diagonal, NULL));
  PetscCall(MatGetLumpedDiagonal(ms->M, diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  traits->definite = (PetscBool)(least > 0);
  PetscCall(VecAbs(diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  traits->singular = (PetscBool)(least == 0);
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Whether M would be factored. Then A + tau M costs no more to factor, saves most iterations, and does not mind if M
  is singular.
*/
static PetscErrorCode MassNeedsFactoring(Mat A, MultiShift ms, PetscBool *needs)
{
  const PetscObject object = (PetscObject)ms;
  PetscBool         assembled[2], method, pc;
  PetscInt          rows;
  MatInfo           info;

  PetscFunctionBegin;
  *needs = PETSC_FALSE;
  /* These settings are about the iteration with the inverse of M. */
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-mass_ksp_type", &method));
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-mass_pc_type", &pc));
  if (method || pc || ms->deflation.wanted || ms->deflation.n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatHasOperation(A, MATOP_GET_ROW, &assembled[0]));
  PetscCall(MatHasOperation(ms->M, MATOP_GET_ROW, &assembled[1]));
  if (!assembled[0] || !assembled[1]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(ms->M, &rows, NULL));
  PetscCall(MatGetInfo(ms->M, MAT_GLOBAL_SUM, &info));
  *needs = (PetscBool)(info.nz_used > (double)rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unless the user has chosen one. A single shift needs no inverse of M. */
static PetscErrorCode ChoosePC(PC pc, Mat A, MultiShift ms, Traits traits)
{
  const PetscObject object = (PetscObject)pc;
  PetscBool         named, none, invert = traits.singular;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-pc_type", &named));
  if (named) PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscObjectTypeCompare(object, PCNONE, &none));
  if (named || (object->type_name && !none)) PetscFunctionReturn(PETSC_SUCCESS);
  if (ms->M && !invert) PetscCall(MassNeedsFactoring(A, ms, &invert));
  PetscCall(PCSetType(pc, invert && (ms->n > 1 || traits.split || ms->nprojectors) ? PCSHIFTINVERT : PCNONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseType(PC pc, MultiShift ms, Traits traits, KSPType *type)
{
  PetscScalar tau = 0;
  PetscBool   invert, keeps;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSHIFTINVERT, &invert));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &keeps, PCNONE, PCSHIFTPOLY, PCSHIFTINVERT, ""));
  if (invert) PetscCall(PCShiftInvertGetShift(pc, &tau));
  /* Nothing says that an ordinary preconditioner is symmetric. */
  if (!keeps) *type = ms->n > 1 || traits.split || !MultiShiftKeepsSolutions(ms) ? KSPRBM : KSPBICGSTABM;
  else if (traits.hermitian && traits.definite && PetscImaginaryPart(tau) == 0) *type = KSPCGM;
  else if (traits.symmetric && !traits.split && !traits.singular) *type = KSPBICGG5M;
  else *type = KSPGMRESM;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  KSPChooseMultiShiftType - Sets the multi-shift type that suits the matrices, the shifts and the preconditioner

  Collective

  Input Parameter:
. ksp - the solver, with its operators, its shifts and any mass matrix

  Level: intermediate

  Notes:
  Hermitian matrices get `KSPCGM`, other symmetric ones `KSPBICGG5M`, and the rest `KSPGMRESM`. An ordinary
  preconditioner with several shifts gets `KSPRBM`. If the user has chosen no preconditioner there is none, or
  `PCSHIFTINVERT` if the mass matrix is singular or not diagonal.

  No choice suits every problem, so this also turns on `MultiShiftSetRescue()`, and `MultiShiftSetPatience()` to end a
  hopeless iteration. Call `KSPSetFromOptions()` afterwards, to let the options override any of it.

.seealso: `MultiShift`, `KSPSetType()`, `MultiShiftSetRescue()`, `MultiShiftSetPatience()`
@*/
PetscErrorCode KSPChooseMultiShiftType(KSP ksp)
{
  MultiShift ms;
  Traits     traits;
  KSPType    type = NULL;
  PetscInt   rows;
  PetscBool  given;
  Mat        A;
  PC         pc;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscCall(KSPGetOperatorsSet(ksp, &given, NULL));
  PetscCheck(given, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ORDER, "Call KSPSetOperators() first");
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(GetTraits(A, ms, &traits));
  PetscCall(ChoosePC(pc, A, ms, traits));
  PetscCall(ChooseType(pc, ms, traits, &type));
  PetscCall(KSPSetType(ksp, type));
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(MultiShiftSetRescue(ms, PETSC_TRUE));
  PetscCall(MultiShiftSetPatience(ms, PATIENCE_LEAST + (PetscInt)(PATIENCE_A_ROOT * sqrt((double)rows)) + PATIENCE_A_SHIFT * ms->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}
