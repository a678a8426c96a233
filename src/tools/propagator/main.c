#include "propagator.h"
#include "../tool.h"
#include <sys/compat.h>

static const char help[] = "shiftksp-propagator: quark propagators for many masses at about the price of one, and their pion correlators\n"
                           "\n"
                           "The gauge field\n"
                           "  -gauge_file FILE              a MILC, ILDG, SciDAC or NERSC file\n"
                           "  -gauge_ignore_checksum, -gauge_ignore_unitarity, -gauge_ignore_plaquette\n"
                           "                                load it although that check fails\n"
                           "  -lattice X,Y,Z,T -beta B      or generate a quenched field; -beta inf gives unit links\n"
                           "  -heatbath_sweeps N (100), -heatbath_overrelaxations N (4), -heatbath_seed N (1)\n"
                           "  -lattice_ranks X,Y,Z,T        ranks along each direction (automatic)\n"
                           "  -gauge_fix none|coulomb       with -gauge_fix_tol TOL (1e-10) and -gauge_fix_max_it N (100000)\n"
                           "  -gauge_save_file FILE         with -gauge_save_format milc|ildg|nersc (by its ending, else milc)\n"
                           "                                and -gauge_save_bits 32|64 (the fewer that loses nothing; 32 for milc)\n"
                           "The quarks; leave them out to only check, generate or convert a field\n"
                           "  -action staggered -masses LIST\n"
                           "  -action wilson -kappas LIST\n"
                           "  -action clover -csw C -kappas LIST\n"
                           "  -boundary_phases X,Y,Z,T      in units of pi (0,0,0,1)\n"
                           "The source\n"
                           "  -source point|wall|gaussian|noise (point)\n"
                           "  -source_position X,Y,Z,T (0,0,0,0), -source_radius R (for gaussian), -source_seed N (1, for noise)\n"
                           "  -source_components LIST       3 * spin + colour (all)\n"
                           "The solver\n"
                           "  -ksp_type, -ksp_rtol, -ksp_shifts_rtol LIST and all other KSP options, listed below\n"
                           "The output\n"
                           "  -correlator_file FILE         mass or kappa, t and C(t), separated by tabs\n"
                           "  -effective_mass_file FILE     likewise, the effective masses\n"
                           "  -correlator_plot FILE         both as .png, .svg or .pdf\n"
                           "  -propagator_view VIEWER       the solutions in natural site order, such as binary:FILE or hdf5:FILE\n"
                           "  -traceback                    PETSc's full message for an error\n"
                           "\n";

static PetscErrorCode SetSource(const Options *o, Lattice lattice, PetscInt component, Vec b)
{
  PetscFunctionBeginUser;
  if (o->source == SOURCE_POINT) PetscCall(LatticeFieldSetPointSource(lattice, b, component, o->position));
  else if (o->source == SOURCE_WALL) PetscCall(LatticeFieldSetWallSource(lattice, b, component, o->position[3]));
  else if (o->source == SOURCE_GAUSSIAN) PetscCall(LatticeFieldSetGaussianSource(lattice, b, component, o->position, o->radius));
  else PetscCall(LatticeFieldSetNoiseSource(lattice, b, component, o->position[3], o->source_seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaveColumn(Lattice lattice, Vec x, PetscInt mass, PetscInt component, PetscViewer viewer)
{
  char name[64];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(name, sizeof(name), "mass%" PetscInt_FMT "_component%" PetscInt_FMT, mass, component));
  PetscCall(PetscObjectSetName((PetscObject)x, name));
  PetscCall(LatticeFieldView(lattice, x, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(const Options *o, Gauge gauge, Solver solver, PetscViewer viewer, PetscBool *failed)
{
  PetscInt extents[4];
  Lattice  lattice;
  KSPType  type;
  KSP      ksp;
  Vec      b;
  double  *C, last_progress = 0;

  PetscFunctionBeginUser;
  PetscCall(SolverSetGauge(solver, gauge));
  PetscCall(SolverGetResults(solver, NULL, NULL, &ksp));
  PetscCall(KSPGetType(ksp, &type));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s quarks, %s source, %" PetscInt_FMT " components, solved by %s\n", Actions[o->action], SourceTypes[o->source],
                        o->ncomponents, type));
  PetscCall(GaugeGetLattice(gauge, &lattice));
  PetscCall(LatticeGetExtents(lattice, extents));
  PetscCall(LatticeCreateField(lattice, o->action == ACTION_STAGGERED ? LATTICE_STAGGERED_DOF : LATTICE_WILSON_DOF, LATTICE_FULL, &b));
  PetscCall(PetscCalloc1(o->n * extents[3], &C));
  for (PetscInt k = 0; k < o->ncomponents; k++) {
    const Vec *x;

    PetscCall(ToolProgress(&last_progress, "%" PetscInt_FMT " of %" PetscInt_FMT " components done", k, o->ncomponents));
    PetscCall(SetSource(o, lattice, o->components[k], b));
    PetscCall(SolverSolve(solver, b, &x));
    for (PetscInt i = 0; i < o->n; i++) {
      PetscCall(LatticeFieldAddToCorrelator(lattice, x[i], o->position[3], C + i * extents[3]));
      if (viewer) PetscCall(SaveColumn(lattice, x[i], i, o->components[k], viewer));
    }
  }
  PetscCall(Report(o, lattice, solver, C, failed));
  PetscCall(PetscFree(C));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(PetscBool *failed)
{
  Options           options = {.n = 0};
  Solver            solver  = NULL;
  Gauge             gauge   = NULL;
  PetscViewer       viewer  = NULL;
  PetscViewerFormat format;
  PetscBool         help_only;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasHelp(NULL, &help_only));
  if (!help_only) PetscCall(OptionsRead(&options));
  if (options.n || help_only) PetscCall(SolverCreate(&options, &solver));
  if (!help_only) PetscCall(PrepareGauge(&options, &gauge));
  if (options.n) {
    PetscCall(PetscOptionsCreateViewer(PETSC_COMM_WORLD, NULL, NULL, "-propagator_view", &viewer, &format, NULL));
    if (viewer) PetscCall(PetscViewerSetUp(viewer));
    if (viewer) PetscCall(PetscViewerPushFormat(viewer, format));
    PetscCall(Measure(&options, gauge, solver, viewer, failed));
    if (viewer) PetscCall(PetscViewerPopFormat(viewer));
  }
  PetscCall(ShiftKSPOptionsViewerDestroy(&viewer));
  if (solver) PetscCall(SolverDestroy(&solver));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFree(options.masses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ToolMain(argc, argv, help, Run);
}
