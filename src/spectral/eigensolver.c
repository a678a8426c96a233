/* Spectral bounds and low modes from EPS. */
#include <spectral/spectral.h>
#include <slepceps.h>

#define NONHERMITIAN_NEV 4    /* on each of four sides */
#define BOUNDS_TOLERANCE 1e-3 /* enough for a region, which gets a margin */
#define MODES_TOLERANCE  (PetscDefined(USE_REAL_SINGLE) ? 1e-5 : 1e-10)
#define SPARE_VECTORS    22 /* beyond SLEPc's twice the number wanted, since the ends of a spectrum are crowded */
#define MOST_RESTARTS    20000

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

PetscErrorCode SpectralStartSLEPc(void)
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

/* A shell may need Vecs like the user's, with ghosts or a DM, and those of an EPS are not. */
typedef struct {
  Mat A, wrapped;
  Vec x, y;
} Wrapper;

static PetscErrorCode ApplyWrapped(void *ctx, PetscBool transpose, Vec x, Vec y)
{
  const Wrapper *wrapper = (const Wrapper *)ctx;

  PetscFunctionBegin;
  PetscCall(VecCopyAnyType(x, wrapper->x));
  PetscCall(MatApply(wrapper->A, transpose, PETSC_FALSE, wrapper->x, wrapper->y));
  PetscCall(VecCopyAnyType(wrapper->y, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrapperSetUp(Wrapper *wrapper, Mat A, Vec model)
{
  PetscBool shell = PETSC_FALSE, like = PETSC_TRUE;

  PetscFunctionBegin;
  *wrapper = (Wrapper){.A = A, .wrapped = A};
  if (A && model) PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSHELL, &shell));
  if (shell) {
    Vec plain;

    PetscCall(MatCreateVecs(A, &plain, NULL));
    PetscCall(VecIsLike(plain, model, &like));
    PetscCall(VecDestroy(&plain));
  }
  if (like) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(model, &wrapper->x));
  PetscCall(VecDuplicate(model, &wrapper->y));
  PetscCall(MatCreateFromFunction(A, ApplyWrapped, wrapper, &wrapper->wrapped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrapperReset(Wrapper *wrapper)
{
  PetscFunctionBegin;
  if (wrapper->x) PetscCall(MatDestroy(&wrapper->wrapped));
  PetscCall(VecDestroy(&wrapper->x));
  PetscCall(VecDestroy(&wrapper->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With M, SLEPc multiplies its first vector by the operator. Without a shift that would lose the null vectors of A, or give zero. */
static PetscErrorCode KeepNullVectors(EPS eps, double size)
{
  ST        st;
  STType    type;
  PetscBool krylov;

  PetscFunctionBegin;
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STGetType(st, &type));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSKRYLOVSCHUR, &krylov));
  /* Any other method or transformation is the user's choice. */
  if (!krylov || (type && strcmp(type, STSHIFT) != 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(STSetType(st, STSHIFT));
  PetscCall(STSetShift(st, (PetscReal)-size));
  PetscCall(STSetMatMode(st, ST_MATMODE_SHELL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunEPS(PetscObject owner, Mat A, Mat M, Request *request)
{
  EPS          eps;
  Vec          start;
  double       size;
  PetscReal    floor;
  PetscInt     N, found;
  PetscOptions options;
  const char  *prefix;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &N, NULL));
  PetscCall(MatEstimateSize(A, M, NULL, &size));
  floor      = (PetscReal)(size * (request->hermitian ? 20 * PETSC_MACHINE_EPSILON / request->tolerance : 1));
  request->n = PetscMin(request->n, N);
  PetscCall(SpectralStartSLEPc());
  PetscCall(PetscObjectGetOptions(owner, &options));
  PetscCall(PetscObjectGetOptionsPrefix(owner, &prefix));
  PetscCall(EPSCreate(PetscObjectComm(owner), &eps));
  PetscCall(PetscObjectSetOptions((PetscObject)eps, options));
  PetscCall(EPSSetOptionsPrefix(eps, prefix));
  PetscCall(EPSAppendOptionsPrefix(eps, request->prefix));
  PetscCall(EPSSetOperators(eps, A, M));
  if (M) {
    ST  st;
    KSP ksp;
    BV  bv;

    /* SLEPc's default is an LU that a parallel PETSc need not have. */
    PetscCall(EPSGetST(eps, &st));
    PetscCall(STGetKSP(st, &ksp));
    PetscCall(InnerKSPSetDefaults(ksp, M, M));
    /* Rounding gives v^H M v an imaginary part that grows with the condition number of M, and by default that is an error. */
    PetscCall(EPSGetBV(eps, &bv));
    PetscCall(BVSetDefiniteTolerance(bv, PETSC_SQRT_MACHINE_EPSILON));
  }
  if (M) PetscCall(EPSSetProblemType(eps, EPS_GHEP));
  else PetscCall(EPSSetProblemType(eps, request->hermitian ? EPS_HEP : EPS_NHEP));
  PetscCall(EPSSetWhichEigenpairs(eps, request->which));
  PetscCall(EPSSetDimensions(eps, request->n, PetscMin(N, 2 * request->n + SPARE_VECTORS), PETSC_DEFAULT));
  PetscCall(EPSSetTolerances(eps, request->tolerance, MOST_RESTARTS));
  PetscCall(EPSSetConvergenceTestFunction(eps, Converged, &floor, NULL));
  PetscCall(MatCreateVecs(A, &start, NULL));
  PetscCall(VecSetNoise(start, 0));
  PetscCall(EPSSetInitialSpace(eps, 1, &start));
  PetscCall(VecDestroy(&start));
  PetscCall(EPSSetFromOptions(eps));
  if (M) PetscCall(KeepNullVectors(eps, size));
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

static PetscErrorCode Solve(PetscObject owner, Mat A, Mat M, Vec model, Request *request)
{
  Wrapper a, m;

  PetscFunctionBegin;
  PetscCall(WrapperSetUp(&a, A, model));
  PetscCall(WrapperSetUp(&m, M, model));
  PetscCall(RunEPS(owner, a.wrapped, m.wrapped, request));
  PetscCall(WrapperReset(&a));
  PetscCall(WrapperReset(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectralIntervalIsRequested(PetscObject owner, PetscBool *requested)
{
  char        *all, start[PETSC_MAX_OPTION_NAME];
  PetscOptions options;
  const char  *prefix;

  PetscFunctionBegin;
  *requested = PETSC_FALSE;
  PetscCall(PetscObjectGetOptions(owner, &options));
  PetscCall(PetscObjectGetOptionsPrefix(owner, &prefix));
  PetscCall(PetscSNPrintf(start, sizeof(start), "-%sspectrum_", prefix ? prefix : ""));
  PetscCall(PetscOptionsGetAll(options, &all));
  for (const char *at = strstr(all, start); at; at = strstr(at + 1, start)) {
    PetscBool limit;

    PetscCall(PetscStrbeginswith(at + strlen(start), "eps_max_it", &limit));
    if (!limit) *requested = PETSC_TRUE;
  }
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectralInterval(PetscObject owner, Mat A, Mat M, Vec model, PetscReal tolerance, double ends[2])
{
  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    Point   value   = NAN;
    Request request = {"spectrum_", PETSC_TRUE, i ? EPS_LARGEST_REAL : EPS_SMALLEST_REAL, 1, tolerance, &value, NULL};

    PetscCall(Solve(owner, A, M, model, &request));
    ends[i] = creal(value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Extremes(PetscObject owner, Mat A, PetscInt *n, Point points[])
{
  const Vec      model   = ((MultiShift)owner)->model;
  const EPSWhich sides[] = {EPS_SMALLEST_REAL, EPS_LARGEST_REAL, EPS_LARGEST_IMAGINARY, EPS_SMALLEST_IMAGINARY};
  PetscBool      symmetric, hermitian;
  double         ends[2];

  PetscFunctionBegin;
  *n = 0;
  PetscCall(MatJudgeSymmetry(A, model, &symmetric, &hermitian));
  if (hermitian) {
    PetscCall(SpectralInterval(owner, A, NULL, model, BOUNDS_TOLERANCE, ends));
    for (; *n < 2 && isfinite(ends[0] + ends[1]); ++*n) points[*n] = ends[*n];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A real matrix has no lower side of its own, and EPS would look for the real axis. */
  for (int side = 0; side < 2 + WIDE_REALS; side++) {
    Request request = {"spectrum_", PETSC_FALSE, sides[side], NONHERMITIAN_NEV, BOUNDS_TOLERANCE, points + *n, NULL};

    PetscCall(Solve(owner, A, NULL, model, &request));
    *n = request.n ? *n + request.n : 0;
    if (!*n) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LowModes(PetscObject owner, Mat A, Mat M, PetscInt *n, Vec V[])
{
  Request request = {"deflation_", PETSC_TRUE, EPS_SMALLEST_REAL, *n, MODES_TOLERANCE, NULL, V};

  PetscFunctionBegin;
  PetscCall(Solve(owner, A, M, V[0], &request));
  *n = request.n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpectralRegister(void)
{
  PetscFunctionBegin;
  MultiShiftEigensolver = (Eigensolver){Extremes, LowModes};
  PetscCall(MFNRegister(MFNMULTISHIFT, MFNCreate_MultiShift));
  PetscCall(PetscLogEventRegister("MFNInterval", MFN_CLASSID, &SHIFTKSP_MFNInterval));
  PetscCall(FNRegister(FNPOWER, FNCreate_Power));
  PetscCall(FNRegister(FNSIGN, FNCreate_Sign));
  PetscFunctionReturn(PETSC_SUCCESS);
}
