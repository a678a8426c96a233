#include <pc/transform.h>
#include <petsc/private/pcimpl.h>
#include <sys/text.h>

typedef struct {
  PetscScalar tau;
  PetscBool   given;

  KSP         ksp;
  Mat         G;     /* A + built M */
  PetscScalar built; /* the tau in G */
  MatStamp    A, P, M;
  double      size; /* of A against M */
} PC_ShiftInvert;

/* The middle of the shifts: geometric if they lie to the right of 0, where convergence goes by ratios. */
static PetscScalar DefaultShift(MultiShift ms, PetscBool real)
{
  double left = INFINITY, right = -INFINITY, bottom = INFINITY, top = -INFINITY, least = INFINITY, greatest = 0;
  Point  tau;

  if (!PetscDefined(USE_COMPLEX)) real = PETSC_TRUE;
  for (PetscInt i = 0; i < ms->n; i++) {
    const Point sigma = ms->shifts[i];

    left     = fmin(left, creal(sigma));
    right    = fmax(right, creal(sigma));
    bottom   = fmin(bottom, cimag(sigma));
    top      = fmax(top, cimag(sigma));
    greatest = fmax(greatest, cabs(sigma));
    if (sigma != 0) least = fmin(least, cabs(sigma));
  }
  if (left == right && bottom == top && (!real || top == 0)) return (PetscScalar)ms->shifts[0];
  if (left >= 0) return (PetscReal)(sqrt(least) * sqrt(greatest));
  /* A little off center, since round numbers are often eigenvalues. */
  tau = left + 0.4871 * (right - left) + I * (bottom + top) / 2;
  if (real) return (PetscReal)(creal(tau) + 0.13 * fabs(cimag(tau)));
  /* From well off the axis, on the side of the damping, the whole band looks alike. */
  return (PetscScalar)(tau + I * (cimag(tau) < 0 ? -0.35 : 0.35) * (right - left));
}

static PetscErrorCode Build(PC pc, PetscScalar tau, Mat M)
{
  PC_ShiftInvert *si = (PC_ShiftInvert *)pc->data;
  Mat             P  = NULL;
  KSP             ksp;

  PetscFunctionBegin;
  if (si->G && si->built == tau && MatHasStamp(pc->mat, si->A) && MatHasStamp(pc->pmat, si->P) && MatHasStamp(M, si->M)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCShiftInvertGetKSP(pc, &ksp));
  PetscCall(KSPReset(ksp));
  PetscCall(MatDestroy(&si->G));
  PetscCall(MatAssemblePencil(pc->mat, tau, M, &si->G));
  if (pc->pmat != pc->mat) PetscCall(MatAssemblePencil(pc->pmat, tau, M, &P));
  PetscCall(InnerKSPSetUp(ksp, si->G, P ? P : si->G));
  PetscCall(MatDestroy(&P));
  PetscCall(MatMeasureSize(pc->mat, M, &si->size));
  si->built = tau;
  si->A     = MatGetStamp(pc->mat);
  si->P     = MatGetStamp(pc->pmat);
  si->M     = MatGetStamp(M);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift at tau is one whose eta is so large that the first step solves it. */
static void Map(const Transform *transform, Point sigma, Point *eta, Point *factor)
{
  const Point distance = sigma - transform->tau;

  *eta = *factor = 1 / (cabs(distance) < transform->least ? transform->least : distance);
}

static PetscErrorCode PCGetTransform_ShiftInvert(PC pc, MultiShift ms, PetscBool hermitian, Transform *transform)
{
  PC_ShiftInvert *si = (PC_ShiftInvert *)pc->data;

  PetscFunctionBegin;
  if (!si->given) si->tau = DefaultShift(ms, hermitian);
  transform->real = (PetscBool)(PetscImaginaryPart(si->tau) == 0);
  PetscCheck(transform->real || !hermitian, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "With a complex -pc_shiftinvert_shift the operator is not Hermitian: give a real one, or use -ksp_type bicgg5m or bicgstabm");
  PetscCall(Build(pc, si->tau, ms->M));
  PetscCall(MatCreateFromFunction(pc->mat, InnerKSPApply, si->ksp, &transform->F));
  PetscCall(PetscObjectReference((PetscObject)ms->M));
  PetscCall(PetscObjectReference((PetscObject)si->G));
  transform->W     = ms->M;
  transform->G     = si->G;
  transform->inner = si->ksp;
  transform->map   = Map;
  transform->tau   = si->tau;
  transform->least = (si->tau == 0 ? si->size : PetscAbsScalar(si->tau)) / TRANSFORM_HUGE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own methods get (A + tau)^-1. */
static PetscErrorCode Apply(PC pc, PetscBool transpose, Vec x, Vec y)
{
  PC_ShiftInvert *si = (PC_ShiftInvert *)pc->data;

  PetscFunctionBegin;
  PetscCall(Build(pc, si->given ? si->tau : 0, NULL));
  PetscCall(InnerKSPApply(si->ksp, transpose, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_ShiftInvert(PC pc, Vec x, Vec y)
{
  return Apply(pc, PETSC_FALSE, x, y);
}

static PetscErrorCode PCApplyTranspose_ShiftInvert(PC pc, Vec x, Vec y)
{
  return Apply(pc, PETSC_TRUE, x, y);
}

static PetscErrorCode PCShiftInvertSetShift_ShiftInvert(PC pc, PetscScalar tau)
{
  PC_ShiftInvert *si = (PC_ShiftInvert *)pc->data;

  PetscFunctionBegin;
  PetscCheck(WideIsFinite(tau), PetscObjectComm((PetscObject)pc), PETSC_ERR_FP, "The shift tau is not a finite number");
  si->tau   = tau;
  si->given = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCShiftInvertGetShift_ShiftInvert(PC pc, PetscScalar *tau)
{
  PetscFunctionBegin;
  *tau = ((PC_ShiftInvert *)pc->data)->tau;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCShiftInvertGetKSP_ShiftInvert(PC pc, KSP *ksp)
{
  PC_ShiftInvert *si = (PC_ShiftInvert *)pc->data;

  PetscFunctionBegin;
  if (!si->ksp) PetscCall(InnerKSPCreate((PetscObject)pc, "shiftinvert_", &si->ksp));
  *ksp = si->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_ShiftInvert(PC pc, ShiftKSPOptionItems PetscOptionsObject)
{
  PetscScalar tau;
  PetscBool   given;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Shift-and-invert options");
  PetscCall(ScalarOption((PetscObject)pc, PetscOptionsObject, "-pc_shiftinvert_shift", "The shift tau of the one matrix that is inverted",
                         "PCShiftInvertSetShift", &tau, &given));
  if (given) PetscCall(PCShiftInvertSetShift(pc, tau));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_ShiftInvert(PC pc, PetscViewer viewer)
{
  PC_ShiftInvert *si = (PC_ShiftInvert *)pc->data;
  PetscBool       ascii;
  char            text[SCALAR_TEXT_LENGTH];

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii || !si->G) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  tau = %s%s\n", FormatScalar(si->built, PETSC_TRUE, text), si->given ? "" : ", chosen from the shifts"));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(KSPView(si->ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_ShiftInvert(PC pc)
{
  PC_ShiftInvert *si = (PC_ShiftInvert *)pc->data;

  PetscFunctionBegin;
  if (si->ksp) PetscCall(KSPReset(si->ksp));
  PetscCall(MatDestroy(&si->G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compose(PC pc, PetscBool on)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, PC_GET_TRANSFORM, on ? PCGetTransform_ShiftInvert : NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCShiftInvertSetShift_C", on ? PCShiftInvertSetShift_ShiftInvert : NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCShiftInvertGetShift_C", on ? PCShiftInvertGetShift_ShiftInvert : NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCShiftInvertGetKSP_C", on ? PCShiftInvertGetKSP_ShiftInvert : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_ShiftInvert(PC pc)
{
  PC_ShiftInvert *si = (PC_ShiftInvert *)pc->data;

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&si->ksp));
  PetscCall(MatDestroy(&si->G));
  PetscCall(Compose(pc, PETSC_FALSE));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCSHIFTINVERT - Shift-and-invert: one solver for A + tau M serves all shifts

  Options Database Keys:
+ -pc_shiftinvert_shift TAU  - the shift tau
- -shiftinvert_pc_type TYPE  - and all other options of the inner `KSP`, which is LU by default

  Level: intermediate

  Note:
  Each product of the method is one inner solve. Shifts converge fast if few eigenvalues lie between -sigma and -tau.
  An inexact inner solve costs refinement; it cannot make a verified solve succeed falsely.

.seealso: `PCShiftInvertSetShift()`, `PCShiftInvertGetKSP()`, `MultiShiftSetMassMatrix()`, `PCSHIFTPOLY`
M*/
PetscErrorCode PCCreate_ShiftInvert(PC pc)
{
  PC_ShiftInvert *si;

  PetscFunctionBegin;
  PetscCall(PetscNew(&si));
  pc->data                = si;
  pc->ops->apply          = PCApply_ShiftInvert;
  pc->ops->applytranspose = PCApplyTranspose_ShiftInvert;
  pc->ops->setfromoptions = PCSetFromOptions_ShiftInvert;
  pc->ops->view           = PCView_ShiftInvert;
  pc->ops->reset          = PCReset_ShiftInvert;
  pc->ops->destroy        = PCDestroy_ShiftInvert;
  PetscCall(Compose(pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCShiftInvertSetShift - Sets the shift tau of the matrix A + tau M that is inverted

  Logically Collective

  Input Parameters:
+ pc  - the preconditioner
- tau - the shift; real for `KSPCGM` and `KSPCRM`

  Options Database Key:
. -pc_shiftinvert_shift TAU - the shift

  Level: intermediate

  Note:
  The default is the geometric mean of the least and greatest modulus if no shift has a negative real part, else near their middle
  and, unless the method needs it real, off the real axis by a third of their width.

.seealso: `PCSHIFTINVERT`, `PCShiftInvertGetShift()`
@*/
PetscErrorCode PCShiftInvertSetShift(PC pc, PetscScalar tau)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscTryMethod(pc, "PCShiftInvertSetShift_C", (PC, PetscScalar), (pc, tau));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCShiftInvertGetShift - Gets the shift tau that was set, or that the last solve chose

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. tau - the shift

  Level: intermediate

.seealso: `PCSHIFTINVERT`, `PCShiftInvertSetShift()`
@*/
PetscErrorCode PCShiftInvertGetShift(PC pc, PetscScalar *tau)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscAssertPointer(tau, 2);
  PetscUseMethod(pc, "PCShiftInvertGetShift_C", (PC, PetscScalar *), (pc, tau));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCShiftInvertGetKSP - Gets the solver for A + tau M

  Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. ksp - the solver, borrowed; its options have the prefix -shiftinvert_

  Level: intermediate

.seealso: `PCSHIFTINVERT`
@*/
PetscErrorCode PCShiftInvertGetKSP(PC pc, KSP *ksp)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscAssertPointer(ksp, 2);
  PetscUseMethod(pc, "PCShiftInvertGetKSP_C", (PC, KSP *), (pc, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
