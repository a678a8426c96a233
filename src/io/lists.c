#include <io/lists.h>
#include <io/table.h>
#include <io/words.h>

PetscErrorCode PointsOption(PetscObject object, ShiftKSPOptionItems PetscOptionsObject, const char name[], const char help[], const char page[], PetscInt count,
                            PetscInt *n, Point *values[])
{
  char         unused[2];
  const char  *text, *prefix;
  PetscOptions options;
  PetscBool    given;

  PetscFunctionBegin;
  *values = NULL;
  PetscCall(PetscOptionsString(name, help, page, "", unused, sizeof(unused), NULL));
  PetscCall(CheckListIsOneWord(object, name));
  PetscCall(PetscObjectGetOptions(object, &options));
  PetscCall(PetscObjectGetOptionsPrefix(object, &prefix));
  PetscCall(PetscOptionsFindPair(options, prefix, name, &text, &given));
  if (given) PetscCall(ParseList(PetscObjectComm(object), name, text, n, values));
  if (!given || !count || *n == count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(*values));
  SETERRQ(PetscObjectComm(object), PETSC_ERR_USER_INPUT, "%s takes %" PetscInt_FMT " number%s, not %" PetscInt_FMT, name, count, count == 1 ? "" : "s", *n);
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
  PetscCheck(fits, PetscObjectComm(object), PETSC_ERR_USER_INPUT, "%s: a number is complex, but this PETSc has real scalars", name);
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
