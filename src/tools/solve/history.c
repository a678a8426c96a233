#include "solve.h"
#include <tools/plot.h>

typedef struct {
  PetscInt shift, n, capacity;
  double  *its, *rnorm;
} Curve;

struct _n_History {
  KSP        ksp;
  MultiShift ms;
  PetscInt   ncurves;
  Curve      curves[MAX_CURVES];
};

static PetscErrorCode Record(PETSC_UNUSED KSP ksp, PETSC_UNUSED PetscInt step, PETSC_UNUSED PetscReal worst, void *ctx)
{
  History   history = (History)ctx;
  PetscInt  its;
  PetscReal rnorm;

  PetscFunctionBeginUser;
  for (Curve *curve = history->curves; curve < history->curves + history->ncurves; curve++) {
    PetscCall(MultiShiftGetIterationNumber(history->ms, curve->shift, &its));
    PetscCall(MultiShiftGetResidualNorm(history->ms, curve->shift, &rnorm));
    if (curve->n && curve->its[curve->n - 1] == (double)its) continue;
    if (curve->n == curve->capacity) {
      curve->capacity = 2 * curve->capacity + 64;
      PetscCall(PetscRealloc((size_t)curve->capacity * sizeof(double), &curve->its));
      PetscCall(PetscRealloc((size_t)curve->capacity * sizeof(double), &curve->rnorm));
    }
    curve->its[curve->n]     = (double)its;
    curve->rnorm[curve->n++] = rnorm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HistoryCreate(KSP ksp, History *history)
{
  History  h;
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&h));
  h->ksp = ksp;
  PetscCall(KSPGetMultiShift(ksp, &h->ms));
  n          = ShiftCount(h->ms);
  h->ncurves = PetscMin(n, MAX_CURVES);
  /* Of more shifts, an even sample is drawn. */
  for (PetscInt c = 1; c < h->ncurves; c++) h->curves[c].shift = (PetscInt)((PetscInt64)c * (n - 1) / (h->ncurves - 1));
  PetscCall(KSPMonitorSet(ksp, Record, h, NULL));
  *history = h;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HistoryPlot(History *history, PetscReal bnorm, const char path[])
{
  const History  h = *history;
  const PetscInt n = ShiftCount(h->ms);
  KSPType        type;
  Plot           plot;
  char           title[128], text[SCALAR_TEXT_LENGTH], label[80];

  PetscFunctionBeginUser;
  PetscCall(KSPGetType(h->ksp, &type));
  if (h->ncurves == n) snprintf(title, sizeof(title), "Convergence of %s", type);
  else snprintf(title, sizeof(title), "Convergence of %s, %" PetscInt_FMT " of %" PetscInt_FMT " shifts", type, h->ncurves, n);
  PetscCall(PlotCreate(PETSC_COMM_WORLD, path, 1, &plot));
  PetscCall(PlotPanel(plot, title, "iteration", "estimated residual / |b|", PETSC_TRUE));
  for (Curve *curve = h->curves; curve < h->curves + h->ncurves; curve++) {
    for (PetscInt k = 0; k < curve->n; k++) curve->rnorm[k] /= bnorm;
    snprintf(label, sizeof(label), "σ = %s", FormatPoint(Shift(h->ms, curve->shift), PETSC_TRUE, text));
    PetscCall(PlotCurve(plot, label, (PetscBool)(curve->n < 20), curve->n, curve->its, curve->rnorm));
    PetscCall(PetscFree(curve->its));
    PetscCall(PetscFree(curve->rnorm));
  }
  PetscCall(PetscFree(*history));
  PetscCall(PlotFinish(&plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
