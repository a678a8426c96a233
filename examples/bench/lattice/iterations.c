static const char help[] = "Times single iterations of cgm (staggered) and bicgstabm (Wilson) on the even sites.\n"
                           "  -gauge_file F | -lattice X,Y,Z,T\n"
                           "  -cases peers|window|volume\n";

#include "../support/measure.h"
#include "../support/memory.h"
#include "support/field.h"

/* Unless a case is a whole solve, its shifts lie so close that none retires. */
typedef struct {
  const char *group, *name;
  PetscBool   wilson;
  PetscInt    shifts, window; /* window 0 is the default */
  PetscBool   whole, imaginary, one_reduction;
} Case;

static const Case cases[] = {
    {"peers", "whole_solve", .shifts = 12, .whole = PETSC_TRUE},
    {"peers", "all_live", .shifts = 24},
    {"peers", "all_live", .shifts = 6, .wilson = PETSC_TRUE},
    {"window", "all_live", .shifts = 1},
    {"window", "one_reduction", .shifts = 1, .one_reduction = PETSC_TRUE},
    {"window", "all_live", .shifts = 1, .window = 1},
    {"window", "all_live", .shifts = 24},
    {"window", "all_live", .shifts = 24, .window = 1},
    {"window", "complex_shifts", .shifts = 24, .imaginary = PETSC_TRUE},
    {"window", "all_live", .shifts = 1, .wilson = PETSC_TRUE},
    {"window", "all_live", .shifts = 1, .window = 1, .wilson = PETSC_TRUE},
    {"window", "all_live", .shifts = 12, .wilson = PETSC_TRUE},
    {"window", "all_live", .shifts = 12, .window = 1, .wilson = PETSC_TRUE},
    {"volume", "all_live", .shifts = 12},
};

typedef struct {
  KSP ksp;
  Vec b, x;
} Solve;

static PetscErrorCode RunSolve(void *ctx)
{
  const Solve *s = ctx;

  return KSPSolve(s->ksp, s->b, s->x);
}

/* A monitor that counts the allocations from the end of the first iteration to the end of the last. */
typedef struct {
  size_t start, calls;
} Watch;

static PetscErrorCode WatchMemory(PETSC_UNUSED KSP ksp, PetscInt iteration, PETSC_UNUSED PetscReal norm, void *ctx)
{
  Watch *watch = ctx;

  if (iteration <= 1) watch->start = heap.calls;
  watch->calls = heap.calls - watch->start;
  return PETSC_SUCCESS;
}

static PetscErrorCode Configure(const Case *c, Mat A, KSP *ksp, MultiShift *ms)
{
  const PetscReal staggered[2] = {0.01 * 0.01, c->whole ? 0.5 * 0.5 : 0.02 * 0.02};
  const PetscReal wilson[2]    = {1 / (0.165 * 0.165), 1 / (0.164 * 0.164)};
  const KSPType   type         = c->wilson ? KSPBICGSTABM : KSPCGM;

  PetscFunctionBeginUser;
  if (c->whole) PetscCall(CreateSolver(A, type, 1e-8, 20000, ksp));
  else PetscCall(CreateSolver(A, type, 1e-14, c->wilson ? 48 : 96, ksp));
  PetscCall(SetShifts(*ksp, c->wilson ? wilson : staggered, c->shifts, c->imaginary ? 1 + 0.1 * PETSC_i : 1, ms));
  PetscCall(MultiShiftSetVerify(*ms, c->whole));
  if (c->window) PetscCall(MultiShiftSetWindow(*ms, c->window));
  if (c->one_reduction) PetscCall(KSPCGMSetSingleReduction(*ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WarmUp(Solve *s, Watch *watch)
{
  PetscReal rtol;
  PetscInt  max_it;

  PetscFunctionBeginUser;
  PetscCall(KSPGetTolerances(s->ksp, &rtol, NULL, NULL, &max_it));
  PetscCall(KSPSetTolerances(s->ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, 40));
  PetscCall(KSPMonitorSet(s->ksp, WatchMemory, watch, NULL));
  PetscCall(RunSolve(s));
  PetscCall(KSPMonitorCancel(s->ksp));
  PetscCall(KSPSetTolerances(s->ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, max_it));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  double seconds, operator_seconds, window_seconds, reductions;
} Timing;

static PetscErrorCode TimeSolve(Solve *s, Timing *t)
{
  PetscEventPerfInfo   hops[2], window[2];
  const PetscLogDouble reductions = petsc_allreduce_ct;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    if (i) PetscCall(TimeCalls(RunSolve, s, 1, &t->seconds));
    PetscCall(GetEvent("DiracHop", &hops[i]));
    PetscCall(GetEvent("ShiftWindow", &window[i]));
  }
  t->operator_seconds = hops[1].time - hops[0].time;
  t->window_seconds   = window[1].time - window[0].time;
  t->reductions       = petsc_allreduce_ct - reductions;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A first solve of a few iterations allocates. Then a whole solve is timed once, and a short one three times for the best. */
static PetscErrorCode Report(const Case *c, Dirac dirac)
{
  Solve      s;
  Watch      watch = {0};
  Mat        A;
  MultiShift ms;
  PetscInt   iterations, fewest;
  Timing     best = {.seconds = INFINITY}, timing = {0};
  double     sites = 0;

  PetscFunctionBeginUser;
  PetscCall(DiracCreateMat(dirac, DIRAC_EVEN, &A));
  PetscCall(CreatePointSource(dirac, LATTICE_EVEN, 0, &s.b));
  PetscCall(VecDuplicate(s.b, &s.x));
  PetscCall(Configure(c, A, &s.ksp, &ms));
  PetscCall(WarmUp(&s, &watch));
  for (int i = 0; i < (c->whole ? 1 : 3); i++) {
    PetscCall(TimeSolve(&s, &timing));
    if (timing.seconds < best.seconds) best = timing;
  }
  PetscCall(KSPGetIterationNumber(s.ksp, &iterations));
  PetscCall(MultiShiftGetIterationNumber(ms, c->shifts - 1, &fewest));
  PetscCall(PrintSetting(dirac, &sites));
  const double ms_each = 1e3 / (double)iterations;

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-9s %-14s %6d %7s %10d %6d %7.3f %7.2f %11.3f %9.3f %10.2f %11.0f\n", c->wilson ? KSPBICGSTABM : KSPCGM, c->name,
                        (int)c->shifts, c->window ? "1" : "default", (int)iterations, (int)fewest, best.seconds * ms_each, 1e6 * best.seconds * ms_each / sites,
                        best.operator_seconds * ms_each, best.window_seconds * ms_each, best.reductions / (double)iterations, (double)watch.calls));
  PetscCall(KSPDestroy(&s.ksp));
  PetscCall(VecDestroy(&s.x));
  PetscCall(VecDestroy(&s.b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const char *const groups[] = {"peers", "window", "volume"};
  PetscInt          group    = 0;
  Gauge             gauge;
  Dirac             dirac[2] = {NULL, NULL};

  PetscCall(StartCounting(&argc, &argv, help));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-cases", groups, 3, &group, NULL));
  PetscCall(GetGauge(&gauge));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, SETTING_HEADER
                        "method    case           shifts  window iterations fewest      ms ns/site operator_ms window_ms reductions allocations\n"));
  for (const Case *c = cases; c < cases + PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    if (strcmp(c->group, groups[group]) != 0) continue;
    if (!dirac[c->wilson]) PetscCall(c->wilson ? DiracCreateWilson(gauge, &dirac[1]) : DiracCreateStaggered(gauge, &dirac[0]));
    PetscCall(Report(c, dirac[c->wilson]));
  }
  for (int i = 0; i < 2; i++) PetscCall(DiracDestroy(&dirac[i]));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFinalize());
  return 0;
}
