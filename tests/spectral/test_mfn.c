/* The MFN type: its functions, its spectral interval and its errors. */
#include <spectral/known.h>

static PetscErrorCode Functions(void)
{
  const struct {
    Kind        kind;
    double      shift;
    const char *options;
  } cases[] = {
    {KIND_LAPLACE, 0, "-fn_type invsqrt"},
    {KIND_LAPLACE, 0, "-fn_type sqrt -fn_scale 3,-2"},
    {KIND_LAPLACE, 0, "-fn_type power -fn_power_exponent -0.25 -mfn_multishift_interval 0.002,4"},
    {KIND_LAPLACE, 0, "-fn_type power -fn_power_exponent 0.1"},
    {KIND_LAPLACE, 0, "-fn_type invsqrt -multishift_ksp_shifts_deflate 8"},
    {KIND_LAPLACE, 0, "-fn_type invsqrt -multishift_pc_type shiftinvert"},
    {KIND_NEUMANN, 0, TOL("-fn_type sqrt -mfn_tol 1e-6", "-fn_type sqrt -mfn_tol 0.05")},
    {KIND_NEUMANN, 0, TOL("-fn_type sqrt -mfn_tol 1e-11", "-fn_type sqrt")}, /* below the root of epsilon */
    {KIND_NEUMANN, 0, "-fn_type power -fn_power_exponent 0.2"},
    {KIND_NEUMANN, 0, "-fn_type power -fn_power_exponent 0.3 -multishift_pc_type shiftinvert"},
    {KIND_LAPLACE, 0, "-fn_type invsqrt -spectrum_eps_ncv 30"},
    {KIND_LAPLACE, 0, "-fn_type invsqrt -multishift_ksp_shifts_verify 0"},
    {KIND_LAPLACE, 0, "-fn_type invsqrt -multishift_ksp_type bicgstabm"},
    {KIND_LAPLACE, -4, "-fn_type invsqrt -fn_scale -1 -multishift_pc_type shiftinvert"},
    {KIND_HERMITIAN, 0, "-fn_type power -fn_power_exponent 2.7"},
    {KIND_HERMITIAN, 0, "-fn_type power -fn_power_exponent -2.5"},
    {KIND_HERMITIAN, -5, "-fn_type power -fn_power_exponent -2 -fn_scale -2"},
    {KIND_HERMITIAN, -5, "-fn_type sqrt -fn_scale -1"},
    {KIND_HERMITIAN, -2.5, "-fn_type power -fn_power_exponent 3"},
    {KIND_HERMITIAN, -2.5, "-fn_type sign"},
    {KIND_HOPPING, 0, "-fn_type sign -fn_scale -1,2 -mfn_multishift_interval 0.05,2"},
    {KIND_HERMITIAN, 0, "-fn_type rational -fn_rational_numerator 1,0,2,-1,5 -fn_rational_denominator 0,2,3,0.5 -fn_scale 2"},
    {KIND_HERMITIAN, 0, "-fn_type rational -fn_rational_numerator 1,-2.5"},
    {KIND_HERMITIAN, -2.5, "-fn_type rational -fn_rational_numerator 1,2 -fn_rational_denominator 1,3,0.1,0.3"},
    {KIND_LAPLACE, 0, "-fn_type exp -fn_scale -300"},
    {KIND_LAPLACE, 0, "-fn_type exp -fn_scale -20000 -multishift_pc_type shiftinvert"}, /* decays to 1e-23 */
    {KIND_NEUMANN, 0, "-fn_type exp -fn_scale -50,3 -multishift_pc_type shiftinvert"},
    {KIND_HERMITIAN, -2.5, "-fn_type exp -fn_scale 7"},
    {KIND_HERMITIAN, -2.5, "-fn_type exp -fn_scale -7 -multishift_pc_type shiftinvert"},
    {KIND_HERMITIAN, 0, "-fn_type exp -fn_scale -1e-20"},
    {KIND_NEUMANN, 0, "-fn_type phi -fn_phi_index 1 -fn_scale -100"},
    {KIND_HERMITIAN, -2.5, "-fn_type phi -fn_phi_index 2 -fn_scale 3"},
    {KIND_HERMITIAN, 0, "-fn_type phi -fn_phi_index 4 -fn_scale -1000 -multishift_ksp_type rbm -multishift_pc_type jacobi"},
    {KIND_LAPLACE, 0, "-fn_type log"},
    {KIND_LAPLACE, 0, "-fn_type log -fn_scale 0.5,-2 -multishift_pc_type shiftinvert"},
    {KIND_HERMITIAN, -5, "-fn_type log -fn_scale -0.4"},
#if defined(PETSC_USE_COMPLEX)
    {KIND_HERMITIAN, 0, "-fn_type log -fn_scale 1+2i,3i"},
    {KIND_HERMITIAN, 0, "-fn_type exp -fn_scale -1,3i"},
    {KIND_HERMITIAN, -2.5, "-fn_type rational -fn_rational_numerator 1,2i -fn_rational_denominator 1,0,0.1"},
#endif
  };

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(cases); k++) {
    Problem p;
    MFN     mfn;

    if (!IsCaseToRun(k)) continue;
    PetscCall(ProblemFill(&p, cases[k].kind, N));
    for (PetscInt i = 0; i < N; i++) ENTRY(&p, i, i) += (PetscReal)cases[k].shift;
    PetscCall(ProblemAssemble(&p));
    PetscCall(CreateMFN(&p, cases[k].options, &mfn));
    PetscCall(ExpectFunction(&p, mfn));
    p.transpose = PETSC_TRUE;
    if (cases[k].kind == KIND_HERMITIAN) PetscCall(ExpectFunction(&p, mfn));
    PetscCall(Destroy(&p, &mfn));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowsChangesAndLimits(void)
{
  Problem            p;
  MFN                mfn;
  FN                 fn;
  KSP                ksp;
  MultiShift         ms;
  MFNConvergedReason reason;
  const PetscReal   *rtol;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, N));
  PetscCall(CreateMFN(&p, "-fn_type invsqrt", &mfn));
  PetscCall(ExpectFunction(&p, mfn));
  PetscCall(MatShift(p.A, 100));
  for (PetscInt i = 0; i < N; i++) ENTRY(&p, i, i) += 100;
  PetscCall(ExpectFunction(&p, mfn));
  PetscCall(MatShift(p.A, -102.5));
  for (PetscInt i = 0; i < N; i++) ENTRY(&p, i, i) -= 102.5;
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(FNSetType(fn, FNSIGN));
  PetscCall(ExpectFunction(&p, mfn));

  /* The pole nearest the spectrum is the slowest, and has the loosest tolerance. */
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftGetTolerances(ms, &n, &rtol));
  Expect(n > 2 && rtol[0] > TOLERANCE && rtol[0] > 3 * rtol[n / 2], "the tolerances are not graded");

  PetscCall(MFNSetTolerances(mfn, TOLERANCE, 5));
  PetscCall(MFNSolve(mfn, p.b, p.x));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  ExpectEqual(reason, MFN_DIVERGED_ITS);
  PetscCall(MFNSetTolerances(mfn, 1e-25, 10000));
  PetscCall(MFNSolve(mfn, p.b, p.x));
  PetscCall(MFNGetConvergedReason(mfn, &reason));
  ExpectEqual(reason, MFN_DIVERGED_BREAKDOWN);
  PetscCall(Destroy(&p, &mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  const struct {
    Kind        kind;
    const char *options, *message;
  } cases[] = {
    {KIND_HOPPING, "-fn_type sqrt", "outside the domain"},
    {KIND_NEUMANN, "-fn_type invsqrt", "outside the domain"},
    {KIND_ZERO, "-fn_type sign", "outside the domain"},
    {KIND_HERMITIAN, "-fn_type rational -fn_rational_denominator 1,-2", "has a pole at 2"},
    {KIND_HERMITIAN, "-fn_type rational -fn_rational_denominator 1,2,1", "multiple poles"},
    {KIND_NEUMANN, "-fn_type log", "domain of the logarithm"},
#if defined(PETSC_USE_COMPLEX)
    {KIND_HERMITIAN, "-fn_type exp -fn_scale 2i", "real inner scale"},
#endif
    {KIND_GENERAL, "-fn_type sqrt", "needs a Hermitian matrix"},
    {KIND_HERMITIAN, "-fn_type sqrt -multishift_ksp_type cg", "multi-shift type"},
  };

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(cases); k++) {
    Problem p;
    MFN     mfn;

    PetscCall(ProblemFill(&p, cases[k].kind, N));
    for (PetscInt i = 0; i < N && cases[k].kind == KIND_ZERO; i++) ENTRY(&p, i, i) = i % 5 - 2;
    PetscCall(ProblemAssemble(&p));
    PetscCall(CreateMFN(&p, cases[k].options, &mfn));
    ExpectError(MFNSolve(mfn, p.b, p.x), cases[k].message);
    PetscCall(Destroy(&p, &mfn));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One eigenvalue far below a large cluster, which Ritz values reach late. */
static PetscErrorCode CreateHidden(Problem *p, double lowest)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < N; i++) spectrum[i] = i % 4 ? sqrt(lowest) : pow(lowest, 0.25 * (double)i / N);
  spectrum[13] = lowest;
  PetscCall(ProblemWithSpectrum(p, N, spectrum, PETSC_FALSE, V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first b has none of it. The second has less than the tolerance, which a negative power makes much of. */
static PetscErrorCode NoEigenvalueIsMissed(void)
{
  const char *const options[] = {"-fn_type sign", "-fn_type invsqrt", "-fn_type power -fn_power_exponent -1.5", "-fn_type sqrt",
                                 "-fn_type invsqrt -multishift_pc_type shiftinvert"};
  const double      parts[] = {0, TOLERANCE / 10, 1}, lowest = TOL(1e-6, 1e-2);

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(options); k++) {
    Problem p;
    MFN     mfn;

    if (!IsCaseToRun(k)) continue;
    PetscCall(CreateHidden(&p, k ? lowest * lowest : lowest));
    PetscCall(CreateMFN(&p, options[k], &mfn));
    for (PetscInt i = 0; i < LENGTH(parts); i++) {
      PetscCall(SetEntry(p.b, 13, (PetscReal)parts[i]));
      PetscCall(ExpectKnownFunction(&p, mfn));
    }
    PetscCall(Destroy(&p, &mfn));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The interval that the first b proposes is too narrow for the second, whose part outside it is below the tolerance. */
static PetscErrorCode ASmoothBHidesNothing(void)
{
  PetscScalar b[N];
  Problem     p;
  MFN         mfn;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < N; i++) {
    spectrum[i] = i ? (double)i / N : TOL(1e-12, 1e-5);
    b[i]        = i ? 1 / (PetscReal)(i * i) : 0;
  }
  PetscCall(ProblemWithSpectrum(&p, N, spectrum, PETSC_FALSE, V));
  PetscCall(VecScatterFrom(p.b, b));
  PetscCall(CreateMFN(&p, "-fn_type invsqrt", &mfn));
  PetscCall(ExpectKnownFunction(&p, mfn));
  PetscCall(SetEntry(p.b, 0, TOLERANCE / 20));
  PetscCall(ExpectKnownFunction(&p, mfn));
  PetscCall(Destroy(&p, &mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AWrongIntervalIsReplaced(void)
{
  const char *const options[] = {"-fn_type invsqrt -mfn_multishift_interval 0.1,4", "-fn_type sqrt -mfn_multishift_interval 0.001,0.5",
                                 "-fn_type sign -mfn_multishift_interval 0.004,4",
                                 "-fn_type invsqrt -mfn_multishift_interval 0.1,4 -multishift_pc_type shiftinvert",
                                 "-fn_type invsqrt -mfn_multishift_interval 0.01,4 -multishift_ksp_shifts_deflate 4"};
  PetscReal         low, high;
  Problem           p;
  MFN               mfn;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, N));
  PetscCall(Diagonalize(&p));
  for (PetscInt k = 0; k < LENGTH(options); k++) {
    if (!IsCaseToRun(k)) continue;
    if (PetscDefined(USE_REAL_SINGLE) && k == 2) continue; /* the square of this matrix is singular there */
    PetscCall(CreateMFN(&p, options[k], &mfn));
    PetscCall(ExpectKnownFunction(&p, mfn));
    PetscCall(MFNMultiShiftGetInterval(mfn, &low, &high));
    ExpectAtMost(fabs(low / spectrum[0] - 1), 0.1);
    ExpectAtMost(fabs(high / spectrum[N - 1] - 1), 0.1);
    PetscCall(MFNDestroy(&mfn));
  }

  /* It is right at first, and out of date after the matrix has changed. */
  PetscCall(CreateMFN(&p, "-fn_type invsqrt -mfn_multishift_interval 0.002,4", &mfn));
  PetscCall(ExpectKnownFunction(&p, mfn));
  PetscCall(MFNMultiShiftGetInterval(mfn, &low, &high));
  Expect(low == (PetscReal)0.002 && high == 4, "a right interval became [%g, %g]", (double)low, (double)high);
  PetscCall(MatScale(p.A, 16));
  for (PetscInt k = 0; k < N; k++) spectrum[k] *= 16;
  PetscCall(ExpectKnownFunction(&p, mfn));
  PetscCall(Destroy(&p, &mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The problem's shell multiplies by its A, and is not told when that changes. */
static PetscErrorCode ASilentChangeIsNoticed(void)
{
  Problem p;
  MFN     mfn;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, N / 2));
  PetscCall(CreateMFNOn(&p, p.shell, "-fn_type invsqrt", &mfn));
  PetscCall(ExpectFunction(&p, mfn));
  PetscCall(MatScale(p.A, 1.0 / 64));
  for (PetscInt k = 0; k < p.n; k++) spectrum[k] /= 64;
  PetscCall(ExpectKnownFunction(&p, mfn));
  PetscCall(Destroy(&p, &mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix is singular, which does not matter until b gets a part in its null space. */
static PetscErrorCode OnlyWhatBSeesMustBeInTheDomain(void)
{
  PetscFunctionBeginUser;
  for (int given = 0; given < 2; given++) {
    Problem p;
    MFN     mfn;

    for (PetscInt i = 0; i < N; i++) spectrum[i] = i;
    PetscCall(ProblemWithSpectrum(&p, N, spectrum, PETSC_FALSE, V));
    PetscCall(CreateMFN(&p, given ? "-fn_type invsqrt -mfn_multishift_interval 1,60" : "-fn_type invsqrt", &mfn));
    PetscCall(SetEntry(p.b, 0, 0));
    PetscCall(ExpectKnownFunction(&p, mfn));
    PetscCall(SetEntry(p.b, 0, 1));
    ExpectError(MFNSolve(mfn, p.b, p.x), "outside the domain");
    PetscCall(Destroy(&p, &mfn));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RoundingAndInexactSolvesAreRepaired(void)
{
  Problem p;
  MFN     mfn;

  PetscFunctionBeginUser;
  /* The square of the condition number is beyond the tolerance, and the number itself is not. */
  for (PetscInt i = 0; i < 8; i++) spectrum[i] = i ? (i % 2 - 0.5) * (1 + 0.1 * i) : TOL(-1e-5, -1e-2);
  PetscCall(ProblemWithSpectrum(&p, 8, spectrum, PETSC_TRUE, V));
  PetscCall(CreateMFN(&p, "-fn_type sign", &mfn));
  PetscCall(ExpectKnownFunction(&p, mfn));
  PetscCall(Destroy(&p, &mfn));

  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, N));
  PetscCall(CreateMFN(&p,
                      "-fn_type invsqrt -multishift_pc_type shiftinvert -multishift_shiftinvert_ksp_type cg -multishift_shiftinvert_pc_type none "
                      "-multishift_shiftinvert_ksp_rtol 1e-3",
                      &mfn));
  PetscCall(ExpectFunction(&p, mfn));
  PetscCall(Destroy(&p, &mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its eigenvalues fall to zero with no gap, and rounding makes some negative. */
static PetscErrorCode RootOfAGaussianCovariance(void)
{
  Problem p;
  MFN     mfn;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_ZERO, N));
  for (PetscInt j = 0; j < N; j++)
    for (PetscInt i = 0; i < N; i++) ENTRY(&p, i, j) = (PetscReal)exp(-PetscSqr((double)(i - j)) / 70);
  PetscCall(ProblemAssemble(&p));
  PetscCall(Diagonalize(&p));
  for (PetscInt k = 0; k < N; k++) spectrum[k] = fmax(spectrum[k], 0);
  PetscCall(CreateMFN(&p, TOL("-fn_type sqrt -mfn_tol 1e-5", "-fn_type sqrt -mfn_tol 0.05"), &mfn));
  PetscCall(ExpectKnownFunction(&p, mfn));
  PetscCall(Destroy(&p, &mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TheIntervalCostsNoMoreThanASolve(void)
{
  Problem  p;
  MFN      mfn;
  PetscInt products[2], its;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_LAPLACE, 300));
  for (PetscInt i = 0; i < p.n; i++) ENTRY(&p, i, i) += (PetscReal)0.02;
  PetscCall(ProblemAssemble(&p));
  PetscCall(CreateMFNOn(&p, p.shell, TOL("-fn_type invsqrt -mfn_tol 1e-6", "-fn_type invsqrt -mfn_tol 1e-4"), &mfn));
  for (int solve = 0; solve < 2; solve++) {
    p.products = 0;
    PetscCall(VecFillRandom(p.b));
    PetscCall(MFNSolve(mfn, p.b, p.x));
    products[solve] = p.products;
  }
  PetscCall(MFNGetIterationNumber(mfn, &its));
  ExpectAtMost(products[0], 2 * products[1]);
  ExpectAtMost(products[1], its + 20);
  PetscCall(Destroy(&p, &mfn));

  /* A symmetric b sees half of the eigenvectors, and its solve takes half of the steps that noise needs. A given interval is free. */
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, TOL(300, 60)));
  PetscCall(VecSet(p.b, 1));
  for (int given = 0; given < 2; given++) {
    PetscCall(CreateMFNOn(&p, p.shell, given ? "-fn_type invsqrt -mfn_multishift_interval 1e-4,4" : "-fn_type invsqrt", &mfn));
    p.products = 0;
    PetscCall(MFNSolve(mfn, p.b, p.x));
    products[given] = p.products;
    PetscCall(MFNDestroy(&mfn));
  }
  ExpectAtMost(products[0], 2 * products[1]);
  ExpectAtMost(2 * products[1], p.n + 60);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyGhosted(Mat S, Vec x, Vec y)
{
  Mat A;
  Vec local;

  PetscFunctionBeginUser;
  PetscCall(VecGhostGetLocalForm(x, &local));
  Expect(local, "a product got a Vec without ghosts");
  PetscCall(VecGhostRestoreLocalForm(x, &local));
  PetscCall(MatShellGetContext(S, &A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only x has ghosts. The options bring in each thing that estimates a spectrum. */
static PetscErrorCode ProductsGetVecsLikeX(void)
{
  const char *const options[] = {"-fn_type sign", "-fn_type invsqrt -spectrum_eps_ncv 20", "-fn_type sqrt -multishift_ksp_shifts_deflate 3",
                                 "-fn_type invsqrt -multishift_ksp_type lejam",
                                 "-fn_type invsqrt -multishift_ksp_type lejam -multishift_ksp_shifts_spectrum_estimator eps"};
  Problem           p;
  Mat               S;
  MFN               mfn;
  PetscInt          n, ghost = 0;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, N / 2));
  PetscCall(VecGetLocalSize(p.b, &n));
  PetscCall(VecDestroy(&p.x));
  PetscCall(VecCreateGhost(PETSC_COMM_WORLD, n, p.n, 1, &ghost, &p.x));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, n, n, p.n, p.n, p.A, &S));
  PetscCall(MatShellSetOperation(S, MATOP_MULT, ShiftKSPMatOp(MultiplyGhosted)));
  for (PetscInt k = 0; k < LENGTH(options); k++) {
    PetscCall(CreateMFNOn(&p, S, options[k], &mfn));
    PetscCall(ExpectFunction(&p, mfn));
    PetscCall(MFNDestroy(&mfn));
  }
  PetscCall(MatDestroy(&S));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassMatrix(void)
{
  const struct {
    Kind        kind;
    const char *options;
  } cases[] = {
      {KIND_LAPLACE, "-fn_type invsqrt"},
      {KIND_LAPLACE, "-fn_type power -fn_power_exponent -0.3 -multishift_pc_type shiftinvert"},
      {KIND_LAPLACE, "-fn_type invsqrt -multishift_ksp_type rbm -multishift_pc_type jacobi"},
      {KIND_NEUMANN, "-fn_type sqrt -multishift_ksp_type rbm -multishift_pc_type redundant"},
      {KIND_NEUMANN, "-fn_type sqrt"},
      {KIND_HERMITIAN, "-fn_type power -fn_power_exponent -1.5"},
      {KIND_HERMITIAN, "-fn_type power -fn_power_exponent 1.5 -multishift_pc_type shiftinvert"},
      {KIND_HERMITIAN, "-fn_type rational -fn_rational_numerator 1,0,2 -fn_rational_denominator 2,3"},
      {KIND_HOPPING, "-fn_type sign"},
      {KIND_HOPPING, "-fn_type sign -multishift_ksp_type rbm -multishift_pc_type redundant"},
      {KIND_HOPPING, "-fn_type sign -multishift_pc_type shiftinvert"},
  };
  Problem p;
  MFN     mfn;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(cases); k++) {
    if (!IsCaseToRun(k)) continue;
    PetscCall(ProblemCreate(&p, cases[k].kind, TOL(N / 2, N / 6)));
    PetscCall(ProblemAddMass(&p));
    PetscCall(CreateMFN(&p, cases[k].options, &mfn));
    PetscCall(ExpectFunction(&p, mfn));
    PetscCall(MatScale(p.M, 64));
    for (PetscInt i = 0; i < p.n * p.n; i++) p.m[i] *= 64;
    p.transpose = (PetscBool)(cases[k].kind == KIND_HERMITIAN);
    PetscCall(ExpectFunction(&p, mfn));
    PetscCall(Destroy(&p, &mfn));
  }
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, N));
  PetscCall(ProblemAddMass(&p));
  PetscCall(MatScale(p.M, -1));
  PetscCall(CreateMFN(&p, "-fn_type invsqrt", &mfn));
  ExpectError(MFNSolve(mfn, p.b, p.x), "mass matrix that is safely positive definite");
  PetscCall(Destroy(&p, &mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Random spectra, functions and tolerances. Diagonal matrices keep the truth exact, however ill-conditioned they are. */
static PetscErrorCode ConvergedIsTrue(void)
{
  const double exponents[] = {-1.5, -1, -0.5, -0.25, 0.25, 0.5, 1.5};
  const int    trials = PetscGlobalSize > 1 ? 12 : 24, n = 12;
  int          converged = 0;

  PetscFunctionBeginUser;
  for (int trial = 0; trial < trials; trial++) {
    const PetscBool    sign = (PetscBool)(trial % 4 == 0);
    const double       low = pow(TOL(1e-10, 1e-4), TestRandom() / (1 + sign)), size = pow(1e6, TestRandom() - 0.5);
    const double       tolerance = 1e-3 * pow(TOL(1e-8, 0.1), TestRandom());
    char               options[200];
    Problem            p;
    MFN                mfn;
    MFNConvergedReason reason;
    double             error;

    for (int i = 0; i < n; i++) spectrum[i] = size * pow(low, i ? pow(TestRandom(), trial % 3 + 1) : 1) * (sign && TestRandom() < 0.5 ? -1 : 1);
    PetscCall(ProblemWithSpectrum(&p, n, spectrum, PETSC_FALSE, V));
    PetscCall(SetEntry(p.b, 0, (PetscReal)pow(tolerance, TestRandom())));
    PetscCall(PetscSNPrintf(options, sizeof(options), "-fn_type %s -fn_power_exponent %g -mfn_tol %g -mfn_max_it 2000", sign ? "sign" : "power",
                            exponents[trial % LENGTH(exponents)], tolerance));
    PetscCall(CreateMFN(&p, options, &mfn));
    PetscCall(SolveAndCompare(&p, mfn, &reason, &error));
    if (reason > 0) ExpectAtMost(error, 1);
    converged += reason > 0;
    PetscCall(Destroy(&p, &mfn));
  }
  ExpectAtMost(trials - converged, trials / 12.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(Functions), TEST(FollowsChangesAndLimits), TEST(Refusals), TEST(NoEigenvalueIsMissed), TEST(ASmoothBHidesNothing),
          TEST(AWrongIntervalIsReplaced), TEST(ASilentChangeIsNoticed), TEST(OnlyWhatBSeesMustBeInTheDomain), TEST(RoundingAndInexactSolvesAreRepaired),
          TEST(RootOfAGaussianCovariance), TEST(TheIntervalCostsNoMoreThanASolve), TEST(ProductsGetVecsLikeX), TEST(MassMatrix), TEST(ConvergedIsTrue))
