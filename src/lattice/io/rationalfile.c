/*
  MILC's rational-function files. Words are separated by blanks or line ends, and # starts a comment:

    n_pseudo N, and then N times: naik_term_epsilon E, and for X = MD, GR and FA:
      y_X, z_X, m_X  four numbers each, for the target: the product of (x + 4 m^2)^(y/z)
      order_X n
      res_X          n + 1 times, for res_0 + sum of res_k / (x + pole_k)
      pole_X         n + 1 times, of which the first is a dummy

  There is no checksum, but each function must approximate its target, and that shows a wrong digit.
*/
#include <lattice/rationals.h>
#include <io/text.h>
#include <ctype.h>
#include <float.h>
#include <math.h>

#define MAX_COUNT     1000 /* of pseudofermions or poles: far above any run's, so that a damaged count takes no memory */
#define MILC_UNIT     4    /* MILC's operator is twice ours, and x its square */
#define MASS_ROUNDING 5e-7 /* masses are written with six decimals */
#define SAMPLES       1000 /* where the error is measured, in geometric steps */

/* A function's interval of x and its error there. MILC's generator states them in comments. */
typedef struct {
  double low, high, error;
} Fit;

/* Without comments: the interval that is MILC's custom, and an error that no run would accept. */
static const Fit Unstated = {1e-15, 90, 5e-3};

typedef struct {
  MPI_Comm         comm;
  Text             text;
  char            *rest; /* of the line */
  Fit              fit;
  LatticeRationals rationals;
} Reader;

/* A function in MILC's units, and in double precision whatever PETSc's. */
typedef struct {
  double   y[LATTICE_RATIONAL_FACTORS], z[LATTICE_RATIONAL_FACTORS], m[LATTICE_RATIONAL_FACTORS];
  PetscInt order;
  double   res[MAX_COUNT + 1], pole[MAX_COUNT + 1];
} Entry;

#define Require(reader, condition, format, ...) \
  PetscCheck(condition, (reader)->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: " format, TextWhere((reader)->text), __VA_ARGS__)

/* Scans the number that follows a phrase in s, which may be NULL. Returns its end, or NULL if there is none. */
static const char *ScanAfter(const char *s, const char phrase[], double *value)
{
  s = s ? strstr(s, phrase) : NULL;
  return s ? ScanReal(SkipBlanks(s + strlen(phrase)), value) : NULL;
}

static void ReadComment(const char comment[], Fit *fit)
{
  double      low = 0, high = 0, error = 0;
  const char *comma = ScanAfter(comment, "Approximation bounds are [", &low);

  if (ScanAfter(comma, ",", &high) && low >= 0 && high > Unstated.low + low) {
    fit->low  = fmax(low, Unstated.low);
    fit->high = high;
  }
  if (ScanAfter(comment, "iterations, error =", &error) && error >= 0) fit->error = error;
}

/* *word is NULL at the end of the file, and lasts until the next call. */
static PetscErrorCode NextWord(Reader *r, const char *word[])
{
  PetscFunctionBegin;
  *word = NULL;
  while (!r->rest || !*SkipBlanks(r->rest)) {
    PetscCall(TextNextLine(r->text, &r->rest));
    if (!r->rest) PetscFunctionReturn(PETSC_SUCCESS);
    char *comment = strchr(r->rest, '#');

    if (!comment) continue;
    ReadComment(comment, &r->fit);
    *comment = 0;
  }
  *word   = SkipBlanks(r->rest);
  r->rest = (char *)*word + strcspn(*word, " \t");
  /* The word may be quoted on a terminal. */
  for (char *c = (char *)*word; c < r->rest; c++)
    if (iscntrl((unsigned char)*c)) *c = '?';
  if (*r->rest) *r->rest++ = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the keyword stem_tag and its numbers. The hint is what to say if another word stands in its place. */
static PetscErrorCode ReadNumbers(Reader *r, const char stem[], const char tag[], const char hint[], int count, double values[])
{
  char        key[32];
  const char *word;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(key, sizeof(key), "%s_%s", stem, tag));
  PetscCall(NextWord(r, &word));
  Require(r, word, "the file ends where %s should follow, so it is truncated%s", key, r->rationals->n ? " or n_pseudo is too large" : "");
  Require(r, !strcmp(word, key), "expected %s, not \"%.40s\"%s", key, word, hint);
  for (int i = 0; i < count; i++) {
    PetscCall(NextWord(r, &word));
    Require(r, word, "the file ends inside %s, so it is truncated", key);
    const char *end = ScanReal(word, &values[i]);

    Require(r, end && !*end, "%s takes %s, not \"%.40s\"", key, count == 1 ? "a finite number" : "four finite numbers", word);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadCount(Reader *r, const char stem[], const char tag[], const char hint[], PetscInt *count)
{
  double value = 0;

  PetscFunctionBegin;
  PetscCall(ReadNumbers(r, stem, tag, hint, 1, &value));
  Require(r, value >= 1 && value <= MAX_COUNT && value == floor(value), "%s_%s must be a whole number from 1 to %d, not %g", stem, tag, MAX_COUNT, value);
  *count = (PetscInt)value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEntry(Reader *r, const char tag[], Entry *e)
{
  const char *const miscounted = ": a function of order n has n + 1 residues and n + 1 poles";

  PetscFunctionBegin;
  PetscCall(ReadNumbers(r, "y", tag, ": the functions MD, GR and FA each begin so, after the last one's n + 1 poles", LATTICE_RATIONAL_FACTORS, e->y));
  PetscCall(ReadNumbers(r, "z", tag, "", LATTICE_RATIONAL_FACTORS, e->z));
  for (int j = 0; j < LATTICE_RATIONAL_FACTORS; j++) Require(r, e->y[j] == 0 || e->z[j] != 0, "z_%s is 0 in a power y/z", tag);
  PetscCall(ReadNumbers(r, "m", tag, "", LATTICE_RATIONAL_FACTORS, e->m));
  PetscCall(ReadCount(r, "order", tag, "", &e->order));
  for (PetscInt k = 0; k <= e->order; k++) PetscCall(ReadNumbers(r, "res", tag, miscounted, 1, &e->res[k]));
  for (PetscInt k = 0; k <= e->order; k++) {
    PetscCall(ReadNumbers(r, "pole", tag, miscounted, 1, &e->pole[k]));
    Require(r, !k || e->pole[k] >= 0, "pole_%s is negative, %g, which could make the shifted operator singular", tag, e->pole[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Power(const Entry *e, int j)
{
  return e->y[j] == 0 ? 0 : e->y[j] / e->z[j];
}

/* Returns the relative error at x, and sets *rounding to what the rounding of the file's numbers can explain of it. */
static double RelativeError(const Entry *e, double x, double *rounding)
{
  double sum = e->res[0], size = fabs(sum), target = 1;

  for (PetscInt k = 1; k <= e->order; k++) {
    sum += e->res[k] / (x + e->pole[k]);
    size += fabs(e->res[k]) / (x + e->pole[k]);
  }
  *rounding = (double)(e->order + 2 * LATTICE_RATIONAL_FACTORS) * DBL_EPSILON * size / fabs(sum);
  for (int j = 0; j < LATTICE_RATIONAL_FACTORS; j++) {
    const double m = fabs(e->m[j]), factor = x + MILC_UNIT * m * m;

    target *= pow(factor, Power(e, j));
    *rounding += fabs(Power(e, j)) * MILC_UNIT * MASS_ROUNDING * (2 * m + MASS_ROUNDING) / factor;
  }
  return fabs(sum / target - 1);
}

/* The generator states its error at the extrema that it found, which the true maximum may exceed a little. */
static PetscErrorCode MeasureError(Reader *r, const char tag[], const Entry *e, double *largest)
{
  const Fit    fit     = r->fit;
  const double allowed = 2 * fit.error;

  PetscFunctionBegin;
  *largest = 0;
  for (int i = 0; i <= SAMPLES; i++) {
    const double x = fit.low * pow(fit.high / fit.low, (double)i / SAMPLES);
    double       rounding;
    const double error = RelativeError(e, x, &rounding);

    Require(r, error - rounding <= allowed && error < 1,
            "the %s function that ends here misses the target of its y, z and m by %.1e at x = %.1e, where %.1e is allowed: "
            "one of its numbers is damaged, or its comments state another function's bounds and error",
            tag, error, x, allowed);
    *largest = fmax(*largest, error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFunction(Reader *r, const char tag[], RationalFunction *f)
{
  Entry e = {.order = 0};

  PetscFunctionBegin;
  PetscCall(ReadEntry(r, tag, &e));
  PetscCall(MeasureError(r, tag, &e, &f->error));
  PetscCall(PetscMalloc2(e.order, &f->residues, e.order, &f->shifts));
  f->n  = e.order;
  f->c0 = (PetscReal)e.res[0];
  for (PetscInt k = 0; k < f->n; k++) {
    f->residues[k] = (PetscReal)(e.res[k + 1] / MILC_UNIT);
    f->shifts[k]   = (PetscReal)(e.pole[k + 1] / MILC_UNIT);
  }
  for (int j = 0; j < LATTICE_RATIONAL_FACTORS; j++) {
    f->masses[j] = e.m[j];
    f->powers[j] = Power(&e, j);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPseudofermion(Reader *r, Pseudofermion *p)
{
  PetscFunctionBegin;
  r->fit = Unstated;
  PetscCall(ReadNumbers(r, "naik_term", "epsilon", ": each pseudofermion begins so; to a file from before HISQ, add it with the value 0", 1, &p->naik_epsilon));
  PetscCall(ReadFunction(r, "MD", &p->functions[LATTICE_RATIONAL_FORCE]));
  /* The other two are one fit and its inverse, with one set of comments. */
  r->fit = Unstated;
  PetscCall(ReadFunction(r, "GR", &p->functions[LATTICE_RATIONAL_HEATBATH]));
  PetscCall(ReadFunction(r, "FA", &p->functions[LATTICE_RATIONAL_ACTION]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFile(Text text, void *ctx)
{
  Reader     *r = ctx;
  PetscInt    n = 0;
  const char *word;

  PetscFunctionBegin;
  r->text = text;
  PetscCall(ReadCount(r, "n", "pseudo", ": this is not one of MILC's rational-function files", &n));
  PetscCall(PetscCalloc1(n, &r->rationals->pseudofermions));
  r->rationals->n = n;
  for (PetscInt i = 0; i < n; i++) PetscCall(ReadPseudofermion(r, &r->rationals->pseudofermions[i]));
  PetscCall(NextWord(r, &word));
  Require(r, !word, "\"%.40s\" follows the last of the %" PetscInt_FMT " pseudofermions that n_pseudo announces", word, n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeRationalsLoad - Reads one of MILC's rational-function files for RHMC

  Collective

  Input Parameters:
+ comm - the ranks that need the functions; the first reads the file
- path - the file

  Output Parameter:
. rationals - the functions, in this library's units

  Level: intermediate

  Note:
  A damaged file is an error that names the line. Each function is also compared with the target that the file gives
  for it, on the interval and to twice the error that the comments of MILC's generator state. Without such comments it
  must be within 1% on [1e-15, 90]. No check can see a changed `naik_term_epsilon`.

.seealso: `LatticeRationals`, `LatticeRationalsGetFunction()`, `LatticeRationalsGetTarget()`, `LatticeRationalsDestroy()`
@*/
PetscErrorCode LatticeRationalsLoad(MPI_Comm comm, const char path[], LatticeRationals *rationals)
{
  Reader         reader = {.comm = comm};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscAssertPointer(path, 2);
  PetscAssertPointer(rationals, 3);
  *rationals = NULL;
  PetscCall(PetscNew(&reader.rationals));
  ierr = TextParse(comm, path, ReadFile, &reader);
  if (ierr) PetscCall(LatticeRationalsDestroy(&reader.rationals));
  PetscCall(ierr);
  *rationals = reader.rationals;
  PetscFunctionReturn(PETSC_SUCCESS);
}
