/*
  The loop for an exact preconditioner, which has dear poles and cheap steps.

  A pole goes to the middle of the open shifts, and stays while they converge. It is real if that will do, since with real scalars
  a complex one costs several times as much. After a pole that has finished no shift, the next ones lie on shifts.

  Work is counted in solves with a real factorization.
*/
#include <ksp/engines/rbm/rbmimpl.h>

#define FACTORIZATION 30  /* solves at most, since large factors are made at the speed of dense products */
#define ROW_WORK      20  /* entries of a factor that cost as much as a row's share of a step's products, copies and sketches */
#define CALL_WORK     1e5 /* entries that cost as much as the calls of a solve, whatever its size */
#define SPLIT_COST    4   /* of the real system of twice the size, against one with real coefficients */
#define BLOCK_GAIN    4   /* a solve costs this much less for each further vector of a block */

typedef struct {
  PoleKind kind;
  double   entries;       /* that a solve reads for each row */
  double   factorization; /* its cost */
  double   price;         /* of a system in the loop, on average */
  double   spent;
} ExactLoop;

/*
  A band matrix whose factors have w entries a row takes w / 4 solves to factor. If the package does not tell w, the fronts do.
  A matrix whose fronts are not known is taken to be large.
*/
static PetscErrorCode SetPrices(const RBM *rbm, ExactLoop *loop)
{
  const Family *family = &rbm->problem->family;
  const Band   *band   = &rbm->band;
  Point         f[FAMILY_MAX];
  PetscInt      rows, front;
  PetscBool     sequential;

  PetscFunctionBegin;
  PetscCall(VecGetSize(rbm->loads[0], &rows));
  /* MUMPS counts huge factors in negative millions. */
  double w = rbm->poles.status.entries < 0 ? INFINITY : rbm->poles.status.entries / (double)rows;

  for (PetscInt k = 0; k < family->n && rbm->poles.status.entries == 0; k++) {
    PetscCall(PetscObjectTypeCompare((PetscObject)family->mats[k], MATSEQAIJ, &sequential));
    if (sequential) PetscCall(MatEstimateFront(family->mats[k], &front));
    if (family->mats[k]) w = sequential ? fmax(w, 2 * (double)front + 1) : INFINITY;
  }
  w += CALL_WORK / (double)rows;
  loop->entries       = w + ROW_WORK;
  loop->factorization = fmin(w / 4, FACTORIZATION);
  for (const Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    /* In the loop, all jobs share the factorization for a shift. */
    const double share = shift > band->shifts && shift[-1].sigma == shift->sigma ? 0 : (double)band->njobs / (double)rbm->njobs;

    PetscCall(FamilyCoefficients(family, shift->sigma, f));
    loop->price += (CoefficientsAreSplit(rbm->terms.n, f) ? SPLIT_COST : 1) * (1 + share * loop->factorization) / (double)band->n;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the work so far exceeds what the loop takes for the finished shifts by less than the stake. */
static PetscBool Pays(const RBM *rbm, const ExactLoop *loop)
{
  return (PetscBool)(rbm->poles.fixed || loop->spent < loop->price * (STAKE * (double)rbm->band.n + (double)rbm->nfinished));
}

/* Steps until the part is finished, the basis is full or another pole promises more. The first finishes a shift on which the pole lies. */
static PetscErrorCode StayAtPole(RBM *rbm, ExactLoop *loop)
{
  const PetscBool arnoldi = rbm->model.arnoldi;
  const PetscInt  parts   = PoleParts(&rbm->poles);

  PetscFunctionBegin;
  for (PetscInt steps = 1; steps == 1 || Pays(rbm, loop); steps++) {
    PetscInt q = arnoldi ? rbm->nloads + rbm->model.n - rbm->model.m : PetscMin(RBMRoom(rbm) / parts, MAX_BLOCK);

    if (!q || parts * q > RBMRoom(rbm)) break;
    /* The first block only starts Arnoldi's process. */
    if (arnoldi && !rbm->model.m && RBMRoom(rbm) >= 2 * parts * q) PetscCall(RBMArnoldiStep(rbm));
    if (arnoldi) PetscCall(RBMArnoldiStep(rbm));
    else {
      PetscCall(RBMResidualDirections(rbm, &q, (double[MAX_BLOCK]){0}));
      PetscCall(RBMExtendByPC(rbm, q));
    }
    loop->spent += (double)parts * (1 + (double)(q - 1) / BLOCK_GAIN) * (1 + (double)rbm->basis.n / loop->entries);
    rbm->steps++;
    PetscCall(RBMEndStep(rbm));
    /* Arnoldi's process has no vector to go on from if this step has added none. */
    if (!rbm->band.nopen || (!rbm->nnew && (arnoldi || rbm->poles.fixed))) break;
    if (rbm->poles.fixed) continue;
    if (rbm->stalled) PetscFunctionReturn(PETSC_SUCCESS);
    if (steps < FACTORIZATION || PetscSqr(rbm->sample.worst->rnorm) < rbm->sample.worst->goal) continue;

    /* The worst shift has more than half of its digits to go. Away from the eigenvalues, a nearer pole is then worth its cost. */
    const Shift *middle = BandMiddle(&rbm->band);
    const double pole   = cabs(rbm->poles.c[rbm->band.leading]);

    if (middle->region != REGION_OSCILLATORY && fmax(middle->modulus, pole) > REACH * fmin(middle->modulus, pole)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(RBMNextPart(rbm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pole after pole with one kind of model, until one that lies on a regular shift has finished none. */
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
    const PetscBool move = (PetscBool)(loop->spent > 0 || !shift->job->correction || !poles->ksp);
    /* To keep the last factorization takes a new analysis, which must be paid from savings. */
    const PetscBool keep = (PetscBool)(loop->spent + FACTORIZATION < loop->price * (double)finished);

    if (move) PetscCall(PolesMove(poles, shift->sigma, loop->kind, 1, keep));
    if (loop->price == 0) PetscCall(SetPrices(rbm, loop));
    if (poles->setups > setups) loop->spent += (PoleParts(poles) == 2 ? SPLIT_COST : 1) * loop->factorization;
    rbm->sample.best = shift;
    rbm->waited      = 0;
    PetscCall(StayAtPole(rbm, loop));
    if (poles->fixed || loop->spent == 0 || !Pays(rbm, loop)) break;
    if (rbm->nfinished > finished || !move) continue;

    /* The pole has finished nothing. If its shift is singular, that leaves the band without a reason, for a solve of its own. */
    PetscCall(InnerKSPGetStatus(poles->ksp, &poles->status));
    if (loop->kind == POLE_REAL && cimag(shift->sigma) != 0) loop->kind = POLE_ON_SHIFT;
    else if (poles->status.failed) {
      shift->finished = PETSC_TRUE;
      BandSelect(&rbm->band, rbm->band.width);
      PetscCall(RBMSurvey(rbm));
    } else break;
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
