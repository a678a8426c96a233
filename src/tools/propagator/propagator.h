/* The parts of shiftksp-propagator. */
#pragma once

#include "action.h"
#include "tail.h"

typedef enum {
  SOURCE_POINT,
  SOURCE_WALL,
  SOURCE_GAUSSIAN,
  SOURCE_NOISE
} SourceType;

/* An empty path is an option not given. */
typedef char Path[PETSC_MAX_PATH_LEN];

struct Options {
  /* the gauge field */
  Path            gauge_file, save_file;
  PetscInt        extents[4], seed, sweeps, overrelaxations;
  double          beta, phases[4], cF;
  PetscBool       has_extents;
  PetscBool       coulomb;
  double          fix_tol;
  PetscInt        fix_max_it;
  GaugeFileFormat save_format;
  PetscInt        save_bits;

  /* the quarks; with no masses there is nothing to solve */
  const Action *action;
  double        parameters[MAX_PARAMETERS];
  PetscInt      n;
  double       *masses;    /* or kappas, or mus */
  double        site_rtol; /* 0 if there is none */

  /* the source */
  SourceType source;
  PetscInt   position[4], components[LATTICE_WILSON_DOF], ncomponents, source_seed;
  double     radius;

  /* the output */
  Path correlator_file, effective_mass_file, plot_file;
};

extern const char *const SourceTypes[];

PetscErrorCode OptionsRead(Options *options);

/* All that -rational_power asks for. */
PetscErrorCode PrintRational(void);

/* Loads or generates the field, fixes its gauge and saves it, as the options ask. */
PetscErrorCode PrepareGauge(const Options *options, Gauge *gauge);

/* What the solves have given for one mass, over all columns so far. */
typedef struct {
  PetscInt           its;
  double             residual;      /* the largest of |b - M x| / |b| */
  double             site_residual; /* likewise, with -site_rtol */
  double            *C;             /* the correlator */
  Profile            profile;
  KSPConvergedReason failure; /* the first; KSP_CONVERGED_ITERATING if there was none */
} Result;

/* In applications of the Dirac operator to a full field. */
typedef struct {
  double iterating, other;
  double separate; /* an estimate of iterating with one solve a mass; 0 if the method gives none */
} Products;

typedef struct {
  Result  *results; /* by mass */
  double  *C;       /* one correlator after another, and then the profiles */
  Products products;
} Measurement;

typedef struct _n_Solver *Solver;

/* Reads the KSP options, so call it before long work. */
PetscErrorCode SolverCreate(const Options *options, Solver *solver);
PetscErrorCode SolverDestroy(Solver *solver);

/* Solves for all masses and components. The viewer may be NULL. Free results and C with PetscFree2(). */
PetscErrorCode Measure(const Options *options, Gauge gauge, Solver solver, PetscViewer viewer, Measurement *measurement);

PetscErrorCode Report(const Options *options, Gauge gauge, const Measurement *measurement, PetscBool *failed);
