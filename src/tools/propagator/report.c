/* Tables, files and the plot. A mass that failed is left out, so that no wrong number passes for a result. */
#include "propagator.h"
#include "../plot.h"
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A function of time for each mass. */
typedef struct {
  const Options *options;
  const Result  *results;
  PetscInt       T;
  const char    *name;
  const double  *values;
} Table;

/* With the fewest digits that read back the same. */
static const char *Spell(double value, char text[32])
{
  for (int digits = 6; digits <= 17; digits++) {
    snprintf(text, 32, "%.*g", digits, value);
    if (strtod(text, NULL) == value) break;
  }
  return text;
}

/* Returns an errno. */
static int WriteOnOneRank(const Table *table, const char path[])
{
  FILE *file = fopen(path, "w");
  char  text[32];
  int   error;

  if (!file) return errno;
  fprintf(file, "# %s\tt\t%s\n", table->options->action->mass_name, table->name);
  for (PetscInt i = 0; i < table->options->n; i++)
    for (PetscInt t = 0; t < table->T && !table->results[i].failure; t++)
      fprintf(file, "%s\t%d\t%.16e\n", Spell(table->options->masses[i], text), (int)t, table->values[i * table->T + t]);
  error = fflush(file) || ferror(file) ? errno : 0;
  return fclose(file) ? errno : error;
}

static PetscErrorCode Write(const Table *table, const char path[])
{
  PetscMPIInt rank;
  int         error = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (!rank && path[0]) error = WriteOnOneRank(table, path);
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCheck(!error, PETSC_COMM_WORLD, PETSC_ERR_FILE_WRITE, "Cannot write %s: %s", path, strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A correlator need not have an effective mass at every t. The files say nan there, which plotting programs skip. */
static PetscErrorCode PrintValue(double value, PetscBool exponent)
{
  PetscFunctionBeginUser;
  if (isnan(value)) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %12s", "-"));
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, exponent ? " %12.5e" : " %12.5f", value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Up to the middle of the lattice, after which the correlator repeats itself. */
static PetscErrorCode Print(const Table *table, const char title[], PetscInt rows, PetscBool exponents)
{
  char text[32];

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n%s, by %s\n%4s", title, table->options->action->mass_name, "t"));
  for (PetscInt i = 0; i < table->options->n; i++)
    if (!table->results[i].failure) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %12s", Spell(table->options->masses[i], text)));
  for (PetscInt t = 0; t < rows; t++) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n%4d", (int)t));
    for (PetscInt i = 0; i < table->options->n; i++)
      if (!table->results[i].failure) PetscCall(PrintValue(table->values[i * table->T + t], exponents));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Draw(const Table tables[2])
{
  const Options *o = tables->options;
  const PetscInt T = tables->T;
  char           text[32], label[64];
  double        *times;
  Plot           plot;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(T, &times));
  PetscCall(PlotCreate(PETSC_COMM_WORLD, o->plot_file, 2, &plot));
  for (int k = 0; k < 2; k++) {
    for (PetscInt t = 0; t < T; t++) times[t] = (double)t + 0.5 * k;
    PetscCall(PetscSNPrintf(label, sizeof(label), "Pion correlator: %s, %s source", o->action->name, SourceTypes[o->source]));
    PetscCall(PlotPanel(plot, k ? "Effective mass" : label, "t", k ? "a m" : "C(t)", (PetscBool)!k));
    for (PetscInt i = 0; i < o->n; i++) {
      PetscCall(PetscSNPrintf(label, sizeof(label), "%s %s", o->action->mass_name, Spell(o->masses[i], text)));
      if (!tables->results[i].failure) PetscCall(PlotCurve(plot, label, PETSC_TRUE, T, times, tables[k].values + i * T));
    }
  }
  PetscCall(PlotFinish(&plot));
  PetscCall(PetscFree(times));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintSolves(const Options *o, const Result results[], Products p)
{
  char text[32];

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n%12s %12s %14s%s  %s\n", o->action->mass_name, "iterations", "true residual",
                        o->site_rtol > 0 ? "  site residual" : "", "status"));
  for (PetscInt i = 0; i < o->n; i++) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%12s %12" PetscInt_FMT " %14.2e", Spell(o->masses[i], text), results[i].its, results[i].residual));
    if (o->site_rtol > 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %14.2e", results[i].site_residual));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %s%s\n", results[i].failure ? "FAILED: " : "converged",
                          results[i].failure ? KSPConvergedReasons[results[i].failure] : ""));
  }
  if (p.iterating == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\nDirac products: %.0f, and %.0f to recover and check the solutions\n", p.iterating, p.other));
  if (p.separate == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "products saved: about %.0f of the %.0f that one solve per %s would take (a factor of %.2f)\n",
                        p.separate - p.iterating, p.separate, o->action->mass_name, p.separate / p.iterating));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WarnOfTail(const Options *o, PetscInt i, const Result *result, PetscInt T, PetscBool open)
{
  PetscInt first = -1, last = -1;
  char     text[32];

  PetscFunctionBeginUser;
  for (PetscInt t = 0; t < T && !result->failure; t++) {
    const PetscInt slice = (o->position[3] + t) % T;

    if ((open && (slice == 0 || slice == T - 1)) || !TailIsUnresolved(&result->profile, T, t)) continue;
    if (first < 0) first = t;
    last = t;
  }
  if (first < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr,
                         "Warning: for %s %s the tolerance does not resolve C(t) from t = %d to %d, where it may be off by 1%% or be mere noise; use %s\n",
                         o->action->mass_name, Spell(o->masses[i], text), (int)first, (int)last,
                         o->site_rtol > 0 ? "a smaller -site_rtol" : "-site_rtol 1e-6"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With open boundaries nothing comes around the lattice, so a correlator falls as one exponential on each side of the source. */
static void GetOpenEffectiveMasses(PetscInt T, const double C[], double masses[])
{
  for (PetscInt t = 0; t < T; t++) masses[t] = C[t] > 0 && C[(t + 1) % T] > 0 ? fabs(log(C[t] / C[(t + 1) % T])) : NAN;
}

PetscErrorCode Report(const Options *o, Gauge gauge, const Measurement *measurement, PetscBool *failed)
{
  const Result *results = measurement->results;
  const double *C       = measurement->C;
  Lattice       lattice;
  PetscInt      extents[4], failures = 0;
  double       *masses;
  PetscBool     open;

  PetscFunctionBeginUser;
  PetscCall(GaugeGetLattice(gauge, &lattice));
  PetscCall(LatticeGetExtents(lattice, extents));
  PetscCall(GaugeGetOpenBoundaries(gauge, &open, NULL));
  const PetscInt T = extents[3];

  PetscCall(PetscMalloc1(o->n * T, &masses));
  for (PetscInt i = 0; i < o->n; i++) {
    if (open) GetOpenEffectiveMasses(T, C + i * T, masses + i * T);
    else PetscCall(LatticeGetEffectiveMasses(lattice, C + i * T, masses + i * T));
    failures += results[i].failure != KSP_CONVERGED_ITERATING;
  }
  const Table tables[2] = {{o, results, T, "C", C}, {o, results, T, "effective_mass", masses}};

  if (failures < o->n) {
    if (!o->correlator_file[0]) PetscCall(Print(&tables[0], "pion correlator", T / 2 + 1, PETSC_TRUE));
    PetscCall(Print(&tables[1], "effective pion mass from t to t + 1", T / 2, PETSC_FALSE));
  }
  PetscCall(PrintSolves(o, results, measurement->products));
  for (PetscInt i = 0; i < o->n; i++) PetscCall(WarnOfTail(o, i, &results[i], T, open));
  if (failures < o->n) {
    PetscCall(Write(&tables[0], o->correlator_file));
    PetscCall(Write(&tables[1], o->effective_mass_file));
    if (o->plot_file[0]) PetscCall(Draw(tables));
  }
  PetscCall(PetscFree(masses));
  *failed = (PetscBool)(failures > 0);
  if (*failed)
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr,
                           "%" PetscInt_FMT " of %" PetscInt_FMT " masses missed the tolerance, and their correlators were left out\n", failures, o->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}
