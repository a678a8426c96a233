/*
  The application's PCMG or PCGAMG for A + sigma M. Its coarse operators A_l know nothing of the shift, whether they
  come from a DM, from the application or from Galerkin products. Each level gets A_l + sigma M_l, where M_l is the
  Galerkin product of M. So a new shift costs no product of matrices.
*/
#include <inner/innerimpl.h>
#include <petsc/private/pcmgimpl.h>

/* One of the two smoothers of a level. */
typedef struct {
  KSP    ksp; /* NULL for the second if there is only one */
  Mat    A, P;
  int    dmactive;
  Pencil a, p;
} Smoother;

struct _n_Level {
  Smoother     smoothers[2];
  PC_MG_Levels saved;     /* for its residual and smoothers */
  KSP          chebyshev; /* stands in for that of GAMG */
  Mat          M;
  MatStamp     finer, interpolation; /* what M was made from */
};

static PC_MG_Levels **GetLevels(const Loan *loan)
{
  return ((PC_MG *)loan->pc->data)->levels;
}

static PetscErrorCode CreateDiagonal(Mat A, Mat M, Vec *diagonal)
{
  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, diagonal, NULL));
  if (M) PetscCall(MatGetLumpedDiagonal(M, *diagonal));
  else PetscCall(VecSet(*diagonal, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row sums of R M P, for transfers that have no entries. */
static PetscErrorCode LumpCoarseMass(const PC_MG_Levels *fine, Mat M, Mat coarse, Mat *product)
{
  Vec sums, x, y;

  PetscFunctionBegin;
  PetscCall(CreateDiagonal(coarse, NULL, &sums));
  PetscCall(MatCreateVecs(M, &x, &y));
  PetscCall(MatInterpolate(fine->interpolate, sums, x));
  PetscCall(MatMult(M, x, y));
  PetscCall(MatRestrict(fine->restrct, y, sums));
  PetscCall(MatCreateAIJFromDiagonal(sums, product));
  PetscCall(VecDestroy(&sums));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenMass(const PC_MG_Levels *fine, Mat M, Mat coarse, Mat *product)
{
  Mat      P = NULL;
  PetscInt rows, N;

  PetscFunctionBegin;
  PetscCall(MatGetSize(fine->interpolate, &rows, NULL));
  PetscCall(MatGetSize(M, &N, NULL));
  if (fine->restrct == fine->interpolate && rows == N) PetscCall(MatGetAssembled(fine->interpolate, &P));
  if (P) PetscCall(MatPtAP(M, P, MAT_INITIAL_MATRIX, PETSC_DEFAULT, product));
  else PetscCall(LumpCoarseMass(fine, M, coarse, product));
  if (P) PetscCall(MatProductClear(*product));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings M_l up to date, from the finest level down. */
static PetscErrorCode SetUpMasses(Loan *loan, Mat M)
{
  PC_MG_Levels **mg     = GetLevels(loan);
  Level         *finest = &loan->levels[loan->nlevels - 1];
  Vec            diagonal;

  PetscFunctionBegin;
  if (!finest->M || !MatHasStamp(M, finest->finer)) {
    PetscCall(MatDestroy(&finest->M));
    if (M) PetscCall(MatGetAssembled(M, &finest->M));
    if (!finest->M) {
      PetscCall(CreateDiagonal(loan->P, M, &diagonal));
      PetscCall(MatCreateAIJFromDiagonal(diagonal, &finest->M));
      PetscCall(VecDestroy(&diagonal));
    }
    finest->finer = MatGetStamp(M);
  }
  for (PetscInt l = loan->nlevels - 2; l >= 0; l--) {
    Level    *level = &loan->levels[l];
    const Mat finer = loan->levels[l + 1].M, interpolation = mg[l + 1]->interpolate;

    if (level->M && MatHasStamp(finer, level->finer) && MatHasStamp(interpolation, level->interpolation)) continue;
    PetscCall(MatDestroy(&level->M));
    PetscCall(CoarsenMass(mg[l + 1], finer, mg[l]->smoothd->pc->pmat, &level->M));
    level->finer         = MatGetStamp(finer);
    level->interpolation = MatGetStamp(interpolation);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BorrowSmoother(Smoother *smoother, KSP ksp, Mat M)
{
  PetscBool fields;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &smoother->A, &smoother->P));
  PetscCall(PCWantsFields(ksp->pc, &fields));
  PetscCall(PencilSetUp(&smoother->a, smoother->A, M, fields));
  if (smoother->P != smoother->A) PetscCall(PencilSetUp(&smoother->p, smoother->P, M, fields));
  else PetscCall(PencilReset(&smoother->p));
  smoother->ksp      = ksp;
  smoother->dmactive = (int)ksp->dmActive;
  ksp->dmActive      = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GAMG gives its Chebyshev smoothers the eigenvalues of D^-1 A for good. One that estimates them takes their place. */
static PetscErrorCode ReplaceChebyshev(Level *level, PC_MG_Levels *mg)
{
  const KSP         old    = mg->smoothd;
  const PetscObject object = (PetscObject)old;
  PetscBool         chebyshev;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare(object, KSPCHEBYSHEV, &chebyshev));
  if (!chebyshev || mg->smoothu != old) PetscFunctionReturn(PETSC_SUCCESS);
  if (level->chebyshev && level->chebyshev->pc != old->pc) PetscCall(KSPDestroy(&level->chebyshev));
  if (!level->chebyshev) {
    PetscCall(KSPCreate(object->comm, &level->chebyshev));
    PetscCall(PetscObjectSetOptions((PetscObject)level->chebyshev, object->options));
    PetscCall(KSPSetOptionsPrefix(level->chebyshev, object->prefix));
    PetscCall(KSPSetPC(level->chebyshev, old->pc));
    PetscCall(KSPSetType(level->chebyshev, KSPCHEBYSHEV));
    PetscCall(KSPSetNormType(level->chebyshev, KSP_NORM_NONE));
    PetscCall(KSPSetConvergenceTest(level->chebyshev, KSPConvergedSkip, NULL, NULL));
    PetscCall(KSPSetSkipPCSetFromOptions(level->chebyshev, PETSC_TRUE));
    PetscCall(KSPSetFromOptions(level->chebyshev));
  }
  PetscCall(KSPSetTolerances(level->chebyshev, old->rtol, old->abstol, old->divtol, old->max_it));
  PetscCall(KSPSetInitialGuessNonzero(level->chebyshev, (PetscBool)!old->guess_zero));
  mg->smoothd = mg->smoothu = level->chebyshev;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsBorrow(Loan *loan, Mat M, PetscBool *can)
{
  PC_MG_Levels **mg;
  PetscInt       n;
  PetscBool      gamg;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)loan->pc, PCGAMG, &gamg));
  PetscCall(PCSetUp(loan->pc));
  PetscCall(PCMGGetLevels(loan->pc, &n));
  mg   = GetLevels(loan);
  *can = PETSC_TRUE;
  for (PetscInt k = 0; k < 2 * n && *can; k++) {
    const KSP smoother = k % 2 ? mg[k / 2]->smoothu : mg[k / 2]->smoothd;

    PetscCall(PCCanFollow(smoother->pc, smoother->pc->pmat, can));
  }
  if (!*can) PetscFunctionReturn(PETSC_SUCCESS);
  if (n != loan->nlevels) {
    PetscCall(LevelsReset(loan));
    PetscCall(PetscCalloc1(n, &loan->levels));
    loan->nlevels = n;
  }
  PetscCall(SetUpMasses(loan, M));
  for (PetscInt l = 0; l < n; l++) {
    Level *level = &loan->levels[l];

    level->saved = *mg[l];
    if (gamg) PetscCall(ReplaceChebyshev(level, mg[l]));
    PetscCall(BorrowSmoother(&level->smoothers[0], mg[l]->smoothd, level->M));
    if (mg[l]->smoothu != mg[l]->smoothd) PetscCall(BorrowSmoother(&level->smoothers[1], mg[l]->smoothu, level->M));
    PetscCall(PetscObjectReference((PetscObject)level->smoothers[0].a.S));
    mg[l]->A                 = level->smoothers[0].a.S;
    mg[l]->residual          = PCMGResidualDefault;
    mg[l]->residualtranspose = PCMGResidualTransposeDefault;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsSetShift(Loan *loan, PetscScalar sigma)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2 * loan->nlevels; k++) {
    Smoother *smoother = &loan->levels[k / 2].smoothers[k % 2];
    Pencil   *p        = smoother->p.S ? &smoother->p : &smoother->a;

    if (!smoother->ksp) continue;
    PetscCall(PencilSetShift(&smoother->a, sigma));
    PetscCall(PencilSetShift(p, sigma));
    PetscCall(KSPSetOperators(smoother->ksp, smoother->a.S, p->S));
    PetscCall(PCSetFailedReason(smoother->ksp->pc, PC_NOERROR));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsReturn(Loan *loan)
{
  PC_MG_Levels **mg = GetLevels(loan);

  PetscFunctionBegin;
  for (PetscInt l = 0; l < loan->nlevels; l++) {
    Level *level = &loan->levels[l];

    PetscCall(MatDestroy(&mg[l]->A));
    mg[l]->A                 = level->saved.A;
    mg[l]->smoothd           = level->saved.smoothd;
    mg[l]->smoothu           = level->saved.smoothu;
    mg[l]->residual          = level->saved.residual;
    mg[l]->residualtranspose = level->saved.residualtranspose;
    for (Smoother *smoother = level->smoothers; smoother < level->smoothers + 2 && smoother->ksp; smoother++) {
      PetscCall(KSPSetOperators(smoother->ksp, smoother->A, smoother->P));
      PetscCall(PCSetFailedReason(smoother->ksp->pc, PC_NOERROR));
      smoother->ksp->dmActive = smoother->dmactive;
      smoother->ksp           = NULL;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsReset(Loan *loan)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < loan->nlevels; l++) {
    PetscCall(MatDestroy(&loan->levels[l].M));
    PetscCall(KSPDestroy(&loan->levels[l].chebyshev));
    for (int k = 0; k < 2; k++) {
      PetscCall(PencilReset(&loan->levels[l].smoothers[k].a));
      PetscCall(PencilReset(&loan->levels[l].smoothers[k].p));
    }
  }
  PetscCall(PetscFree(loan->levels));
  loan->nlevels = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
