#include <multishift/multishiftimpl.h>
#include <io/table.h>
#include <support/scratch.h>
#include <io/text.h>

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

    PetscCall(ParseList(PETSC_COMM_WORLD, "-ksp_shifts", text, &n, &values));
    PetscCall(MultiShiftSetPoints(ms, n, values));
    PetscCall(PetscFree(values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectShifts(MultiShift ms, const Case *expected)
{
  PetscFunctionBeginUser;
  ExpectEqual(ms->n, expected->n);
  for (int i = 0; i < PetscMin(ms->n, expected->n); i++)
    Expect(creal(ms->shifts[i]) == (PetscReal)expected->re[i] && cimag(ms->shifts[i]) == (PetscReal)expected->im[i], "shift %d is %g%+gi", i,
           creal(ms->shifts[i]), cimag(ms->shifts[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectFile(MultiShift ms, const char text[], const Case *expected)
{
  PetscFunctionBeginUser;
  TestContext("%s", text);
  PetscCall(Read(ms, PETSC_TRUE, text));
  PetscCall(ExpectShifts(ms, expected));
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
      {"0.5 + 1.0im, (2.0,-0.25), ( 1D0 , 3 ), 1+-2j", 4, {0.5, 2, 1, 1}, {1, -0.25, 3, -2}},
      {"i 2i", 2, {0, 0}, {1, 2}},
      {"2i,-i,1+i,1 - 2*I", 4, {0, 0, 1, 1}, {2, -1, 1, -2}},
  };
  MultiShift ms;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftCreate(PETSC_COMM_WORLD, &ms));
  for (size_t k = 0; k < 2 * PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    const Case *c = &cases[k / 2];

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

static PetscErrorCode AsProgramsSaveThem(void)
{
  static const Case        real = {NULL, 2, {0.5, 2}, {0}}, complex_ = {NULL, 2, {0.5, 2}, {1, -0.25}};
  static const char *const reals[] = {
      "shift\r\n0.5\r\n2\r\n",
      "Sweep of 3 May\n\n\"\xcf\x83 [1/s]\"\n0.5\n2\n",
      "\xcf\x83\n0.5\n2\n",
      ",0\n0,0.5\n1,2.0\n",
      "\"\",\"x\"\n\"1\",0.5\n\"2\",2\n",
      "i\tvalue\n1\t0.5\n2\t2\n",
      "weight;shift\n7;0.5\n8;2\n",
      "# two shifts\n0.5 2\n",
      "[\n 0.5,\n 2\n]\n",
      "[[0.5], [2]]",
      "[0.5]\n[2]\n",
      "{\n  \"shifts\": [\n    0.5,\n    2\n  ]\n}\n",
      "s = [0.5; 2];\n",
      "array([0.5,\n 2. ])\n",
      "%%MatrixMarket matrix array real general\n%\n2 1\n0.5\n2\n",
      "%%MatrixMarket matrix coordinate real general\n1 2 2\n1 2 2\n1 1 0.5\n",
  };
  static const char *const complexes[] = {
      "0.5 + 1.0im\n2.0 - 0.25im\n",
      " (0.500000,1.00000)\n (2.00000,-0.250000)\n",
      "re,im\n0.5,1\n2,-0.25\n",
      "Im(sigma);Re(sigma)\n1;0.5\n-0.25;2\n",
      "real part\timaginary part\n0.5\t1\n2\t-0.25\n",
      "# shift_re shift_im\n5e-1 1e0\n2e0 -2.5e-1\n",
      ",shiftReal,shiftImag\n0,0.5,1\n1,2,-0.25\n",
      "[\"0.5+1j\", \"(2-0.25j)\"]",
      "%%MatrixMarket vector array complex general\n2\n0.5 1\n2 -0.25\n",
  };
  static const Case one = {"# re,im\n0.5,1.0\n", 1, {0.5}, {1}}, whole = {"re,im\n1,5\n2,5\n", 2, {1, 2}, {5, 5}};
  MultiShift        ms;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftCreate(PETSC_COMM_WORLD, &ms));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(reals); k++) PetscCall(ExpectFile(ms, reals[k], &real));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(complexes); k++) PetscCall(ExpectFile(ms, complexes[k], &complex_));
  PetscCall(ExpectFile(ms, one.text, &one));
  PetscCall(ExpectFile(ms, whole.text, &whole));
  PetscCall(MultiShiftDestroy(&ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromOption(MultiShift ms, const char name[], const char value[])
{
  PetscErrorCode ierr;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, name, value));
  ierr = MultiShiftSetFromOptions(ms);
  PetscCall(PetscOptionsClearValue(NULL, name));
  PetscFunctionReturn(ierr);
}

static PetscErrorCode Spaced(void)
{
  static const Case cases[][2] = {
      {{"0,1.5,4", 4, {0, 0.5, 1, 1.5}, {0}}, {"1e-3,1,4", 4, {1e-3, 1e-2, 0.1, 1}, {0}}},
      {{"3,7,1", 1, {3}, {0}}, {"-100,-1,3", 3, {-100, -10, -1}, {0}}},
      {{"-1+0.5i,-3+1.5i,3", 3, {-1, -2, -3}, {0.5, 1, 1.5}}, {"1i,1000i,4", 4, {0}, {1, 10, 100, 1000}}},
  };
  static const char *const names[] = {"-ksp_shifts_linspace", "-ksp_shifts_geomspace"};
  MultiShift               ms;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftCreate(PETSC_COMM_WORLD, &ms));
  for (size_t k = 0; k < 2 * PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    TestContext("%s %s", names[k % 2], cases[k / 2][k % 2].text);
    PetscCall(FromOption(ms, names[k % 2], cases[k / 2][k % 2].text));
    PetscCall(ExpectShifts(ms, &cases[k / 2][k % 2]));
  }
  PetscCall(FromOption(ms, names[1], "1,4i,3"));
  ExpectAtMost(cabs(ms->shifts[1] - sqrt(2) * (1 + I)), 10 * PETSC_MACHINE_EPSILON);
  PetscCall(MultiShiftDestroy(&ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpacedRefusals(void)
{
  static const Point       specs[][3] = {{0, 1, 3}, {-1, 1, 3}, {1, 2, 0}, {1, 2, 2.5}, {1, 2, 1e12}};
  static const char *const messages[] = {"cannot include 0", "the same sign", "a whole COUNT", "a whole COUNT", "a whole COUNT"};
  PetscInt                 n;
  Point                   *points;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(specs); k++)
    ExpectError(SpacePoints(PETSC_COMM_WORLD, "-option", PETSC_TRUE, specs[k], &n, &points), messages[k]);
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
      {"1\nshift\n", "line 2: \"shift\" is not"},
      {"O.5\n1\n", "line 1: \"O.5\" is not"},
      {"NA\n1\n", "line 1: \"NA\" is not"},
      {"re,im\n1,\n2,\n", "the heading names a real and an imaginary part"},
      {"\"0,5\"\n", "has a comma in a number"},
      {"shift\n", "holds no shift"},
      {"imag\n1\n2\n", "no real part"},
      {"omega,damping\n1.5,0.1\n", "no heading says what they are"},
      {"[[0.5, 1], [2, 3]]", "no heading says what they are"},
      {"[{\"re\": 1, \"im\": 2}]", "a JSON object is not a number"},
      {"{\"re\": [1, 2],\n \"im\": [3, 4]}", "line 2: \"\"im\": [3, 4]}\" follows the list"},
      {"# real and imaginary parts\n0.5 1\n", "may be a real and an imaginary part"},
      {"My shifts\n0,5\n1,5\n", "line 2: \"0,5\" could be two numbers"},
      {"%%MatrixMarket matrix array real general\n2 2\n", "shifts need one row or one column"},
      {"1e", "\"1e\" is not"},
      {"1.2.3", "\"1.2.3\" is not"},
      {"1+2", "\"1+2\" is not"},
      {"1/2", "\"1/2\" is not"},
      {"5%", "\"5%\" is not"},
      {"(1,2,3)", "\"(1\" is not"},
      {"(2.25)", "\"(2.25)\" is not"},
      {"1\n#DIV/0!\n", "line 2: \"#DIV/0!\" holds a spreadsheet's error"},
      {"1,#N/A,2", "holds a spreadsheet's error"},
      {"[1, 2", "ends before its [ is closed"},
      {"1,,2", "line 1: an entry is empty"},
      {"1 +2i", "could be one number or two"},
      {"0,5; 1,5", "the separators are mixed"},
      {"0.1,5\n1,5.5\n", "line 1: \"0.1,5\" starts several columns"},
      {"1\n2 3\n", "line 2: this row has 2 numbers, but the first has 1"},
      {"0,5\n", "line 1: \"0,5\" could be two numbers or one with a decimal comma"},
  };
  static const Case kept = {"7", 1, {7}, {0}};
  MultiShift        ms;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftCreate(PETSC_COMM_WORLD, &ms));
  PetscCall(Read(ms, PETSC_TRUE, kept.text));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) ExpectError(Read(ms, PETSC_TRUE, cases[i][0]), cases[i][1]);
  ExpectError(Read(ms, PETSC_FALSE, ""), "-ksp_shifts: a list of numbers is needed");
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

TEST_MAIN(TEST(Lists), TEST(Files), TEST(AsProgramsSaveThem), TEST(Spaced), TEST(SpacedRefusals), TEST(Refusals), TEST(RoundTrip))
