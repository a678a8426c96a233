/*
  The loop for an inexact preconditioner and many shifts at which T is not definite. A solve for such a shift is slow, and with real
  scalars twice as large. So a step solves at a definite pole instead, for the directions of the residuals, and the Galerkin model
  does the rest.

  With two terms those directions are one for each load, but for the errors of the solves, and V is a rational Krylov space with
  adaptive poles [4]. So the solves are accurate. With more terms there are many directions, and a rough solve for each will do.

  The greedy method takes what is left if the steps stall, or cost more than half of a loop over the shifts.
*/
#include <krylov/stall.h>
#include <ksp/engines/rbm/rbmimpl.h>

#define LEAST_SHIFTS   8    /* that are not definite; for fewer, their own solutions are cheaper */
#define LEAST_A_DECADE 3    /* likewise away from the eigenvalues, where each decade takes its own steps */
#define STEPS_A_POLE   5    /* fewer save no steps, and cost more set-ups */
#define LOW_POLE       0.05 /* of the largest coefficients; among the eigenvalues the best definite pole is one near the first of them */
#define ACCURATE       0.3  /* of the goal, since the errors of all steps add up */
#define ROUGH          0.1  /* of the direction */
#define PATIENCE       30   /* steps in which no shift passes and the worst residual does not halve */
#define PACE           4    /* a solve gets so many times the iterations for a digit that earlier ones took */

typedef struct {
  Subspace *subspace;
  double    ratio;
  Point     pole[FAMILY_MAX]; /* which a fixed PC does not follow */
  PetscInt  steps;            /* at it */
  double    spent;            /* applications of the PC */
  double    perdigit;         /* iterations that a solve for a shift takes at least; 0 until known */
  double    digits;           /* that a loop over the shifts has to gain, counted twice where it is split */
} InexactLoop;

static PetscErrorCode InexactMovePole(InexactLoop *loop)
{
  Subspace    *subspace = loop->subspace;
  const Terms *terms    = &subspace->terms;
  const Band  *band     = &subspace->band;
  const Shift *shift    = subspace->model.m ? subspace->sample.worst : band->open[0];
  PetscBool    near     = (PetscBool)(loop->steps > 0);
  Point        c[FAMILY_MAX];

  PetscFunctionBegin;
  if (shift->sigma == 0) shift = band->open[band->nopen / 2];
  PetscCall(FamilyCoefficients(&subspace->problem->family, shift->sigma, c));
  if (TermsRegion(terms, c) == REGION_OSCILLATORY) {
    shift = band->open[band->nopen - 1];
    PetscCall(FamilyCoefficients(&subspace->problem->family, shift->sigma, c));
    for (PetscInt k = 1; k < terms->n; k++) c[k] *= LOW_POLE;
  }
  TermsMakeDefinite(terms, c);
  for (PetscInt k = 1; k < terms->n; k++)
    if (cabs(c[k]) > loop->ratio * cabs(loop->pole[k]) || cabs(loop->pole[k]) > loop->ratio * cabs(c[k])) near = PETSC_FALSE;
  if (near) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PolesMove(&subspace->poles, shift->sigma, c));
  PetscCall(PetscArraycpy(loop->pole, c, terms->n));
  loop->steps = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solves are of no use if one fails. */
static PetscErrorCode InexactStep(InexactLoop *loop, PetscBool *useful)
{
  Subspace       *subspace = loop->subspace;
  const PetscBool parallel = (PetscBool)(subspace->terms.n == 2);
  PetscInt        q = PetscMin(SubspaceRoom(subspace), parallel ? PetscMin(subspace->nloads, MAX_BLOCK) : MAX_BLOCK), solved = 0;
  double          strengths[MAX_BLOCK];

  PetscFunctionBegin;
  subspace->steps++;
  loop->steps++;
  PetscCall(RBMResidualDirections(subspace, &q, strengths));
  for (; solved < q; solved++) {
    const double digits = -log10(parallel ? fmin(fmax(ACCURATE / strengths[solved], PETSC_MACHINE_EPSILON), ROUGH) : ROUGH);
    InnerSystem  inner  = {.b = {subspace->in[solved], NULL}, .x = {subspace->out[solved], NULL}, .maxits = subspace->jobs[0].systems[0].maxits};

    PetscCall(ProblemNorm(subspace->problem, inner.b.re, &inner.bnorm));
    inner.goal = inner.bnorm * pow(10, -digits);
    /* Where T is nearly singular, a residual may be far harder to solve for than a load. */
    if (loop->perdigit > 0) inner.maxits = (PetscInt)fmin((double)inner.maxits, PACE * loop->perdigit * (digits + 2));
    PetscCall(PolesSolve(&subspace->poles, loop->pole, &inner));
    subspace->inneriterations += inner.its;
    loop->spent += (double)inner.its;
    if (inner.reason < 0) break;
    if (loop->perdigit == 0) loop->perdigit = (double)inner.its / digits;
  }
  PetscCall(SubspaceExtend(subspace, solved, NULL));
  *useful = (PetscBool)(solved == q && subspace->nnew);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* When the steps have cost half of what the loop takes at least, a snapshot at the largest shift shows whether it takes more. */
static PetscErrorCode CompareWithLoop(InexactLoop *loop, PetscBool *useful)
{
  Subspace *subspace = loop->subspace;
  Shift    *shift    = subspace->band.open[subspace->band.nopen - 1];
  Snapshot  trial    = {.perdigit = PACE * loop->perdigit, .slack = -log10(shift->goal) / 2};
  Point     c[FAMILY_MAX];

  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&subspace->problem->family, shift->sigma, c));
  TermsMakeDefinite(&subspace->terms, c);
  PetscCall(PolesMove(&subspace->poles, shift->sigma, c));
  loop->steps = 0;
  PetscCall(RBMSnapshot(subspace, shift, &trial));
  loop->perdigit = trial.inner.reason < 0 ? trial.perdigit : (double)trial.inner.its / fmax(log10(trial.highest / trial.inner.rnorm), 1);
  *useful        = (PetscBool)(trial.inner.reason < 0 || loop->spent < loop->perdigit * loop->digits / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the sample empty only if no shift is open. */
static PetscErrorCode Survey(Subspace *subspace)
{
  Band *band = &subspace->band;

  PetscFunctionBegin;
  do {
    BandDropFinished(band);
    if (!band->nopen || !SubspaceRoom(subspace)) PetscCall(SubspaceNextPart(subspace, band->nopen, band->open));
    PetscCall(SubspaceSurvey(subspace, band->nopen, band->open, DIRECTION_SAMPLES));
  } while (band->nopen && !subspace->sample.n);
  BandDropFinished(band);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddDirections(InexactLoop *loop)
{
  Subspace     *subspace = loop->subspace;
  Band         *band     = &subspace->band;
  const Sample *sample   = &subspace->sample;
  Stall         stall    = {.fraction = 0.5};
  PetscInt      start    = subspace->steps;
  double        best     = INFINITY;
  PetscBool     useful   = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(Survey(subspace));
  while (band->nopen && useful && band->length >= LEAST_SHIFTS) {
    const PetscInt finished = subspace->finished;

    if (loop->spent > loop->perdigit * loop->digits / 2) PetscCall(CompareWithLoop(loop, &useful));
    else {
      if (loop->steps % STEPS_A_POLE == 0) PetscCall(InexactMovePole(loop));
      PetscCall(InexactStep(loop, &useful));
    }
    PetscCall(Survey(subspace));
    PetscCall(SubspaceReport(subspace));
    if (subspace->finished != finished || !subspace->model.m) {
      start      = subspace->steps;
      stall.last = 0;
      best       = INFINITY;
    }
    StallRecord(&stall, subspace->steps - start, sample->largest, &best);
    if (StallDetected(&stall, subspace->steps - start, PATIENCE)) useful = PETSC_FALSE;
  }
  if (band->nopen && sample->n && !sample->best->finished) PetscCall(SubspaceMeasureRounding(subspace, sample->best));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMSolveInexact(Subspace *subspace, double ratio)
{
  const Band *band       = &subspace->band;
  InexactLoop loop       = {.subspace = subspace, .ratio = ratio};
  PetscInt    indefinite = 0;
  double      least = INFINITY, decades = 0; /* of the shifts off the axis */
  Point       f[FAMILY_MAX];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < band->nopen; i++) {
    const Shift *shift = band->open[i];

    loop.digits += (shift->split ? 2 : 1) * fmax(-log10(shift->goal), 1);
    if (i && shift->sigma == band->open[i - 1]->sigma) continue;
    PetscCall(FamilyCoefficients(&subspace->problem->family, shift->sigma, f));
    const Region region = TermsRegion(&subspace->terms, f);

    if (region != REGION_DEFINITE) indefinite++;
    if (region != REGION_OFF_AXIS || shift->sigma == 0) continue;
    least   = fmin(least, cabs(shift->sigma));
    decades = log10(cabs(shift->sigma) / least);
  }
  if ((double)indefinite >= fmax(LEAST_SHIFTS, LEAST_A_DECADE * decades)) PetscCall(AddDirections(&loop));
  if (!indefinite && subspace->poles.status.multigrid) PetscCall(RBMGreedyByJacobi(subspace));
  PetscCall(RBMGreedy(subspace, ratio));
  PetscFunctionReturn(PETSC_SUCCESS);
}
