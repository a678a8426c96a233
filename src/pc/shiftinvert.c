/*
  Shift-and-invert. With B = (A + tau M)^-1 M, the system (A + sigma M) x = b becomes (B + 1 / (sigma - tau)) y = (A + tau M)^-1 b:
  again a shifted family, so one solver for A + tau M serves all shifts.
*/
#include <inner/inner.h>
#include <pc/transform.h>
#include <petsc/private/pcimpl.h>
#include <io/text.h>

/* A shift whose imaginary part is at least this much of its negative real part is well off the spectrum of a definite A. */
#define WELL_OFF_THE_AXIS (1.0 / 3)

typedef struct {
  PetscScalar tau;
  PetscBool   given;

  KSP         ksp;
  PetscBool   built;   /* ksp has operators */
  PetscScalar current; /* the tau in them */
  double      size;    /* of A against M */
  MatStamp    A, M;    /* what that was estimated from */
} PC_ShiftInvert;

/* The middle of the shifts: geometric if they keep away from the negative axis, as a contour does, since there
    convergence goes by ratios. */
static PetscScalar DefaultShift(MultiShift ms, PetscBool real)
{
  double    left = INFINITY, right = -INFINITY, bottom = INFINITY, top = -INFINITY, least = INFINITY, greatest = 0;
  Point     tau;
  PetscBool away = PETSC_TRUE;

  if (ms->spectrum.tau != 0) return (PetscReal)ms->spectrum.tau;
  if (!PetscDefined(USE_COMPLEX)) real = PETSC_TRUE;
  for (PetscInt i = 0; i < ms->n; i++) {
    const Point sigma = ms->shifts[i];

    left     = fmin(left, creal(sigma));
    right    = fmax(right, creal(sigma));
    bottom   = fmin(bottom, cimag(sigma));
    top      = fmax(top, cimag(sigma));
    greatest = fmax(greatest, cabs(sigma));
    if (fabs(cimag(sigma)) < -WELL_OFF_THE_AXIS * creal(sigma)) away = PETSC_FALSE;
    if (sigma != 0) least = fmin(least, cabs(sigma));
  }
  if (left == right && bottom == top && (!real || top == 0)) return (PetscScalar)ms->shifts[0];
  if (away) return (PetscReal)(sqrt(least) * sqrt(greatest));
  /* A little off center, since round numbers are often eigenvalues. */
  tau = left + 0.4871 * (right - left) + I * (bottom + top) / 2;
  if (real) return (PetscReal)(creal(tau) + 0.13 * fabs(cimag(tau)));
  /* From well off the axis, on the side of the damping, the whole band looks alike. */
  return (PetscScalar)(tau + I * (cimag(tau) < 0 ? -0.35 : 0.35) * (right - left));
}

static PetscErrorCode Build(PC pc, PetscScalar tau, Mat M)
{
  PC_ShiftInvert *si     = (PC_ShiftInvert *)pc->data;
  const Family    family = FamilyOfPencil(pc->mat, M);
  KSP             ksp;

  PetscFunctionBegin;
  PetscCall(PCShiftInvertGetKSP(pc, &ksp));
  PetscCall(InnerKSPSetFamily(ksp, pc, &family, pc->pmat));
  PetscCall(InnerKSPSetShift(ksp, tau, NULL));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  si->built   = PETSC_TRUE;
  si->current = tau;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tau of our own choice must not cost all shifts their solutions. If its matrix is singular, one beyond all shifts takes its place. */
static PetscErrorCode AvoidSingularShift(PC pc, MultiShift ms)
{
  const double    beyond   = 1.0871; /* not round, since round numbers are often eigenvalues */
  PC_ShiftInvert *si       = (PC_ShiftInvert *)pc->data;
  double          greatest = 0;
  InnerStatus     status;
  PetscBool       failed;
  Vec            *v;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < ms->n; i++) greatest = fmax(greatest, cabs(ms->shifts[i]));
  if (ms->n == 1 || greatest == 0) PetscFunctionReturn(PETSC_SUCCESS);
  /* Some factorizations show a zero pivot only when they are used. */
  PetscCall(InnerKSPGetStatus(si->ksp, &status));
  if (status.exact && !status.applied) {
    PetscCall(VecDuplicateVecs(ms->model, 2, &v));
    PetscCall(VecSetNoise(v[0], 0));
    PetscCall(InnerKSPApply(si->ksp, PETSC_FALSE, v[0], v[1]));
    PetscCall(VecDestroyVecs(2, &v));
  }
  PetscCall(InnerKSPHasFailed(si->ksp, &failed));
  if (!failed) PetscFunctionReturn(PETSC_SUCCESS);
  si->tau = (PetscReal)(beyond * greatest);
  PetscCall(Build(pc, si->tau, ms->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift at tau is one whose eta is so large that the first step solves it. */
static void Map(const Transform *transform, Point sigma, Point *eta, Point *factor)
{
  const Point distance = sigma - transform->tau;

  *eta = *factor = 1 / (cabs(distance) < transform->least ? transform->least : distance);
}

/* The least real part on the diagonal; NaN if the matrix does not tell. */
static PetscErrorCode GetLeastDiagonal(Mat A, Vec model, PetscReal *least)
{
  PetscBool has;
  Vec       diagonal;

  PetscFunctionBegin;
  *least = NAN;
  PetscCall(MatHasOperation(A, MATOP_GET_DIAGONAL, &has));
  /* A nest has the operation even if its blocks do not. */
  if (has) PetscCall(MatCanAssemble(A, &has));
  if (!has) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(model, &diagonal));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(VecMin(diagonal, NULL, least));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a singular M does not see can grow unchecked. So A + tau M is the inner product, if it looks definite. */
static PetscErrorCode WorksFromRight(PC pc, MultiShift ms, PetscBool *right)
{
  PC_ShiftInvert *si = (PC_ShiftInvert *)pc->data;
  PetscBool       entries;
  PetscReal       least;
  Mat             S;

  PetscFunctionBegin;
  *right = PETSC_FALSE;
  PetscCall(KSPGetOperators(si->ksp, &S, NULL));
  PetscCall(MatIsAIJ(S, &entries));
  if (!ms->M || !entries || PetscRealPart(si->tau) <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetLeastDiagonal(ms->M, ms->model, &least));
  if (least != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetLeastDiagonal(S, ms->model, &least));
  *right = (PetscBool)(least > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCGetTransform_ShiftInvert(PC pc, MultiShift ms, PetscBool hermitian, Transform *transform)
{
  PC_ShiftInvert *si = (PC_ShiftInvert *)pc->data;
  PetscBool       failed, right = PETSC_FALSE;

  PetscFunctionBegin;
  /* A preconditioner that is reused stays with its tau. */
  PetscCall(InnerKSPHasFailed(si->ksp, &failed));
  const PetscBool chosen = (PetscBool)(!si->given && !(si->built && pc->reusepreconditioner && !failed));

  if (chosen) si->tau = DefaultShift(ms, hermitian);
  PetscCheck(PetscImaginaryPart(si->tau) == 0 || !hermitian, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "With a complex -pc_shiftinvert_shift the operator is not Hermitian: give a real one, or use -ksp_type bicgg5m or bicgstabm");
  PetscCall(Build(pc, si->tau, ms->M));
  if (chosen) PetscCall(AvoidSingularShift(pc, ms));
  transform->real = (PetscBool)(PetscImaginaryPart(si->tau) == 0);
  if (hermitian) PetscCall(WorksFromRight(pc, ms, &right));
  PetscCall(MatCreateFromFunction(pc->mat, InnerKSPApply, si->ksp, right ? &transform->W : &transform->F));
  *(right ? &transform->F : &transform->W) = ms->M;
  PetscCall(PetscObjectReference((PetscObject)ms->M));
  if (!right) PetscCall(KSPGetOperators(si->ksp, &transform->G, NULL));
  PetscCall(PetscObjectReference((PetscObject)transform->G));
  /* The scale of the shifts that matter is tau's own, or else that of the matrices. */
  if (si->tau == 0 && !(MatHasStamp(pc->mat, si->A) && MatHasStamp(ms->M, si->M))) {
    PetscCall(MatEstimateSize(pc->mat, ms->M, ms->model, &si->size));
    si->A = MatGetStamp(pc->mat);
    si->M = MatGetStamp(ms->M);
  }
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
  PetscBool       failed;

  PetscFunctionBegin;
  PetscCall(Build(pc, si->given ? si->tau : 0, NULL));
  PetscCall(InnerKSPApply(si->ksp, transpose, x, y));
  PetscCall(InnerKSPHasFailed(si->ksp, &failed));
  if (failed) PetscCall(PCSetFailedReason(pc, PC_SUBPC_ERROR));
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

static PetscErrorCode GetInnerPC(PC pc, PC *inner)
{
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(PCShiftInvertGetKSP(pc, &ksp));
  PetscCall(InnerKSPGetTypedPC(ksp, inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What an application tells its PC about fields and coordinates is meant for the inner one. */
static PetscErrorCode PCFieldSplitSetIS_ShiftInvert(PC pc, const char name[], IS is)
{
  PetscFunctionBegin;
  PetscCall(GetInnerPC(pc, &pc));
  PetscCall(PCFieldSplitSetIS(pc, name, is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCFieldSplitSetFields_ShiftInvert(PC pc, const char name[], PetscInt n, const PetscInt rows[], const PetscInt columns[])
{
  PetscFunctionBegin;
  PetscCall(GetInnerPC(pc, &pc));
  PetscCall(PCFieldSplitSetFields(pc, name, n, rows, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCFieldSplitSetBlockSize_ShiftInvert(PC pc, PetscInt bs)
{
  PetscFunctionBegin;
  PetscCall(GetInnerPC(pc, &pc));
  PetscCall(PCFieldSplitSetBlockSize(pc, bs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetCoordinates_ShiftInvert(PC pc, PetscInt dim, PetscInt n, PetscReal coordinates[])
{
  PC        inner;
  PetscBool has;

  PetscFunctionBegin;
  PetscCall(GetInnerPC(pc, &inner));
  /* GAMG reads the block size from the matrix. */
  PetscCall(PCGetOperatorsSet(inner, NULL, &has));
  if (!has && pc->pmat) PetscCall(PCSetOperators(inner, pc->mat, pc->pmat));
  PetscCall(PCSetCoordinates(inner, dim, n, coordinates));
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
  if (!ascii || !si->built) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  tau = %s%s\n", FormatScalar(si->current, PETSC_TRUE, text), si->given ? "" : ", chosen from the shifts"));
  PetscCall(InnerKSPView(si->ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_ShiftInvert(PC pc)
{
  PC_ShiftInvert *si = (PC_ShiftInvert *)pc->data;

  PetscFunctionBegin;
  PetscCall(InnerKSPReset(si->ksp));
  si->built = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compose(PC pc, PetscBool on)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, PC_GET_TRANSFORM, on ? PCGetTransform_ShiftInvert : NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCFieldSplitSetIS_C", on ? PCFieldSplitSetIS_ShiftInvert : NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCFieldSplitSetFields_C", on ? PCFieldSplitSetFields_ShiftInvert : NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCFieldSplitSetBlockSize_C", on ? PCFieldSplitSetBlockSize_ShiftInvert : NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", on ? PCSetCoordinates_ShiftInvert : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_ShiftInvert(PC pc)
{
  PC_ShiftInvert *si = (PC_ShiftInvert *)pc->data;

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&si->ksp));
  PetscCall(Compose(pc, PETSC_FALSE));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCSHIFTINVERT - Shift-and-invert: one solver for A + tau M serves all shifts

  Options Database Keys:
+ -pc_shiftinvert_shift TAU  - the shift tau
- -shiftinvert_pc_type TYPE  - and all other options of the inner `KSP`, by default a factorization that pivots

  Level: intermediate

  Note:
  Each product of the method is one inner solve. Shifts converge fast if few eigenvalues lie between -sigma and -tau.
  On a wide sweep of a one-dimensional medium `KSPBICGG5M` can break down, where `KSPCGM` and `KSPGMRESM` do not.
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
  The default is the geometric mean of the least and greatest modulus if no shift lies near the negative real axis, else near their
  middle and, unless the method needs it real, off the real axis by a third of their width. Near means |Im sigma| < -Re sigma / 3.
  If A + tau M is singular there, a tau beyond the largest shift takes its place. For real shifts from s to S and a known least
  eigenvalue l above s, sqrt((l + s) (l + S)) - l is better.

  `KSPSetReusePreconditioner()` keeps tau and the factors, and GMRES makes up for changed matrices.

.seealso: `PCSHIFTINVERT`, `PCShiftInvertGetShift()`
@*/
PetscErrorCode PCShiftInvertSetShift(PC pc, PetscScalar tau)
{
  PC_ShiftInvert *si;

  PetscFunctionBegin;
  PetscCall(PCGetDataOfType(pc, PCSHIFTINVERT, PETSC_FALSE, &si));
  if (!si) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(WideIsFinite(tau), PetscObjectComm((PetscObject)pc), PETSC_ERR_FP, "The shift tau is not a finite number");
  si->tau   = tau;
  si->given = PETSC_TRUE;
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
  PC_ShiftInvert *si;

  PetscFunctionBegin;
  PetscCall(PCGetDataOfType(pc, PCSHIFTINVERT, PETSC_TRUE, &si));
  PetscAssertPointer(tau, 2);
  *tau = si->tau;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCShiftInvertGetKSP - Gets the solver for A + tau M

  Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. ksp - the solver, borrowed; its options have the prefix -shiftinvert_, and it gets the DM, fields and near-null space

  Level: intermediate

.seealso: `PCSHIFTINVERT`
@*/
PetscErrorCode PCShiftInvertGetKSP(PC pc, KSP *ksp)
{
  PC_ShiftInvert *si;

  PetscFunctionBegin;
  PetscCall(PCGetDataOfType(pc, PCSHIFTINVERT, PETSC_TRUE, &si));
  PetscAssertPointer(ksp, 2);
  if (!si->ksp) PetscCall(InnerKSPCreate((PetscObject)pc, "shiftinvert_", &si->ksp));
  *ksp = si->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}
