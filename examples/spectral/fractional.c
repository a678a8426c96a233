static const char help[] = "Solves the fractional Poisson equation (-Laplace)^s u = 1 on the unit square, with u = 0 on its boundary.\n"
                           "With bilinear elements that is u = (M^-1 K)^-s 1. It is checked against the eigenfunctions.\n"
                           "  -s S          the order (0.4)\n"
                           "  -da_refine N  N halvings of the 5 by 5 grid, and so N + 1 levels of multigrid (4)\n\n";

#include <shiftkspmfn.h>
#include "square.h"

/* The part of an eigenfunction in u is its part in b times its eigenvalue^-s. */
static PetscErrorCode Check(const DMDALocalInfo *grid, PetscReal s, Vec b, Vec u)
{
  const int modes[][2] = {{1, 1}, {3, 1}, {5, 7}};
  Vec       mode;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &mode));
  for (int i = 0; i < 3; i++) {
    const int   k = modes[i][0], l = modes[i][1];
    PetscScalar before, after;

    PetscCall(SetMode(grid, k, l, mode));
    PetscCall(VecDot(b, mode, &before));
    PetscCall(VecDot(u, mode, &after));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "mode %d %d: factor %.12f, exactly %.12f\n", k, l, (double)PetscRealPart(after / before),
                          pow(Eigenvalue(grid, k) + Eigenvalue(grid, l), -s)));
  }
  PetscCall(VecDestroy(&mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscReal     s      = (PetscReal)0.4;
  PetscInt      refine = 4;
  DM            da;
  DMDALocalInfo grid;
  Mat           K, M;
  Vec           b, u;
  MFN           mfn;
  FN            fn;
  KSP           ksp;
  PC            pc;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-s", &s, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-da_refine", &refine, NULL));
  PetscCall(CreateSquare(refine, &da, &grid, &K, &M));
  PetscCall(MatCreateVecs(K, &u, &b));
  PetscCall(SetMode(&grid, 0, 0, b));

  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetType(mfn, MFNMULTISHIFT));
  PetscCall(MFNSetOperator(mfn, K));
  PetscCall(MFNMultiShiftSetMassMatrix(mfn, M));
  PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetType(fn, FNPOWER));
  PetscCall(FNPowerSetExponent(fn, -s));

  /* One reduced basis serves all poles, and multigrid on the DM builds it. */
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPSetType(ksp, KSPRBM));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetDM(pc, da));
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCMGSetLevels(pc, refine + 1, NULL));
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  PetscCall(MFNSetFromOptions(mfn));

  PetscCall(MFNSolve(mfn, b, u));
  PetscCall(Check(&grid, s, b, u));

  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&M));
  PetscCall(DMDestroy(&da));
  PetscCall(SlepcFinalize());
  return 0;
}
