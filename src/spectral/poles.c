/*
  Sums the solutions of a plan's poles. A residual of norm 1 adds at most the pole's gain to the error of the result, which
  turns the tolerance into one for each pole.

  Near rounding that bound is too large by orders: it puts all of a residual on the worst eigenvector, and rounding does not.
  There the solutions are kept and refined, and the size of a correction tells the error, as in LAPACK's expert drivers.
*/
#include <mat/family.h>
#include <spectral/mfn.h>
#include <vec/blockupdate.h>

#define LOOSEST          0.5                          /* tolerance that a solve is given */
#define RESIDUAL_FLOOR   (10 * PETSC_MACHINE_EPSILON) /* times the condition number: a relative residual that any b can reach */
#define MOST_CORRECTIONS 10                           /* of one pole; each must halve its error */

typedef struct {
  MFN         mfn;
  const Plan *plan;
  Budget     *budget;
  const Vec  *y;       /* the outputs */
  Vec         b, rhs;  /* rhs = M B^before b */
  SplitVec    r, t, u; /* work space; it has imaginary parts once a solution has */
  Vec         work;
  int         n;                    /* the poles that are solved for */
  int         index[FRACTIONS_MAX]; /* in the plan */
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

/*
  The first pole is the slowest of a power, and gets half of the budget. On a contour none stands out, and that half is left for the
  few whose residuals rounding holds up. A pole whose whole term fits its share is left out.
*/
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
    const double first = r->n == 1 ? 1 : 0.5, share = j || poles->plan->weights ? 0.5 / PetscMax(r->n - 1, 1) : first;

    if (gain * norm <= Allowance(poles, share)) {
      poles->budget->error += gain * norm;
      continue;
    }
    poles->index[k]   = j;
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
  PetscCall(VecAXPBY(poles->t.re, factor, 0, poles->b));
  if (poles->plan->before) {
    PetscCall(MFNMultiply(poles->mfn, poles->plan->before - 1, NULL, poles->t.re, poles->work, NULL));
    PetscCall(MatMult(poles->mfn->A, poles->work, poles->rhs));
  } else PetscCall(MFNMassMult(poles->mfn, poles->t.re, poles->rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP's solution i, with an imaginary part only if the scalars cannot hold its shift. */
static PetscErrorCode GetSolution(MFN mfn, PetscInt i, Point shift, SplitVec *x)
{
  x->im = NULL;
  return MultiShiftGetComplexSolution(MFNData(mfn)->ms, i, &x->re, CoefficientsAreSplit(1, &shift) ? &x->im : NULL);
}

static PetscErrorCode CreateLike(SplitVec x, SplitVec *y)
{
  PetscFunctionBegin;
  if (!y->re) PetscCall(VecDuplicate(x.re, &y->re));
  if (x.im && !y->im) PetscCall(VecDuplicate(x.re, &y->im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyParts(SplitVec *x)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&x->re));
  PetscCall(VecDestroy(&x->im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* poles->r = rhs / factor - (S + shift M) x, where rhs is factor times the true one, and may be poles->r. */
static PetscErrorCode Residual(Poles *poles, int j, PetscReal factor, SplitVec rhs, SplitVec x, double *norm)
{
  const MFN_MultiShift *data   = MFNData(poles->mfn);
  const Family          pencil = FamilyOfPencil(data->S, data->mass.M);

  PetscFunctionBegin;
  PetscCall(CreateLike(x, &poles->r));
  PetscCall(CreateLike(x, &poles->t));
  PetscCall(CreateLike(x, &poles->u));
  const SplitVec t = {poles->t.re, x.im ? poles->t.im : NULL}, u = {poles->u.re, x.im ? poles->u.im : NULL};

  PetscCall(VecAXPBY(t.re, factor, 0, x.re));
  if (x.im) PetscCall(VecAXPBY(t.im, factor, 0, x.im));
  PetscCall(FamilyMult(&pencil, (Point[]){1, poles->shift[j]}, PETSC_FALSE, t, u, poles->work));
  if (rhs.re != poles->r.re) PetscCall(SplitVecCopy(rhs, poles->r));
  *norm = 0;
  for (int part = 0; part < (x.im ? 2 : 1); part++) {
    const Vec r = part ? poles->r.im : poles->r.re;
    PetscReal size;

    PetscCall(VecAXPY(r, -1, part ? u.im : u.re));
    PetscCall(VecScale(r, 1 / factor));
    PetscCall(VecNorm(r, NORM_2, &size));
    *norm = hypot(*norm, size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each output gains the terms of n poles from the first on, in one pass over their solutions x. */
static PetscErrorCode AddTerms(Poles *poles, int first, int n, const SplitVec x[])
{
  const Plan    *plan   = poles->plan;
  const PetscInt m      = plan->outputs;
  BlockUpdate    update = {0};
  Space          space;
  Group         *groups, **pointers;
  Point         *rows;
  Vec            columns[2 * FRACTIONS_MAX];
  PetscInt       ncolumns = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(m, &groups, m, &pointers, m * 2 * n, &rows));
  for (PetscInt i = 0; i < m; i++) {
    const Point *weights = plan->weights ? plan->weights + i * FRACTIONS_MAX : plan->r.residue;

    groups[i]   = (Group){.vec = {{poles->y[i], NULL}}, .row = {rows + i * 2 * n}, .weight = 1};
    pointers[i] = &groups[i];
    ncolumns    = 0;
    for (int j = 0; j < n; j++) {
      for (int part = 0; part < (x[j].im ? 2 : 1); part++) {
        columns[ncolumns]            = part ? x[j].im : x[j].re;
        groups[i].row[0][ncolumns++] = (part ? I : 1) * weights[poles->index[first + j]];
      }
    }
  }
  PetscCall(SpaceInit(&space, poles->y[0]));
  PetscCall(BlockUpdateSetUp(&update, &space, NULL, 1, m, ncolumns));
  PetscCall(BlockUpdateApply(&update, m, pointers, ncolumns, columns));
  PetscCall(BlockUpdateReset(&update));
  PetscCall(PetscFree3(groups, pointers, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm of scale B^after x: exact for products, and a bound for solves. */
static PetscErrorCode FinalNorm(Poles *poles, Vec x, double *final)
{
  const Plan *plan = poles->plan;
  PetscReal   norm;

  PetscFunctionBegin;
  PetscCall(MFNMultiply(poles->mfn, PetscMax(plan->after, 0), NULL, x, poles->work, NULL));
  PetscCall(VecNorm(poles->work, NORM_2, &norm));
  *final = norm * (plan->after < 0 ? PlanGrowth(plan) * MFNData(poles->mfn)->mass.distortion : cabs(plan->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y tells the norm of the result better than b did. With solves to come, Jensen's inequality bounds it from below. */
static PetscErrorCode UpdateReference(Poles *poles)
{
  const Vec       y    = poles->y[0];
  MFN_MultiShift *data = MFNData(poles->mfn);
  const Plan     *plan = poles->plan;
  PetscReal       norm, image;
  PetscInt        n;
  double          growth;

  PetscFunctionBegin;
  if (plan->after >= 0) {
    data->reference = INFINITY;
    for (PetscInt i = 0; i < plan->outputs; i++) {
      double final = 0;

      PetscCall(FinalNorm(poles, poles->y[i], &final));
      data->reference = fmin(data->reference, final);
    }
  } else {
    PetscCall(MFNMultiply(poles->mfn, 1, NULL, y, poles->work, NULL));
    PetscCall(VecNorm(poles->work, NORM_2, &image));
    PetscCall(VecNorm(y, NORM_2, &norm));
    PetscCall(VecGetSize(y, &n));
    growth = pow((double)image / norm, plan->after);
    /* That is far too low as a rule: y has no less of the lowest eigenvector than noise has. */
    if (poles->budget->hopeful) growth = fmax(growth, pow(fabs(data->interval.ritz[data->f.sign < 0]), plan->after) / sqrt((double)n));
    data->reference = fmax(data->reference, cabs(plan->scale) * growth * norm);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* d = (S + shift M)^-1 poles->r. The KSP takes no split right-hand side, so each part of one is a solve. */
static PetscErrorCode SolveCorrection(Poles *poles, int j, double rtol, SplitVec d)
{
  const MFN mfn = poles->mfn;
  SplitVec  x;

  PetscFunctionBegin;
  for (int part = 0; part < (d.im ? 2 : 1); part++) {
    PetscCall(MFNSolveShift(mfn, poles->shift[j], rtol, mfn->max_it - mfn->its, PETSC_FALSE, part ? poles->r.im : poles->r.re, poles->work));
    PetscCall(CountIterations(mfn));
    PetscCall(GetSolution(mfn, 0, poles->shift[j], &x));
    if (!part) PetscCall(SplitVecCopy(x, d));
    else { /* d += i x */ PetscCall(VecAXPY(d.re, -1, x.im));
      PetscCall(VecAXPY(d.im, 1, x.re));
    }
  }
  MFNData(mfn)->corrections++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Corrects x, the solution of pole j, and its terms in the outputs. Each residual is rounded afresh: else x could settle where the
  computed one vanishes, and a correction would not show the error that rounding leaves.
*/
static PetscErrorCode Refine(Poles *poles, int j, SplitVec x)
{
  const MFN    mfn     = poles->mfn;
  const double allowed = Allowance(poles, poles->share[j]), gain = poles->gain[j];
  double       before = INFINITY;
  SplitVec     d      = {NULL, NULL};

  PetscFunctionBegin;
  PetscCall(CreateLike(x, &d));
  for (int k = 0; k < MOST_CORRECTIONS && mfn->its < mfn->max_it; k++) {
    double rnorm = 0, left = 0, change[2] = {0, 0};

    PetscCall(SetRhs(poles, FreshRounding(k + 1)));
    PetscCall(Residual(poles, j, FreshRounding(k + 1), (SplitVec){poles->rhs, NULL}, x, &rnorm));
    poles->error[j] = fmin(poles->error[j], gain * rnorm);
    if (!(poles->error[j] > allowed)) break;
    PetscCall(SolveCorrection(poles, j, allowed / (2 * gain * rnorm), d));
    PetscCall(Residual(poles, j, 1, poles->r, d, &left));
    if (!(left < rnorm)) break;
    for (int part = 0; part < (x.im ? 2 : 1); part++) {
      PetscCall(FinalNorm(poles, part ? d.im : d.re, &change[part]));
      PetscCall(VecAXPY(part ? x.im : x.re, 1, part ? d.im : d.re));
    }
    PetscCall(AddTerms(poles, j, 1, &d));
    poles->error[j] = cabs(poles->residue[j]) * hypot(change[0], change[1]) + gain * left;
    if (poles->error[j] <= allowed || !(poles->error[j] < before / 2)) break;
    before = poles->error[j];
  }
  PetscCall(DestroyParts(&d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refines the poles that exceed their shares, until the total fits the budget or one of them alone shows that it never will. */
static PetscErrorCode RefineAll(Poles *poles, const SplitVec solutions[])
{
  SplitVec  x[FRACTIONS_MAX] = {0};
  PetscBool hopeless         = PETSC_FALSE;

  PetscFunctionBegin;
  /* The next solve takes the KSP's solutions away. A system that is singular to rounding cannot be refined. */
  for (int j = 0; j < poles->n; j++) {
    if (poles->error[j] <= Allowance(poles, poles->share[j]) || Condition(poles, j) * PETSC_MACHINE_EPSILON > 1) continue;
    PetscCall(CreateLike(solutions[j], &x[j]));
    PetscCall(SplitVecCopy(solutions[j], x[j]));
  }
  for (int j = 0; j < poles->n; j++) {
    if (x[j].re && !hopeless && TotalError(poles) > Allowance(poles, 1)) PetscCall(Refine(poles, j, x[j]));
    if (poles->error[j] > Allowance(poles, 2) && poles->error[j] < MFNData(poles->mfn)->reference / 2) hopeless = PETSC_TRUE;
    PetscCall(DestroyParts(&x[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The outputs gain the terms of the poles, from solutions that are kept. */
static PetscErrorCode AddSolutions(Poles *poles)
{
  SplitVec x[FRACTIONS_MAX];

  PetscFunctionBegin;
  PetscCall(SolveAll(poles, PETSC_FALSE, poles->work));
  PetscCall(SetRhs(poles, FreshRounding(0)));
  for (int j = 0; j < poles->n; j++) {
    double rnorm = 0;

    PetscCall(GetSolution(poles->mfn, j, poles->shift[j], &x[j]));
    PetscCall(Residual(poles, j, FreshRounding(0), (SplitVec){poles->rhs, NULL}, x[j], &rnorm));
    poles->error[j] = poles->gain[j] * rnorm;
  }
  PetscCall(AddTerms(poles, 0, poles->n, x));
  PetscCall(UpdateReference(poles));
  if (TotalError(poles) > Allowance(poles, 1)) PetscCall(RefineAll(poles, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sum saves a vector a pole, but is one output, and fails, and slowly, if a residual cannot reach its tolerance. */
static PetscBool MustKeep(const Poles *poles)
{
  if (poles->plan->outputs > 1) return PETSC_TRUE;
  if (!MFNData(poles->mfn)->verify) return PETSC_FALSE;
  for (int j = 0; j < poles->n; j++)
    if (poles->rtol[j] < RESIDUAL_FLOOR * Condition(poles, j)) return PETSC_TRUE;
  return (PetscBool)(poles->budget->keep || poles->plan->before);
}

PetscErrorCode MFNApplyFractions(MFN mfn, const Plan *plan, Budget *budget, Vec b, const Vec y[])
{
  Poles  poles    = {.mfn = mfn, .plan = plan, .budget = budget, .b = b, .y = y};
  double rounding = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < plan->outputs; i++)
    PetscCall(plan->r.degree < 0 ? VecZeroEntries(y[i]) : MFNMultiply(mfn, plan->before, &plan->r, b, y[i], &rounding));
  if (rounding != 0) budget->error += PlanGrowth(plan) * rounding;
  if (!plan->r.n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(b, &poles.rhs));
  PetscCall(VecDuplicate(b, &poles.work));
  PetscCall(VecDuplicate(b, &poles.t.re));
  PetscCall(SetRhs(&poles, 1));
  PetscCall(ShareBudget(&poles));
  if (poles.n && MustKeep(&poles)) PetscCall(AddSolutions(&poles));
  else if (poles.n) {
    PetscCall(Sum(&poles, poles.work));
    PetscCall(VecAXPY(y[0], 1, poles.work));
  }
  budget->error += TotalError(&poles);
  PetscCall(VecDestroy(&poles.rhs));
  PetscCall(VecDestroy(&poles.work));
  PetscCall(DestroyParts(&poles.r));
  PetscCall(DestroyParts(&poles.t));
  PetscCall(DestroyParts(&poles.u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
