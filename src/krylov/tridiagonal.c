#include <krylov/tridiagonal.h>
#include <float.h>
#include <math.h>

PetscErrorCode TridiagonalAppend(Tridiagonal *T, double alpha, double beta)
{
  PetscFunctionBegin;
  if (T->n == T->room) {
    T->room = 2 * T->room + 64;
    PetscCall(PetscRealloc(T->room * sizeof(*T->rows), &T->rows));
  }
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

/* Whether sign T - mu is positive definite. */
static PetscBool IsDefinite(const Tridiagonal *T, double sign, double mu)
{
  double fill = 0;

  for (PetscInt k = 0; k < T->n; k++) {
    const double pivot = sign * T->rows[k].alpha - mu - fill;

    if (!(pivot > 0)) return PETSC_FALSE;
    fill = T->rows[k].beta * (T->rows[k].beta / pivot);
  }
  return PETSC_TRUE;
}

void TridiagonalExtremes(const Tridiagonal *T, double ends[2])
{
  double radius = 0;

  for (PetscInt k = 0; k < T->n; k++) radius = fmax(radius, fabs(T->rows[k].alpha) + 2 * T->rows[k].beta);
  for (int end = 0; end < 2; end++) {
    const double sign  = end ? -1 : 1;
    double       below = -2 * radius, above = sign * T->rows[0].alpha;

    for (int i = 0; i < DBL_MANT_DIG + 4; i++) {
      const double middle = (below + above) / 2;

      if (IsDefinite(T, sign, middle)) below = middle;
      else above = middle;
    }
    ends[end] = sign * above;
  }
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
