#include <multishift/multishiftimpl.h>
#include <support/scratch.h>
#include <sys/text.h>

typedef struct {
  const char *text;
  int         n;
  double      re[4], im[4];
} Case;

/* From a file, or else from the option. */
static PetscErrorCode Read(MultiShift ms, PetscBool file, const char text[])
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  if (file) {
    PetscCall(TestWriteText(text, path));
    PetscCall(MultiShiftLoadShifts(ms, path));
  } else {
    PetscInt n;
    Point   *values;

    PetscCall(MultiShiftParseList(PETSC_COMM_WORLD, "-ksp_shifts", text, &n, &values));
    PetscCall(MultiShiftSetPoints(ms, n, values));
    PetscCall(PetscFree(values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectShifts(MultiShift ms, const Case *expected)
{
  const PetscScalar *sigma;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftGetShifts(ms, &n, &sigma));
  ExpectEqual(n, expected->n);
  for (int i = 0; i < PetscMin(n, expected->n); i++)
    Expect(sigma[i] == TestScalar(expected->re[i], expected->im[i]), "shift %d is %g%+gi", i, (double)PetscRealPart(sigma[i]),
           (double)PetscImaginaryPart(sigma[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lists(void)
{
  static const Case cases[] = {
      {"0,0.1,-1e-3,+2.", 4, {0, 0.1, -1e-3, 2}, {0}},
      {" 1D-3; .5d+1 ;2E0;", 3, {1e-3, 5, 2}, {0}},
      {"1 -2\t+3", 3, {1, -2, 3}, {0}},
      {"\"1\", '2'", 2, {1, 2}, {0}},
      {"[0.1, 0.2]", 2, {0.1, 0.2}, {0}},
      {"1+0i", 1, {1}, {0}},
      {"1+2i,1-2J,1e-1+1e+1j,(1 -2j)", 4, {1, 1, 0.1, 1}, {2, -2, 10, -2}},
      {"2i,-i,1+i,1 - 2*I", 4, {0, 0, 1, 1}, {2, -1, 1, -2}},
  };
  MultiShift ms;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftCreate(PETSC_COMM_WORLD, &ms));
  for (size_t k = 0; k < 2 * PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    const Case *c = &cases[k / 2];

    if (!PetscDefined(USE_COMPLEX) && c->im[0] != 0) continue;
    TestContext("%s", c->text);
    PetscCall(Read(ms, (PetscBool)(k % 2), c->text));
    PetscCall(ExpectShifts(ms, c));
  }
  PetscCall(MultiShiftDestroy(&ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Files(void)
{
  static const Case        expected = {"0.5\r\n-1e-3\r\n2\r\n", 3, {0.5, -1e-3, 2}, {0}};
  static const char *const texts[]  = {"#SHIFTS\r0.5\r-1e-3\r2", "# m\xc2\xb2\n\n 0.5 # light\n% two\n// more\n-1D-3 ! heavy\n\n2\n\n",
                                       "0.5,\n,\n\"-0.001\",\n2;;\n",
                                       "\xc2\xa0"
                                        "0.5\n\xe2\x88\x92"
                                        "1e-3\n2\n\x1a"};
  char                     path[PETSC_MAX_PATH_LEN];
  MultiShift               ms;

  PetscFunctionBeginUser;
  for (int k = -(int)PETSC_STATIC_ARRAY_LENGTH(texts); k < 12; k++) {
    TestContext("file %d", k);
    if (k < 0) PetscCall(TestWriteText(texts[-k - 1], path));
    else PetscCall(TestWriteEncoded(expected.text, 1 << k / 4, (PetscBool)(k & 1), (PetscBool)(k >> 1 & 1), path));
    PetscCall(MultiShiftCreate(PETSC_COMM_WORLD, &ms));
    PetscCall(MultiShiftLoadShifts(ms, path));
    PetscCall(ExpectShifts(ms, &expected));
    PetscCall(MultiShiftDestroy(&ms));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  static const char *const cases[][2] = {
      {"", "holds no shift"},
      {"# nothing\n", "holds no shift"},
      {"1\n\nNaN\n", "line 3: \"NaN\" is not a finite number"},
      {"inf", "\"inf\" is not a finite"},
      {"1e999", "\"1e999\" is not a finite"},
      {"shift\n1\n", "line 1: \"shift\" is not"},
      {"1e", "\"1e\" is not"},
      {"1.2.3", "\"1.2.3\" is not"},
      {"1+2", "\"1+2\" is not"},
      {"1/2", "\"1/2\" is not"},
      {"5%", "\"5%\" is not"},
      {"(1,2)", "\"(1\" is not"},
      {"(2.25)", "\"(2.25)\" is not"},
      {"1\n#DIV/0!\n", "line 2: \"#DIV/0!\" holds a spreadsheet's error"},
      {"1,#N/A,2", "holds a spreadsheet's error"},
      {"[1, 2", "\"[1\" is not"},
      {"1,,2", "line 1: an entry is empty"},
      {"1 +2i", "could be one number or two"},
      {"0,5; 1,5", "the separators are mixed"},
      {"0.1,5\n1,5.5\n", "line 1: several numbers on one of several lines"},
      {"1\n2 3\n", "line 2: several numbers on one of several lines"},
      {"0,5\n", "line 1: \"0,5\" could be two shifts or one with a decimal comma"},
  };
  static const Case kept = {"7", 1, {7}, {0}};
  MultiShift        ms;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftCreate(PETSC_COMM_WORLD, &ms));
  PetscCall(Read(ms, PETSC_TRUE, kept.text));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) ExpectError(Read(ms, PETSC_TRUE, cases[i][0]), cases[i][1]);
  ExpectError(Read(ms, PETSC_FALSE, ""), "-ksp_shifts needs a list of numbers");
  ExpectError(Read(ms, PETSC_FALSE, "[ ]"), "-ksp_shifts");
  ExpectError(Read(ms, PETSC_FALSE, "1,x"), "-ksp_shifts: \"x\" is not");
  PetscCall(ExpectShifts(ms, &kept));
  PetscCall(MultiShiftDestroy(&ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the CSV tables print reads back exactly, through the option and for any number of shifts. */
static PetscErrorCode RoundTrip(void)
{
  enum {
    N = 2000
  };
  static PetscScalar values[N];
  static char        list[N * SCALAR_TEXT_LENGTH];
  const PetscScalar *sigma;
  char               text[SCALAR_TEXT_LENGTH];
  PetscInt           n;
  MultiShift         ms;

  PetscFunctionBeginUser;
  for (int i = 0, length = 0; i < N; i++) {
    const double scale = pow(10, TOL(600, 60) * (TestRandom() - 0.5)), re = TestRandom() - 0.5, im = TestRandom() - 0.5;

    values[i] = TestScalar(scale * re, scale * im);
    length += snprintf(list + length, SCALAR_TEXT_LENGTH, "%s%s", i ? "," : "", FormatScalar(values[i], PETSC_FALSE, text));
  }
  PetscCall(PetscOptionsSetValue(NULL, "-ksp_shifts", list));
  PetscCall(MultiShiftCreate(PETSC_COMM_WORLD, &ms));
  PetscCall(MultiShiftSetFromOptions(ms));
  PetscCall(MultiShiftGetShifts(ms, &n, &sigma));
  ExpectEqual(n, N);
  for (PetscInt i = 0; i < n; i++) Expect(sigma[i] == values[i], "%s changed", FormatScalar(values[i], PETSC_FALSE, text));
  PetscCall(MultiShiftDestroy(&ms));
  PetscCall(PetscOptionsClearValue(NULL, "-ksp_shifts"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(Lists), TEST(Files), TEST(Refusals), TEST(RoundTrip))
