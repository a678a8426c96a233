/* What the user is told about an inner KSP. */
#include <inner/innerimpl.h>
#include <io/text.h>

#define NAME_LENGTH 128

/* The package of a factorization that has been made; NULL for any other PC. */
static PetscErrorCode GetPackage(PC pc, MatSolverType *package)
{
  PetscBool factors;

  PetscFunctionBegin;
  *package = NULL;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factors, PCLU, PCCHOLESKY, ""));
  if (factors) PetscCall(PCFactorGetMatSolverType(pc, package));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NamePC(PC pc, char text[NAME_LENGTH])
{
  const char   *type = ((PetscObject)pc)->type_name;
  MatSolverType package;

  PetscFunctionBegin;
  PetscCall(GetPackage(pc, &package));
  if (package) PetscCall(PetscSNPrintf(text, NAME_LENGTH, "%s (%s)", type, package));
  else PetscCall(PetscStrncpy(text, type ? type : "none", NAME_LENGTH));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPGetPCName(KSP ksp, char text[], size_t size)
{
  PC   pc;
  char name[NAME_LENGTH];

  PetscFunctionBegin;
  PetscCall(InnerKSPGetWorkingPC(ksp, &pc));
  PetscCall(NamePC(pc, name));
  PetscCall(PetscStrncpy(text, name, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPGetName(KSP ksp, char text[], size_t size)
{
  Inner    *inner;
  PC        pc;
  PetscBool preonly, none;
  char      name[NAME_LENGTH];

  PetscFunctionBegin;
  PetscCall(InnerKSPGetWorkingPC(ksp, &pc));
  PetscCall(NamePC(pc, name));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &preonly));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &none));
  PetscCall(InnerGet(ksp, &inner));
  if (preonly || !((PetscObject)ksp)->type_name) PetscCall(PetscStrncpy(text, name, size));
  else if (none || inner->loan.bypassed) PetscCall(PetscStrncpy(text, ((PetscObject)ksp)->type_name, size));
  else PetscCall(PetscSNPrintf(text, size, "%s + %s", ((PetscObject)ksp)->type_name, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A zero pivot proves a matrix singular if the factorization pivots, or has no need to. */
static PetscErrorCode ProvesSingular(const Inner *inner, PC pc, PetscBool *proves)
{
  MatSolverType package;
  PetscBool     own;

  PetscFunctionBegin;
  PetscCall(GetPackage(pc, &package));
  PetscCall(PetscStrcmp(package, MATSOLVERPETSC, &own));
  *proves = (PetscBool)((package && !own) || (inner->factorization.package && !inner->factorization.note));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeSingular(const Inner *inner, const char prefix[], const char matrix[], char text[], size_t size)
{
  const char *remedy = "use -pc_type shiftinvert, or -ksp_type rbm or eachm, which only multiply by M";
  PetscBool   shiftinvert;

  PetscFunctionBegin;
  PetscCall(PetscStrendswith(prefix, "shiftinvert_", &shiftinvert));
  if (inner->shifted) remedy = "move the shift off the eigenvalue, or attach the null space to the matrix";
  if (shiftinvert) remedy = "give another -pc_shiftinvert_shift";
  PetscCall(PetscSNPrintf(text, size, "%s is singular (a zero pivot): %s", matrix, remedy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerKSPDescribeFailure(KSP ksp, char text[], size_t size)
{
  Inner         *inner;
  PC             pc;
  PCFailedReason reason;
  PetscBool      singular = PETSC_FALSE;
  const char    *prefix;
  char           name[NAME_LENGTH], matrix[NAME_LENGTH] = "The mass matrix M", shift[SCALAR_TEXT_LENGTH];

  PetscFunctionBegin;
  text[0] = 0;
  if (!ksp || !ksp->pc) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerGet(ksp, &inner));
  reason = inner->failure ? inner->failure : ksp->pc->failedreason;
  if (!reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InnerKSPGetWorkingPC(ksp, &pc));
  PetscCall(NamePC(pc, name));
  PetscCall(ProvesSingular(inner, pc, &singular));
  prefix = ((PetscObject)pc)->prefix ? ((PetscObject)pc)->prefix : "";
  FormatPoint(inner->sigma, PETSC_TRUE, shift);
  if (inner->shifted) PetscCall(PetscSNPrintf(matrix, sizeof(matrix), "The matrix A + (%s) %s", shift, inner->mass ? "M" : "I"));

  if (reason == PC_FACTOR_OUTMEMORY) {
    PetscCall(
        PetscSNPrintf(text, size, "%s has factors too large for %s: use more ranks, or an iterative solver such as -%spc_type gamg", matrix, name, prefix));
  } else if (reason != PC_FACTOR_NUMERIC_ZEROPIVOT && reason != PC_FACTOR_STRUCT_ZEROPIVOT) {
    PetscCall(
        PetscSNPrintf(text, size, "%s made the preconditioner %s fail (%s): choose another with -%spc_type", matrix, name, PCFailedReasons[reason], prefix));
  } else if (singular) PetscCall(DescribeSingular(inner, prefix, matrix, text, size));
  else {
    PetscCall(PetscSNPrintf(text, size, "%s gave a zero pivot in %s, which does not pivot: use -%spc_type lu -%spc_factor_mat_solver_type mumps%s", matrix,
                            name, prefix, prefix, inner->shifted ? "" : ", or -pc_type shiftinvert if M is singular"));
  }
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
  if (inner->factorization.note) PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", inner->factorization.note));
  if (inner->lumped && inner->P.M == inner->lumped)
    PetscCall(PetscViewerASCIIPrintf(viewer, "M has no entries, so the preconditioner has a diagonal in its place\n"));
  if (failure[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", failure));
  /* Some factors cannot be viewed after a failure. */
  else PetscCall(KSPView(ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
