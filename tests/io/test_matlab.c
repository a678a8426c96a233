/* MATLAB's files: as matio writes them, in each version, and by hand. */
#include "fuzz.h"
#include <io/child.h>
#include <signal.h>
#include <unistd.h>

#if defined(SHIFTKSP_HAVE_MATIO)
  #include <matio.h>

static const Dense sparse = {3, 3, {1, 0, 2, 0, 0, 0, -3, 0, 4}, {0}}, wide = {2, 3, {1, 3, 5, 2, 4, 0}, {0}}, tall = {3, 2, {1, 2, 3, 4, 5, 0}, {0}};
static const Dense complex_ = {3, 3, {1, 0, 2, 0, 0, 0, -3, 0, 4}, {0, 0, 7, 0, 0, 0, 6, 0, 8}};

static matvar_t *CreateSparse(const char name[], PetscBool imaginary)
{
  mat_uint32_t        rows[] = {0, 2, 0, 2}, starts[] = {0, 2, 2, 4};
  double              re[] = {1, -3, 2, 4}, im[] = {0, 6, 7, 8};
  mat_complex_split_t parts = {re, im};
  mat_sparse_t        data  = {4, rows, 4, starts, 4, 4, imaginary ? (void *)&parts : (void *)re};

  return Mat_VarCreate(name, MAT_C_SPARSE, MAT_T_DOUBLE, 2, (size_t[]){3, 3}, &data, imaginary ? MAT_F_COMPLEX : 0);
}

/* Problem.A is as in the SuiteSparse collection. False if this matio cannot write the version. */
static PetscErrorCode Write(enum mat_ft version, enum matio_compression compression, char path[PETSC_MAX_PATH_LEN], int *written)
{
  mat_t *file;

  PetscFunctionBeginUser;
  PetscCall(TestWriteText("", path));
  file     = PetscGlobalRank ? NULL : Mat_CreateVer(path, NULL, version);
  *written = file != NULL;
  if (file) {
    matvar_t *const variables[] = {
        Mat_VarCreate("note", MAT_C_CHAR, MAT_T_UINT8, 2, (size_t[]){1, 2}, (char[]){'h', 'i'}, 0),
        Mat_VarCreate("C", MAT_C_INT16, MAT_T_INT16, 2, (size_t[]){2, 3}, (int16_t[]){1, 2, 3, 4, 5, 0}, 0),
        Mat_VarCreateStruct("Problem", 2, (size_t[]){1, 1}, (const char *[]){"A"}, 1),
        CreateSparse("Z", PETSC_TRUE),
        Mat_VarCreate("bad", MAT_C_DOUBLE, MAT_T_DOUBLE, 2, (size_t[]){1, 1}, (double[]){NAN}, 0),
        Mat_VarCreate("E", MAT_C_DOUBLE, MAT_T_DOUBLE, 2, (size_t[]){0, 0}, NULL, 0),
    };

    Mat_VarSetStructFieldByName(variables[2], "A", 0, CreateSparse("A", PETSC_FALSE));
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(variables); k++) {
      ExpectEqual(Mat_VarWrite(file, variables[k], compression), 0);
      Mat_VarFree(variables[k]);
    }
    Mat_Close(file);
  }
  PetscCallMPI(MPI_Bcast(written, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Named(const char path[], const char name[])
{
  static char both[PETSC_MAX_PATH_LEN + 32];

  snprintf(both, sizeof(both), "%s:%s", path, name);
  return both;
}

static PetscErrorCode Variables(void)
{
  char      path[PETSC_MAX_PATH_LEN];
  Mat       A, B;
  PetscBool has;
  int       written;

  PetscFunctionBeginUser;
  for (int k = 0; k < 3; k++) {
    TestContext("version %d", k);
    PetscCall(Write(k < 2 ? MAT_FT_MAT5 : MAT_FT_MAT73, k ? MAT_COMPRESSION_ZLIB : MAT_COMPRESSION_NONE, path, &written));
    Expect(written || k == 2, "matio has written nothing");
    if (!written) continue;
    PetscCall(ExpectMatrix(Named(path, "Problem.A"), &sparse));
    PetscCall(ExpectMatrix(Named(path, "Z"), &complex_));
    PetscCall(ExpectMatrix(Named(path, "c"), &wide));
    ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), "Problem.A (3 x 3)");
    ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, Named(path, "note"), &A), "name one of its variables");
    ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, Named(path, "bad"), &A), "row 1, column 1 is not finite");
    PetscCall(ShiftKSPFileHasVariable(PETSC_COMM_WORLD, Named(path, "C"), &has));
    Expect(has, "C is missing");
    PetscCall(ShiftKSPFileHasVariable(PETSC_COMM_WORLD, Named(path, "E"), &has));
    Expect(!has, "E is not empty");

    /* Only C has the size of vectors. */
    PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, Named(path, "Problem.A"), &A));
    PetscCall(ShiftKSPLoadColumnsLike(path, A, &B));
    PetscCall(ExpectEntries(&B, &tall));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBack(const char path[], Binary *file)
{
  FILE *stream = fopen(path, "rb");

  PetscFunctionBeginUser;
  PetscCheck(stream, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot open %s", path);
  file->size = fread(file->bytes, 1, sizeof(file->bytes), stream);
  Expect(feof(stream), "the file is too long");
  fclose(stream);
  /* The next write replaces the file. */
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadField(const char path[], PetscBool *finite)
{
  return FuzzReadMat(Named(path, "Problem.A"), finite);
}

static PetscErrorCode ReadFull(const char path[], PetscBool *finite)
{
  return FuzzReadMat(Named(path, "C"), finite);
}

static PetscErrorCode Fuzzed(void)
{
  char   path[PETSC_MAX_PATH_LEN];
  Binary seed;
  int    written;

  PetscFunctionBeginUser;
  for (int k = 0; k < (PetscGlobalSize == 1 ? 3 : 2); k++) {
    PetscCall(Write(k < 2 ? MAT_FT_MAT5 : MAT_FT_MAT73, k ? MAT_COMPRESSION_ZLIB : MAT_COMPRESSION_NONE, path, &written));
    if (!written) continue;
    PetscCall(ReadBack(path, &seed));
    PetscCall(Fuzz(&seed, PETSC_FALSE, ReadField));
    PetscCall(Fuzz(&seed, PETSC_FALSE, ReadFull));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* matio alone would hand over numbers from all of these. */
static PetscErrorCode Damaged(void)
{
  static const Dense expected = {2, 2, {1, 3, 2, 4}, {0}};
  /* Big-endian: the flags of a double array, its sizes, its name, and values that are stored as bytes. */
  static const long long words[] = {14, 48, 6, 8, 6, 0, 5, 8, 2, 2, 0x10001, 'K' << 24, 0x40002, 0x01020304};
  Binary                 file    = {.integer = 4, .size = 124, .bytes = "MATLAB 5.0 MAT-file"};
  char                   path[PETSC_MAX_PATH_LEN];
  Mat                    A;
  int                    written;

  PetscFunctionBeginUser;
  BinaryPutInteger(&file, 0x01004d49);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(words); k++) BinaryPutInteger(&file, words[k]);
  PetscCall(TestWriteInput(file.bytes, file.size, path));
  PetscCall(ExpectMatrix(path, &expected));
  PetscCall(TestWriteInput(file.bytes, file.size - 1, path));
  ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), "cut short or damaged");
  file.bytes[128 + 4 * 9 + 3] = 3; /* the columns */
  PetscCall(TestWriteInput(file.bytes, file.size, path));
  ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), "cut short or damaged");

  PetscCall(Write(MAT_FT_MAT5, MAT_COMPRESSION_ZLIB, path, &written));
  PetscCall(ReadBack(path, &file));
  for (size_t k = 0, at = 128; k < 2; k++) {
    uint32_t bytes;

    memcpy(&bytes, file.bytes + at + 4, 4);
    at += 8 + bytes;
    if (k == 1) file.bytes[at - 1] ^= 1; /* the checksum of C */
  }
  PetscCall(TestWriteInput(file.bytes, file.size, path));
  ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, Named(path, "C"), &A), "cut short or damaged");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Crash(PETSC_UNUSED void *ctx, FILE *output)
{
  fputc('a', output);
  fflush(output);
  raise(SIGSEGV);
  fputc('b', output);
}

static void Allocate(PETSC_UNUSED void *ctx, FILE *output)
{
  ChildLimitMemory(1e8);
  for (size_t bytes = 10000000; bytes <= 1000000000; bytes *= 100) {
    void *volatile memory = malloc(bytes);

    if (memory) fputc('a', output);
    fflush(output);
    free(memory);
  }
}

/* As HDF5 does on some damaged files. */
static PetscErrorCode ChildrenFailAlone(void)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < (access("/proc/self/statm", R_OK) ? 1 : 2); k++) {
    Child child   = {0};
    char  text[8] = "";

    ExpectEqual(ChildStart(&child, k ? Allocate : Crash, NULL, 1), 0);
    Expect(fread(text, 1, sizeof(text) - 1, child.output) == 1, "child %d has written %s", k, text);
    ChildStop(&child);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(Variables), TEST(Damaged), TEST(ChildrenFailAlone), TEST(Fuzzed))

#else

static PetscErrorCode WithoutMatio(void)
{
  char path[PETSC_MAX_PATH_LEN];
  Mat  A;

  PetscFunctionBeginUser;
  PetscCall(TestWriteText("MATLAB 5.0 MAT-file", path));
  ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), "built without matio");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(WithoutMatio))

#endif
