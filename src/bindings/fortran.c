/* What the interfaces of shiftksp.F90 call. Fortran passes everything by address, and an object as a word that holds the C pointer. */
#include <bindings/callbacks.h>
#if defined(SHIFTKSP_HAVE_SLEPC)
  #include <shiftkspmfn.h>
#endif

/* In Fortran a viewer such as PETSC_VIEWER_STDOUT_WORLD is a small number, which only these headers can translate. */
#if __has_include(<petsc/private/ftnimpl.h>)
  #include <petsc/private/ftnimpl.h>
#else
  #include <petsc/private/fortranimpl.h>
#endif

#if defined(PETSC_HAVE_FORTRAN_CAPS)
  #define FORTRAN_NAME(lower, UPPER) UPPER
#elif defined(PETSC_HAVE_FORTRAN_UNDERSCORE)
  #define FORTRAN_NAME(lower, UPPER) lower##_
#else
  #define FORTRAN_NAME(lower, UPPER) lower
#endif

/* A PETSc without a Fortran compiler does not say how the length of a text is passed. */
#if !defined(PETSC_FORTRAN_CHARLEN_T)
  #define PETSC_FORTRAN_CHARLEN_T size_t
#endif

#define STUB(lower, UPPER, call, ...) \
  SHIFTKSP_EXTERN void FORTRAN_NAME(lower, UPPER)(__VA_ARGS__); \
  void                 FORTRAN_NAME(lower, UPPER)(__VA_ARGS__) \
  { \
    *ierr = call; \
  }

/* Fortran gets a copy, if it passed an array. */
static PetscErrorCode CopyShifts(MultiShift ms, PetscInt *n, PetscScalar copy[])
{
  const PetscScalar *sigma;

  PetscFunctionBegin;
  PetscCall(MultiShiftGetShifts(ms, n, &sigma));
  if (copy) PetscCall(PetscArraycpy(copy, sigma, *n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyComplexShifts(MultiShift ms, PetscInt *n, PetscReal re[], PetscReal im[])
{
  const PetscReal *parts[2];

  PetscFunctionBegin;
  PetscCall(MultiShiftGetComplexShifts(ms, n, &parts[0], &parts[1]));
  if (re) PetscCall(PetscArraycpy(re, parts[0], *n));
  if (im) PetscCall(PetscArraycpy(im, parts[1], *n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyTolerances(MultiShift ms, PetscInt *n, PetscReal copy[])
{
  const PetscReal *rtol;

  PetscFunctionBegin;
  PetscCall(MultiShiftGetTolerances(ms, n, &rtol));
  if (copy) PetscCall(PetscArraycpy(copy, rtol, *n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyResidues(MultiShift ms, PetscScalar *constant, PetscInt *n, PetscScalar copy[])
{
  const PetscScalar *residues;

  PetscFunctionBegin;
  PetscCall(MultiShiftGetResidues(ms, constant, n, &residues));
  if (copy) PetscCall(PetscArraycpy(copy, residues, *n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyComplexResidues(MultiShift ms, PetscScalar *constant, PetscInt *n, PetscReal re[], PetscReal im[])
{
  const PetscReal *parts[2];

  PetscFunctionBegin;
  PetscCall(MultiShiftGetComplexResidues(ms, constant, n, &parts[0], &parts[1]));
  if (re) PetscCall(PetscArraycpy(re, parts[0], *n));
  if (im) PetscCall(PetscArraycpy(im, parts[1], *n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyTerms(MultiShift ms, PetscInt *n, Mat copy[])
{
  const Mat *terms;

  PetscFunctionBegin;
  PetscCall(MultiShiftGetTerms(ms, n, &terms, NULL, NULL));
  if (copy) PetscCall(PetscArraycpy(copy, terms, *n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyLoads(MultiShift ms, PetscInt *n, Vec copy[])
{
  const Vec *loads;

  PetscFunctionBegin;
  PetscCall(MultiShiftGetLoads(ms, n, &loads, NULL, NULL));
  if (copy) PetscCall(PetscArraycpy(copy, loads, *n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyVecs(PetscErrorCode (*get)(MultiShift, PetscInt *, const Vec *[]), MultiShift ms, PetscInt *n, Vec copy[])
{
  const Vec *vecs;

  PetscFunctionBegin;
  PetscCall(get(ms, n, &vecs));
  if (copy) PetscCall(PetscArraycpy(copy, vecs, *n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyText(PetscErrorCode (*get)(MultiShift, const char *[]), MultiShift ms, char copy[], PETSC_FORTRAN_CHARLEN_T length)
{
  const char *text;

  PetscFunctionBegin;
  PetscCall(get(ms, &text));
  for (PETSC_FORTRAN_CHARLEN_T i = 0; i < length; i++) copy[i] = text && *text ? *text++ : ' ';
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some compilers write .true. as -1. */
static PetscBool Flag(const PetscBool *flag)
{
  return *flag ? PETSC_TRUE : PETSC_FALSE;
}

/* Fortran's text is padded with blanks, and its length comes apart. No name of a file is so long that it is cut. */
static const char *Trim(const char text[], PETSC_FORTRAN_CHARLEN_T length, char copy[PETSC_MAX_PATH_LEN + 1])
{
  while (length && text[length - 1] == ' ') length--;
  snprintf(copy, PETSC_MAX_PATH_LEN + 1, "%.*s", (int)PetscMin(length, PETSC_MAX_PATH_LEN), text);
  return copy;
}
#define TEXT(text) Trim(text, length, (char[PETSC_MAX_PATH_LEN + 1]){0})

static PetscErrorCode View(MultiShift ms, PetscViewer *given)
{
  PetscViewer viewer;

  PetscPatchDefaultViewers_Fortran(given, viewer);
  return MultiShiftView(ms, viewer);
}

/* Frees the arrays of a rational function, of which Fortran gets copies if it passed its own. */
static PetscErrorCode HandOver(PetscInt n, PetscReal *made[2], PetscReal *const copies[2])
{
  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    if (copies[k]) PetscCall(PetscArraycpy(copies[k], made[k], n));
    PetscCall(PetscFree(made[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RationalPower(PetscReal p, PetscReal low, PetscReal high, PetscReal tol, PetscInt *n, PetscReal *constant, PetscReal shifts[],
                                    PetscReal residues[], PetscReal *error)
{
  PetscReal *made[2];

  PetscFunctionBegin;
  PetscCall(ShiftKSPRationalPower(p, low, high, tol, n, constant, &made[0], &made[1], error));
  PetscCall(HandOver(*n, made, (PetscReal *[]){shifts, residues}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RationalSign(PetscReal low, PetscReal high, PetscReal tol, PetscInt *n, PetscReal shifts[], PetscReal residues[], PetscReal *error)
{
  PetscReal *made[2];

  PetscFunctionBegin;
  PetscCall(ShiftKSPRationalSign(low, high, tol, n, &made[0], &made[1], error));
  PetscCall(HandOver(*n, made, (PetscReal *[]){shifts, residues}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* clang-format off */
STUB(shiftkspinitializepackage, SHIFTKSPINITIALIZEPACKAGE, ShiftKSPInitializePackage(), PetscErrorCode *ierr)
STUB(kspgetmultishift, KSPGETMULTISHIFT, KSPGetMultiShift(*ksp, ms), KSP *ksp, MultiShift *ms, PetscErrorCode *ierr)
STUB(multishiftsetshifts, MULTISHIFTSETSHIFTS, MultiShiftSetShifts(*ms, *n, sigma), MultiShift *ms, PetscInt *n, PetscScalar sigma[], PetscErrorCode *ierr)
STUB(multishiftgetshifts, MULTISHIFTGETSHIFTS, CopyShifts(*ms, n, sigma), MultiShift *ms, PetscInt *n, PetscScalar sigma[], PetscErrorCode *ierr)
STUB(multishiftsettolerances, MULTISHIFTSETTOLERANCES, MultiShiftSetTolerances(*ms, *n, rtol),
     MultiShift *ms, PetscInt *n, PetscReal rtol[], PetscErrorCode *ierr)
STUB(multishiftsetmassmatrix, MULTISHIFTSETMASSMATRIX, MultiShiftSetMassMatrix(*ms, *M), MultiShift *ms, Mat *M, PetscErrorCode *ierr)
STUB(multishiftsetresidues, MULTISHIFTSETRESIDUES, MultiShiftSetResidues(*ms, *constant, *n, residues),
     MultiShift *ms, PetscScalar *constant, PetscInt *n, PetscScalar residues[], PetscErrorCode *ierr)
STUB(multishiftgetsolution, MULTISHIFTGETSOLUTION, MultiShiftGetSolution(*ms, *i, x), MultiShift *ms, PetscInt *i, Vec *x, PetscErrorCode *ierr)
STUB(multishiftgetresidualnorm, MULTISHIFTGETRESIDUALNORM, MultiShiftGetResidualNorm(*ms, *i, rnorm),
     MultiShift *ms, PetscInt *i, PetscReal *rnorm, PetscErrorCode *ierr)
STUB(multishiftgetiterationnumber, MULTISHIFTGETITERATIONNUMBER, MultiShiftGetIterationNumber(*ms, *i, its),
     MultiShift *ms, PetscInt *i, PetscInt *its, PetscErrorCode *ierr)
STUB(multishiftgetconvergedreason, MULTISHIFTGETCONVERGEDREASON, MultiShiftGetConvergedReason(*ms, *i, reason),
     MultiShift *ms, PetscInt *i, KSPConvergedReason *reason, PetscErrorCode *ierr)
STUB(pcshiftinvertsetshift, PCSHIFTINVERTSETSHIFT, PCShiftInvertSetShift(*pc, *tau), PC *pc, PetscScalar *tau, PetscErrorCode *ierr)

/* The problem */
STUB(multishiftsetcomplexshifts, MULTISHIFTSETCOMPLEXSHIFTS, MultiShiftSetComplexShifts(*ms, *n, re, im),
     MultiShift *ms, PetscInt *n, PetscReal re[], PetscReal im[], PetscErrorCode *ierr)
STUB(multishiftgetcomplexshifts, MULTISHIFTGETCOMPLEXSHIFTS, CopyComplexShifts(*ms, n, re, im),
     MultiShift *ms, PetscInt *n, PetscReal re[], PetscReal im[], PetscErrorCode *ierr)
STUB(multishiftgettolerances, MULTISHIFTGETTOLERANCES, CopyTolerances(*ms, n, rtol),
     MultiShift *ms, PetscInt *n, PetscReal rtol[], PetscErrorCode *ierr)
STUB(multishiftgetmassmatrix, MULTISHIFTGETMASSMATRIX, MultiShiftGetMassMatrix(*ms, M), MultiShift *ms, Mat *M, PetscErrorCode *ierr)
STUB(multishiftgetmassksp, MULTISHIFTGETMASSKSP, MultiShiftGetMassKSP(*ms, ksp), MultiShift *ms, KSP *ksp, PetscErrorCode *ierr)
STUB(multishiftsetj, MULTISHIFTSETJ, MultiShiftSetJ(*ms, *J), MultiShift *ms, Mat *J, PetscErrorCode *ierr)
STUB(multishiftloadshifts, MULTISHIFTLOADSHIFTS, MultiShiftLoadShifts(*ms, TEXT(path)),
     MultiShift *ms, char path[], PetscErrorCode *ierr, PETSC_FORTRAN_CHARLEN_T length)

/* How it is solved */
STUB(multishiftsetwindow, MULTISHIFTSETWINDOW, MultiShiftSetWindow(*ms, *window), MultiShift *ms, PetscInt *window, PetscErrorCode *ierr)
STUB(multishiftgetwindow, MULTISHIFTGETWINDOW, MultiShiftGetWindow(*ms, window), MultiShift *ms, PetscInt *window, PetscErrorCode *ierr)
STUB(multishiftsetverify, MULTISHIFTSETVERIFY, MultiShiftSetVerify(*ms, Flag(verify)),
     MultiShift *ms, PetscBool *verify, PetscErrorCode *ierr)
STUB(multishiftgetverify, MULTISHIFTGETVERIFY, MultiShiftGetVerify(*ms, verify), MultiShift *ms, PetscBool *verify, PetscErrorCode *ierr)
STUB(multishiftsetrescue, MULTISHIFTSETRESCUE, MultiShiftSetRescue(*ms, Flag(rescue)),
     MultiShift *ms, PetscBool *rescue, PetscErrorCode *ierr)
STUB(multishiftgetrescue, MULTISHIFTGETRESCUE, MultiShiftGetRescue(*ms, rescue), MultiShift *ms, PetscBool *rescue, PetscErrorCode *ierr)
STUB(multishiftsetpatience, MULTISHIFTSETPATIENCE, MultiShiftSetPatience(*ms, *patience),
     MultiShift *ms, PetscInt *patience, PetscErrorCode *ierr)
STUB(multishiftgetpatience, MULTISHIFTGETPATIENCE, MultiShiftGetPatience(*ms, patience),
     MultiShift *ms, PetscInt *patience, PetscErrorCode *ierr)
STUB(multishiftsetprecision, MULTISHIFTSETPRECISION, MultiShiftSetPrecision(*ms, *precision),
     MultiShift *ms, MultiShiftPrecision *precision, PetscErrorCode *ierr)
STUB(multishiftgetprecision, MULTISHIFTGETPRECISION, MultiShiftGetPrecision(*ms, precision),
     MultiShift *ms, MultiShiftPrecision *precision, PetscErrorCode *ierr)
STUB(multishiftsetdeflationspace, MULTISHIFTSETDEFLATIONSPACE, MultiShiftSetDeflationSpace(*ms, *n, V),
     MultiShift *ms, PetscInt *n, Vec V[], PetscErrorCode *ierr)
STUB(multishiftsetdeflationsize, MULTISHIFTSETDEFLATIONSIZE, MultiShiftSetDeflationSize(*ms, *n),
     MultiShift *ms, PetscInt *n, PetscErrorCode *ierr)
STUB(multishiftsetspectrum, MULTISHIFTSETSPECTRUM, MultiShiftSetSpectrum(*ms, *center, *a, *b),
     MultiShift *ms, PetscScalar *center, PetscReal *a, PetscReal *b, PetscErrorCode *ierr)
STUB(multishiftgetspectrum, MULTISHIFTGETSPECTRUM, MultiShiftGetSpectrum(*ms, center, a, b),
     MultiShift *ms, PetscScalar *center, PetscReal *a, PetscReal *b, PetscErrorCode *ierr)
STUB(multishiftsetspectrumestimator, MULTISHIFTSETSPECTRUMESTIMATOR, MultiShiftSetSpectrumEstimator(*ms, TEXT(name)),
     MultiShift *ms, char name[], PetscErrorCode *ierr, PETSC_FORTRAN_CHARLEN_T length)
STUB(multishiftgetconditionnumber, MULTISHIFTGETCONDITIONNUMBER, MultiShiftGetConditionNumber(*ms, *i, condition),
     MultiShift *ms, PetscInt *i, PetscReal *condition, PetscErrorCode *ierr)

/* Solutions and results */
STUB(multishiftgetcomplexsolution, MULTISHIFTGETCOMPLEXSOLUTION, MultiShiftGetComplexSolution(*ms, *i, xr, xi),
     MultiShift *ms, PetscInt *i, Vec *xr, Vec *xi, PetscErrorCode *ierr)
STUB(multishiftgetmatsolution, MULTISHIFTGETMATSOLUTION, MultiShiftGetMatSolution(*ms, *i, X),
     MultiShift *ms, PetscInt *i, Mat *X, PetscErrorCode *ierr)
STUB(multishiftgetcomplexmatsolution, MULTISHIFTGETCOMPLEXMATSOLUTION, MultiShiftGetComplexMatSolution(*ms, *i, Xr, Xi),
     MultiShift *ms, PetscInt *i, Mat *Xr, Mat *Xi, PetscErrorCode *ierr)
STUB(multishiftgetcolumnresult, MULTISHIFTGETCOLUMNRESULT, MultiShiftGetColumnResult(*ms, *column, *i, its, rnorm, reason),
     MultiShift *ms, PetscInt *column, PetscInt *i, PetscInt *its, PetscReal *rnorm, KSPConvergedReason *reason, PetscErrorCode *ierr)
STUB(multishiftgetresidualsestimated, MULTISHIFTGETRESIDUALSESTIMATED, MultiShiftGetResidualsEstimated(*ms, estimated),
     MultiShift *ms, PetscBool *estimated, PetscErrorCode *ierr)
STUB(multishiftgetrescued, MULTISHIFTGETRESCUED, MultiShiftGetRescued(*ms, *i, rescued),
     MultiShift *ms, PetscInt *i, PetscBool *rescued, PetscErrorCode *ierr)
STUB(multishiftgetproductcounts, MULTISHIFTGETPRODUCTCOUNTS, MultiShiftGetProductCounts(*ms, iteration, other),
     MultiShift *ms, PetscInt *iteration, PetscInt *other, PetscErrorCode *ierr)

/* Sums and projections */
STUB(multishiftsetcomplexresidues, MULTISHIFTSETCOMPLEXRESIDUES, MultiShiftSetComplexResidues(*ms, *constant, *n, re, im),
     MultiShift *ms, PetscScalar *constant, PetscInt *n, PetscReal re[], PetscReal im[], PetscErrorCode *ierr)
STUB(multishiftgetcomplexsum, MULTISHIFTGETCOMPLEXSUM, MultiShiftGetComplexSum(*ms, xr, xi),
     MultiShift *ms, Vec *xr, Vec *xi, PetscErrorCode *ierr)
STUB(multishiftgetcomplexmatsum, MULTISHIFTGETCOMPLEXMATSUM, MultiShiftGetComplexMatSum(*ms, Xr, Xi),
     MultiShift *ms, Mat *Xr, Mat *Xi, PetscErrorCode *ierr)
STUB(multishiftsetprojectionvecs, MULTISHIFTSETPROJECTIONVECS, MultiShiftSetProjectionVecs(*ms, *n, W),
     MultiShift *ms, PetscInt *n, Vec W[], PetscErrorCode *ierr)
STUB(multishiftgetprojection, MULTISHIFTGETPROJECTION, MultiShiftGetProjection(*ms, *i, values),
     MultiShift *ms, PetscInt *i, PetscScalar values[], PetscErrorCode *ierr)
STUB(multishiftgetcomplexprojection, MULTISHIFTGETCOMPLEXPROJECTION, MultiShiftGetComplexProjection(*ms, *i, re, im),
     MultiShift *ms, PetscInt *i, PetscReal re[], PetscReal im[], PetscErrorCode *ierr)
STUB(multishiftgetcolumnprojection, MULTISHIFTGETCOLUMNPROJECTION, MultiShiftGetColumnProjection(*ms, *column, *i, re, im),
     MultiShift *ms, PetscInt *column, PetscInt *i, PetscReal re[], PetscReal im[], PetscErrorCode *ierr)
STUB(multishiftevaluateprojection, MULTISHIFTEVALUATEPROJECTION, MultiShiftEvaluateProjection(*ms, *sigma, values, rnorm, reason),
     MultiShift *ms, PetscScalar *sigma, PetscScalar values[], PetscReal *rnorm, KSPConvergedReason *reason, PetscErrorCode *ierr)
STUB(multishiftevaluatecomplexprojection, MULTISHIFTEVALUATECOMPLEXPROJECTION,
     MultiShiftEvaluateComplexProjection(*ms, *sr, *si, re, im, rnorm, reason),
     MultiShift *ms, PetscReal *sr, PetscReal *si, PetscReal re[], PetscReal im[], PetscReal *rnorm, KSPConvergedReason *reason, PetscErrorCode *ierr)

/* Methods and preconditioners */
STUB(kspchoosemultishifttype, KSPCHOOSEMULTISHIFTTYPE, KSPChooseMultiShiftType(*ksp), KSP *ksp, PetscErrorCode *ierr)
STUB(kspismultishifttype, KSPISMULTISHIFTTYPE, KSPIsMultiShiftType(*ksp, flag), KSP *ksp, PetscBool *flag, PetscErrorCode *ierr)
STUB(kspcgmsetsinglereduction, KSPCGMSETSINGLEREDUCTION, KSPCGMSetSingleReduction(*ksp, Flag(single)),
     KSP *ksp, PetscBool *single, PetscErrorCode *ierr)
STUB(kspmrmsetomega, KSPMRMSETOMEGA, KSPMRMSetOmega(*ksp, *omega), KSP *ksp, PetscReal *omega, PetscErrorCode *ierr)
STUB(pcshiftinvertgetshift, PCSHIFTINVERTGETSHIFT, PCShiftInvertGetShift(*pc, tau), PC *pc, PetscScalar *tau, PetscErrorCode *ierr)
STUB(pcshiftinvertgetksp, PCSHIFTINVERTGETKSP, PCShiftInvertGetKSP(*pc, ksp), PC *pc, KSP *ksp, PetscErrorCode *ierr)
STUB(pcshiftpolysettype, PCSHIFTPOLYSETTYPE, PCShiftPolySetType(*pc, *kind), PC *pc, PCShiftPolyType *kind, PetscErrorCode *ierr)
STUB(pcshiftpolysetdegree, PCSHIFTPOLYSETDEGREE, PCShiftPolySetDegree(*pc, *degree), PC *pc, PetscInt *degree, PetscErrorCode *ierr)
STUB(pcshiftpolysetconstant, PCSHIFTPOLYSETCONSTANT, PCShiftPolySetConstant(*pc, *constant),
     PC *pc, PetscScalar *constant, PetscErrorCode *ierr)
STUB(kspeachmgetksp, KSPEACHMGETKSP, KSPEachMGetKSP(*ksp, each), KSP *ksp, KSP *each, PetscErrorCode *ierr)
STUB(kspgmresmsetkeep, KSPGMRESMSETKEEP, KSPGMRESMSetKeep(*ksp, *keep), KSP *ksp, PetscInt *keep, PetscErrorCode *ierr)
STUB(kspgmresmgetkeep, KSPGMRESMGETKEEP, KSPGMRESMGetKeep(*ksp, keep), KSP *ksp, PetscInt *keep, PetscErrorCode *ierr)
STUB(ksprbmsetlimits, KSPRBMSETLIMITS, KSPRBMSetLimits(*ksp, *basis, *factors),
     KSP *ksp, PetscInt *basis, PetscInt *factors, PetscErrorCode *ierr)
STUB(ksprbmgetlimits, KSPRBMGETLIMITS, KSPRBMGetLimits(*ksp, basis, factors),
     KSP *ksp, PetscInt *basis, PetscInt *factors, PetscErrorCode *ierr)

/* Families, and the errors of projections */
STUB(multishiftsetterms, MULTISHIFTSETTERMS, FortranSetTerms(*ms, *n, A, f, ctx),
     MultiShift *ms, PetscInt *n, Mat A[], FortranFn *f, void *ctx, PetscErrorCode *ierr)
STUB(multishiftgetterms, MULTISHIFTGETTERMS, CopyTerms(*ms, n, A), MultiShift *ms, PetscInt *n, Mat A[], PetscErrorCode *ierr)
STUB(multishiftsetloads, MULTISHIFTSETLOADS, FortranSetLoads(*ms, *n, b, g, ctx),
     MultiShift *ms, PetscInt *n, Vec b[], FortranFn *g, void *ctx, PetscErrorCode *ierr)
STUB(multishiftgetloads, MULTISHIFTGETLOADS, CopyLoads(*ms, n, b), MultiShift *ms, PetscInt *n, Vec b[], PetscErrorCode *ierr)
STUB(multishiftsetequilibrate, MULTISHIFTSETEQUILIBRATE, MultiShiftSetEquilibrate(*ms, Flag(equilibrate)),
     MultiShift *ms, PetscBool *equilibrate, PetscErrorCode *ierr)
STUB(multishiftgetequilibrate, MULTISHIFTGETEQUILIBRATE, MultiShiftGetEquilibrate(*ms, equilibrate),
     MultiShift *ms, PetscBool *equilibrate, PetscErrorCode *ierr)
STUB(multishiftgetcolumnrhsnorm, MULTISHIFTGETCOLUMNRHSNORM, MultiShiftGetColumnRhsNorm(*ms, *column, *i, bnorm),
     MultiShift *ms, PetscInt *column, PetscInt *i, PetscReal *bnorm, PetscErrorCode *ierr)
STUB(multishiftgetadvice, MULTISHIFTGETADVICE, CopyText(MultiShiftGetAdvice, *ms, advice, length),
     MultiShift *ms, char advice[], PetscErrorCode *ierr, PETSC_FORTRAN_CHARLEN_T length)
STUB(multishiftsetestimateerrors, MULTISHIFTSETESTIMATEERRORS, MultiShiftSetEstimateErrors(*ms, Flag(estimate)),
     MultiShift *ms, PetscBool *estimate, PetscErrorCode *ierr)
STUB(multishiftgetestimateerrors, MULTISHIFTGETESTIMATEERRORS, MultiShiftGetEstimateErrors(*ms, estimate),
     MultiShift *ms, PetscBool *estimate, PetscErrorCode *ierr)
STUB(multishiftgetprojectionerrors, MULTISHIFTGETPROJECTIONERRORS, MultiShiftGetProjectionErrors(*ms, *i, errors),
     MultiShift *ms, PetscInt *i, PetscReal errors[], PetscErrorCode *ierr)
STUB(multishiftgetcolumnprojectionerrors, MULTISHIFTGETCOLUMNPROJECTIONERRORS, MultiShiftGetColumnProjectionErrors(*ms, *column, *i, errors),
     MultiShift *ms, PetscInt *column, PetscInt *i, PetscReal errors[], PetscErrorCode *ierr)
STUB(multishiftevaluateprojectionerrors, MULTISHIFTEVALUATEPROJECTIONERRORS, MultiShiftEvaluateProjectionErrors(*ms, *sr, *si, errors),
     MultiShift *ms, PetscReal *sr, PetscReal *si, PetscReal errors[], PetscErrorCode *ierr)
STUB(multishiftsetprojectiontolerances, MULTISHIFTSETPROJECTIONTOLERANCES, MultiShiftSetProjectionTolerances(*ms, *rtol, *atol),
     MultiShift *ms, PetscReal *rtol, PetscReal *atol, PetscErrorCode *ierr)
STUB(multishiftgetprojectiontolerances, MULTISHIFTGETPROJECTIONTOLERANCES, MultiShiftGetProjectionTolerances(*ms, rtol, atol),
     MultiShift *ms, PetscReal *rtol, PetscReal *atol, PetscErrorCode *ierr)

/* The other getters */
STUB(multishiftgetj, MULTISHIFTGETJ, MultiShiftGetJ(*ms, J), MultiShift *ms, Mat *J, PetscErrorCode *ierr)
STUB(multishiftgetresidues, MULTISHIFTGETRESIDUES, CopyResidues(*ms, constant, n, residues),
     MultiShift *ms, PetscScalar *constant, PetscInt *n, PetscScalar residues[], PetscErrorCode *ierr)
STUB(multishiftgetcomplexresidues, MULTISHIFTGETCOMPLEXRESIDUES, CopyComplexResidues(*ms, constant, n, re, im),
     MultiShift *ms, PetscScalar *constant, PetscInt *n, PetscReal re[], PetscReal im[], PetscErrorCode *ierr)
STUB(pcsetshiftsetup, PCSETSHIFTSETUP, FortranSetShiftSetUp(*pc, setup, ctx), PC *pc, FortranFn *setup, void *ctx, PetscErrorCode *ierr)
STUB(multishiftgetspectrumestimator, MULTISHIFTGETSPECTRUMESTIMATOR, CopyText(MultiShiftGetSpectrumEstimator, *ms, name, length),
     MultiShift *ms, char name[], PetscErrorCode *ierr, PETSC_FORTRAN_CHARLEN_T length)
STUB(multishiftgetdeflationspace, MULTISHIFTGETDEFLATIONSPACE, CopyVecs(MultiShiftGetDeflationSpace, *ms, n, V),
     MultiShift *ms, PetscInt *n, Vec V[], PetscErrorCode *ierr)
STUB(multishiftgetdeflationsize, MULTISHIFTGETDEFLATIONSIZE, MultiShiftGetDeflationSize(*ms, n), MultiShift *ms, PetscInt *n, PetscErrorCode *ierr)
STUB(multishiftgetprojectionvecs, MULTISHIFTGETPROJECTIONVECS, CopyVecs(MultiShiftGetProjectionVecs, *ms, n, W),
     MultiShift *ms, PetscInt *n, Vec W[], PetscErrorCode *ierr)
STUB(kspcgmgetsinglereduction, KSPCGMGETSINGLEREDUCTION, KSPCGMGetSingleReduction(*ksp, single), KSP *ksp, PetscBool *single, PetscErrorCode *ierr)
STUB(kspmrmgetomega, KSPMRMGETOMEGA, KSPMRMGetOmega(*ksp, omega), KSP *ksp, PetscReal *omega, PetscErrorCode *ierr)
STUB(ksprbmsetpoleratio, KSPRBMSETPOLERATIO, KSPRBMSetPoleRatio(*ksp, *ratio), KSP *ksp, PetscReal *ratio, PetscErrorCode *ierr)
STUB(ksprbmgetpoleratio, KSPRBMGETPOLERATIO, KSPRBMGetPoleRatio(*ksp, ratio), KSP *ksp, PetscReal *ratio, PetscErrorCode *ierr)
STUB(ksprbmsetsamples, KSPRBMSETSAMPLES, KSPRBMSetSamples(*ksp, *samples), KSP *ksp, PetscInt *samples, PetscErrorCode *ierr)
STUB(ksprbmgetsamples, KSPRBMGETSAMPLES, KSPRBMGetSamples(*ksp, samples), KSP *ksp, PetscInt *samples, PetscErrorCode *ierr)
STUB(pcshiftpolygettype, PCSHIFTPOLYGETTYPE, PCShiftPolyGetType(*pc, kind), PC *pc, PCShiftPolyType *kind, PetscErrorCode *ierr)
STUB(pcshiftpolygetdegree, PCSHIFTPOLYGETDEGREE, PCShiftPolyGetDegree(*pc, degree), PC *pc, PetscInt *degree, PetscErrorCode *ierr)
STUB(pcshiftpolygetconstant, PCSHIFTPOLYGETCONSTANT, PCShiftPolyGetConstant(*pc, constant), PC *pc, PetscScalar *constant, PetscErrorCode *ierr)

/* The object itself */
STUB(multishiftcreate, MULTISHIFTCREATE, MultiShiftCreate(MPI_Comm_f2c(*comm), ms), MPI_Fint *comm, MultiShift *ms, PetscErrorCode *ierr)
STUB(multishiftdestroy, MULTISHIFTDESTROY, MultiShiftDestroy(ms), MultiShift *ms, PetscErrorCode *ierr)
STUB(multishiftreset, MULTISHIFTRESET, MultiShiftReset(*ms), MultiShift *ms, PetscErrorCode *ierr)
STUB(kspsetmultishift, KSPSETMULTISHIFT, KSPSetMultiShift(*ksp, *ms), KSP *ksp, MultiShift *ms, PetscErrorCode *ierr)
STUB(multishiftsetoptionsprefix, MULTISHIFTSETOPTIONSPREFIX, MultiShiftSetOptionsPrefix(*ms, TEXT(prefix)),
     MultiShift *ms, char prefix[], PetscErrorCode *ierr, PETSC_FORTRAN_CHARLEN_T length)
STUB(multishiftgetoptionsprefix, MULTISHIFTGETOPTIONSPREFIX, CopyText(MultiShiftGetOptionsPrefix, *ms, prefix, length),
     MultiShift *ms, char prefix[], PetscErrorCode *ierr, PETSC_FORTRAN_CHARLEN_T length)
STUB(multishiftsetfromoptions, MULTISHIFTSETFROMOPTIONS, MultiShiftSetFromOptions(*ms), MultiShift *ms, PetscErrorCode *ierr)
STUB(multishiftview, MULTISHIFTVIEW, View(*ms, viewer), MultiShift *ms, PetscViewer *viewer, PetscErrorCode *ierr)
STUB(multishiftsetstopifindefinite, MULTISHIFTSETSTOPIFINDEFINITE, MultiShiftSetStopIfIndefinite(*ms, Flag(flag)),
     MultiShift *ms, PetscBool *flag, PetscErrorCode *ierr)
STUB(multishiftgetstopifindefinite, MULTISHIFTGETSTOPIFINDEFINITE, MultiShiftGetStopIfIndefinite(*ms, flag),
     MultiShift *ms, PetscBool *flag, PetscErrorCode *ierr)

/* Files */
STUB(shiftksploadmat, SHIFTKSPLOADMAT, ShiftKSPLoadMat(MPI_Comm_f2c(*comm), TEXT(path), A),
     MPI_Fint *comm, char path[], Mat *A, PetscErrorCode *ierr, PETSC_FORTRAN_CHARLEN_T length)
STUB(shiftksploadmatlike, SHIFTKSPLOADMATLIKE, ShiftKSPLoadMatLike(TEXT(path), *model, A),
     char path[], Mat *model, Mat *A, PetscErrorCode *ierr, PETSC_FORTRAN_CHARLEN_T length)
STUB(shiftksploadvec, SHIFTKSPLOADVEC, ShiftKSPLoadVec(TEXT(path), *x), char path[], Vec *x, PetscErrorCode *ierr, PETSC_FORTRAN_CHARLEN_T length)
STUB(shiftksploadcolumns, SHIFTKSPLOADCOLUMNS, ShiftKSPLoadColumns(TEXT(path), *model, B),
     char path[], Vec *model, Mat *B, PetscErrorCode *ierr, PETSC_FORTRAN_CHARLEN_T length)
STUB(shiftksploadcolumnslike, SHIFTKSPLOADCOLUMNSLIKE, ShiftKSPLoadColumnsLike(TEXT(path), *model, B),
     char path[], Mat *model, Mat *B, PetscErrorCode *ierr, PETSC_FORTRAN_CHARLEN_T length)
STUB(shiftkspfilehasvariable, SHIFTKSPFILEHASVARIABLE, ShiftKSPFileHasVariable(MPI_Comm_f2c(*comm), TEXT(path), has),
     MPI_Fint *comm, char path[], PetscBool *has, PetscErrorCode *ierr, PETSC_FORTRAN_CHARLEN_T length)

/* Rational functions */
STUB(shiftksprationalpower, SHIFTKSPRATIONALPOWER, RationalPower(*p, *low, *high, *tol, n, constant, shifts, residues, error),
     PetscReal *p, PetscReal *low, PetscReal *high, PetscReal *tol, PetscInt *n, PetscReal *constant, PetscReal shifts[], PetscReal residues[],
     PetscReal *error, PetscErrorCode *ierr)
STUB(shiftksprationalsign, SHIFTKSPRATIONALSIGN, RationalSign(*low, *high, *tol, n, shifts, residues, error),
     PetscReal *low, PetscReal *high, PetscReal *tol, PetscInt *n, PetscReal shifts[], PetscReal residues[], PetscReal *error, PetscErrorCode *ierr)

/* These have no interface in the module, which would then need SLEPc's. */
#if defined(SHIFTKSP_HAVE_SLEPC)
STUB(fnpowersetexponent, FNPOWERSETEXPONENT, FNPowerSetExponent(*fn, *p), FN *fn, PetscReal *p, PetscErrorCode *ierr)
STUB(fnpowergetexponent, FNPOWERGETEXPONENT, FNPowerGetExponent(*fn, p), FN *fn, PetscReal *p, PetscErrorCode *ierr)
STUB(mfnmultishiftsetinterval, MFNMULTISHIFTSETINTERVAL, MFNMultiShiftSetInterval(*mfn, *low, *high),
     MFN *mfn, PetscReal *low, PetscReal *high, PetscErrorCode *ierr)
STUB(mfnmultishiftgetinterval, MFNMULTISHIFTGETINTERVAL, MFNMultiShiftGetInterval(*mfn, low, high),
     MFN *mfn, PetscReal *low, PetscReal *high, PetscErrorCode *ierr)
STUB(mfnmultishiftsetmassmatrix, MFNMULTISHIFTSETMASSMATRIX, MFNMultiShiftSetMassMatrix(*mfn, *M), MFN *mfn, Mat *M, PetscErrorCode *ierr)
STUB(mfnmultishiftgetmassmatrix, MFNMULTISHIFTGETMASSMATRIX, MFNMultiShiftGetMassMatrix(*mfn, M), MFN *mfn, Mat *M, PetscErrorCode *ierr)
STUB(mfnmultishiftsolvetimes, MFNMULTISHIFTSOLVETIMES, MFNMultiShiftSolveTimes(*mfn, *b, *n, t, x),
     MFN *mfn, Vec *b, PetscInt *n, PetscReal t[], Vec x[], PetscErrorCode *ierr)
STUB(mfnmultishiftgetksp, MFNMULTISHIFTGETKSP, MFNMultiShiftGetKSP(*mfn, ksp), MFN *mfn, KSP *ksp, PetscErrorCode *ierr)
#endif
/* clang-format on */
