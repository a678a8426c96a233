/* What the user is told about an inner KSP. */
#include <inner/innerimpl.h>

#define NAME_LENGTH 128

static PetscErrorCode NamePC(PC pc, char text[NAME_LENGTH])
{
  const char *type = ((PetscObject)pc)->type_name;
  char        package[PACKAGE_LENGTH];

  PetscFunctionBegin;
  PetscCall(FactorizationGetPackage(pc, package));
  if (package[0]) PetscCall(PetscSNPrintf(text, NAME_LENGTH, "%s (%s)", type, package));
  else PetscCall(PetscStrncpy(text, type ? type : PCNONE, NAME_LENGTH));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPGetName(KSP ksp, char text[], size_t size)
{
  Inner    *inner;
  PetscBool none;
  char      name[NAME_LENGTH];

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  const KSP   solver = InnerSolver(inner);
  const char *method = solver ? ((PetscObject)solver)->type_name : NULL;

  text[0] = 0;
  if (!InnerPC(inner)->held) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NamePC(InnerPC(inner)->pc, name));
  PetscCall(ShiftedPCIsNone(InnerPC(inner), &none));
  if (!method || !strcmp(method, KSPPREONLY)) PetscCall(PetscStrncpy(text, name, size));
  else if (none) PetscCall(PetscStrncpy(text, method, size));
  else PetscCall(PetscSNPrintf(text, size, "%s + %s%s", method, inner->split && !inner->factored ? "PRESB of " : "", name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A zero pivot proves a matrix singular if the factorization pivots, or has no need to. */
static PetscErrorCode ProvesSingular(const ShiftedPC *shifted, PetscBool *proves)
{
  char package[PACKAGE_LENGTH];

  PetscFunctionBegin;
  PetscCall(FactorizationGetPackage(shifted->pc, package));
  *proves = (PetscBool)((package[0] && strcmp(package, MATSOLVERPETSC) != 0) || (shifted->factorization.isdefault && !shifted->factorization.note));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeSingular(PetscBool shifted, const char prefix[], const char matrix[], char text[], size_t size)
{
  const char *remedy = "use -pc_type shiftinvert, or -ksp_type rbm or eachm, which only multiply by M";
  PetscBool   shiftinvert;

  PetscFunctionBegin;
  PetscCall(PetscStrendswith(prefix, "shiftinvert_", &shiftinvert));
  if (shifted) remedy = "move the shift off the eigenvalue, or attach the null space to the matrix";
  if (shiftinvert) remedy = "give another -pc_shiftinvert_shift";
  PetscCall(PetscSNPrintf(text, size, "%s is singular (a zero pivot): %s", matrix, remedy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPDescribeFailure(KSP ksp, char text[], size_t size)
{
  Inner    *inner;
  PetscBool singular = PETSC_FALSE;
  char      name[NAME_LENGTH], matrix[NAME_LENGTH] = "The mass matrix M", shift[NAME_LENGTH];

  PetscFunctionBegin;
  text[0] = 0;
  if (!ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerGet(ksp, &inner));
  const ShiftedPC     *preconditioner = InnerPC(inner);
  const PCFailedReason reason         = preconditioner->failure;
  const PetscBool      shifted        = (PetscBool)(inner->shifted.family.n > 1);

  if (!reason || !preconditioner->held) PetscFunctionReturn(PETSC_SUCCESS);
  const char *prefix = ((PetscObject)preconditioner->pc)->prefix ? ((PetscObject)preconditioner->pc)->prefix : "";

  PetscCall(NamePC(preconditioner->pc, name));
  PetscCall(ProvesSingular(preconditioner, &singular));
  snprintf(shift, sizeof(shift), cimag(inner->sigma) != 0 ? "%g%+gi" : "%g", creal(inner->sigma), cimag(inner->sigma));
  if (inner->mass) PetscCall(PetscSNPrintf(matrix, sizeof(matrix), "The matrix A + (%s) %s", shift, inner->mass));
  else if (shifted) PetscCall(PetscSNPrintf(matrix, sizeof(matrix), "The matrix at the shift %s", shift));

  if (reason == PC_FACTOR_OUTMEMORY) {
    PetscCall(
        PetscSNPrintf(text, size, "%s has factors too large for %s: use more ranks, or an iterative solver such as -%spc_type gamg", matrix, name, prefix));
  } else if (reason != PC_FACTOR_NUMERIC_ZEROPIVOT && reason != PC_FACTOR_STRUCT_ZEROPIVOT) {
    PetscCall(
        PetscSNPrintf(text, size, "%s made the preconditioner %s fail (%s): choose another with -%spc_type", matrix, name, PCFailedReasons[reason], prefix));
  } else if (singular) PetscCall(DescribeSingular(shifted, prefix, matrix, text, size));
  else {
    PetscCall(PetscSNPrintf(text, size, "%s gave a zero pivot in %s, which does not pivot: use -%spc_type lu -%spc_factor_mat_solver_type mumps%s", matrix,
                            name, prefix, prefix, shifted ? "" : ", or -pc_type shiftinvert if M is singular"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the PC that did the work, if that is ours. The application views its own. */
static PetscErrorCode ViewSolver(KSP ksp, const ShiftedPC *shifted, PetscViewer viewer)
{
  PC pc;

  PetscFunctionBegin;
  if (shifted->factorization.note) PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", shifted->factorization.note));
  if (shifted->p.lumped) PetscCall(PetscViewerASCIIPrintf(viewer, "M has no entries, so the preconditioner has a diagonal in its place\n"));
  /* Some factors cannot be viewed after a failure. */
  if (shifted->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectReference((PetscObject)pc));
  if (shifted->made) PetscCall(KSPSetPC(ksp, shifted->made));
  const PetscErrorCode ierr = KSPView(ksp, viewer);

  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(PCDestroy(&pc));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPView(KSP ksp, PetscViewer viewer)
{
  Inner *inner;
  char   failure[INNER_TEXT_LENGTH];

  PetscFunctionBegin;
  PetscCall(InnerGet(ksp, &inner));
  PetscCall(InnerKSPDescribeFailure(ksp, failure, sizeof(failure)));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  if (failure[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", failure));
  if (inner->shifted.setups || !inner->doubled.ksp) PetscCall(ViewSolver(ksp, &inner->shifted, viewer));
  if (inner->doubled.ksp) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "a complex shift makes a real system of twice the size\n"));
    PetscCall(ViewSolver(inner->doubled.ksp, &inner->doubled.factors, viewer));
  }
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
