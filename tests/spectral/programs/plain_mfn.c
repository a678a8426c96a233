/* A SLEPc program that knows nothing of shiftksp: it prints the sum of f(A) 1 for A = diag(1, ..., 100). */
#include <slepcmfn.h>

int main(int argc, char **argv)
{
  Mat         A;
  Vec         b, x;
  MFN         mfn;
  PetscScalar sum;
  PetscInt    begin, end;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 100, 100, 1, NULL, 0, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &begin, &end));
  for (PetscInt i = begin; i < end; i++) PetscCall(MatSetValue(A, i, i, i + 1, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetOperator(mfn, A));
  PetscCall(MFNSetFromOptions(mfn));
  PetscCall(MFNSolve(mfn, b, x));
  PetscCall(VecSum(x, &sum));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "sum %.14e\n", (double)PetscRealPart(sum)));
  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  return 0;
}
