/* What the user is told about an inner KSP. */
#include <inner/innerimpl.h>

#define NAME_LENGTH 128

static void NamePC(PC pc, char text[NAME_LENGTH])
{
  const char *package = FactorizationPackage(pc);

  snprintf(text, NAME_LENGTH, package[0] ? "%s (%s)" : "%s", ((PetscObject)pc)->type_name, package);
}

PetscErrorCode InnerKSPGetName(KSP ksp, char text[], size_t size)
{
  const Inner *inner  = InnerOf(ksp);
  const char  *method = ((PetscObject)ksp)->type_name;
  char         name[NAME_LENGTH];

  PetscFunctionBegin;
  text[0] = 0;
  if (!inner->pc) PetscFunctionReturn(PETSC_SUCCESS);
  NamePC(inner->pc, name);
  if (!strcmp(method, KSPPREONLY)) PetscCall(PetscStrncpy(text, name, size));
  else if (inner->status.none) PetscCall(PetscStrncpy(text, method, size));
  else PetscCall(PetscSNPrintf(text, size, "%s + %s%s", method, inner->split && !CoefficientsAreSplit(inner->family.n, inner->h) ? "PRESB of " : "", name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPDescribeFailure(KSP ksp, char text[], size_t size)
{
  const Inner *inner = ksp ? InnerOf(ksp) : NULL;
  char         name[NAME_LENGTH], matrix[2 * NAME_LENGTH] = "The mass matrix M", shift[NAME_LENGTH];
  PetscBool    shiftinvert;

  PetscFunctionBegin;
  text[0] = 0;
  if (!inner || !inner->failure || !inner->pc) PetscFunctionReturn(PETSC_SUCCESS);
  const Family        *family  = &inner->family;
  const PCFailedReason reason  = inner->failure;
  const char          *package = FactorizationPackage(inner->pc);
  const char          *prefix  = ((PetscObject)inner->pc)->prefix ? ((PetscObject)inner->pc)->prefix : "";

  NamePC(inner->pc, name);
  snprintf(shift, sizeof(shift), cimag(inner->sigma) != 0 ? "%g%+gi" : "%g", creal(inner->sigma), cimag(inner->sigma));
  if (FamilyIsPencil(family)) snprintf(matrix, sizeof(matrix), "The matrix A + (%s) %s", shift, family->mats[1] ? "M" : "I");
  else if (family->n > 1) snprintf(matrix, sizeof(matrix), "The matrix at the shift %s", shift);
  if (reason == PC_FACTOR_OUTMEMORY) {
    PetscCall(
        PetscSNPrintf(text, size, "%s has factors too large for %s: use more ranks, or an iterative solver such as -%spc_type gamg", matrix, name, prefix));
  } else if (reason != PC_FACTOR_NUMERIC_ZEROPIVOT && reason != PC_FACTOR_STRUCT_ZEROPIVOT) {
    PetscCall(
        PetscSNPrintf(text, size, "%s made the preconditioner %s fail (%s): choose another with -%spc_type", matrix, name, PCFailedReasons[reason], prefix));
  } else if (inner->factorization.pivots || (package[0] && strcmp(package, MATSOLVERPETSC) != 0)) {
    const char *remedy = "use -pc_type shiftinvert, or -ksp_type rbm or eachm, which only multiply by M";

    PetscCall(PetscStrendswith(prefix, "shiftinvert_", &shiftinvert));
    if (family->n > 1)
      remedy = shiftinvert ? "give another -pc_shiftinvert_shift" : "move the shift off the eigenvalue, or attach the null space to the matrix";
    PetscCall(PetscSNPrintf(text, size, "%s is singular (a zero pivot): %s", matrix, remedy));
  } else {
    PetscCall(PetscSNPrintf(text, size, "%s gave a zero pivot in %s, which does not pivot: use -%spc_type lu -%spc_factor_mat_solver_type mumps%s", matrix,
                            name, prefix, prefix, family->n > 1 ? "" : ", or -pc_type shiftinvert if M is singular"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPView(KSP ksp, PetscViewer viewer)
{
  const Inner   *inner = InnerOf(ksp);
  char           failure[INNER_TEXT_LENGTH];
  PetscErrorCode ierr = PETSC_SUCCESS;
  PC             own;

  PetscFunctionBegin;
  PetscCall(InnerKSPDescribeFailure(ksp, failure, sizeof(failure)));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  if (failure[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", failure));
  if (inner->split) PetscCall(PetscViewerASCIIPrintf(viewer, "a complex shift makes a real system of twice the size\n"));
  if (inner->factorization.note) PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", inner->factorization.note));
  if (inner->p.lumped) PetscCall(PetscViewerASCIIPrintf(viewer, "M has no entries, so the preconditioner has a diagonal in its place\n"));
  /* With the PC that did the work, if that is ours. Some factors cannot be viewed after a failure. */
  PetscCall(KSPGetPC(ksp, &own));
  PetscCall(PetscObjectReference((PetscObject)own));
  if (inner->made) PetscCall(KSPSetPC(ksp, inner->made));
  if (!inner->failure) ierr = KSPView(ksp, viewer);
  PetscCall(KSPSetPC(ksp, own));
  PetscCall(PCDestroy(&own));
  PetscCall(ierr);
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
