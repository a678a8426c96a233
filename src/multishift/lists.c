/* Lists of shifts from files, and evenly spaced ones. */
#include <multishift/multishiftimpl.h>
#include <io/entries.h>

/* More than any solve can use. A mistyped count must not exhaust the machine. */
#define MAX_SPACED 10000000

static Point Linear(Point a, Point b, PetscInt i, PetscInt n)
{
  return a + (double)i * ((b - a) / (double)(n - 1));
}

/* Through log10, so that powers of ten come out exactly. Between complex ends the way is the shorter spiral. */
static Point Geometric(Point a, Point b, PetscInt i, PetscInt n)
{
  const Point from = a / cabs(a), to = b / cabs(b);

  return pow(10, creal(Linear(log10(cabs(a)), log10(cabs(b)), i, n))) * from * cexp(I * Linear(0, carg(to / from), i, n));
}

PetscErrorCode SpacePoints(MPI_Comm comm, const char name[], PetscBool geometric, const Point spec[3], PetscInt *n, Point *points[])
{
  const Point  a = spec[0], b = spec[1];
  const double count = creal(spec[2]);

  PetscFunctionBegin;
  PetscCheck(spec[2] == floor(count) && count >= 1 && count <= MAX_SPACED, comm, PETSC_ERR_USER_INPUT,
             "%s takes FIRST,LAST,COUNT, with a whole COUNT from 1 to %d", name, MAX_SPACED);
  if (geometric) {
    PetscCheck(a != 0 && b != 0, comm, PETSC_ERR_USER_INPUT, "%s: a geometric sequence cannot include 0", name);
    PetscCheck(cimag(a) != 0 || cimag(b) != 0 || (creal(a) > 0) == (creal(b) > 0), comm, PETSC_ERR_USER_INPUT, "%s: real ends must have the same sign", name);
  }
  *n = (PetscInt)count;
  PetscCall(PetscMalloc1(*n, points));
  for (PetscInt i = 1; i < *n - 1; i++) (*points)[i] = (geometric ? Geometric : Linear)(a, b, i, *n);
  (*points)[*n - 1] = b;
  (*points)[0]      = a;
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
