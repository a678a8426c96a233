/* Lattices, SU(3) gauge fields, and Dirac operators as shell Mats. It needs a complex PETSc. */
#pragma once

#include <shiftkspsys.h>
#include <petscmat.h>

#if !defined(PETSC_USE_COMPLEX)
  #error "shiftksplattice.h needs a PETSc with complex scalars"
#endif

/*S
  Lattice - A periodic four-dimensional grid of sites, split into one box per MPI rank

  Directions are x, y, z, t. Natural site order runs x fastest, then y, z, t; local site order does the same in a rank's box.

.seealso: `LatticeCreate()`, `Gauge`
S*/
typedef struct _p_Lattice *Lattice;

/*S
  Gauge - An SU(3) matrix on each link of a `Lattice`, in double precision whatever PETSc's

.seealso: `GaugeCreate()`, `Dirac`
S*/
typedef struct _p_Gauge *Gauge;

/*S
  Dirac - A lattice Dirac operator A in shifted form, from which its `Mat`s are made

  Staggered and HISQ: A = D with shift m. Wilson: A = -H with shift 1/kappa. The clover term adds -csw sigma F to that, and
  a twisted mass 2 i mu gamma5.

.seealso: `DiracCreateStaggered()`, `DiracCreateHISQ()`, `DiracCreateWilson()`, `DiracCreateClover()`, `DiracCreateTwistedMass()`,
          `DiracCreateMobius()`, `DiracCreateMat()`
S*/
typedef struct _p_Dirac *Dirac;

/* The sites of a field. A site is even if x + y + z + t is. */
typedef enum {
  LATTICE_EVEN,
  LATTICE_ODD,
  LATTICE_FULL
} LatticeParity;

/* The scalars on a site of a fermion field, indexed 3 * spin + colour. */
#define LATTICE_STAGGERED_DOF 3
#define LATTICE_WILSON_DOF    12

/* The doubles on a site of a gauge field: the links x, y, z, t, each a row-major 3x3 matrix of (real, imaginary) pairs. */
#define GAUGE_SITE_REALS 72

typedef enum {
  DIRAC_FULL,   /* A */
  DIRAC_HOP_EO, /* A_eo, from odd to even sites */
  DIRAC_HOP_OE, /* A_oe, from even to odd sites */
  DIRAC_EVEN,   /* -A_eo A_oe, whose shifts are the squares of A's */
  DIRAC_ODD     /* -A_oe A_eo, likewise */
} DiracForm;

SHIFTKSP_EXTERN PetscClassId LATTICE_CLASSID, GAUGE_CLASSID, DIRAC_CLASSID;

SHIFTKSP_EXTERN PetscErrorCode LatticeInitializePackage(void);

SHIFTKSP_EXTERN PetscErrorCode LatticeCreate(MPI_Comm comm, const PetscInt extents[4], Lattice *lattice);
SHIFTKSP_EXTERN PetscErrorCode LatticeSetRanks(Lattice lattice, const PetscInt ranks[4]);
SHIFTKSP_EXTERN PetscErrorCode LatticeSetFromOptions(Lattice lattice);
SHIFTKSP_EXTERN PetscErrorCode LatticeSetUp(Lattice lattice);
SHIFTKSP_EXTERN PetscErrorCode LatticeView(Lattice lattice, PetscViewer viewer);
SHIFTKSP_EXTERN PetscErrorCode LatticeDestroy(Lattice *lattice);
SHIFTKSP_EXTERN PetscErrorCode LatticeGetExtents(Lattice lattice, PetscInt extents[4]);
SHIFTKSP_EXTERN PetscErrorCode LatticeGetRanks(Lattice lattice, PetscInt ranks[4]);
SHIFTKSP_EXTERN PetscErrorCode LatticeGetCorners(Lattice lattice, PetscInt start[4], PetscInt extents[4]);

SHIFTKSP_EXTERN PetscErrorCode LatticeCreateField(Lattice lattice, PetscInt dof, LatticeParity parity, Vec *field);
SHIFTKSP_EXTERN PetscErrorCode LatticeFieldGetParity(Lattice lattice, Vec full, LatticeParity parity, Vec half);
SHIFTKSP_EXTERN PetscErrorCode LatticeFieldSetParity(Lattice lattice, Vec full, LatticeParity parity, Vec half);
SHIFTKSP_EXTERN PetscErrorCode LatticeFieldGetLocalValues(Lattice lattice, Vec full, PetscScalar values[]);
SHIFTKSP_EXTERN PetscErrorCode LatticeFieldSetLocalValues(Lattice lattice, Vec full, const PetscScalar values[]);
SHIFTKSP_EXTERN PetscErrorCode LatticeCreateNaturalField(Lattice lattice, PetscInt dof, Vec *natural);
SHIFTKSP_EXTERN PetscErrorCode LatticeFieldToNatural(Lattice lattice, Vec full, Vec natural);
SHIFTKSP_EXTERN PetscErrorCode LatticeFieldFromNatural(Lattice lattice, Vec natural, Vec full);

/* Called after each sweep of GaugeHeatbath(), with the number of sweeps done. */
typedef PetscErrorCode GaugeMonitorFn(Gauge gauge, PetscInt sweep, void *ctx);

SHIFTKSP_EXTERN PetscErrorCode GaugeCreate(Lattice lattice, Gauge *gauge);
SHIFTKSP_EXTERN PetscErrorCode GaugeView(Gauge gauge, PetscViewer viewer);
SHIFTKSP_EXTERN PetscErrorCode GaugeDestroy(Gauge *gauge);
SHIFTKSP_EXTERN PetscErrorCode GaugeGetLattice(Gauge gauge, Lattice *lattice);
SHIFTKSP_EXTERN PetscErrorCode GaugeGetLinks(Gauge gauge, double *links[]);
SHIFTKSP_EXTERN PetscErrorCode GaugeRestoreLinks(Gauge gauge, double *links[]);
SHIFTKSP_EXTERN PetscErrorCode GaugeGetLinksRead(Gauge gauge, const double *links[]);
SHIFTKSP_EXTERN PetscErrorCode GaugeRestoreLinksRead(Gauge gauge, const double *links[]);
SHIFTKSP_EXTERN PetscErrorCode GaugeSetBoundaryPhases(Gauge gauge, const double phases[4]);
SHIFTKSP_EXTERN PetscErrorCode GaugeGetBoundaryPhases(Gauge gauge, double phases[4]);
SHIFTKSP_EXTERN PetscErrorCode GaugeSetOpenBoundaries(Gauge gauge, PetscBool open, double cF);
SHIFTKSP_EXTERN PetscErrorCode GaugeGetOpenBoundaries(Gauge gauge, PetscBool *open, double *cF);
SHIFTKSP_EXTERN PetscErrorCode GaugeGetPlaquette(Gauge gauge, double *plaquette);
SHIFTKSP_EXTERN PetscErrorCode GaugeGetLinkTrace(Gauge gauge, double *trace);
SHIFTKSP_EXTERN PetscErrorCode GaugeSetRandom(Gauge gauge, PetscInt64 seed);
SHIFTKSP_EXTERN PetscErrorCode GaugeHeatbath(Gauge gauge, double beta, PetscInt64 seed, PetscInt sweeps, PetscInt overrelaxations, GaugeMonitorFn *monitor,
                                             void *ctx);

SHIFTKSP_EXTERN PetscErrorCode DiracCreateStaggered(Gauge gauge, Dirac *dirac);
SHIFTKSP_EXTERN PetscErrorCode DiracCreateImprovedStaggered(Gauge fat, Gauge naik, Dirac *dirac);
SHIFTKSP_EXTERN PetscErrorCode DiracCreateHISQ(Gauge gauge, double naik_epsilon, Dirac *dirac);
SHIFTKSP_EXTERN PetscErrorCode DiracCreateWilson(Gauge gauge, Dirac *dirac);
SHIFTKSP_EXTERN PetscErrorCode DiracCreateClover(Gauge gauge, double csw, Dirac *dirac);
SHIFTKSP_EXTERN PetscErrorCode DiracCreateTwistedMass(Gauge gauge, double csw, double mu, Dirac *dirac);
SHIFTKSP_EXTERN PetscErrorCode DiracView(Dirac dirac, PetscViewer viewer);
SHIFTKSP_EXTERN PetscErrorCode DiracDestroy(Dirac *dirac);
SHIFTKSP_EXTERN PetscErrorCode DiracGetLattice(Dirac dirac, Lattice *lattice);
SHIFTKSP_EXTERN PetscErrorCode DiracGetDof(Dirac dirac, PetscInt *dof);
SHIFTKSP_EXTERN PetscErrorCode DiracGetLinkBytes(Dirac dirac, PetscInt *bytes);
SHIFTKSP_EXTERN PetscErrorCode DiracCreateMat(Dirac dirac, DiracForm form, Mat *A);
SHIFTKSP_EXTERN PetscErrorCode DiracCreateNormal(Mat W, Mat *N);
SHIFTKSP_EXTERN PetscErrorCode DiracCreateGamma5(Dirac dirac, LatticeParity parity, Mat *gamma5);

/* The even-odd (ILU) operator S = (A_ee + sigma) - A_eo (A_oo + sigma)^-1 A_oe. (A + sigma) x = b is: prepare, solve S xe = be, reconstruct. */
SHIFTKSP_EXTERN PetscErrorCode DiracCreateSchur(Dirac dirac, PetscReal sigma, Mat *S);
SHIFTKSP_EXTERN PetscErrorCode DiracSchurPrepare(Mat S, Vec b, Vec be);
SHIFTKSP_EXTERN PetscErrorCode DiracSchurReconstruct(Mat S, Vec b, Vec xe, Vec x);

/* Moebius domain-wall quarks. Their fields have ls * LATTICE_WILSON_DOF scalars on a site, indexed 12 * s + 3 * spin + colour. */
SHIFTKSP_EXTERN PetscErrorCode DiracCreateMobius(Gauge gauge, PetscInt ls, double m5, double b, double c, Dirac *dirac);
SHIFTKSP_EXTERN PetscErrorCode DiracMobiusCheckParameters(MPI_Comm comm, PetscInt ls, double m5, double b, double c, double mass);
SHIFTKSP_EXTERN PetscErrorCode DiracMobiusCreateMat(Dirac dirac, PetscReal mass, Mat *M);
SHIFTKSP_EXTERN PetscErrorCode DiracMobiusImportSource(Dirac dirac, Vec eta, Vec b);
SHIFTKSP_EXTERN PetscErrorCode DiracMobiusExportSolution(Dirac dirac, Vec psi, Vec q);

#include <shiftksplatticeio.h>
