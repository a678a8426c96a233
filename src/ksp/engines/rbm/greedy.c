/*
  The greedy method [1], for an inexact preconditioner: solve for the worst shift from the model's solution, and add that snapshot
  to the basis. Each finishes at least its own shift, so this costs no more than a loop over the shifts.

  The shifts are taken by increasing modulus, one pole's at a time, so that each pole is set up once.
*/
#include <ksp/engines/rbm/rbmimpl.h>

#define SNAPSHOT_GOAL    0.5 /* of the goal, so that a snapshot's error does not keep its neighbours from passing */
#define SAMPLES          48  /* shifts among which a step looks for the worst */
#define JACOBI_PER_DIGIT 8   /* iterations that cost as much as multigrid takes for a digit */
#define JACOBI_SLACK     2   /* digits, since its residual rests at first */
#define JACOBI_REACH     10  /* the ratio of the shifts that it surveys together */

typedef struct {
  Subspace    *subspace;
  double       ratio;
  double       weights[FAMILY_MAX]; /* the largest |v^H A_k v / v^H A v| seen, by which coefficients are compared */
  const Shift *last;                /* that the present pole serves; NULL if it serves none */
} GreedyLoop;

static PetscErrorCode KeepPace(void *ctx, KSPConvergedReason *stop)
{
  Snapshot          *snapshot = (Snapshot *)ctx;
  const InnerSystem *inner    = &snapshot->inner;

  snapshot->highest = fmax(snapshot->highest, inner->rnorm);
  if ((double)inner->its > snapshot->perdigit * (snapshot->slack + log10(snapshot->highest / inner->rnorm))) *stop = KSP_DIVERGED_ITS;
  return PETSC_SUCCESS;
}

static PetscErrorCode Finish(Subspace *subspace, Shift *shift, const InnerSystem *inner)
{
  System *system = shift->system;

  PetscFunctionBegin;
  shift->finished = PETSC_TRUE;
  subspace->finished++;
  if (!system && inner->reason < 0) BandFinishPoints(&subspace->band);
  if (!system) PetscFunctionReturn(PETSC_SUCCESS);
  system->reason  = inner->rnorm <= system->goal ? KSP_CONVERGED_RTOL : inner->reason;
  system->rnorm   = inner->rnorm;
  system->its     = system->reason == KSP_DIVERGED_ITS ? system->maxits : subspace->steps;
  system->coupled = (PetscBool)(system->reason < 0 && system->reason != KSP_DIVERGED_NANORINF);
  PetscCall(JobAddSolution(&subspace->problem->space, shift->job, system, inner->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An iteration's own residual passes any goal. A model that holds its solution and does not pass shows that the true one has not. */
static PetscErrorCode WatchRounding(Subspace *subspace, const Shift *shift)
{
  Shift  point = *shift;
  double rnorm;

  PetscFunctionBegin;
  point.system = NULL;
  PetscCall(SubspaceEstimate(subspace, &point, &rnorm));
  if (SNAPSHOT_GOAL * rnorm > shift->goal) PetscCall(SubspaceMeasureRounding(subspace, &point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMSnapshot(Subspace *subspace, Shift *shift, Snapshot *snapshot)
{
  Problem        *problem   = subspace->problem;
  Poles          *poles     = &subspace->poles;
  InnerSystem    *inner     = &snapshot->inner;
  const System   *system    = shift->system ? shift->system : shift->job->systems;
  const PetscBool tentative = (PetscBool)(snapshot->perdigit > 0);
  Point           f[FAMILY_MAX], g[FAMILY_MAX];
  double          rnorm;

  PetscFunctionBegin;
  subspace->steps++;
  *inner = (InnerSystem){.bnorm      = shift->bnorm,
                         .guess      = (PetscBool)(subspace->model.m > 0),
                         .goal       = SNAPSHOT_GOAL * shift->goal * shift->bnorm,
                         .divergence = shift->job->divergence,
                         .minits     = subspace->steps <= system->minits,
                         .maxits     = system->maxits,
                         .monitor    = tentative ? KeepPace : NULL,
                         .ctx        = snapshot};
  PetscCall(FamilyCoefficients(&problem->family, shift->sigma, f));
  PetscCall(LoadsCoefficients(&shift->job->loads, shift->sigma, g));
  PetscCall(SubspaceGetWork(subspace, 2));
  inner->b = (SplitVec){subspace->in[0], shift->split ? subspace->in[1] : NULL};
  inner->x = (SplitVec){subspace->out[0], shift->split ? subspace->out[1] : NULL};
  PetscCall(LoadsCombine(&shift->job->loads, g, inner->b));
  PetscCall(SubspaceEstimate(subspace, shift, &rnorm));
  PetscCall(SubspaceExpand(subspace, shift->bnorm, inner->x));
  snapshot->highest = fmin(rnorm, 1) * shift->bnorm;

  /* An incomplete factorization of the indefinite matrix beats one of a definite neighbour, but a multigrid breaks down on it. */
  if (TermsRegion(&subspace->terms, f) == REGION_OSCILLATORY && !poles->status.multigrid) PetscCall(PolesMove(poles, shift->sigma, f));
  PetscCall(snapshot->jacobi ? PolesSolveByJacobi(poles, shift->sigma, inner) : PolesSolve(poles, f, inner));
  subspace->inneriterations += inner->its;
  PetscCall(PetscInfo(problem->ksp, "The snapshot at %g%+gi: %s after %" PetscInt_FMT " iterations\n", creal(shift->sigma), cimag(shift->sigma),
                      KSPConvergedReasons[inner->reason], inner->its));
  if (inner->reason < 0 && tentative) PetscFunctionReturn(PETSC_SUCCESS);
  if (inner->reason < 0 || subspace->steps >= system->minits) PetscCall(Finish(subspace, shift, inner));
  if (!(inner->rnorm < inner->bnorm) || SubspaceRoom(subspace) < (shift->split ? 2 : 1)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SubspaceExtend(subspace, shift->split ? 2 : 1, NULL));
  if (inner->reason > 0) PetscCall(WatchRounding(subspace, shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void UpdateWeights(GreedyLoop *loop)
{
  const Model *model = &loop->subspace->model;

  for (PetscInt k = 0; k < model->nterms; k++)
    for (PetscInt j = 0; j < model->m; j++)
      loop->weights[k] = fmax(loop->weights[k], cabs(model->T[k][j * model->ld + j]) / fmax(cabs(model->T[0][j * model->ld + j]), DBL_MIN / DBL_EPSILON));
}

/* For a pencil it is 1 + |sigma| / lambda, with the least eigenvalue seen. Two definite matrices are as alike as their sizes. */
static PetscErrorCode Size(const GreedyLoop *loop, const Shift *shift, double *size)
{
  Point f[FAMILY_MAX];

  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&loop->subspace->problem->family, shift->sigma, f));
  *size = TermsWeigh(&loop->subspace->terms, f, loop->weights);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last open shift, from the first on, before one that exceeds this size. */
static PetscErrorCode FindLast(const GreedyLoop *loop, double limit, const Shift **last)
{
  const Band *band = &loop->subspace->band;
  double      size = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < band->nopen && size <= limit; i++) {
    *last = band->open[i];
    if (i + 1 < band->nopen) PetscCall(Size(loop, band->open[i + 1], &size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Divides the open shifts at equal ratios among as few poles as can serve them, and goes to the first. */
static PetscErrorCode GreedyMovePole(GreedyLoop *loop)
{
  Subspace    *subspace = loop->subspace;
  const Band  *band     = &subspace->band;
  const Shift *middle = band->open[0], *last = band->open[subspace->poles.fixed ? band->nopen - 1 : 0];
  Point        c[FAMILY_MAX];
  double       bottom = 0, top = 0;

  PetscFunctionBegin;
  UpdateWeights(loop);
  PetscCall(Size(loop, band->open[0], &bottom));
  PetscCall(Size(loop, band->open[band->nopen - 1], &top));
  if (bottom > 0 && !subspace->poles.fixed && !subspace->poles.status.failed) {
    const double span = fmax(top / bottom, loop->ratio), width = pow(span, 1 / ceil(log(span) / (2 * log(loop->ratio))));

    PetscCall(FindLast(loop, bottom * width * (1 + PETSC_SQRT_MACHINE_EPSILON), &last));
    PetscCall(Size(loop, last, &top));
    PetscCall(FindLast(loop, sqrt(bottom * top), &middle));
  }
  PetscCall(FamilyCoefficients(&subspace->problem->family, middle->sigma, c));
  TermsMakeDefinite(&subspace->terms, c);
  PetscCall(PolesMove(&subspace->poles, middle->sigma, c));
  loop->last = last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finishes shifts, moves the pole and goes on to the next part, until the sample has a shift for a snapshot or none is left. */
static PetscErrorCode FindWorst(GreedyLoop *loop)
{
  Subspace     *subspace = loop->subspace;
  Band         *band     = &subspace->band;
  const Sample *sample   = &subspace->sample;
  double        rnorm;

  PetscFunctionBegin;
  for (;;) {
    PetscInt served = 0;

    BandDropFinished(band);
    if (!band->nopen) PetscCall(SubspaceNextPart(subspace, 0, NULL));
    while (loop->last && served < band->nopen && band->open[served] <= loop->last) served++;
    PetscCall(SubspaceSurvey(subspace, served, band->open, SAMPLES));
    if (!band->nopen || (sample->n && SubspaceRoom(subspace) >= (sample->worst->split ? 2 : 1))) break;
    if (sample->n) PetscCall(SubspaceNextPart(subspace, served, band->open));
    if (served) continue;

    /* Shifts that pass already need no pole. */
    for (PetscInt i = 0; i < band->nopen && (!i || band->open[i - 1]->finished); i++) PetscCall(SubspaceTry(subspace, band->open[i], &rnorm));
    if (!band->open[0]->finished) PetscCall(GreedyMovePole(loop));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMGreedy(Subspace *subspace, double ratio)
{
  const Sample *sample = &subspace->sample;
  GreedyLoop    loop   = {.subspace = subspace, .ratio = ratio};

  PetscFunctionBegin;
  PetscCall(FindWorst(&loop));
  while (sample->n) {
    PetscCall(RBMSnapshot(subspace, sample->worst, &(Snapshot){0}));
    if (subspace->poles.status.failed) loop.last = NULL;
    PetscCall(FindWorst(&loop));
    PetscCall(SubspaceReport(subspace));
    if (sample->n && sample->worst->finished) PetscCall(FindWorst(&loop));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jacobi needs the diagonals. AMS tells of a curl, whose many null vectors Jacobi does not reach. */
static PetscErrorCode JacobiMayServe(const Problem *problem, PetscBool *may)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(problem->ksp, &pc));
  *may = (PetscBool)(problem->P == problem->A && !PCHasTraits(pc, TRAIT_AMS));
  if (*may) PetscCall(FamilyCanAssemble(&problem->family, may));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMGreedyByJacobi(Subspace *subspace)
{
  Band     *band = &subspace->band;
  PetscBool cheap;

  PetscFunctionBegin;
  PetscCall(JacobiMayServe(subspace->problem, &cheap));
  while (cheap && band->nopen && SubspaceRoom(subspace) > subspace->maxcolumns / 2) {
    Snapshot snapshot = {.jacobi = PETSC_TRUE, .perdigit = JACOBI_PER_DIGIT, .slack = JACOBI_SLACK};
    Shift   *shift    = band->open[band->nopen - 1];
    PetscInt first    = band->nopen - 1;

    while (first > 0 && JACOBI_REACH * cabs(band->open[first - 1]->sigma) >= cabs(shift->sigma)) first--;
    PetscCall(SubspaceSurvey(subspace, band->nopen - first, band->open + first, SAMPLES));
    if (subspace->model.m) shift = subspace->sample.worst;
    BandDropFinished(band);
    if (!shift) continue;
    PetscCall(RBMSnapshot(subspace, shift, &snapshot));
    PetscCall(SubspaceReport(subspace));
    cheap = (PetscBool)(snapshot.inner.reason > 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
