/* From the options to a gauge field that is ready for quarks. */
#include "arguments.h"
#include "../tool.h"
#include <math.h>

/* Other programs stop near 1e-6, and a field in no particular gauge has about 1. */
#define FIXED_ENOUGH 1e-3

typedef struct {
  const Options *options;
  double         last;
} Progress;

static PetscErrorCode ShowSweep(PETSC_UNUSED Gauge gauge, PetscInt sweep, void *ctx)
{
  Progress *progress = ctx;

  PetscFunctionBeginUser;
  PetscCall(ToolProgress(&progress->last, "heatbath: sweep %" PetscInt_FMT " of %" PetscInt_FMT, sweep, progress->options->sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShowFixing(PETSC_UNUSED Gauge gauge, PetscInt sweep, double violation, void *ctx)
{
  Progress *progress = ctx;

  PetscFunctionBeginUser;
  PetscCall(ToolProgress(&progress->last, "gauge fixing: sweep %" PetscInt_FMT ", violation %.1e, to reach %g", sweep, violation, progress->options->fix_tol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOrLoad(const Options *o, Gauge *gauge)
{
  Lattice lattice;

  PetscFunctionBeginUser;
  if (o->gauge_file[0]) {
    PetscCall(GaugeLoadWithExtents(PETSC_COMM_WORLD, o->gauge_file, o->has_extents ? o->extents : NULL, GAUGE_IGNORE_NOTHING, NULL, gauge));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(LatticeCreate(PETSC_COMM_WORLD, o->extents, &lattice));
  PetscCall(LatticeSetFromOptions(lattice));
  PetscCall(GaugeCreate(lattice, gauge));
  PetscCall(LatticeDestroy(&lattice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(const Options *o, Gauge gauge)
{
  Lattice  lattice;
  PetscInt n[4], r[4];

  PetscFunctionBeginUser;
  PetscCall(GaugeGetLattice(gauge, &lattice));
  PetscCall(LatticeGetExtents(lattice, n));
  PetscCall(LatticeGetRanks(lattice, r));
  for (int mu = 0; mu < 4; mu++) {
    const int x = (int)o->position[mu], last = (int)n[mu] - 1;

    PetscCheck(x <= last, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-source_position: %c = %d lies outside the lattice, 0 to %d", "xyzt"[mu], x, last);
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "lattice %dx%dx%dx%d on %dx%dx%dx%d ranks, ", (int)n[0], (int)n[1], (int)n[2], (int)n[3], (int)r[0], (int)r[1],
                        (int)r[2], (int)r[3]));
  if (o->gauge_file[0]) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "from %s\n", o->gauge_file));
  else if (isinf(o->beta)) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "unit links\n"));
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "quenched, beta %.15g, %d sweeps, seed %d\n", o->beta, (int)o->sweeps, (int)o->seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetBoundaries(const Options *o, Gauge gauge)
{
  PetscBool open;
  Lattice   lattice;
  PetscInt  n[4];

  PetscFunctionBeginUser;
  PetscCall(GaugeSetBoundaryPhases(gauge, o->phases));
  PetscCall(GaugeGetOpenBoundaries(gauge, &open, NULL));
  Require(open || o->cF == 1, "-cf is for a field with open boundaries, and this one is periodic");
  if (!open) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GaugeSetOpenBoundaries(gauge, open, o->cF));
  PetscCall(GaugeGetLattice(gauge, &lattice));
  PetscCall(LatticeGetExtents(lattice, n));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "open boundaries in time\n"));
  Require(!o->n || (o->position[3] > 0 && o->position[3] < n[3] - 1),
          "The field has open boundaries in time, so quarks live on the time slices 1 to %d: put -source_position there", (int)n[3] - 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FixGauge(const Options *o, Gauge gauge)
{
  PetscInt sweeps;
  double   violation;

  PetscFunctionBeginUser;
  if (o->coulomb) {
    PetscCall(GaugeFixCoulomb(gauge, o->fix_tol, o->fix_max_it, ShowFixing, &(Progress){o, 0}, &sweeps, &violation));
    PetscCheck(violation <= o->fix_tol, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
               "Gauge fixing reached %.1e, not %g, in %" PetscInt_FMT " sweeps: raise -gauge_fix_max_it or -gauge_fix_tol", violation, o->fix_tol, sweeps);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Coulomb gauge after %" PetscInt_FMT " sweeps, violation %.1e\n", sweeps, violation));
  } else if (o->source == SOURCE_WALL || o->source == SOURCE_GAUSSIAN) {
    PetscCall(GaugeFixCoulomb(gauge, 0, 0, NULL, NULL, NULL, &violation));
    if (violation > FIXED_ENOUGH)
      PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "Notice: a %s source depends on the gauge, and this field is not in Coulomb gauge; see -gauge_fix\n",
                             SourceTypes[o->source]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PrepareGauge(const Options *o, Gauge *gauge)
{
  double plaquette;

  PetscFunctionBeginUser;
  PetscCall(CreateOrLoad(o, gauge));
  PetscCall(Describe(o, *gauge));
  PetscCall(SetBoundaries(o, *gauge));
  if (!o->gauge_file[0] && isfinite(o->beta)) PetscCall(GaugeHeatbath(*gauge, o->beta, o->seed, o->sweeps, o->overrelaxations, ShowSweep, &(Progress){o, 0}));
  PetscCall(GaugeGetPlaquette(*gauge, &plaquette));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "plaquette %.14f\n", plaquette));
  PetscCall(FixGauge(o, *gauge));
  if (o->save_file[0]) {
    PetscCall(GaugeSave(*gauge, o->save_file, o->save_format, o->save_bits));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "saved as %s, in %s format\n", o->save_file, GaugeFileFormats[o->save_format]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
