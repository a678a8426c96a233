/*
  Sums the solutions of a plan's poles. A residual of norm 1 adds at most the pole's gain to the error of the result, which
  turns the tolerance into one for each pole.

  Near rounding that bound is too large by orders: it puts all of a residual on the worst eigenvector, and rounding does not.
  There the solutions are kept and refined, and the size of a correction tells the error, as in LAPACK's expert drivers.
*/
#include <spectral/mfn.h>

#define LOOSEST          0.5                          /* tolerance that a solve is given */
#define RESIDUAL_FLOOR   (10 * PETSC_MACHINE_EPSILON) /* times the condition number: a relative residual that any b can reach */
#define MOST_CORRECTIONS 10                           /* of one pole; each must halve its error */

typedef struct {
  MFN         mfn;
  const Plan *plan;
  Budget     *budget;
  Vec         b, rhs;  /* rhs = M B^before b */
  Vec         r, t, u; /* work space */
  int         n;       /* the poles that are solved for */
  Point       shift[FRACTIONS_MAX], residue[FRACTIONS_MAX];
  PetscReal   rtol[FRACTIONS_MAX];
  double      gain[FRACTIONS_MAX], share[FRACTIONS_MAX], error[FRACTIONS_MAX];
} Poles;

PetscErrorCode MFNIsPreconditioned(MFN mfn, PetscBool *flag)
{
  PC        pc;
  PetscBool plain;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(MFNData(mfn)->ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &plain, PCNONE, PCSHIFTPOLY, ""));
  *flag = (PetscBool)!plain;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNMultiShiftMonitor(PETSC_UNUSED KSP ksp, PetscInt its, PETSC_UNUSED PetscReal rnorm, void *ctx)
{
  const MFN             mfn   = (MFN)ctx;
  const MFN_MultiShift *data  = MFNData(mfn);
  double                bound = 0;
  PetscInt              n;

  PetscFunctionBegin;
  if (!mfn->numbermonitors || !its || !data->gains) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MultiShiftGetShifts(data->ms, &n, NULL));
  for (PetscInt j = 0; j < n; j++) {
    PetscReal residual;

    PetscCall(MultiShiftGetResidualNorm(data->ms, j, &residual));
    bound += data->gains[j] * residual;
  }
  PetscCall(MFNMonitor(mfn, mfn->its + its, (PetscReal)(bound / data->reference)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Attainable(double rtol)
{
  return (PetscReal)fmax(PETSC_MACHINE_EPSILON, fmin(rtol, LOOSEST));
}

static void Split(int n, const Point z[], PetscReal re[], PetscReal im[])
{
  for (int j = 0; j < n; j++) {
    re[j] = (PetscReal)creal(z[j]);
    im[j] = (PetscReal)cimag(z[j]);
  }
}

/* With residues x is the sum, and without them the KSP keeps the solutions. */
static PetscErrorCode SetPoles(MultiShift ms, int n, const Point shift[], const Point residue[], const PetscReal rtol[])
{
  PetscReal re[FRACTIONS_MAX], im[FRACTIONS_MAX];

  PetscFunctionBegin;
  Split(n, shift, re, im);
  PetscCall(MultiShiftSetComplexShifts(ms, n, re, im));
  if (residue) Split(n, residue, re, im);
  PetscCall(MultiShiftSetComplexResidues(ms, 0, residue ? n : 0, re, im));
  PetscCall(MultiShiftSetTolerances(ms, n, rtol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(MFN mfn, PetscReal rtol, PetscInt maxits, PetscBool verify, Vec b, Vec x)
{
  const MFN_MultiShift *data = MFNData(mfn);

  PetscFunctionBegin;
  PetscCall(MultiShiftSetVerify(data->ms, verify));
  PetscCall(KSPSetTolerances(data->ksp, rtol, 0, PETSC_MAX_REAL, PetscMax(0, maxits)));
  PetscCall(VecZeroEntries(x));
  PetscCall(KSPSolve(data->ksp, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNSolveShift(MFN mfn, Point shift, double rtol, PetscInt maxits, PetscBool verify, Vec b, Vec x)
{
  const PetscReal tolerance = Attainable(rtol);

  PetscFunctionBegin;
  PetscCall(SetPoles(MFNData(mfn)->ms, 1, &shift, NULL, &tolerance));
  PetscCall(Solve(mfn, tolerance, maxits, verify, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountIterations(MFN mfn)
{
  PetscInt its;

  PetscFunctionBegin;
  PetscCall(KSPGetIterationNumber(MFNData(mfn)->ksp, &its));
  mfn->its += its;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP checks a sum. Solutions are checked here, since it would spend long on residuals that it cannot reach. */
static PetscErrorCode SolveAll(Poles *poles, PetscBool sum, Vec y)
{
  const MFN       mfn  = poles->mfn;
  MFN_MultiShift *data = MFNData(mfn);

  PetscFunctionBegin;
  PetscCall(SetPoles(data->ms, poles->n, poles->shift, sum ? poles->residue : NULL, poles->rtol));
  data->gains = poles->gain;
  PetscCall(Solve(mfn, poles->rtol[0], mfn->max_it - mfn->its, (PetscBool)(sum && data->verify), poles->rhs, y));
  data->gains                = NULL;
  data->ms->spectrum.lanczos = NULL;
  PetscCall(CountIterations(mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error that this share of the budget allows. */
static double Allowance(const Poles *poles, double share)
{
  return share * poles->budget->share * MFNData(poles->mfn)->reference;
}

static double Condition(const Poles *poles, int j)
{
  const Interval *interval = &MFNData(poles->mfn)->interval;
  const Point     pole     = -poles->shift[j];

  return (interval->size + cabs(pole)) / cabs(pole - fmin(fmax(creal(pole), interval->ritz[0]), interval->ritz[1]));
}

static double TotalError(const Poles *poles)
{
  double total = 0;

  for (int j = 0; j < poles->n; j++) total += poles->error[j];
  return total;
}

/* The first pole is the slowest of a power, and gets half of the budget. A pole whose whole term fits its share is left out. */
static PetscErrorCode ShareBudget(Poles *poles)
{
  const MFN_MultiShift *data = MFNData(poles->mfn);
  const Fractions      *r    = &poles->plan->r;
  PetscReal             norm;

  PetscFunctionBegin;
  PetscCall(VecNorm(poles->rhs, NORM_2, &norm));
  for (int j = 0; j < r->n; j++) {
    const int    k     = poles->n;
    const double gain  = PlanGain(poles->plan, j) / data->mass.least;
    const double first = r->n == 1 ? 1 : 0.5, share = j ? 0.5 / (r->n - 1) : first;

    if (gain * norm <= Allowance(poles, share)) {
      poles->budget->error += gain * norm;
      continue;
    }
    poles->shift[k]   = r->shift[j];
    poles->residue[k] = r->residue[j];
    poles->rtol[k]    = Attainable(Allowance(poles, share) / (gain * norm));
    poles->gain[k]    = gain;
    poles->share[k]   = share;
    if (data->ms->spectrum.lanczos && (!k || data->f.rational)) poles->rtol[k] = PetscMin(poles->rtol[k], (PetscReal)data->depth);
    poles->n++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sum(Poles *poles, Vec y)
{
  const MultiShift ms = MFNData(poles->mfn)->ms;

  PetscFunctionBegin;
  PetscCall(SolveAll(poles, PETSC_TRUE, y));
  for (int j = 0; j < poles->n; j++) {
    KSPConvergedReason reason;
    PetscReal          rnorm;

    PetscCall(MultiShiftGetConvergedReason(ms, j, &reason));
    PetscCall(MultiShiftGetResidualNorm(ms, j, &rnorm));
    /* The residual of a shift that failed may be an estimate that nothing has checked. */
    poles->error[j] = reason > 0 ? poles->gain[j] * rnorm : INFINITY;
  }
  poles->budget->summed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* rhs = factor M B^before b */
static PetscErrorCode SetRhs(Poles *poles, PetscReal factor)
{
  PetscFunctionBegin;
  PetscCall(VecAXPBY(poles->t, factor, 0, poles->b));
  if (poles->plan->before) {
    PetscCall(MFNMultiply(poles->mfn, poles->plan->before - 1, NULL, poles->t, poles->u, NULL));
    PetscCall(MatMult(poles->mfn->A, poles->u, poles->rhs));
  } else PetscCall(MFNMassMult(poles->mfn, poles->t, poles->rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r = rhs / factor - (S + shift M) x, where rhs is factor times the true one. r may be rhs. */
static PetscErrorCode Residual(Poles *poles, int j, PetscReal factor, Vec rhs, Vec x, Vec r, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(VecAXPBY(poles->t, factor, 0, x));
  PetscCall(MatMult(MFNData(poles->mfn)->S, poles->t, poles->u));
  if (r != rhs) PetscCall(VecCopy(rhs, r));
  PetscCall(VecAXPY(r, -1, poles->u));
  PetscCall(MFNMassMult(poles->mfn, poles->t, poles->u));
  PetscCall(VecAXPBY(r, -(PetscScalar)poles->shift[j] / factor, 1 / factor, poles->u));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm of scale B^after x: exact for products, and a bound for solves. */
static PetscErrorCode FinalNorm(Poles *poles, Vec x, double *final)
{
  const Plan *plan = poles->plan;
  PetscReal   norm;

  PetscFunctionBegin;
  PetscCall(MFNMultiply(poles->mfn, PetscMax(plan->after, 0), NULL, x, poles->t, NULL));
  PetscCall(VecNorm(poles->t, NORM_2, &norm));
  *final = norm * (plan->after < 0 ? PlanGrowth(plan) * MFNData(poles->mfn)->mass.distortion : cabs(plan->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y tells the norm of the result better than b did. With solves to come, Jensen's inequality bounds it from below. */
static PetscErrorCode UpdateReference(Poles *poles, Vec y)
{
  MFN_MultiShift *data = MFNData(poles->mfn);
  const Plan     *plan = poles->plan;
  PetscReal       norm, image;
  PetscInt        n;
  double          growth;

  PetscFunctionBegin;
  if (plan->after >= 0) PetscCall(FinalNorm(poles, y, &data->reference));
  else {
    PetscCall(MFNMultiply(poles->mfn, 1, NULL, y, poles->t, NULL));
    PetscCall(VecNorm(poles->t, NORM_2, &image));
    PetscCall(VecNorm(y, NORM_2, &norm));
    PetscCall(VecGetSize(y, &n));
    growth = pow((double)image / norm, plan->after);
    /* That is far too low as a rule: y has no less of the lowest eigenvector than noise has. */
    if (poles->budget->hopeful) growth = fmax(growth, pow(fabs(data->interval.ritz[data->f.sign < 0]), plan->after) / sqrt((double)n));
    data->reference = fmax(data->reference, cabs(plan->scale) * growth * norm);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Corrects x, the solution of pole j, and its term in y. Each residual is rounded afresh: else x could settle where the
  computed one vanishes, and a correction would not show the error that rounding leaves.
*/
static PetscErrorCode Refine(Poles *poles, int j, Vec x, Vec d, Vec y)
{
  const MFN    mfn     = poles->mfn;
  const double allowed = Allowance(poles, poles->share[j]), gain = poles->gain[j];
  double       before = INFINITY;

  PetscFunctionBegin;
  for (int k = 0; k < MOST_CORRECTIONS && mfn->its < mfn->max_it; k++) {
    PetscReal rnorm, left;
    double    change;

    PetscCall(SetRhs(poles, FreshRounding(k + 1)));
    PetscCall(Residual(poles, j, FreshRounding(k + 1), poles->rhs, x, poles->r, &rnorm));
    poles->error[j] = fmin(poles->error[j], gain * rnorm);
    if (!(poles->error[j] > allowed)) break;
    PetscCall(MFNSolveShift(mfn, poles->shift[j], allowed / (2 * gain * rnorm), mfn->max_it - mfn->its, PETSC_FALSE, poles->r, d));
    PetscCall(CountIterations(mfn));
    MFNData(mfn)->corrections++;
    PetscCall(Residual(poles, j, 1, poles->r, d, poles->r, &left));
    PetscCall(FinalNorm(poles, d, &change));
    if (!(left < rnorm)) break;
    PetscCall(VecAXPY(x, 1, d));
    PetscCall(VecAXPY(y, (PetscScalar)poles->residue[j], d));
    poles->error[j] = cabs(poles->residue[j]) * change + gain * left;
    if (poles->error[j] <= allowed || !(poles->error[j] < before / 2)) break;
    before = poles->error[j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refines the poles that exceed their shares, until the total fits the budget or one of them alone shows that it never will. */
static PetscErrorCode RefineAll(Poles *poles, Vec y)
{
  Vec       x[FRACTIONS_MAX] = {0}, d, solution;
  PetscBool hopeless         = PETSC_FALSE;

  PetscFunctionBegin;
  /* The next solve takes the KSP's solutions away. A system that is singular to rounding cannot be refined. */
  for (int j = 0; j < poles->n; j++) {
    if (poles->error[j] <= Allowance(poles, poles->share[j]) || Condition(poles, j) * PETSC_MACHINE_EPSILON > 1) continue;
    PetscCall(MultiShiftGetSolution(MFNData(poles->mfn)->ms, j, &solution));
    PetscCall(VecDuplicate(y, &x[j]));
    PetscCall(VecCopy(solution, x[j]));
  }
  PetscCall(VecDuplicate(y, &d));
  for (int j = 0; j < poles->n; j++) {
    if (x[j] && !hopeless && TotalError(poles) > Allowance(poles, 1)) PetscCall(Refine(poles, j, x[j], d, y));
    if (poles->error[j] > Allowance(poles, 2) && poles->error[j] < MFNData(poles->mfn)->reference / 2) hopeless = PETSC_TRUE;
    PetscCall(VecDestroy(&x[j]));
  }
  PetscCall(VecDestroy(&d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y gains the terms of the poles, from solutions that are kept. */
static PetscErrorCode AddSolutions(Poles *poles, Vec y)
{
  PetscFunctionBegin;
  PetscCall(SolveAll(poles, PETSC_FALSE, poles->r));
  PetscCall(SetRhs(poles, FreshRounding(0)));
  for (int j = 0; j < poles->n; j++) {
    Vec       x;
    PetscReal rnorm;

    PetscCall(MultiShiftGetSolution(MFNData(poles->mfn)->ms, j, &x));
    PetscCall(VecAXPY(y, (PetscScalar)poles->residue[j], x));
    PetscCall(Residual(poles, j, FreshRounding(0), poles->rhs, x, poles->r, &rnorm));
    poles->error[j] = poles->gain[j] * rnorm;
  }
  PetscCall(UpdateReference(poles, y));
  if (TotalError(poles) > Allowance(poles, 1)) PetscCall(RefineAll(poles, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sum saves a vector a pole, but fails, and slowly, if a residual cannot reach its tolerance. */
static PetscBool MustKeep(const Poles *poles)
{
  if (!MFNData(poles->mfn)->verify) return PETSC_FALSE;
  /* Refinement here takes solutions that are Vecs. */
  for (int j = 0; j < poles->n; j++)
    if (!PetscDefined(USE_COMPLEX) && cimag(poles->shift[j]) != 0) return PETSC_FALSE;
  for (int j = 0; j < poles->n; j++)
    if (poles->rtol[j] < RESIDUAL_FLOOR * Condition(poles, j)) return PETSC_TRUE;
  return (PetscBool)(poles->budget->keep || poles->plan->before);
}

PetscErrorCode MFNApplyFractions(MFN mfn, const Plan *plan, Budget *budget, Vec b, Vec y)
{
  Poles  poles = {.mfn = mfn, .plan = plan, .budget = budget, .b = b};
  Vec   *work;
  double rounding = 0;

  PetscFunctionBegin;
  PetscCall(plan->r.degree < 0 ? VecZeroEntries(y) : MFNMultiply(mfn, plan->before, &plan->r, b, y, &rounding));
  if (rounding != 0) budget->error += PlanGrowth(plan) * rounding;
  if (!plan->r.n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(y, 4, &work));
  poles.rhs = work[0];
  poles.r   = work[1];
  poles.t   = work[2];
  poles.u   = work[3];
  PetscCall(SetRhs(&poles, 1));
  PetscCall(ShareBudget(&poles));
  if (poles.n && MustKeep(&poles)) PetscCall(AddSolutions(&poles, y));
  else if (poles.n) {
    PetscCall(Sum(&poles, poles.r));
    PetscCall(VecAXPY(y, 1, poles.r));
  }
  budget->error += TotalError(&poles);
  PetscCall(VecDestroyVecs(4, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
