#include <sys/dense.h>
#include <petscblaslapack.h>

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
