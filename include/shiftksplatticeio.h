/* Around a lattice solve: gauge files, gauge fixing, smearing, sources, correlators and the functions of RHMC. */
#pragma once

#include <shiftksplattice.h>

/* The formats that GaugeSave() writes. GaugeLoad() also reads SciDAC, openQCD and MILC's older form. */
typedef enum {
  GAUGE_FILE_MILC,
  GAUGE_FILE_ILDG,
  GAUGE_FILE_NERSC
} GaugeFileFormat;
SHIFTKSP_EXTERN const char *const GaugeFileFormats[];

/* The checks of GaugeLoad() that can be turned into notices; combine them with |. */
#define GAUGE_IGNORE_NOTHING   0
#define GAUGE_IGNORE_CHECKSUM  1
#define GAUGE_IGNORE_UNITARITY 2
#define GAUGE_IGNORE_PLAQUETTE 4

SHIFTKSP_EXTERN PetscErrorCode GaugeLoad(MPI_Comm comm, const char path[], PetscInt ignore, PetscViewer notices, Gauge *gauge);
SHIFTKSP_EXTERN PetscErrorCode GaugeLoadWithExtents(MPI_Comm comm, const char path[], const PetscInt extents[4], PetscInt ignore, PetscViewer notices,
                                                    Gauge *gauge);
SHIFTKSP_EXTERN PetscErrorCode GaugeSave(Gauge gauge, const char path[], GaugeFileFormat format, PetscInt bits);

SHIFTKSP_EXTERN PetscErrorCode LatticeFieldView(Lattice lattice, Vec full, PetscViewer viewer);
SHIFTKSP_EXTERN PetscErrorCode LatticeFieldLoad(Lattice lattice, Vec full, PetscViewer viewer);

/* Called whenever GaugeFixCoulomb() has measured the violation of the gauge condition. */
typedef PetscErrorCode GaugeFixMonitorFn(Gauge gauge, PetscInt sweep, double violation, void *ctx);

SHIFTKSP_EXTERN PetscErrorCode GaugeFixCoulomb(Gauge gauge, double tol, PetscInt max_sweeps, GaugeFixMonitorFn *monitor, void *ctx, PetscInt *sweeps,
                                               double *violation);

SHIFTKSP_EXTERN PetscErrorCode GaugeCreateHISQLinks(Gauge gauge, double naik_epsilon, Gauge *fat, Gauge *naik);

SHIFTKSP_EXTERN PetscErrorCode LatticeFieldSetPointSource(Lattice lattice, Vec full, PetscInt component, const PetscInt site[4]);
SHIFTKSP_EXTERN PetscErrorCode LatticeFieldSetWallSource(Lattice lattice, Vec full, PetscInt component, PetscInt t);
SHIFTKSP_EXTERN PetscErrorCode LatticeFieldSetGaussianSource(Lattice lattice, Vec full, PetscInt component, const PetscInt centre[4], double radius);
SHIFTKSP_EXTERN PetscErrorCode LatticeFieldSetNoiseSource(Lattice lattice, Vec full, PetscInt component, PetscInt t, PetscInt64 seed);

SHIFTKSP_EXTERN PetscErrorCode LatticeFieldAddToCorrelator(Lattice lattice, Vec full, PetscInt t0, double C[]);
SHIFTKSP_EXTERN PetscErrorCode LatticeGetEffectiveMasses(Lattice lattice, const double C[], double masses[]);

/*S
  LatticeRationals - The rational approximations of an RHMC run: three functions for each pseudofermion

  Level: intermediate

.seealso: `LatticeRationalsLoad()`, `LatticeRationalsGetFunction()`
S*/
typedef struct _n_LatticeRationals *LatticeRationals;

/* What a function is for. Say that the pseudofermion phi has the action phi^H f(A) phi. */
typedef enum {
  LATTICE_RATIONAL_FORCE,    /* MILC's MD: f, coarsely */
  LATTICE_RATIONAL_HEATBATH, /* MILC's GR: f^(-1/2), which makes phi from Gaussian noise */
  LATTICE_RATIONAL_ACTION    /* MILC's FA: f^(1/2), so that the action is a squared norm */
} LatticeRationalUse;

/* The factors of the function that is approximated. */
#define LATTICE_RATIONAL_FACTORS 4

SHIFTKSP_EXTERN PetscErrorCode LatticeRationalsLoad(MPI_Comm comm, const char path[], LatticeRationals *rationals);
SHIFTKSP_EXTERN PetscErrorCode LatticeRationalsDestroy(LatticeRationals *rationals);
SHIFTKSP_EXTERN PetscErrorCode LatticeRationalsGetSize(LatticeRationals rationals, PetscInt *pseudofermions);
SHIFTKSP_EXTERN PetscErrorCode LatticeRationalsGetNaikEpsilon(LatticeRationals rationals, PetscInt i, double *naik_epsilon);
SHIFTKSP_EXTERN PetscErrorCode LatticeRationalsGetFunction(LatticeRationals rationals, PetscInt i, LatticeRationalUse use, PetscScalar *c0, PetscInt *n,
                                                           const PetscScalar *residues[], const PetscScalar *shifts[]);
SHIFTKSP_EXTERN PetscErrorCode LatticeRationalsGetTarget(LatticeRationals rationals, PetscInt i, LatticeRationalUse use, const double *masses[],
                                                         const double *powers[], double *error);
