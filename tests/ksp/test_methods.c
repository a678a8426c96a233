/* One set of tests over all methods, on systems where each must work. */
#include <support/problem.h>

static const PetscScalar shifts[] = {0.5, 0, Z(1, 2), 30, 0.5, Z(0.1, -0.2)};

static PetscBool Suits(const char *method, Kind kind)
{
  return (PetscBool)(IsOneOf(method, "cgm") ? kind == KIND_HERMITIAN : !IsOneOf(method, "bicgg5m") || kind != KIND_GENERAL);
}

static Kind HardestKind(const char *method)
{
  return Suits(method, KIND_GENERAL) ? KIND_GENERAL : KIND_HERMITIAN;
}

/* Without verification, so that refinement cannot hide a wrong recurrence. */
static PetscErrorCode RecurrencesAloneMatchDirectSolves(void)
{
  PetscFunctionBeginUser;
  for (Kind kind = KIND_HERMITIAN; kind <= KIND_GENERAL; kind++) {
    Problem p;

    PetscCall(ProblemCreate(&p, kind, 45));
    FOR_TYPES(method)
    {
      for (int pass = 0; pass < 3 && Suits(method, kind); pass++) {
        PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts_verify 0 -ksp_shifts_window %d -kind %d -pass %d", pass == 1 ? 1 : pass ? 7 : -1, kind, pass));
        if (kind == KIND_J_HERMITIAN) PetscCall(MultiShiftSetJ(p.ms, p.J));
        p.transpose = (PetscBool)(pass == 2);
        PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
        PetscCall(ExpectSolved(&p, RTOL, 10));
      }
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProductsDoNotGrowWithShifts(void)
{
  PetscScalar many[40];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < LENGTH(many); i++) many[i] = 0.3 * (LENGTH(many) - 1 - i);
  FOR_METHODS(method)
  {
    const PetscInt per = IsOneOf(method, "cgm crm bicgg5m mrm lejam") ? 1 : 2;
    Problem        p;
    PetscInt       one, iteration, other;

    PetscCall(ProblemCreate(&p, IsOneOf(method, "lejam") ? KIND_HERMITIAN : HardestKind(method), 45));
    if (IsOneOf(method, "bicgg5m")) PetscCall(MatSetOption(p.shell, MAT_HERMITIAN, PETSC_TRUE));
    PetscCall(ProblemUse(&p, p.shell, method, "-ksp_shifts_spectrum_interval 0.6,4.4"));
    PetscCall(ProblemSolve(&p, 1, many + LENGTH(many) - 1));
    one = p.products - 1;
    ExpectEqual(one, per * Iterations(&p, -1));
    PetscCall(ProblemSolve(&p, LENGTH(many), many));
    ExpectEqual(p.products, one + LENGTH(many));
    PetscCall(MultiShiftGetProductCounts(p.ms, &iteration, &other));
    ExpectEqual(iteration, one);
    ExpectEqual(other, LENGTH(many));
    Expect(Iterations(&p, 0) < Iterations(&p, -1), "the largest shift has not retired early");
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SymmetrySavesTheAdjoint(void)
{
  PetscFunctionBeginUser;
  for (Kind kind = KIND_HERMITIAN; kind <= KIND_SYMMETRIC; kind++) {
    Problem p;

    PetscCall(ProblemCreate(&p, kind, 45));
    if (kind != KIND_J_HERMITIAN) PetscCall(MatSetOption(p.shell, kind == KIND_HERMITIAN ? MAT_HERMITIAN : MAT_SYMMETRIC, PETSC_TRUE));
    FOR_METHODS(method)
    {
      if (!IsOneOf(method, "bicgm bicgg5m qmrm qmr2m bioresum")) continue;
      PetscCall(ProblemUse(&p, p.shell, method, "-ksp_shifts_verify 0 -kind %d", kind));
      if (kind == KIND_J_HERMITIAN) PetscCall(MultiShiftSetJ(p.ms, p.J));
      PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
      PetscCall(ExpectSolved(&p, RTOL, 10));
      ExpectEqual(p.products, Iterations(&p, -1));
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VectorsPerShiftAreThePapers(void)
{
  PetscFunctionBeginUser;
  FOR_METHODS(method)
  {
    const int     vectors = IsOneOf(method, "mrm lejam") ? 1 : IsOneOf(method, "qmrm qmr2m cgsm") ? 3 : IsOneOf(method, "tfqmrm") ? 4 : 2;
    PetscObjectId made[3], before;
    Problem       p;

    PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
    /* The first round is for what the Mat makes once. */
    for (int round = 0; round < 3; round++) {
      PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts_window 1 -ksp_shifts %s", round < 2 ? "0,1" : "0,1,2,3,4,5,6"));
      PetscCall(NextObjectId(&before));
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(NextObjectId(&made[round]));
      made[round] -= before;
    }
    ExpectEqual(made[2] - made[1], 5 * vectors);
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Against our own solve of that shift alone and, where PETSc has the method, against PETSc's on the shifted matrix. */
static PetscErrorCode IteratesAreThoseOfSingleSolves(void)
{
  const char *const pairs[][2] = {{"cgm", "cg"},     {"bicgm", "bicg"}, {"bioresum", "bicg"}, {"cgsm", "cgs"},
                                  {"bicgg5m", "cg"}, {"qmrm", "qmr2m"}, {"qmr2m", "qmrm"}};
  const PetscScalar sigma[]    = {0, 0.7, 2};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(pairs); k++) {
    Problem      p;
    PetscScalar *together;
    Vec          x;
    double       error;

    PetscCall(ProblemCreate(&p, HardestKind(pairs[k][0]), 45));
    PetscCall(ProblemUse(&p, p.A, pairs[k][0], "-ksp_max_it 3"));
    PetscCall(ProblemSolve(&p, LENGTH(sigma), sigma));
    PetscCall(MultiShiftGetSolution(p.ms, 1, &x));
    PetscCall(VecGather(x, &together));
    PetscCall(MatShift(p.A, sigma[1]));
    for (int other = 0; other < 2; other++) {
      PetscCall(ProblemUse(&p, p.A, pairs[k][other], "-ksp_max_it 3 -pc_type none"));
      PetscCall(ProblemSolve(&p, 0, NULL));
      ExpectEqual(Reason(&p, -1), KSP_DIVERGED_ITS);
      PetscCall(RelativeError(p.x, together, &error));
      ExpectAtMost(error, TOL(1e-13, 1e-5));
    }
    PetscCall(PetscFree(together));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a Hermitian matrix QMR minimizes the residual, as MINRES and CR do. The hopping matrix makes qmrm step over pivots. */
static PetscErrorCode MinimalResidualsAreMinimal(void)
{
  const char *const methods[] = {"qmrm", "qmr2m", "crm"};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 4; k++) {
    Problem      p;
    PetscScalar *minimal;
    double       error;

    PetscCall(ProblemFill(&p, k < 3 ? KIND_HERMITIAN : KIND_HOPPING, 40));
    for (PetscInt i = 0; i < p.n; i++) ENTRY(&p, i, i) += 1e-4;
    PetscCall(ProblemAssemble(&p));
    if (k == 3) PetscCall(VecScatterFrom(p.b, (PetscScalar[40]){1}));
    PetscCall(ProblemUse(&p, p.A, "gmres", "-ksp_max_it 7 -pc_type none"));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(VecGather(p.x, &minimal));
    PetscCall(ProblemUse(&p, p.A, methods[k % 3], "-ksp_max_it 7 -ksp_shifts 0,5"));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(RelativeError(p.x, minimal, &error));
    ExpectAtMost(error, TOL(1e-12, 1e-5));
    PetscCall(PetscFree(minimal));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Variants(void)
{
  const char *const variants[][2] = {{"cgm", "-ksp_cgm_single_reduction"},
                                     {"mrm", "-ksp_mrm_omega 1.2"},
                                     {"lejam", "-ksp_shifts_spectrum_disc 2.5,2"},
                                     {"lejam", "-ksp_shifts_spectrum_ellipse 2.5,2,0.7"},
                                     {"cgm", "-shiftksp_isa portable"},
                                     {"bicgstabm", "-ksp_shifts_window 1000"}};
  Problem           p;
  PetscInt          plain;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 45));
  for (PetscInt k = 0; k < LENGTH(variants); k++) {
    PetscCall(ProblemUse(&p, p.A, variants[k][0], "-ksp_shifts_verify 0"));
    PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
    plain = Iterations(&p, -1);
    PetscCall(ProblemUse(&p, p.A, variants[k][0], "-ksp_shifts_verify 0 %s", variants[k][1]));
    PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
    PetscCall(ExpectSolved(&p, RTOL, 10));
    if (IsOneOf(variants[k][0], "cgm bicgstabm")) ExpectEqual(Iterations(&p, -1), plain);
  }
  /* One step of MR goes omega times as far. */
  for (int k = 0; k < 2; k++) {
    static PetscReal norms[2];

    PetscCall(ProblemUse(&p, p.A, "mrm", "-pc_type none -ksp_max_it 1 -ksp_mrm_omega %g", k ? 1.2 : 1));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(VecNorm(p.x, NORM_2, &norms[k]));
    if (k) ExpectAtMost(fabs(norms[1] / norms[0] - 1.2), 1e-6);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sizes, shifts, tolerances and windows at random. */
static PetscErrorCode RandomProblems(void)
{
  PetscFunctionBeginUser;
  for (int trial = 0; trial < 5 * NTYPES; trial++) {
    const char    *method = Methods[trial % NTYPES];
    const PetscInt n      = 1 + (PetscInt)(6 * TestRandom());
    PetscScalar    sigma[6];
    PetscReal      rtol[6];
    Problem        p;

    for (PetscInt i = 0; i < n; i++) {
      const double size = pow(10, 4 * TestRandom() - 2), angle = 3 * TestRandom() - 1.5;

      sigma[i] = Z(size * cos(angle), size * sin(angle));
      rtol[i]  = (PetscReal)pow(RTOL, 0.2 + 0.8 * TestRandom());
    }
    PetscCall(ProblemCreate(&p, HardestKind(method), 1 + (PetscInt)(40 * pow(TestRandom(), 2))));
    PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts_window %d -trial %d", 1 + (int)(20 * TestRandom()), trial));
    PetscCall(MultiShiftSetTolerances(p.ms, n, rtol));
    PetscCall(ProblemSolve(&p, n, sigma));
    for (PetscInt i = 0; i < n; i++) PetscCall(ExpectShiftSolved(&p, i, rtol[i]));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(RecurrencesAloneMatchDirectSolves), TEST(ProductsDoNotGrowWithShifts), TEST(SymmetrySavesTheAdjoint), TEST(VectorsPerShiftAreThePapers),
          TEST(IteratesAreThoseOfSingleSolves), TEST(MinimalResidualsAreMinimal), TEST(Variants), TEST(RandomProblems))
