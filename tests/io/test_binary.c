#include "dense.h"
#include <math.h>

static const Dense  real = {3, 3, {1, 0, 2, 0, 0, 0, -3, 0.5, 4}, {0}}, complex_ = {2, 3, {1, 0, 2, 0, 3, 0}, {0, 0, -1, 4, 0, 0}};
static const Binary native = {.integer = sizeof(PetscInt), .real = sizeof(PetscReal), .parts = sizeof(PetscScalar) / sizeof(PetscReal)};

/* Large enough for several pieces of the reader. */
static PetscErrorCode CreateRandom(MatType type, PetscInt n, Mat *A)
{
  PetscInt begin, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, PETSC_DECIDE, PETSC_DECIDE, n, n));
  PetscCall(MatSetType(*A, type));
  PetscCall(MatSetUp(*A));
  PetscCall(MatGetOwnershipRange(*A, &begin, &end));
  for (PetscInt k = 0; k < 4 * n; k++) {
    const PetscInt i = k / 4, j = (PetscInt)(TestRandom() * (double)n);
    const double   re = TestRandom(), im = TestRandom();

    if (i >= begin && i < end) PetscCall(MatSetValue(*A, i, j, TestScalar(re, im), ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrittenByPetsc(void)
{
  char        path[PETSC_MAX_PATH_LEN];
  PetscViewer viewer;
  PetscBool   equal;
  PetscReal   error;
  Mat         A, B;
  Vec         x, y, z;

  PetscFunctionBeginUser;
  TestScratchFile("system", path);
  for (int dense = 0; dense < 2; dense++) {
    PetscCall(CreateRandom(dense ? MATDENSE : MATAIJ, dense ? 70 : 5000, &A));
    PetscCall(MatCreateVecs(A, &x, &y));
    PetscCall(VecDuplicate(y, &z));
    PetscCall(VecSetRandom(x, NULL));
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_WRITE, &viewer));
    PetscCall(PetscViewerPushFormat(viewer, dense ? PETSC_VIEWER_NATIVE : PETSC_VIEWER_DEFAULT));
    PetscCall(MatView(A, viewer));
    PetscCall(PetscViewerPopFormat(viewer));
    PetscCall(VecView(x, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
    PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &B));
    PetscCall(ShiftKSPLoadVec(path, y));
    PetscCall(VecEqual(x, y, &equal));
    Expect(equal, "the vectors differ");
    PetscCall(MatMult(A, x, y));
    PetscCall(MatMult(B, x, z));
    PetscCall(VecAXPY(z, -1, y));
    PetscCall(VecNorm(z, NORM_INFINITY, &error));
    ExpectAtMost(error, 50 * PETSC_MACHINE_EPSILON);
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&B));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&y));
    PetscCall(VecDestroy(&z));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrittenByAnotherPetsc(void)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  for (int form = 0; form < 48; form++) {
    static const char *const precisions[] = {"single", "double", "quadruple"};
    Binary                   binary       = {.integer = form & 1 ? 8 : 4, .real = 4 << form / 16, .parts = form & 4 ? 2 : 1};
    const Dense             *matrix       = form & 4 && form & 8 ? &complex_ : &real;

    PetscCall(PetscOptionsSetValue(NULL, "-binary_precision", precisions[form / 16]));
    TestContext("form %d", form);
    if (form & 2) BinaryPutVec(&binary, 3, real.re);
    BinaryPutMat(&binary, matrix);
    PetscCall(form % 3 ? TestWriteInput(binary.bytes, binary.size, path) : WriteGzipped(binary.bytes, binary.size, 0, path));
    PetscCall(ExpectMatrix(path, matrix));
  }
  PetscCall(PetscOptionsClearValue(NULL, "-binary_precision"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The doubles 512 and -1/128 have the bytes of the complex floats 4 and -1. */
static PetscErrorCode InfoFileDecides(void)
{
  static const Dense floats = {2, 2, {4, -1, -1, 4}, {0}}, doubles = {2, 2, {512, -0.0078125, -0.0078125, 512}, {0}};
  Binary             binary = {.integer = 4, .real = 8, .parts = 1};
  char               path[PETSC_MAX_PATH_LEN], info[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  BinaryPutMat(&binary, &doubles);
  TestScratchFile("input.info", info);
  for (int single = 0; single < 2; single++) {
    PetscCall(TestWriteText(single ? "-binary_precision single\n" : "-matload_block_size 1\n-binary_precision double\n", path));
    if (!PetscGlobalRank) ExpectEqual(rename(path, info), 0);
    PetscCall(TestWriteInput(binary.bytes, binary.size, path));
    WarningsBegin();
    PetscCall(ExpectMatrix(path, single ? &floats : &doubles));
    Expect(!WarningsEnd()[0], "a warning");
  }
  if (!PetscGlobalRank) ExpectEqual(remove(info), 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define KINDS 8

/* Entry k of a vector with the sort of values that matrices have. */
static double Typical(int kind, double scale, int k)
{
  static const double stencils[][3] = {{2, -1, -1}, {3, -1, -1}, {4, -1, -1}, {6, -1, -1}, {4, 1, 1}, {26, -1, 0}};
  const double       *stencil       = stencils[(int)(1e6 * scale) % 6];

  switch (kind) {
  case 0:
    return stencil[k % 3];
  case 1:
    return stencil[k % 3] * pow(1 + floor(200 * scale), 2);
  case 2:
    return stencil[k % 3] / (1 + floor(200 * scale));
  case 3:
    return floor(30 * TestRandom()) - 10;
  case 4:
    return floor(2000 * TestRandom() - 1000) / 100;
  case 5:
    return (TestRandom() - 0.5) * pow(10, 12 * scale - 6);
  case 6:
    return pow(10, 16 * TestRandom() - 8);
  default:
    return (float)(TestRandom() - 0.5);
  }
}

/* Files of every type: none is misread in silence, and those of the usual type are read as they are, with few warnings. */
static PetscErrorCode PrecisionInferred(void)
{
  enum {
    N = 24
  };
  static const int types[][2] = {{8, 1}, {8, 2}, {4, 2}, {16, 1}};
  char             path[PETSC_MAX_PATH_LEN];
  PetscInt         cases = PetscGlobalSize == 1 ? 12 : 1, warnings = 0, usual = 0;
  Vec              x;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("the usual type is another");
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cases", &cases, NULL));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PetscGlobalRank ? 0 : N, N, &x));
  for (PetscInt k = 0; k < 4 * KINDS * cases; k++) {
    const double       scale = TestRandom(), loss = PetscDefined(USE_COMPLEX) && TestRandom() < 0.5 ? 0.02 : 0;
    Binary             binary = {.integer = 4, .real = types[k % 4][0], .parts = types[k % 4][1]};
    double             re[N];
    const PetscScalar *values;
    PetscBool          warned, right = PETSC_TRUE;
    PetscErrorCode     ierr;

    TestContext("%d parts of %d bytes, kind %d, scale %g", binary.parts, binary.real, (int)(k / 4 % KINDS), scale);
    BinaryPutInteger(&binary, VEC_FILE_CLASSID);
    BinaryPutInteger(&binary, N);
    for (int i = 0; i < N; i++) {
      re[i] = Typical((int)(k / 4 % KINDS), scale, i);
      BinaryPutValue(&binary, re[i], loss * re[i]);
    }
    PetscCall(TestWriteInput(binary.bytes, binary.size, path));
    WarningsBegin();
    TestBeginError();
    ierr = ShiftKSPLoadVec(path, x);
    TestEndError(__FILE__, __LINE__, PETSC_ERR_USER, "");
    warned = (PetscBool)(strstr(WarningsEnd(), "-binary_precision") != NULL);
    PetscCall(VecGetArrayRead(x, &values));
    for (int i = 0; i < N && !PetscGlobalRank; i++)
      if (ierr || fabs(PetscRealPart(values[i]) - re[i]) > 1e-7 * fabs(re[i])) right = PETSC_FALSE;
    PetscCall(VecRestoreArrayRead(x, &values));
    Expect(right || (binary.real != 8 && (warned || ierr)), "misread, %s a warning", warned ? "with" : "without");
    usual += binary.real == 8;
    warnings += binary.real == 8 && warned;
  }
  ExpectAtMost(warnings, 1 + 0.04 * usual);
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectRefusal(const Binary *binary, const char message[])
{
  char path[PETSC_MAX_PATH_LEN];
  Mat  A;

  PetscFunctionBeginUser;
  PetscCall(TestWriteInput(binary->bytes, binary->size, path));
  ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Damaged(void)
{
  /* The integers are: class, 3, 3, 5; the lengths 2, 0, 3; the columns 0, 2, 0, 1, 2. */
  static const struct {
    int         index, value;
    const char *message;
  } cases[] = {
      {1, -3, "do not fit"},
      {1, 2000000000, "do not fit"},
      {2, 0, "is not positive"},
      {3, -2, "do not fit"},
      {3, 2000000000, "do not fit"},
      {4, -1, "row 0 cannot have -1 entries"},
      {6, 4, "row 2 cannot have 4 entries"},
      {6, 2, "the rows have 4 entries, but the header says 5"},
      {8, 3, "row 0 has the column 3"},
      {8, -1, "row 0 has the column -1"},
      {8, 0, "entry 1 repeats the position of entry 0"},
  };
  Binary whole = native, binary;

  PetscFunctionBeginUser;
  BinaryPutMat(&whole, &real);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    binary      = whole;
    binary.size = (size_t)cases[i].index * sizeof(PetscInt);
    BinaryPutInteger(&binary, cases[i].value);
    binary.size = whole.size;
    PetscCall(ExpectRefusal(&binary, cases[i].message));
  }
  binary = whole;
  binary.size -= sizeof(PetscScalar);
  PetscCall(ExpectRefusal(&binary, "cut short"));
  BinaryPutValue(&binary, NAN, 0);
  PetscCall(ExpectRefusal(&binary, "row 2, column 2 is not finite"));
  binary.size = 2 * sizeof(PetscInt);
  PetscCall(ExpectRefusal(&binary, "cut short"));
  binary = native;
  BinaryPutVec(&binary, 3, real.re);
  PetscCall(ExpectRefusal(&binary, "holds no Mat"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(WrittenByPetsc), TEST(WrittenByAnotherPetsc), TEST(InfoFileDecides), TEST(PrecisionInferred), TEST(Damaged))
