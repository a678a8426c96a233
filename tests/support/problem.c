#include <support/problem.h>
#include <krylov/dense.h>
#include <stdarg.h>

const char *const Methods[NTYPES] = {KSPCGM,    KSPCRM,  KSPBICGM,    KSPBICGG5M, KSPBICGSTABM, KSPMRM, KSPQMRM, KSPQMR2M,
                                     KSPTFQMRM, KSPCGSM, KSPBIORESUM, KSPLEJAM,   KSPGMRESM,    KSPRBM, KSPEACHM};

PetscBool IsOneOf(const char *method, const char *list)
{
  char word[32], words[256];

  snprintf(word, sizeof(word), " %s ", method);
  snprintf(words, sizeof(words), " %s ", list);
  return (PetscBool)(strstr(words, word) != NULL);
}

static PetscScalar Random(void)
{
  const double re = 2 * TestRandom() - 1, im = 2 * TestRandom() - 1;

  return Z(re, im);
}

PetscErrorCode ProblemFill(Problem *p, Kind kind, PetscInt n)
{
  PetscFunctionBeginUser;
  *p = (Problem){.n = n};
  PetscCall(PetscCalloc1(n * n, &p->a));
  for (PetscInt i = 0; i < n && kind != KIND_ZERO; i++) {
    ENTRY(p, i, i) = kind <= KIND_GENERAL ? 1 + 3 * TestRandom() : kind == KIND_HOPPING ? 0 : 2 - (kind == KIND_NEUMANN && (i == 0 || i == n - 1));
    if (kind > KIND_GENERAL && i) ENTRY(p, i, i - 1) = ENTRY(p, i - 1, i) = kind == KIND_HOPPING ? 1 : -1;
    for (PetscInt j = i - 1; j >= 0 && j >= i - 7 && kind <= KIND_GENERAL; j -= 3) {
      const PetscScalar z = 0.12 * Random();

      ENTRY(p, i, j) = z;
      ENTRY(p, j, i) = kind == KIND_GENERAL                      ? 0.12 * Random()
                       : kind == KIND_SYMMETRIC                  ? z
                       : kind == KIND_J_HERMITIAN && (i + j) % 2 ? -PetscConj(z)
                                                                 : PetscConj(z);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(const Problem *p, const PetscScalar a[], Mat *A)
{
  PetscMPIInt rank, size;
  PetscInt    begin, end, local = PETSC_DECIDE;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (p->hollow && size > 1) local = rank == 0 ? 0 : p->n * rank / (size - 1) - p->n * (rank - 1) / (size - 1);
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, local, local, p->n, p->n, 0, NULL, 0, NULL, A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatGetOwnershipRange(*A, &begin, &end));
  for (PetscInt i = begin; i < end; i++)
    for (PetscInt j = 0; j < p->n; j++)
      if (i == j || a[i + j * p->n] != 0) PetscCall(MatSetValue(*A, i, j, a[i + j * p->n], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(Mat S, PetscBool transpose, Vec x, Vec y)
{
  Problem     *p;
  PetscInt     begin, end;
  PetscScalar *array;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(S, &p));
  PetscCall((transpose ? MatMultTranspose : MatMult)(p->A, x, y));
  if (++p->products == p->drift) PetscCall(VecScale(y, 1.01));
  if (p->products < p->poison || !p->poison) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetOwnershipRange(y, &begin, &end));
  PetscCall(VecGetArray(y, &array));
  if (end == p->n) array[end - begin - 1] = NAN;
  PetscCall(VecRestoreArray(y, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mult(Mat S, Vec x, Vec y)
{
  return Count(S, PETSC_FALSE, x, y);
}

static PetscErrorCode MultTranspose(Mat S, Vec x, Vec y)
{
  return Count(S, PETSC_TRUE, x, y);
}

PetscErrorCode ProblemDropAdjoint(Problem *p)
{
  PetscInt local;

  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&p->shell));
  PetscCall(MatGetLocalSize(p->A, &local, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, local, local, p->n, p->n, p, &p->shell));
  PetscCall(MatShellSetOperation(p->shell, MATOP_MULT, ShiftKSPMatOp(Mult)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemAssemble(Problem *p)
{
  PetscScalar *j;

  PetscFunctionBeginUser;
  PetscCall(Assemble(p, p->a, &p->A));
  PetscCall(PetscCalloc1(p->n * p->n, &j));
  for (PetscInt i = 0; i < p->n; i++) j[i + i * p->n] = i % 2 ? -1 : 1;
  PetscCall(Assemble(p, j, &p->J));
  PetscCall(PetscFree(j));
  PetscCall(ProblemDropAdjoint(p));
  PetscCall(MatShellSetOperation(p->shell, MATOP_MULT_TRANSPOSE, ShiftKSPMatOp(MultTranspose)));
  PetscCall(MatCreateVecs(p->A, &p->x, &p->b));
  PetscCall(VecFillRandom(p->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCreate(Problem *p, Kind kind, PetscInt n)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemFill(p, kind, n));
  PetscCall(ProblemAssemble(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Real, symmetric and positive definite, and commuting with nothing. */
PetscErrorCode ProblemAddMass(Problem *p)
{
  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(p->n * p->n, &p->m));
  for (PetscInt i = 0; i < p->n; i++) {
    p->m[i + i * p->n] = 1 + 0.5 * TestRandom();
    if (i) p->m[i + (i - 1) * p->n] = p->m[i - 1 + i * p->n] = 0.15 * TestRandom();
  }
  PetscCall(Assemble(p, p->m, &p->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropKSP(Problem *p)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&p->ksp));
  if (p->options) PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&p->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemDestroy(Problem *p)
{
  PetscFunctionBeginUser;
  PetscCall(DropKSP(p));
  PetscCall(MatDestroy(&p->A));
  PetscCall(MatDestroy(&p->M));
  PetscCall(MatDestroy(&p->J));
  PetscCall(MatDestroy(&p->shell));
  PetscCall(VecDestroy(&p->b));
  PetscCall(VecDestroy(&p->x));
  PetscCall(PetscFree(p->a));
  PetscCall(PetscFree(p->m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemUse(Problem *p, Mat A, const char *type, const char *format, ...)
{
  char    options[2048];
  va_list args;

  PetscFunctionBeginUser;
  va_start(args, format);
  vsnprintf(options, sizeof(options), format, args); // NOLINT(clang-analyzer-valist.Uninitialized)
  va_end(args);
  TestContext("%s %s", type, options);
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(DropKSP(p));
  PetscCall(PetscOptionsCreate(&p->options));
  PetscCall(PetscOptionsPush(p->options));
  PetscCall(PetscOptionsSetValue(NULL, "-ksp_type", type));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &p->ksp));
  PetscCall(KSPSetOperators(p->ksp, A, A));
  PetscCall(KSPSetTolerances(p->ksp, RTOL, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetMultiShift(p->ksp, &p->ms));
  PetscCall(MultiShiftSetMassMatrix(p->ms, p->M));
  PetscCall(KSPSetFromOptions(p->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSolve(Problem *p, PetscInt n, const PetscScalar sigma[])
{
  PetscFunctionBeginUser;
  if (n) PetscCall(MultiShiftSetShifts(p->ms, n, sigma));
  p->products = 0;
  PetscCall((p->transpose ? KSPSolveTranspose : KSPSolve)(p->ksp, p->b, p->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecGather(Vec x, PetscScalar **all)
{
  const PetscScalar *array;
  PetscInt           begin, end, n;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(x, &n));
  PetscCall(VecGetOwnershipRange(x, &begin, &end));
  PetscCall(PetscCalloc1(n, all));
  PetscCall(VecGetArrayRead(x, &array));
  for (PetscInt i = begin; i < end; i++) (*all)[i] = array[i - begin];
  PetscCall(VecRestoreArrayRead(x, &array));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, *all, (int)n * WIDE_REALS, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Random values if all is NULL. */
PetscErrorCode VecScatterFrom(Vec x, const PetscScalar all[])
{
  PetscScalar *array;
  PetscInt     begin, end, n;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(x, &n));
  PetscCall(VecGetOwnershipRange(x, &begin, &end));
  PetscCall(VecGetArray(x, &array));
  for (PetscInt i = 0; i < n; i++) {
    const PetscScalar value = all ? all[i] : Random();

    if (i >= begin && i < end) array[i - begin] = value;
  }
  PetscCall(VecRestoreArray(x, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecFillRandom(Vec x)
{
  return VecScatterFrom(x, NULL);
}

static Wide Shifted(const Problem *p, PetscScalar sigma, PetscInt i, PetscInt j)
{
  const PetscInt k = p->transpose ? j + i * p->n : i + j * p->n;

  return (Wide)p->a[k] + (Wide)sigma * (p->m ? p->m[k] : i == j);
}

PetscErrorCode ProblemDirect(const Problem *p, PetscScalar sigma, PetscScalar **x)
{
  PetscScalar *S;
  PetscInt     info;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(p->n * p->n, &S));
  for (PetscInt k = 0; k < p->n * p->n; k++) S[k] = (PetscScalar)Shifted(p, sigma, k % p->n, k / p->n);
  PetscCall(VecGather(p->b, x));
  PetscCall(DenseSolve(p->n, S, *x, &info));
  ExpectEqual(info, 0);
  PetscCall(PetscFree(S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemResidual(const Problem *p, PetscScalar sigma, Vec x, double *residual)
{
  PetscScalar *all, *b;
  double       rnorm = 0, bnorm = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGather(x, &all));
  PetscCall(VecGather(p->b, &b));
  for (PetscInt i = 0; i < p->n; i++) {
    Wide r = b[i];

    for (PetscInt j = 0; j < p->n; j++) r -= Shifted(p, sigma, i, j) * all[j];
    rnorm = hypot(rnorm, WideAbs(r));
    bnorm = hypot(bnorm, PetscAbsScalar(b[i]));
  }
  *residual = rnorm / bnorm;
  PetscCall(PetscFree(all));
  PetscCall(PetscFree(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RelativeError(Vec x, const PetscScalar y[], double *error)
{
  PetscScalar *all;
  PetscInt     n;
  double       difference = 0, norm = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(x, &n));
  PetscCall(VecGather(x, &all));
  for (PetscInt i = 0; i < n; i++) {
    difference = hypot(difference, PetscAbsScalar(all[i] - y[i]));
    norm       = hypot(norm, PetscAbsScalar(y[i]));
  }
  *error = difference == 0 ? 0 : difference / norm;
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

KSPConvergedReason Reason(const Problem *p, PetscInt i)
{
  KSPConvergedReason reason;

  PetscCallAbort(PETSC_COMM_WORLD, i < 0 ? KSPGetConvergedReason(p->ksp, &reason) : MultiShiftGetConvergedReason(p->ms, i, &reason));
  return reason;
}

PetscInt Iterations(const Problem *p, PetscInt i)
{
  PetscInt its;

  PetscCallAbort(PETSC_COMM_WORLD, i < 0 ? KSPGetIterationNumber(p->ksp, &its) : MultiShiftGetIterationNumber(p->ms, i, &its));
  return its;
}

PetscErrorCode ExpectShiftSolved(const Problem *p, PetscInt i, double rtol)
{
  /* The solver's residual and ours are sums in another order, which may differ by this much. */
  const double       rounding = fmin(0.2 * rtol, 2000 * PETSC_MACHINE_EPSILON);
  const PetscScalar *sigma;
  PetscScalar       *b;
  Vec                x;
  PetscReal          reported;
  PetscBool          estimated;
  double             residual, bnorm = 0;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftGetShifts(p->ms, NULL, &sigma));
  PetscCall(MultiShiftGetSolution(p->ms, i, &x));
  PetscCall(MultiShiftGetResidualNorm(p->ms, i, &reported));
  PetscCall(MultiShiftGetResidualsEstimated(p->ms, &estimated));
  PetscCall(ProblemResidual(p, sigma[i], x, &residual));
  PetscCall(VecGather(p->b, &b));
  for (PetscInt k = 0; k < p->n; k++) bnorm = hypot(bnorm, PetscAbsScalar(b[k]));
  PetscCall(PetscFree(b));
  Expect(Reason(p, i) > 0, "shift %d: %s after %d iterations", (int)i, KSPConvergedReasons[Reason(p, i)], (int)Iterations(p, i));
  Expect(residual <= rtol + rounding, "shift %d: residual %g", (int)i, residual);
  Expect(estimated || fabs(reported / bnorm - residual) <= rounding, "shift %d: residual %g reported as %g", (int)i, residual, reported / bnorm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSolved(const Problem *p, double rtol, double condition)
{
  const PetscScalar *sigma;
  PetscInt           n;

  PetscFunctionBeginUser;
  Expect(Reason(p, -1) > 0, "%s", KSPConvergedReasons[Reason(p, -1)]);
  PetscCall(MultiShiftGetShifts(p->ms, &n, &sigma));
  for (PetscInt i = 0; i < n; i++) {
    PetscScalar *direct;
    Vec          x;
    double       error;

    PetscCall(ExpectShiftSolved(p, i, rtol));
    PetscCall(MultiShiftGetSolution(p->ms, i, &x));
    PetscCall(ProblemDirect(p, sigma[i], &direct));
    PetscCall(RelativeError(i ? x : p->x, direct, &error));
    Expect(error <= condition * rtol, "shift %d: error %g", (int)i, error);
    PetscCall(PetscFree(direct));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NextObjectId(PetscObjectId *id)
{
  PetscContainer probe;

  PetscFunctionBeginUser;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &probe));
  PetscCall(PetscObjectGetId((PetscObject)probe, id));
  PetscCall(PetscContainerDestroy(&probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}
