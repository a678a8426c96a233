/* What a result is good for: residuals in blocks, the limit of rounding, light terms of sums, and the errors of projections. */
#include <support/outputs.h>

/* Enough shifts to be verified in blocks, the last of which is not full. The iteration stops early, so the residuals are large. */
static PetscErrorCode ResidualsInBlocks(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, 30));
  for (int k = 0; k < 4; k++) {
    if (k == 2) PetscCall(ProblemAddMass(&p));
    p.transpose = (PetscBool)(k % 2);
    PetscCall(ProblemUse(&p, p.A, KSPGMRESM, "-ksp_shifts_linspace 0,2,19 -ksp_max_it 3"));
    PetscCall(ProblemSolve(&p, 0, NULL));
    for (PetscInt i = 0; i < 19; i++) {
      PetscReal rnorm, bnorm;
      double    residual;
      Vec       x;

      PetscCall(MultiShiftGetSolution(p.ms, i, &x));
      PetscCall(MultiShiftGetResidualNorm(p.ms, i, &rnorm));
      PetscCall(MultiShiftGetColumnRhsNorm(p.ms, 0, i, &bnorm));
      PetscCall(ProblemResidual(&p, (PetscReal)i / 9, x, &residual));
      ExpectAtMost(fabs(rnorm / bnorm - residual), 50 * PETSC_MACHINE_EPSILON);
      ExpectAtMost(1e-4, residual);
    }
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tolerance of 0 accepts what rounding leaves, and no other standstill. */
static PetscErrorCode StagnationIsNoRounding(void)
{
  Problem p;
  double  residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 100));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 1e-3 -ksp_rtol 0 -ksp_shifts_verify 0 -each_ksp_type preonly -pc_type jacobi"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ProblemResidual(&p, 1e-3, p.x, &residual));
  Expect(residual > 1e-3 && Reason(&p, -1) < 0, "%s with the residual %g", KSPConvergedReasons[Reason(&p, -1)], residual);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A smooth load on a long chain: x is so large that rounding it leaves a residual of a thousand roundings of b. */
static PetscErrorCode RoundingIsFoundOut(void)
{
  const PetscInt n = 200, nshifts = 10;
  Problem        p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, n));
  PetscCall(VecShift(p.b, 2));
  for (int k = 0; k < 2; k++) {
    const char *advice, *number;
    PetscInt    before, after;
    PetscBool   rescued;

    PetscCall(ProblemUse(&p, p.A, k ? KSPRBM : KSPEACHM, "-pc_type redundant -ksp_shifts_geomspace 1e-5,1e-4,%d -ksp_shifts_rescue -ksp_rtol %g", (int)nshifts,
                         10 * (double)PETSC_MACHINE_EPSILON));
    PetscCall(CountEvent("MatSolve", &before));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(CountEvent("MatSolve", &after));
    ExpectAtMost(after - before, 4 * nshifts);
    for (PetscInt i = 0; i < nshifts; i++) ExpectEqual(Reason(&p, i), KSP_DIVERGED_BREAKDOWN);
    PetscCall(MultiShiftGetRescued(p.ms, 0, &rescued));
    PetscCall(MultiShiftGetAdvice(p.ms, &advice));
    number = strstr(advice, "about ");
    Expect(!rescued && number && strstr(advice, "-ksp_shifts_equilibrate"), "the advice is: %s", advice);
    if (!number) continue;
    /* What it names can be reached, and is no more than a backward stable solver reaches. */
    const double reachable = strtod(number + 6, NULL);

    ExpectAtMost(reachable, PETSC_MACHINE_EPSILON * (double)(n * n));
    PetscCall(KSPSetTolerances(p.ksp, (PetscReal)reachable, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(ProblemSolve(&p, 0, NULL));
    Expect(Reason(&p, -1) > 0, "%g was not reached", reachable);
    PetscCall(MultiShiftGetAdvice(p.ms, &advice));
    Expect(!advice[0], "the advice is: %s", advice);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last shift is near the spectrum or inside it, and cannot converge within the limit. Inside, it might be singular. */
static PetscErrorCode LightTermDoesNotFailASum(void)
{
  const struct {
    PetscReal sigma, c;
    PetscBool passes;
  } cases[] = {
      {1e-3, 1e-7 * RTOL, PETSC_TRUE},
      {1e-3, 1e-1 * RTOL, PETSC_FALSE},
      {-1.3, 1e-2 * RTOL, PETSC_FALSE},
      {-1.3, 0, PETSC_TRUE},
  };
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 100));
  for (int k = 0; k < 2 * LENGTH(cases); k++) {
    PetscCall(ProblemUse(&p, p.A, k % 2 ? KSPGMRESM : KSPEACHM, "-pc_type none -ksp_max_it 25 -ksp_shifts 4,6,%g", (double)cases[k / 2].sigma));
    PetscCall(MultiShiftSetResidues(p.ms, 0, 3, (PetscScalar[]){1, -0.5, cases[k / 2].c}));
    PetscCall(ProblemSolve(&p, 0, NULL));
    if (cases[k / 2].passes) PetscCall(ExpectOutput(&p, 10 * RTOL));
    else Expect(Reason(&p, 2) < 0, "a term that may matter was let pass");
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A light term stops early. But if its shift is nearly singular, it is not light after all. */
static PetscErrorCode LightTermIsWeighed(void)
{
  const double      lowest = 2 - 2 * cos(M_PI / 31), light = TOL(1e-7, 1e-5);
  const PetscScalar c[] = {1, (PetscReal)light};
  Problem           p;
  PetscInt          its;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  PetscCall(ProblemUse(&p, p.A, KSPCGM, "-ksp_shifts 1.1,1"));
  PetscCall(MultiShiftSetResidues(p.ms, 0, 2, c));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectOutput(&p, 3 * RTOL));
  its = Iterations(&p, 0);
  ExpectAtMost(Iterations(&p, 1), 0.8 * (double)its);
  PetscCall(ProblemDestroy(&p));

  if (PetscDefined(USE_REAL_SINGLE)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 30));
  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-pc_type sor -ksp_shifts 0.01,%.17g -ksp_rtol 1e-7", 1e-7 - lowest));
  PetscCall(MultiShiftSetResidues(p.ms, 0, 2, c));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectOutput(&p, 3e-7));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Off the real axis, a Hermitian matrix has no large solution in store, and the lightest term needs no work at all. */
static PetscErrorCode LightTermOnAContour(void)
{
  const PetscReal re[] = {1, -1}, im[] = {1, 0.5}, c[] = {1, 1e-4 * RTOL};
  Problem         p;

  PetscFunctionBeginUser;
  for (int general = 0; general < 2; general++) {
    PetscCall(ProblemCreate(&p, general ? KIND_GENERAL : KIND_HERMITIAN, 30));
    PetscCall(ProblemUse(&p, p.A, KSPGMRESM, "-pc_type none"));
    PetscCall(MultiShiftSetComplexShifts(p.ms, 2, re, im));
    PetscCall(MultiShiftSetComplexResidues(p.ms, 0, 2, c, NULL));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectOutput(&p, 3 * RTOL));
    Expect((Iterations(&p, 1) > 0) == general, "the light term took %d iterations", (int)Iterations(&p, 1));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error of the one projection, its exact size, and the estimate of that error. */
static PetscErrorCode MeasureProjection(const Problem *p, PetscInt i, const PetscScalar w[], double *error, double *size, PetscReal *estimate)
{
  const PetscScalar *sigma;
  PetscScalar       *x, value, exact = 0;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftGetShifts(p->ms, NULL, &sigma));
  PetscCall(ProblemDirect(p, sigma[i], &x));
  for (PetscInt j = 0; j < p->n; j++) exact += w[j] * x[j];
  PetscCall(MultiShiftGetProjection(p->ms, i, &value));
  PetscCall(MultiShiftGetProjectionErrors(p->ms, i, estimate));
  *error = PetscAbsScalar(value - exact);
  *size  = PetscAbsScalar(exact);
  PetscCall(PetscFree(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseSensor(Problem *p, const PetscScalar w[])
{
  Vec sensor;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(p->b, &sensor));
  PetscCall(VecScatterFrom(sensor, w));
  PetscCall(MultiShiftSetProjectionVecs(p->ms, 1, &sensor));
  PetscCall(MultiShiftSetEstimateErrors(p->ms, PETSC_TRUE));
  PetscCall(VecDestroy(&sensor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rod that is heated at one end. At a sensor the response falls from 1e-3 to 1e-32 as the shift grows. */
static PetscErrorCode SmallResponses(void)
{
  const PetscScalar sigma[] = {0.2, 1, 3, 200}, b[30] = {1}, w[30] = {[13] = 1};
  Problem           p;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("the responses are below single precision");
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 30));
  PetscCall(VecScatterFrom(p.b, b));
  FOR_TYPES(method)
  {
    const char *advice;
    PetscReal   estimate;
    double      error, size;

    PetscCall(ProblemUse(&p, p.A, method, "-pc_type none -ksp_rtol 1e-6"));
    PetscCall(UseSensor(&p, w));
    PetscCall(ProblemSolve(&p, 4, sigma));
    for (PetscInt i = 0; i < 4; i++) {
      PetscCall(MeasureProjection(&p, i, w, &error, &size, &estimate));
      Expect(Reason(&p, i) > 0 && error <= estimate, "shift %d has the error %g, estimated as %g", (int)i, error, (double)estimate);
      if (i == 0) ExpectAtMost(estimate, 0.01 * size);
    }

    PetscCall(MultiShiftSetProjectionTolerances(p.ms, 1e-3, 0));
    PetscCall(ProblemSolve(&p, 0, NULL));
    for (PetscInt i = 0; i < 3; i++) {
      PetscCall(MeasureProjection(&p, i, w, &error, &size, &estimate));
      Expect(Reason(&p, i) > 0 && error <= 1e-3 * size && estimate <= 1.01e-3 * size, "shift %d: %g of %g, estimated as %g", (int)i, error, size,
             (double)estimate);
    }
    PetscCall(MultiShiftGetAdvice(p.ms, &advice));
    Expect(Reason(&p, 3) < 0 && strstr(advice, "-ksp_shifts_projection_atol"), "the advice is: %s", advice);

    PetscCall(MultiShiftSetProjectionTolerances(p.ms, 1e-3, 1e-12));
    PetscCall(ProblemSolve(&p, 0, NULL));
    Expect(Reason(&p, -1) > 0, "%s", KSPConvergedReasons[Reason(&p, -1)]);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A value that is prescribed by a penalty makes b huge, and x no larger for it. A relative residual then allows a large error. */
static PetscErrorCode LiftedLoad(void)
{
  const PetscScalar sigma[] = {1e-3, 2e-3}, b[60] = {1e3}, w[60] = {[20] = 1};
  Problem           p;
  PetscReal         estimate, evaluated;
  double            error, size;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_LAPLACE, 60));
  ENTRY(&p, 0, 0) = 1e3;
  PetscCall(ProblemAssemble(&p));
  PetscCall(VecScatterFrom(p.b, b));
  PetscCall(ProblemUse(&p, p.A, KSPCGM, "-ksp_rtol 1e-4"));
  PetscCall(UseSensor(&p, w));
  PetscCall(ProblemSolve(&p, 2, sigma));
  PetscCall(MeasureProjection(&p, 0, w, &error, &size, &estimate));
  PetscCall(MultiShiftEvaluateProjectionErrors(p.ms, 1e-3, 0, &evaluated));
  Expect(Reason(&p, -1) > 0 && error > 0.1 * size, "the error is only %g", error / size);
  ExpectAtMost(error, estimate);
  ExpectAtMost(error, evaluated);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b excites the softest mode by less than the tolerance, and yet that mode makes a hundredth of the response. */
static PetscErrorCode HiddenResonance(void)
{
  const PetscScalar sigma[] = {0, 1e-9};
  PetscScalar       b[20], w[20] = {1, 1};
  Problem           p;
  PetscReal         estimate;
  double            error, size;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("the mode is below single precision");
  PetscCall(ProblemFill(&p, KIND_ZERO, 20));
  for (int i = 0; i < 20; i++) {
    ENTRY(&p, i, i) = i ? 1 + 0.01 * i : 1e-6;
    b[i]            = i ? 1 : 1e-8;
  }
  PetscCall(ProblemAssemble(&p));
  PetscCall(VecScatterFrom(p.b, b));
  for (int asked = 0; asked < 2; asked++) {
    PetscCall(ProblemUse(&p, p.A, KSPCGM, "-ksp_rtol 1e-6 -ksp_shifts_projection_rtol %g", asked ? 1e-4 : 0));
    PetscCall(UseSensor(&p, w));
    PetscCall(ProblemSolve(&p, 2, sigma));
    PetscCall(MeasureProjection(&p, 0, w, &error, &size, &estimate));
    Expect(Reason(&p, -1) > 0 && error <= estimate && (asked ? estimate <= 1e-4 * size : error > 1e-3 * size), "error %g, estimated as %g", error,
           (double)estimate);
  }
  ExpectError(MultiShiftSetProjectionTolerances(p.ms, -1, 0), "at least 0");
  PetscCall(MultiShiftSetVerify(p.ms, PETSC_FALSE));
  ExpectError(ProblemSolve(&p, 0, NULL), "needs -ksp_shifts_verify");
  PetscCall(MultiShiftSetProjectionTolerances(p.ms, 0, 0));
  PetscCall(ProblemSolve(&p, 0, NULL));
  ExpectError(MultiShiftGetProjectionErrors(p.ms, 0, &estimate), "not estimated");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stiff springs beside a soft one that b excites. A sensor on a stiff one is blind to the large part of x, and of its error. */
static PetscErrorCode WeakSensorIsResolved(void)
{
  const PetscScalar sigma[] = {1e-7, 0}, w[100] = {[1] = 1};
  Problem           p;
  PetscReal         estimate;
  double            error, size;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("the mode is below single precision");
  PetscCall(ProblemFill(&p, KIND_ZERO, 100));
  for (int i = 0; i < p.n; i++) ENTRY(&p, i, i) = i ? 1 + TestRandom() : 1e-6;
  PetscCall(ProblemAssemble(&p));
  PetscCall(VecSet(p.b, 1));
  for (int k = 0; k < 2; k++) {
    /* The residual of this iteration is a multiple of its right-hand side, so a solve for noise cannot be checked with the same noise. */
    if (k) PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_rtol 1e-6 -pc_type jacobi -each_ksp_type richardson -each_ksp_richardson_scale 0.5"));
    else PetscCall(ProblemUse(&p, p.A, KSPCGM, "-ksp_rtol 1e-6"));
    PetscCall(UseSensor(&p, w));
    PetscCall(ProblemSolve(&p, 2, sigma));
    PetscCall(MeasureProjection(&p, 0, w, &error, &size, &estimate));
    Expect(error <= estimate && estimate <= 1e-3 * size, "error %g of %g, estimated as %g", error, size, (double)estimate);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b is easy, and hides a mode that the sensor sees. Within the limit, only the rescuer can solve for noise. */
static PetscErrorCode NoBoundMeetsNoTolerance(void)
{
  const PetscScalar sigma[] = {0}, b[40] = {1e-9, 1}, w[40] = {1, 1};
  Problem           p;
  PetscReal         estimate;
  double            error, size;
  const char       *advice;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("the mode is below single precision");
  PetscCall(ProblemFill(&p, KIND_ZERO, 40));
  for (int i = 0; i < p.n; i++) ENTRY(&p, i, i) = i ? i * i : 1e-9;
  PetscCall(ProblemAssemble(&p));
  PetscCall(VecScatterFrom(p.b, b));
  for (int k = 0; k < 3; k++) {
    PetscCall(ProblemUse(&p, p.A, KSPCGM, "-pc_type none -ksp_rtol 1e-6 -ksp_max_it %d -ksp_shifts_projection_rtol 1e-2 -ksp_shifts_rescue %d", k < 2 ? 2 : 500,
                         k == 1));
    PetscCall(UseSensor(&p, w));
    PetscCall(ProblemSolve(&p, 1, sigma));
    PetscCall(MeasureProjection(&p, 0, w, &error, &size, &estimate));
    PetscCall(MultiShiftGetAdvice(p.ms, &advice));
    if (k) Expect(Reason(&p, 0) > 0 && error <= estimate && estimate <= 1e-2 * size, "error %g, estimated as %g", error, (double)estimate);
    else Expect(Reason(&p, 0) < 0 && isinf(estimate) && strstr(advice, "no bound"), "the advice is: %s", advice);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define MODES 12

/* The response of lightly damped oscillators in first-order form, and the norm of the adjoint solution z. */
static Point Oscillate(const Problem *p, Point sigma, const PetscScalar b[], const PetscScalar w[], double *znorm)
{
  Point y = 0;

  *znorm = 0;
  for (int i = 0; i < 2 * MODES; i += 2) {
    const Point stiffness = ENTRY(p, i + 1, i), d = sigma + ENTRY(p, i + 1, i + 1), determinant = sigma * d + stiffness;
    const Point z[] = {(w[i] * d - w[i + 1] * stiffness) / determinant, (w[i] + w[i + 1] * sigma) / determinant};

    y += z[0] * b[i] + z[1] * b[i + 1];
    *znorm = hypot(*znorm, hypot(cabs(z[0]), cabs(z[1])));
  }
  return y;
}

/* The load and the sensor each miss some modes by many digits. The errors are bounded, also at new shifts, and by not much more than |z| |r|. */
static PetscErrorCode ErrorsOfRandomOscillators(void)
{
  const char *const uses[][2] = {
      {KSPGMRESM, "-pc_type none"}, {KSPRBM, "-pc_type redundant"}, {KSPRBM, "-pc_type none"}, {KSPEACHM, "-pc_type none -each_ksp_gmres_restart 48"}};
  PetscMPIInt size;
  int         wrong = 0;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("the modes are below single precision");
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  for (int draw = 0; draw < (size == 1 ? 24 : 2); draw++) {
    PetscScalar b[2 * MODES] = {0}, w[2 * MODES] = {0};
    PetscReal   zeros[MODES] = {0}, omega[MODES];
    Problem     p;

    PetscCall(ProblemFill(&p, KIND_ZERO, 2 * MODES));
    for (int i = 0; i < 2 * MODES; i += 2) {
      const double frequency = pow(25, TestRandom());

      ENTRY(&p, i, i + 1)     = -1;
      ENTRY(&p, i + 1, i)     = frequency * frequency;
      ENTRY(&p, i + 1, i + 1) = 0.002 * frequency;
      b[i + 1]                = pow(1e-8, TestRandom());
      w[i + draw / 4 % 2]     = pow(1e-4, TestRandom());
      omega[i / 2]            = frequency * (1 + 0.1 * pow(1e-4, TestRandom()));
    }
    PetscCall(ProblemAssemble(&p));
    PetscCall(VecScatterFrom(p.b, b));
    PetscCall(ProblemUse(&p, p.A, uses[draw % 4][0], "%s -ksp_rtol 1e-3", uses[draw % 4][1]));
    PetscCall(MultiShiftSetComplexShifts(p.ms, MODES - 2, zeros, omega));
    PetscCall(UseSensor(&p, w));
    PetscCall(ProblemSolve(&p, 0, NULL));
    Expect(Reason(&p, -1) > 0, "draw %d: %s", draw, KSPConvergedReasons[Reason(&p, -1)]);
    for (int i = 0; i < (draw % 4 == 3 ? MODES - 2 : MODES); i++) {
      PetscReal   re, im, estimate, rnorm, bnorm;
      double      znorm;
      const Point y = Oscillate(&p, I * omega[i], b, w, &znorm);

      if (i < MODES - 2) {
        PetscCall(MultiShiftGetComplexProjection(p.ms, i, &re, &im));
        PetscCall(MultiShiftGetProjectionErrors(p.ms, i, &estimate));
        PetscCall(MultiShiftGetResidualNorm(p.ms, i, &rnorm));
        PetscCall(MultiShiftGetColumnRhsNorm(p.ms, 0, i, &bnorm));
        ExpectAtMost(estimate, 60 * znorm * fmax(rnorm, 1e-9 * bnorm));
      } else {
        PetscCall(MultiShiftEvaluateComplexProjection(p.ms, 0, omega[i], &re, &im, NULL, NULL));
        PetscCall(MultiShiftEvaluateProjectionErrors(p.ms, 0, omega[i], &estimate));
      }
      Expect(cabs(re + I * im - y) <= estimate, "draw %d, shift %d: the error %g is estimated as %g", draw, i, cabs(re + I * im - y), (double)estimate);
      wrong += cabs(re + I * im - y) > 0.1 * cabs(y);
    }
    PetscCall(ProblemDestroy(&p));
  }
  Expect(size > 1 || wrong > 0, "no value is wrong");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At most shifts the tolerance lies between the rounding of x and that of a reduced model. They reach it with no further factorization. */
static PetscErrorCode ToleranceJustAboveRounding(void)
{
  Problem  p;
  PetscInt before, after, converged = 0;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("the tolerance is made for double precision");
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 200));
  PetscCall(VecShift(p.b, 2));
  PetscCall(ProblemUse(&p, p.A, KSPRBM, "-pc_type redundant -ksp_shifts_linspace -0.001+1e-4i,-0.05+1e-3i,40 -ksp_rtol 3e-14"));
  PetscCall(CountEvent("MatLUFactorNum", &before));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(CountEvent("MatLUFactorNum", &after));
  for (PetscInt i = 0; i < 40; i++) {
    if (Reason(&p, i) < 0) continue;
    PetscCall(ExpectSolution(&p, i, 1e-11));
    converged++;
  }
  ExpectAtMost(30, converged);
  ExpectEqual(after - before, 1);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(ResidualsInBlocks), TEST(StagnationIsNoRounding), TEST(RoundingIsFoundOut), TEST(LightTermDoesNotFailASum), TEST(LightTermIsWeighed),
          TEST(LightTermOnAContour), TEST(SmallResponses), TEST(LiftedLoad), TEST(HiddenResonance), TEST(WeakSensorIsResolved), TEST(NoBoundMeetsNoTolerance),
          TEST(ErrorsOfRandomOscillators), TEST(ToleranceJustAboveRounding))
