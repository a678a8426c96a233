/* The reduced basis method, against direct solves. */
#include "plate.h"
#include <support/outputs.h>

/* One rank takes all items of a list. Messages are slow where ranks share a core, so an even and an odd number of them take half each. */
#define IS_TAKEN(i) (PetscGlobalSize == 1 || ((i) + (size_t)PetscGlobalSize) % 2 == 0)
#define FOR_EACH(item, list) \
  for (size_t at_ = 0; at_ < PETSC_STATIC_ARRAY_LENGTH(list) && ((item) = (list)[at_]); at_++) \
    if (IS_TAKEN(at_))

/* PETSc's own LU, on any number of ranks. */
#define DIRECT "-pc_type redundant"

static PetscInt Steps(const Plate *plate)
{
  PetscInt its;

  PetscCallAbort(PETSC_COMM_WORLD, KSPGetIterationNumber(plate->ksp, &its));
  return its;
}

/* "-pc_type lu" where this PETSc has one for so many ranks. */
static const char *Factorization(const Plate *plate)
{
  PetscBool available;

  PetscCallAbort(PETSC_COMM_WORLD, MatGetFactorAvailable(plate->K, NULL, MAT_FACTOR_LU, &available));
  return available ? "-pc_type lu" : DIRECT;
}

static PetscErrorCode AnyPreconditioner(void)
{
  const char *const choices[] = {
    "",
    "-pc_type none",
    "-pc_type jacobi",
    "-pc_type gamg",
    "-pc_type mg -pc_mg_levels 3 -pc_mg_galerkin",
    "-pc_type asm",
    "-pc_type ksp -ksp_ksp_type cg -ksp_ksp_rtol 0.1 -ksp_pc_type jacobi",
    DIRECT,
#if defined(PETSC_HAVE_HYPRE) && !defined(PETSC_USE_COMPLEX)
    "-pc_type hypre"
#endif
  };
  const char *options;
  Plate       plate = {0};

  PetscFunctionBegin;
  PetscCall(PlateAssemble(&plate));
  PetscCall(PlateSpaceShifts(&plate, 100, 1, 1e5));
  FOR_EACH(options, choices)
  {
    PetscCall(PlateUse(&plate, options));
    PetscCall(ExpectPlateSolved(&plate));
    ExpectAtMost(Steps(&plate), strcmp(options, DIRECT) == 0 ? 100 : 45);
  }
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each kind of pencil and of shift, with an inexact PC and an exact one, and transposed. */
static PetscErrorCode Pencils(void)
{
  const struct {
    Plate plate;
    Point first, last;
  } cases[] = {
      {{.wind = 20}, 1, 1e4},
      {{.wind = 20, .transpose = PETSC_TRUE}, 1 + I, 1e3 + 1e3 * I},
      {{.air = PETSC_TRUE}, 10 * I, 1e5 * I},
      {{.identity = PETSC_TRUE}, 1e-3, 1e3},
      {{.neumann = PETSC_TRUE}, 1, 1e4},
      {{.transpose = PETSC_TRUE}, -5 + 0.1 * I, -150 + 3 * I},
  };

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    Plate plate = cases[i].plate;

    PetscCall(PlateAssemble(&plate));
    PetscCall(PlateSpaceShifts(&plate, 40, cases[i].first, cases[i].last));
    for (int exact = 0; exact < 2; exact++) {
      if (!IS_TAKEN(i + (size_t)exact)) continue;
      PetscCall(PlateUse(&plate, exact ? Factorization(&plate) : "-pc_type bjacobi"));
      TestContext("case %zu, exact %d", i, exact);
      PetscCall(ExpectPlateSolved(&plate));
      /* The last band holds 13 eigenvalues, and a Krylov space takes up to two steps to find one. */
      if (!exact) ExpectAtMost(Steps(&plate), creal(cases[i].first) >= 0 ? 32 : 32 + 2 * 13);
    }
    PetscCall(PlateDestroy(&plate));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NullSpace(void)
{
  const Point  shifts[] = {0, 1, 30, 5 * I};
  Plate        plate    = {.neumann = PETSC_TRUE};
  MatNullSpace constants;
  const char  *options;

  PetscFunctionBegin;
  PetscCall(PlateAssemble(&plate));
  const char *const choices[] = {"-pc_type gamg", "-pc_type gamg -ksp_reuse_preconditioner", "-pc_type jacobi", Factorization(&plate)};

  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(plate.K, constants));
  PetscCall(MatNullSpaceRemove(constants, plate.b));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscCall(PlateSetShifts(&plate, PetscGlobalSize == 1 ? 4 : 2, shifts));
  FOR_EACH(options, choices)
  {
    PetscCall(PlateUse(&plate, options));
    PetscCall(ExpectPlateSolved(&plate));
  }
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  By solves at real poles, 100 imaginary shifts or frequencies cost fewer V-cycles than 7 do by their own.
  With complex scalars 7 frequencies take no pairs of cycles, and are cheaper. The 100 then have a bound of their own (405 measured).
*/
static PetscErrorCode OffTheAxis(void)
{
  Plate plate = {0};

  PetscFunctionBegin;
  if (PetscGlobalSize > 1) TestSkip("the counts are the same on one rank");
  PetscCall(PlateAssemble(&plate));
  for (int sweep = 0; sweep < 2; sweep++) {
    const Point first = sweep ? -100 + 2 * I : 100 * I;
    PetscInt    counts[3];

    PetscCall(PlateUse(&plate, "-pc_type mg -pc_mg_levels 2 -pc_mg_galerkin"));
    for (int many = 0; many < 2; many++) {
      PetscCall(PlateSpaceShifts(&plate, many ? 100 : 7, first, 3 * first));
      PetscCall(CountEvent("MatSolve", &counts[many]));
      PetscCall(ExpectPlateSolved(&plate));
    }
    PetscCall(CountEvent("MatSolve", &counts[2]));
    if (sweep && PetscDefined(USE_COMPLEX)) ExpectAtMost(counts[2] - counts[1], 420);
    else
      Expect(counts[2] - counts[1] < counts[1] - counts[0], "%d V-cycles for 100 shifts, and %d for 7", (int)(counts[2] - counts[1]),
             (int)(counts[1] - counts[0]));
  }
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jacobi's preconditioner spares many large shifts the multigrid. It takes no more products than the loop where they are few. */
static PetscErrorCode JacobiBeforeMultigrid(void)
{
  Plate    plate = {0};
  PetscInt products[2];
  PetscInt before, after;

  PetscFunctionBegin;
  if (PetscGlobalSize > 1) TestSkip("the counts are the same on one rank");
  PetscCall(PlateAssemble(&plate));
  PetscCall(PlateUse(&plate, "-pc_type gamg"));
  PetscCall(PlateSpaceShifts(&plate, 100, 300, 1e5));
  PetscCall(CountEvent("MatPtAPNumeric", &before));
  PetscCall(ExpectPlateSolved(&plate));
  PetscCall(CountEvent("MatPtAPNumeric", &after));
  ExpectEqual(after, before);
  PetscCall(PlateSpaceShifts(&plate, 4, 1, 1e3));
  for (int loop = 0; loop < 2; loop++) {
    PetscCall(PlateUse(&plate, loop ? "-pc_type gamg -ksp_type eachm" : "-pc_type gamg"));
    PetscCall(ExpectPlateSolved(&plate));
    PetscCall(MultiShiftGetProductCounts(plate.ms, &products[loop], NULL));
  }
  ExpectAtMost(products[0], 1.5 * products[1]);
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A few frequencies give a multigrid the matrices that a loop would.  */
static PetscErrorCode FewFrequencies(void)
{
  Plate    plate = {0};
  PetscInt products[2];

  PetscFunctionBegin;
  if (PetscGlobalSize > 1) TestSkip("the counts are the same on one rank");
  PetscCall(PlateAssemble(&plate));
  PetscCall(PlateSpaceShifts(&plate, 2, -40 + I, -120 + 3 * I));
  for (int loop = 0; loop < 2; loop++) {
    PetscCall(PlateUse(&plate, loop ? "-pc_type mg -pc_mg_levels 2 -pc_mg_galerkin -ksp_type eachm" : "-pc_type mg -pc_mg_levels 2 -pc_mg_galerkin"));
    PetscCall(ExpectPlateSolved(&plate));
    PetscCall(MultiShiftGetProductCounts(plate.ms, &products[loop], NULL));
  }
  ExpectAtMost(products[0], 1.5 * products[1]);
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By the view's account. */
static PetscErrorCode ExpectFullBasis(const Plate *plate, PetscInt cap)
{
  char        path[PETSC_MAX_PATH_LEN], text[4096] = "", wanted[64];
  PetscViewer viewer;
  FILE       *file;

  PetscFunctionBegin;
  TestScratchFile("view", path);
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, path, &viewer));
  PetscCall(KSPView(plate->ksp, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, path, "r", &file));
  Expect(fread(text, 1, sizeof(text) - 1, file) > 0, "the view is empty");
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscSNPrintf(wanted, sizeof(wanted), "largest basis %" PetscInt_FMT ",", cap));
  Expect(strstr(text, wanted), "the view lacks '%s'", wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The band has some 40 resonances, and the basis room for far fewer. */
static PetscErrorCode SmallBasis(void)
{
  Plate    plate = {0};
  PetscInt basis;
  PetscInt before, after;

  PetscFunctionBegin;
  if (PetscGlobalSize > 1) TestSkip("the random families split their bands on several ranks");
  PetscCall(PlateAssemble(&plate));
  PetscCall(PlateUse(&plate, Factorization(&plate)));
  ExpectError(KSPRBMSetLimits(plate.ksp, 1, PETSC_DEFAULT), "at least 2");
  PetscCall(KSPRBMSetLimits(plate.ksp, 30, 1));
  PetscCall(PlateSpaceShifts(&plate, 200, -50 + I, -450 + 9 * I));
  PetscCall(CountEvent("MatLUFactorNum", &before));
  PetscCall(ExpectPlateSolved(&plate));
  PetscCall(CountEvent("MatLUFactorNum", &after));
  Expect(after - before > 1 && after - before < 25, "%d factorizations", (int)(after - before));
  PetscCall(ExpectFullBasis(&plate, 30));

  for (int cap = 2; cap <= 8; cap += 6) {
    PetscCall(PlateSpaceShifts(&plate, 25 * cap, 1, 1e4));
    PetscCall(PlateUse(&plate, cap == 2 ? "-pc_type bjacobi -ksp_rbm_max_basis 2 -ksp_min_it 4" : "-pc_type bjacobi -ksp_rbm_max_basis 8"));
    PetscCall(KSPRBMGetLimits(plate.ksp, &basis, NULL));
    ExpectEqual(basis, cap);
    PetscCall(ExpectPlateSolved(&plate));
    PetscCall(ExpectFullBasis(&plate, cap));
  }
  ExpectAtMost(Steps(&plate), 120);
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyInner(PC shell, Vec x, Vec y)
{
  PC inner;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &inner));
  PetscCall(PCApply(inner, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell that never changes: exact for a pole that it does not tell, or inexact. */
static PetscErrorCode FixedShell(void)
{
  Plate plate = {0};
  Mat   S;
  PC    inner;

  PetscFunctionBegin;
  PetscCall(PlateAssemble(&plate));
  PetscCall(PlateSpaceShifts(&plate, 100, 1, 1e3));
  PetscCall(MatDuplicate(plate.K, MAT_COPY_VALUES, &S));
  PetscCall(MatAXPY(S, 100, plate.M, SAME_NONZERO_PATTERN));
  for (int exact = 0; exact < 2; exact++) {
    PetscCall(PlateUse(&plate, "-pc_type shell"));
    PetscCall(PCCreate(PETSC_COMM_WORLD, &inner));
    PetscCall(PCSetType(inner, exact ? PCREDUNDANT : PCBJACOBI));
    PetscCall(PCSetOperators(inner, S, S));
    PetscCall(PCShellSetContext(plate.pc, inner));
    PetscCall(PCShellSetApply(plate.pc, ApplyInner));
    PetscCall(ExpectPlateSolved(&plate));
    PetscCall(PCDestroy(&inner));
  }
  PetscCall(MatDestroy(&S));
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultInner(Mat shell, Vec x, Vec y)
{
  Mat inner;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &inner));
  PetscCall(MatMult(inner, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nonsymmetric, with no transposed product, and with or without a matrix for the PC. */
static PetscErrorCode ShellOperator(void)
{
  Plate    plate = {.wind = 10};
  Mat      shell;
  PetscInt n, N;

  PetscFunctionBegin;
  PetscCall(PlateAssemble(&plate));
  PetscCall(PlateSpaceShifts(&plate, 30, 1, 1e3));
  PetscCall(VecGetLocalSize(plate.b, &n));
  PetscCall(VecGetSize(plate.b, &N));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, n, n, N, N, plate.K, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, ShiftKSPMatOp(MultInner)));
  const char *const choices[] = {"-pc_type none", "-pc_type gamg", Factorization(&plate)};

  for (size_t i = 0; i < 3; i++) {
    if (!IS_TAKEN(i)) continue;
    PetscCall(PlateUse(&plate, choices[i]));
    PetscCall(KSPSetOperators(plate.ksp, shell, i ? plate.K : shell));
    PetscCall(ExpectPlateSolved(&plate));
  }
  PetscCall(MatDestroy(&shell));
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix for the PC is left whole, although 0 is a shift. */
static PetscErrorCode FactorInPlace(void)
{
  Plate     plate = {0};
  Mat       P;
  PetscBool equal;

  PetscFunctionBegin;
  if (PetscGlobalSize > 1) TestSkip("ILU is sequential");
  PetscCall(PlateAssemble(&plate));
  PetscCall(PlateUse(&plate, "-pc_type ilu -pc_factor_in_place"));
  PetscCall(MatDuplicate(plate.K, MAT_COPY_VALUES, &P));
  PetscCall(KSPSetOperators(plate.ksp, plate.K, P));
  PetscCall(PlateSetShifts(&plate, 2, (Point[]){0, 1e3}));
  PetscCall(ExpectPlateSolved(&plate));
  PetscCall(MatEqual(plate.K, P, &equal));
  Expect(equal, "the matrix has been overwritten");
  /* In place, PETSc would not free the factor that its options have made. */
  PetscCall(PCFactorSetUseInPlace(plate.pc, PETSC_FALSE));
  PetscCall(MatDestroy(&P));
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SplitInHalves(const Plate *plate)
{
  PetscInt begin, end;
  IS       field;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(plate->b, &begin, &end));
  for (PetscInt parity = 0; parity < 2; parity++) {
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, (end - begin + 1 - parity) / 2, begin + parity, 2, &field));
    PetscCall(PCFieldSplitSetIS(plate->pc, NULL, field));
    PetscCall(ISDestroy(&field));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The application's PC gives the same before and after. */
static PetscErrorCode LeavesThePC(void)
{
  Plate       plate = {0};
  Vec         z[2];
  Mat         A[2], P[2];
  PetscReal   norm, difference;
  const char *options;

  PetscFunctionBegin;
  PetscCall(PlateAssemble(&plate));
  const char *const choices[] = {"-pc_type gamg", "-pc_type mg -pc_mg_levels 3", "-pc_type fieldsplit", Factorization(&plate)};

  PetscCall(PlateSpaceShifts(&plate, 12, 1, 1e5));
  for (int i = 0; i < 2; i++) PetscCall(VecDuplicate(plate.b, &z[i]));
  FOR_EACH(options, choices)
  {
    PetscCall(PlateUse(&plate, options));
    if (strstr(options, "fieldsplit")) PetscCall(SplitInHalves(&plate));
    if (strstr(options, "levels")) {
      PetscCall(KSPSetDM(plate.ksp, plate.dm));
      PetscCall(KSPSetComputeOperators(plate.ksp, PlateComputeOperators, &plate));
    }
    PetscCall(KSPSetUp(plate.ksp));
    for (int i = 0; i < 2; i++) {
      PetscCall(KSPGetOperators(plate.ksp, &A[i], &P[i]));
      PetscCall(PCApply(plate.pc, plate.b, z[i]));
      PetscCall(ExpectPlateSolved(&plate));
    }
    Expect(A[0] == A[1] && P[0] == P[1], "the operators have changed");
    PetscCall(VecNorm(z[0], NORM_2, &norm));
    PetscCall(VecAXPY(z[1], -1, z[0]));
    PetscCall(VecNorm(z[1], NORM_2, &difference));
    ExpectAtMost(difference, TOL(1e-12, 1e-4) * norm);
  }
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&z[i]));
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectFactorizations(Plate *plate, PetscBool some)
{
  PetscInt before, after;

  PetscFunctionBegin;
  PetscCall(CountEvent("MatLUFactorNum", &before));
  PetscCall(ExpectPlateSolved(plate));
  PetscCall(CountEvent("MatLUFactorNum", &after));
  Expect((after > before) == some, "%d factorizations", (int)(after - before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SecondSolve(void)
{
  PetscFunctionBegin;
  for (int exact = 0; exact < 2; exact++) {
    Plate plate = {0};

    if (!IS_TAKEN((size_t)exact)) continue;
    PetscCall(PlateAssemble(&plate));
    PetscCall(PlateUse(&plate, exact ? Factorization(&plate) : "-pc_type asm -sub_pc_type ilu"));
    PetscCall(PlateSpaceShifts(&plate, 5, 1, 300));
    PetscCall(ExpectFactorizations(&plate, PETSC_TRUE));
    if (exact && strcmp(Factorization(&plate), DIRECT) != 0) PetscCall(ExpectFactorizations(&plate, PETSC_FALSE));
    /* The blocks of bjacobi would not do here: PETSc factors them anew in spite of the reuse. */
    /* A PC that was never set up is so again after a solve, and would have nothing to reuse. */
    if (!exact) PetscCall(PCApply(plate.pc, plate.b, plate.x));
    for (int reuse = 1; reuse >= 0; reuse--) {
      plate.wind += 2;
      PetscCall(PlateComputeOperators(plate.ksp, plate.K, plate.K, &plate));
      PetscCall(KSPSetReusePreconditioner(plate.ksp, (PetscBool)reuse));
      PetscCall(ExpectFactorizations(&plate, (PetscBool)!reuse));
    }
    PetscCall(PlateSpaceShifts(&plate, 2, 3 * I, 300 * I));
    PetscCall(ExpectPlateSolved(&plate));
    PetscCall(PCSetType(plate.pc, PCJACOBI));
    PetscCall(ExpectPlateSolved(&plate));
    PetscCall(PlateDestroy(&plate));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factorization of K itself fails, and nothing of that reaches the next solve. */
static PetscErrorCode FailedPole(void)
{
  Plate          plate = {.neumann = PETSC_TRUE};
  PCFailedReason failure;

  PetscFunctionBegin;
  PetscCall(PlateAssemble(&plate));
  PetscCall(PlateUse(&plate, DIRECT " -redundant_pc_factor_zeropivot 1e-5"));
  PetscCall(PlateSpaceShifts(&plate, 5, 1, 100));
  PetscCall(KSPSetUp(plate.ksp));
  for (int i = 0; i < 2; i++) {
    PetscCall(ExpectPlateSolved(&plate));
    PetscCall(PCGetFailedReason(plate.pc, &failure));
    ExpectEqual(failure, PC_NOERROR);
  }
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With one shift, a matrix of its own for the PC is used as it is. This one is singular without the shift, and so gets it. */
static PetscErrorCode SingularMatrixForThePC(void)
{
  Plate plate = {.neumann = PETSC_TRUE};
  Mat   P;

  PetscFunctionBegin;
  PetscCall(PlateAssemble(&plate));
  PetscCall(PlateUse(&plate, DIRECT " -redundant_pc_factor_zeropivot 1e-5"));
  PetscCall(MatDuplicate(plate.K, MAT_COPY_VALUES, &P));
  PetscCall(KSPSetOperators(plate.ksp, plate.K, P));
  PetscCall(PlateSetShifts(&plate, 1, (Point[]){30}));
  PetscCall(ExpectPlateSolved(&plate));
  PetscCall(MatDestroy(&P));
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* K is singular, and b not in its range. */
static PetscErrorCode SingularShift(void)
{
  const Point        shifts[] = {1, 0, 2, 100, 3 * I};
  Plate              plate    = {.neumann = PETSC_TRUE};
  KSPConvergedReason reason;
  PetscInt           products;
  const char        *options;

  PetscFunctionBegin;
  PetscCall(PlateAssemble(&plate));
  const char *const choices[] = {"", "-pc_type gamg", DIRECT, Factorization(&plate)};

  PetscCall(PlateSetShifts(&plate, 5, shifts));
  FOR_EACH(options, choices)
  {
    PetscCall(PlateUse(&plate, options));
    PetscCall(PlateSolve(&plate));
    for (PetscInt i = 0; i < plate.n; i++)
      if (shifts[i] != 0) PetscCall(ExpectPlateShift(&plate, i));
    PetscCall(MultiShiftGetConvergedReason(plate.ms, 1, &reason));
    Expect(reason < 0, "a singular shift ends with %s", KSPConvergedReasons[reason]);
    PetscCall(MultiShiftGetProductCounts(plate.ms, &products, NULL));
    ExpectAtMost(products, 5000);
  }
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Indefinite and nonsymmetric, with room for no more than GMRES(5), which stagnates. */
static PetscErrorCode RestartsStagnate(void)
{
  Plate plate = {.wind = 2};

  PetscFunctionBegin;
  PetscCall(PlateAssemble(&plate));
  PetscCall(PlateUse(&plate, "-pc_type none -ksp_rbm_max_basis 10"));
  PetscCall(PlateSetShifts(&plate, 2, (Point[]){-150, -150 + 5 * I}));
  PetscCall(ExpectPlateSolved(&plate));
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Three shifts prepare for all between them; so do very many, in no more steps. */
static PetscErrorCode NewShifts(void)
{
  Plate plate = {0};

  PetscFunctionBegin;
  PetscCall(PlateAssemble(&plate));
  for (int k = 0; k < 4; k++) {
    const Point direction = k % 2 ? 1 : (1 + I) / sqrt(2);

    if (!IS_TAKEN((size_t)k)) continue;
    PetscCall(PlateUse(&plate, k < 3 ? "-pc_type bjacobi" : Factorization(&plate)));
    PetscCall(PlateSpaceShifts(&plate, k == 2 ? 2000 : 3, direction, 1e3 * direction));
    PetscCall(MultiShiftSetProjectionVecs(plate.ms, 1, &plate.b));
    PetscCall(PlateSolve(&plate));
    ExpectAtMost(Steps(&plate), 50);
    for (int i = 0; i < 4; i++) {
      const Point        sigma = direction * 1.7 * pow(7, i);
      PetscReal          re, im, rnorm;
      Point              response;
      KSPConvergedReason reason;

      PetscCall(MultiShiftEvaluateComplexProjection(plate.ms, (PetscReal)creal(sigma), (PetscReal)cimag(sigma), &re, &im, &rnorm, &reason));
      PetscCall(PlateDirectResponse(&plate, sigma, &response));
      Expect(reason > 0, "the new shift %g ends with %s", cabs(sigma), KSPConvergedReasons[reason]);
      ExpectAtMost(cabs(re + I * im - response), 10 * PLATE_RTOL * cabs(response));
    }
  }
  PetscCall(PlateDestroy(&plate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(AnyPreconditioner), TEST(Pencils), TEST(NullSpace), TEST(OffTheAxis), TEST(JacobiBeforeMultigrid), TEST(FewFrequencies), TEST(SmallBasis),
          TEST(FixedShell), TEST(ShellOperator), TEST(FactorInPlace), TEST(LeavesThePC), TEST(SecondSolve), TEST(FailedPole), TEST(SingularMatrixForThePC),
          TEST(SingularShift), TEST(RestartsStagnate), TEST(NewShifts))
