static const char help[] = "(D^H D)^(-1/4) b on the even sites for staggered fermions, as in RHMC.\n"
                           "  -lattice X,Y,Z,T | -gauge_file F, -mass M\n"
                           "  -check   compares with dense diagonalization\n\n";

#include <shiftkspmfn.h>
#include "../dense.h"
#include "../../lattice/quenched.h"

static PetscScalar InverseFourthRoot(PetscReal x, PETSC_UNUSED void *ctx)
{
  return PetscPowReal(x, -0.25);
}

int main(int argc, char **argv)
{
  PetscReal mass = 0.01;
  PetscInt  its;
  Gauge     gauge;
  Dirac     dirac;
  Mat       A;
  Vec       b, x;
  MFN       mfn;
  FN        fn;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-mass", &mass, NULL));
  PetscCall(CreateQuenchedGauge(&gauge));
  PetscCall(DiracCreateStaggered(gauge, &dirac));
  PetscCall(DiracCreateMat(dirac, DIRAC_EVEN, &A));
  PetscCall(MatShift(A, mass * mass)); /* D^H D = m^2 - D_eo D_oe */
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSetRandom(b, NULL));

  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetOperator(mfn, A));
  PetscCall(MFNSetType(mfn, MFNMULTISHIFT));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetType(fn, FNPOWER));
  PetscCall(FNPowerSetExponent(fn, -0.25));
  /* The bounds are known: -D_eo D_oe lies between 0 and 16. */
  PetscCall(MFNMultiShiftSetInterval(mfn, mass * mass, mass * mass + 16));
  PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
  PetscCall(MFNSetFromOptions(mfn));
  PetscCall(MFNSolve(mfn, b, x));
  PetscCall(MFNGetIterationNumber(mfn, &its));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations\n", its));
  PetscCall(CheckAgainstDense(A, InverseFourthRoot, NULL, b, x));

  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(SlepcFinalize());
  return 0;
}
