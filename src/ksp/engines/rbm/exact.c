/*
  The loop for an exact preconditioner, which has dear poles and cheap steps.

  A pole goes to the middle of the open shifts, and stays while they converge. It is real if that will do, since with real scalars
  a complex one costs several times as much. After a pole that has finished no shift, the next ones lie on shifts.
*/
#include <krylov/stall.h>
#include <ksp/engines/rbm/rbmimpl.h>

#define FACTORIZATION 30   /* solves, which cost about as much as a sparse factorization */
#define SPLIT_COST    4    /* and so many times more for the real system of twice the size */
#define BLOCK_GAIN    4    /* a solve costs this much less for each further vector of a block */
#define PATIENCE      12   /* steps in which the best shift must gain a digit; for eight digits that is a few factorizations */
#define REACH         10   /* away from the eigenvalues, a pole serves the shifts within this ratio */
#define OFF_SHIFT     1e-3 /* a real pole keeps this fraction away from its shift, which may be an eigenvalue */
#define FEW_SAMPLES   3    /* shifts that show the progress of Arnoldi's process */

typedef struct {
  Subspace *subspace;
  PetscBool arnoldi;  /* which needs two terms, and loads that fit a block */
  PetscBool onshifts; /* the poles lie on shifts */
  double    budget;   /* solves that may yet be spent */

  /* Of the present pole */
  PetscInt  steps, failures; /* and the poles in a row before it that finished no shift */
  PetscBool served;          /* it has finished a shift */
  Stall     stall;
  PetscInt  waited; /* steps since a shift was finished */
  double    best;
} ExactLoop;

/* Among the eigenvalues it is the middle of the longest run. Away from them, shifts tend to be spaced by ratios, and it is the median. */
static PetscErrorCode ChooseShift(const Subspace *subspace, Shift **chosen, Point f[])
{
  const Family  *family = &subspace->problem->family;
  const PetscInt last   = family->n - 1;
  PetscInt       n, i;
  Shift        **run;
  double         middle = 0;

  PetscFunctionBegin;
  BandLongestRun(&subspace->band, &n, &run);
  i = n / 2;
  PetscCall(FamilyCoefficients(family, run[i]->sigma, f));
  if (TermsRegion(&subspace->terms, f) == REGION_OSCILLATORY) {
    for (int end = 0; end < 2; end++) {
      PetscCall(FamilyCoefficients(family, run[end ? n - 1 : 0]->sigma, f));
      middle += cabs(f[last]) / 2;
    }
    for (i = 0; i < n; i++) {
      PetscCall(FamilyCoefficients(family, run[i]->sigma, f));
      if (cabs(f[last]) >= middle || i == n - 1) break;
    }
  }
  *chosen = run[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ExpectProgress(ExactLoop *loop)
{
  loop->stall  = (Stall){.fraction = 0.1};
  loop->waited = 0;
  loop->best   = INFINITY;
}

static PetscErrorCode ExactMovePole(ExactLoop *loop)
{
  Subspace    *subspace = loop->subspace;
  const Terms *terms    = &subspace->terms;
  Point        c[FAMILY_MAX];
  Shift       *shift;

  PetscFunctionBegin;
  PetscCall(ChooseShift(subspace, &shift, c));
  if (!loop->onshifts) TermsMakeReal(terms, c);
  for (PetscInt k = 1; k < terms->n; k++)
    if (cimag(c[k]) == 0 && terms->sign[k] * creal(c[k]) < 0) c[k] *= 1 + OFF_SHIFT;
  PetscCall(PolesMove(&subspace->poles, shift->sigma, c));
  subspace->sample.best = shift;
  loop->steps           = 0;
  loop->served          = PETSC_FALSE;
  ExpectProgress(loop);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the pole has had its share of steps, and most open shifts are away from the eigenvalues and out of its reach. */
static PetscErrorCode IsOutOfReach(const ExactLoop *loop, PetscBool *out)
{
  const Subspace *subspace = loop->subspace;
  const PetscInt  last     = subspace->terms.n - 1;
  Point           f[FAMILY_MAX];
  Shift          *shift;

  PetscFunctionBegin;
  *out = PETSC_FALSE;
  if (loop->steps < FACTORIZATION || subspace->poles.fixed) PetscFunctionReturn(PETSC_SUCCESS);
  if (!subspace->sample.n || PetscSqr(subspace->sample.largest) < subspace->sample.worst->goal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ChooseShift(subspace, &shift, f));
  if (TermsRegion(&subspace->terms, f) == REGION_OSCILLATORY) PetscFunctionReturn(PETSC_SUCCESS);
  *out = (PetscBool)(fabs(log(cabs(f[last]) / cabs(subspace->poles.c[last]))) > log(REACH));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExactStep(ExactLoop *loop)
{
  Subspace      *subspace = loop->subspace;
  Band          *band     = &subspace->band;
  const PetscInt parts = PoleIsSplit(&subspace->poles) ? 2 : 1, before = subspace->finished;
  PetscInt       q = loop->arnoldi ? RBMArnoldiWidth(subspace) : PetscMin(SubspaceRoom(subspace) / parts, MAX_BLOCK);

  PetscFunctionBegin;
  if (loop->arnoldi) {
    /* The first block only starts the process. */
    if (!subspace->model.m && SubspaceRoom(subspace) >= 2 * parts * q) PetscCall(RBMArnoldiStep(subspace));
    PetscCall(RBMArnoldiStep(subspace));
  } else {
    if (!subspace->model.n) PetscCall(SubspaceSurvey(subspace, band->nopen, band->open, DIRECTION_SAMPLES));
    PetscCall(RBMResidualDirections(subspace, &q, (double[MAX_BLOCK]){0}));
    PetscCall(RBMAddPreconditioned(subspace, q, NULL));
  }
  subspace->steps++;
  loop->steps++;
  loop->budget -= (double)parts * (1 + (double)(q - 1) / BLOCK_GAIN);
  PetscCall(SubspaceSurvey(subspace, band->nopen, band->open, loop->arnoldi ? FEW_SAMPLES : DIRECTION_SAMPLES));
  PetscCall(SubspaceReport(subspace));
  if (subspace->finished > before) {
    loop->served = PETSC_TRUE;
    ExpectProgress(loop);
  }
  StallRecord(&loop->stall, ++loop->waited, subspace->sample.least, &loop->best);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pole is left. Returns whether another is worth trying. */
static PetscBool LeavePole(ExactLoop *loop)
{
  const Subspace *subspace = loop->subspace;

  loop->failures = loop->served ? 0 : loop->failures + 1;
  if (loop->failures) loop->onshifts = PETSC_TRUE;
  return (PetscBool)(loop->failures < 2 && !subspace->poles.fixed);
}

/* Rounding may be the cause of a stall, and then ends the shifts that it holds up. */
static PetscErrorCode HasStalled(ExactLoop *loop, PetscBool *stalled)
{
  Subspace      *subspace = loop->subspace;
  Band          *band     = &subspace->band;
  const PetscInt before   = subspace->finished;

  PetscFunctionBegin;
  *stalled = (PetscBool)(!subspace->nnew || StallDetected(&loop->stall, loop->waited, PATIENCE));
  if (!*stalled) PetscFunctionReturn(PETSC_SUCCESS);
  if (subspace->sample.best) PetscCall(SubspaceMeasureRounding(subspace, subspace->sample.best));
  PetscCall(SubspaceTryAll(subspace, band->nopen, band->open));
  PetscCall(SubspaceSurvey(subspace, band->nopen, band->open, DIRECTION_SAMPLES));
  BandDropFinished(band);
  if (subspace->finished > before) loop->served = PETSC_TRUE;
  if (subspace->nnew && (subspace->finished > before || subspace->poles.fixed)) {
    *stalled = PETSC_FALSE;
    ExpectProgress(loop);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(ExactLoop *loop)
{
  Subspace *subspace = loop->subspace;
  Band     *band     = &subspace->band;

  PetscFunctionBegin;
  while (band->nopen && loop->budget > 0) {
    const PetscInt needed  = (PoleIsSplit(&subspace->poles) ? 2 : 1) * (loop->arnoldi ? RBMArnoldiWidth(subspace) : 1);
    PetscBool      stalled = PETSC_FALSE, full = (PetscBool)(SubspaceRoom(subspace) < needed), out = PETSC_FALSE;

    if (!full) {
      PetscCall(ExactStep(loop));
      if (band->nopen) PetscCall(HasStalled(loop, &stalled));
      if (band->nopen && !stalled) PetscCall(IsOutOfReach(loop, &out));
    }
    /* Arnoldi's process has no vector to go on from if its last step added none. */
    if (full || !band->nopen || (loop->arnoldi && !subspace->nnew)) PetscCall(SubspaceNextPart(subspace, band->nopen, band->open));
    else if (!stalled && !out) continue;
    if (!band->nopen || !LeavePole(loop)) break;
    PetscCall(ExactMovePole(loop));
  }
  PetscCall(SubspaceTryAll(subspace, band->nopen, band->open));
  BandSelect(band, band->n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Half of what the loop over the shifts would cost, where these jobs bear a share of each factorization. */
static PetscErrorCode GetBudget(const Subspace *subspace, double share, double *budget)
{
  const Band *band = &subspace->band;
  Point       f[FAMILY_MAX];

  PetscFunctionBegin;
  *budget = 0;
  for (const Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    const PetscBool again = (PetscBool)(shift > band->shifts && shift[-1].sigma == shift->sigma);

    PetscCall(FamilyCoefficients(&subspace->problem->family, shift->sigma, f));
    *budget += (CoefficientsAreSplit(subspace->terms.n, f) ? SPLIT_COST : 1) * (again ? 1 : 1 + share * FACTORIZATION) / 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMSolveExact(Subspace *subspace, double share)
{
  const Terms *terms     = &subspace->terms;
  PetscBool    hermitian = PETSC_TRUE, symmetric = PETSC_TRUE;
  ExactLoop    loop = {.subspace = subspace, .arnoldi = (PetscBool)(terms->n == 2 && subspace->nloads <= MAX_BLOCK)};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < terms->n; k++) {
    if (!terms->hermitian[k]) hermitian = PETSC_FALSE;
    if (!terms->symmetric[k]) symmetric = PETSC_FALSE;
  }
  /* Complex scalars make complex poles free, unless they cost Cholesky its symmetry. */
  loop.onshifts = (PetscBool)(PetscDefined(USE_COMPLEX) && (symmetric || !hermitian));
  PetscCall(GetBudget(subspace, share, &loop.budget));
  if (subspace->poles.fixed) loop.budget = INFINITY;
  ExpectProgress(&loop);
  /* A correction has few digits to gain, and the pole at hand may do. */
  if (!subspace->poles.placed || !subspace->jobs[0].correction) PetscCall(ExactMovePole(&loop));
  PetscCall(Run(&loop));

  /* The errors of the solves stay in Arnoldi's model, while residuals correct them. */
  if (!loop.arnoldi || !subspace->band.nopen || loop.budget <= 0 || subspace->poles.fixed) PetscFunctionReturn(PETSC_SUCCESS);
  loop.arnoldi  = PETSC_FALSE;
  loop.failures = 0;
  PetscCall(SubspaceRestart(subspace));
  PetscCall(ExactMovePole(&loop));
  PetscCall(Run(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}
