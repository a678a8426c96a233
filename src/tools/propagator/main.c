#include "arguments.h"
#include "../tool.h"
#include <sys/compat.h>

/* The actions go in place of the %s. */
static const char Help[] = "shiftksp-propagator: quark propagators for many masses at about the price of one, and their pion correlators\n"
                           "\n"
                           "The gauge field\n"
                           "  -gauge_file FILE              a MILC, ILDG, SciDAC, NERSC or openQCD file\n"
                           "                                with -lattice X,Y,Z,T if it is a LIME file that does not give its extents\n"
                           "  -gauge_ignore_checksum, -gauge_ignore_unitarity, -gauge_ignore_plaquette\n"
                           "                                load it although that check fails\n"
                           "  -lattice X,Y,Z,T -beta B      or generate a quenched field; -beta inf gives unit links\n"
                           "  -heatbath_sweeps N (100), -heatbath_overrelaxations N (4), -heatbath_seed N (1)\n"
                           "  -lattice_ranks X,Y,Z,T        ranks along each direction (automatic)\n"
                           "  -gauge_fix none|coulomb       with -gauge_fix_tol TOL (1e-10) and -gauge_fix_max_it N (100000)\n"
                           "  -gauge_save_file FILE         with -gauge_save_format milc|ildg|nersc (by its ending, else milc)\n"
                           "                                and -gauge_save_bits 32|64 (the fewer that loses nothing; 32 for milc)\n"
                           "The quarks; leave them out to only check, generate or convert a field\n"
                           "%s"
                           "  -boundary_phases X,Y,Z,T      in units of pi (0,0,0,1)\n"
                           "  -cf C                         the boundary coefficient of clover quarks on a field with open boundaries (1)\n"
                           "The source\n"
                           "  -source point|wall|gaussian|noise (point)\n"
                           "  -source_position X,Y,Z,T (0,0,0,0), -source_radius R (for gaussian), -source_seed N (1, for noise)\n"
                           "  -source_components LIST       3 * spin + colour (all)\n"
                           "The solver\n"
                           "  -ksp_type, -ksp_rtol, -ksp_shifts_rtol LIST and all other KSP options, listed below\n"
                           "                                a tolerance of 0 means as far as rounding allows\n"
                           "  -route auto|shifted|schur     one shifted system for all masses, or an even-odd solve for each (auto)\n"
                           "  -site_rtol TOL                also bound the mean of |r| / |x| over the sites, as heavy quarks need\n"
                           "  -ksp_matsolve_batch_size N    components that are solved together; fewer take less memory (automatic)\n"
                           "  -ksp_shifts_compare           time one stock solve a mass beside each multi-shift solve\n"
                           "The output\n"
                           "  -correlator_file FILE         mass, kappa or mu, t and C(t), separated by tabs\n"
                           "  -effective_mass_file FILE     likewise, the effective masses\n"
                           "  -correlator_plot FILE         both as .png, .svg or .pdf\n"
                           "  -propagator_view VIEWER       the solutions in natural site order, such as binary:FILE or hdf5:FILE\n"
                           "  -traceback                    PETSc's full message for an error\n"
                           "Instead of all that, the shifts and residues of x^P for RHMC\n"
                           "  -rational_power P -rational_interval LOW,HIGH [-rational_tol TOL (1e-10)]\n"
                           "\n";

static PetscErrorCode Propagate(const Options *options, Gauge gauge, Solver solver, PetscBool *failed)
{
  PetscViewer       viewer = NULL;
  PetscViewerFormat format;
  Measurement       measurement;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreateViewer(PETSC_COMM_WORLD, NULL, NULL, "-propagator_view", &viewer, &format, NULL));
  if (viewer) PetscCall(PetscViewerSetUp(viewer));
  if (viewer) PetscCall(PetscViewerPushFormat(viewer, format));
  PetscCall(Measure(options, gauge, solver, viewer, &measurement));
  if (viewer) PetscCall(PetscViewerPopFormat(viewer));
  PetscCall(ShiftKSPOptionsViewerDestroy(&viewer));
  PetscCall(Report(options, gauge, &measurement, failed));
  PetscCall(PetscFree2(measurement.results, measurement.C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(PetscBool *failed)
{
  Options   options = {.n = 0};
  Solver    solver  = NULL;
  Gauge     gauge   = NULL;
  PetscBool help_only;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasHelp(NULL, &help_only));
  if (!help_only && Given("-rational_power")) {
    PetscCall(PrintRational());
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!help_only) PetscCall(OptionsRead(&options));
  if (options.n || help_only) PetscCall(SolverCreate(&options, &solver));
  if (!help_only) PetscCall(PrepareGauge(&options, &gauge));
  if (options.n) PetscCall(Propagate(&options, gauge, solver, failed));
  if (solver) PetscCall(SolverDestroy(&solver));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFree(options.masses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char actions[1024], help[sizeof(Help) + sizeof(actions)];

  ActionsGetUsage(actions, sizeof(actions));
  snprintf(help, sizeof(help), Help, actions);
  return ToolMain(argc, argv, help, Run);
}
