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
  for (int form = 0; form < 32; form++) {
    Binary       binary = {.integer = form & 1 ? 8 : 4, .real = form & 2 ? 8 : 4, .parts = form & 4 ? 2 : 1};
    const Dense *matrix = form & 4 && form & 8 ? &complex_ : &real;

    /* Values of eight bytes are two floats only for a PETSc that has such scalars. */
    if (binary.real * binary.parts == 8 && (binary.parts == 2) != (native.real == 4 && native.parts == 2)) continue;
    TestContext("form %d", form);
    if (form & 16) BinaryPutVec(&binary, 3, real.re);
    BinaryPutMat(&binary, matrix);
    PetscCall(TestWriteInput(binary.bytes, binary.size, path));
    PetscCall(ExpectMatrix(path, matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComplexFloats(void)
{
  static const Dense matrix = {3, 3, {1, 2, 3, 4, 5, 6, 7, 8, 9}, {0, -1, 2, 3, 4, 0.5, 6, 7, 8}};
  Binary             binary = {.integer = 4, .real = 4, .parts = 2};
  char               path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  BinaryPutMat(&binary, &matrix);
  PetscCall(TestWriteInput(binary.bytes, binary.size, path));
  PetscCall(ExpectMatrix(path, &matrix));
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

TEST_MAIN(TEST(WrittenByPetsc), TEST(WrittenByAnotherPetsc), TEST(ComplexFloats), TEST(Damaged))
