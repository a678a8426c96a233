/*
  Minimal residual extrapolation: R. C. Brower, T. Ivanenko, A. R. Levi and K. N. Orginos, Chronological inversion method for the
  Dirac matrix in hybrid Monte Carlo, Nucl. Phys. B 484 (1997) 353.
*/
#include "guess.h"

/* A solution that is new by less than this fraction would bring more rounding than it removes. */
#define LEAST_NEW PETSC_SQRT_MACHINE_EPSILON

void EarlierAdd(Earlier *earlier, Mat Y)
{
  earlier->n = PetscMin(earlier->n + 1, MAX_EARLIER);
  for (int j = earlier->n - 1; j > 0; j--) earlier->Y[j] = earlier->Y[j - 1];
  earlier->Y[0] = Y;
}

PetscErrorCode GetEvenColumn(Lattice lattice, Mat Y, PetscInt column, Vec even)
{
  Vec y;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecRead(Y, column, &y));
  PetscCall(LatticeFieldGetParity(lattice, y, LATTICE_EVEN, even));
  PetscCall(MatDenseRestoreColumnVecRead(Y, column, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S Y = Q R by modified Gram-Schmidt, with Q in work; then x = Y R^-1 Q^H b. */
PetscErrorCode EarlierGuess(const Earlier *earlier, Lattice lattice, PetscInt column, Mat S, Vec b, Vec work[], Vec x)
{
  PetscScalar R[MAX_EARLIER][MAX_EARLIER], c[MAX_EARLIER];
  Mat         Y[MAX_EARLIER];
  int         n = 0;

  PetscFunctionBeginUser;
  for (int j = 0; j < earlier->n; j++) {
    PetscReal whole, left;

    PetscCall(GetEvenColumn(lattice, earlier->Y[j], column, x));
    PetscCall(MatMult(S, x, work[n]));
    PetscCall(VecNorm(work[n], NORM_2, &whole));
    for (int i = 0; i < n; i++) {
      PetscCall(VecDot(work[n], work[i], &R[i][n]));
      PetscCall(VecAXPY(work[n], -R[i][n], work[i]));
    }
    PetscCall(VecNorm(work[n], NORM_2, &left));
    if (!(left > LEAST_NEW * whole)) continue;
    PetscCall(VecScale(work[n], 1 / left));
    PetscCall(VecDot(b, work[n], &c[n]));
    R[n][n] = left;
    Y[n++]  = earlier->Y[j];
  }
  PetscCall(VecZeroEntries(x));
  for (int j = n - 1; j >= 0; j--) {
    c[j] /= R[j][j];
    for (int i = 0; i < j; i++) c[i] -= R[i][j] * c[j];
    PetscCall(GetEvenColumn(lattice, Y[j], column, work[0]));
    PetscCall(VecAXPY(x, c[j], work[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
