/* Options that hold lists of numbers, and those that set the shifts. */
#include <multishift/multishiftimpl.h>
#include <sys/words.h>

PetscErrorCode PointsOption(PetscObject object, ShiftKSPOptionItems PetscOptionsObject, const char name[], const char help[], const char page[], PetscInt count,
                            PetscInt *n, Point *values[])
{
  char        unused[2];
  const char *text;
  PetscBool   given;

  PetscFunctionBegin;
  *values = NULL;
  PetscCall(PetscOptionsString(name, help, page, "", unused, sizeof(unused), NULL));
  PetscCall(CheckListIsOneWord(object, name));
  PetscCall(PetscOptionsFindPair(object->options, object->prefix, name, &text, &given));
  if (given) PetscCall(MultiShiftParseList(object->comm, name, text, n, values));
  if (!given || !count || *n == count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(*values));
  SETERRQ(object->comm, PETSC_ERR_USER_INPUT, "%s takes %" PetscInt_FMT " number%s, not %" PetscInt_FMT, name, count, count == 1 ? "" : "s", *n);
}

PetscErrorCode NumbersOption(PetscObject object, ShiftKSPOptionItems PetscOptionsObject, const char name[], const char help[], const char page[],
                             PetscInt count, PetscInt *n, PetscScalar *values[])
{
  Point    *points;
  PetscBool fits = PETSC_TRUE;

  PetscFunctionBegin;
  *values = NULL;
  PetscCall(PointsOption(object, PetscOptionsObject, name, help, page, count, n, &points));
  if (!points) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < *n; i++)
    if (!PetscDefined(USE_COMPLEX) && cimag(points[i]) != 0) fits = PETSC_FALSE;
  if (fits) {
    PetscCall(PetscMalloc1(*n, values));
    for (PetscInt i = 0; i < *n; i++) (*values)[i] = (PetscScalar)points[i];
  }
  PetscCall(PetscFree(points));
  PetscCheck(fits, object->comm, PETSC_ERR_USER_INPUT, "%s: a number is complex, but this PETSc has real scalars", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScalarOption(PetscObject object, ShiftKSPOptionItems PetscOptionsObject, const char name[], const char help[], const char page[],
                            PetscScalar *value, PetscBool *given)
{
  PetscInt     n;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(NumbersOption(object, PetscOptionsObject, name, help, page, 1, &n, &values));
  *given = (PetscBool)(values != NULL);
  if (values) *value = values[0];
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftShiftsOptions(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject)
{
  const PetscObject object = (PetscObject)ms;
  char              path[PETSC_MAX_PATH_LEN];
  PetscInt          n;
  Point            *shifts;
  PetscBool         given, both;
  PetscErrorCode    ierr;

  PetscFunctionBegin;
  PetscCall(PointsOption(object, PetscOptionsObject, "-ksp_shifts", "The shifts, such as 0,0.1,1+2i", "MultiShiftSetShifts", 0, &n, &shifts));
  ierr = shifts ? MultiShiftSetPoints(ms, n, shifts) : PETSC_SUCCESS;
  PetscCall(PetscFree(shifts));
  PetscCall(ierr);
  PetscCall(PetscOptionsString("-ksp_shifts_file", "Text file with one shift a line", "MultiShiftLoadShifts", "", path, sizeof(path), &given));
  if (given) {
    PetscCall(PetscOptionsHasName(object->options, object->prefix, "-ksp_shifts", &both));
    PetscCheck(!both, object->comm, PETSC_ERR_USER_INPUT, "Give -ksp_shifts or -ksp_shifts_file, not both");
    PetscCheck(path[0], object->comm, PETSC_ERR_USER_INPUT, "-ksp_shifts_file needs the name of a file");
    PetscCall(MultiShiftLoadShifts(ms, path));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
