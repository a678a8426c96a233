/* Krylov solvers for (A + sigma M) x = b with many shifts sigma. */
#pragma once

#include <shiftkspsys.h>
#include <shiftksprational.h>
#include <petscksp.h>

SHIFTKSP_EXTERN PetscErrorCode ShiftKSPInitializePackage(void);

#define KSPCGM       "cgm"
#define KSPCRM       "crm"
#define KSPBICGM     "bicgm"
#define KSPBICGG5M   "bicgg5m"
#define KSPBICGSTABM "bicgstabm"
#define KSPMRM       "mrm"
#define KSPQMRM      "qmrm"
#define KSPQMR2M     "qmr2m"
#define KSPTFQMRM    "tfqmrm"
#define KSPCGSM      "cgsm"
#define KSPBIORESUM  "bioresum"
#define KSPLEJAM     "lejam"
#define KSPGMRESM    "gmresm"
#define KSPRBM       "rbm"
#define KSPEACHM     "eachm"

#define PCSHIFTPOLY   "shiftpoly"
#define PCSHIFTINVERT "shiftinvert"

/*S
  MultiShift - The shifts of a `KSP`, their tolerances, and after `KSPSolve()` their solutions and results

  Level: beginner

.seealso: `KSPGetMultiShift()`, `MultiShiftSetShifts()`, `MultiShiftGetSolution()`
S*/
typedef struct _p_MultiShift *MultiShift;

SHIFTKSP_EXTERN PetscClassId MULTISHIFT_CLASSID;

SHIFTKSP_EXTERN PetscErrorCode KSPGetMultiShift(KSP, MultiShift *);
SHIFTKSP_EXTERN PetscErrorCode KSPSetMultiShift(KSP, MultiShift);
SHIFTKSP_EXTERN PetscErrorCode KSPIsMultiShiftType(KSP, PetscBool *);
SHIFTKSP_EXTERN PetscErrorCode KSPChooseMultiShiftType(KSP);
SHIFTKSP_EXTERN PetscErrorCode KSPEachMGetKSP(KSP, KSP *);

SHIFTKSP_EXTERN PetscErrorCode MultiShiftCreate(MPI_Comm, MultiShift *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftDestroy(MultiShift *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftReset(MultiShift);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetOptionsPrefix(MultiShift, const char[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetOptionsPrefix(MultiShift, const char *[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetFromOptions(MultiShift);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftView(MultiShift, PetscViewer);

/*E
  MultiShiftPrecision - The arithmetic of a solve, in a PETSc that has double precision

  Values:
+ `MULTISHIFT_PRECISION_DOUBLE` - double precision throughout
- `MULTISHIFT_PRECISION_MIXED`  - single precision for as much of the solve as the tolerances allow, where the `Mat` offers it

  Level: intermediate

.seealso: `MultiShiftSetPrecision()`
E*/
typedef enum {
  MULTISHIFT_PRECISION_DOUBLE,
  MULTISHIFT_PRECISION_MIXED
} MultiShiftPrecision;
SHIFTKSP_EXTERN const char *const MultiShiftPrecisions[];

/*S
  MultiShiftCoefficientsFn - Gives the coefficients of the terms, or of the loads, at one shift

  Calling Sequence:
+ re  - the real part of the shift
. im  - its imaginary part
. n   - the number of terms or loads
. fre - for the real parts of their coefficients, zero on entry
. fim - for the imaginary parts, likewise
- ctx - the context that came with the function

  Level: beginner

  Note:
  It is called many times, in any order, also at points between the shifts. It must give the same numbers on all ranks.

.seealso: `MultiShiftSetTerms()`, `MultiShiftSetLoads()`
S*/
typedef PetscErrorCode MultiShiftCoefficientsFn(PetscReal re, PetscReal im, PetscInt n, PetscReal fre[], PetscReal fim[], void *ctx);

#define MULTISHIFT_MAX_TERMS 128

/* The problem */
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetShifts(MultiShift, PetscInt, const PetscScalar[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetShifts(MultiShift, PetscInt *, const PetscScalar *[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetComplexShifts(MultiShift, PetscInt, const PetscReal[], const PetscReal[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetComplexShifts(MultiShift, PetscInt *, const PetscReal *[], const PetscReal *[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftLoadShifts(MultiShift, const char[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetTolerances(MultiShift, PetscInt, const PetscReal[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetTolerances(MultiShift, PetscInt *, const PetscReal *[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetWindow(MultiShift, PetscInt);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetWindow(MultiShift, PetscInt *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetVerify(MultiShift, PetscBool);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetVerify(MultiShift, PetscBool *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetRescue(MultiShift, PetscBool);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetRescue(MultiShift, PetscBool *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetPatience(MultiShift, PetscInt);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetPatience(MultiShift, PetscInt *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetStopIfIndefinite(MultiShift, PetscBool);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetStopIfIndefinite(MultiShift, PetscBool *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetPrecision(MultiShift, MultiShiftPrecision);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetPrecision(MultiShift, MultiShiftPrecision *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetEquilibrate(MultiShift, PetscBool);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetEquilibrate(MultiShift, PetscBool *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetMassMatrix(MultiShift, Mat);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetMassMatrix(MultiShift, Mat *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetMassKSP(MultiShift, KSP *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetJ(MultiShift, Mat);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetJ(MultiShift, Mat *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetTerms(MultiShift, PetscInt, const Mat[], MultiShiftCoefficientsFn *, void *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetTerms(MultiShift, PetscInt *, const Mat *[], MultiShiftCoefficientsFn **, void **);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetLoads(MultiShift, PetscInt, const Vec[], MultiShiftCoefficientsFn *, void *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetLoads(MultiShift, PetscInt *, const Vec *[], MultiShiftCoefficientsFn **, void **);

/* Results */
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetSolution(MultiShift, PetscInt, Vec *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetComplexSolution(MultiShift, PetscInt, Vec *, Vec *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetMatSolution(MultiShift, PetscInt, Mat *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetComplexMatSolution(MultiShift, PetscInt, Mat *, Mat *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetResidualNorm(MultiShift, PetscInt, PetscReal *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetResidualsEstimated(MultiShift, PetscBool *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetIterationNumber(MultiShift, PetscInt, PetscInt *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetConvergedReason(MultiShift, PetscInt, KSPConvergedReason *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetRescued(MultiShift, PetscInt, PetscBool *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetColumnResult(MultiShift, PetscInt, PetscInt, PetscInt *, PetscReal *, KSPConvergedReason *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetColumnRhsNorm(MultiShift, PetscInt, PetscInt, PetscReal *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetAdvice(MultiShift, const char *[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetProductCounts(MultiShift, PetscInt *, PetscInt *);

/* Sums and projections in place of solutions */
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetResidues(MultiShift, PetscScalar, PetscInt, const PetscScalar[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetComplexResidues(MultiShift, PetscScalar, PetscInt, const PetscReal[], const PetscReal[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetResidues(MultiShift, PetscScalar *, PetscInt *, const PetscScalar *[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetComplexResidues(MultiShift, PetscScalar *, PetscInt *, const PetscReal *[], const PetscReal *[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetComplexSum(MultiShift, Vec *, Vec *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetComplexMatSum(MultiShift, Mat *, Mat *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetProjectionVecs(MultiShift, PetscInt, const Vec[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetProjectionVecs(MultiShift, PetscInt *, const Vec *[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetProjection(MultiShift, PetscInt, PetscScalar[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetComplexProjection(MultiShift, PetscInt, PetscReal[], PetscReal[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetColumnProjection(MultiShift, PetscInt, PetscInt, PetscReal[], PetscReal[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftEvaluateProjection(MultiShift, PetscScalar, PetscScalar[], PetscReal *, KSPConvergedReason *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftEvaluateComplexProjection(MultiShift, PetscReal, PetscReal, PetscReal[], PetscReal[], PetscReal *,
                                                                   KSPConvergedReason *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetProjectionErrors(MultiShift, PetscInt, PetscReal[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetColumnProjectionErrors(MultiShift, PetscInt, PetscInt, PetscReal[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftEvaluateProjectionErrors(MultiShift, PetscReal, PetscReal, PetscReal[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetEstimateErrors(MultiShift, PetscBool);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetEstimateErrors(MultiShift, PetscBool *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetProjectionTolerances(MultiShift, PetscReal, PetscReal);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetProjectionTolerances(MultiShift, PetscReal *, PetscReal *);

/* What is known of the spectrum */
#define MULTISHIFT_ESTIMATOR_ARNOLDI "arnoldi"
#define MULTISHIFT_ESTIMATOR_EPS     "eps"
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetSpectrum(MultiShift, PetscScalar, PetscReal, PetscReal);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetSpectrum(MultiShift, PetscScalar *, PetscReal *, PetscReal *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetSpectrumEstimator(MultiShift, const char[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetSpectrumEstimator(MultiShift, const char *[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetConditionNumber(MultiShift, PetscInt, PetscReal *);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetDeflationSpace(MultiShift, PetscInt, const Vec[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetDeflationSpace(MultiShift, PetscInt *, const Vec *[]);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftSetDeflationSize(MultiShift, PetscInt);
SHIFTKSP_EXTERN PetscErrorCode MultiShiftGetDeflationSize(MultiShift, PetscInt *);

/* A preconditioner that the user makes for each shift */
typedef PetscErrorCode         PCShiftSetUpFn(PC shifted, PetscReal re, PetscReal im, void *ctx);
SHIFTKSP_EXTERN PetscErrorCode PCSetShiftSetUp(PC, PCShiftSetUpFn *, void *);
SHIFTKSP_EXTERN PetscErrorCode PCGetShiftSetUp(PC, PCShiftSetUpFn **, void **);

/* Parameters of single methods */
SHIFTKSP_EXTERN PetscErrorCode KSPCGMSetSingleReduction(KSP, PetscBool);
SHIFTKSP_EXTERN PetscErrorCode KSPCGMGetSingleReduction(KSP, PetscBool *);
SHIFTKSP_EXTERN PetscErrorCode KSPMRMSetOmega(KSP, PetscReal);
SHIFTKSP_EXTERN PetscErrorCode KSPMRMGetOmega(KSP, PetscReal *);
SHIFTKSP_EXTERN PetscErrorCode KSPGMRESMSetKeep(KSP, PetscInt);
SHIFTKSP_EXTERN PetscErrorCode KSPGMRESMGetKeep(KSP, PetscInt *);
SHIFTKSP_EXTERN PetscErrorCode KSPRBMSetLimits(KSP, PetscInt, PetscInt);
SHIFTKSP_EXTERN PetscErrorCode KSPRBMGetLimits(KSP, PetscInt *, PetscInt *);
SHIFTKSP_EXTERN PetscErrorCode KSPRBMSetPoleRatio(KSP, PetscReal);
SHIFTKSP_EXTERN PetscErrorCode KSPRBMGetPoleRatio(KSP, PetscReal *);
SHIFTKSP_EXTERN PetscErrorCode KSPRBMSetSamples(KSP, PetscInt);
SHIFTKSP_EXTERN PetscErrorCode KSPRBMGetSamples(KSP, PetscInt *);

/*E
  PCShiftPolyType - The polynomial of `PCSHIFTPOLY`

  Values:
+ `PC_SHIFTPOLY_LINEAR`    - sigma + a - A
. `PC_SHIFTPOLY_CHEBYSHEV` - from the Chebyshev polynomial of the spectral region
. `PC_SHIFTPOLY_LEJA`      - from the Leja points of the spectral region
- `PC_SHIFTPOLY_GMRES`     - from the residual polynomial of a short GMRES run

  Level: intermediate

.seealso: `PCShiftPolySetType()`
E*/
typedef enum {
  PC_SHIFTPOLY_LINEAR,
  PC_SHIFTPOLY_CHEBYSHEV,
  PC_SHIFTPOLY_LEJA,
  PC_SHIFTPOLY_GMRES
} PCShiftPolyType;
SHIFTKSP_EXTERN const char *const PCShiftPolyTypes[];

SHIFTKSP_EXTERN PetscErrorCode PCShiftPolySetType(PC, PCShiftPolyType);
SHIFTKSP_EXTERN PetscErrorCode PCShiftPolyGetType(PC, PCShiftPolyType *);
SHIFTKSP_EXTERN PetscErrorCode PCShiftPolySetDegree(PC, PetscInt);
SHIFTKSP_EXTERN PetscErrorCode PCShiftPolyGetDegree(PC, PetscInt *);
SHIFTKSP_EXTERN PetscErrorCode PCShiftPolySetConstant(PC, PetscScalar);
SHIFTKSP_EXTERN PetscErrorCode PCShiftPolyGetConstant(PC, PetscScalar *);

SHIFTKSP_EXTERN PetscErrorCode PCShiftInvertSetShift(PC, PetscScalar);
SHIFTKSP_EXTERN PetscErrorCode PCShiftInvertGetShift(PC, PetscScalar *);
SHIFTKSP_EXTERN PetscErrorCode PCShiftInvertGetKSP(PC, KSP *);

/* Matrices and vectors from files */
SHIFTKSP_EXTERN PetscErrorCode ShiftKSPLoadMat(MPI_Comm, const char[], Mat *);
SHIFTKSP_EXTERN PetscErrorCode ShiftKSPLoadVec(const char[], Vec);
SHIFTKSP_EXTERN PetscErrorCode ShiftKSPLoadColumns(const char[], Vec, Mat *);
SHIFTKSP_EXTERN PetscErrorCode ShiftKSPLoadMatLike(const char[], Mat, Mat *);
SHIFTKSP_EXTERN PetscErrorCode ShiftKSPLoadColumnsLike(const char[], Mat, Mat *);
SHIFTKSP_EXTERN PetscErrorCode ShiftKSPFileHasVariable(MPI_Comm, const char[], PetscBool *);
