static const char help[] = "sign(gamma5 D_W) b, the heart of the overlap operator. Applied twice it gives b.\n"
                           "  -lattice X,Y,Z,T | -gauge_file F, -kappa K\n"
                           "  -check   compares with dense diagonalization\n\n";

#include <shiftkspmfn.h>
#include "../dense.h"
#include "../../lattice/quenched.h"

static PetscScalar Sign(PetscReal x, PETSC_UNUSED void *ctx)
{
  return PetscSign(x);
}

int main(int argc, char **argv)
{
  PetscReal kappa = 0.19;
  Gauge     gauge;
  Dirac     dirac;
  Mat       factors[2], H;
  Vec       b, once, twice;
  MFN       mfn;
  FN        fn;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-kappa", &kappa, NULL));
  PetscCall(CreateQuenchedGauge(&gauge));
  PetscCall(DiracCreateWilson(gauge, &dirac));
  PetscCall(DiracCreateMat(dirac, DIRAC_FULL, &factors[0]));
  PetscCall(MatShift(factors[0], 1 / kappa));
  PetscCall(DiracCreateGamma5(dirac, LATTICE_FULL, &factors[1]));
  PetscCall(MatCreateComposite(PETSC_COMM_WORLD, 2, factors, &H));
  PetscCall(MatCompositeSetType(H, MAT_COMPOSITE_MULTIPLICATIVE));
  PetscCall(MatCreateVecs(factors[0], &once, &b));
  PetscCall(VecDuplicate(b, &twice));
  PetscCall(VecSetRandom(b, NULL));

  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetOperator(mfn, H));
  PetscCall(MFNSetType(mfn, MFNMULTISHIFT));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetType(fn, FNSIGN));
  PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
  PetscCall(MFNSetFromOptions(mfn));
  PetscCall(MFNSolve(mfn, b, once)); /* this one also finds the spectral bounds */
  PetscCall(MFNSolve(mfn, once, twice));
  PetscCall(PrintDifference("applied twice", twice, b));
  PetscCall(CheckAgainstDense(H, Sign, NULL, b, once));

  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&twice));
  PetscCall(VecDestroy(&once));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&H));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&factors[i]));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(SlepcFinalize());
  return 0;
}
