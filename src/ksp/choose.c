/* A method for those who have only matrices and shifts. */
#include <inner/inner.h>
#include <multishift/multishiftimpl.h>
#include <pc/transform.h>

/*
  An iteration may stall for about as long as its rescue would take: a factorization costs some sqrt(rows) products,
  and each shift needs one.
*/
#define PATIENCE_LEAST   100
#define PATIENCE_A_ROOT  10
#define PATIENCE_A_SHIFT 2

/* Up to this size a basis of the whole space is small, and GMRES without restarts cannot stall. */
#define FULL_GMRES_ROWS 500

typedef struct {
  PetscBool symmetric, hermitian; /* all terms are */
  PetscBool definite;             /* M may be, to judge by its diagonal */
  PetscBool singular;             /* likewise */
  PetscBool assembled;            /* all terms are */
  PetscBool split;                /* a shift is complex, and the scalars are not */
} Traits;

static PetscErrorCode GetTraits(Mat A, MultiShift ms, Traits *traits)
{
  const Family family = MultiShiftFamily(ms, A);
  PetscBool    symmetric, hermitian, assembled;
  PetscReal    least;
  Vec          diagonal;

  PetscFunctionBegin;
  *traits = (Traits){.symmetric = PETSC_TRUE, .hermitian = PETSC_TRUE, .definite = PETSC_TRUE, .assembled = PETSC_TRUE};
  for (PetscInt i = 0; i < ms->n; i++)
    if (ShiftIsSplit(ms->shifts[i])) traits->split = PETSC_TRUE;
  for (PetscInt k = 0; k < family.n; k++) {
    if (!family.mats[k]) continue;
    PetscCall(MatHasOperation(family.mats[k], MATOP_GET_ROW, &assembled));
    PetscCall(MatJudgeSymmetry(family.mats[k], NULL, &symmetric, &hermitian));
    if (!assembled) traits->assembled = PETSC_FALSE;
    if (!symmetric) traits->symmetric = PETSC_FALSE;
    if (!hermitian) traits->hermitian = PETSC_FALSE;
  }
  if (!ms->M) PetscFunctionReturn(PETSC_SUCCESS);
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
static PetscErrorCode MassNeedsFactoring(MultiShift ms, PetscBool *needs)
{
  PetscBool method, pc;
  PetscInt  rows;
  MatInfo   info;

  PetscFunctionBegin;
  *needs = PETSC_FALSE;
  /* These settings are about the iteration with the inverse of M. */
  PetscCall(ShiftKSPHasOption((PetscObject)ms, "-mass_ksp_type", &method));
  PetscCall(ShiftKSPHasOption((PetscObject)ms, "-mass_pc_type", &pc));
  if (method || pc || ms->deflation.wanted || ms->deflation.n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(ms->M, &rows, NULL));
  PetscCall(MatGetInfo(ms->M, MAT_GLOBAL_SUM, &info));
  *needs = (PetscBool)(info.nz_used > (double)rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsOneSystem(MultiShift ms, Traits traits)
{
  return (PetscBool)(ms->n == 1 && !traits.split && MultiShiftKeepsSolutions(ms));
}

/* The method with short recurrences that is safe for these matrices, or NULL. */
static KSPType SymmetricMethod(Traits traits)
{
  if (traits.hermitian && traits.definite) return KSPCGM;
  return traits.symmetric && !traits.split && !traits.singular ? KSPBICGG5M : NULL;
}

/* The PC, unless the user has chosen one. With factor that is a factorization in any case. */
static PetscErrorCode ChoosePC(PC pc, Mat A, MultiShift ms, Traits traits, PetscBool factor)
{
  PetscBool named, chosen, invert = traits.singular;
  Mat       entries;

  PetscFunctionBegin;
  PetscCall(ShiftKSPHasOption((PetscObject)pc, "-pc_type", &named));
  if (named) PetscCall(PCSetFromOptions(pc));
  PetscCall(PCIsChosen(pc, &chosen));
  /* A none that no option names may be left from an earlier call. */
  if (chosen && (named || !PCIsType(pc, PCNONE))) PetscFunctionReturn(PETSC_SUCCESS);
  if (ms->M && traits.assembled && !invert && !factor) PetscCall(MassNeedsFactoring(ms, &invert));
  /* A single shift needs no inverse of M. Restarts from one pole stall on wide sweeps, so rbm takes what has no short recurrence. */
  if (!factor && (!invert || IsOneSystem(ms, traits))) PetscCall(PCSetType(pc, PCNONE));
  else if (!factor && (SymmetricMethod(traits) || !traits.assembled)) PetscCall(PCSetType(pc, PCSHIFTINVERT));
  else {
    /* The sum of all terms has entries also where A alone is no AIJ matrix. */
    PetscCall(MatGetAssembled(A, &entries));
    PetscCall(PCSetDefaultFactorization(pc, entries ? entries : A, traits.symmetric));
    PetscCall(MatDestroy(&entries));
  }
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
  if (PetscImaginaryPart(tau) != 0) traits.hermitian = PETSC_FALSE;
  *type = SymmetricMethod(traits);
  if (!*type) *type = KSPGMRESM;
  /* Nothing says that an ordinary preconditioner is symmetric. */
  if (!keeps) *type = IsOneSystem(ms, traits) ? KSPBICGSTABM : KSPRBM;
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
  preconditioner with several shifts gets `KSPRBM`. So do terms and loads beyond a mass matrix, and equilibration, by default with a factorization
  that pivots. On a small matrix `KSPGMRESM` does not restart.

  If the user has made the type `KSPRBM` or `KSPEACHM`, that stays. Then this only gives it a factorization, unless a preconditioner is chosen.

  If the user has chosen no preconditioner there is none, unless the mass matrix is singular or not diagonal. Then
  `KSPCGM` and `KSPBICGG5M` get `PCSHIFTINVERT`, and all else goes to `KSPRBM` with a factorization that pivots.

  No choice suits every problem, so this also turns on `MultiShiftSetRescue()`, and `MultiShiftSetPatience()` to end a
  hopeless iteration. Call `KSPSetFromOptions()` afterwards, to let the options override any of it.

.seealso: `MultiShift`, `KSPSetType()`, `MultiShiftSetRescue()`, `MultiShiftSetPatience()`
@*/
PetscErrorCode KSPChooseMultiShiftType(KSP ksp)
{
  MultiShift ms;
  Traits     traits;
  KSPType    type = KSPRBM;
  PetscInt   rows, restart;
  PetscBool  given, anypc;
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
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &anypc, KSPRBM, KSPEACHM, ""));
  if (anypc) PetscCall(KSPIsChosen(ksp, &anypc));
  const PetscBool family = (PetscBool)(MultiShiftHasFamily(ms) || ms->equilibrate);

  PetscCall(ChoosePC(pc, A, ms, traits, (PetscBool)(anypc || family)));
  if (anypc) PetscFunctionReturn(PETSC_SUCCESS);
  if (!family) PetscCall(ChooseType(pc, ms, traits, &type));
  PetscCall(KSPSetType(ksp, type));
  PetscCall(ShiftKSPNoteDefaultType((PetscObject)ksp, type));
  PetscCall(MatGetSize(A, &rows, NULL));
  if (!strcmp(type, KSPGMRESM) && rows <= FULL_GMRES_ROWS) {
    PetscCall(KSPGMRESGetRestart(ksp, &restart));
    PetscCall(KSPGMRESSetRestart(ksp, PetscMax(restart, rows)));
  }
  PetscCall(MultiShiftSetRescue(ms, PETSC_TRUE));
  PetscCall(MultiShiftSetPatience(ms, PATIENCE_LEAST + (PetscInt)(PATIENCE_A_ROOT * sqrt((double)rows)) + PATIENCE_A_SHIFT * ms->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}
