/* Damaged files must give an error that names the file, or finite numbers. -cases N makes more of them; the sanitizers see the rest. */
#include "dense.h"

typedef PetscErrorCode ReadFn(const char path[], PetscBool *finite);

static size_t Below(size_t n)
{
  return (size_t)(TestRandom() * (double)n);
}

static void Mutate(Binary *file, PetscBool text)
{
  static const char *const   words[] = {"\n",  "\r",         " ",        "-",        "+",    ".",     ",",       ";",       "e",         "D",
                                        "i",   "(",          ")",        "\"",       "%",    "#",     "0",       "9",       "1e308",     "1e15",
                                        "nan", "4294967296", "\xff\xfe", "\xe2\x88", "\xc2", "array", "pattern", "complex", "hermitian", "skew-",
                                        "[",   "]",          "{",        ":",        "\t",   "re",    "im",      "index",   "vector"};
  static const unsigned char edges[] = {0, 0, 1, 2, 0x7f, 0x80, 0xf0, 0xff};
  const size_t               at = Below(file->size), kind = Below(text ? 10 : 5);
  const char                *word   = words[Below(PETSC_STATIC_ARRAY_LENGTH(words))];
  size_t                     length = strlen(word);

  if (kind == 0) file->bytes[at] = (unsigned char)Below(256);
  else if (kind == 1) file->size = at + 1;
  else if (kind == 2) {
    length = Below(9);
    length = PetscMin(length, file->size - at - 1);
    memmove(file->bytes + at, file->bytes + at + length, file->size - at - length);
    file->size -= length;
  } else if (!text) file->bytes[at] = edges[Below(sizeof(edges))];
  else if (kind < 6) file->bytes[at] = (unsigned char)"0123 \n"[Below(6)];
  else {
    memmove(file->bytes + at + length, file->bytes + at, file->size - at);
    for (size_t k = 0; k < length; k++) file->bytes[at + k] = (unsigned char)word[k];
    file->size += length;
  }
}

static PetscErrorCode Fuzz(const Binary *seed, PetscBool text, ReadFn *read)
{
  char     path[PETSC_MAX_PATH_LEN];
  PetscInt cases = PetscGlobalSize == 1 ? 500 : 50, accepted = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cases", &cases, NULL));
  for (PetscInt k = 0; k < cases; k++) {
    Binary         file   = *seed;
    PetscBool      finite = PETSC_TRUE;
    PetscErrorCode ierr;

    TestContext("case %d", (int)k);
    for (size_t changes = k ? 1 + Below(3) : 0; changes > 0; changes--) Mutate(&file, text);
    PetscCall(TestWriteInput(file.bytes, file.size, path));
    WarningsBegin();
    TestBeginError();
    ierr = read(path, &finite);
    TestEndError(__FILE__, __LINE__, PETSC_ERR_USER, ierr ? path : "");
    (void)WarningsEnd();
    Expect(finite, "a number that is not finite was accepted");
    accepted += !ierr;
  }
  Expect(accepted > 0 && accepted < cases, "%d of %d files were accepted", (int)accepted, (int)cases);
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

static PetscBool AllFinite(PetscInt n, const PetscScalar values[])
{
  for (PetscInt i = 0; i < n; i++)
    if (PetscIsInfOrNanReal(PetscRealPart(values[i])) || PetscIsInfOrNanReal(PetscImaginaryPart(values[i]))) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscErrorCode ReadMat(const char path[], PetscBool *finite)
{
  const PetscScalar *values;
  PetscInt           begin, end, n;
  Mat                A;

  PetscFunctionBeginUser;
  PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A));
  PetscCall(MatGetOwnershipRange(A, &begin, &end));
  for (PetscInt i = begin; i < end; i++) {
    PetscCall(MatGetRow(A, i, &n, NULL, &values));
    if (!AllFinite(n, values)) *finite = PETSC_FALSE;
    PetscCall(MatRestoreRow(A, i, &n, NULL, &values));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  PetscCall(FuzzText("%%MatrixMarket matrix coordinate real symmetric\n% c\n3 3 4\n1 1 1.5\n2 1 -2e-3\n3 2 1D2\n3 3 4\n", ReadMat));
  PetscCall(FuzzText("%%MatrixMarket matrix array complex hermitian\r\n2 2\r\n1 0\r\n(2.5+0j)\r\n3e1 -0.0\r\n", ReadMat));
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
    PetscCall(Fuzz(&seed, PETSC_FALSE, ReadMat));
    PetscCall(Fuzz(&seed, PETSC_FALSE, ReadVec));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftFiles(void)
{
  PetscFunctionBeginUser;
  PetscCall(FuzzText("# shifts\n0.5\n\"1D-3\"\n(1 + 0j)\n-2.5e+1-0*i ! last\n", ReadShifts));
  PetscCall(FuzzText("0.5, 1e-3, '2+0i', .25\n", ReadShifts));
  PetscCall(FuzzText("{\n \"shifts\": [[1.0 + 2im],\n [(1,2)]]\n}\n", ReadShifts));
  PetscCall(FuzzText("Title\ni;Re(s);Im(s);weight\n1;0.5;1;2\n2;2;-1;3\n", ReadShifts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ColumnFiles(void)
{
  PetscFunctionBeginUser;
  PetscCall(FuzzText(",f,g_re,g_im\n0,1.5,2,0\n1,-1,3,0\n2,4,5e1,0\n", ReadColumns));
  PetscCall(FuzzText("%%MatrixMarket vector coordinate real general\n3 3\n1 2\n3 4\n1 5\n", ReadColumns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(MatrixMarket), TEST(PetscBinary), TEST(ShiftFiles), TEST(ColumnFiles))
