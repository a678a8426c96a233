static const char help[] = "A frequency sweep from one factorization: a rod, clamped at one end and driven at the other.\n"
                           "Solves ((1 + i eta) K - omega^2 M) u = f, with real or complex scalars.\n"
                           "  -elements N   the number of linear elements\n\n";

#include <shiftksp.h>

#define FREQUENCIES 40
#define ETA         0.02

/* Adds the element matrix [diagonal off; off diagonal] of each element. The clamped node has the index -1, which PETSc skips. */
static PetscErrorCode Assemble(PetscInt n, PetscScalar diagonal, PetscScalar off, Mat *A)
{
  const PetscScalar element[] = {diagonal, off, off, diagonal};
  PetscInt          begin, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &begin, &end));
  for (PetscInt i = begin; i < end; i++) {
    const PetscInt nodes[] = {i - 1, i};

    PetscCall(MatSetValues(*A, 2, nodes, 2, nodes, element, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt   n = 1000;
  PetscReal  omega[FREQUENCIES], re[FREQUENCIES], im[FREQUENCIES];
  Mat        K, M;
  Vec        f, u;
  KSP        ksp;
  PC         pc;
  MultiShift ms;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-elements", &n, NULL));

  PetscCall(Assemble(n, (PetscReal)n, (PetscReal)-n, &K));
  PetscCall(Assemble(n, 1 / (3 * (PetscReal)n), 1 / (6 * (PetscReal)n), &M));
  PetscCall(MatCreateVecs(K, &u, &f));
  PetscCall(VecSetValue(f, n - 1, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(f));
  PetscCall(VecAssemblyEnd(f));

  /* Dividing by 1 + i eta gives the form K + sigma M. */
  for (PetscInt i = 0; i < FREQUENCIES; i++) {
    omega[i] = (PetscReal)(i + 1) / 4;
    re[i]    = -omega[i] * omega[i] / (1 + ETA * ETA);
    im[i]    = -ETA * re[i];
  }

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, K, K));
  PetscCall(KSPSetType(ksp, KSPCGM)); /* K and M are real and symmetric; otherwise take KSPGMRESM */
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHIFTINVERT));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetMassMatrix(ms, M));
  PetscCall(MultiShiftSetComplexShifts(ms, FREQUENCIES, re, im));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, f, u));

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# omega, amplitude at the driven end\n"));
  for (PetscInt i = 0; i < FREQUENCIES; i++) {
    Vec         ur, ui; /* borrowed; with complex scalars ur is the whole, and ui zero */
    PetscScalar tr, ti;
    PetscReal   tip;

    PetscCall(MultiShiftGetComplexSolution(ms, i, &ur, &ui));
    PetscCall(VecDot(ur, f, &tr));
    PetscCall(VecDot(ui, f, &ti));
    tip = PetscHypotReal(PetscAbsScalar(tr), PetscAbsScalar(ti)) / PetscHypotReal(1, ETA);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%5.2f %.8e\n", (double)omega[i], (double)tip));
  }

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&f));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&M));
  PetscCall(PetscFinalize());
  return 0;
}
