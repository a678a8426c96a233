/*
  The measure is the loop that a user would write: a new stock solver for each shift. For every registered PC type, and for nested
  pairs, eachm takes no more iterations at any shift, rbm solves too, and a stock solve afterwards finds the PC as a fresh one.
*/
#include <pc/models.h>
#include <inner/pcs.h>
#include <mat/pencil.h>

#define NSHIFTS 3
#define LIMIT   400
#define GOAL    TOL(1e-7, 1e-3)

typedef enum {
  ONE_RANK  = 1,
  TWO_RANKS = 2,
  SYMMETRIC = 4,  /* it needs a symmetric matrix */
  PART      = 8,  /* it also serves inside the containers */
  NEEDS_DM  = 16, /* which a container's part has only in some */
  GIVES_DM  = 32,
  LOCAL     = 64, /* its parts are sequential */
  REAL_ONLY = 128,
  WINDY     = 256, /* it is there to try the default method */
  CALLBACK  = 512  /* it cannot follow by itself */
} Need;

typedef struct {
  const char *type, *options; /* each @ in the options stands for the PC's own prefix */
  int         needs;
  Form        form;
  const char *prefix; /* of the PCs inside a container */
} Recipe;

static const Recipe recipes[] = {
    {PCNONE, "", 0, FORM_FIELDS, NULL},
    {PCJACOBI, "", PART, FORM_FIELDS, NULL},
    {PCPBJACOBI, "", 0, FORM_FIELDS, NULL},
    {PCVPBJACOBI, "", 0, FORM_FIELDS, NULL},
    {PCSOR, "", PART, FORM_FIELDS, NULL},
    {PCEISENSTAT, "", ONE_RANK, FORM_FIELDS, NULL},
    {PCKACZMARZ, "", ONE_RANK, FORM_FIELDS, NULL},
    /* Alone it does not converge, since its second sweep overwrites the first. */
    {PCCP, "-pc_type composite -pc_composite_pcs cp,jacobi", ONE_RANK, FORM_FIELDS, NULL},
    {PCILU, "-@pc_factor_levels 1", ONE_RANK | PART, FORM_FIELDS, NULL},
    {PCICC, "", ONE_RANK | SYMMETRIC, FORM_FIELDS, NULL},
    {PCLU, "", ONE_RANK | PART, FORM_FIELDS, NULL},
    {PCLU, "-@pc_factor_mat_solver_type mumps", PART, FORM_FIELDS, NULL},
    {PCLU, "-@pc_factor_mat_solver_type superlu_dist", 0, FORM_FIELDS, NULL},
    {PCCHOLESKY, "", ONE_RANK | SYMMETRIC, FORM_FIELDS, NULL},
    {PCQR, "-@pc_factor_mat_solver_type spqr", ONE_RANK, FORM_FIELDS, NULL},
    {PCSVD, "", 0, FORM_FIELDS, NULL},
    {PCTFS, "", TWO_RANKS, FORM_FIELDS, NULL},
    {PCSHELL, "", 0, FORM_FIELDS, NULL},
    {PCLMVM, "-pc_lmvm_mat_lmvm_scale_type none", 0, FORM_FIELDS, NULL},
    {PCMAT, "", CALLBACK, FORM_FIELDS, NULL},
    {PCGALERKIN, "-@galerkin_ksp_type preonly -@galerkin_pc_type sor", 0, FORM_FIELDS, NULL},
    {"mpi", "-mpi_ksp_type preonly", ONE_RANK, FORM_FIELDS, NULL},
    {PCHYPRE, "", PART | REAL_ONLY, FORM_FIELDS, NULL},
    {PCHYPRE, "-@pc_hypre_type euclid", ONE_RANK | REAL_ONLY, FORM_FIELDS, NULL},
    {PCPFMG, "", CALLBACK | REAL_ONLY, FORM_STRUCT, NULL},
    {PCSMG, "", CALLBACK | REAL_ONLY, FORM_STRUCT, NULL},
    {PCSYSPFMG, "", CALLBACK | REAL_ONLY, FORM_SSTRUCT, NULL},
    {PCML, "", REAL_ONLY, FORM_FIELDS, NULL},
    {PCGAMG, "-@pc_gamg_coarse_eq_limit 10", PART, FORM_FIELDS, "mg_levels_"},
    {PCHMG, "-@pc_hmg_reuse_interpolation", REAL_ONLY, FORM_FIELDS, NULL},
    {PCMG, "-@pc_mg_levels 2 -@pc_mg_galerkin", PART | NEEDS_DM, FORM_FIELDS, "mg_coarse_"},
    {PCEXOTIC, "", 0, FORM_CUBE, NULL},
    {PCBDDC, "", CALLBACK, FORM_ELEMENTS, NULL},
    {PCNN, "", CALLBACK, FORM_ELEMENTS, NULL},
    {PCPATCH, "-@pc_patch_construct_type star -@pc_patch_construct_dim 0 -@sub_ksp_type preonly -@sub_pc_type lu", CALLBACK, FORM_PLEX, NULL},
    {PCDEFLATION, "-@pc_deflation_correction", SYMMETRIC, FORM_FIELDS, NULL},
    {PCBJACOBI, "", PART | LOCAL, FORM_FIELDS, "sub_"},
    {PCBJACOBI, "-@sub_ksp_type gmres -@sub_ksp_max_it 2 -@sub_pc_type none", WINDY, FORM_FIELDS, NULL},
    {PCASM, "", PART | LOCAL, FORM_FIELDS, "sub_"},
    {PCGASM, "", LOCAL, FORM_FIELDS, "sub_"},
    {PCREDUNDANT, "", PART | LOCAL, FORM_FIELDS, "redundant_"},
    {PCKSP, "-@ksp_ksp_max_it 2", PART, FORM_FIELDS, "ksp_"},
    {PCCOMPOSITE, "-@pc_composite_pcs jacobi,sor -@pc_composite_type multiplicative", PART | GIVES_DM, FORM_FIELDS, "sub_1_"},
    {PCFIELDSPLIT, "", GIVES_DM, FORM_FIELDS, "fieldsplit_"},
    {PCFIELDSPLIT, "-@pc_fieldsplit_type schur -@fieldsplit_ksp_type preonly", 0, FORM_FIELDS, "fieldsplit_"},
    /* It serves only for a Schur complement. */
    {PCLSC, "-pc_type fieldsplit -pc_fieldsplit_type schur -fieldsplit_0_ksp_type preonly -fieldsplit_1_ksp_max_it 3 -fieldsplit_1_pc_type lsc", 0, FORM_FIELDS,
     NULL},
    {PCREDISTRIBUTE, "-@redistribute_ksp_type preonly", 0, FORM_FIELDS, "redistribute_"},
    {PCTELESCOPE, "-@pc_telescope_ignore_dm -@telescope_ksp_type preonly", 0, FORM_FIELDS, "telescope_"},
};

/* The first two are transforms, which test_transforms.c has. The rest need packages that Debian's PETSc lacks. */
static const char leftout[] = "shiftpoly shiftinvert hpddm spai parms amgx h2opus bjkokkos chowiluviennacl rowscalingviennacl saviennacl";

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

/* For PCGALERKIN with the identity as its interpolation. Like MatPtAP(), it counts on one pattern. */
static PetscErrorCode CopyMatrix(PETSC_UNUSED PC pc, Mat A, Mat old, Mat *created, PETSC_UNUSED void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(old ? MatCopy(A, old, SAME_NONZERO_PATTERN) : MatDuplicate(A, MAT_COPY_VALUES, created));
  if (old) PetscCall(MatAssemble(old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the application does to a new PC for S. */
static PetscErrorCode Configure(PC pc, Mat S)
{
  Mat D;
  Vec diagonal;

  PetscFunctionBeginUser;
  PetscCall(PCSetOperators(pc, S, S));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PCShellSetSetUp(pc, SetUpShell));
  PetscCall(PCShellSetApply(pc, ApplyShell));
  if (!PCIsType(pc, PCMAT) && !PCIsType(pc, PCGALERKIN)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(S, &diagonal, NULL));
  PetscCall(PCIsType(pc, PCMAT) ? MatGetDiagonal(S, diagonal) : VecSet(diagonal, 1));
  PetscCall(VecReciprocal(diagonal));
  PetscCall(MatCreateAIJFromDiagonal(diagonal, &D));
  PetscCall(PCIsType(pc, PCMAT) ? PCSetOperators(pc, S, D) : PCGalerkinSetInterpolation(pc, D));
  PetscCall(PCGalerkinSetComputeSubmatrix(pc, CopyMatrix, NULL));
  PetscCall(MatDestroy(&D));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpForShift(PC shifted, PetscReal re, PETSC_UNUSED PetscReal im, void *model)
{
  Mat S;

  PetscFunctionBeginUser;
  PetscCall(ModelAssemble((Model *)model, 1, re, &S));
  PetscCall(Configure(shifted, S));
  PetscCall(PCSetUp(shifted));
  PetscCall(MatDestroy(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(const Model *model, Mat S, KSP *ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetDM(pc, model->dm));
  PetscCall(Configure(pc, S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectResidual(const Model *model, Mat S, Vec x)
{
  PetscReal norms[2];
  Vec       r;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &r));
  PetscCall(MatMult(S, x, r));
  PetscCall(VecAXPY(r, -1, model->b));
  PetscCall(VecNorm(r, NORM_2, &norms[0]));
  PetscCall(VecNorm(model->b, NORM_2, &norms[1]));
  ExpectAtMost(norms[0], 1.01 * GOAL * norms[1]);
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveStock(const Model *model, KSP ksp, Mat S, PetscInt *its)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  /* Eisenstat's works from the left, and measures the residual of another system. */
  PetscCall(KSPSetType(ksp, PCIsType(pc, PCEISENSTAT) ? KSPGMRES : KSPFGMRES));
  PetscCall(KSPSetTolerances(ksp, PCIsType(pc, PCEISENSTAT) ? GOAL / 10 : GOAL, PETSC_DEFAULT, PETSC_DEFAULT, LIMIT));
  PetscCall(VecZeroEntries(model->x));
  PetscCall(KSPSolve(ksp, model->b, model->x));
  PetscCall(KSPGetIterationNumber(ksp, its));
  PetscCall(ExpectResidual(model, S, model->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last of the shifts is 0. Those before from get their matrices, and no solve. */
static PetscErrorCode RunLoop(const Model *model, const PetscScalar shifts[], int from, Mat S[], PetscInt its[])
{
  PetscFunctionBeginUser;
  for (int i = 0; i <= NSHIFTS; i++) {
    KSP ksp;
    PC  pc;

    PetscCall(ModelAssemble(model, 1, PetscRealPart(shifts[i]), &S[i]));
    if (i < from) continue;
    PetscCall(CreateSolver(model, S[i], &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    /* The same preconditioner, with the true residual. */
    if (PCIsType(pc, PCEISENSTAT) && i < NSHIFTS) PetscCall(PCSetType(pc, PCSOR));
    PetscCall(SolveStock(model, ksp, S[i], &its[i]));
    PetscCall(KSPDestroy(&ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const Recipe *recipe, const char options[])
{
  const PetscScalar shifts[] = {(PetscReal)(20 + 80 * TestRandom()), (PetscReal)(0.2 + TestRandom()), (PetscReal)(0.01 * TestRandom()), 0};
  const KSPType     types[]  = {KSPEACHM, KSPRBM};
  const int         before   = TestRandom() < 0.5;                                              /* the one of them that follows a stock solve */
  const int         first    = PetscGlobalSize > 1 && (recipe - recipes + PetscGlobalSize) % 2; /* two ranks take one of them, and three the other */
  Model             model;
  Mat               S[NSHIFTS + 1], A;
  PetscInt          loop[NSHIFTS + 1] = {0}, its;

  PetscFunctionBeginUser;
  TestContext("the loop with %s", options);
  PetscCall(ModelCreate(&model, recipe->form, recipe->needs & WINDY || (!(recipe->needs & SYMMETRIC) && TestRandom() < 0.5) ? 0.3 * TestRandom() : 0));
  /* With a wind the loop's method is the default. CG and BiCGStab count otherwise. */
  if (model.wind == 0 || !strcmp(recipe->type, PCNONE)) PetscCall(PetscOptionsSetValue(NULL, "-each_ksp_type", KSPFGMRES));
  PetscCall(RunLoop(&model, shifts, first ? NSHIFTS : 0, S, loop));
  for (int t = first; t < (PetscGlobalSize == 1 ? LENGTH(types) : first + 1); t++) {
    MultiShift ms;
    KSP        ksp;
    PC         pc;
    Vec        x;

    TestContext("%s %s%s", types[t], options, t == before ? ", after a stock solve" : "");
    PetscCall(CreateSolver(&model, model.A, &ksp));
    if (t == before) PetscCall(SolveStock(&model, ksp, model.A, &its));
    const MatStamp stamp = MatGetStamp(model.A);

    PetscCall(KSPSetType(ksp, types[t]));
    PetscCall(KSPSetTolerances(ksp, GOAL, PETSC_DEFAULT, PETSC_DEFAULT, LIMIT));
    PetscCall(KSPGetPC(ksp, &pc));
    if (recipe->needs & CALLBACK) PetscCall(PCSetShiftSetUp(pc, SetUpForShift, &model));
    PetscCall(KSPGetMultiShift(ksp, &ms));
    PetscCall(MultiShiftSetMassMatrix(ms, model.M));
    PetscCall(MultiShiftSetShifts(ms, NSHIFTS, shifts));
    PetscCall(KSPSolve(ksp, model.b, model.x));
    for (int i = 0; i < NSHIFTS; i++) {
      PetscCall(MultiShiftGetSolution(ms, i, &x));
      PetscCall(ExpectResidual(&model, S[i], x));
      PetscCall(MultiShiftGetIterationNumber(ms, i, &its));
      if (t == 0) Expect(its <= loop[i], "%d iterations at the shift %g, where the loop takes %d", (int)its, (double)PetscRealPart(shifts[i]), (int)loop[i]);
    }
    PetscCall(KSPGetOperators(ksp, &A, NULL));
    Expect(A == model.A && MatHasStamp(model.A, stamp), "the KSP has another operator");
    /* The callback has left its weights in the PetscDS. */
    if (recipe->form == FORM_PLEX) PetscCall(MatDestroy(&S[NSHIFTS]));
    if (recipe->form == FORM_PLEX) PetscCall(ModelAssemble(&model, 1, 0, &S[NSHIFTS]));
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

/* Whether the stock loop can run it on so many ranks. */
static PetscErrorCode IsAvailable(const Recipe *recipe, int ranks, PetscBool *available)
{
  const char *package = strstr(recipe->options, "solver_type ");
  PetscErrorCode (*create)(PC);

  PetscFunctionBeginUser;
  PetscCall(PetscFunctionListFind(PCList, recipe->type, &create));
  *available = (PetscBool)(create && !(PetscDefined(USE_COMPLEX) && recipe->needs & REAL_ONLY));
  if ((recipe->needs & ONE_RANK && ranks != 1) || (recipe->needs & TWO_RANKS && ranks != 2)) *available = PETSC_FALSE;
  /* Later it takes only KSPPREONLY, under a server. */
  if (PETSC_VERSION_GE(3, 19, 0) && !strcmp(recipe->type, "mpi")) *available = PETSC_FALSE;
  if (*available && package) PetscCall(MatSolverTypeGet(strchr(package, ' ') + 1, MATSEQAIJ, MAT_FACTOR_LU, available, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* part may be NULL. -only TEXT keeps to the cases with that in their options. */
static PetscErrorCode Try(const Recipe *outer, const Recipe *part)
{
  char         text[1024] = "", only[128] = "";
  PetscOptions options;
  PetscBool    available;

  PetscFunctionBeginUser;
  PetscCall(IsAvailable(outer, PetscGlobalSize, &available));
  if (available && part) PetscCall(IsAvailable(part, outer->needs & LOCAL ? 1 : PetscGlobalSize, &available));
  if (!available || (part && part->needs & NEEDS_DM && !(outer->needs & GIVES_DM))) PetscFunctionReturn(PETSC_SUCCESS);
  /* Some of these read the options of their parts in each set-up, and a composite then grows. */
  if (part && outer->needs & LOCAL && !strcmp(part->type, PCCOMPOSITE)) PetscFunctionReturn(PETSC_SUCCESS);
  Append(text, sizeof(text), outer, "");
  if (part) Append(text, sizeof(text), part, outer->prefix);
  PetscCall(PetscOptionsGetString(NULL, NULL, "-only", only, sizeof(only), NULL));
  if (!strstr(text, only)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, text));
  PetscCall(PetscOptionsPush(options));
  PetscCall(Compare(outer, text));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -seed draws other cases. */
static PetscErrorCode Begin(void)
{
  PetscInt seed = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  for (PetscInt k = 0; k < seed + PetscGlobalSize; k++) (void)TestRandom();
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PCInitializePackage());
  PetscCall(MatInitializePackage());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EveryType(void)
{
  const char **types;
  int          n;

  PetscFunctionBeginUser;
  PetscCall(Begin());
  PetscCall(PetscFunctionListGet(PCList, &types, &n));
  for (int t = 0; t < n && types[t]; t++) {
    PetscBool known = IsOneOf(types[t], leftout);

    for (const Recipe *recipe = recipes; recipe < recipes + LENGTH(recipes); recipe++) {
      if (strcmp(recipe->type, types[t]) != 0) continue;
      known = PETSC_TRUE;
      PetscCall(Try(recipe, NULL));
    }
    TestContext("%s", types[t]);
    Expect(known, "this PC type has no recipe");
  }
  PetscCall(PetscFree(types));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A seeded share of them, which -share 1 makes all. */
static PetscErrorCode NestedPairs(void)
{
  PetscReal share = (PetscReal)(0.3 / pow(PetscGlobalSize, 2.5));

  PetscFunctionBeginUser;
  PetscCall(Begin());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-share", &share, NULL));
  for (const Recipe *outer = recipes; outer < recipes + LENGTH(recipes); outer++)
    for (const Recipe *part = recipes; part < recipes + LENGTH(recipes); part++)
      if (outer->prefix && part->needs & PART && TestRandom() < share) PetscCall(Try(outer, part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(EveryType), TEST(NestedPairs))
