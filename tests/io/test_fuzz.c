/* Damaged files of each format but MATLAB's. */
#include "fuzz.h"

static PetscErrorCode FuzzText(const char text[], ReadFn *read)
{
  Binary seed = {.size = strlen(text)};

  PetscFunctionBeginUser;
  memcpy(seed.bytes, text, seed.size);
  PetscCall(Fuzz(&seed, PETSC_TRUE, read));
  /* As UTF-16. */
  for (size_t k = 0; k < seed.size; k++) {
    seed.bytes[2 * k]     = (unsigned char)text[k];
    seed.bytes[2 * k + 1] = 0;
  }
  seed.size *= 2;
  PetscCall(Fuzz(&seed, PETSC_FALSE, read));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMass(const char path[], PetscBool *finite)
{
  char named[PETSC_MAX_PATH_LEN + 8];

  snprintf(named, sizeof(named), "%s:MASS", path);
  return FuzzReadMat(named, finite);
}

static PetscErrorCode ReadVec(const char path[], PetscBool *finite)
{
  const PetscScalar *values;
  PetscInt           n;
  PetscErrorCode     ierr;
  Vec                x;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 3, &x));
  ierr = ShiftKSPLoadVec(path, x);
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayRead(x, &values));
  *finite = AllFinite(n, values);
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(ierr);
}

static PetscErrorCode ReadColumns(const char path[], PetscBool *finite)
{
  const PetscScalar *values;
  PetscInt           rows, columns;
  PetscErrorCode     ierr;
  Vec                x;
  Mat                B;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 3, &x));
  ierr = ShiftKSPLoadColumns(path, x, &B);
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecDestroy(&x));
  if (ierr) PetscFunctionReturn(ierr);
  PetscCall(MatGetSize(B, NULL, &columns));
  PetscCall(MatDenseGetArrayRead(B, &values));
  *finite = AllFinite(rows * columns, values);
  PetscCall(MatDenseRestoreArrayRead(B, &values));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadShifts(const char path[], PetscBool *finite)
{
  const PetscScalar *values;
  PetscInt           n;
  PetscErrorCode     ierr;
  MultiShift         ms;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftCreate(PETSC_COMM_WORLD, &ms));
  ierr = MultiShiftLoadShifts(ms, path);
  PetscCall(MultiShiftGetShifts(ms, &n, &values));
  *finite = AllFinite(n, values);
  PetscCall(MultiShiftDestroy(&ms));
  PetscFunctionReturn(ierr);
}

static PetscErrorCode MatrixMarket(void)
{
  PetscFunctionBeginUser;
  PetscCall(FuzzText("%%MatrixMarket matrix coordinate real symmetric\n% c\n3 3 4\n1 1 1.5\n2 1 -2e-3\n3 2 1D2\n3 3 4\n", FuzzReadMat));
  PetscCall(FuzzText("%%MatrixMarket matrix array complex hermitian\r\n2 2\r\n1 0\r\n(2.5+0j)\r\n3e1 -0.0\r\n", FuzzReadMat));
  PetscCall(FuzzText("%%MatrixMarket matrix coordinate integer general\n1 3 2\n1 3 -7\n1 1 12\n", ReadVec));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PetscBinary(void)
{
  static const Dense matrix = {3, 3, {1, 0, 2, 0, 0, 0, -3, 0.5, 4}, {0}};

  PetscFunctionBeginUser;
  for (int integer = 4; integer <= 8; integer += 4) {
    Binary seed = {.integer = integer, .real = 8, .parts = 2};

    BinaryPutMat(&seed, &matrix);
    BinaryPutVec(&seed, 3, matrix.re);
    PetscCall(Fuzz(&seed, PETSC_FALSE, FuzzReadMat));
    PetscCall(Fuzz(&seed, PETSC_FALSE, ReadVec));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Exports(void)
{
  PetscFunctionBeginUser;
  PetscCall(FuzzText("t\n4 1 1 2\nCSA 3 3 3 0\n(4I2) (3I1) (1P4D8.1)\n 1 3 3 4\n123\n 1.0D+00 0.0D+00-2.0-010 0.0E 00\n 3.5 0\n", FuzzReadMat));
  PetscCall(FuzzText("t\n4 1 1 1 1\nRUA 3 3 2\n(4I2) (2I2) (2F4.1) (3F4.1)\nF 1 0\n 1 2 2 3\n 1 3\n 1.5 2.5\n 1.0-2.0 3.0\n", ReadColumns));
  PetscCall(FuzzText("t\n3 1 1 1 1\nRSE 3 2 4 6\n(3I2) (4I2) (6F4.1) (3F4.1)\nF 1 0\n 1 3 5\n 1 2 3 2\n 2.0-0.5 1.0 5.0-2.0 2.0\n 1.0-2.0 3.0\n", FuzzReadMat));
  PetscCall(FuzzText("1 1 3.0e+00\n1 2 -1.0e+00\n2 2 4.0e+00\n2 3 1\n", FuzzReadMat));
  PetscCall(FuzzText("** K\n-1,1, -1,1, 3.0e+00\n7,2, -1,1, -1.0e+00\n7,2, 7,6, 2\n", FuzzReadMat));
  PetscCall(FuzzText("** loads\n*CLOAD, REAL\n1 2.5\n*CLOAD, IMAGINARY\n3 0\n*CLOAD\n2 1e3\n", ReadColumns));
  PetscCall(FuzzText("*USER ELEMENT, NODES=2\n1\n*MATRIX,TYPE=MASS\n1.,\n2., 3.\n*MATRIX,TYPE=STIFFNESS\n4.\n", ReadMass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftFiles(void)
{
  PetscFunctionBeginUser;
  PetscCall(FuzzText("# shifts\n0.5\n\"1D-3\"\n(1 + 0j)\n-2.5e+1-0*i ! last\n", ReadShifts));
  PetscCall(FuzzText("0.5, 1e-3, '2+0i', .25\n", ReadShifts));
  PetscCall(FuzzText("{\n \"shifts\": [[1.0 + 2im],\n [(1,2)]]\n}\n", ReadShifts));
  PetscCall(FuzzText("Title\ni;Re(s);Im(s);weight\n1;0.5;1;2\n2;2;-1;3\n", ReadShifts));
  PetscCall(FuzzText("name,shift,note\n\"a, b\",0.5,low\nc,(1,2),\n", ReadShifts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ColumnFiles(void)
{
  PetscFunctionBeginUser;
  PetscCall(FuzzText(",f,g_re,g_im\n0,1.5,2,0\n1,-1,3,0\n2,4,5e1,0\n", ReadColumns));
  PetscCall(FuzzText("%%MatrixMarket vector coordinate real general\n3 3\n1 2\n3 4\n1 5\n", ReadColumns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(MatrixMarket), TEST(PetscBinary), TEST(Exports), TEST(ShiftFiles), TEST(ColumnFiles))
