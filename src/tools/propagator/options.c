/* The command line. All that can be checked is checked here, before any long work. */
#include "propagator.h"
#include "../plot.h"
#include "../tool.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const Actions[]     = {"staggered", "wilson", "clover", NULL};
const char *const SourceTypes[] = {"point", "wall", "gaussian", "noise", NULL};

#define Require(condition, ...) PetscCheck(condition, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, __VA_ARGS__)

/* Sets *text to NULL if the option is not given. */
static PetscErrorCode GetText(const char name[], const char *text[])
{
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, name, text, &given));
  if (!given) *text = NULL;
  Require(!given || (*text && **text), "%s needs a value", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Given(const char name[])
{
  PetscBool given;

  PetscCallAbort(PETSC_COMM_WORLD, PetscOptionsHasName(NULL, NULL, name, &given));
  return given;
}

/* Any number of them: PETSc's array options drop what exceeds a bound. *n is 0 if the option is not given. */
static PetscErrorCode GetList(const char name[], PetscInt *n, double *values[])
{
  const char *text, *next;

  PetscFunctionBeginUser;
  *n      = 0;
  *values = NULL;
  PetscCall(GetText(name, &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(strlen(text), values));
  for (next = text; *next; next += *next == ',') {
    char        *end;
    const double value = strtod(next, &end);

    Require(end != next && isfinite(value) && (!end[strspn(end, " ")] || end[strspn(end, " ")] == ','),
            "%s %s: expected a finite number at \"%s\"; separate numbers by commas", name, text, next);
    (*values)[(*n)++] = value;
    next              = end + strspn(end, " ");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values keep their defaults if the option is not given. */
static PetscErrorCode GetReals(const char name[], PetscInt count, double values[])
{
  PetscInt n;
  double  *list;

  PetscFunctionBeginUser;
  PetscCall(GetList(name, &n, &list));
  Require(!n || n == count, "%s takes %s, not %" PetscInt_FMT, name, count == 1 ? "one number" : "four numbers, for x,y,z,t", n);
  PetscCall(PetscArraycpy(values, list, n));
  PetscCall(PetscFree(list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ToCounts(const char name[], PetscInt n, const double reals[], PetscInt values[])
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) {
    Require(reals[i] >= 0 && reals[i] <= INT32_MAX && reals[i] == floor(reals[i]), "%s takes whole numbers from 0 to 2^31 - 1, not %.15g", name, reals[i]);
    values[i] = (PetscInt)reals[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetCounts(const char name[], PetscInt count, PetscInt values[])
{
  double reals[4];

  PetscFunctionBeginUser;
  if (!Given(name)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetReals(name, count, reals));
  PetscCall(ToCounts(name, count, reals, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetChoice(const char name[], const char *const choices[], int count, int *choice)
{
  char        all[128] = "";
  const char *text;

  PetscFunctionBeginUser;
  PetscCall(GetText(name, &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  for (*choice = 0; *choice < count; ++*choice) {
    if (!strcasecmp(text, choices[*choice])) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscStrlcat(all, *choice ? ", " : "", sizeof(all)));
    PetscCall(PetscStrlcat(all, choices[*choice], sizeof(all)));
  }
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s %s is unknown: choose from %s", name, text, all);
}

static PetscErrorCode GetPath(const char name[], Path path)
{
  const char *text;

  PetscFunctionBeginUser;
  PetscCall(GetText(name, &text));
  Require(!text || strlen(text) < sizeof(Path), "The path of %s is too long", name);
  if (text) strcpy(path, text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetOutputPath(const char name[], const Options *o, Path path)
{
  PetscFunctionBeginUser;
  PetscCall(GetPath(name, path));
  if (!path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ToolCheckOutput(name, path, o->gauge_file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOrigin(Options *o)
{
  const char *beta;

  PetscFunctionBeginUser;
  PetscCall(GetPath("-gauge_file", o->gauge_file));
  if (o->gauge_file[0]) {
    Require(!Given("-lattice") && !Given("-beta"), "Give -gauge_file, or -lattice and -beta, but not both");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GetText("-beta", &beta));
  Require(Given("-lattice") && beta, "Give -gauge_file FILE, or -lattice 8,8,8,16 -beta 5.7 to generate a field; -help lists the options");
  PetscCall(GetCounts("-lattice", 4, o->extents));
  if (!strcmp(beta, "inf")) o->beta = INFINITY;
  else PetscCall(GetReals("-beta", 1, &o->beta));
  PetscCall(GetCounts("-heatbath_seed", 1, &o->seed));
  PetscCall(GetCounts("-heatbath_sweeps", 1, &o->sweeps));
  PetscCall(GetCounts("-heatbath_overrelaxations", 1, &o->overrelaxations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFixingAndSaving(Options *o)
{
  const char *const gauges[] = {"none", "coulomb"};
  const char       *ending;
  int               gauge = 0, format = GAUGE_FILE_MILC;

  PetscFunctionBeginUser;
  PetscCall(GetChoice("-gauge_fix", gauges, 2, &gauge));
  o->coulomb = (PetscBool)gauge;
  if (o->coulomb) {
    PetscCall(GetReals("-gauge_fix_tol", 1, &o->fix_tol));
    PetscCall(GetCounts("-gauge_fix_max_it", 1, &o->fix_max_it));
    Require(o->fix_tol > 0, "-gauge_fix_tol must be positive");
  }
  PetscCall(GetOutputPath("-gauge_save_file", o, o->save_file));
  if (!o->save_file[0]) PetscFunctionReturn(PETSC_SUCCESS);
  ending = strrchr(o->save_file, '.');
  for (int i = GAUGE_FILE_MILC; ending && i <= GAUGE_FILE_NERSC; i++)
    if (!strcasecmp(ending + 1, GaugeFileFormats[i])) format = i;
  PetscCall(GetChoice("-gauge_save_format", GaugeFileFormats, GAUGE_FILE_NERSC + 1, &format));
  o->save_format = (GaugeFileFormat)format;
  PetscCall(GetCounts("-gauge_save_bits", 1, &o->save_bits));
  Require(o->save_bits == PETSC_DECIDE || o->save_bits == 32 || (o->save_bits == 64 && format != GAUGE_FILE_MILC),
          "-gauge_save_bits is 32, or 64 for ILDG and NERSC files");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadQuarks(Options *o)
{
  int action = Given("-csw") ? ACTION_CLOVER : Given("-kappas") ? ACTION_WILSON : ACTION_STAGGERED;

  PetscFunctionBeginUser;
  PetscCall(GetChoice("-action", Actions, ACTION_CLOVER + 1, &action));
  o->action              = (Action)action;
  const char *const list = action == ACTION_STAGGERED ? "-masses" : "-kappas", *const other = action == ACTION_STAGGERED ? "-kappas" : "-masses";

  Require(!Given(other), "The %s action takes %s, not %s", Actions[action], list, other);
  Require(Given("-csw") == (action == ACTION_CLOVER), "-action clover and -csw go together");
  PetscCall(GetList(list, &o->n, &o->masses));
  Require(o->n || !(Given("-action") || Given("-csw") || Given("-source") || Given("-correlator_file")), "The %s action needs %s, such as 0.1,0.12",
          Actions[action], list);
  for (PetscInt i = 0; i < o->n; i++) {
    const double shift = action == ACTION_STAGGERED ? o->masses[i] : 1 / o->masses[i];

    Require(shift * shift < PETSC_MAX_REAL, "%s %g is out of range", list, o->masses[i]);
  }
  Require(!Given("-ksp_shifts") && !Given("-ksp_shifts_file"), "The shifts follow from -masses or -kappas: leave out -ksp_shifts");
  PetscCall(GetReals("-csw", 1, &o->csw));
  PetscCall(GetReals("-boundary_phases", 4, o->phases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadComponents(Options *o)
{
  const PetscInt dof  = o->action == ACTION_STAGGERED ? LATTICE_STAGGERED_DOF : LATTICE_WILSON_DOF;
  unsigned       seen = 0;
  double        *list;

  PetscFunctionBeginUser;
  PetscCall(GetList("-source_components", &o->ncomponents, &list));
  for (PetscInt i = 0; i < o->ncomponents; i++) {
    PetscInt c = 0;

    PetscCall(ToCounts("-source_components", 1, &list[i], &c));
    Require(c < dof && !(seen >> c & 1), "-source_components takes distinct numbers from 0 to %" PetscInt_FMT, dof - 1);
    seen |= 1U << c;
    o->components[i] = c;
  }
  PetscCall(PetscFree(list));
  for (; !seen && o->ncomponents < dof; o->ncomponents++) o->components[o->ncomponents] = o->ncomponents;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSource(Options *o)
{
  int source = SOURCE_POINT;

  PetscFunctionBeginUser;
  PetscCall(GetChoice("-source", SourceTypes, SOURCE_NOISE + 1, &source));
  o->source = (SourceType)source;
  PetscCall(GetCounts("-source_position", 4, o->position));
  Require(Given("-source_radius") == (source == SOURCE_GAUSSIAN), "-source gaussian and -source_radius go together");
  PetscCall(GetReals("-source_radius", 1, &o->radius));
  Require(source != SOURCE_GAUSSIAN || o->radius > 0, "-source_radius must be positive");
  if (source == SOURCE_NOISE) PetscCall(GetCounts("-source_seed", 1, &o->source_seed));
  PetscCall(ReadComponents(o));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OptionsRead(Options *o)
{
  PetscFunctionBeginUser;
  *o = (Options){.seed            = 1,
                 .sweeps          = 100,
                 .overrelaxations = 4,
                 .phases          = {0, 0, 0, 1},
                 .fix_tol         = 1e-10,
                 .fix_max_it      = 100000,
                 .save_bits       = PETSC_DECIDE,
                 .source_seed     = 1};
  PetscCall(ReadOrigin(o));
  PetscCall(ReadFixingAndSaving(o));
  PetscCall(ReadQuarks(o));
  if (!o->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReadSource(o));
  PetscCall(GetOutputPath("-correlator_file", o, o->correlator_file));
  PetscCall(GetOutputPath("-effective_mass_file", o, o->effective_mass_file));
  PetscCall(GetOutputPath("-correlator_plot", o, o->plot_file));
  if (o->plot_file[0]) PetscCall(PlotCheck(PETSC_COMM_WORLD, o->plot_file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
