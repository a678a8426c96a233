/*
  A PCMG or PCGAMG that was set up for A, for the sum of A and other terms. Its coarse operators A_l know nothing of those, whether
  they come from a DM, from the application or from Galerkin products. So each level gets A_l + sum_k c_k M_kl, where M_kl is the
  Galerkin product of term k. New coefficients then cost no product of matrices, and the hierarchy stays that for A.
*/
#include <inner/innerimpl.h>

/* One of the two smoothers of a level. */
typedef struct {
  KSP    ksp; /* while it is borrowed; NULL for the second if there is only one */
  int    dmactive;
  Pencil a, p; /* their first matrices are its own operators; p is empty if those are the same */
} Smoother;

struct _n_Level {
  Family    terms;                            /* with references, and an empty place for A_l */
  MatStamp  finer[FAMILY_MAX], interpolation; /* what they were made from */
  Smoother  smoothers[2];
  PCMGLevel saved; /* while it is borrowed */
};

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
static PetscErrorCode SetUpTerms(Inner *inner, PetscInt l, const Family *family)
{
  Level *const    level         = &inner->levels[l];
  const PetscBool finest        = (PetscBool)(l == inner->nlevels - 1);
  Family          finer         = finest ? *family : level[1].terms;
  Mat             interpolation = NULL, restriction = NULL, coarse, *terms = level->terms.mats;

  PetscFunctionBegin;
  if (!finest) PetscCall(PCMGGetInterpolation(inner->model, l + 1, &interpolation));
  if (!finest) PetscCall(PCMGGetRestriction(inner->model, l + 1, &restriction));
  finer.mats[0] = NULL;
  if (level->terms.n == finer.n && FamilyHasStamps(&finer, level->finer) && MatHasStamp(interpolation, level->interpolation))
    PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 1; k < level->terms.n; k++) PetscCall(MatDestroy(&terms[k]));
  PetscCall(KSPGetOperators(PCMGGetLevel(inner->model, l).down, NULL, &coarse));
  level->terms.n = finer.n;
  for (PetscInt k = 1; k < finer.n; k++)
    PetscCall(finest ? FamilyGetLumpedTerm(family, k, &terms[k]) : Coarsen(finer.mats[k], restriction, interpolation, coarse, &terms[k]));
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
  PetscCall(PCGetPencilForm(pc, PETSC_FALSE, P, &form));
  terms.mats[0] = A;
  PetscCall(PencilSetUp(&smoother->a, &terms, form));
  terms.mats[0] = P;
  PetscCall(P != A ? PencilSetUp(&smoother->p, &terms, form) : PencilReset(&smoother->p));
  smoother->ksp      = ksp;
  smoother->dmactive = KSPSwapDMActive(ksp, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GAMG gives its Chebyshev smoothers the eigenvalues of D^-1 A for good. One that estimates them takes their place. */
static PetscErrorCode ReplaceChebyshev(PC mg, PetscInt l)
{
  const PCMGLevel   level = PCMGGetLevel(mg, l);
  const PetscObject old   = (PetscObject)level.down;
  PetscBool         chebyshev, guess;
  PetscReal         rtol, atol, dtol;
  PetscInt          its;
  KSP               ksp, estimator;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare(old, KSPCHEBYSHEV, &chebyshev));
  if (!chebyshev || level.up != level.down) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPCreate(old->comm, &ksp));
  PetscCall(PetscObjectSetOptions((PetscObject)ksp, old->options));
  PetscCall(KSPSetOptionsPrefix(ksp, old->prefix));
  PetscCall(KSPSetType(ksp, KSPCHEBYSHEV));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NONE));
  PetscCall(KSPSetConvergenceTest(ksp, KSPConvergedSkip, NULL, NULL));
  /* The estimator's absolute tolerance would stop it at once on a matrix of huge entries. */
  PetscCall(KSPChebyshevEstEigSet(ksp, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(KSPChebyshevEstEigGetKSP(ksp, &estimator));
  PetscCall(KSPGetTolerances(estimator, &rtol, NULL, &dtol, &its));
  PetscCall(KSPSetTolerances(estimator, rtol, 0, dtol, its));
  PetscCall(KSPSetSkipPCSetFromOptions(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPGetPC(level.down, &pc));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(KSPGetTolerances(level.down, &rtol, &atol, &dtol, &its));
  PetscCall(KSPSetTolerances(ksp, rtol, atol, dtol, its));
  PetscCall(KSPGetInitialGuessNonzero(level.down, &guess));
  PetscCall(KSPSetInitialGuessNonzero(ksp, guess));
  PCMGReplaceSmoother(mg, l, ksp);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsBorrow(Inner *inner, const Family *family, PetscBool *can)
{
  const PC mg = inner->model;
  PetscInt n;
  PC       pc;
  Mat      P;

  PetscFunctionBegin;
  PetscCall(PCMGGetLevels(mg, &n));
  *can = PETSC_TRUE;
  for (PetscInt k = 0; k < 2 * n && *can; k++) {
    PetscCall(KSPGetPC(k % 2 ? PCMGGetLevel(mg, k / 2).up : PCMGGetLevel(mg, k / 2).down, &pc));
    PetscCall(PCGetOperators(pc, NULL, &P));
    PetscCall(PCCanFollow(pc, P, can));
  }
  if (n != inner->nlevels) {
    PetscCall(LevelsReset(inner));
    PetscCall(PetscCalloc1(n, &inner->levels));
    inner->nlevels = n;
  }
  for (PetscInt l = n - 1; l >= 0 && *can; l--) {
    Level *level = &inner->levels[l];

    PetscCall(SetUpTerms(inner, l, family));
    level->saved = PCMGGetLevel(mg, l);
    PetscCall(PetscObjectReference((PetscObject)level->saved.A));
    if (PCIsType(mg, PCGAMG)) PetscCall(ReplaceChebyshev(mg, l));
    const PCMGLevel now = PCMGGetLevel(mg, l);

    PetscCall(BorrowSmoother(&level->smoothers[0], now.down, level->terms));
    if (now.up != now.down) PetscCall(BorrowSmoother(&level->smoothers[1], now.up, level->terms));
    PetscCall(PCMGSetResidual(mg, l, PCMGResidualDefault, level->smoothers[0].a.S));
    PetscCall(PCMGSetResidualTranspose(mg, l, PCMGResidualTransposeDefault, level->smoothers[0].a.S));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a borrowed smoother the pencils for c, or for NULL its own operators. */
static PetscErrorCode SetOperators(Smoother *smoother, const Point c[])
{
  Pencil *a = &smoother->a, *p = smoother->p.S ? &smoother->p : a;
  PC      pc;

  PetscFunctionBegin;
  if (!smoother->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  if (c) PetscCall(PencilSetCoefficients(a, c));
  if (c) PetscCall(PencilSetCoefficients(p, c));
  const Mat A = c ? a->S : a->family.mats[0], P = c ? p->S : p->family.mats[0];

  PetscCall(KSPGetPC(smoother->ksp, &pc));
  PetscCall(PCTreeSetOperators(pc, A, P, p->samepattern));
  PetscCall(KSPSetOperators(smoother->ksp, A, P));
  if (c) PetscFunctionReturn(PETSC_SUCCESS);
  /* Now, since recent versions hand a request for reuse down to the smoothers. */
  PetscCall(PCTreeSettle(pc, PETSC_TRUE));
  (void)KSPSwapDMActive(smoother->ksp, smoother->dmactive);
  smoother->ksp = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsSetCoefficients(Inner *inner, const Point c[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2 * inner->nlevels; k++) PetscCall(SetOperators(&inner->levels[k / 2].smoothers[k % 2], c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsReturn(Inner *inner)
{
  const PC mg = inner->model;

  PetscFunctionBegin;
  PetscCall(LevelsSetCoefficients(inner, NULL));
  for (PetscInt l = 0; l < inner->nlevels; l++) {
    PCMGLevel *saved = &inner->levels[l].saved;

    if (!saved->down) continue;
    KSP smoother = PCMGGetLevel(mg, l).down;

    if (smoother != saved->down) {
      PCMGReplaceSmoother(mg, l, saved->down);
      PetscCall(KSPSetPC(smoother, NULL));
      PetscCall(KSPDestroy(&smoother));
    }
    PetscCall(PCMGSetResidual(mg, l, saved->residual, saved->A));
    PetscCall(PCMGSetResidualTranspose(mg, l, saved->residualtranspose, saved->A));
    PetscCall(MatDestroy(&saved->A));
    saved->down = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsReset(Inner *inner)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < inner->nlevels; l++) {
    Level *level = &inner->levels[l];

    for (PetscInt k = 1; k < level->terms.n; k++) PetscCall(MatDestroy(&level->terms.mats[k]));
    for (int k = 0; k < 2; k++) {
      PetscCall(PencilReset(&level->smoothers[k].a));
      PetscCall(PencilReset(&level->smoothers[k].p));
    }
  }
  PetscCall(PetscFree(inner->levels));
  inner->nlevels = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
