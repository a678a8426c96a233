/*
  The loop for an exact preconditioner, which has dear poles and cheap steps.

  A pole goes to the middle of the open shifts, and stays while they converge. It is real if that will do, since with real scalars
  a complex one costs several times as much. After a pole that has finished no shift, the next ones lie on shifts.

  Work is counted in solves with a real factorization.
*/
#include <ksp/engines/rbm/rbmimpl.h>

#define FACTORIZATION 30   /* solves, which cost about as much as a sparse factorization */
#define SPLIT_COST    4    /* of the real system of twice the size, against one with real coefficients */
#define BLOCK_GAIN    4    /* a solve costs this much less for each further vector of a block */
#define OFF_SHIFT     1e-3 /* a pole keeps this fraction away from a shift that may be an eigenvalue */

typedef struct {
  PoleKind kind;
  double   price; /* of a system in the loop, on average */
  double   spent;
  PetscInt promised; /* the finished shifts, with the one on which a pole lies. That takes few steps, and repays the pole */
} ExactLoop;

static PetscErrorCode SetPrices(const RBM *rbm, ExactLoop *loop)
{
  const Band *band = &rbm->band;
  Point       f[FAMILY_MAX];

  PetscFunctionBegin;
  for (const Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    /* In the loop, all jobs share the factorization for a shift. */
    const double share = shift > band->shifts && shift[-1].sigma == shift->sigma ? 0 : (double)band->njobs / (double)rbm->njobs;

    PetscCall(FamilyCoefficients(&rbm->problem->family, shift->sigma, f));
    loop->price += (CoefficientsAreSplit(rbm->terms.n, f) ? SPLIT_COST : 1) * (1 + share * FACTORIZATION) / (double)band->n;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the work so far exceeds what the loop takes for the finished shifts by less than the stake. */
static PetscBool Pays(const RBM *rbm, const ExactLoop *loop)
{
  if (rbm->poles.fixed || rbm->nfinished < loop->promised) return PETSC_TRUE;
  return (PetscBool)(loop->spent < loop->price * (STAKE * (double)rbm->band.n + (double)rbm->nfinished));
}

/* Whether most open shifts are away from the eigenvalues and far from the pole, and the worst has gained less than half of its digits. */
static PetscBool IsOutOfReach(const RBM *rbm)
{
  const Shift *middle = BandMiddle(&rbm->band), *worst = rbm->sample.worst;
  const double pole = cabs(rbm->poles.c[rbm->band.leading]);

  if (middle->region == REGION_OSCILLATORY || PetscSqr(worst->rnorm) < worst->goal) return PETSC_FALSE;
  return (PetscBool)(middle->modulus > REACH * pole || pole > REACH * middle->modulus);
}

/* Steps at the present pole, until the part is finished, the basis is full or another pole promises more. */
static PetscErrorCode StayAtPole(RBM *rbm, ExactLoop *loop)
{
  const PetscBool arnoldi = rbm->model.arnoldi;
  const PetscInt  parts   = PoleParts(&rbm->poles);

  PetscFunctionBegin;
  for (PetscInt steps = 1; rbm->band.nopen && Pays(rbm, loop); steps++) {
    PetscInt q = arnoldi ? rbm->nloads + rbm->model.n - rbm->model.m : PetscMin(RBMRoom(rbm) / parts, MAX_BLOCK);

    if (!q || parts * q > RBMRoom(rbm)) break;
    /* The first block only starts Arnoldi's process. */
    if (arnoldi && !rbm->model.m && RBMRoom(rbm) >= 2 * parts * q) PetscCall(RBMArnoldiStep(rbm));
    if (arnoldi) PetscCall(RBMArnoldiStep(rbm));
    else {
      PetscCall(RBMResidualDirections(rbm, &q, (double[MAX_BLOCK]){0}));
      PetscCall(RBMExtendByPC(rbm, q));
    }
    loop->spent += (double)parts * (1 + (double)(q - 1) / BLOCK_GAIN);
    rbm->steps++;
    PetscCall(RBMEndStep(rbm));
    /* Arnoldi's process has no vector to go on from if this step has added none. */
    if (!rbm->band.nopen || (!rbm->nnew && (arnoldi || rbm->poles.fixed))) break;
    if (!rbm->poles.fixed && (rbm->stalled || (steps >= FACTORIZATION && IsOutOfReach(rbm)))) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(RBMNextPart(rbm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pole after pole with one kind of model, until one that lies on a shift has finished none. */
static PetscErrorCode Run(RBM *rbm, ExactLoop *loop, PetscBool arnoldi)
{
  Poles *poles = &rbm->poles;

  PetscFunctionBegin;
  PetscCall(RBMRestart(rbm, arnoldi));
  PetscCall(RBMSurvey(rbm));
  while (rbm->band.nopen) {
    const PetscInt finished = rbm->nfinished, setups = poles->setups;
    Shift         *shift = BandMiddle(&rbm->band);
    /* A correction has few digits to gain, and the pole in hand may do. */
    const PetscBool move    = (PetscBool)(rbm->steps || !shift->job->correction || !poles->ksp);
    const PetscBool onshift = (PetscBool)(move && (loop->kind == POLE_ON_SHIFT || cimag(shift->sigma) == 0));

    if (move) PetscCall(PolesMove(poles, shift->sigma, loop->kind, shift->region == REGION_OSCILLATORY ? 1 + OFF_SHIFT : 1, PETSC_TRUE));
    if (loop->price == 0) PetscCall(SetPrices(rbm, loop));
    if (poles->setups > setups) loop->spent += (PoleParts(poles) == 2 ? SPLIT_COST : 1) * FACTORIZATION;
    if (onshift) loop->promised = finished + 1;
    rbm->sample.best = shift;
    rbm->waited      = 0;
    PetscCall(StayAtPole(rbm, loop));
    if (poles->fixed || !Pays(rbm, loop) || !rbm->steps || (onshift && rbm->nfinished == finished)) break;
    if (move && rbm->nfinished == finished) loop->kind = POLE_ON_SHIFT;
  }
  BandSelect(&rbm->band, INFINITY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMSolveExact(RBM *rbm)
{
  const PetscBool arnoldi = (PetscBool)(rbm->terms.n == 2 && rbm->nloads <= MAX_BLOCK);
  ExactLoop       loop    = {.kind = rbm->terms.realpoles ? POLE_REAL : POLE_ON_SHIFT};

  PetscFunctionBegin;
  PetscCall(Run(rbm, &loop, arnoldi));
  /* The errors of the solves stay in Arnoldi's model, while residuals correct them. */
  if (arnoldi && rbm->band.nopen && !rbm->poles.fixed && Pays(rbm, &loop)) PetscCall(Run(rbm, &loop, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
