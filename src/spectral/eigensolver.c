/* Spectral bounds and low modes from EPS. */
#include <spectral/spectral.h>
#include <slepceps.h>

#define NONHERMITIAN_NEV 4 /* on each of four sides */

/* Relative to the eigenvalue, but with a floor, or an eigenvalue 0 would never converge. */
static PetscErrorCode Converged(PETSC_UNUSED EPS eps, PetscScalar re, PETSC_UNUSED PetscScalar im, PetscReal residual, PetscReal *error, void *floor)
{
  *error = residual / (SlepcAbsEigenvalue(re, im) + *(PetscReal *)floor);
  return PETSC_SUCCESS;
}

static PetscErrorCode StopSLEPc(void)
{
  return SlepcInitializeCalled ? SlepcFinalize() : PETSC_SUCCESS;
}

/* For a program that knows nothing of SLEPc. Started this way, it leaves PETSc to its owner. */
static PetscErrorCode StartSLEPc(void)
{
  PetscFunctionBegin;
  if (SlepcInitializeCalled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SlepcInitializeNoArguments());
  PetscCall(PetscRegisterFinalize(StopSLEPc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *prefix;
  PetscBool   hermitian;
  EPSWhich    which;
  PetscInt    n; /* wanted, and then found */
  PetscReal   tolerance;
  Point      *values;
  Vec        *vectors;
} Request;

static PetscErrorCode Solve(PetscObject owner, Mat A, Mat M, Request *request)
{
  EPS       eps;
  Vec       start;
  double    size;
  PetscReal floor;
  PetscInt  N, found;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &N, NULL));
  PetscCall(MatMeasureSize(A, M, &size));
  floor      = (PetscReal)(size * (request->hermitian ? 20 * PETSC_MACHINE_EPSILON / request->tolerance : 1));
  request->n = PetscMin(request->n, N);
  PetscCall(StartSLEPc());
  PetscCall(EPSCreate(owner->comm, &eps));
  PetscCall(PetscObjectSetOptions((PetscObject)eps, owner->options));
  PetscCall(EPSSetOptionsPrefix(eps, owner->prefix));
  PetscCall(EPSAppendOptionsPrefix(eps, request->prefix));
  PetscCall(EPSSetOperators(eps, A, M));
  if (M) {
    ST  st;
    KSP ksp;

    /* SLEPc's default is an LU that a parallel PETSc need not have. */
    PetscCall(EPSGetST(eps, &st));
    PetscCall(STGetKSP(st, &ksp));
    PetscCall(InnerKSPSetDefaults(ksp, M, M));
  }
  PetscCall(EPSSetProblemType(eps, M ? EPS_GHEP : request->hermitian ? EPS_HEP : EPS_NHEP));
  PetscCall(EPSSetWhichEigenpairs(eps, request->which));
  PetscCall(EPSSetDimensions(eps, request->n, PetscMin(N, 2 * request->n + 22), PETSC_DEFAULT));
  PetscCall(EPSSetTolerances(eps, request->tolerance, 20000));
  PetscCall(EPSSetConvergenceTestFunction(eps, Converged, &floor, NULL));
  PetscCall(MatCreateVecs(A, &start, NULL));
  PetscCall(VecSetNoise(start, 0));
  PetscCall(EPSSetInitialSpace(eps, 1, &start));
  PetscCall(VecDestroy(&start));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &found));
  request->n = PetscMin(request->n, found);
  for (PetscInt i = 0; i < request->n; i++) {
    PetscScalar re, im;

    PetscCall(EPSGetEigenpair(eps, i, &re, &im, request->vectors ? request->vectors[i] : NULL, NULL));
    if (request->values) request->values[i] = re + I * (double)PetscRealPart(im);
  }
  PetscCall(EPSDestroy(&eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectralInterval(PetscObject owner, Mat A, PetscReal tolerance, double ends[2])
{
  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    Point   value   = NAN;
    Request request = {"spectrum_", PETSC_TRUE, i ? EPS_LARGEST_REAL : EPS_SMALLEST_REAL, 1, tolerance, &value, NULL};

    PetscCall(Solve(owner, A, NULL, &request));
    ends[i] = creal(value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Extremes(PetscObject owner, Mat A, PetscInt *n, Point points[])
{
  const EPSWhich sides[] = {EPS_SMALLEST_REAL, EPS_LARGEST_REAL, EPS_LARGEST_IMAGINARY, EPS_SMALLEST_IMAGINARY};
  PetscBool      symmetric, hermitian;
  double         ends[2];

  PetscFunctionBegin;
  *n = 0;
  PetscCall(MatProbeSymmetry(A, &symmetric, &hermitian));
  if (hermitian) {
    PetscCall(SpectralInterval(owner, A, 1e-3, ends));
    for (; *n < 2 && isfinite(ends[0] + ends[1]); ++*n) points[*n] = ends[*n];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A real matrix has no lower side of its own, and EPS would look for the real axis. */
  for (int side = 0; side < 2 + WIDE_REALS; side++) {
    Request request = {"spectrum_", PETSC_FALSE, sides[side], NONHERMITIAN_NEV, 1e-3, points + *n, NULL};

    PetscCall(Solve(owner, A, NULL, &request));
    *n = request.n ? *n + request.n : 0;
    if (!*n) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LowModes(PetscObject owner, Mat A, Mat M, PetscInt *n, Vec V[])
{
  Request request = {"deflation_", PETSC_TRUE, EPS_SMALLEST_REAL, *n, PetscDefined(USE_REAL_SINGLE) ? 1e-5 : 1e-10, NULL, V};

  PetscFunctionBegin;
  PetscCall(Solve(owner, A, M, &request));
  *n = request.n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectralRegister(void)
{
  PetscFunctionBegin;
  MultiShiftEigensolver = (Eigensolver){Extremes, LowModes};
  PetscCall(MFNRegister(MFNMULTISHIFT, MFNCreate_MultiShift));
  PetscCall(FNRegister(FNPOWER, FNCreate_Power));
  PetscCall(FNRegister(FNSIGN, FNCreate_Sign));
  PetscFunctionReturn(PETSC_SUCCESS);
}
