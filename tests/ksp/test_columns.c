/* KSPMatSolve(): every column and every shift, in any batches. */
#include <support/problem.h>

#define COLUMNS 5

static const PetscScalar shifts[] = {0.5, 0, Z(1, 2)};

/* Columns of very different sizes, one of them zero. */
static PetscErrorCode CreateColumns(Problem *p, Mat *B, Mat *X)
{
  PetscInt local;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(p->b, &local));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, local, PETSC_DECIDE, p->n, COLUMNS, NULL, B));
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  for (PetscInt k = 0; k < COLUMNS; k++) {
    Vec column;

    PetscCall(MatDenseGetColumnVecWrite(*B, k, &column));
    PetscCall(VecFillRandom(column));
    PetscCall(VecScale(column, k == 1 ? 0 : (PetscReal)pow(100, k - 2)));
    PetscCall(MatDenseRestoreColumnVecWrite(*B, k, &column));
  }
  PetscCall(MatDuplicate(*B, MAT_DO_NOT_COPY_VALUES, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Expects that column k of X solves the system for sigma and column k of B. */
static PetscErrorCode ExpectColumn(Problem *p, Mat B, Mat X, PetscInt k, PetscScalar sigma, double *rnorm)
{
  PetscReal bnorm, xnorm;

  PetscFunctionBeginUser;
  PetscCall(MatGetColumnVector(B, p->b, k));
  PetscCall(MatGetColumnVector(X, p->x, k));
  PetscCall(VecNorm(p->b, NORM_2, &bnorm));
  PetscCall(VecNorm(p->x, NORM_2, &xnorm));
  *rnorm = xnorm;
  if (bnorm > 0) PetscCall(ProblemResidual(p, sigma, p->x, rnorm));
  ExpectAtMost(*rnorm, bnorm > 0 ? 1.05 * RTOL : 0);
  *rnorm *= bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectAllSolved(Problem *p, Mat B, Mat X)
{
  double rnorm;

  PetscFunctionBeginUser;
  Expect(Reason(p, -1) > 0, "%s", KSPConvergedReasons[Reason(p, -1)]);
  for (PetscInt k = 0; k < COLUMNS; k++) PetscCall(ExpectColumn(p, B, X, k, shifts[0], &rnorm));
  for (PetscInt i = 0; i < LENGTH(shifts); i++) {
    PetscInt  columns;
    PetscReal reported, bnorm;
    Mat       Xi;
    Vec       last;

    PetscCall(MultiShiftGetMatSolution(p->ms, i, &Xi));
    PetscCall(MatGetSize(Xi, NULL, &columns));
    ExpectEqual(columns, COLUMNS);
    for (PetscInt k = 0; k < PetscMin(columns, COLUMNS); k++) {
      PetscCall(ExpectColumn(p, B, Xi, k, shifts[i], &rnorm));
      PetscCall(MultiShiftGetColumnResult(p->ms, k, i, NULL, &reported, NULL));
      PetscCall(VecNorm(p->b, NORM_2, &bnorm));
      ExpectAtMost(fabs(reported - rnorm), 20 * PETSC_MACHINE_EPSILON * bnorm);
    }
    PetscCall(MultiShiftGetSolution(p->ms, i, &last));
    PetscCall(ProblemResidual(p, shifts[i], last, &rnorm));
    ExpectAtMost(rnorm, 1.05 * RTOL);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EveryTypeKeepsEveryColumn(void)
{
  Problem p;
  Mat     B, X;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 24));
  PetscCall(CreateColumns(&p, &B, &X));
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, p.A, method, "-columns"));
    PetscCall(MultiShiftSetShifts(p.ms, LENGTH(shifts), shifts));
    PetscCall(KSPMatSolve(p.ksp, B, X));
    PetscCall(ExpectAllSolved(&p, B, X));
  }
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As -ksp_monitor_true_residual does. */
static PetscErrorCode LookAtResidual(KSP ksp, PETSC_UNUSED PetscInt its, PETSC_UNUSED PetscReal rnorm, void *relative)
{
  PetscReal norm, bnorm;
  Vec       r, b;

  PetscFunctionBeginUser;
  PetscCall(KSPBuildResidual(ksp, NULL, NULL, &r));
  PetscCall(KSPGetRhs(ksp, &b));
  PetscCall(VecNorm(r, NORM_2, &norm));
  PetscCall(VecNorm(b, NORM_2, &bnorm));
  *(double *)relative = norm / bnorm;
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MonitorsSeeTheLastColumn(void)
{
  Problem p;
  Mat     B, X;
  double  relative = 1;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 24));
  PetscCall(CreateColumns(&p, &B, &X));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0.5,1"));
  PetscCall(KSPMonitorSet(p.ksp, LookAtResidual, &relative, NULL));
  PetscCall(KSPMatSolve(p.ksp, B, X));
  ExpectAtMost(relative, 1.05 * RTOL);
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountCall(PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x, void *calls)
{
  ++*(int *)calls;
  return PETSC_SUCCESS;
}

/* Each solve comes twice, since a batch that divides the columns must not run on into the next solve. */
static PetscErrorCode BatchesHooksAndTransforms(void)
{
  const char *const uses[] = {"-ksp_matsolve_batch_size 1", "-ksp_matsolve_batch_size 2", "-ksp_matsolve_batch_size 5",
                              "-pc_type shiftinvert",       "-ksp_initial_guess_nonzero", "-ksp_matsolve_batch_size 2 -hook"};
  Problem           p;
  Mat               B, X;
  int               calls = 0;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 24));
  PetscCall(ProblemAddMass(&p));
  PetscCall(CreateColumns(&p, &B, &X));
  for (PetscInt k = 0; k < LENGTH(uses); k++) {
    PetscCall(ProblemUse(&p, p.A, "bicgstabm", "%s", uses[k]));
    PetscCall(MultiShiftSetShifts(p.ms, LENGTH(shifts), shifts));
    if (k == LENGTH(uses) - 1) PetscCall(KSPSetPostSolve(p.ksp, CountCall, &calls));
    for (int again = 0; again < 2; again++) PetscCall(KSPMatSolve(p.ksp, B, X));
    PetscCall(ExpectAllSolved(&p, B, X));
  }
  ExpectEqual(calls, 2 * COLUMNS);
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A full matrix takes PETSc's product with a dense Mat. */
static PetscErrorCode ColumnsShareTheWorkAndKeepTheirOwnEnd(void)
{
  Problem        p;
  Mat            B, X;
  PetscLogDouble before, together;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_HERMITIAN, 40));
  for (PetscInt k = 0; k < p.n * p.n; k++) p.a[k] += 0.01;
  PetscCall(ProblemAssemble(&p));
  PetscCall(CreateColumns(&p, &B, &X));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts_rtol %g", RTOL));
  PetscCall(MultiShiftSetShifts(p.ms, LENGTH(shifts), shifts));
  before = petsc_allreduce_ct;
  PetscCall(KSPMatSolve(p.ksp, B, X));
  together = petsc_allreduce_ct - before;
  if (!PetscDefined(USE_DEBUG)) ExpectAtMost(together, 2 * Iterations(&p, -1) + 50);
  PetscCall(ExpectAllSolved(&p, B, X));

  PetscInt its[COLUMNS];
  for (PetscInt k = 0; k < COLUMNS; k++) PetscCall(MultiShiftGetColumnResult(p.ms, k, 1, &its[k], NULL, NULL));
  ExpectError(MultiShiftGetColumnResult(p.ms, COLUMNS, 0, NULL, NULL, NULL), "no column");
  for (PetscInt k = 0; k < COLUMNS; k++) {
    PetscCall(MatGetColumnVector(B, p.b, k));
    PetscCall(ProblemSolve(&p, 0, NULL));
    ExpectEqual(its[k], Iterations(&p, 1));
  }
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ABadColumnFailsAlone(void)
{
  Problem            p;
  Mat                B, X, Xi;
  Vec                column;
  KSPConvergedReason reason;
  double             rnorm;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 24));
  PetscCall(CreateColumns(&p, &B, &X));
  PetscCall(MatDenseGetColumnVec(B, 0, &column));
  PetscCall(VecScatterFrom(column, (PetscScalar[24]){NAN}));
  PetscCall(MatDenseRestoreColumnVec(B, 0, &column));
  for (int batch = 1; batch <= COLUMNS; batch += COLUMNS - 1) {
    PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_matsolve_batch_size %d", batch));
    PetscCall(MultiShiftSetShifts(p.ms, LENGTH(shifts), shifts));
    PetscCall(KSPMatSolve(p.ksp, B, X));
    ExpectEqual(Reason(&p, -1), KSP_DIVERGED_NANORINF);
    ExpectEqual(Reason(&p, 1), KSP_DIVERGED_NANORINF);
    PetscCall(MultiShiftGetMatSolution(p.ms, 1, &Xi));
    for (PetscInt k = 1; k < COLUMNS; k++) {
      PetscCall(MultiShiftGetColumnResult(p.ms, k, 1, NULL, NULL, &reason));
      Expect(reason > 0, "column %d: %s", (int)k, KSPConvergedReasons[reason]);
      PetscCall(ExpectColumn(&p, B, Xi, k, shifts[1], &rnorm));
    }
  }
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the residues 0, 1, 0 the sum is one solution, and a projection on a unit vector is one of its entries. */
static PetscErrorCode SumsAndProjectionsOfEveryColumn(void)
{
  const PetscScalar residues[] = {0, 1, 0};
  Problem           p;
  Mat               B, X;
  Vec               unit;
  double            rnorm;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 24));
  PetscCall(CreateColumns(&p, &B, &X));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_matsolve_batch_size 3"));
  PetscCall(MultiShiftSetShifts(p.ms, LENGTH(shifts), shifts));
  PetscCall(MultiShiftSetResidues(p.ms, 0, LENGTH(residues), residues));
  PetscCall(KSPMatSolve(p.ksp, B, X));
  for (PetscInt k = 0; k < COLUMNS; k++) PetscCall(ExpectColumn(&p, B, X, k, shifts[1], &rnorm));

  PetscCall(VecDuplicate(p.b, &unit));
  PetscCall(VecScatterFrom(unit, (PetscScalar[24]){1}));
  PetscCall(MultiShiftSetResidues(p.ms, 0, 0, NULL));
  PetscCall(MultiShiftSetProjectionVecs(p.ms, 1, &unit));
  PetscCall(KSPMatSolve(p.ksp, B, X));
  for (PetscInt k = 0; k < COLUMNS; k++) {
    PetscScalar *x;
    PetscReal    re, im, bnorm;

    PetscCall(MatGetColumnVector(B, p.b, k));
    PetscCall(VecNorm(p.b, NORM_2, &bnorm));
    PetscCall(ProblemDirect(&p, shifts[2], &x));
    PetscCall(MultiShiftGetColumnProjection(p.ms, k, 2, &re, &im));
    ExpectAtMost(hypot(re - PetscRealPart(x[0]), im - PetscImaginaryPart(x[0])), RTOL * bnorm);
    PetscCall(PetscFree(x));
  }
  PetscCall(VecDestroy(&unit));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(EveryTypeKeepsEveryColumn), TEST(MonitorsSeeTheLastColumn), TEST(BatchesHooksAndTransforms), TEST(ColumnsShareTheWorkAndKeepTheirOwnEnd),
          TEST(ABadColumnFailsAlone), TEST(SumsAndProjectionsOfEveryColumn))
