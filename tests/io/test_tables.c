/* Tables with words in them, and files without end. */
#include "dense.h"
#include <zlib.h>

static PetscErrorCode LoadShifts(const char path[], Dense *found)
{
  const PetscReal *re, *im;
  MultiShift       ms;
  PetscInt         n;
  PetscErrorCode   ierr;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftCreate(PETSC_COMM_WORLD, &ms));
  ierr = MultiShiftLoadShifts(ms, path);
  PetscCall(MultiShiftGetComplexShifts(ms, &n, &re, &im));
  *found = (Dense){.rows = (int)n};
  for (int i = 0; i < PetscMin(n, 9); i++) {
    found->re[i] = re[i];
    found->im[i] = im[i];
  }
  PetscCall(MultiShiftDestroy(&ms));
  PetscFunctionReturn(ierr);
}

static PetscErrorCode LoadColumns(const char path[], Mat *B)
{
  Vec            model;
  PetscErrorCode ierr;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 3, &model));
  ierr = ShiftKSPLoadColumns(path, model, B);
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(ierr);
}

static PetscErrorCode WriteNamed(const char text[], const char name[], char path[PETSC_MAX_PATH_LEN])
{
  PetscFunctionBeginUser;
  TestContext("%s", text);
  PetscCall(TestWriteText(text, path));
  PetscCall(PetscStrlcat(path, name, PETSC_MAX_PATH_LEN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each file has the shifts 0.5 and 2. Whatever is left out unasked gets a warning. */
static PetscErrorCode ShiftsAmongWords(void)
{
  static const char *const cases[][3] = {
      {"name,shift\nlow,0.5\nhigh,2\n", "", "only the shifts are read"},
      {"shift;name\n0.5;low\n2;\n", "", "only the shifts are read"},
      {"Title\nid\tnote\tre\tim\nA1\tmode #1, weak\t0.5\t0\n7\t\t2\t0 # last\n", "", "only the shifts are read"},
      {"\"name\",\"sigma\"\n\"a, \"\"b\"\"\",\"0.5\"\n12,(2,0)\n", "", "only the shifts are read"},
      {"shift,name,\n0.5,,\n2,high,\n", "", "only the shifts are read"},
      {"name  shift\nlow   0.5\nhigh  2\n", "", "only the shifts are read"},
      {"name,shift\nlow,0.5\nsum frequency,2\n#Total,2.5\n", "", "only the shifts are read"},
      {"name,value\nlow,0.5\nhigh,2\n", "", "those with words are left out"},
      {"shift\nDC\n0.5\n2\n", "", "line 2: \"DC\" is taken as a heading"},
      {"name,shift\nzero,DC\nlow,0.5\nhigh,2\n", "", "line 2: \"zero,DC\" is taken as a heading"},
      {"Sweep\nshift\n\xef\xbc\x90\xef\xbc\x8e\xef\xbc\x95\n2\n", "", ""},
      {"sigma,f [Hz]\n7,0.5\n8,2\n", ":F [Hz]", ""},
      {"mode,f,g\nfirst,0.5,1\nsecond,2,3\n", ":f", ""},
  };
  char  path[PETSC_MAX_PATH_LEN];
  Dense found;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    const char *warnings;

    PetscCall(WriteNamed(cases[k][0], cases[k][1], path));
    WarningsBegin();
    PetscCall(LoadShifts(path, &found));
    warnings = WarningsEnd();
    Expect(cases[k][2][0] ? strstr(warnings, cases[k][2]) != NULL : !*warnings, "the warnings are \"%s\"", warnings);
    Expect(found.rows == 2 && found.re[0] == 0.5 && found.re[1] == 2 && found.im[0] == 0 && found.im[1] == 0, "misread");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ColumnsAmongWords(void)
{
  static const Dense both = {3, 2, {1, 2, 3, 4, 5, 6}, {0}}, second = {3, 1, {2, 4, 6}, {0}};
  static const char  text[] = "f,axis,g\n1,x,2\n3,y,4\n5,z,6\n";
  char               path[PETSC_MAX_PATH_LEN];
  Mat                B;

  PetscFunctionBeginUser;
  WarningsBegin();
  PetscCall(WriteNamed(text, "", path));
  PetscCall(LoadColumns(path, &B));
  PetscCall(ExpectEntries(&B, &both));
  Expect(strstr(WarningsEnd(), "those with words are left out"), "no warning");
  PetscCall(WriteNamed(text, ":g", path));
  PetscCall(LoadColumns(path, &B));
  PetscCall(ExpectEntries(&B, &second));
  PetscCall(WriteNamed("1 3 5\n2 4 6\n", "", path));
  PetscCall(LoadColumns(path, &B));
  PetscCall(ExpectEntries(&B, &both));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  static const char *const cases[][3] = {
      {"name,shift\nlow,0.5\nhigh,DC\n", "", "line 3: \"DC\" is not a finite"},
      {"name,shift\nlow,NaN\nhigh,2\n", "", "line 2: \"NaN\" is not a finite"},
      {"name,shift\nlow,0.5\nhigh,\n", "", "line 3: column 2 has no number"},
      {"name,shift\nlow,0.5\nhigh,2,5\n", "", "line 3: this row has more entries"},
      {"name;shift\nlow;0,5\nhigh;2,5\n", "", "a decimal comma"},
      {"a,b\nlow,0.5\n1,2\n", "", "line 3: column 1 has a number here, but a word"},
      {"name,shift\nlow,0.5\nhigh,2\nTotal,2.5\n", "", "line 4: the row Total seems to sum up"},
      {"f;mode\n0.5;low\n2;high\n1.25;\"Average:\"\n", ":f", "put a # before it"},
      {"low,0.5\n", "", "a table with words needs a heading"},
      {"f,g\n1.5,2\n3,4\n", "", "give FILE:NAME"},
      {"f,g\n1.5,2\n3,4\n", ":h", "none of the columns \"f,g\" has that name"},
      {"1\n2\n", ":f", "no heading names the columns"},
  };
  char  path[PETSC_MAX_PATH_LEN];
  Dense found;

  PetscFunctionBeginUser;
  WarningsBegin();
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    PetscCall(WriteNamed(cases[k][0], cases[k][1], path));
    ExpectError(LoadShifts(path, &found), cases[k][2]);
  }
  (void)WarningsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t Deflate(const void *bytes, size_t size, unsigned char packed[], size_t room)
{
  z_stream stream = {.next_in = (Bytef *)bytes, .avail_in = (uInt)size, .next_out = packed, .avail_out = (uInt)room};

  ExpectEqual(deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY), Z_OK);
  ExpectEqual(deflate(&stream, Z_FINISH), Z_STREAM_END);
  deflateEnd(&stream);
  return stream.total_out;
}

/* A gzip file of the head, and then a gigabyte of the unit, or of zeros if that is empty. */
static PetscErrorCode WriteBomb(const void *head, size_t size, const char unit[], char path[PETSC_MAX_PATH_LEN])
{
  enum {
    BLOCK  = 1 << 20,
    BLOCKS = 1000,
    PACKED = 4096
  };
  static unsigned char block[BLOCK], file[(BLOCKS + 1) * PACKED];
  const size_t         length = PetscMax(strlen(unit), 1), start = Deflate(head, size, file, PACKED);
  size_t               each;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < BLOCK; k++) block[k] = (unsigned char)unit[k % length];
  each = Deflate(block, BLOCK / length * length, file + start, PACKED);
  for (size_t k = 1; k < BLOCKS; k++) memcpy(file + start + k * each, file + start, each);
  PetscCall(TestWriteInput(file, start + BLOCKS * each, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WithoutEnd(void)
{
  static const char *const cases[][3] = {
      {"%%MatrixMarket matrix coordinate real general\n3 3 100000000\n", "1 1 1\n", "far too many for a 3 x 3 matrix"},
      {"%%MatrixMarket matrix coordinate real general\n100000 100000 900000000000\n", "1 1 1\n", "does not fit in memory: it needs about"},
      /* The rest take a while, and are no different on more ranks. */
      {"%%MatrixMarket matrix coordinate real general\n%", "x", "line 2: the line is longer than"},
      {"%%MatrixMarket matrix coordinate real general\n", "\n", "goes on and on"},
      {"1 1 1\n", "900 900 1\n", "repeat 2 positions over and over"},
  };
  const size_t n      = PetscGlobalSize == 1 ? PETSC_STATIC_ARRAY_LENGTH(cases) : 2;
  Binary       binary = {.integer = 4, .real = 8, .parts = 1};
  char         path[PETSC_MAX_PATH_LEN];
  Mat          A;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < n; k++) {
    PetscCall(WriteBomb(cases[k][0], strlen(cases[k][0]), cases[k][1], path));
    ExpectError(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A), cases[k][2]);
  }
  PetscCall(WriteBomb("1\n", 2, "1\n", path));
  ExpectError(LoadColumns(path, &A), "far more rows than the 3");
  if (PetscGlobalSize > 2) PetscFunctionReturn(PETSC_SUCCESS);
  BinaryPutVec(&binary, 3, (const double[]){1, 2, 3});
  PetscCall(WriteBomb(binary.bytes, binary.size, "", path));
  ExpectError(LoadColumns(path, &A), "it unpacks to more than");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(ShiftsAmongWords), TEST(ColumnsAmongWords), TEST(Refusals), TEST(WithoutEnd))
