/* The response W^H x against the shift: a CSV file and a plot. */
#include "solve.h"
#include <tools/plot.h>
#include <tools/tool.h>
#include <math.h>

/* An axis is logarithmic if it spans this ratio, and half of its points lie in its first tenth. */
#define LOG_AXIS_RATIO 100

/* Curves with fewer points show them. */
#define FEW_POINTS 30

typedef struct {
  MultiShift     ms;
  const Problem *problem;
  PetscInt       n, ncurves; /* a curve for each right-hand side and, within it, each column of W */
  Point         *values;     /* [shift][curve] */
} Response;

static Point *Values(const Response *response, PetscInt shift, PetscInt column)
{
  return response->values + (size_t)shift * response->ncurves + column * response->problem->nprojectors;
}

static PetscErrorCode Project(PetscInt shift, PetscInt column, Vec re, Vec im, void *ctx)
{
  const Response *response = (const Response *)ctx;
  const PetscInt  n        = response->problem->nprojectors;
  PetscScalar    *dots;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(2 * n, &dots));
  PetscCall(VecMDot(re, n, response->problem->projectors, dots));
  if (im) PetscCall(VecMDot(im, n, response->problem->projectors, dots + n));
  for (PetscInt j = 0; j < n; j++) Values(response, shift, column)[j] = dots[j] + (Point)I * dots[n + j];
  PetscCall(PetscFree(dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyProjections(Response *response)
{
  const PetscInt n = response->problem->nprojectors;
  PetscReal     *re, *im;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(n, &re, n, &im));
  for (PetscInt i = 0; i < response->n; i++)
    for (PetscInt k = 0; k < response->problem->columns; k++) {
      PetscCall(MultiShiftGetColumnProjection(response->ms, k, i, re, im));
      for (PetscInt j = 0; j < n; j++) Values(response, i, k)[j] = re[j] + (Point)I * im[j];
    }
  PetscCall(PetscFree2(re, im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Such as w2_b1, leaving out what there is only one of. */
static const char *CurveName(const Response *response, PetscInt curve, char name[64])
{
  const PetscInt n = response->problem->nprojectors, j = curve % n + 1, k = curve / n + 1;

  if (response->ncurves == 1) snprintf(name, 64, "response");
  else if (response->problem->columns == 1) snprintf(name, 64, "w%" PetscInt_FMT, j);
  else snprintf(name, 64, "w%" PetscInt_FMT "_b%" PetscInt_FMT, j, k);
  return name;
}

static void PutPoint(FILE *file, Point z)
{
  char re[SCALAR_TEXT_LENGTH], im[SCALAR_TEXT_LENGTH];

  fprintf(file, "%s,%s,", FormatPoint(creal(z), PETSC_FALSE, re), FormatPoint(cimag(z), PETSC_FALSE, im));
}

static PetscErrorCode WriteRows(const Response *response, FILE *file)
{
  char name[64];

  PetscFunctionBeginUser;
  fputs("shift_re,shift_im,", file);
  for (PetscInt c = 0; c < response->ncurves; c++) {
    CurveName(response, c, name);
    fprintf(file, "%s_re,%s_im,", name, name);
  }
  fputs("relative_residual,converged\n", file);
  for (PetscInt i = 0; i < response->n; i++) {
    KSPConvergedReason reason;
    PetscReal          rnorm, worst = 0;

    PutPoint(file, Shift(response->ms, i));
    for (PetscInt c = 0; c < response->ncurves; c++) PutPoint(file, Values(response, i, 0)[c]);
    for (PetscInt k = 0; k < response->problem->columns; k++) {
      PetscCall(MultiShiftGetColumnResult(response->ms, k, i, NULL, &rnorm, NULL));
      if (rnorm != 0 && !(rnorm <= worst * response->problem->bnorms[k])) worst = rnorm / response->problem->bnorms[k];
    }
    PetscCall(MultiShiftGetConvergedReason(response->ms, i, &reason));
    fprintf(file, "%.2e,%d\n", (double)worst, reason > 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *label;
  PetscBool   log;
  double     *x;     /* ascending */
  PetscInt   *shift; /* at each x */
} Axis;

/*
  The part of the shifts that varies more. Negative ones change their sign, so that a sweep runs from low frequencies
  to high.
*/
static PetscErrorCode ChooseAxis(const Response *response, Axis *axis)
{
  static const char *const labels[2][3] = {{"σ", "Re σ", "Im σ"}, {"−σ", "−Re σ", "−Im σ"}};
  const PetscInt           n            = response->n;
  double                   spread[2]    = {0, 0}, small, middle, large;
  PetscReal               *parts;
  int                      imaginary, negative;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) {
    const Point step = Shift(response->ms, i) - Shift(response->ms, 0);

    spread[0] = fmax(spread[0], fabs(creal(step)));
    spread[1] = fmax(spread[1], fabs(cimag(step)));
  }
  imaginary = spread[1] > spread[0];
  PetscCall(PetscMalloc1(n, &parts));
  for (PetscInt i = 0; i < n; i++) {
    parts[i]       = (PetscReal)(imaginary ? cimag : creal)(Shift(response->ms, i));
    axis->shift[i] = i;
  }
  PetscCall(PetscSortRealWithArrayInt(n, parts, axis->shift));
  negative  = parts[0] < 0 && parts[n - 1] <= 0;
  small     = negative ? -parts[n - 1] : parts[0];
  large     = negative ? -parts[0] : parts[n - 1];
  middle    = fabs(parts[n / 2]);
  axis->log = (PetscBool)(small > 0 && large >= LOG_AXIS_RATIO * small && 10 * middle <= large);
  for (PetscInt i = 0; i < n; i++) axis->x[i] = negative ? -parts[i] : parts[i];
  axis->label = labels[negative][ShiftsAreReal(response->ms) ? 0 : 1 + imaginary];
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift that failed leaves a gap. */
static PetscErrorCode DrawCurve(const Response *response, const Axis *axis, PetscInt curve, double (*part)(Point), const char label[], Plot plot)
{
  KSPConvergedReason reason;
  double            *y;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(response->n, &y));
  for (PetscInt i = 0; i < response->n; i++) {
    PetscCall(MultiShiftGetConvergedReason(response->ms, axis->shift[i], &reason));
    y[i] = reason > 0 ? part(Values(response, axis->shift[i], 0)[curve]) : NAN;
  }
  PetscCall(PlotCurve(plot, label, (PetscBool)(response->n < FEW_POINTS), response->n, axis->x, y));
  PetscCall(PetscFree(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Degrees(Point z)
{
  return carg(z) * 180 / PETSC_PI;
}

static PetscErrorCode DrawPanel(const Response *response, const Axis *axis, const char title[], const char ylabel[], double (*part)(Point), Plot plot)
{
  char name[64];

  PetscFunctionBeginUser;
  PetscCall(PlotPanel(plot, title, axis->label, ylabel, (PetscBool)(part == cabs)));
  if (axis->log) PetscCall(PlotSetLogX(plot));
  for (PetscInt c = 0; c < PetscMin(response->ncurves, MAX_CURVES); c++)
    PetscCall(DrawCurve(response, axis, c, part, response->ncurves > 1 ? CurveName(response, c, name) : NULL, plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The magnitude, and beside it the phase or, of a real response, the values. */
static PetscErrorCode Draw(const Response *response, const char path[])
{
  PetscBool real      = PETSC_TRUE;
  char      title[96] = "Magnitude of the response";
  Axis      axis;
  Plot      plot;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < (size_t)response->n * response->ncurves; k++)
    if (fabs(cimag(response->values[k])) > PETSC_SQRT_MACHINE_EPSILON * cabs(response->values[k])) real = PETSC_FALSE;
  if (response->ncurves > MAX_CURVES) snprintf(title, sizeof(title), "Magnitude of the first %d of %" PetscInt_FMT " responses", MAX_CURVES, response->ncurves);
  PetscCall(PetscMalloc2(response->n, &axis.x, response->n, &axis.shift));
  PetscCall(ChooseAxis(response, &axis));
  PetscCall(PlotCreate(PETSC_COMM_WORLD, path, 2, &plot));
  PetscCall(DrawPanel(response, &axis, title, "|Wᴴx|", cabs, plot));
  if (real) PetscCall(DrawPanel(response, &axis, "Value", "Wᴴx", creal, plot));
  else PetscCall(DrawPanel(response, &axis, "Phase", "arg Wᴴx, in degrees", Degrees, plot));
  PetscCall(PetscFree2(axis.x, axis.shift));
  PetscCall(PlotFinish(&plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SaveResponse(MultiShift ms, const Problem *problem, PetscBool kept, const Files *files)
{
  Response response = {ms, problem, ShiftCount(ms), problem->columns * problem->nprojectors, NULL};
  FILE    *file;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1((size_t)response.n * response.ncurves, &response.values));
  PetscCall(kept ? ForEachSolution(ms, problem, Project, &response) : CopyProjections(&response));
  PetscCall(ToolOpenOutput(files->response, &file));
  if (file) PetscCall(WriteRows(&response, file));
  PetscCall(ToolCloseOutput(files->response, file));
  if (files->plot[0]) PetscCall(Draw(&response, files->plot));
  PetscCall(PetscFree(response.values));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote W^H x to %s%s%s\n", files->response, files->plot[0] ? ", and its plot to " : "", files->plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
