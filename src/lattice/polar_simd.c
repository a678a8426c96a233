/*
  The unitary polar factor by Newton's iteration X <- (g X + X^-H / g) / 2, with Higham's scaling g^2 = |X^-1| / |X|
  in the Frobenius norm. One matrix runs in each place of a register.
*/
#include <lattice/hisq.h>
#include <lattice/su3lanes.h>

/* Cofactors lose the digits of |det V| / |V|^3, which is 0.19 for a unitary V. Below this, an SVD takes over. */
#define LEAST_DETERMINANT 0.01

/* Added to |V|^6, it leaves to the SVD also a V that is mere rounding, whose eighth powers could underflow here. */
#define UNDERFLOW_GUARD 1e-100

/* LEAST_DETERMINANT bounds the condition number by 50, from which six steps reach rounding. */
#define NEWTON_STEPS 7 /* fixed, so that no link depends on the others in its register */

typedef struct {
  Batch e[3][3];
} Matrices;

INLINE Lanes Square(Batch a)
{
  return a.re * a.re + a.im * a.im;
}

INLINE Lanes SquaredNorm(const Matrices *X)
{
  Lanes sum = {0};

  UNROLL
  for (int n = 0; n < 9; n++) sum += Square(X->e[n / 3][n % 3]);
  return sum;
}

/* Returns the determinant. */
INLINE Batch Cofactors(const Matrices *X, Matrices *C)
{
  UNROLL
  for (int n = 0; n < 9; n++) {
    const int i = (n / 3 + 1) % 3, j = (n + 1) % 3, k = (i + 1) % 3, l = (j + 1) % 3;

    C->e[n / 3][n % 3] = TwoProducts(X->e[i][j], X->e[k][l], Negative(X->e[i][l]), X->e[k][j]);
  }
  const Batch two_terms = TwoProducts(X->e[0][0], C->e[0][0], X->e[0][1], C->e[0][1]);

  return TwoProducts(X->e[0][2], C->e[0][2], two_terms, (Batch){(Lanes){0} + 1, {0}});
}

/* X^-H = conj(C / det). Returns (|det X| / |X|^3)^2 from before the step. */
INLINE Lanes NewtonStep(Matrices *X)
{
  Matrices    C;
  const Batch det    = Cofactors(X, &C);
  const Lanes square = SquaredNorm(X);
  const Lanes g      = SquareRoot(SquareRoot(SquaredNorm(&C) / (Square(det) * square)));
  const Lanes scale  = 0.5 / (g * Square(det));
  const Batch of_X = {0.5 * g, {0}}, of_C = {scale * det.re, scale * det.im};

  UNROLL
  for (int n = 0; n < 9; n++) X->e[n / 3][n % 3] = TwoProducts(of_X, X->e[n / 3][n % 3], of_C, Conj(C.e[n / 3][n % 3]));
  return Square(det) / (square * square * square + UNDERFLOW_GUARD);
}

static void UnitarizeBatch(int count, SU3 V[])
{
  Matrices X;

  for (int k = 0; k < BATCH; k++) {
    const SU3 *v = V + PetscMin(k, count - 1);

    UNROLL
    for (int n = 0; n < 9; n++) {
      X.e[n / 3][n % 3].re[k] = creal(v->e[n / 3][n % 3]);
      X.e[n / 3][n % 3].im[k] = cimag(v->e[n / 3][n % 3]);
    }
  }
  const Lanes regularity = NewtonStep(&X);

  for (int step = 1; step < NEWTON_STEPS; step++) (void)NewtonStep(&X);
  for (int k = 0; k < count; k++) {
    /* NaN fails this test, and so stays NaN. */
    if (regularity[k] < LEAST_DETERMINANT * LEAST_DETERMINANT) {
      V[k] = SU3PolarFactor(V[k]);
      continue;
    }
    UNROLL
    for (int n = 0; n < 9; n++) V[k].e[n / 3][n % 3] = __builtin_complex(X.e[n / 3][n % 3].re[k], X.e[n / 3][n % 3].im[k]);
  }
}

void SHIFTKSP_SIMD(LinksUnitarize)(size_t count, SU3 V[])
{
  for (size_t first = 0; first < count; first += BATCH) UnitarizeBatch((int)PetscMin(BATCH, count - first), V + first);
}
