#include "dense.h"

#define COORDINATE "%%MatrixMarket matrix coordinate "
#define ARRAY      "%%MatrixMarket matrix array "
#define REAL       COORDINATE "real general\n"

static const Dense plain   = {2, 2, {1.5, 0, -2e-3, 4}, {0}};
static const char  clean[] = REAL "2 2 3\n1 1 1.5\n2 1 -2e-3\n2 2 4\n";

/* clang-format off */
static PetscErrorCode EveryKind(void)
{
  static const struct {
    const char *text;
    Dense       matrix;
  } cases[] = {
    {REAL "2 3 2\n2 3 5\n1 2 -1\n", {2, 3, {0, -1, 0, 0, 0, 5}, {0}}},
    {COORDINATE "unsigned-integer general\n1 1 1\n1 1 4000000\n", {1, 1, {4e6}, {0}}},
    {COORDINATE "complex hermitian\n2 2 2\n1 1 2 5e-17\n2 2 0 -1e-17\n", {2, 2, {2, 0, 0, 0}, {0}}},
    {REAL "2 2 0\n", {2, 2, {0}, {0}}},
    {COORDINATE "integer symmetric\n3 3 3\n1 1 7\n3 1 -2\n2 3 4\n", {3, 3, {7, 0, -2, 0, 0, 4, -2, 4, 0}, {0}}},
    {COORDINATE "pattern general\n2 2 2\n1 2\n2 2\n", {2, 2, {0, 1, 0, 1}, {0}}},
    {COORDINATE "pattern symmetric\n2 2 1\n2 1\n", {2, 2, {0, 1, 1, 0}, {0}}},
    {COORDINATE "real skew-symmetric\n2 2 1\n2 1 3\n", {2, 2, {0, -3, 3, 0}, {0}}},
    {COORDINATE "real hermitian\n2 2 1\n2 1 3\n", {2, 2, {0, 3, 3, 0}, {0}}},
    {COORDINATE "complex general\n2 2 1\n1 2 3 0\n", {2, 2, {0, 3, 0, 0}, {0}}},
    {COORDINATE "complex general\n2 2 4\n1 1 1 2\n1 2 1+2i\n2 1 (1D1-2J)\n2 2 -3j\n", {2, 2, {1, 1, 10, 0}, {2, 2, -2, -3}}},
    {COORDINATE "complex symmetric\n2 2 2\n1 1 1 2\n2 1 3 4\n", {2, 2, {1, 3, 3, 0}, {2, 4, 4, 0}}},
    {COORDINATE "complex hermitian\n2 2 2\n1 1 1 0\n2 1 3 4\n", {2, 2, {1, 3, 3, 0}, {0, -4, 4, 0}}},
    {COORDINATE "complex skew-symmetric\n2 2 1\n2 1 3 4\n", {2, 2, {0, -3, 3, 0}, {0, -4, 4, 0}}},
    {ARRAY "real general\n2 3\n1\n2\n3\n0\n5\n6\n", {2, 3, {1, 3, 5, 2, 0, 6}, {0}}},
    {ARRAY "integer symmetric\n3 3\n1\n2\n3\n4\n5\n6\n", {3, 3, {1, 2, 3, 2, 4, 5, 3, 5, 6}, {0}}},
    {ARRAY "real skew-symmetric\n3 3\n1\n2\n3\n", {3, 3, {0, -1, -2, 1, 0, -3, 2, 3, 0}, {0}}},
    {ARRAY "real skew-symmetric\n1 1\n", {1, 1, {0}, {0}}},
    {ARRAY "complex hermitian\n2 2\n1 0\n2 3\n4 0\n", {2, 2, {1, 2, 2, 4}, {0, -3, 3, 0}}},
  };
  /* clang-format on */
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    TestContext("%s", cases[i].text);
    PetscCall(TestWriteText(cases[i].text, path));
    PetscCall(ExpectMatrix(path, &cases[i].matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AsPeopleSaveThem(void)
{
  static const char *const texts[] = {
      COORDINATE "real general\r\n2 2 3\r\n1 1 1.5\r\n2 1 -2e-3\r\n2 2 4\r\n",
      COORDINATE "real general\r2 2 3\r1 1 1.5\r2 1 -2e-3\r2 2 4",
      "\n% made by hand\n %MATRIXMARKET Matrix COORDINATE Double General \n%\n\n\t2\t2\t3\n% M\xfcller\n\n1 1 +1.5D0 % first\n2 2 4.\n2 1 -.2d-2\n\n\x1a",
      REAL "2.0 2.0 3.0\n1.000e+00 1.000e+00 15E-1\n2\xc2\xa0"
           "01 \xe2\x88\x92"
           "2e-3\n2 2 4\n",
  };
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(texts); i++) {
    TestContext("text %zu", i);
    PetscCall(TestWriteText(texts[i], path));
    PetscCall(ExpectMatrix(path, &plain));
  }
  for (int form = 0; form < 12; form++) {
    TestContext("encoding %d", form);
    PetscCall(TestWriteEncoded(form % 3 ? texts[0] : clean, 1 << form / 4, (PetscBool)(form & 1), (PetscBool)(form >> 1 & 1), path));
    PetscCall(ExpectMatrix(path, &plain));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reader takes 65536 bytes at a time. A CRLF, a number and the end of the file each get to straddle that. */
static PetscErrorCode AcrossChunks(void)
{
  static const char tail[] = "\r\n2 2 3\r\n1 1 1.5\r\n2 1 -2e-3\r\n2 2 4";
  static char       text[65536 + sizeof(tail)];
  char              path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  for (int width = 1; width <= 2; width++)
    for (size_t back = 0; back < sizeof(tail); back += width) {
      TestContext("width %d, %zu before the end", width, back);
      memset(text, '%', sizeof(text));
      memcpy(text, REAL, sizeof(REAL) - 1);
      memcpy(text + 65536 / width - back, tail, sizeof(tail));
      PetscCall(TestWriteEncoded(text, width, PETSC_FALSE, PETSC_FALSE, path));
      PetscCall(ExpectMatrix(path, &plain));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  static const char *const cases[][2] = {
      {"", "is empty"},
      {"1 1\n1 1\n", "line 1: neither PETSc binary nor Matrix Market"},
      {"\x1f\x8b\x08\x08 compressed", "the gzip file is cut short or damaged"},
      {"\x93NUMPY\x01", "is a NumPy file"},
      {COORDINATE "real\n", "line 1: the banner must read"},
      {"%%MatrixMarket matrix sparse real general\n", "the format \"sparse\""},
      {COORDINATE "quaternion general\n", "the field \"quaternion\""},
      {COORDINATE "real skew-hermitian\n", "the symmetry \"skew-hermitian\""},
      {ARRAY "pattern general\n", "a pattern can be neither"},
      {REAL "% nothing\n", "line 2: the file ends before the sizes"},
      {REAL "2 2\n", "line 2: expected the numbers of rows, columns and entries"},
      {REAL "0 0 0\n", "line 2: the size 0 x 0 is not positive"},
      {REAL "2 -2 1\n", "line 2: \"-2\" is not a size"},
      {REAL "2 2 99999999999999999999\n", "is not a size"},
      {REAL "99999999999999 2 1\n", PetscDefined(USE_64BIT_INDICES) ? "does not fit in memory" : "too large for the indices"},
      {COORDINATE "real symmetric\n2 3 0\n", "line 2: a matrix with a symmetry must be square"},
      {REAL "2 2 2\n1 1 1\n", "line 3: the file ends after 1 of its 2 entries"},
      {REAL "2 2 1\n1 1 1\n\n2 2 1\n", "line 5: more entries than the 1"},
      {REAL "2 2 1\r\n\r\n0 1 1\r\n", "line 4: row 0 is outside 1 to 2"},
      {REAL "2 2 1\n1 3 1\n", "line 3: column 3 is outside 1 to 2"},
      {REAL "2 2 1\n1.5 1 1\n", "\"1.5\" is not a size or an index"},
      {REAL "2 2 1\n1 1\n", "line 3: the banner calls for 3 numbers on a line"},
      {REAL "2 2 1\n1 1 1 2\n", "but this has 4"},
      {REAL "2 2 1\n1 1 NaN\n", "line 3: \"NaN\" is not a finite real number"},
      {REAL "2 2 1\n1 1 -inf\n", "\"-inf\" is not a finite"},
      {REAL "2 2 1\n1 1 1e999\n", "\"1e999\" is not a finite"},
      {REAL "2 2 1\n1 1 0x10\n", "\"0x10\" is not a finite"},
      {REAL "2 2 1\n1 1 1.0-100\n", "\"1.0-100\" is not a finite"},
      {REAL "2 2 1\n1 1 5%\n", "\"5%\" is not a finite"},
      {REAL "2 2 1\n1 1 1+2i\n", "\"1+2i\" is not a finite real"},
      {REAL "2 2 1\n1 1 1,5\n", "points for decimals"},
      {COORDINATE "real symmetric\n2 2 2\n2 1 1\n1 2 1\n", "line 4: this position was already given on line 3"},
      {COORDINATE "real skew-symmetric\n2 2 1\n1 1 1\n", "line 3: the diagonal of a skew-symmetric matrix"},
      {COORDINATE "complex hermitian\n2 2 1\n1 1 1 1\n", "line 3: the diagonal of a Hermitian"},
      {COORDINATE "complex general\n2 2 1\n1 1 1\n", "calls for 4 numbers"},
      {COORDINATE "complex general\n2 2 1\n1 1 1+nani\n", "is not a finite complex number"},
      {COORDINATE "integer general\n2 2 1\n1 1 1.5\n", "is not an integer"},
      {COORDINATE "pattern general\n2 2 1\n1 1 3\n", "calls for 2 numbers"},
      {ARRAY "real general\n2 2\n1 2\n3 4\n", "line 3: the banner calls for 1 number on a line"},
      {ARRAY "real symmetric\n2 2\n1\n2\n2\n3\n", "line 6: more entries than the 3"},
  };
  char path[PETSC_MAX_PATH_LEN];
  Mat  A;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    PetscCall(TestWriteText(cases[i][0], path));
    ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), cases[i][1]);
  }
  PetscCall(TestWriteInput(clean, sizeof(clean), path));
  ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), "line 6: a NUL character");
  TestScratchFile("absent", path);
  ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), "No such file");
  TestScratchFile("", path);
  ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), "Is a directory");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RepeatsAreAdded(void)
{
  static const Dense general = {3, 3, {3, 0, 0, 0, 0, 0, 0, 0, 7}, {0}}, symmetric = {2, 2, {0, 3, 3, 0}, {0}};
  char               path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  WarningsBegin();
  PetscCall(TestWriteText(REAL "3 3 5\n3 3 1\n1 1 1\n3 3 2\n1 1 2\n3 3 4\n", path));
  PetscCall(ExpectMatrix(path, &general));
  PetscCall(TestWriteText(COORDINATE "real symmetric\n2 2 2\n2 1 1\n2 1 2\n", path));
  PetscCall(ExpectMatrix(path, &symmetric));
  Expect(strstr(WarningsEnd(), "line 5: this position was already given on line 3; the values at repeated positions are added"), "no warning");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Gzipped(void)
{
  char path[PETSC_MAX_PATH_LEN], tar[512] = "A/A.mtx";
  Mat  A;

  PetscFunctionBeginUser;
  PetscCall(WriteGzipped(clean, strlen(clean), 0, path));
  PetscCall(ExpectMatrix(path, &plain));
  for (int cut = 1; cut < 20; cut += 6) {
    PetscCall(WriteGzipped(clean, strlen(clean), cut, path));
    ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), "cut short");
  }
  memcpy(tar + 257, "ustar", 6);
  PetscCall(WriteGzipped(tar, sizeof(tar), 0, path));
  ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), "a tar archive; unpack it");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A flag that is set wrongly would make the solvers drop their products with the adjoint. */
static PetscErrorCode Flags(void)
{
  static const struct {
    const char *text;
    PetscBool   symmetric, hermitian;
  } cases[] = {
    {REAL "2 2 1\n2 1 1\n", PETSC_FALSE, PETSC_FALSE},
    {COORDINATE "real skew-symmetric\n2 2 1\n2 1 1\n", PETSC_FALSE, PETSC_FALSE},
    {COORDINATE "real symmetric\n2 2 1\n2 1 1\n", PETSC_TRUE, PETSC_TRUE},
#if defined(PETSC_USE_COMPLEX)
    {COORDINATE "complex symmetric\n2 2 1\n2 1 1 1\n", PETSC_TRUE, PETSC_FALSE},
    {COORDINATE "complex hermitian\n2 2 1\n2 1 1 1\n", PETSC_FALSE, PETSC_TRUE},
#endif
  };
  char      path[PETSC_MAX_PATH_LEN];
  Mat       A;
  PetscBool set, flag;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    TestContext("%s", cases[i].text);
    PetscCall(TestWriteText(cases[i].text, path));
    PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A));
    PetscCall(MatIsSymmetricKnown(A, &set, &flag));
    ExpectEqual(set && flag, cases[i].symmetric);
    PetscCall(MatIsHermitianKnown(A, &set, &flag));
    ExpectEqual(set && flag, cases[i].hermitian);
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last rank has all the entries, which is not how PETSc would split them. */
static PetscErrorCode Vectors(void)
{
  static const char *const texts[] = {ARRAY "real general\n3 1\n1\n0\n3\n",
                                      ARRAY "real general\n1 3\n1\n0\n3\n",
                                      REAL "3 1 2\n3 1 3\n1 1 1\n",
                                      REAL "1 3 2\n1 3 3\n1 1 1\n",
                                      "%%MatrixMarket vector array real general\n3\n1\n0\n3\n",
                                      "%%MatrixMarket vector coordinate real\n3 2\n3 3\n1 1\n",
                                      "%%MatrixMarket vector array real general\n3 1\n1\n0\n3\n",
                                      "1\n0\n3\n",
                                      "1 0 3",
                                      "load\r\n1.0\r\n0.0\r\n3.0\r\n",
                                      ",b\n0,1\n1,0\n2,3\n",
                                      "re,im\n1,0\n0,0\n3,0\n",
                                      "[1, 0, 3]"};
  const PetscBool          mine    = (PetscBool)(PetscGlobalRank == PetscGlobalSize - 1);
  char                     path[PETSC_MAX_PATH_LEN];
  const PetscScalar       *values;
  Vec                      x;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, mine ? 3 : 0, 3, &x));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(texts); i++) {
    PetscCall(VecSet(x, 7));
    PetscCall(TestWriteText(texts[i], path));
    PetscCall(ShiftKSPLoadVec(path, x));
    PetscCall(TestWriteText(ARRAY "real general\n3 1\n5\n5\n", path));
    ExpectError(ShiftKSPLoadVec(path, x), "ends after 2 of its 3");
    PetscCall(VecGetArrayRead(x, &values));
    Expect(!mine || (values[0] == 1 && values[1] == 0 && values[2] == 3), "misread: %s", texts[i]);
    PetscCall(VecRestoreArrayRead(x, &values));
  }
  PetscCall(TestWriteText(ARRAY "real general\n3 2\n", path));
  ExpectError(ShiftKSPLoadVec(path, x), "line 2: the size is 3 x 2, but a vector of length 3 is needed");
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Columns(void)
{
  static const char *const texts[] = {(ARRAY "real general\n3 2\n1\n3\n5\n2\n4\n6\n"), "1 2\n3 4\n5 6\n", "f,g\n1,2\n3,4\n5,6\n", "[[1, 2], [3, 4], [5, 6]]",
                                      "node\tf_re\tf_im\tg_re\tg_im\n1\t1\t0\t2\t0\n2\t3\t0\t4\t0\n3\t5\t0\t6\t0\n"};
  char                     path[PETSC_MAX_PATH_LEN];
  PetscInt                 columns, begin, end;
  PetscScalar              value;
  Vec                      x;
  Mat                      B;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PetscGlobalRank == PetscGlobalSize - 1 ? 3 : 0, 3, &x));
  PetscCall(VecGetOwnershipRange(x, &begin, &end));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(texts); k++) {
    TestContext("%s", texts[k]);
    PetscCall(TestWriteText(texts[k], path));
    PetscCall(ShiftKSPLoadColumns(path, x, &B));
    PetscCall(MatGetSize(B, NULL, &columns));
    ExpectEqual(columns, 2);
    for (PetscInt i = 2 * begin; i < 2 * end && columns == 2; i++) {
      PetscCall(MatGetValue(B, i / 2, i % 2, &value));
      Expect(value == i + 1, "entry %d is %g", (int)i, (double)PetscRealPart(value));
    }
    PetscCall(MatDestroy(&B));
  }
  PetscCall(TestWriteText("1,5\n2,25\n3,5\n", path));
  ExpectError(ShiftKSPLoadColumns(path, x, &B), "line 1: \"1,5\" could be two numbers or one with a decimal comma");
  PetscCall(TestWriteText("1 2 3 4\n5 6 7 8\n", path));
  ExpectError(ShiftKSPLoadColumns(path, x, &B), "the size is 2 x 4, but");
  WarningsBegin();
  PetscCall(TestWriteText("1 0.5\n2 0.1\n3 0.7\n", path));
  PetscCall(ShiftKSPLoadColumns(path, x, &B));
  Expect(strstr(WarningsEnd(), "the first column counts the rows"), "no warning");
  PetscCall(MatDestroy(&B));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(EveryKind), TEST(AsPeopleSaveThem), TEST(AcrossChunks), TEST(Refusals), TEST(RepeatsAreAdded), TEST(Gzipped), TEST(Flags), TEST(Vectors),
          TEST(Columns))
