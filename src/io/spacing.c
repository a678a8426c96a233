/* Points in equal steps or equal ratios. */
#include <io/lists.h>
#include <io/text.h>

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
