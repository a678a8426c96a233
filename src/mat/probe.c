/* What a few products with noise tell of a matrix. They work for shells too. */
#include <mat/mats.h>
#include <vec/vectors.h>

static PetscErrorCode CreateVecs(Mat A, Vec model, int n, Vec *v[])
{
  Vec own = NULL;

  PetscFunctionBegin;
  if (!model) PetscCall(MatCreateVecs(A, &own, NULL));
  PetscCall(VecDuplicateVecs(model ? model : own, n, v));
  PetscCall(VecDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Compares z^T A x with x^T A z, for real noise x and z. Each entry of z is divided by the size of its row of A.
  So all rows weigh alike in both sums, and a few huge ones cannot hide the rest.
*/
PetscErrorCode MatMeasureAsymmetry(Mat A, Vec model, double asymmetry[2])
{
  Vec        *v;
  PetscScalar sum[2];
  PetscReal   norm[2];

  PetscFunctionBegin;
  PetscCall(CreateVecs(A, model, 4, &v));
  const Vec x = v[0], Ax = v[1], z = v[2], Az = v[3];

  /* Two samples of a row are seldom both small by chance. */
  PetscCall(VecSetNoise(z, 2));
  PetscCall(MatMult(A, z, Az));
  PetscCall(VecSetNoise(x, 0));
  PetscCall(MatMult(A, x, Ax));
  PetscCall(VecCopy(Ax, z));
  PetscCall(VecAbs(z));
  PetscCall(VecAbs(Az));
  PetscCall(VecAXPY(Az, 1, z));
  PetscCall(VecReciprocal(Az));
  PetscCall(VecSetNoise(z, 1));
  PetscCall(VecPointwiseMult(z, z, Az));
  PetscCall(MatMult(A, z, Az));

  PetscCall(VecDot(Ax, z, &sum[0]));
  PetscCall(VecDot(Az, x, &sum[1]));
  /* A sum of terms with random signs is about as large as their 2-norm. */
  PetscCall(VecPointwiseMult(Ax, Ax, z));
  PetscCall(VecPointwiseMult(Az, Az, x));
  PetscCall(VecNorm(Ax, NORM_2, &norm[0]));
  PetscCall(VecNorm(Az, NORM_2, &norm[1]));
  asymmetry[0] = PetscAbsScalar(sum[0] - sum[1]) / (norm[0] + norm[1] + DBL_MIN);
  asymmetry[1] = PetscAbsScalar(sum[0] - PetscConj(sum[1])) / (norm[0] + norm[1] + DBL_MIN);
  PetscCall(VecDestroyVecs(4, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatJudgeSymmetry(Mat A, Vec model, PetscBool *symmetric, PetscBool *hermitian)
{
  double asymmetry[2];

  PetscFunctionBegin;
  PetscCall(MatMeasureAsymmetry(A, model, asymmetry));
  *symmetric = (PetscBool)(asymmetry[0] <= ASYMMETRY_HARMLESS);
  *hermitian = (PetscBool)(asymmetry[1] <= ASYMMETRY_HARMLESS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatEstimateSize(Mat A, Mat M, Vec model, double *size)
{
  Vec      *v;
  PetscReal a, m;

  PetscFunctionBegin;
  PetscCall(CreateVecs(A, model, 2, &v));
  PetscCall(VecSetNoise(v[0], 0));
  PetscCall(MatMult(A, v[0], v[1]));
  PetscCall(VecNorm(v[1], NORM_INFINITY, &a));
  if (M) PetscCall(MatMult(M, v[0], v[1]));
  PetscCall(VecNorm(v[M ? 1 : 0], NORM_INFINITY, &m));
  *size = a > 0 && m > 0 ? (double)a / m : 1;
  PetscCall(VecDestroyVecs(2, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
