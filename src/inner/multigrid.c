/*
  A PCMG or PCGAMG that was set up for A, for the sum of A and other terms. Its coarse operators A_l know nothing of those, whether
  they come from a DM, from the application or from Galerkin products. So each level gets A_l + sum_k c_k M_kl, where M_kl is the
  Galerkin product of term k. New coefficients then cost no product of matrices, and the hierarchy stays that for A.
*/
#include <inner/innerimpl.h>

/* One of the two smoothers of a level. */
typedef struct {
  KSP    ksp;  /* NULL for the second if there is only one */
  Mat    A, P; /* its own */
  int    dmactive;
  Pencil a, p;
} Smoother;

struct _n_Level {
  Family        terms;                            /* with references, and an empty place for A_l */
  MatStamp      finer[FAMILY_MAX], interpolation; /* what they were made from */
  Smoother      smoothers[2];
  PCMGLevel     saved;     /* while it is borrowed */
  KSP           chebyshev; /* stands in for that of GAMG */
  PetscObjectId smoothed;  /* with this PC */
};

static PetscErrorCode DestroyTerms(Family *terms)
{
  PetscFunctionBegin;
  for (PetscInt k = 1; k < terms->n; k++) PetscCall(MatDestroy(&terms->mats[k]));
  terms->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* R M P, or its row sums if the transfers have no entries. */
static PetscErrorCode Coarsen(Mat M, Mat restriction, Mat interpolation, Mat coarse, Mat *product)
{
  Mat      P = NULL;
  PetscInt rows, N;
  Vec      sums, x, y;

  PetscFunctionBegin;
  PetscCall(MatGetSize(interpolation, &rows, NULL));
  PetscCall(MatGetSize(M, &N, NULL));
  if (restriction == interpolation && rows == N) PetscCall(MatGetAssembled(interpolation, &P));
  if (P) {
    PetscCall(MatPtAP(M, P, MAT_INITIAL_MATRIX, PETSC_DEFAULT, product));
    PetscCall(MatProductClear(*product));
    PetscCall(MatDestroy(&P));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateVecs(coarse, &sums, NULL));
  PetscCall(MatCreateVecs(M, &x, &y));
  PetscCall(VecSet(sums, 1));
  PetscCall(MatInterpolate(interpolation, sums, x));
  PetscCall(MatMult(M, x, y));
  PetscCall(MatRestrict(restriction, y, sums));
  PetscCall(MatCreateAIJFromDiagonal(sums, product));
  PetscCall(VecDestroy(&sums));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the terms of level l up to date. */
static PetscErrorCode SetUpTerms(Levels *levels, PC pc, PetscInt l, const Family *family)
{
  Level *const    level         = &levels->levels[l];
  const PetscBool finest        = (PetscBool)(l == levels->n - 1);
  Family          finer         = finest ? *family : level[1].terms;
  Mat             interpolation = NULL, restriction = NULL, coarse;

  PetscFunctionBegin;
  if (!finest) PetscCall(PCMGGetInterpolation(pc, l + 1, &interpolation));
  if (!finest) PetscCall(PCMGGetRestriction(pc, l + 1, &restriction));
  finer.mats[0] = NULL;
  if (level->terms.n == finer.n && FamilyHasStamps(&finer, level->finer) && MatHasStamp(interpolation, level->interpolation))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DestroyTerms(&level->terms));
  PetscCall(KSPGetOperators(PCMGGetLevel(pc, l).down, NULL, &coarse));
  level->terms.n = finer.n;
  for (PetscInt k = 1; k < finer.n; k++)
    PetscCall(finest ? FamilyGetLumpedTerm(family, k, &level->terms.mats[k])
                     : Coarsen(finer.mats[k], restriction, interpolation, coarse, &level->terms.mats[k]));
  FamilyGetStamps(&finer, level->finer);
  level->interpolation = MatGetStamp(interpolation);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BorrowSmoother(Smoother *smoother, KSP ksp, Family terms)
{
  Mat A, P;
  PC  pc;
  int form;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, &P));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetPencilForm(pc, P, &form));
  terms.mats[0] = A;
  PetscCall(PencilSetUp(&smoother->a, &terms, form));
  terms.mats[0] = P;
  PetscCall(P != A ? PencilSetUp(&smoother->p, &terms, form) : PencilReset(&smoother->p));
  /* The pencils hold references to them. */
  smoother->A        = A;
  smoother->P        = P;
  smoother->ksp      = ksp;
  smoother->dmactive = KSPSwapDMActive(ksp, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GAMG gives its Chebyshev smoothers the eigenvalues of D^-1 A for good. One that estimates them takes their place. */
static PetscErrorCode ReplaceChebyshev(Level *level, PC mg, PetscInt l)
{
  const KSP         old    = level->saved.down;
  const PetscObject object = (PetscObject)old;
  PetscBool         chebyshev, guess;
  PetscReal         rtol, atol, dtol;
  PetscInt          its;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare(object, KSPCHEBYSHEV, &chebyshev));
  if (!chebyshev || level->saved.up != old) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(old, &pc));
  if (level->smoothed != ((PetscObject)pc)->id) PetscCall(KSPDestroy(&level->chebyshev));
  level->smoothed = ((PetscObject)pc)->id;
  if (!level->chebyshev) {
    PetscCall(KSPCreate(object->comm, &level->chebyshev));
    PetscCall(PetscObjectSetOptions((PetscObject)level->chebyshev, object->options));
    PetscCall(KSPSetOptionsPrefix(level->chebyshev, object->prefix));
    PetscCall(KSPSetType(level->chebyshev, KSPCHEBYSHEV));
    PetscCall(KSPSetNormType(level->chebyshev, KSP_NORM_NONE));
    PetscCall(KSPSetConvergenceTest(level->chebyshev, KSPConvergedSkip, NULL, NULL));
    PetscCall(KSPSetSkipPCSetFromOptions(level->chebyshev, PETSC_TRUE));
    PetscCall(KSPSetFromOptions(level->chebyshev));
  }
  PetscCall(KSPGetTolerances(old, &rtol, &atol, &dtol, &its));
  PetscCall(KSPGetInitialGuessNonzero(old, &guess));
  PetscCall(KSPSetPC(level->chebyshev, pc));
  PetscCall(KSPSetTolerances(level->chebyshev, rtol, atol, dtol, its));
  PetscCall(KSPSetInitialGuessNonzero(level->chebyshev, guess));
  PCMGReplaceSmoother(mg, l, level->chebyshev);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmootherCanFollow(KSP ksp, PetscBool *can)
{
  Mat P;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, NULL, &P));
  PetscCall(KSPGetPC(ksp, &pc));
  if (*can) PetscCall(PCCanFollow(pc, P, can));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsBorrow(Levels *levels, PC pc, const Family *family, PetscBool *can)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(PCMGGetLevels(pc, &n));
  *can = PETSC_TRUE;
  for (PetscInt l = 0; l < n; l++) {
    PetscCall(SmootherCanFollow(PCMGGetLevel(pc, l).down, can));
    PetscCall(SmootherCanFollow(PCMGGetLevel(pc, l).up, can));
  }
  if (!*can) PetscFunctionReturn(PETSC_SUCCESS);
  if (n != levels->n) {
    PetscCall(LevelsReset(levels));
    PetscCall(PetscCalloc1(n, &levels->levels));
    levels->n = n;
  }
  for (PetscInt l = n - 1; l >= 0; l--) {
    Level *level = &levels->levels[l];

    PetscCall(SetUpTerms(levels, pc, l, family));
    level->saved = PCMGGetLevel(pc, l);
    PetscCall(PetscObjectReference((PetscObject)level->saved.A));
    if (PCIsType(pc, PCGAMG)) PetscCall(ReplaceChebyshev(level, pc, l));
    const PCMGLevel now = PCMGGetLevel(pc, l);

    PetscCall(BorrowSmoother(&level->smoothers[0], now.down, level->terms));
    if (now.up != now.down) PetscCall(BorrowSmoother(&level->smoothers[1], now.up, level->terms));
    PetscCall(PCMGSetResidual(pc, l, PCMGResidualDefault, level->smoothers[0].a.S));
    PetscCall(PCMGSetResidualTranspose(pc, l, PCMGResidualTransposeDefault, level->smoothers[0].a.S));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOperators(const Smoother *smoother, Mat A, Mat P)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(smoother->ksp, &pc));
  PetscCall(PCTreeSetOperators(pc, A, P, (smoother->p.S ? smoother->p : smoother->a).samepattern));
  PetscCall(KSPSetOperators(smoother->ksp, A, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsSetCoefficients(Levels *levels, const Point c[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2 * levels->n; k++) {
    Smoother *smoother = &levels->levels[k / 2].smoothers[k % 2];
    Pencil   *p        = smoother->p.S ? &smoother->p : &smoother->a;

    if (!smoother->ksp) continue;
    PetscCall(PencilSetCoefficients(&smoother->a, c));
    PetscCall(PencilSetCoefficients(p, c));
    PetscCall(SetOperators(smoother, smoother->a.S, p->S));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsReturn(Levels *levels, PC pc)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < levels->n; l++) {
    Level     *level = &levels->levels[l];
    PCMGLevel *saved = &level->saved;

    if (!saved->down) continue;
    for (Smoother *smoother = level->smoothers; smoother < level->smoothers + 2 && smoother->ksp; smoother++) {
      PetscCall(SetOperators(smoother, smoother->A, smoother->P));
      (void)KSPSwapDMActive(smoother->ksp, smoother->dmactive);
      smoother->ksp = NULL;
    }
    if (PCMGGetLevel(pc, l).down != saved->down) {
      PCMGReplaceSmoother(pc, l, saved->down);
      PetscCall(KSPSetPC(level->chebyshev, NULL));
    }
    PetscCall(PCMGSetResidual(pc, l, saved->residual, saved->A));
    PetscCall(PCMGSetResidualTranspose(pc, l, saved->residualtranspose, saved->A));
    PetscCall(MatDestroy(&saved->A));
    saved->down = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsReset(Levels *levels)
{
  PetscFunctionBegin;
  for (Level *level = levels->levels; level < levels->levels + levels->n; level++) {
    PetscCall(DestroyTerms(&level->terms));
    PetscCall(KSPDestroy(&level->chebyshev));
    for (int k = 0; k < 2; k++) {
      PetscCall(PencilReset(&level->smoothers[k].a));
      PetscCall(PencilReset(&level->smoothers[k].p));
    }
  }
  PetscCall(PetscFree(levels->levels));
  levels->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
