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

/* A generalized Schur form, whose values are (alpha + i imaginary) / beta. imaginary is zero in complex builds. */
typedef struct {
  PetscBLASInt n, lwork, *chosen, info;
  PetscScalar *A, *B, *Y, *alpha, *beta, *work;
  PetscReal   *imaginary, *rwork;
} SchurPencil;

static PetscErrorCode SchurPencilCompute(SchurPencil *s)
{
  PetscBLASInt one = 1, sorted;
  PetscScalar  unused;

  PetscFunctionBegin;
#if defined(PETSC_USE_COMPLEX)
  PetscCallBLAS("LAPACKgges", LAPACKgges_("N", "V", "N", NULL, &s->n, s->A, &s->n, s->B, &s->n, &sorted, s->alpha, s->beta, &unused, &one, s->Y, &s->n, s->work,
                                          &s->lwork, s->rwork, NULL, &s->info));
#else
  PetscCallBLAS("LAPACKgges", LAPACKgges_("N", "V", "N", NULL, &s->n, s->A, &s->n, s->B, &s->n, &sorted, s->alpha, s->imaginary, s->beta, &unused, &one, s->Y,
                                          &s->n, s->work, &s->lwork, NULL, &s->info));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the chosen values to the front. */
static PetscErrorCode SchurPencilReorder(SchurPencil *s)
{
  PetscBLASInt zero = 0, one = 1, count, iwork;
  PetscScalar  unused;
  PetscReal    left, right, separation[2];

  PetscFunctionBegin;
#if defined(PETSC_USE_COMPLEX)
  PetscCallBLAS("LAPACKtgsen", LAPACKtgsen_(&zero, &zero, &one, s->chosen, &s->n, s->A, &s->n, s->B, &s->n, s->alpha, s->beta, &unused, &one, s->Y, &s->n,
                                            &count, &left, &right, separation, s->work, &s->lwork, &iwork, &one, &s->info));
#else
  PetscCallBLAS("LAPACKtgsen", LAPACKtgsen_(&zero, &zero, &one, s->chosen, &s->n, s->A, &s->n, s->B, &s->n, s->alpha, s->imaginary, s->beta, &unused, &one,
                                            s->Y, &s->n, &count, &left, &right, separation, s->work, &s->lwork, &iwork, &one, &s->info));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses about that many values, nearest first, and returns their number. Infinite and undefined values are never chosen. */
static PetscInt SchurPencilChoose(SchurPencil *s, Point target, PetscInt wanted)
{
  PetscInt count = 0;

  while (count < wanted) {
    PetscInt nearest = -1, width;
    double   least   = INFINITY;

    for (PetscInt i = 0; i < s->n; i++) {
      const double distance = cabs((s->alpha[i] + I * (double)s->imaginary[i]) / s->beta[i] - target);

      if (s->chosen[i] || !(distance < least)) continue;
      nearest = i;
      least   = distance;
    }
    if (nearest < 0) break;
    width = s->imaginary[nearest] == 0 ? 1 : 2;
    if (count + width >= s->n) break;
    if (s->imaginary[nearest] < 0) nearest--; /* the upper one of a pair comes first */
    for (PetscInt i = 0; i < width; i++) s->chosen[nearest + i] = 1;
    count += width;
  }
  return count;
}

PetscErrorCode DenseNearestSubspace(PetscInt n, PetscScalar A[], PetscScalar B[], Point target, PetscInt *k, PetscScalar Y[])
{
  SchurPencil s = {.A = A, .B = B, .Y = Y};

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(n, &s.n));
  s.lwork = 8 * s.n + 16;
  PetscCall(PetscCalloc6(n, &s.chosen, n, &s.alpha, n, &s.beta, s.lwork, &s.work, n, &s.imaginary, 8 * n, &s.rwork));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(SchurPencilCompute(&s));
  if (!s.info) *k = SchurPencilChoose(&s, target, *k);
  if (!s.info) PetscCall(SchurPencilReorder(&s));
  if (s.info) *k = 0;
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree6(s.chosen, s.alpha, s.beta, s.work, s.imaginary, s.rwork));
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

PetscErrorCode ReflectorMake(PetscInt n, PetscScalar x[], Reflector *Q)
{
  const PetscBLASInt size = (PetscBLASInt)n, one = 1;

  PetscFunctionBegin;
  *Q = (Reflector){.n = n, .u = x};
  PetscCallBLAS("LAPACKlarfg", ShiftKSPLAPACKlarfg_(&size, &x[n - 1], x, &one, &Q->tau));
  x[n - 1] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReflectorApply(const Reflector *Q, const char side[], PetscInt m, PetscScalar A[], PetscInt ld)
{
  const PetscBool    left = (PetscBool)(side[0] == 'L');
  const PetscBLASInt rows = (PetscBLASInt)(left ? Q->n : m), columns = (PetscBLASInt)(left ? m : Q->n), lda = (PetscBLASInt)ld, one = 1;
  const PetscScalar  tau = left ? PetscConj(Q->tau) : Q->tau;
  PetscScalar       *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(m, &work));
  PetscCallBLAS("LAPACKlarf", ShiftKSPLAPACKlarf_(side, &rows, &columns, Q->u, &one, &tau, A, &lda, work));
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
