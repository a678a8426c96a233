/* The command line. All that can be checked is checked here, before any long work. */
#include "arguments.h"
#include "../plot.h"
#include "../tool.h"
#include <math.h>
#include <string.h>

const char *const SourceTypes[] = {"point", "wall", "gaussian", "noise", NULL};

static const char *const ShiftOptions[] = {"-ksp_shifts", "-ksp_shifts_file", "-ksp_shifts_linspace", "-ksp_shifts_geomspace"};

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
    Require(!Given("-beta"), "Give -gauge_file, or -lattice and -beta, but not both");
    o->has_extents = Given("-lattice");
    PetscCall(GetCounts("-lattice", 4, o->extents));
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
  PetscFunctionBeginUser;
  PetscCall(ActionRead(o));
  PetscCall(GetReals("-boundary_phases", 4, o->phases));
  PetscCall(GetReals("-cf", 1, &o->cF));
  PetscCall(GetReals("-site_rtol", 1, &o->site_rtol));
  Require(o->site_rtol >= 0 && o->site_rtol < 1, "-site_rtol must lie between 0 and 1");
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(ShiftOptions); i++)
    Require(!Given(ShiftOptions[i]), "The shifts follow from %s: leave out %s", o->action->list, ShiftOptions[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadComponents(Options *o)
{
  const PetscInt dof  = o->action->dof;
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
                 .cF              = 1,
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
