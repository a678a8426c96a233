#include <io/lists.h>
#include <io/table.h>
#include <io/words.h>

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
  PetscCheck(spec[2] == floor(count) && count >= 1 && count <= MOST_SHIFTS, comm, PETSC_ERR_USER_INPUT,
             "%s takes FIRST,LAST,COUNT, with a whole COUNT from 1 to %d", name, MOST_SHIFTS);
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
