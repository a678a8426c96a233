static const char help[] = "The spectral function S(q = pi, omega) = Im b^H (H - E0 - omega - 0.05i)^-1 b / pi of a Heisenberg ring.\n"
                           "  -spins L         the ring's length; there are 2^L states\n"
                           "  -frequencies N   their number\n"
                           "  -check           adds a column from dense diagonalization\n\n";

#include <shiftksp.h>
#include "chain.h"
#include "dense.h"

static PetscScalar Resolvent(PetscReal x, void *sigma)
{
  return 1 / (x + *(PetscScalar *)sigma);
}

int main(int argc, char **argv)
{
  PetscInt    spins = 14, n = 1000;
  PetscBool   check = PETSC_FALSE;
  PetscScalar energy, green, *sigma;
  Mat         H;
  Vec         b, x;
  KSP         ksp;
  MultiShift  ms;
  EPS         dense = NULL;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-spins", &spins, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-frequencies", &n, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-check", &check, NULL));
  PetscCall(CreateHamiltonian(spins, &H));
  PetscCall(MatCreateVecs(H, &x, &b));
  PetscCall(Excite(H, spins, &energy, b));
  PetscCall(PetscMalloc1(n, &sigma));
  for (PetscInt i = 0; i < n; i++) sigma[i] = Frequency(i, n, energy);

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, H, H));
  PetscCall(KSPSetType(ksp, KSPCGM));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, n, sigma));
  PetscCall(MultiShiftSetProjectionVecs(ms, 1, &b)); /* keep b^H x, and no x */
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));

  if (check) PetscCall(Diagonalize(H, &dense));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# omega\tS%s\n", check ? "\tdense" : ""));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(MultiShiftGetProjection(ms, i, &green));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%g\t%.10e", (double)PetscRealPart(-sigma[i] - energy), (double)PetscImaginaryPart(green) / PETSC_PI));
    if (check) {
      PetscCall(ApplyDense(dense, Resolvent, &sigma[i], b, x));
      PetscCall(VecDot(x, b, &green));
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\t%.10e", (double)PetscImaginaryPart(green) / PETSC_PI));
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  }

  PetscCall(PetscFree(sigma));
  PetscCall(EPSDestroy(&dense));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&H));
  PetscCall(SlepcFinalize());
  return 0;
}
