/* What goes into and comes out of a lattice solve: gauge files, gauge fixing, smearing, sources, propagators and correlators. */
#pragma once

#include <shiftksplattice.h>

/* The formats that GaugeSave() writes. GaugeLoad() also reads SciDAC and MILC's older form. */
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
