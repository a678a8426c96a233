/* For the examples' option -check: the same result from dense diagonalization, which only small matrices allow. */
#pragma once

#include <slepceps.h>

typedef PetscScalar Function(PetscReal x, void *ctx);

static inline PetscErrorCode Diagonalize(Mat A, EPS *eps)
{
  Mat      dense;
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCheck(n <= 4096, PETSC_COMM_WORLD, PETSC_ERR_SUP, "-check is for small sizes, not %" PetscInt_FMT, n);
  PetscCall(MatComputeOperator(A, MATAIJ, &dense));
  PetscCall(EPSCreate(PETSC_COMM_WORLD, eps));
  PetscCall(EPSSetOperators(*eps, dense, NULL));
  PetscCall(EPSSetProblemType(*eps, EPS_HEP));
  PetscCall(EPSSetType(*eps, EPSLAPACK));
  PetscCall(EPSSolve(*eps));
  PetscCall(MatDestroy(&dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = f(A) b */
static inline PetscErrorCode ApplyDense(EPS eps, Function *f, void *ctx, Vec b, Vec y)
{
  PetscInt    n;
  PetscScalar lambda, dot;
  Vec         v;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(b, &n));
  PetscCall(VecDuplicate(b, &v));
  PetscCall(VecZeroEntries(y));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(EPSGetEigenpair(eps, i, &lambda, NULL, v, NULL));
    PetscCall(VecDot(b, v, &dot));
    PetscCall(VecAXPY(y, f(PetscRealPart(lambda), ctx) * dot, v));
  }
  PetscCall(VecDestroy(&v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints |x - y| / |y| after the label, and overwrites x. */
static inline PetscErrorCode PrintDifference(const char label[], Vec x, Vec y)
{
  PetscReal difference, norm;

  PetscFunctionBeginUser;
  PetscCall(VecAXPY(x, -1, y));
  PetscCall(VecNorm(x, NORM_2, &difference));
  PetscCall(VecNorm(y, NORM_2, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: relative difference %.1e\n", label, (double)(difference / norm)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With -check, compares x with f(A) b. */
static inline PetscErrorCode CheckAgainstDense(Mat A, Function *f, void *ctx, Vec b, Vec x)
{
  PetscBool check = PETSC_FALSE;
  EPS       eps;
  Vec       y;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-check", &check, NULL));
  if (!check) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Diagonalize(A, &eps));
  PetscCall(VecDuplicate(b, &y));
  PetscCall(ApplyDense(eps, f, ctx, b, y));
  PetscCall(PrintDifference("dense diagonalization", y, x));
  PetscCall(VecDestroy(&y));
  PetscCall(EPSDestroy(&eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
