#include <krylov/tridiagonal.h>
#include <sys/lapack.h>
#include <sys/memory.h>

PetscErrorCode TridiagonalAppend(Tridiagonal *T, double alpha, double beta)
{
  PetscFunctionBegin;
  PetscCall(ArrayReserve((size_t)T->n + 1, sizeof(*T->rows), &T->room, &T->rows));
  T->rows[T->n].alpha  = alpha;
  T->rows[T->n++].beta = beta;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TridiagonalReset(Tridiagonal *T)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(T->rows));
  *T = (Tridiagonal){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TridiagonalExtremes(const Tridiagonal *T, double ends[2])
{
  const PetscReal unused = 0, tolerance = PETSC_MACHINE_EPSILON / 16; /* absolute, for a matrix of norm 1 */
  double          radius = DBL_MIN;
  PetscReal      *d, *e, *values, *work;
  PetscBLASInt    n, found, nblocks, info, *block, *split, *iwork;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(T->n, &n));
  PetscCall(PetscMalloc7(n, &d, n, &e, n, &values, 4 * n, &work, n, &block, n, &split, 3 * n, &iwork));
  /* Bisection squares the entries, so they are scaled first. */
  for (PetscInt k = 0; k < n; k++) radius = fmax(radius, fabs(T->rows[k].alpha) + 2 * T->rows[k].beta);
  for (PetscInt k = 0; k < n; k++) {
    d[k] = (PetscReal)(T->rows[k].alpha / radius);
    e[k] = (PetscReal)(T->rows[k].beta / radius);
  }
  for (int end = 0; end < 2; end++) {
    const PetscBLASInt index = end ? n : 1;

    PetscCallBLAS("LAPACKstebz", ShiftKSPLAPACKstebz_("I", "E", &n, &unused, &unused, &index, &index, &tolerance, d, e, &found, &nblocks, values, block, split,
                                                      work, iwork, &info));
    ends[end] = found ? radius * values[0] : NAN;
  }
  PetscCall(PetscFree7(d, e, values, work, block, split, iwork));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  With the orthonormal polynomials p_k of the process, the square of the bound is Christoffel's function 1 / sum_k p_k(mu)^2.
  The bound is the residual of MINRES for the shift -mu, whose polynomial is at least 1 in modulus beyond mu.
*/
double TridiagonalWeightBeyond(const Tridiagonal *T, double mu)
{
  const double enough = 1 / (DBL_EPSILON * DBL_EPSILON * DBL_EPSILON);
  double       p = 1, previous = 0, sum = 1;

  for (PetscInt k = 0; k < T->n && sum < enough; k++) {
    const double next = (mu - T->rows[k].alpha) * p - (k ? T->rows[k - 1].beta * previous : 0);

    if (T->rows[k].beta == 0) return 0;
    previous = p;
    p        = next / T->rows[k].beta;
    sum += p * p;
  }
  return 1 / sqrt(sum);
}
