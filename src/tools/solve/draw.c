/* The plot of a response. */
#include "solve.h"
#include <tools/plot.h>
#include <math.h>

/* An axis is logarithmic if it spans this ratio, and half of its points lie in its first tenth. */
#define LOG_AXIS_RATIO 100

/* Curves with fewer points show them. */
#define FEW_POINTS 30

typedef struct {
  const char *label;
  PetscBool   log;
  double     *x;     /* ascending */
  PetscInt   *shift; /* at each x */
} Axis;

/*
  The frequency, or the part of the shifts that varies more. Negative ones change their sign, so that a sweep runs from low frequencies
  to high.
*/
static PetscErrorCode ChooseAxis(const Response *response, Axis *axis)
{
  static const char *const labels[2][3] = {{"σ", "Re σ", "Im σ"}, {"−σ", "−Re σ", "−Im σ"}};
  const Sweep             *sweep        = &response->problem->sweep;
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
    parts[i]       = (PetscReal)(sweep->n ? sweep->frequencies[i] : (imaginary ? cimag : creal)(Shift(response->ms, i)));
    axis->shift[i] = i;
  }
  PetscCall(PetscSortRealWithArrayInt(n, parts, axis->shift));
  negative  = parts[0] < 0 && parts[n - 1] <= 0;
  small     = negative ? -parts[n - 1] : parts[0];
  large     = negative ? -parts[0] : parts[n - 1];
  middle    = fabs(parts[n / 2]);
  axis->log = (PetscBool)(small > 0 && large >= LOG_AXIS_RATIO * small && 10 * middle <= large);
  for (PetscInt i = 0; i < n; i++) axis->x[i] = negative ? -parts[i] : parts[i];
  if (sweep->n && sweep->spacing != SPACING_FILE) axis->log = (PetscBool)(sweep->spacing == SPACING_GEOMETRIC && large > small);
  axis->label = sweep->n ? "frequency, in Hz" : labels[negative][ShiftsAreReal(response->ms) ? 0 : 1 + imaginary];
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift that failed leaves a gap, and a value that is not resolved gets a cross. */
static PetscErrorCode DrawCurve(const Response *response, const Axis *axis, PetscInt curve, double (*part)(Point), const char label[], Plot plot)
{
  double *y, *doubtful;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(response->n, &y, response->n, &doubtful));
  for (PetscInt i = 0; i < response->n; i++) {
    const Value *v = &response->values[(size_t)axis->shift[i] * response->ncurves + curve];

    y[i]        = v->converged ? part(v->value) : NAN;
    doubtful[i] = IsResolved(v->value, v->error) ? NAN : y[i];
  }
  PetscCall(PlotCurve(plot, label, (PetscBool)(response->n < FEW_POINTS), response->n, axis->x, y));
  PetscCall(PlotCrosses(plot, label, "not resolved", response->n, axis->x, doubtful));
  PetscCall(PetscFree2(y, doubtful));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Degrees(Point z)
{
  return carg(z) * 180 / PETSC_PI;
}

static PetscErrorCode DrawPanel(const Response *response, const Axis *axis, const char title[], const char before[], const char after[], double (*part)(Point),
                                Plot plot)
{
  char name[64], ylabel[64];

  PetscFunctionBeginUser;
  snprintf(ylabel, sizeof(ylabel), "%s%s%s", before, response->problem->response, after);
  PetscCall(PlotPanel(plot, title, axis->label, ylabel, (PetscBool)(part == cabs)));
  if (axis->log) PetscCall(PlotSetLogX(plot));
  for (PetscInt c = 0; c < PetscMin(response->ncurves, MAX_CURVES); c++)
    PetscCall(DrawCurve(response, axis, c, part, response->ncurves > 1 ? CurveName(response, c, name) : NULL, plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The magnitude, and beside it the phase or, of a real response, the values. */
PetscErrorCode DrawResponse(const Response *response, const char path[])
{
  PetscBool real      = PETSC_TRUE;
  char      title[96] = "Magnitude of the response";
  Axis      axis;
  Plot      plot;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < (size_t)response->n * response->ncurves; k++)
    if (fabs(cimag(response->values[k].value)) > PETSC_SQRT_MACHINE_EPSILON * cabs(response->values[k].value)) real = PETSC_FALSE;
  if (response->ncurves > MAX_CURVES) snprintf(title, sizeof(title), "Magnitude of the first %d of %" PetscInt_FMT " responses", MAX_CURVES, response->ncurves);
  PetscCall(PetscMalloc2(response->n, &axis.x, response->n, &axis.shift));
  PetscCall(ChooseAxis(response, &axis));
  PetscCall(PlotCreate(PETSC_COMM_WORLD, path, 2, &plot));
  PetscCall(DrawPanel(response, &axis, title, "|", "|", cabs, plot));
  if (real) PetscCall(DrawPanel(response, &axis, "Value", "", "", creal, plot));
  else PetscCall(DrawPanel(response, &axis, "Phase", "arg ", ", in degrees", Degrees, plot));
  PetscCall(PetscFree2(axis.x, axis.shift));
  PetscCall(PlotFinish(&plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
