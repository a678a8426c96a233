/* The parts of shiftksp-propagator. */
#pragma once

#include <shiftksp.h>
#include <shiftksplattice.h>

typedef enum {
  ACTION_STAGGERED,
  ACTION_WILSON,
  ACTION_CLOVER
} Action;

typedef enum {
  SOURCE_POINT,
  SOURCE_WALL,
  SOURCE_GAUSSIAN,
  SOURCE_NOISE
} SourceType;

/* An empty path is an option not given. */
typedef char Path[PETSC_MAX_PATH_LEN];

typedef struct {
  /* the gauge field */
  Path            gauge_file, save_file;
  PetscInt        extents[4], seed, sweeps, overrelaxations;
  double          beta, phases[4];
  PetscBool       coulomb;
  double          fix_tol;
  PetscInt        fix_max_it;
  GaugeFileFormat save_format;
  PetscInt        save_bits;

  /* the quarks; with no masses there is nothing to solve */
  Action   action;
  double   csw;
  PetscInt n;
  double  *masses; /* or kappas */

  /* the source */
  SourceType source;
  PetscInt   position[4], components[LATTICE_WILSON_DOF], ncomponents, source_seed;
  double     radius;

  /* the output */
  Path correlator_file, effective_mass_file, plot_file;
} Options;

extern const char *const Actions[], *const SourceTypes[];

PetscErrorCode OptionsRead(Options *options);

static inline const char *MassName(const Options *options)
{
  return options->action == ACTION_STAGGERED ? "mass" : "kappa";
}

/* Loads or generates the field, fixes its gauge and saves it, as the options ask. */
PetscErrorCode PrepareGauge(const Options *options, Gauge *gauge);

/* What the solves have given for one mass, over all columns so far. */
typedef struct {
  PetscInt           its;
  double             residual; /* the largest of |b - M x| / |b| */
  KSPConvergedReason failure;  /* the first; KSP_CONVERGED_ITERATING if there was none */
} Result;

/* In applications of the Dirac operator to a full field. */
typedef struct {
  double iterating, other;
  double separate; /* an estimate of iterating with one solve a mass */
} Products;

typedef struct _n_Solver *Solver;

/* Reads the KSP options, so call it before long work. */
PetscErrorCode SolverCreate(const Options *options, Solver *solver);
PetscErrorCode SolverSetGauge(Solver solver, Gauge gauge);
PetscErrorCode SolverDestroy(Solver *solver);

/* Solves M x = b for all masses. The solutions are borrowed, and last until the next solve. */
PetscErrorCode SolverSolve(Solver solver, Vec b, const Vec *x[]);
PetscErrorCode SolverGetResults(Solver solver, const Result *results[], Products *products, KSP *ksp);

/* C holds one correlator after another. */
PetscErrorCode Report(const Options *options, Lattice lattice, Solver solver, const double C[], PetscBool *failed);
