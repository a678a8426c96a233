/*
  Exponentials from one factorization, by the Lanczos process on Theta = (A + tau M)^-1 M [1]. It gives

    Theta V = V T + beta v e_m^T + E,

  where E is what the solves and rounding leave. With F(theta) = f(1 / theta - tau), the result is V F(T) e_1, for all times at once.
  That is the sum along any contour, with all its poles at the same step, so their errors cancel as their terms do. The error is

    beta g_m(Theta) v + sum_k g_k(Theta) E_k,   with   g(theta) = (F(theta) - F(T)) (theta - T)^-1 e_1,

  whether or not V has stayed orthogonal. The greatest values of |g_m| and of the norm of g bound both parts. That takes only the
  bound of the spectrum where f is largest, since the other end is theta = 0.

  References:
  [1] J. van den Eshof and M. Hochbruck, "Preconditioning Lanczos approximations to the matrix exponential", SIAM J. Sci. Comput. 27
      (2006), 1438-1457.
*/
#include <krylov/basis.h>
#include <krylov/lanczos.h>
#include <pc/transform.h>
#include <spectral/mfn.h>
#include <sys/citation.h>
#include <sys/lapack.h>

#define TAU           10                          /* over the geometric mean of the times: with it the first and the last converge together */
#define MOST_STEPS    400                         /* each stores a vector. Three decades of times take about 70 for eight digits */
#define SAMPLE_STEP   0.1                         /* in log(x - low), of the points at which g is taken. It is a sum over poles that lie 0.6 from them */
#define SAMPLE_SLACK  1.05                        /* by which g may be greater between them */
#define SAMPLE_REACH  1e2                         /* of those points, beyond the scales that the times and tau set */
#define STEP_ROUNDING (4 * PETSC_MACHINE_EPSILON) /* what a step adds to its column of E, against the norm of Theta */

/* Random combinations of the columns of E tell its norm. Even if it has rank one, they are so much too small once in a hundred times. */
#define PROBES       3
#define PROBE_SAFETY 5

typedef struct {
  MFN           mfn;
  PetscInt      n;
  const double *t;
  double        low; /* of sign B */

  Transform   transform;
  Lanczos     lanczos;
  Basis       V;
  PetscRandom random;
  Vec        *work; /* the residual of the last solve, and a combination of all for each probe */

  PetscReal *theta, *U; /* the eigenpairs of T */
  double    *F;         /* [time][Ritz value] */
  double     largest;   /* in modulus, of theta */

  /* For each time, and a start of norm 1: the norm of the result, and the greatest values of |beta g_m| and of the norm of g */
  double *norm, *truncation, *sensitivity;
} Process;

/* The eigenvalue of sign B. Rounding may take a tiny theta beyond 0. */
static double Eigenvalue(const Process *process, double theta)
{
  const double sign = MFNData(process->mfn)->f.sign;

  return sign * theta > 0 ? sign * (1 / theta - WideReal(process->transform.tau)) : INFINITY;
}

/* The function at time i, divided by its greatest value on the spectrum. */
static double Value(const Process *process, PetscInt i, double x)
{
  const int    k = MFNData(process->mfn)->f.index;
  const double t = process->t[i];

  return k ? PhiValue(k, -t * x) / PhiValue(k, -t * process->low) : exp(-t * (x - process->low));
}

/* y = Theta u, for the newest Lanczos vector u. */
static PetscErrorCode ApplyInverse(void *ctx, PETSC_UNUSED PetscBool transpose, Vec u, Vec y)
{
  Process  *process = (Process *)ctx;
  const Vec Mu = process->lanczos.M ? process->lanczos.Mv : u, residual = process->work[PROBES];

  PetscFunctionBegin;
  PetscCall(BasisAppend(&process->V, u));
  PetscCall(MatMult(process->transform.F, Mu, y));
  PetscCall(MatMult(process->transform.G, y, residual));
  PetscCall(VecAXPY(residual, -1, Mu));
  for (int j = 0; j < PROBES; j++) {
    PetscReal uniform;

    PetscCall(PetscRandomGetValueReal(process->random, &uniform));
    PetscCall(VecAXPY(process->work[j], (PetscReal)(sqrt(12) * (uniform - 0.5)), residual)); /* of variance 1 */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relative residual of the last solve. */
static PetscErrorCode GetResidualNorm(const Process *process, Vec u, double *relative)
{
  PetscReal rnorm, bnorm;

  PetscFunctionBegin;
  PetscCall(VecNorm(process->work[PROBES], NORM_2, &rnorm));
  PetscCall(MFNMassMult(process->mfn, u, process->work[PROBES]));
  PetscCall(VecNorm(process->work[PROBES], NORM_2, &bnorm));
  *relative = rnorm / bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *valid is false if LAPACK fails, or if a Ritz value refutes the bound of the spectrum, as that of a matrix wrongly flagged definite. */
static PetscErrorCode Diagonalize(Process *process, PetscBool *valid)
{
  const Tridiagonal *T    = &process->lanczos.T;
  Interval          *seen = &MFNData(process->mfn)->interval;
  const PetscBLASInt m    = (PetscBLASInt)T->n;
  const double       sign = MFNData(process->mfn)->f.sign;
  PetscReal          beta[MOST_STEPS], work[2 * MOST_STEPS];
  PetscBLASInt       info;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < m; k++) {
    process->theta[k] = (PetscReal)T->rows[k].alpha;
    beta[k]           = (PetscReal)T->rows[k].beta;
  }
  PetscCallBLAS("LAPACKsteqr", LAPACKREALsteqr_("I", &m, process->theta, beta, process->U, &m, work, &info));
  for (PetscInt l = 0; l < m; l++)
    for (PetscInt i = 0; i < process->n; i++) process->F[i * m + l] = Value(process, i, Eigenvalue(process, process->theta[l]));
  const double first = sign * process->theta[sign > 0 ? m - 1 : 0], last = sign * process->theta[sign > 0 ? 0 : m - 1];
  const double least = Eigenvalue(process, sign * first);

  process->largest = first;
  *valid           = (PetscBool)(!info && last > -EIGENVALUE_ROUNDING * first && process->t[process->n - 1] * (process->low - least) < 1 / SAMPLE_REACH);
  if (*valid && sign * seen->ritz[sign < 0] > least) seen->ritz[sign < 0] = sign * least;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the eigenvectors of T, the entries of g are divided differences of F. */
static void BoundErrors(Process *process)
{
  const PetscInt   m = process->lanczos.T.n, n = process->n;
  const PetscReal *U    = process->U;
  const double     sign = MFNData(process->mfn)->f.sign, gap = process->low + sign * WideReal(process->transform.tau);
  const double     least = 1 / (SAMPLE_REACH * process->t[n - 1]), greatest = SAMPLE_REACH * fmax(1 / process->t[0], gap);
  const int        samples = (int)fmin(log(greatest / least) / SAMPLE_STEP, 1e4);

  for (PetscInt i = 0; i < n; i++) {
    process->norm[i] = process->truncation[i] = process->sensitivity[i] = 0;
    for (PetscInt l = 0; l < m; l++) process->norm[i] = hypot(process->norm[i], U[l * m] * process->F[i * m + l]);
  }
  for (int sample = 0; sample <= samples; sample++) {
    const double above = least * exp(sample * SAMPLE_STEP), theta = sign / (gap + above);
    double       weight[MOST_STEPS];

    for (PetscInt l = 0; l < m; l++) weight[l] = U[l * m] * process->largest / (theta - process->theta[l]);
    for (PetscInt i = 0; i < n; i++) {
      const double value = Value(process, i, process->low + above);
      double       last = 0, square = 0;

      for (PetscInt l = 0; l < m; l++) {
        const double g = weight[l] * (value - process->F[i * m + l]);

        last += U[l * m + m - 1] * g;
        square += g * g;
      }
      process->truncation[i]  = isnan(last) ? INFINITY : fmax(process->truncation[i], SAMPLE_SLACK * fabs(last) * process->lanczos.norm / process->largest);
      process->sensitivity[i] = fmax(process->sensitivity[i], sqrt(square));
    }
  }
}

/* Goes on until each time is within its share of the tolerance, or down to rounding. */
static PetscErrorCode Iterate(Process *process, double tolerance, PetscBool *valid)
{
  const MFN      mfn     = process->mfn;
  Lanczos       *lanczos = &process->lanczos;
  const PetscInt before = mfn->its, most = PetscMin(MOST_STEPS, mfn->max_it - mfn->its);
  const double   distortion = MFNData(mfn)->mass.distortion;
  double         excess = INFINITY, residual = 0;

  PetscFunctionBegin;
  PetscCall(LanczosAdvance(lanczos, 1));
  mfn->its++;
  /* Solves that miss the tolerance need the refinement that only a contour offers. */
  PetscCall(GetResidualNorm(process, lanczos->old, &residual));
  *valid = (PetscBool)(!lanczos->failed && residual <= tolerance);
  while (*valid) {
    double worst = 0;

    PetscCall(Diagonalize(process, valid));
    if (!*valid) break;
    BoundErrors(process);
    excess = 0;
    for (PetscInt i = 0; i < process->n; i++) {
      worst  = fmax(worst, distortion * process->truncation[i] / process->norm[i]);
      excess = fmax(excess, process->truncation[i] / fmax(SOLVES_SHARE * tolerance * process->norm[i] / distortion, STEP_ROUNDING * process->sensitivity[i]));
    }
    PetscCall(MFNMonitor(mfn, mfn->its, (PetscReal)fmin(worst, PETSC_MAX_REAL)));
    if (excess <= 1 || lanczos->T.n >= most || lanczos->norm == 0) break;
    /* A look costs as much as a solve on a small mesh. A digit takes two steps at least. */
    PetscCall(LanczosAdvance(lanczos, (PetscInt)fmin(1 + 2 * log10(fmin(excess, 1 + 1 / tolerance)), (double)(most - lanczos->T.n))));
    mfn->its = before + lanczos->T.n;
    *valid   = (PetscBool)!lanczos->failed;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Frobenius norm of E, in the norm of M and against that of Theta. */
static PetscErrorCode EstimatePerturbation(Process *process, double *perturbation)
{
  const Vec e      = process->work[PROBES];
  double    square = 0;

  PetscFunctionBegin;
  for (int j = 0; j < PROBES; j++) {
    PetscScalar dot;

    PetscCall(MatMult(process->transform.F, process->work[j], e));
    PetscCall(VecScale(e, (PetscReal)(1 / process->largest)));
    PetscCall(MFNMassMult(process->mfn, e, process->work[j]));
    PetscCall(VecDot(e, process->work[j], &dot));
    square += PetscAbsScalar(dot) / PROBES;
  }
  *perturbation = PROBE_SAFETY * sqrt(square) + STEP_ROUNDING * sqrt((double)process->lanczos.T.n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x[i] = V F(T) e_1 times the norm of b in M, which is first * bnorm; and the largest relative error. */
static PetscErrorCode Combine(Process *process, double bnorm, double first, const Vec x[], double *estimate)
{
  const PetscInt m = process->lanczos.T.n;
  PetscScalar   *y;
  double         perturbation = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(m * process->n, &y));
  for (PetscInt i = 0; i < process->n; i++) {
    for (PetscInt k = 0; k < m; k++) {
      double sum = 0;

      for (PetscInt l = 0; l < m; l++) sum += process->U[l * m + k] * (process->U[l * m] * process->F[i * m + l]);
      y[i * m + k] = (PetscReal)(first * sum);
    }
  }
  PetscCall(BasisCombine(&process->V, m, y, process->n, x));
  PetscCall(PetscFree(y));
  PetscCall(EstimatePerturbation(process, &perturbation));
  *estimate = 0;
  for (PetscInt i = 0; i < process->n; i++) {
    const double error = (process->truncation[i] + process->sensitivity[i] * perturbation) * first / sqrt(MFNData(process->mfn)->mass.least);
    PetscReal    norm;

    PetscCall(VecNorm(x[i], NORM_2, &norm));
    PetscCall(VecScale(x[i], (PetscReal)bnorm));
    *estimate = isfinite(error + norm) ? fmax(*estimate, error / norm) : INFINITY;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNUsesInverse(MFN mfn, PetscBool *flag)
{
  const MFN_MultiShift *data = MFNData(mfn);
  PC                    pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(data->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)data->ksp, KSPCGM, flag));
  if (*flag) PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSHIFTINVERT, flag));
  if (!data->f.exponential) *flag = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpTransform(Process *process, Vec model)
{
  const MFN_MultiShift *data = MFNData(process->mfn);
  const double          tau  = data->f.sign * (TAU / (sqrt(process->t[0]) * sqrt(process->t[process->n - 1])) - fmin(process->low, 0));
  PC                    pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(data->ksp, &pc));
  PetscCall(MultiShiftSetShifts(data->ms, 1, &(PetscScalar){(PetscReal)tau}));
  data->ms->spectrum.tau = tau;
  data->ms->model        = model;
  PetscCall(TransformSetUp(&process->transform, pc, data->ms, data->mass.M, PETSC_TRUE));
  data->ms->model = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Process *process, Vec b, const Vec x[], double tolerance, double *estimate)
{
  const MFN_MultiShift *data  = MFNData(process->mfn);
  const PetscInt        n     = process->n;
  PetscBool             valid = PETSC_FALSE;
  double                bnorm = 0, first;

  PetscFunctionBegin;
  PetscCall(SetUpTransform(process, b));
  /* The user's own tau may lie inside the spectrum. */
  if (!process->transform.G || !(process->low + data->f.sign * WideReal(process->transform.tau) > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Cite("VanDenEshofHochbruck2006"));
  PetscCall(PetscMalloc6(MOST_STEPS, &process->theta, MOST_STEPS * MOST_STEPS, &process->U, n * MOST_STEPS, &process->F, n, &process->norm, n,
                         &process->truncation, n, &process->sensitivity));
  PetscCall(PetscRandomCreate(PETSC_COMM_SELF, &process->random));
  PetscCall(PetscRandomSetType(process->random, PETSCRANDER48));
  PetscCall(PetscRandomSeed(process->random));
  PetscCall(VecDuplicateVecs(b, PROBES + 1, &process->work));
  for (int j = 0; j < PROBES; j++) PetscCall(VecZeroEntries(process->work[j]));
  PetscCall(BasisSetUp(&process->V, b));
  PetscCall(LanczosSetUp(&process->lanczos, ApplyInverse, process, data->mass.M, b));
  PetscCall(SpaceNorm(&process->lanczos.space, b, process->work[PROBES], &bnorm));
  first = process->lanczos.norm;
  PetscCall(Iterate(process, tolerance, &valid));
  if (valid) PetscCall(Combine(process, bnorm, first, x, estimate));
  PetscCall(PetscInfo(process->mfn, "%" PetscInt_FMT " times, %" PetscInt_FMT " Lanczos steps, estimated error %g\n", n, process->lanczos.T.n, *estimate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNSolveByInverse(MFN mfn, Vec b, double low, PetscInt n, const double t[], const Vec x[], double tolerance, double *estimate)
{
  Process        process = {.mfn = mfn, .n = n, .t = t, .low = low};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *estimate = INFINITY;
  ierr      = Solve(&process, b, x, fmax(tolerance, PETSC_MACHINE_EPSILON), estimate);
  PetscCall(LanczosReset(&process.lanczos));
  PetscCall(BasisReset(&process.V));
  if (process.work) PetscCall(VecDestroyVecs(PROBES + 1, &process.work));
  PetscCall(PetscRandomDestroy(&process.random));
  PetscCall(PetscFree6(process.theta, process.U, process.F, process.norm, process.truncation, process.sensitivity));
  PetscCall(TransformReset(&process.transform));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
