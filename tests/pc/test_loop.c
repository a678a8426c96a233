/*
  The measure is the loop that a user would write: a new stock solver for each shift. For every PC type, and for nested pairs, eachm
  takes no more iterations, rbm solves too, and a stock solve afterwards finds the PC as a fresh one. Seeded, on a DMDA with two fields.
*/
#include <support/problem.h>
#include <mat/pencil.h>
#include <petscdmda.h>

#define SIDE    13
#define NSHIFTS 3
#define LIMIT   400
#define LOOSE   TOL(1e-7, 1e-3)

typedef enum {
  ONE_RANK  = 1,
  SYMMETRIC = 2, /* it needs a symmetric matrix */
  CONTAINER = 4, /* it has a prefix for the PCs inside it */
  PART      = 8, /* it also serves inside the containers */
  REAL_ONLY = 16,
  NEEDS_DM  = 32, /* which a container's part has only in some */
  GIVES_DM  = 64,
  LOCAL     = 128 /* its parts are sequential */
} Need;

typedef struct {
  const char *type, *options, *prefix; /* each @ in the options stands for the PC's own prefix */
  int         kind;
} Recipe;

static const Recipe recipes[] = {
    {PCNONE, "", NULL, 0},
    {PCJACOBI, "", NULL, PART},
    {PCPBJACOBI, "", NULL, 0},
    {PCVPBJACOBI, "", NULL, 0},
    {PCSOR, "", NULL, PART},
    {PCKACZMARZ, "", NULL, ONE_RANK},
    {PCILU, "-@pc_factor_levels 1", NULL, ONE_RANK | PART},
    {PCICC, "", NULL, ONE_RANK | SYMMETRIC},
    {PCLU, "", NULL, ONE_RANK | PART},
    {PCLU, "-@pc_factor_mat_solver_type mumps", NULL, PART},
    {PCLU, "-@pc_factor_mat_solver_type superlu_dist", NULL, 0},
    {PCCHOLESKY, "", NULL, ONE_RANK | SYMMETRIC},
    {PCQR, "-@pc_factor_mat_solver_type spqr", NULL, ONE_RANK},
    {PCSHELL, "", NULL, 0},
    {PCHYPRE, "", NULL, PART | REAL_ONLY},
    {PCHYPRE, "-@pc_hypre_type euclid", NULL, ONE_RANK | REAL_ONLY},
    {PCML, "", NULL, REAL_ONLY},
    {PCGAMG, "-@pc_gamg_coarse_eq_limit 10", "mg_levels_", PART | CONTAINER},
    {PCHMG, "-@pc_hmg_reuse_interpolation", NULL, REAL_ONLY},
    {PCMG, "-@pc_mg_levels 2 -@pc_mg_galerkin", "mg_coarse_", PART | NEEDS_DM | CONTAINER},
    {PCDEFLATION, "-@pc_deflation_correction", NULL, SYMMETRIC},
    {PCBJACOBI, "", "sub_", PART | CONTAINER | LOCAL},
    {PCASM, "", "sub_", PART | CONTAINER | LOCAL},
    {PCGASM, "", "sub_", CONTAINER | LOCAL},
    {PCREDUNDANT, "", "redundant_", PART | CONTAINER | LOCAL},
    {PCKSP, "-@ksp_ksp_max_it 2", "ksp_", PART | CONTAINER},
    {PCCOMPOSITE, "-@pc_composite_pcs jacobi,sor -@pc_composite_type multiplicative", "sub_1_", PART | CONTAINER | GIVES_DM},
    {PCFIELDSPLIT, "", "fieldsplit_", CONTAINER | GIVES_DM},
    {PCFIELDSPLIT, "-@pc_fieldsplit_type schur -@fieldsplit_ksp_type preonly", "fieldsplit_", CONTAINER},
    {PCREDISTRIBUTE, "-@redistribute_ksp_type preonly", "redistribute_", CONTAINER},
    {PCTELESCOPE, "-@pc_telescope_ignore_dm -@telescope_ksp_type preonly", "telescope_", CONTAINER},
};

typedef struct {
  DM  dm;
  Mat A, M;
  Vec b, x;
} Model;

/* Diffusion of two fields with some convection and coupling; or a mass matrix, which may reach the corners that A leaves out. */
static PetscErrorCode CreateMatrix(DM dm, double diagonal, double neighbour, double wind, double corner, Mat *A)
{
  DMDALocalInfo grid;
  PetscInt      rows, *sizes;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatSetOption(*A, MAT_SORTED_FULL, PETSC_FALSE));
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  for (PetscInt k = 0; k < 2 * grid.xm * grid.ym; k++) {
    const PetscInt   c = k % 2, i = grid.xs + k / 2 % grid.xm, j = grid.ys + k / 2 / grid.xm;
    const MatStencil at[]     = {{0, j, i, c},     {0, j, i, 1 - c}, {0, j - 1, i, c},     {0, j + 1, i, c},
                                 {0, j, i - 1, c}, {0, j, i + 1, c}, {0, j - 1, i - 1, c}, {0, j + 1, i + 1, c}};
    const double     values[] = {diagonal, 0.01 * neighbour, neighbour, neighbour, neighbour - wind, neighbour + wind, corner, corner};

    for (int e = 0; e < LENGTH(at); e++) {
      const PetscScalar value = (PetscReal)values[e];

      if (value != 0 && at[e].i >= 0 && at[e].j >= 0 && at[e].i < SIDE && at[e].j < SIDE)
        PetscCall(MatSetValuesStencil(*A, 1, at, 1, &at[e], &value, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemble(*A));
  PetscCall(MatGetLocalSize(*A, &rows, NULL));
  PetscCall(PetscMalloc1(rows / 2, &sizes));
  for (PetscInt k = 0; k < rows / 2; k++) sizes[k] = 2;
  PetscCall(MatSetVariableBlockSizes(*A, rows / 2, sizes));
  PetscCall(PetscFree(sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ModelCreate(Model *model, PetscBool symmetric)
{
  const int mass = (int)(3 * TestRandom());

  PetscFunctionBeginUser;
  *model = (Model){0};
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, SIDE, SIDE, 1, PETSC_DECIDE, 2, 1, NULL, NULL, &model->dm));
  PetscCall(DMSetUp(model->dm));
  PetscCall(DMSetMatrixPreallocateOnly(model->dm, PETSC_TRUE));
  PetscCall(CreateMatrix(model->dm, 4.02, -1, symmetric || TestRandom() < 0.5 ? 0 : 0.3 * TestRandom(), 0, &model->A));
  if (mass) PetscCall(CreateMatrix(model->dm, 1, 0.1, 0, mass == 2 ? 0.05 : 0, &model->M));
  PetscCall(MatCreateVecs(model->A, &model->x, &model->b));
  PetscCall(VecSetNoise(model->b, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ModelDestroy(Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&model->b));
  PetscCall(VecDestroy(&model->x));
  PetscCall(MatDestroy(&model->A));
  PetscCall(MatDestroy(&model->M));
  PetscCall(DMDestroy(&model->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jacobi, with a diagonal that it takes when it is set up. */
static PetscErrorCode SetUpShell(PC pc)
{
  Mat P;
  Vec diagonal;

  PetscFunctionBeginUser;
  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(MatCreateVecs(P, &diagonal, NULL));
  PetscCall(MatGetDiagonal(P, diagonal));
  PetscCall(PetscObjectCompose((PetscObject)pc, "diagonal", (PetscObject)diagonal));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyShell(PC pc, Vec x, Vec y)
{
  Vec diagonal;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectQuery((PetscObject)pc, "diagonal", (PetscObject *)&diagonal));
  PetscCall(VecPointwiseDivide(y, x, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(const Model *model, Mat A, KSP *ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetType(*ksp, KSPFGMRES));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetTolerances(*ksp, LOOSE, PETSC_DEFAULT, PETSC_DEFAULT, LIMIT));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetDM(pc, model->dm));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscCall(PCShellSetSetUp(pc, SetUpShell));
  PetscCall(PCShellSetApply(pc, ApplyShell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectResidual(const Model *model, Mat S, Vec x)
{
  PetscReal norms[2];
  Vec       r;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &r));
  PetscCall(MatResidual(S, model->b, x, r));
  PetscCall(VecNorm(r, NORM_2, &norms[0]));
  PetscCall(VecNorm(model->b, NORM_2, &norms[1]));
  ExpectAtMost(norms[0], 1.01 * LOOSE * norms[1]);
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveStock(const Model *model, KSP ksp, Mat S, PetscInt *its)
{
  PetscFunctionBeginUser;
  PetscCall(KSPSetType(ksp, KSPFGMRES));
  PetscCall(VecZeroEntries(model->x));
  PetscCall(KSPSolve(ksp, model->b, model->x));
  PetscCall(KSPGetIterationNumber(ksp, its));
  PetscCall(ExpectResidual(model, S, model->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last of the shifts is 0. */
static PetscErrorCode RunLoop(const Model *model, const PetscScalar shifts[], Mat S[], PetscInt its[])
{
  PetscFunctionBeginUser;
  for (int i = 0; i <= NSHIFTS; i++) {
    KSP ksp;

    if (i == NSHIFTS) PetscCall(PetscObjectReference((PetscObject)(S[i] = model->A)));
    else {
      const PetscInt *sizes;
      PetscInt        n;

      PetscCall(MatDuplicate(model->A, MAT_COPY_VALUES, &S[i]));
      PetscCall(model->M ? MatAXPY(S[i], shifts[i], model->M, DIFFERENT_NONZERO_PATTERN) : MatShift(S[i], shifts[i]));
      PetscCall(MatGetVariableBlockSizes(model->A, &n, &sizes));
      PetscCall(MatSetVariableBlockSizes(S[i], n, (PetscInt *)sizes));
    }
    PetscCall(CreateSolver(model, S[i], &ksp));
    PetscCall(SolveStock(model, ksp, S[i], &its[i]));
    PetscCall(KSPDestroy(&ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const char options[], int kind)
{
  const PetscScalar shifts[] = {(PetscReal)(20 + 80 * TestRandom()), (PetscReal)(0.2 + TestRandom()), (PetscReal)(0.01 * TestRandom()), 0};
  const KSPType     types[]  = {KSPEACHM, KSPRBM};
  Model             model;
  Mat               S[NSHIFTS + 1], held[2];
  PetscInt          loop[NSHIFTS + 1], its;

  PetscFunctionBeginUser;
  TestContext("the loop with %s", options);
  PetscCall(ModelCreate(&model, (PetscBool)(kind & SYMMETRIC)));
  PetscCall(RunLoop(&model, shifts, S, loop));
  for (int t = 0; t < LENGTH(types); t++) {
    const PetscBool before = (PetscBool)(TestRandom() < 0.5);
    PetscInt        total  = 0;
    MultiShift      ms;
    KSP             ksp;
    Vec             x;

    TestContext("%s %s%s", types[t], options, before ? ", after a stock solve" : "");
    PetscCall(CreateSolver(&model, model.A, &ksp));
    if (before) PetscCall(SolveStock(&model, ksp, model.A, &its));
    const MatStamp stamp = MatGetStamp(model.A);

    PetscCall(KSPSetType(ksp, types[t]));
    PetscCall(KSPGetMultiShift(ksp, &ms));
    PetscCall(MultiShiftSetMassMatrix(ms, model.M));
    PetscCall(MultiShiftSetShifts(ms, NSHIFTS, shifts));
    PetscCall(KSPSolve(ksp, model.b, model.x));
    for (int i = 0; i < NSHIFTS; i++) {
      PetscCall(MultiShiftGetSolution(ms, i, &x));
      PetscCall(ExpectResidual(&model, S[i], x));
      PetscCall(MultiShiftGetIterationNumber(ms, i, &its));
      total += its - loop[i];
    }
    /* The guesses differ, and a multigrid has the hierarchy of A. So a shift may end one iteration later. */
    if (t == 0) ExpectAtMost(total, NSHIFTS);
    PetscCall(KSPGetOperators(ksp, &held[0], &held[1]));
    Expect(held[0] == model.A && held[1] == model.A && MatHasStamp(model.A, stamp), "the KSP has other operators");
    PetscCall(MultiShiftSetShifts(ms, 1, &shifts[NSHIFTS]));
    /* Which would keep whatever the PC was left with. */
    PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
    PetscCall(SolveStock(&model, ksp, model.A, &its));
    ExpectEqual(its, loop[NSHIFTS]);
    PetscCall(KSPDestroy(&ksp));
  }
  for (int i = 0; i <= NSHIFTS; i++) PetscCall(MatDestroy(&S[i]));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Append(char text[], size_t size, const Recipe *recipe, const char prefix[])
{
  snprintf(text + strlen(text), size - strlen(text), "-%spc_type %s ", prefix, recipe->type);
  for (const char *c = recipe->options; *c; c++)
    snprintf(text + strlen(text), size - strlen(text), "%.*s", *c == '@' ? (int)strlen(prefix) : 1, *c == '@' ? prefix : c);
  snprintf(text + strlen(text), size - strlen(text), " ");
}

static PetscErrorCode IsAvailable(const Recipe *recipe, PetscBool sequential, PetscBool *available)
{
  const char *package = strstr(recipe->options, "solver_type ");
  PetscErrorCode (*create)(PC);

  PetscFunctionBeginUser;
  PetscCall(PetscFunctionListFind(PCList, recipe->type, &create));
  *available = (PetscBool)(create && (sequential || !(recipe->kind & ONE_RANK)) && !(PetscDefined(USE_COMPLEX) && recipe->kind & REAL_ONLY));
  if (*available && package) PetscCall(MatSolverTypeGet(strchr(package, ' ') + 1, MATSEQAIJ, MAT_FACTOR_LU, available, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* part may be NULL. */
static PetscErrorCode Try(const Recipe *outer, const Recipe *part)
{
  char         text[1024] = "";
  PetscOptions options;
  PetscBool    available;

  PetscFunctionBeginUser;
  PetscCall(IsAvailable(outer, (PetscBool)(PetscGlobalSize == 1), &available));
  if (available && part) PetscCall(IsAvailable(part, (PetscBool)(PetscGlobalSize == 1 || outer->kind & LOCAL), &available));
  if (!available || (part && part->kind & NEEDS_DM && !(outer->kind & GIVES_DM))) PetscFunctionReturn(PETSC_SUCCESS);
  /* Some of these read the options of their parts in each set-up, and a composite then grows. */
  if (part && outer->kind & LOCAL && !strcmp(part->type, PCCOMPOSITE)) PetscFunctionReturn(PETSC_SUCCESS);
  Append(text, sizeof(text), outer, "");
  if (part) Append(text, sizeof(text), part, outer->prefix);
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, text));
  PetscCall(PetscOptionsInsertString(options, "-each_ksp_type fgmres"));
  PetscCall(PetscOptionsPush(options));
  PetscCall(Compare(text, outer->kind));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Several ranks are slow on few cores, and so is the whole table of pairs. -share 1 runs all, and -seed draws other cases. */
static PetscErrorCode Begin(double usual, PetscReal *share)
{
  PetscInt seed = 0;

  PetscFunctionBeginUser;
  *share = (PetscReal)usual;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-share", share, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  for (PetscInt k = 0; k < seed + PetscGlobalSize; k++) (void)TestRandom();
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PCInitializePackage());
  PetscCall(MatInitializePackage());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EveryType(void)
{
  PetscReal share;

  PetscFunctionBeginUser;
  PetscCall(Begin(PetscGlobalSize == 1 ? 1 : 1.0 / (PetscGlobalSize * PetscGlobalSize - 2), &share));
  for (int k = 0; k < LENGTH(recipes); k++)
    if (TestRandom() < share) PetscCall(Try(&recipes[k], NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NestedPairs(void)
{
  PetscReal share;

  PetscFunctionBeginUser;
  PetscCall(Begin(0.4 / pow(PetscGlobalSize, 2.5), &share));
  for (const Recipe *outer = recipes; outer < recipes + LENGTH(recipes); outer++)
    for (const Recipe *part = recipes; part < recipes + LENGTH(recipes); part++)
      if (outer->kind & CONTAINER && part->kind & PART && TestRandom() < share) PetscCall(Try(outer, part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(EveryType), TEST(NestedPairs))
