#include "fuzz.h"

/* A larger file is HDF5, and each case then starts a process. */
#define LARGE_SEED 4096

static size_t Below(size_t n)
{
  return (size_t)(TestRandom() * (double)n);
}

static void Mutate(Binary *file, PetscBool text)
{
  static const char *const   words[] = {"\n",       "\r",       " ",    "-",     "+",       ".",       ",",         ";",        "e",    "D",   "i",
                                        "(",        ")",        "\"",   "%",     "#",       "0",       "9",         "1e308",    "1e15", "nan", "4294967296",
                                        "\xff\xfe", "\xe2\x88", "\xc2", "array", "pattern", "complex", "hermitian", "skew-",    "[",    "]",   "{",
                                        ":",        "\t",       "re",   "im",    "index",   "vector",  "*",         "*CLOAD\n", "P"};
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

PetscErrorCode Fuzz(const Binary *seed, PetscBool text, ReadFn *read)
{
  char     path[PETSC_MAX_PATH_LEN];
  PetscInt cases = PetscGlobalSize == 1 ? 500 : 50, accepted = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cases", &cases, NULL));
  if (seed->size > LARGE_SEED) cases /= 20;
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

PetscBool AllFinite(PetscInt n, const PetscScalar values[])
{
  for (PetscInt i = 0; i < n; i++)
    if (PetscIsInfOrNanReal(PetscRealPart(values[i])) || PetscIsInfOrNanReal(PetscImaginaryPart(values[i]))) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode FuzzReadMat(const char path[], PetscBool *finite)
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
