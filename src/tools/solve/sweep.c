/*
  A sweep solves (d K + i omega C + (i omega alpha - omega^2) M) u = (i omega)^p b, where d = 1 + i eta + i omega beta.
  The library gets this divided by d, and the load b, so u = (i omega)^p x / d, with the same relative residual.
  With only one of C and M, its coefficient is a plain shift, and every method serves.
*/
#include "solve.h"
#include <io/lists.h>
#include <math.h>

/* Enough for some thirty peaks. */
#define DEFAULT_REFINEMENT 1000

static const char *const Sources[] = {[SPACING_LINEAR] = "-frequencies", [SPACING_GEOMETRIC] = "-frequencies_geomspace", [SPACING_FILE] = "-frequencies_file"};

static PetscErrorCode Space(const char text[], Sweep *sweep)
{
  const char *name = Sources[sweep->spacing];
  double      given[3];
  Point      *points;

  PetscFunctionBeginUser;
  Require(ScanReals(text, 3, given) == 3, "%s takes FIRST,LAST,COUNT, in Hz; for a list, use -frequencies_file", name);
  Require(given[0] >= 0 && given[1] >= 0, "%s: a frequency cannot be negative", name);
  PetscCall(
      SpacePoints(PETSC_COMM_WORLD, name, (PetscBool)(sweep->spacing == SPACING_GEOMETRIC), (const Point[]){given[0], given[1], given[2]}, &sweep->n, &points));
  PetscCall(PetscMalloc1(sweep->n, &sweep->frequencies));
  for (PetscInt i = 0; i < sweep->n; i++) sweep->frequencies[i] = creal(points[i]);
  PetscCall(PetscFree(points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file has any of the forms of a file of shifts. */
static PetscErrorCode Load(const char path[], Sweep *sweep)
{
  const PetscReal *re, *im;
  MultiShift       ms;

  PetscFunctionBeginUser;
  Require(path[0], "-frequencies_file needs the name of a file");
  PetscCall(MultiShiftCreate(PETSC_COMM_WORLD, &ms));
  PetscCall(MultiShiftLoadShifts(ms, path));
  PetscCall(MultiShiftGetComplexShifts(ms, &sweep->n, &re, &im));
  PetscCall(PetscMalloc1(sweep->n, &sweep->frequencies));
  for (PetscInt i = 0; i < sweep->n; i++) {
    Require(re[i] >= 0 && im[i] == 0, "%s: frequency %" PetscInt_FMT " is negative or complex", path, i + 1);
    sweep->frequencies[i] = re[i];
  }
  PetscCall(MultiShiftDestroy(&ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only one option may say where to solve. */
static PetscErrorCode ReadFrequencies(Sweep *sweep)
{
  static const char *const shifts[] = {"-ksp_shifts", "-ksp_shifts_linspace", "-ksp_shifts_geomspace", "-ksp_shifts_file", "-ksp_shifts_mass"};
  const char              *text;
  PetscBool                given;

  PetscFunctionBeginUser;
  for (int spacing = SPACING_LINEAR; spacing <= SPACING_FILE; spacing++) {
    PetscCall(PetscOptionsFindPair(NULL, NULL, Sources[spacing], &text, &given));
    if (!given) continue;
    Require(!sweep->n, "Give %s or %s, not both", Sources[sweep->spacing], Sources[spacing]);
    sweep->spacing = (Spacing)spacing;
    PetscCall((spacing == SPACING_FILE ? Load : Space)(text ? text : "", sweep));
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(shifts) && sweep->n; k++) {
    PetscCall(PetscOptionsHasName(NULL, NULL, shifts[k], &given));
    Require(!given, "Give %s or %s, not both", Sources[sweep->spacing], shifts[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the values as they are if the option is not given, or has none and need not. */
static PetscErrorCode ReadNumbers(const Sweep *sweep, const char name[], const char form[], int n, double values[], PetscBool *optional)
{
  const char *text;
  PetscBool   given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, name, &text, &given));
  if (optional) *optional = given;
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  Require(sweep->n, "%s needs frequencies, as in -frequencies 10,2000,200", name);
  Require(text ? ScanReals(text, n, values) == n : optional != NULL, "%s takes %s", name, form);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListOptions(void)
{
  static const char *const options[][2] = {
      {"-frequencies", "FIRST,LAST,COUNT: solve (K + i omega C - omega^2 M) u = b at frequencies omega / 2 pi in equal steps"},
      {"-frequencies_geomspace", "FIRST,LAST,COUNT: likewise in equal ratios"},
      {"-frequencies_file", "Likewise from a file"},
      {"-frequencies_refine", "Add frequencies around the peaks of the response; at most so many, or 1000"},
      {"-rayleigh", "ALPHA,BETA: adds ALPHA M + BETA K to C"},
      {"-loss_factor", "ETA: adds i ETA K to the matrix"},
      {"-load_power", "P: the load is (i omega)^P b"},
  };
  char unused[2];

  PetscFunctionBeginUser;
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "shiftksp-solve options for frequency sweeps", NULL);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(options); k++)
    PetscCall(PetscOptionsString(options[k][0], options[k][1], NULL, "", unused, sizeof(unused), NULL));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepFromOptions(Sweep *sweep)
{
  double    rayleigh[2] = {0, 0}, power = 0, most = DEFAULT_REFINEMENT;
  PetscBool refine = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(ListOptions());
  PetscCall(ReadFrequencies(sweep));
  PetscCall(ReadNumbers(sweep, "-rayleigh", "ALPHA,BETA, for the damping matrix ALPHA M + BETA K", 2, rayleigh, NULL));
  PetscCall(ReadNumbers(sweep, "-loss_factor", "one number, such as 0.02", 1, &sweep->eta, NULL));
  PetscCall(ReadNumbers(sweep, "-load_power", "0, 1 or 2", 1, &power, NULL));
  PetscCall(ReadNumbers(sweep, "-frequencies_refine", "the most frequencies that it may add, or nothing", 1, &most, &refine));
  Require(power == 0 || power == 1 || power == 2, "-load_power takes 0, 1 or 2");
  Require(IsCount(most) && most <= MOST_SHIFTS, "-frequencies_refine takes a whole number up to %d", MOST_SHIFTS);
  sweep->alpha  = rayleigh[0];
  sweep->beta   = rayleigh[1];
  sweep->power  = (PetscInt)power;
  sweep->refine = refine ? (PetscInt)most : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These take s = i omega. */
static Point StiffnessFactor(const Sweep *sweep, Point s)
{
  return 1 + I * sweep->eta + s * sweep->beta;
}

static Point DampingCoefficient(const Sweep *sweep, Point s)
{
  return s / StiffnessFactor(sweep, s);
}

static Point MassCoefficient(const Sweep *sweep, Point s)
{
  return s * (s + sweep->alpha) / StiffnessFactor(sweep, s);
}

static Point Laplace(double frequency)
{
  return 2 * M_PI * frequency * I;
}

Point SweepShift(const Sweep *sweep, double frequency)
{
  if (sweep->two_terms) return Laplace(frequency);
  return (sweep->first_order ? DampingCoefficient : MassCoefficient)(sweep, Laplace(frequency));
}

Point SweepFactor(const Sweep *sweep, double frequency)
{
  Point factor = 1 / StiffnessFactor(sweep, Laplace(frequency));

  for (PetscInt p = 0; p < sweep->power; p++) factor *= Laplace(frequency);
  return factor;
}

PetscErrorCode SweepSetShifts(const Sweep *sweep, PetscInt n, const double frequencies[], MultiShift ms)
{
  PetscReal *re, *im;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(n, &re, n, &im));
  for (PetscInt i = 0; i < n; i++) {
    re[i] = (PetscReal)creal(SweepShift(sweep, frequencies[i]));
    im[i] = (PetscReal)cimag(SweepShift(sweep, frequencies[i]));
  }
  PetscCall(MultiShiftSetComplexShifts(ms, n, re, im));
  PetscCall(PetscFree2(re, im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coefficients(PetscReal re, PetscReal im, PETSC_UNUSED PetscInt n, PetscReal fre[], PetscReal fim[], void *ctx)
{
  const Point s = re + (Point)I * im, f[] = {DampingCoefficient((const Sweep *)ctx, s), MassCoefficient((const Sweep *)ctx, s)};

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    fre[k] = (PetscReal)creal(f[k]);
    fim[k] = (PetscReal)cimag(f[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepSetTerms(Problem *problem, MultiShift ms)
{
  PetscFunctionBeginUser;
  if (problem->C) PetscCall(MultiShiftSetTerms(ms, 2, (const Mat[]){problem->C, problem->M}, Coefficients, &problem->sweep));
  else PetscCall(MultiShiftSetMassMatrix(ms, problem->M));
  PetscCall(SweepSetShifts(&problem->sweep, problem->sweep.n, problem->sweep.frequencies, ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintEquation(const Problem *problem)
{
  static const char *const loads[] = {"b", "i omega b", "-omega^2 b"};
  const Sweep             *sweep   = &problem->sweep;
  const char              *mass    = problem->M ? "M" : "I";
  char                     text[SCALAR_TEXT_LENGTH];

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "equation: (K"));
  if (sweep->eta != 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " + %s i K", FormatPoint(sweep->eta, PETSC_TRUE, text)));
  if (problem->C) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " + i omega C"));
  if (sweep->alpha != 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " + %s i omega %s", FormatPoint(sweep->alpha, PETSC_TRUE, text), mass));
  if (sweep->beta != 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " + %s i omega K", FormatPoint(sweep->beta, PETSC_TRUE, text)));
  if (problem->M || !problem->C) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " - omega^2 %s", mass));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, ") u = %s\n", loads[sweep->power]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepSetUp(Problem *problem)
{
  Sweep *const sweep = &problem->sweep;

  PetscFunctionBeginUser;
  Require(problem->M || !problem->C || sweep->alpha == 0, "-rayleigh with an ALPHA needs -mass, since -damping alone has no mass");
  PetscCall(PrintEquation(problem));
  sweep->two_terms = (PetscBool)(problem->C && problem->M);
  if (!problem->C || problem->M) PetscFunctionReturn(PETSC_SUCCESS);
  sweep->first_order = PETSC_TRUE;
  problem->M         = problem->C;
  problem->C         = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
