/* A seeded sweep over Mat types, inner preconditioners and outputs, with a second solve after each kind of change. */
#include <support/outputs.h>
#include <mat/pencil.h>
#include <sys/private.h>

/* Gives each of 1, 2 and 3 ranks whole blocks of two. */
#define SIZE 24

#define BOUND (50 * RTOL)

typedef enum {
  TYPE_AIJ,
  TYPE_BAIJ,
  TYPE_SBAIJ,
  TYPE_SELL,
  TYPE_DENSE,
  TYPE_NEST,
  TYPE_DIAGONAL,
  TYPE_SHELL,
  TYPE_COUNT
} Type;

static const char *const names[] = {MATAIJ, MATBAIJ, MATSBAIJ, MATSELL, MATDENSE, MATNEST, MATCONSTANTDIAGONAL, MATSHELL, "identity"};

/* Several ranks are slow on few cores, and take a part of the pairs. On two, every type still occurs. */
static int Stride(void)
{
  PetscMPIInt size;

  MPI_Comm_size(PETSC_COMM_WORLD, &size);
  if (size == 1) return 1;
  return size == 2 ? 5 : 29;
}

static int Draw(int n)
{
  return (int)(n * TestRandom());
}

/* Diagonally dominant, on a pattern of its own; or a multiple of the identity, if the type needs that. */
static void Fill(PetscScalar a[], Type type, PetscBool hermitian)
{
  const int    reach = 1 + Draw(SIZE / 2);
  const double first = 1 + TestRandom();

  for (int k = 0; k < SIZE * SIZE; k++) a[k] = 0;
  for (int i = 0; i < SIZE; i++) {
    a[i + i * SIZE] = (PetscReal)(type == TYPE_DIAGONAL ? first : 1 + TestRandom());
    for (int j = i - 1; j >= 0 && j >= i - 1 - reach && type != TYPE_DIAGONAL; j -= reach) {
      const double re = TestRandom() - 0.5, im = TestRandom() - 0.5;

      a[i + j * SIZE] = Z(0.25 * re, 0.25 * im);
      if (hermitian || type == TYPE_SBAIJ) a[j + i * SIZE] = PetscConj(a[i + j * SIZE]);
      else if (Draw(2)) a[j + i * SIZE] = (PetscReal)(0.25 * im);
    }
  }
}

static PetscErrorCode CreateStored(const PetscScalar a[], Type type, Mat *A)
{
  const PetscInt bs = type == TYPE_BAIJ || type == TYPE_SBAIJ ? 2 : 1;
  PetscInt       begin, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, PETSC_DECIDE, PETSC_DECIDE, SIZE, SIZE));
  /* PETSc has no Hermitian blocks. */
  PetscCall(MatSetBlockSize(*A, type == TYPE_SBAIJ && PetscDefined(USE_COMPLEX) ? 1 : bs));
  PetscCall(MatSetType(*A, names[type]));
  PetscCall(MatSeqSELLSetPreallocation(*A, SIZE, NULL));
  PetscCall(MatMPISELLSetPreallocation(*A, SIZE, NULL, SIZE, NULL));
  PetscCall(MatSetUp(*A));
  if (type == TYPE_SBAIJ) PetscCall(MatSetOption(*A, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PetscCall(MatGetOwnershipRange(*A, &begin, &end));
  for (PetscInt i = begin; i < end; i++)
    for (PetscInt j = 0; j < SIZE; j++)
      if (a[i + j * SIZE] != 0) PetscCall(MatSetValue(*A, i, j, a[i + j * SIZE], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  if (type == TYPE_SBAIJ) PetscCall(MatSetOption(*A, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fields are the even and the odd unknowns. One block is a virtual transpose. */
static PetscErrorCode CreateNest(Mat aij, Mat *A)
{
  IS       is[2];
  Mat      blocks[4], transposed;
  PetscInt begin, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(aij, &begin, &end));
  for (int k = 0; k < 2; k++) PetscCall(ISCreateStride(PETSC_COMM_WORLD, (end - begin) / 2, begin + k, 2, &is[k]));
  for (int k = 0; k < 4; k++) PetscCall(MatCreateSubMatrix(aij, is[k / 2], is[k % 2], MAT_INITIAL_MATRIX, &blocks[k]));
  PetscCall(MatTranspose(blocks[1], MAT_INITIAL_MATRIX, &transposed));
  PetscCall(MatDestroy(&blocks[1]));
  PetscCall(MatCreateTranspose(transposed, &blocks[1]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, is, 2, is, blocks, A));
  PetscCall(MatDestroy(&transposed));
  for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&blocks[k]));
  for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&is[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(const PetscScalar a[], Type type, Mat *A)
{
  Mat aij;

  PetscFunctionBeginUser;
  PetscCall(MatDestroy(A));
  if (type < TYPE_NEST) PetscCall(CreateStored(a, type, A));
  if (type == TYPE_DIAGONAL) PetscCall(MatCreateConstantDiagonal(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, SIZE, SIZE, a[0], A));
  if (type != TYPE_NEST && type != TYPE_SHELL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateStored(a, TYPE_AIJ, &aij));
  if (type == TYPE_NEST) PetscCall(CreateNest(aij, A));
  else PetscCall(MatConvert(aij, MATSHELL, MAT_INITIAL_MATRIX, A));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* TYPE_COUNT for M is the identity. */
static PetscErrorCode SetUp(Problem *p, Type a, Type m, PetscBool hermitian)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemFill(p, KIND_ZERO, SIZE));
  Fill(p->a, a, hermitian);
  PetscCall(Create(p->a, a, &p->A));
  PetscCall(VecCreate(PETSC_COMM_WORLD, &p->b));
  PetscCall(VecSetSizes(p->b, PETSC_DECIDE, SIZE));
  PetscCall(VecSetType(p->b, VECSTANDARD));
  PetscCall(VecDuplicate(p->b, &p->x));
  PetscCall(VecFillRandom(p->b));
  if (m == TYPE_COUNT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(SIZE * SIZE, &p->m));
  Fill(p->m, m, hermitian);
  PetscCall(Create(p->m, m, &p->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nest is changed through a block, of which it knows nothing. */
static PetscErrorCode Rescale(PetscScalar a[], Type type, Mat A)
{
  Mat block = A;

  PetscFunctionBeginUser;
  if (type == TYPE_NEST) PetscCall(MatNestGetSubMat(A, 1, 1, &block));
  PetscCall(MatScale(block, 1.5));
  for (int k = 0; k < SIZE * SIZE; k++)
    if (type != TYPE_NEST || (k % 2 && (k / SIZE) % 2)) a[k] *= (PetscReal)1.5;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetShifts(Problem *p)
{
  PetscReal re[3], im[3] = {0};

  PetscFunctionBeginUser;
  for (int i = 0; i < 3; i++) re[i] = (PetscReal)(3 * TestRandom());
  if (Draw(2)) re[0] = 0;
  if (Draw(2)) im[1] = (PetscReal)(2 * TestRandom() - 1);
  PetscCall(MultiShiftSetComplexShifts(p->ms, 3, re, im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOutput(Problem *p, int output)
{
  const PetscScalar residues[] = {1, 0.5, 2};

  PetscFunctionBeginUser;
  PetscCall(MultiShiftSetResidues(p->ms, 0, output == 1 ? 3 : 0, residues));
  PetscCall(MultiShiftSetProjectionVecs(p->ms, output == 2 ? 1 : 0, &p->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  CHANGE_NOTHING,
  CHANGE_SHIFTS,
  CHANGE_VALUES,
  CHANGE_MASS_VALUES,
  CHANGE_MATRIX,
  CHANGE_MASS,
  CHANGE_OUTPUT,
  CHANGE_TRANSPOSE,
  CHANGE_RESET,
  CHANGE_COUNT
} Change;

static PetscErrorCode Apply(Problem *p, Change change, Type a, Type m, PetscBool hermitian)
{
  PetscFunctionBeginUser;
  if (change == CHANGE_SHIFTS) PetscCall(SetShifts(p));
  if (change == CHANGE_VALUES) PetscCall(Rescale(p->a, a, p->A));
  if (change == CHANGE_MASS_VALUES && p->M) PetscCall(Rescale(p->m, m, p->M));
  if (change == CHANGE_MATRIX) {
    Fill(p->a, a, hermitian);
    PetscCall(Create(p->a, a, &p->A));
  }
  if (change == CHANGE_MASS && p->M) {
    Fill(p->m, m, hermitian);
    PetscCall(Create(p->m, m, &p->M));
    PetscCall(MultiShiftSetMassMatrix(p->ms, p->M));
  }
  if (change == CHANGE_OUTPUT) PetscCall(SetOutput(p, Draw(3)));
  /* PETSc has no transposed product with a Hermitian SBAIJ matrix, and a faulty one with a parallel SELL matrix. */
  if (change == CHANGE_TRANSPOSE) p->transpose = (PetscBool)(!PetscDefined(USE_COMPLEX) || (a != TYPE_SBAIJ && m != TYPE_SBAIJ));
  if (Stride() > 1 && (a == TYPE_SELL || m == TYPE_SELL)) p->transpose = PETSC_FALSE;
  if (change == CHANGE_RESET) PetscCall(KSPReset(p->ksp));
  if (change == CHANGE_RESET || change == CHANGE_MATRIX) PetscCall(KSPSetOperators(p->ksp, p->A, p->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those that the type of A allows. */
static const char *DrawPC(Type a)
{
  const char *const pcs[] = {NULL, NULL, PCJACOBI, PCBJACOBI, PCGAMG, PCASM, PCREDUNDANT};

  if (a == TYPE_NEST && Draw(2)) return PCFIELDSPLIT;
  return pcs[Draw(a == TYPE_SHELL ? 1 : LENGTH(pcs))];
}

static PetscErrorCode Sweep(const char *const uses[2], const char outer[], const char prefix[])
{
  PetscFunctionBeginUser;
  for (int k = 0; k < TYPE_COUNT * (TYPE_COUNT + 1); k += Stride()) {
    const Type      a = (Type)(k % TYPE_COUNT), m = (Type)(k / TYPE_COUNT);
    const PetscBool hermitian   = (PetscBool)Draw(2);
    const char     *pc          = DrawPC(strcmp(prefix, "mass_") ? a : m);
    char            option[128] = "";
    Problem         p;

    /* PETSc's default fails on a Hermitian SBAIJ matrix. */
    if (!pc && !prefix[0] && a == TYPE_SBAIJ) pc = PCJACOBI;
    if (pc) snprintf(option, sizeof(option), "-%spc_type %s -%spc_gamg_coarse_eq_limit 8", prefix, pc, prefix);
    PetscCall(SetUp(&p, a, m, hermitian));
    PetscCall(ProblemUse(&p, p.A, uses[hermitian], "%s %s", outer, option));
    PetscCall(SetShifts(&p));
    PetscCall(SetOutput(&p, Draw(3)));
    for (int pass = 0; pass < 3; pass++) {
      const Change change = pass ? (Change)((k + k / TYPE_COUNT + 4 * pass) % CHANGE_COUNT) : CHANGE_NOTHING;

      /* In PETSc 3.25, fieldsplit does not make its default splits again after a reset. */
      if (PETSC_VERSION_GE(3, 19, 0) && change == CHANGE_RESET && pc && !strcmp(pc, PCFIELDSPLIT)) continue;
      TestContext("%s %s, A %s, M %s, solve %d after change %d", uses[hermitian], option, names[a], names[m], pass, change);
      PetscCall(Apply(&p, change, a, m, hermitian));
      /* GAMG has no transpose where it finds no coarse level. */
      if (pc && !strcmp(pc, PCGAMG)) p.transpose = PETSC_FALSE;
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectOutput(&p, BOUND));
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftInvertOnAllTypes(void)
{
  return Sweep((const char *const[]){PetscDefined(USE_COMPLEX) ? KSPBICGSTABM : KSPTFQMRM, KSPCGM}, "-pc_type shiftinvert", "shiftinvert_");
}

static PetscErrorCode MassSolverOnAllTypes(void)
{
  return Sweep((const char *const[]){PetscDefined(USE_COMPLEX) ? KSPBICGSTABM : KSPTFQMRM, KSPCGM}, "-pc_type none", "mass_");
}

static PetscErrorCode EachOnAllTypes(void)
{
  return Sweep((const char *const[]){KSPEACHM, KSPEACHM}, "", "");
}

/* Refinement would hide a wrong pencil from the solves above. */
static PetscErrorCode PencilsHaveTheRightEntriesAndFlags(void)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < 2 * TYPE_COUNT * (TYPE_COUNT + 1); k += Stride()) {
    const Type        a = (Type)(k / 2 % TYPE_COUNT), m = (Type)(k / 2 / TYPE_COUNT);
    const PetscScalar shifts[] = {2, 0, Z(-0.5, 1)};
    Pencil            pencil   = {0};
    Problem           p;
    PetscObjectId     first = 0;

    TestContext("A %s, M %s", names[a], names[m]);
    PetscCall(SetUp(&p, a, m, (PetscBool)Draw(2)));
    for (int i = 0; i < LENGTH(shifts); i++) {
      PetscBool flags[2], truth[2];
      double    residual;

      if (i == 2) PetscCall(Rescale(p.a, a, p.A));
      PetscCall(PencilSetUp(&pencil, &(Family){.n = 2, .mats = {p.A, p.M}}, k % 2 ? PENCIL_NEST | PENCIL_BLOCKS : 0));
      PetscCall(PencilSetCoefficients(&pencil, (Point[]){1, shifts[i]}));
      if (!i) first = ((PetscObject)pencil.S)->id;
      Expect(((PetscObject)pencil.S)->id == first, "new values made a new matrix");
      ExpectEqual(pencil.assembled, a != TYPE_SHELL && m != TYPE_SHELL);
      PetscCall(VecFillRandom(p.x));
      PetscCall(MatMult(pencil.S, p.x, p.b));
      PetscCall(ProblemResidual(&p, shifts[i], p.x, &residual));
      ExpectAtMost(residual, 10 * PETSC_MACHINE_EPSILON);
      PetscCall(MatIsFlaggedSymmetric(pencil.S, &flags[0]));
      PetscCall(MatIsFlaggedHermitian(pencil.S, &flags[1]));
      PetscCall(MatJudgeSymmetry(pencil.S, NULL, &truth[0], &truth[1]));
      Expect(flags[0] <= truth[0] && flags[1] <= truth[1], "a false flag");
    }
    PetscCall(PencilReset(&pencil));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In PETSc 3.18 its layouts are not set up, on several ranks. Each use gets a new one, since any of them may mend that. */
static PetscErrorCode ConvertedSELLIsReadRightly(void)
{
  Problem   p;
  Mat       sell[3], entries;
  PetscBool equal = PETSC_FALSE, symmetric, hermitian;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, SIZE));
  PetscCall(ProblemAddMass(&p));
  for (int k = 0; k < 3; k++) PetscCall(MatConvert(k < 2 ? p.A : p.M, MATSELL, MAT_INITIAL_MATRIX, &sell[k]));
  PetscCall(MatGetAssembled(sell[0], &entries));
  if (entries) PetscCall(MatMultEqual(p.A, entries, 3, &equal));
  Expect(equal, "the entries are not those of A");
  PetscCall(MatJudgeSymmetry(sell[1], NULL, &symmetric, &hermitian));
  Expect(!symmetric && !hermitian, "a general matrix passes as symmetric");
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 1,2 -pc_type jacobi"));
  PetscCall(MultiShiftSetMassMatrix(p.ms, sell[2]));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectOutput(&p, BOUND));
  PetscCall(MatDestroy(&entries));
  for (int k = 0; k < 3; k++) PetscCall(MatDestroy(&sell[k]));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These serve the AIJ pencil, but not A itself. They must serve again, and not pass for a preconditioner of A. */
static PetscErrorCode SubdomainsOfAMatrixWithoutSubmatrices(void)
{
  const char *const pcs[] = {"asm", "bjacobi -pc_bjacobi_local_blocks 2", "ksp -ksp_pc_type asm -ksp_ksp_type preonly"};
  Problem           p;
  PC                pc;

  PetscFunctionBeginUser;
  for (int k = 0; k < LENGTH(pcs); k++) {
    PetscCall(SetUp(&p, TYPE_SELL, TYPE_COUNT, PETSC_FALSE));
    PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 1,2 -pc_type %s", pcs[k]));
    for (int pass = 0; pass < 2; pass++) {
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectOutput(&p, BOUND));
      PetscCall(KSPGetPC(p.ksp, &pc));
      Expect(!PCIsUpToDate(pc), "the PC passes for one of A");
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(PencilsHaveTheRightEntriesAndFlags), TEST(ConvertedSELLIsReadRightly), TEST(SubdomainsOfAMatrixWithoutSubmatrices), TEST(ShiftInvertOnAllTypes),
          TEST(MassSolverOnAllTypes), TEST(EachOnAllTypes))
