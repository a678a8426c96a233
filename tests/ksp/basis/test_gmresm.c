/* What is particular to gmresm. Verification is off, so that refinement cannot hide a wrong restart. */
#include <support/problem.h>

#define UNVERIFIED "-ksp_shifts_verify 0 "
#define LOOSE      TOL(1e-9, 1e-4)

static PetscErrorCode CreateGrcar(Problem *p)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemFill(p, KIND_ZERO, 120));
  for (PetscInt i = 0; i < p->n; i++)
    for (PetscInt j = PetscMax(i - 1, 0); j < PetscMin(i + 4, p->n); j++) ENTRY(p, i, j) = j < i ? -1 : 1;
  PetscCall(ProblemAssemble(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Central differences with little damping: the eigenvalues are conjugate pairs on both sides of the origin. */
static PetscErrorCode CreateAdvection(Problem *p)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemFill(p, KIND_HOPPING, 80));
  for (PetscInt i = 0; i < p->n; i++) ENTRY(p, i, i) = 0.01;
  for (PetscInt i = 1; i < p->n; i++) ENTRY(p, i, i - 1) = -1;
  PetscCall(ProblemAssemble(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a square with k h = 0.6. With real scalars the boundary reflects. */
static PetscErrorCode CreateHelmholtz(Problem *p)
{
  const PetscInt side = 11;
  const double   kh   = 0.6;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(p, KIND_ZERO, side * side));
  for (PetscInt i = 0; i < p->n; i++) {
    ENTRY(p, i, i) = 4 - kh * kh;
    for (PetscInt stride = 1; stride <= side; stride *= side) {
      const PetscInt position = i / stride % side;

      if (position > 0) ENTRY(p, i, i - stride) = ENTRY(p, i - stride, i) = -1;
      if (position == 0 || position == side - 1) ENTRY(p, i, i) -= Z(1, kh);
    }
  }
  PetscCall(ProblemAssemble(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A one-way ring with a point source, on which GMRES for the shift 0 makes no progress before it has gone round. */
static PetscErrorCode CreateRing(Problem *p)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemFill(p, KIND_ZERO, 60));
  for (PetscInt i = 0; i < p->n; i++) ENTRY(p, (i + 1) % p->n, i) = 1;
  PetscCall(ProblemAssemble(p));
  PetscCall(VecScatterFrom(p->b, (PetscScalar[60]){1}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Products(const Problem *p)
{
  PetscInt products = -1;

  PetscCallAbort(PETSC_COMM_WORLD, MultiShiftGetProductCounts(p->ms, &products, NULL));
  return products;
}

static PetscErrorCode NonnormalMatricesMatchDirectSolves(void)
{
  PetscErrorCode (*const create[])(Problem *) = {CreateGrcar, CreateAdvection, CreateHelmholtz};
  const PetscScalar shifts[]                  = {0.01, 0, 0.1, Z(0.02, -0.01), 3};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(create); k++) {
    Problem p;

    PetscCall(create[k](&p));
    for (int transpose = 0; transpose < 2; transpose++) {
      PetscCall(ProblemUse(&p, p.A, KSPGMRESM, UNVERIFIED "-ksp_rtol %g -matrix %d -transpose %d", LOOSE, (int)k, transpose));
      p.transpose = (PetscBool)transpose;
      PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
      PetscCall(ExpectSolved(&p, LOOSE, 1000));
      Expect(Iterations(&p, -1) > 30, "there was no restart");
      ExpectAtMost(Products(&p), 400);
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With plain restarts the seed takes the steps of PETSc's GMRES, whatever follows it and however it orthogonalizes. */
static PetscErrorCode SeedFollowsStockGMRES(void)
{
  const char *const variants[] = {"", "-ksp_gmres_modifiedgramschmidt", "-ksp_gmres_cgs_refinement_type refine_never",
                                  "-ksp_gmres_cgs_refinement_type refine_always"};
  Problem           p;
  PetscScalar      *stock;
  double            error;

  PetscFunctionBeginUser;
  PetscCall(CreateGrcar(&p));
  PetscCall(ProblemUse(&p, p.A, KSPGMRES, "-pc_type none -ksp_gmres_restart 7 -ksp_max_it 24"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(VecGather(p.x, &stock));
  for (PetscInt k = 0; k < LENGTH(variants); k++) {
    PetscCall(ProblemUse(&p, p.A, KSPGMRESM, UNVERIFIED "-ksp_shifts 0,1,2 -ksp_gmres_restart 7 -ksp_gmresm_keep 0 -ksp_max_it 24 %s", variants[k]));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(RelativeError(p.x, stock, &error));
    ExpectAtMost(error, TOL(1e-12, 1e-4));
    ExpectEqual(Products(&p), 24);
  }
  PetscCall(PetscFree(stock));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two small conjugate pairs hold plain restarts up. With real scalars, keeping three vectors must keep all four. */
static PetscErrorCode DeflationRemovesSmallPairs(void)
{
  const int keep[] = {0, PetscDefined(USE_COMPLEX) ? 4 : 3};
  PetscInt  products[2];
  Problem   p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_ZERO, 70));
  for (PetscInt i = 0; i < p.n; i++) ENTRY(&p, i, i) = i < 4 ? 0.004 : 1 + 9.0 * i / p.n;
  for (PetscInt i = 0; i < 4; i++) ENTRY(&p, i, i ^ 1) = (i % 2 ? 0.01 : -0.01) * (i < 2 ? 1 : 3);
  PetscCall(ProblemAssemble(&p));
  for (int k = 0; k < 2; k++) {
    PetscCall(ProblemUse(&p, p.A, KSPGMRESM, UNVERIFIED "-ksp_shifts 0,0.001,1 -ksp_rtol %g -ksp_max_it 400 -ksp_gmres_restart 16 -ksp_gmresm_keep %d",
                         10 * LOOSE, keep[k]));
    PetscCall(ProblemSolve(&p, 0, NULL));
    products[k] = Products(&p);
  }
  PetscCall(ExpectSolved(&p, 10 * LOOSE, 1000));
  ExpectAtMost(products[1], products[0] / 3.0);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StallingSeedEndsEarlyAndHarmsNoOther(void)
{
  const PetscScalar shifts[] = {2, 0, -2.5, 1.5};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(CreateRing(&p));
  PetscCall(ProblemUse(&p, p.A, KSPGMRESM, UNVERIFIED "-ksp_gmres_restart 9 -ksp_max_it 1000000"));
  PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
  ExpectEqual(Reason(&p, 1), KSP_DIVERGED_BREAKDOWN);
  for (PetscInt i = 0; i < LENGTH(shifts); i++)
    if (shifts[i] != 0) PetscCall(ExpectShiftSolved(&p, i, RTOL));
  ExpectAtMost(Products(&p), 600);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The null vector gets into the basis in one cycle, or through the kept vectors. Its multiple in x must stay moderate. */
static PetscErrorCode SingularSeedKeepsItsLeastResidual(void)
{
  const PetscScalar shifts[] = {0, 0.01, 1};
  Problem           p;
  PetscReal         norm;
  double            residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_ZERO, 36));
  for (PetscInt i = 1; i < p.n; i++) ENTRY(&p, i, i) = 1 + 3 * TestRandom();
  PetscCall(ProblemAssemble(&p));
  PetscCall(VecSet(p.b, 1));
  for (int restart = 6; restart <= 36; restart += 15) {
    PetscCall(ProblemUse(&p, p.A, KSPGMRESM, UNVERIFIED "-ksp_rtol %g -ksp_gmres_restart %d", LOOSE, restart));
    PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
    ExpectEqual(Reason(&p, 0), KSP_DIVERGED_BREAKDOWN);
    PetscCall(ExpectShiftSolved(&p, 1, LOOSE));
    PetscCall(ExpectShiftSolved(&p, 2, LOOSE));
    PetscCall(ProblemResidual(&p, 0, p.x, &residual));
    ExpectAtMost(residual, 1.01 / 6);
    PetscCall(VecNorm(p.x, NORM_2, &norm));
    ExpectAtMost(norm, 10 / PETSC_SQRT_MACHINE_EPSILON);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With one shift, the norm that a monitor gets must be that of the iterate's true residual. */
static PetscErrorCode ExpectTrueNorm(KSP ksp, PetscInt its, PetscReal rnorm, void *calls)
{
  Vec       r;
  PetscReal norm;

  PetscFunctionBeginUser;
  ExpectEqual(its, (*(PetscInt *)calls)++);
  PetscCall(KSPBuildResidual(ksp, NULL, NULL, &r));
  PetscCall(VecNorm(r, NORM_2, &norm));
  ExpectAtMost(fabs(norm - rnorm), 500 * PETSC_MACHINE_EPSILON);
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TransformsSurviveRestarts(void)
{
  const struct {
    const char *options;
    PetscInt    n;
    PetscBool   mass;
  } uses[] = {{"-pc_type none", 3, PETSC_FALSE},   {"-pc_type shiftpoly", 3, PETSC_FALSE}, {"-pc_type shiftinvert -pc_shiftinvert_shift 5", 3, PETSC_FALSE},
              {"-pc_type jacobi", 1, PETSC_FALSE}, {"-pc_type none", 3, PETSC_TRUE},       {"-pc_type shiftinvert -pc_shiftinvert_shift 5", 3, PETSC_TRUE},
              {"-pc_type jacobi", 1, PETSC_TRUE}};
  const PetscScalar shifts[] = {0.1, Z(1, 2), 5};
  Problem           p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 40));
  for (PetscInt k = 0; k < LENGTH(uses); k++) {
    PetscInt calls = 0;

    if (uses[k].mass && !p.M) PetscCall(ProblemAddMass(&p));
    PetscCall(ProblemUse(&p, p.A, KSPGMRESM, UNVERIFIED "-ksp_gmres_restart 4 -ksp_gmresm_keep 2 %s -use %d", uses[k].options, (int)k));
    for (int transpose = 1; transpose >= 0; transpose--) {
      p.transpose = (PetscBool)transpose;
      PetscCall(ProblemSolve(&p, uses[k].n, shifts));
      PetscCall(ExpectSolved(&p, RTOL, 10));
      Expect(Iterations(&p, -1) > 4, "there was no restart");
    }
    PetscCall(KSPMonitorSet(p.ksp, ExpectTrueNorm, &calls, NULL));
    PetscCall(ProblemSolve(&p, 1, shifts));
    ExpectEqual(calls, Iterations(&p, -1) + 1);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nest stands for the Vec types whose basis is not one array. */
static PetscErrorCode OtherVecTypes(void)
{
  Problem p;
  Mat     nest;
  Vec     b, x;
  double  residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 40));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 1, NULL, &p.A, &nest));
  PetscCall(MatNestSetVecType(nest, VECNEST));
  PetscCall(VecCreateNest(PETSC_COMM_WORLD, 1, NULL, &p.b, &b));
  PetscCall(VecCreateNest(PETSC_COMM_WORLD, 1, NULL, &p.x, &x));
  PetscCall(ProblemUse(&p, nest, KSPGMRESM, UNVERIFIED "-ksp_shifts 1,0 -ksp_gmres_restart 5 -ksp_gmresm_keep 2"));
  PetscCall(KSPSolve(p.ksp, b, x));
  Expect(Reason(&p, -1) > 0 && Iterations(&p, 0) > 5, "not converged, or with no restart");
  PetscCall(ProblemResidual(&p, 1, p.x, &residual));
  ExpectAtMost(residual, RTOL + 20 * PETSC_MACHINE_EPSILON);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&nest));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each column is a job of its own, and all shifts of a column add to one target, at different steps of a cycle. */
static PetscErrorCode SumsOfSeveralColumns(void)
{
  const PetscScalar shifts[] = {0, Z(1, 2), 30}, residues[] = {2, Z(-1, 1), 10};
  Problem           p;
  Mat               B, X;
  Vec               column;
  PetscInt          rows;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 40));
  PetscCall(ProblemAddMass(&p));
  PetscCall(VecGetLocalSize(p.b, &rows));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, p.n, 3, NULL, &B));
  PetscCall(MatSetRandom(B, NULL));
  PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
  PetscCall(ProblemUse(&p, p.A, KSPGMRESM, UNVERIFIED "-pc_type none -ksp_gmres_restart 5"));
  PetscCall(MultiShiftSetShifts(p.ms, LENGTH(shifts), shifts));
  PetscCall(MultiShiftSetResidues(p.ms, 0, LENGTH(shifts), residues));
  PetscCall(KSPMatSolve(p.ksp, B, X));
  Expect(Reason(&p, -1) > 0, "not converged");
  for (PetscInt j = 0; j < 3; j++) {
    PetscScalar sum[40] = {0}, *x;
    double      error;

    PetscCall(MatGetColumnVector(B, p.b, j));
    for (PetscInt i = 0; i < LENGTH(shifts); i++) {
      PetscCall(ProblemDirect(&p, shifts[i], &x));
      for (PetscInt k = 0; k < p.n; k++) sum[k] += residues[i] * x[k];
      PetscCall(PetscFree(x));
    }
    PetscCall(MatDenseGetColumnVecRead(X, j, &column));
    PetscCall(RelativeError(column, sum, &error));
    PetscCall(MatDenseRestoreColumnVecRead(X, j, &column));
    ExpectAtMost(error, 10 * RTOL);
  }
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beside the stalled shift 0 the other goes on apart, so that new shifts must find the branch that leads somewhere. */
static PetscErrorCode NewShiftsFindTheirCycles(void)
{
  const PetscScalar  shifts[] = {0, 1.5}, fresh[] = {1.5, 1.6, Z(2, 1), -4, 30};
  Problem            p;
  Vec                W;
  PetscScalar        value, *w, *x;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(CreateRing(&p));
  PetscCall(VecDuplicate(p.b, &W));
  PetscCall(VecFillRandom(W));
  PetscCall(VecNormalize(W, NULL));
  PetscCall(VecGather(W, &w));
  PetscCall(ProblemUse(&p, p.A, KSPGMRESM, UNVERIFIED "-ksp_rtol %g -ksp_gmres_restart 6", LOOSE));
  PetscCall(MultiShiftSetProjectionVecs(p.ms, 1, &W));
  PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
  Expect(Reason(&p, 0) < 0 && Reason(&p, 1) > 0, "the reasons are wrong");
  for (PetscInt i = 0; i < LENGTH(fresh); i++) {
    PetscCall(MultiShiftEvaluateProjection(p.ms, fresh[i], &value, NULL, &reason));
    Expect(reason > 0, "new shift %d has not converged", (int)i);
    PetscCall(ProblemDirect(&p, fresh[i], &x));
    for (PetscInt k = 0; k < p.n; k++) value -= PetscConj(w[k]) * x[k];
    ExpectAtMost(PetscAbsScalar(value), LOOSE / (PetscAbsScalar(fresh[i]) - 1) + 10 * PETSC_MACHINE_EPSILON);
    PetscCall(PetscFree(x));
  }
  PetscCall(MultiShiftEvaluateProjection(p.ms, 0.5, &value, NULL, &reason));
  Expect(reason < 0, "a shift inside the ring is called converged");
  PetscCall(PetscFree(w));
  PetscCall(VecDestroy(&W));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With real scalars the basis stays real through the restarts. The residual is recomputed from the two parts. */
static PetscErrorCode ComplexShiftsWithRealScalars(void)
{
  const PetscReal re[] = {0, 0.1, 1, 0.5}, im[] = {0.5, -0.3, 2, 0};
  Problem         p;
  Vec             r;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_COMPLEX)) TestSkip("the scalars are complex");
  PetscCall(CreateGrcar(&p));
  PetscCall(VecNormalize(p.b, NULL));
  PetscCall(VecDuplicate(p.b, &r));
  PetscCall(ProblemUse(&p, p.A, KSPGMRESM, UNVERIFIED "-ksp_rtol %g", LOOSE));
  PetscCall(MultiShiftSetComplexShifts(p.ms, LENGTH(re), re, im));
  PetscCall(ProblemSolve(&p, 0, NULL));
  Expect(Reason(&p, -1) > 0 && Iterations(&p, -1) > 30, "not converged, or with no restart");
  ExpectAtMost(Products(&p), 400);
  for (PetscInt i = 0; i < LENGTH(re); i++) {
    Vec       x[2];
    PetscReal norms[2];

    PetscCall(MultiShiftGetComplexSolution(p.ms, i, &x[0], &x[1]));
    for (int part = 0; part < 2; part++) {
      PetscCall(MatMult(p.A, x[part], r));
      PetscCall(VecAXPBYPCZ(r, re[i], part ? im[i] : -im[i], 1, x[part], x[1 - part]));
      if (!part) PetscCall(VecAXPY(r, -1, p.b));
      PetscCall(VecNorm(r, NORM_2, &norms[part]));
    }
    ExpectAtMost(hypot(norms[0], norms[1]), LOOSE + 100 * PETSC_MACHINE_EPSILON);
  }
  PetscCall(VecDestroy(&r));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OwnOrthogonalization(PETSC_UNUSED KSP ksp, PETSC_UNUSED PetscInt it)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode Settings(void)
{
  Problem                   p;
  PetscInt                  number;
  KSPGMRESCGSRefinementType type;
  PetscErrorCode (*function)(KSP, PetscInt);

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 40));
  PetscCall(
      ProblemUse(&p, p.A, KSPGMRESM, "-ksp_shifts 0,1 -ksp_gmres_restart 12 -ksp_gmres_modifiedgramschmidt -ksp_gmres_cgs_refinement_type refine_always"));
  PetscCall(KSPGMRESGetRestart(p.ksp, &number));
  ExpectEqual(number, 12);
  PetscCall(KSPGMRESMGetKeep(p.ksp, &number));
  ExpectEqual(number, 4);
  PetscCall(KSPGMRESGetCGSRefinementType(p.ksp, &type));
  ExpectEqual(type, KSP_GMRES_CGS_REFINE_ALWAYS);
  PetscCall(KSPGMRESGetOrthogonalization(p.ksp, &function));
  Expect(function == KSPGMRESModifiedGramSchmidtOrthogonalization, "the option has not chosen modified Gram-Schmidt");
  ExpectError(KSPGMRESSetOrthogonalization(p.ksp, OwnOrthogonalization), "classical or modified");
  ExpectError(KSPGMRESSetRestart(p.ksp, 0), "must be positive");
  ExpectError(KSPGMRESMSetKeep(p.ksp, -3), "must not be negative");
  PetscCall(KSPGMRESMSetKeep(p.ksp, 12));
  ExpectError(ProblemSolve(&p, 0, NULL), "must be less than -ksp_gmres_restart");

  /* A length beyond the size of the problem costs no memory. */
  PetscCall(KSPGMRESSetRestart(p.ksp, 1000000000));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 10));

  /* A breakdown that is not happy is a failure. */
  PetscCall(MultiShiftSetVerify(p.ms, PETSC_FALSE));
  PetscCall(KSPGMRESSetHapTol(p.ksp, 10));
  PetscCall(ProblemSolve(&p, 0, NULL));
  ExpectEqual(Reason(&p, -1), KSP_DIVERGED_BREAKDOWN);
  ExpectEqual(Iterations(&p, -1), 1);

  /* Nothing stays behind for another type. */
  PetscCall(KSPSetType(p.ksp, KSPBICGSTABM));
  PetscCall(KSPGMRESSetRestart(p.ksp, 0));
  PetscCall(KSPGMRESMSetKeep(p.ksp, 1));
  ExpectError(KSPGMRESMGetKeep(p.ksp, &number), "not gmresm");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shifts on either side of the spectrum, with any restart length and any number of kept vectors. */
static PetscErrorCode RandomRestarts(void)
{
  PetscFunctionBeginUser;
  for (int trial = 0; trial < 25; trial++) {
    const PetscInt n       = 1 + (PetscInt)(8 * TestRandom());
    const int      restart = 1 + (int)(10 * TestRandom()), keep = (int)(restart * TestRandom());
    PetscScalar    shifts[8];
    Problem        p;

    for (PetscInt i = 0; i < n; i++) {
      const double distance = pow(10, 3 * TestRandom() - 2), height = TestRandom() - 0.5;

      shifts[i] = Z(TestRandom() < 0.7 ? distance : -5 - distance, height);
    }
    PetscCall(ProblemCreate(&p, KIND_GENERAL, 1 + (PetscInt)(40 * TestRandom())));
    PetscCall(ProblemUse(&p, p.A, KSPGMRESM, UNVERIFIED "-ksp_rtol %g -ksp_gmres_restart %d -ksp_gmresm_keep %d -trial %d", LOOSE, restart, keep, trial));
    PetscCall(ProblemSolve(&p, n, shifts));
    PetscCall(ExpectSolved(&p, LOOSE, 10));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(NonnormalMatricesMatchDirectSolves), TEST(SeedFollowsStockGMRES), TEST(DeflationRemovesSmallPairs), TEST(StallingSeedEndsEarlyAndHarmsNoOther),
          TEST(SingularSeedKeepsItsLeastResidual), TEST(TransformsSurviveRestarts), TEST(OtherVecTypes), TEST(SumsOfSeveralColumns),
          TEST(NewShiftsFindTheirCycles), TEST(ComplexShiftsWithRealScalars), TEST(Settings), TEST(RandomRestarts))
