/*
  The loop for an inexact preconditioner and many shifts at which T is not definite. A solve for such a shift is slow, and with real
  scalars twice as large. So a step solves at a definite pole instead, for the directions of the residuals, and the Galerkin model
  does the rest.

  With two terms those directions are one for each load, but for the errors of the solves, and V is a rational Krylov space with
  adaptive poles [4]. So the solves are accurate. With more terms there are many directions, and a rough solve for each will do.

  Work is counted in iterations of the stock solver.
*/
#include <ksp/engines/rbm/rbmimpl.h>

#define LEAST_SHIFTS 8    /* that are not definite; for fewer, their own solutions are cheaper */
#define STEPS_A_POLE 5    /* fewer save no steps, and cost more set-ups */
#define LOW_POLE     0.05 /* of the largest coefficients; among the eigenvalues the best definite pole is one near the first of them */
#define ROUGH        0.1  /* of the direction, which a rough solve leaves */
#define SLOWER       4    /* a solve is dropped if a digit takes so many times the iterations of earlier ones */

typedef struct {
  PetscInt steps; /* at the present pole */
  double   pace;  /* iterations that a digit takes in the loop, at least; 0 until known */
} InexactLoop;

/* To the worst shift, unless the pole is near that. */
static PetscErrorCode MovePole(RBM *rbm, InexactLoop *loop)
{
  const Band  *band  = &rbm->band;
  const Shift *shift = rbm->model.m ? rbm->sample.worst : band->open[0];
  const double pole  = cabs(rbm->poles.c[band->leading]);
  double       scale = 1;

  PetscFunctionBegin;
  if (shift->sigma == 0) shift = band->open[band->nopen / 2];
  if (shift->region == REGION_OSCILLATORY) {
    shift = band->open[band->nopen - 1];
    scale = LOW_POLE;
  }
  if (loop->steps && scale * shift->modulus <= rbm->ratio * pole && pole <= rbm->ratio * scale * shift->modulus) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PolesMove(&rbm->poles, shift->sigma, POLE_DEFINITE, scale, PETSC_FALSE));
  loop->steps = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Further steps are of no use if a solve fails, or adds nothing. */
static PetscErrorCode Step(RBM *rbm, InexactLoop *loop, PetscBool *useful)
{
  const PetscBool parallel = (PetscBool)(rbm->terms.n == 2);
  PetscInt        q = PetscMin(PetscMin(RBMRoom(rbm), MAX_BLOCK), parallel ? rbm->nloads : MAX_BLOCK), solved = 0;
  double          excess[MAX_BLOCK];

  PetscFunctionBegin;
  if (loop->steps % STEPS_A_POLE == 0) PetscCall(MovePole(rbm, loop));
  loop->steps++;
  rbm->steps++;
  PetscCall(RBMResidualDirections(rbm, &q, excess));
  for (; solved < q; solved++) {
    const double rtol  = parallel ? fmin(fmax(GOAL_SHARE / excess[solved], PETSC_MACHINE_EPSILON), ROUGH) : ROUGH;
    InnerSystem  inner = {.b = {rbm->in[solved], NULL}, .x = {rbm->out[solved], NULL}, .maxits = rbm->jobs[0].systems[0].maxits};

    PetscCall(ProblemNorm(rbm->problem, inner.b.re, &inner.bnorm));
    inner.goal = rtol * inner.bnorm;
    /* Where T is nearly singular, a residual may be far harder to solve for than a load. */
    if (loop->pace > 0) inner.maxits = (PetscInt)fmin((double)inner.maxits, SLOWER * loop->pace * (2 - log10(rtol)));
    PetscCall(PolesSolve(&rbm->poles, 0, rbm->poles.c, PETSC_FALSE, &inner));
    if (inner.reason < 0) break;
    if (loop->pace == 0) loop->pace = (double)inner.its / -log10(rtol);
  }
  PetscCall(RBMExtend(rbm, solved));
  *useful = (PetscBool)(solved == q && rbm->nnew);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMSolveInexact(RBM *rbm)
{
  const Band *band = &rbm->band;
  InexactLoop loop = {0};
  double      gain = 0, decade = 0; /* the shifts that are not definite, less one for each decade, which takes steps of its own */
  PetscBool   useful = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < band->nopen; i++) {
    const Shift *shift = band->open[i];

    if (shift->region == REGION_DEFINITE || (i && shift->sigma == band->open[i - 1]->sigma)) continue;
    if (shift->region == REGION_OFF_AXIS && decade > 0 && shift->modulus >= REACH * decade) decade = 0;
    else gain++;
    if (decade == 0) decade = shift->modulus;
  }
  PetscCall(RBMSurvey(rbm));
  while (band->nopen && useful && fmin(gain, band->width) >= LEAST_SHIFTS) {
    if ((double)(rbm->poles.iterations - rbm->before) <= STAKE * loop.pace * band->digits) PetscCall(Step(rbm, &loop, &useful));
    else {
      /* The stake is spent if the loop is as fast as solves at a pole. A snapshot for a middle shift shows how much slower it is. */
      Shift *middle = BandMiddle(band);

      loop.pace *= SLOWER;
      loop.steps = 0;
      PetscCall(RBMSnapshot(rbm, middle, middle, &loop.pace));
      useful = (PetscBool)(!middle->finished || (double)(rbm->poles.iterations - rbm->before) <= STAKE * loop.pace * band->digits);
    }
    PetscCall(RBMEndStep(rbm));
    if (!band->nopen || !RBMRoom(rbm)) PetscCall(RBMNextPart(rbm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
