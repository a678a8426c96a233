#include <support/harness.h>
#include <shiftksplattice.h>
#include <math.h>

/* Targets that are rational themselves: (x + 16) / ((x + 1) (x + 4)), and quotients of two of these factors. */
#define FUNCTION(X, y, m, order, terms) "y_" X " " y "\nz_" X " 4 4 4 0\nm_" X " " m " 99.9\norder_" X " " order "\n" terms
#define ONE_POLE(X, y, m, res, pole)    FUNCTION(X, y, m, "1", "res_" X " 1\nres_" X " " res "\npole_" X " 99.9\npole_" X " " pole "\n")
#define FIT                             "# Approximation bounds are [1.0e-15,9.0e+01]\n# Converged at 3 iterations, error = 1e-9\n"

/* clang-format off */
static const char Sample[] =
  "n_pseudo 2 # a comment\n\nnaik_term_epsilon 0.\n"
  FIT FUNCTION("MD", "-4 -4 4 0", "0.5 1 2", "2", "res_MD 0\nres_MD 5.000\nres_MD -4\npole_MD 99.9\npole_MD 1.0\npole_MD 4.0\n")
  FIT ONE_POLE("GR", "4 -4 0 0", "0.5 1 1", "-3.00", "4")
  ONE_POLE("FA", "-4 4 0 0", "0.5 1 1", "3.000", "1")
  "naik_term_epsilon -0.25\n"
  ONE_POLE("MD", "-4 4 0 0", "0.5 2 1", "15.0", "1")
  ONE_POLE("GR", "4 -4 0 0", "0.5 2 1", "-15", "16")
  ONE_POLE("FA", "-4 4 0 0", "0.5 2 1", "1.5d1", "1.00e0");
/* clang-format on */

/* Writes the sample with count bytes from start on replaced by text. */
static PetscErrorCode Write(size_t start, size_t count, const char text[], char path[PETSC_MAX_PATH_LEN])
{
  FILE *file;

  PetscFunctionBeginUser;
  TestScratchFile("rationals", path);
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, path, "w", &file));
  if (file) fprintf(file, "%.*s%s%s", (int)start, Sample, text, Sample + start + count);
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteReplaced(const char old[], const char text[], char path[PETSC_MAX_PATH_LEN])
{
  const char *place = strstr(Sample, old);

  PetscFunctionBeginUser;
  TestContext("\"%s\" for \"%s\"", text, old);
  PetscCheck(place, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The sample lacks %s", old);
  PetscCall(Write((size_t)(place - Sample), strlen(old), text, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each function, in our units, has the value of its target. */
static PetscErrorCode ExpectTargets(LatticeRationals rationals, double tolerance)
{
  const double lambda = 0.3;
  PetscInt     size, n;

  PetscFunctionBeginUser;
  PetscCall(LatticeRationalsGetSize(rationals, &size));
  for (PetscInt i = 0; i < size; i++)
    for (LatticeRationalUse use = LATTICE_RATIONAL_FORCE; use <= LATTICE_RATIONAL_ACTION; use++) {
      const PetscScalar *residues, *shifts;
      const double      *masses, *powers;
      PetscScalar        value;

      PetscCall(LatticeRationalsGetFunction(rationals, i, use, &value, &n, &residues, &shifts));
      PetscCall(LatticeRationalsGetTarget(rationals, i, use, &masses, &powers, NULL));
      for (PetscInt k = 0; k < n; k++) value += residues[k] / ((PetscReal)lambda + shifts[k]);
      for (int j = 0; j < LATTICE_RATIONAL_FACTORS; j++) value /= (PetscReal)pow(4 * (lambda + masses[j] * masses[j]), powers[j]);
      ExpectAtMost(PetscAbsScalar(value - 1), tolerance);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnitsAreConverted(void)
{
  const char *const spellings[][2] = {
      {"n_pseudo", "n_pseudo"}, {"n_pseudo 2", "\xef\xbb\xbfn_pseudo\t2#"}, {"order_MD 2\n", "order_MD\r\n2 "}, {FIT, ""}, {"[1.0e-15,9.0e+01", "[0,20"},
  };
  char               path[PETSC_MAX_PATH_LEN];
  LatticeRationals   rationals;
  const PetscScalar *residues, *shifts;
  PetscScalar        c0;
  PetscInt           n;
  double             epsilon;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(spellings); i++) {
    PetscCall(WriteReplaced(spellings[i][0], spellings[i][1], path));
    PetscCall(LatticeRationalsLoad(PETSC_COMM_WORLD, path, &rationals));
    PetscCall(LatticeRationalsGetSize(rationals, &n));
    ExpectEqual(n, 2);
    PetscCall(LatticeRationalsGetNaikEpsilon(rationals, 1, &epsilon));
    Expect(epsilon == -0.25, "epsilon is %g", epsilon);
    PetscCall(LatticeRationalsGetFunction(rationals, 1, LATTICE_RATIONAL_HEATBATH, &c0, &n, &residues, &shifts));
    Expect(n == 1 && c0 == 1 && residues[0] == -3.75 && shifts[0] == 4, "the function is not 1 - 3.75 / (A + 4)");
    PetscCall(ExpectTargets(rationals, TOL(1e-14, 1e-6)));
    ExpectError(LatticeRationalsGetNaikEpsilon(rationals, 2, &epsilon), "no pseudofermion 2");
    ExpectError(LatticeRationalsGetTarget(rationals, 0, (LatticeRationalUse)3, NULL, NULL, NULL), "no LatticeRationalUse");
    PetscCall(LatticeRationalsDestroy(&rationals));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DamageIsNamed(void)
{
  const char *const damages[][3] = {
      {"n_pseudo 2", "BEGIN_HEADER", "line 1: expected n_pseudo, not \"BEGIN_HEADER\": this is not"},
      {"n_pseudo 2", "n_pseudo 3", "n_pseudo is too large"},
      {"n_pseudo 2", "n_pseudo 1", "follows the last of the 1 pseudofermions"},
      {"n_pseudo 2", "n_pseudo 2e9", "whole number from 1 to 1000"},
      {"naik_term_epsilon 0.\n", "", "add it with the value 0"},
      {"order_MD 2", "order_MD -2", "whole number"},
      {"order_MD 2", "order_MD 1.5", "whole number"},
      {"order_MD 2", "order_MD 1", "expected pole_MD, not \"res_MD\""},
      {"res_MD -4\n", "", "expected res_MD, not \"pole_MD\""},
      {"pole_MD 99.9\n", "", "expected pole_MD, not \"y_GR\""},
      {"pole_MD 4.0\n", "pole_MD 4.0\npole_MD 4.0\n", "expected y_GR, not \"pole_MD\""},
      {"-4 -4 4 0", "-4 -4 4", "y_MD takes four finite numbers, not \"z_MD\""},
      {"z_MD 4", "z_MD 0", "z_MD is 0"},
      {"5.000", "5,000", "line 11: res_MD takes a finite number, not \"5,000\""},
      {"5.000", "nan", "finite number"},
      {"5.000", "5e999", "finite number"},
      {"pole_MD 1.0", "pole_MD -1.0", "negative"},
      {"5.000", "5.0001", "the MD function that ends here misses the target"},
      {"-3.00", "-3.0001", "the GR function"},
      {"3.000", "3.0001", "the FA function"},
      {"pole_MD 1.0\npole_MD 4.0", "pole_MD 4.0\npole_MD 1.0", "misses the target"},
      {"m_MD 0.5", "m_MD 0.501", "misses the target"},
      {"15.0", "16.0", "where 1.0e-02 is allowed"},
  };
  char             path[PETSC_MAX_PATH_LEN];
  LatticeRationals rationals;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(damages); i++) {
    PetscCall(WriteReplaced(damages[i][0], damages[i][1], path));
    ExpectError(LatticeRationalsLoad(PETSC_COMM_WORLD, path, &rationals), damages[i][2]);
    Expect(!rationals, "a damaged file gave functions");
  }
  /* Cuts before the last number. */
  for (size_t length = 0; length < strlen(Sample) - strlen("1.00e0\n"); length += 7) {
    TestContext("%d bytes", (int)length);
    PetscCall(Write(length, strlen(Sample) - length, "", path));
    ExpectError(LatticeRationalsLoad(PETSC_COMM_WORLD, path, &rationals), path);
  }
  TestScratchFile("none", path);
  ExpectError(LatticeRationalsLoad(PETSC_COMM_WORLD, path, &rationals), "Cannot open");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A file with random damage is refused, or its functions are still within the loosest bound. */
static PetscErrorCode RandomDamageNeverPassesForData(void)
{
  const char *const pieces[] = {"", "", "0", "7", "-", ".", "e", "e30", " ", "\n", "#", "\xff", "res_MD 1\n"};
  char              path[PETSC_MAX_PATH_LEN];
  PetscInt          trials = 200, refused = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-trials", &trials, NULL));
  for (PetscInt trial = 0; trial < trials; trial++) {
    const size_t     start = (size_t)(TestRandom() * (double)strlen(Sample));
    const size_t     count = (size_t)(pow(TestRandom(), 4) * 30);
    const size_t     piece = (size_t)(TestRandom() * (double)PETSC_STATIC_ARRAY_LENGTH(pieces));
    LatticeRationals rationals;

    TestContext("trial %d", (int)trial);
    PetscCall(Write(start, PetscMin(count, strlen(Sample) - start), pieces[piece], path));
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    const PetscErrorCode code = LatticeRationalsLoad(PETSC_COMM_WORLD, path, &rationals);

    PetscCall(PetscPopErrorHandler());
    if (code) ExpectEqual(code, PETSC_ERR_FILE_UNEXPECTED);
    else PetscCall(ExpectTargets(rationals, 0.01));
    refused += code != 0;
    PetscCall(LatticeRationalsDestroy(&rationals));
  }
  Expect(refused > trials / 2 && refused < trials, "%d were refused", (int)refused);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The table's rows are: pseudofermion, use, k, MILC's pole and residue, our shift and residue. */
static PetscErrorCode MILCsSampleGivesTheTable(void)
{
  char             path[PETSC_MAX_PATH_LEN], table[PETSC_MAX_PATH_LEN], name[32], use[32], k[32], shift[32], residue[32];
  LatticeRationals rationals;
  double           error;
  int              rows = 0;

  PetscFunctionBeginUser;
  if (!TestReferenceFile("gauge/rationals.sample.su3_rhmc_hisq", path)) TestSkip("no sample of MILC's");
  if (!TestReferenceFile("gauge/rhmc-poles.tsv", table)) TestSkip("no table of poles");
  PetscCall(LatticeRationalsLoad(PETSC_COMM_WORLD, path, &rationals));
  PetscCall(ExpectTargets(rationals, TOL(7.2e-7, 1e-5)));
  PetscCall(LatticeRationalsGetTarget(rationals, 0, LATTICE_RATIONAL_FORCE, NULL, NULL, &error));
  ExpectAtMost(fabs(error / 7.142803e-07 - 1), 1e-3);
  FILE *file = fopen(table, "r");

  while (fscanf(file, "%31s %31s %31s %*s %*s %31s %31s %*s %*s", name, use, k, shift, residue) == 5) {
    const long         pole  = strtol(k, NULL, 10) - 1;
    LatticeRationalUse which = LATTICE_RATIONAL_FORCE;
    const PetscScalar *residues, *shifts;
    PetscScalar        c0;

    if (!rows++) continue;
    TestContext("%s %s %s", name, use, k);
    if (!strcmp(use, "heatbath")) which = LATTICE_RATIONAL_HEATBATH;
    if (!strcmp(use, "action")) which = LATTICE_RATIONAL_ACTION;
    PetscCall(LatticeRationalsGetFunction(rationals, strcmp(name, "light") ? 3 : 0, which, &c0, NULL, &residues, &shifts));
    Expect((pole < 0 ? c0 : residues[pole]) == (PetscReal)strtod(residue, NULL), "the residue differs");
    Expect(pole < 0 || shifts[pole] == (PetscReal)strtod(shift, NULL), "the shift differs");
  }
  fclose(file);
  ExpectEqual(rows, 1 + (10 + 12 + 12) + (8 + 10 + 10));
  PetscCall(LatticeRationalsDestroy(&rationals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(UnitsAreConverted), TEST(DamageIsNamed), TEST(RandomDamageNeverPassesForData), TEST(MILCsSampleGivesTheTable))
