/* The MFN type for exp, phi and log. */
#include <spectral/known.h>

/* Solves for all times, and expects each result to be right. */
static PetscErrorCode ExpectTimes(Problem *p, MFN mfn, PetscInt n, const PetscReal t[])
{
  MFNConvergedReason reason;
  Vec               *x;
  double             error;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicateVecs(p->b, n, &x));
  PetscCall(MFNMultiShiftSolveTimes(mfn, p->b, n, t, x));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  ExpectEqual(reason, MFN_CONVERGED_TOL);
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(Compare(p, mfn, t[i], x[i], &error));
    ExpectAtMost(error, 1);
  }
  PetscCall(VecDestroyVecs(n, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a mass matrix, against the eigenpairs. The times are unsorted, repeat, include 0, and are too far apart for one contour. */
static PetscErrorCode ManyTimes(void)
{
  const char *const options[] = {
      "-fn_type exp", "-fn_type phi -multishift_ksp_type rbm -multishift_pc_type jacobi", "-fn_type exp -multishift_pc_type shiftinvert",
      TOL("-fn_type exp -multishift_pc_type shiftinvert -mfn_tol 2e-12", "-fn_type exp"), "-fn_type phi -fn_phi_index 3 -multishift_pc_type shiftinvert"};
  const PetscReal t[] = {3, 0, 900, 0.01, 3, 0.2, 70};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(options); k++) {
    Problem   p;
    MFN       mfn;
    FN        fn;
    Vec      *x;
    PetscReal norm;
    PetscInt  its;

    if (!IsCaseToRun(k) || (k == 1 && PetscGlobalSize > 1)) continue; /* rbm takes thousands of inner iterations */
    PetscCall(ProblemCreate(&p, KIND_LAPLACE, N));
    PetscCall(ProblemAddMass(&p));
    PetscCall(Diagonalize(&p));
    PetscCall(CreateMFN(&p, options[k], &mfn));
    PetscCall(MFNGetFN(mfn, &fn));
    PetscCall(FNSetScale(fn, -2, 5));
    PetscCall(ExpectTimes(&p, mfn, LENGTH(t), t));
    PetscCall(MFNGetIterationNumber(mfn, &its));
    if (k == 2) ExpectAtMost(its, 2 * N); /* with a tau that suits the times */
    PetscCall(VecDuplicateVecs(p.b, 2, &x));
    ExpectError(MFNMultiShiftSolveTimes(mfn, p.b, 1, (PetscReal[]){-1}, x), "not negative");
    ExpectError(MFNMultiShiftSolveTimes(mfn, p.b, 2, t, (Vec[]){x[0], x[0]}), "twice");
    PetscCall(VecZeroEntries(p.x));
    PetscCall(VecSet(x[1], 1));
    PetscCall(MFNMultiShiftSolveTimes(mfn, p.x, 2, t, x));
    PetscCall(VecNorm(x[1], NORM_2, &norm));
    Expect(norm == 0, "a zero state has not stayed zero");
    PetscCall(FNSetType(fn, FNLOG));
    ExpectError(MFNMultiShiftSolveTimes(mfn, p.b, 2, t, x), "exp and phi only");
    PetscCall(VecDestroyVecs(2, &x));
    PetscCall(Destroy(&p, &mfn));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A longer time needs a tighter bound of the spectrum than the one in hand. Overflow is a reason, and so is a result lost in rounding. */
static PetscErrorCode ExponentialsAtTheirLimits(void)
{
  Problem            p;
  MFN                mfn;
  FN                 fn;
  MFNConvergedReason reason;
  double             error;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, N));
  PetscCall(CreateMFN(&p, "-fn_type exp -fn_scale -0.01", &mfn));
  PetscCall(ExpectFunction(&p, mfn));
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetScale(fn, -30, 1));
  PetscCall(ExpectFunction(&p, mfn));
  PetscCall(VecScatterFrom(p.b, V + (N - 1) * N));
  PetscCall(SolveAndCompare(&p, mfn, &reason, &error));
  ExpectEqual(reason, MFN_DIVERGED_BREAKDOWN);
  PetscCall(FNSetScale(fn, 1000, 1));
  PetscCall(MFNSolve(mfn, p.b, p.x));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  ExpectEqual(reason, MFN_DIVERGED_BREAKDOWN);
  PetscCall(Destroy(&p, &mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* exp, phi and log over random scales, signs and tolerances, also near rounding. Diagonal matrices have exact eigenvalues. */
static PetscErrorCode TranscendentalsAreTrue(void)
{
  const char *const types[] = {"exp", "phi", "log"};
  const int         trials = PetscGlobalSize > 1 ? 18 : 36, n = 12;
  int               converged = 0;

  PetscFunctionBeginUser;
  for (int trial = 0; trial < trials; trial++) {
    const PetscBool    logarithm = (PetscBool)(trial % 3 == 2);
    const double       low = pow(TOL(1e-8, 1e-3), TestRandom()), size = pow(1e6, TestRandom() - 0.5), sign = TestRandom() < 0.5 ? -1 : 1;
    const double       time = pow(TOL(1e3, 100), -TestRandom()) * 30 / (size * low), growth = logarithm || trial % 4 ? 0 : 20 * TestRandom() / time;
    const double       tolerance = 1e-3 * pow(TOL(1e-8, 0.1), TestRandom());
    char               options[200];
    Problem            p;
    MFN                mfn;
    MFNConvergedReason reason;
    double             error;

    for (int i = 0; i < n; i++) spectrum[i] = (PetscReal)(sign * (size * pow(low, i ? TestRandom() : 1) - growth));
    PetscCall(ProblemWithSpectrum(&p, n, spectrum, PETSC_FALSE, V));
    PetscCall(SetEntry(p.b, 0, (PetscReal)pow(0.01, TestRandom())));
    PetscCall(PetscSNPrintf(options, sizeof(options), "-fn_type %s -fn_phi_index %d -fn_scale %g -mfn_tol %g -mfn_max_it 2000 -multishift_pc_type %s",
                            types[trial % 3], 1 + trial % 4, (logarithm ? sign : -sign) * time, tolerance, trial % 5 < 2 ? "shiftinvert" : "none"));
    PetscCall(CreateMFN(&p, options, &mfn));
    PetscCall(SolveAndCompare(&p, mfn, &reason, &error));
    if (reason > 0) ExpectAtMost(error, 1);
    converged += reason > 0;
    PetscCall(Destroy(&p, &mfn));
  }
  ExpectAtMost(trials - converged, trials / 18.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One growing mode far below a wide spectrum, which a few steps with an inverse do not show. A false flag does not hide one that they do. */
static PetscErrorCode AGrowingModeIsNotMissed(void)
{
  Problem p;
  MFN     mfn;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < N; i++) spectrum[i] = (PetscReal)pow(1e4, (double)i / N) - 1;
  spectrum[13] = TOL(-300, -60);
  PetscCall(ProblemWithSpectrum(&p, N, spectrum, PETSC_FALSE, V));
  PetscCall(CreateMFN(&p,
                      TOL("-fn_type exp -fn_scale -1 -multishift_pc_type shiftinvert -mfn_tol 1e-6",
                          "-fn_type exp -fn_scale -0.5 -multishift_pc_type shiftinvert -mfn_tol 0.1"),
                      &mfn));
  PetscCall(ExpectKnownFunction(&p, mfn));
  PetscCall(Destroy(&p, &mfn));

  spectrum[13] = -5;
  PetscCall(ProblemWithSpectrum(&p, N, spectrum, PETSC_FALSE, V));
  PetscCall(MatSetOption(p.A, MAT_SPD, PETSC_TRUE));
  PetscCall(CreateMFN(&p, "-fn_type exp -fn_scale -1 -multishift_pc_type shiftinvert", &mfn));
  PetscCall(ExpectKnownFunction(&p, mfn));
  PetscCall(Destroy(&p, &mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterations of the KSP, which has none unless a contour is used or the spectrum is searched. */
static PetscErrorCode GetContourIterations(MFN mfn, PetscInt *its)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPGetTotalIterations(ksp, its));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flag, a dominant diagonal and products each rule out growing modes with no solve. Only the last cost anything. */
static PetscErrorCode OneFactorizationServesAllTimes(void)
{
  const PetscReal t[] = {0.1, 1, 10, 100};
  PetscLogDouble  flops[3], before;

  PetscFunctionBeginUser;
  for (int way = 0; way < 3; way++) {
    Problem  p;
    MFN      mfn;
    PetscInt its;

    PetscCall(ProblemFill(&p, KIND_LAPLACE, N));
    if (way != 1) ENTRY(&p, N / 2, N / 2) -= (PetscReal)1e-3;
    PetscCall(ProblemAssemble(&p));
    PetscCall(Diagonalize(&p));
    if (way == 0) PetscCall(MatSetOption(p.A, MAT_SPD, PETSC_TRUE));
    PetscCall(CreateMFN(&p, "-fn_type exp -fn_scale -1 -multishift_pc_type shiftinvert -multishift_shiftinvert_pc_type redundant", &mfn));
    PetscCall(PetscGetFlops(&before));
    PetscCall(ExpectTimes(&p, mfn, LENGTH(t), t));
    PetscCall(PetscGetFlops(&flops[way]));
    flops[way] -= before;
    PetscCall(GetContourIterations(mfn, &its));
    if (!PetscDefined(USE_REAL_SINGLE)) ExpectEqual(its, 0);
    PetscCall(Destroy(&p, &mfn));
  }
  ExpectAtMost(flops[1], 1.1 * flops[0]);
  if (PetscDefined(USE_LOG)) ExpectAtMost(1.1 * flops[0], flops[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The result falls to 1e-9, which takes the true bound of the spectrum. The KSP finds that, and solves for no pole. */
static PetscErrorCode DecayNeedsNoContour(void)
{
  Problem    p;
  MFN        mfn;
  KSP        ksp;
  MultiShift ms;
  PetscInt   n;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, N));
  PetscCall(VecSet(p.b, 1));
  PetscCall(Diagonalize(&p));
  PetscCall(CreateMFN(&p, "-fn_type exp -fn_scale -1 -multishift_pc_type shiftinvert", &mfn));
  PetscCall(ExpectTimes(&p, mfn, 2, (PetscReal[]){800, 8000}));
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftGetShifts(ms, &n, NULL));
  ExpectEqual(n, 1);
  PetscCall(Destroy(&p, &mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solves are within the tolerance, but the last time magnifies their errors beyond it. */
static PetscErrorCode InexactSolvesAreCounted(void)
{
  const PetscReal t[] = {0.1, 100, 1000};
  Problem         p;
  MFN             mfn;
  PetscInt        its;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, N));
  PetscCall(Diagonalize(&p));
  PetscCall(CreateMFN(&p,
                      "-fn_type exp -fn_scale -1 -mfn_tol 1e-3 -multishift_pc_type shiftinvert -multishift_shiftinvert_ksp_type richardson "
                      "-multishift_shiftinvert_ksp_richardson_scale 1.00005 -multishift_shiftinvert_ksp_rtol 9e-4",
                      &mfn));
  PetscCall(ExpectTimes(&p, mfn, LENGTH(t), t));
  PetscCall(GetContourIterations(mfn, &its));
  Expect(its > 0, "the errors of the solves went unnoticed");
  PetscCall(Destroy(&p, &mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(ManyTimes), TEST(ExponentialsAtTheirLimits), TEST(TranscendentalsAreTrue), TEST(AGrowingModeIsNotMissed), TEST(OneFactorizationServesAllTimes),
          TEST(DecayNeedsNoContour), TEST(InexactSolvesAreCounted))
