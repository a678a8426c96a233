static const char help[] = "Heat conduction on the unit square, from u = 1 inside with u = 0 on the boundary, at many times from one solve.\n"
                           "With bilinear elements M u' + K u = 0, so u(t) = exp(-t M^-1 K) 1. It is checked against the eigenfunctions.\n"
                           "  -da_refine N  N halvings of the 5 by 5 grid (4)\n"
                           "For multigrid in place of a factorization: -multishift_ksp_type rbm -multishift_pc_type gamg\n\n";

#include <shiftkspmfn.h>
#include "square.h"

#define NTIMES 7

/*
  The exact solution is g(x) g(y), where g solves the same problem on a line: each sine in the constant decays at the rate of its
  eigenvalue. The even ones are absent.
*/
static PetscErrorCode SetExact(const DMDALocalInfo *grid, double t, Vec u)
{
  const PetscInt cells = grid->mx - 1;
  const double   angle = M_PI / (double)cells;
  PetscScalar  **array;
  double        *g;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(grid->mx, &g));
  for (int k = 1; k < cells; k += 2) {
    const double amplitude = 2 / ((double)cells * tan(k * angle / 2)) * exp(-t * Eigenvalue(grid, k));

    for (PetscInt i = 1; i < cells; i++) g[i] += amplitude * sin(k * angle * (double)i);
  }
  PetscCall(DMDAVecGetArray(grid->da, u, &array));
  for (PetscInt j = grid->ys; j < grid->ys + grid->ym; j++)
    for (PetscInt i = grid->xs; i < grid->xs + grid->xm; i++) array[j][i] = (PetscReal)(g[i] * g[j]);
  PetscCall(DMDAVecRestoreArray(grid->da, u, &array));
  PetscCall(PetscFree(g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt      refine = 4;
  PetscReal     t[NTIMES], tolerance;
  DM            da;
  DMDALocalInfo grid;
  Mat           K, M;
  Vec           start, exact, *u;
  MFN           mfn;
  FN            fn;
  KSP           ksp;
  PC            pc;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-da_refine", &refine, NULL));
  PetscCall(CreateSquare(refine, &da, &grid, &K, &M));
  PetscCall(MatCreateVecs(K, &start, &exact));
  PetscCall(VecDuplicateVecs(start, NTIMES, &u));
  PetscCall(SetMode(&grid, 0, 0, start));
  for (int i = 0; i < NTIMES; i++) t[i] = (PetscReal)pow(10, 0.5 * i - 4);

  PetscCall(MFNCreate(PETSC_COMM_WORLD, &mfn));
  PetscCall(MFNSetType(mfn, MFNMULTISHIFT));
  PetscCall(MFNSetOperator(mfn, K));
  PetscCall(MFNMultiShiftSetMassMatrix(mfn, M));
  PetscCall(MFNSetErrorIfNotConverged(mfn, PETSC_TRUE));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetType(fn, FNEXP));
  PetscCall(FNSetScale(fn, -1, 1));

  /* One factorization of K + tau M serves all times. */
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHIFTINVERT));
  PetscCall(MFNSetFromOptions(mfn));

  PetscCall(MFNMultiShiftSolveTimes(mfn, start, NTIMES, t, u));

  PetscCall(MFNGetTolerances(mfn, &tolerance, NULL));
  for (int i = 0; i < NTIMES; i++) {
    PetscReal peak, norm, error;

    PetscCall(VecNorm(u[i], NORM_INFINITY, &peak));
    PetscCall(SetExact(&grid, t[i], exact));
    PetscCall(VecNorm(exact, NORM_2, &norm));
    PetscCall(VecAXPY(exact, -1, u[i]));
    PetscCall(VecNorm(exact, NORM_2, &error));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "t = %.1e: greatest temperature %.6f, relative error %.1e\n", (double)t[i], (double)peak, (double)(error / norm)));
    PetscCheck(error <= tolerance * norm, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The error exceeds the tolerance");
  }

  PetscCall(MFNDestroy(&mfn));
  PetscCall(VecDestroyVecs(NTIMES, &u));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&start));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&M));
  PetscCall(DMDestroy(&da));
  PetscCall(SlepcFinalize());
  return 0;
}
