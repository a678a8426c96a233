#include <krylov/dense.h>
#include <sys/lapack.h>

PetscErrorCode DenseEigenvalues(PetscInt n, PetscScalar A[], Point values[], PetscInt *info)
{
  PetscBLASInt size, lwork, one = 1, status;
  PetscScalar *w, *work, unused;
  PetscReal   *rwork;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(n, &size));
  lwork = 8 * size;
  PetscCall(PetscMalloc3(n, &w, lwork, &work, 2 * n, &rwork));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  PetscCallBLAS("LAPACKgeev", LAPACKgeev_("N", "N", &size, A, &size, w, &unused, &one, &unused, &one, work, &lwork, rwork, &status));
  for (PetscInt i = 0; i < n; i++) values[i] = w[i];
#else
  PetscCallBLAS("LAPACKgeev", LAPACKgeev_("N", "N", &size, A, &size, w, rwork, &unused, &one, &unused, &one, work, &lwork, &status));
  for (PetscInt i = 0; i < n; i++) values[i] = w[i] + I * (double)rwork[i];
#endif
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree3(w, work, rwork));
  *info = status;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseSolve(PetscInt n, PetscScalar A[], PetscScalar b[], PetscInt *info)
{
  PetscBLASInt size, one = 1, status, *pivots;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(n, &size));
  PetscCall(PetscMalloc1(n, &pivots));
  PetscCallBLAS("LAPACKgesv", LAPACKgesv_(&size, &one, A, &size, pivots, b, &size, &status));
  PetscCall(PetscFree(pivots));
  *info = status;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseHermitianEigenpairs(PetscInt n, PetscScalar A[], PetscScalar B[], PetscReal values[], PetscInt *info)
{
  PetscBLASInt size, lwork, one = 1, status;
  PetscScalar *work;
  PetscReal   *rwork;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(n, &size));
  lwork = 8 * size;
  PetscCall(PetscMalloc2(lwork, &work, 3 * n, &rwork));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  PetscCallBLAS("LAPACKsygv", LAPACKsygv_(&one, "V", "U", &size, A, &size, B, &size, values, work, &lwork, rwork, &status));
#else
  PetscCallBLAS("LAPACKsygv", LAPACKsygv_(&one, "V", "U", &size, A, &size, B, &size, values, work, &lwork, &status));
#endif
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree2(work, rwork));
  *info = status;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses about that many of the values (alpha + i imaginary) / beta, nearest first, and returns their number. None is infinite or undefined. */
static PetscInt ChooseNearest(PetscInt n, const PetscScalar alpha[], const PetscReal imaginary[], const PetscScalar beta[], Point target, PetscInt wanted,
                              PetscBLASInt chosen[])
{
  PetscInt count = 0;

  while (count < wanted) {
    PetscInt nearest = -1, width;
    double   least   = INFINITY;

    for (PetscInt i = 0; i < n; i++) {
      const double distance = cabs((alpha[i] + I * (double)imaginary[i]) / beta[i] - target);

      if (chosen[i] || !(distance < least)) continue;
      nearest = i;
      least   = distance;
    }
    if (nearest < 0) break;
    width = imaginary[nearest] == 0 ? 1 : 2;
    if (count + width >= n) break;
    if (imaginary[nearest] < 0) nearest--; /* the upper one of a pair comes first */
    for (PetscInt i = 0; i < width; i++) chosen[nearest + i] = 1;
    count += width;
  }
  return count;
}

/* The generalized Schur form, reordered to have the chosen values in front. */
PetscErrorCode DenseNearestSubspace(PetscBLASInt n, PetscScalar A[], PetscScalar B[], PetscBLASInt ld, Point target, PetscInt *k, PetscScalar Y[])
{
  PetscBLASInt lwork = 8 * n + 16, zero = 0, one = 1, *chosen, count, iwork, info;
  PetscScalar *alpha, *beta, *work, unused;
  PetscReal   *imaginary, *rwork;

  PetscFunctionBegin;
  PetscCall(PetscCalloc6(n, &chosen, n, &alpha, n, &beta, lwork, &work, n, &imaginary, 8 * n, &rwork));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  PetscCallBLAS("LAPACKgges",
                LAPACKgges_("N", "V", "N", NULL, &n, A, &ld, B, &ld, &count, alpha, beta, &unused, &one, Y, &ld, work, &lwork, rwork, NULL, &info));
#else
  PetscCallBLAS("LAPACKgges",
                LAPACKgges_("N", "V", "N", NULL, &n, A, &ld, B, &ld, &count, alpha, imaginary, beta, &unused, &one, Y, &ld, work, &lwork, NULL, &info));
#endif
  *k = info ? 0 : ChooseNearest(n, alpha, imaginary, beta, target, *k, chosen);
#if defined(PETSC_USE_COMPLEX)
  PetscCallBLAS("LAPACKtgsen", LAPACKtgsen_(&zero, &zero, &one, chosen, &n, A, &ld, B, &ld, alpha, beta, &unused, &one, Y, &ld, &count, rwork, rwork + 1,
                                            rwork + 2, work, &lwork, &iwork, &one, &info));
#else
  PetscCallBLAS("LAPACKtgsen", LAPACKtgsen_(&zero, &zero, &one, chosen, &n, A, &ld, B, &ld, alpha, imaginary, beta, &unused, &one, Y, &ld, &count, rwork,
                                            rwork + 1, rwork + 2, work, &lwork, &iwork, &one, &info));
#endif
  if (info) *k = 0;
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree6(chosen, alpha, beta, work, imaginary, rwork));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseMultiply(const char op[], PetscInt m, PetscInt n, PetscInt k, const PetscScalar A[], PetscInt lda, const PetscScalar B[], PetscInt ldb,
                             PetscScalar C[], PetscInt ldc)
{
  const PetscScalar  one = 1, zero = 0;
  const PetscBLASInt size[] = {(PetscBLASInt)m, (PetscBLASInt)n, (PetscBLASInt)k}, ld[] = {(PetscBLASInt)lda, (PetscBLASInt)ldb, (PetscBLASInt)ldc};

  PetscFunctionBegin;
  if (m && n) PetscCallBLAS("BLASgemm", BLASgemm_(op, "N", &size[0], &size[1], &size[2], &one, A, &ld[0], B, &ld[1], &zero, C, &ld[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
