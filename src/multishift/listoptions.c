/* Options that hold lists of numbers, and those that set the shifts. */
#include <multishift/multishiftimpl.h>
#include <io/table.h>
#include <io/words.h>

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
  if (given) PetscCall(ParseList(object->comm, name, text, n, values));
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

typedef enum {
  SHIFTS_LIST,
  SHIFTS_LINSPACE,
  SHIFTS_GEOMSPACE,
  SHIFTS_FILE,
  SHIFTS_SOURCES
} Source;

static const struct {
  const char *name, *help;
} sources[SHIFTS_SOURCES] = {
    {"-ksp_shifts", "The shifts, such as 0,0.1,1+2i"},
    {"-ksp_shifts_linspace", "FIRST,LAST,COUNT: shifts in equal steps"},
    {"-ksp_shifts_geomspace", "FIRST,LAST,COUNT: shifts in equal ratios"},
    {"-ksp_shifts_file", "File with one shift a line"},
};

static PetscErrorCode CheckOneSource(PetscObject object)
{
  const char *earlier = NULL;
  PetscBool   given;

  PetscFunctionBegin;
  for (int i = 0; i < SHIFTS_SOURCES; i++) {
    PetscCall(PetscOptionsHasName(object->options, object->prefix, sources[i].name, &given));
    PetscCheck(!given || !earlier, object->comm, PETSC_ERR_USER_INPUT, "Give %s or %s, not both", earlier, sources[i].name);
    if (given) earlier = sources[i].name;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftsOption(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject, Source source)
{
  const PetscObject object = (PetscObject)ms;
  const char       *name   = sources[source].name;
  PetscInt          n;
  Point            *shifts;
  PetscErrorCode    ierr;

  PetscFunctionBegin;
  PetscCall(PointsOption(object, PetscOptionsObject, name, sources[source].help, "MultiShiftSetShifts", source == SHIFTS_LIST ? 0 : 3, &n, &shifts));
  if (!shifts) PetscFunctionReturn(PETSC_SUCCESS);
  if (source != SHIFTS_LIST) {
    const Point spec[] = {shifts[0], shifts[1], shifts[2]};

    PetscCall(PetscFree(shifts));
    PetscCall(SpacePoints(object->comm, name, (PetscBool)(source == SHIFTS_GEOMSPACE), spec, &n, &shifts));
  }
  ierr = MultiShiftSetPoints(ms, n, shifts);
  PetscCall(PetscFree(shifts));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftShiftsOptions(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject)
{
  char      path[PETSC_MAX_PATH_LEN];
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(CheckOneSource((PetscObject)ms));
  for (int source = SHIFTS_LIST; source < SHIFTS_FILE; source++) PetscCall(ShiftsOption(ms, PetscOptionsObject, (Source)source));
  PetscCall(PetscOptionsString(sources[SHIFTS_FILE].name, sources[SHIFTS_FILE].help, "MultiShiftLoadShifts", "", path, sizeof(path), &given));
  PetscCheck(!given || path[0], PetscObjectComm((PetscObject)ms), PETSC_ERR_USER_INPUT, "-ksp_shifts_file needs the name of a file");
  if (given) PetscCall(MultiShiftLoadShifts(ms, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
