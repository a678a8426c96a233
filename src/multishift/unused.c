/* Warnings about shifts that no solver used. */
#include <multishift/multishiftimpl.h>
#include <sys/warn.h>

#define WARNED "MultiShiftWarnedOfUnusedShifts"

static PetscErrorCode AfterSolve(KSP ksp, PETSC_UNUSED void *ctx)
{
  const PetscObject object = (PetscObject)ksp;
  const char       *prefix;
  KSPType           type;
  MultiShift        ms;
  PetscObject       warned;
  PetscBool         shifted;

  PetscFunctionBegin;
  PetscCall(KSPIsMultiShiftType(ksp, &shifted));
  if (shifted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(PetscObjectQuery(object, WARNED, &warned));
  if (warned || (ms->n == 1 && !MultiShiftHasShift(ms))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetType(ksp, &type));
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  PetscCall(ShiftKSPWarn(PetscObjectComm(object), "the KSP has shifts, but its type %s ignored them and solved A x = b; use -%sksp_type cgm, bicgstabm or rbm",
                         type, prefix ? prefix : ""));
  PetscCall(PetscContainerCreate(PetscObjectComm(object), (PetscContainer *)&warned));
  PetscCall(PetscObjectCompose(object, WARNED, warned));
  PetscCall(PetscObjectDestroy(&warned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls it after each solve, whatever the type, and lists it once however often it is set. */
PetscErrorCode KSPWarnOfUnusedShifts(KSP ksp)
{
  return KSPConvergedReasonViewSet(ksp, AfterSolve, NULL, NULL);
}

PetscErrorCode WarnOfUnusedShiftOptions(void)
{
  PetscInt n;
  char   **names, **values;

  PetscFunctionBegin;
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt i = 0; i < n; i++) {
    const char *stem = strstr(names[i], "ksp_shift");

    if (!stem) continue;
    PetscCall(ShiftKSPWarn(PETSC_COMM_WORLD,
                           "the option -%s had no effect: check its spelling and prefix, and that -%.*sksp_type is a "
                           "multi-shift type such as cgm, bicgstabm or rbm",
                           names[i], (int)(stem - names[i]), names[i]));
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
