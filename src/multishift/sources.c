/* Where the shifts come from: a list, a sequence or a file. */
#include <multishift/multishiftimpl.h>
#include <io/entries.h>

/*@C
  MultiShiftLoadShifts - Reads the shifts from a file

  Collective

  Input Parameters:
+ ms   - the `MultiShift`
- path - the file

  Options Database Key:
. -ksp_shifts_file FILE - the file

  Level: beginner

  Notes:
  The file has one shift a line, or all on one line, or a JSON list, or a Matrix Market or PETSc binary vector. `#`
  starts a comment. A complex shift is written as `1+2i`, `1+2j`, `1 + 2im` or `(1,2)`, or in two columns under a
  heading such as `re,im`. Of other columns, that with the heading `shift` or `sigma` is taken.

.seealso: `MultiShift`, `MultiShiftSetShifts()`
@*/
PetscErrorCode MultiShiftLoadShifts(MultiShift ms, const char path[])
{
  Entries        entries = {.path = path, .wanted = READ_SHIFTS};
  Point         *shifts  = NULL;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(path, 2);
  entries.comm = PetscObjectComm((PetscObject)ms);
  ierr         = EntriesRead(&entries);
  if (!ierr) {
    PetscCall(PetscCalloc1(entries.rows, &shifts));
    for (size_t k = 0; k < entries.n; k++) shifts[entries.list[k].row] = entries.list[k].value;
    ierr = MultiShiftSetPoints(ms, entries.rows, shifts);
  }
  PetscCall(PetscFree(shifts));
  PetscCall(PetscFree(entries.list));
  PetscCall(ierr);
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
  const char  *earlier = NULL, *prefix;
  PetscOptions options;
  PetscBool    given;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions(object, &options));
  PetscCall(PetscObjectGetOptionsPrefix(object, &prefix));
  for (int i = 0; i < SHIFTS_SOURCES; i++) {
    PetscCall(PetscOptionsHasName(options, prefix, sources[i].name, &given));
    PetscCheck(!given || !earlier, PetscObjectComm(object), PETSC_ERR_USER_INPUT, "Give %s or %s, not both", earlier, sources[i].name);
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
    PetscCall(SpacePoints(PetscObjectComm(object), name, (PetscBool)(source == SHIFTS_GEOMSPACE), spec, &n, &shifts));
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
