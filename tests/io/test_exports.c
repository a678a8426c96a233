/* Matrices and loads as finite-element programs export them. */
#include "dense.h"

#define RSA_HEAD \
  "a title\n             4             1             1             2             0\nRSA                        3             3             5             0\n"
#define FORMATS  "(4I5)           (5I5)           (3E10.2)\n"
#define POINTERS "    1    3    5    6\n"
#define INDICES  "    1    2    2    3    3\n"
#define VALUES   "  3.00E+00 -1.00E+00  4.00E+00\n -2.00E+00  5.00E+00\n"

#define CALCULIX "1 1  3.0000000000000e+00\n1 2 -1.0000000000000e+00\n2 2  4.0000000000000e+00\n2 3 -2.0000000000000e+00\n3 3  5.0000000000000e+00\n"

/* One triangle in an order of Abaqus's own, with an internal node. */
#define ABAQUS "-1,1, -1,1,  3.0e+00\n7,2, -1,1, -1.0e+00\n7,2, 7,2,  4.0e+00\n7,2, 7,6, -2.0e+00\n7,6, 7,6,  5.0e+00\n"

static const Dense springs = {3, 3, {3, -1, 0, -1, 4, -2, 0, -2, 5}, {0}};

typedef struct {
  const char *text;
  Dense       matrix;
} Case;

static PetscErrorCode ExpectQuietly(size_t n, const Case cases[])
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  for (size_t k = 0; k < 2 * n; k++) {
    TestContext("%s", cases[k / 2].text);
    PetscCall(k % 2 ? TestWriteEncoded(cases[k / 2].text, 2, PETSC_FALSE, PETSC_TRUE, path) : TestWriteText(cases[k / 2].text, path));
    WarningsBegin();
    PetscCall(ExpectMatrix(path, &cases[k / 2].matrix));
    Expect(!*WarningsEnd(), "there was a warning");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Boeing(void)
{
  const Case cases[] = {
      {RSA_HEAD FORMATS POINTERS INDICES VALUES, springs},
      /* Rutherford-Boeing, with a blank title and fields that touch */
      {"\n 3 1 1 1\nisa 3 3 5 0\n(4I1) (5i1) (5I2)\n1356\n12233\n 3-1 4-2 5\n", springs},
      /* Narrower than the format says, as scipy writes it */
      {"# from scipy\n" RSA_HEAD "(4I5) (5I5) (3E25.16)\r\n 1 3 5 6\r\n 1 2 2 3 3\r\n 3.0E+00 -1.0E+00 4.0E+00\r\n -2.0E+00 5.0E+00\r\n", springs},
      {"t\n3 1 1 1 0\nRUA 2 2 3\n(3I2) (3I2) (1P,3D10.2)\n 1 3 4\n 1 2 1\n  1.00D 01-1.000-010   2.5d+00\n", {2, 2, {10, 2.5, -1e-10, 0}, {0}}},
      {"t\n3 1 1 1\nrra 2 3 2\n(4I2) (2I2) (2F4.1)\n 1 2 2 3\n 2 1\n 1.5-2.0\n", {2, 3, {0, 0, -2, 1.5, 0, 0}, {0}}},
      {"t\n2 1 1 0\nPSA 2 2 2\n(3I2) (2I2)\n 1 3 3\n 1 2\n", {2, 2, {1, 1, 1, 0}, {0}}},
      {"t\n3 1 1 1\nRZA 2 2 1\n(3I2) (2I2) (2F4.1)\n 1 2 2\n 2\n 1.5\n", {2, 2, {0, -1.5, 1.5, 0}, {0}}},
      {"t\n3 1 1 1\nCHA 3 3 2\n(4I2) (2I2) (3F4.1)\n 1 3 3 3\n 1 2\n 1.0 0.0 2.0\n 3.0\n", {3, 3, {1, 2, 0, 2}, {0, -3, 0, 3}}},
      /* Elements, with their rows in any order */
      {"t\n3 1 1 1\nRSE 3 3 6 9\n(4I2) (6I2) (9F4.1)\n 1 3 5 7\n 1 2 3 2 2 1\n 2.0-0.5 1.0 5.0-2.0 2.0 1.0-0.5 1.0\n", springs},
      {"t\n3 1 1 1\nRUE 2 2 3 5\n(3I2) (3I2) (5F4.1)\n 1 3 4\n 2 1 1\n 1.0 2.0 3.0 4.0 5.0\n", {2, 2, {9, 2, 3, 1}, {0}}},
      {"t\n3 1 1 1\nCHE 2 1 2 3\n(2I2) (2I2) (6F4.1)\n 1 3\n 2 1\n 1.0 0.0 2.0 3.0 4.0 0.0\n", {2, 2, {4, 2, 2, 1}, {0, 3, -3, 0}}},
  };

  PetscFunctionBeginUser;
  PetscCall(ExpectQuietly(PETSC_STATIC_ARRAY_LENGTH(cases), cases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Abaqus(void)
{
  const Case cases[] = {
      {ABAQUS, springs},
      {"** not symmetric\n1,1, 1,1, 1.0e+36\n1,1, 1,2, 2.0\n1,2, 1,1, 3.0\n", {2, 2, {1e36, 2, 3, 0}, {0}}},
      {"1 1  3.0e+00\n1 2 -1.0e+00\n2 1 -2.0e+00\n", {2, 2, {3, -1, -2, 0}, {0}}},
  };
  static const Dense mass = {2, 2, {4, 5, 5, 6}, {0}};
  char               path[PETSC_MAX_PATH_LEN], named[PETSC_MAX_PATH_LEN + 16];
  Mat                A;

  PetscFunctionBeginUser;
  PetscCall(ExpectQuietly(PETSC_STATIC_ARRAY_LENGTH(cases), cases));
  PetscCall(TestWriteText("**\n*USER ELEMENT, NODES=  2, LINEAR\n**  1, 2\n  1\n*MATRIX,TYPE=STIFFNESS\n 1. ,\n 2., 3.\n*Matrix, Type=Mass\n 4. ,\n 5.,\n 6.\n",
                          path));
  ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), "it has STIFFNESS, MASS");
  snprintf(named, sizeof(named), "%s:mass", path);
  PetscCall(ExpectMatrix(named, &mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectColumns(const char text[], Mat model, const Dense *expected)
{
  char path[PETSC_MAX_PATH_LEN];
  Mat  B;

  PetscFunctionBeginUser;
  TestContext("%s", text);
  PetscCall(TestWriteText(text, path));
  PetscCall(ShiftKSPLoadColumnsLike(path, model, &B));
  PetscCall(ExpectEntries(&B, expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dashpot and a load name only their own nodes. */
static PetscErrorCode AbaqusNodes(void)
{
  static const Dense damping = {3, 3, {[8] = 9}, {0}}, padded = {3, 3, {9}, {0}}, loads = {3, 2, {0, 5, 0, 0, 3, 0}, {0}},
                     complex_ = {3, 1, {0, 1, 0}, {0, 0, 2}};
  char path[PETSC_MAX_PATH_LEN];
  Mat  K, A;

  PetscFunctionBeginUser;
  PetscCall(TestWriteText(ABAQUS, path));
  PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &K));
  PetscCall(TestWriteText("7,6, 7,6, 9.0e+00\n", path));
  PetscCall(ShiftKSPLoadMatLike(path, K, &A));
  PetscCall(ExpectEntries(&A, &damping));
  PetscCall(TestWriteText("1 1 9.0e+00\n", path));
  WarningsBegin();
  PetscCall(ShiftKSPLoadMatLike(path, K, &A));
  Expect(strstr(WarningsEnd(), "ends at row 1 of 3"), "no warning");
  PetscCall(ExpectEntries(&A, &padded));
  PetscCall(ExpectColumns("** Assembled nodal loads\n*CLOAD, REAL\n7,6,  1.0e+00\n7,6, 2\n*Cload\n1 5.0\n", K, &loads));
  if (PetscDefined(USE_COMPLEX)) PetscCall(ExpectColumns("*CLOAD, REAL\n7,2,1\n*CLOAD, IMAGINARY\n7,6,2\n", K, &complex_));
  PetscCall(TestWriteText("*CLOAD\n7,3,1\n", path));
  ExpectError(ShiftKSPLoadColumnsLike(path, K, &A), "line 2: the first matrix has no row for degree of freedom 3 of node 7");
  PetscCall(TestWriteText("*CLOAD\n2,3\n", path));
  ExpectError(ShiftKSPLoadColumnsLike(path, K, &A), "neither NODE, DOF, VALUE");
  PetscCall(TestWriteText("1 1 1.0e0\n4 4 1.0e0\n", path));
  ExpectError(ShiftKSPLoadMatLike(path, K, &A), "input has 4 rows, but ");
  PetscCall(MatDestroy(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beside the scratch file "input". NULL removes it. */
static PetscErrorCode WriteBeside(const char name[], const char text[])
{
  char input[PETSC_MAX_PATH_LEN], path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  TestScratchFile(name, path);
  PetscCall(TestWriteText(text ? text : "", input));
  if (!PetscGlobalRank) ExpectEqual(text ? rename(input, path) : remove(path), 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NodesBesideTheMatrix(void)
{
  static const Dense       load          = {3, 1, {0, 0, 2}, {0}};
  static const char *const programs[][3] = {
      {"input.dof", "12.1\n12.2\n4.3\n", CALCULIX},
      {"input.mapping", "    Matrix Eqn          Node    DOF\n 1 12 UX\n 2 12 ROTZ\n 3 4 UZ\n", RSA_HEAD FORMATS POINTERS INDICES VALUES},
  };
  char path[PETSC_MAX_PATH_LEN];
  Mat  K, B;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscCall(WriteBeside(programs[k][0], programs[k][1]));
    PetscCall(TestWriteText(programs[k][2], path));
    WarningsBegin();
    PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &K));
    Expect(!*WarningsEnd(), "there was a warning");
    PetscCall(ExpectColumns("*CLOAD\n4, 3, 2.\n", K, &load));
    PetscCall(ExpectEntries(&K, &springs));

    PetscCall(WriteBeside(programs[k][0], "12.1\n12.2\n4.3\n5.1\n"));
    PetscCall(TestWriteText(programs[k][2], path));
    WarningsBegin();
    PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &K));
    Expect(strstr(WarningsEnd(), "differ in their rows"), "no warning");
    PetscCall(TestWriteText("*CLOAD\n4, 3, 2.\n", path));
    ExpectError(ShiftKSPLoadColumnsLike(path, K, &B), "the matrix has none");
    PetscCall(MatDestroy(&K));
    PetscCall(WriteBeside(programs[k][0], NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As Ansys writes them, with one number a line. */
static PetscErrorCode BoeingRightHandSides(void)
{
  static const char  text[] = "Stiffness matrix\n 11 3 2 2 4\nRSA 2 2 2 0\n(I14)           (I14)           (d25.15)            (d25.15)\nF   2   2\n"
                              "1\n2\n3\n1\n2\n0.1D+01\n0.2D+01\n0.3D+01\n0.4D+01\n0.5D+01\n0.6D+01\n";
  static const Dense matrix = {2, 2, {1, 0, 0, 2}, {0}}, sides = {2, 2, {3, 5, 4, 6}, {0}};
  char               path[PETSC_MAX_PATH_LEN];
  Mat                K, B;

  PetscFunctionBeginUser;
  PetscCall(TestWriteText(text, path));
  PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &K));
  PetscCall(ExpectColumns(text, K, &sides));
  PetscCall(TestWriteText(RSA_HEAD FORMATS POINTERS INDICES VALUES, path));
  ExpectError(ShiftKSPLoadColumnsLike(path, K, &B), "no right-hand side");
  PetscCall(ExpectEntries(&K, &matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A banner is believed, and a bare list is taken as CalculiX means it. The option decides for both. */
static PetscErrorCode OneTriangle(void)
{
  static const char *const texts[] = {"%%MatrixMarket matrix coordinate real general\n3 3 6\n2 1 0\n" CALCULIX, CALCULIX};
  static const Dense       upper   = {3, 3, {3, -1, 0, 0, 4, -2, 0, 0, 5}, {0}};
  char                     path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  for (int bare = 0; bare < 2; bare++) {
    PetscCall(TestWriteText(texts[bare], path));
    WarningsBegin();
    PetscCall(ExpectMatrix(path, bare ? &springs : &upper));
    Expect(strstr(WarningsEnd(), "-mirror_triangle"), "no warning");
    WarningsBegin();
    for (int mirror = 0; mirror < 2; mirror++) {
      PetscCall(PetscOptionsSetValue(NULL, "-mirror_triangle", mirror ? NULL : "0"));
      PetscCall(ExpectMatrix(path, mirror ? &springs : &upper));
    }
    Expect(!*WarningsEnd(), "there was a warning");
    PetscCall(PetscOptionsClearValue(NULL, "-mirror_triangle"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The option may be meant for another file of the model. */
static PetscErrorCode ExportsStaySymmetric(void)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-mirror_triangle", "0"));
  PetscCall(TestWriteText(ABAQUS, path));
  PetscCall(ExpectMatrix(path, &springs));
  PetscCall(WriteBeside("input.dof", "1.1\n1.2\n1.3\n"));
  PetscCall(TestWriteText(CALCULIX, path));
  PetscCall(ExpectMatrix(path, &springs));
  PetscCall(WriteBeside("input.dof", NULL));
  PetscCall(PetscOptionsClearValue(NULL, "-mirror_triangle"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  static const char *const cases[][2] = {
      {"t\n3 1 1 1\nRRE 3 2 4 6\n" FORMATS, "rectangular or skew elements"},
      {"t\n3 1 1 1\nRSE 3 2 4 5\n" FORMATS "    1    3    5\n", "the elements have 6 values, but the header says 5"},
      {"t\n3 1 1 1\nPSE 3 1 2 0\n" FORMATS "    1    3\n    2    2\n", "an element has the row 2 twice"},
      {"1, 1,2, 1,2,  1.0e+00\n", "leave out ELEMENT BY ELEMENT"},
      {RSA_HEAD "(4I5) (5I5) (1P3F10.2)\n", "line 4: the Fortran format (1P3F10.2) of the values"},
      {RSA_HEAD FORMATS "    0    2    4    5\n", "line 5: 0 among the column pointers is outside 1 to 1"},
      {RSA_HEAD FORMATS "    1    5    3    6\n", "3 among the column pointers is outside 5 to 6"},
      {RSA_HEAD FORMATS "    1    3    5    5\n", "5 among the column pointers is outside 6 to 6"},
      {RSA_HEAD FORMATS POINTERS "    1    2    2    4    3\n", "4 among the row indices is outside 1 to 3"},
      {RSA_HEAD FORMATS POINTERS "    1    2    1    3    3\n" VALUES, "as its mirror image"},
      {RSA_HEAD FORMATS POINTERS INDICES "  3.00E+00 -1.00E+00\n", "line 7: this line should have 3 values"},
      {RSA_HEAD FORMATS POINTERS INDICES "  3.00E+00 -1.00E+00       NaN\n", "\"NaN\" among the values is not a finite"},
      {RSA_HEAD FORMATS POINTERS INDICES "  3.00E+00 -1.00E+00  4.00E+00\n", "the file ends before its values do"},
      {"2 1 1\n1 2 1\n1 1 2.5\n", "could be the rows of a matrix"},
      {"2 -1 0\n-1 2 -1\n0 -1 2\n", "cannot be given as a plain table"},
      {"2 2 3\n1 1 1\n2 1 1\n2 2 1\n", "starts with what could be its sizes"},
      {"0 0 1.0e0\n", "which count from 1"},
      {"1 1 1.0e0\n2 2 2,5\n", "line 2: \"2 2 2,5\" is not a row, a column and a finite value"},
      {"1 1 1.0e0\n90000 2 1.0e0\n", "has the index 90000, but only 2 entries"},
      {"1,1.5, 1,1, 1.0e0\n", "are not a node and a degree of freedom"},
      {"*Heading\n*NODE\n1, 0., 0.\n", "looks like the input of Abaqus"},
      {"*CLOAD\n1,1,1\n", "holds loads, and not a matrix"},
      {"*USER ELEMENT\n*USER ELEMENT\n", "several elements"},
  };
  char path[PETSC_MAX_PATH_LEN];
  Mat  A;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    PetscCall(TestWriteText(cases[i][0], path));
    ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), cases[i][1]);
  }
  PetscCall(TestWriteText(ABAQUS, path));
  PetscCall(PetscStrlcat(path, ":K", sizeof(path)));
  ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), "leave out :K");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(Boeing), TEST(BoeingRightHandSides), TEST(Abaqus), TEST(AbaqusNodes), TEST(NodesBesideTheMatrix), TEST(OneTriangle), TEST(ExportsStaySymmetric),
          TEST(Refusals))
