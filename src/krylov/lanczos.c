#include <krylov/lanczos.h>

/* u = the sum of the terms. Sets its norm. */
static PetscErrorCode SetVector(Lanczos *lanczos, int n, const Term terms[])
{
  const Space *space = &lanczos->space;
  Wide         sums[2];

  PetscFunctionBegin;
  PetscCall(SpaceCombine(space, lanczos->u, n, terms, NULL, sums));
  if (lanczos->M) {
    PetscCall(MatMult(lanczos->M, lanczos->u, lanczos->Mu));
    PetscCall(SpaceCombine(space, lanczos->u, 0, NULL, lanczos->Mu, sums));
  }
  PetscCall(SpaceReduce(space, 2, sums));
  lanczos->norm = sqrt(WideReal(sums[lanczos->M ? 0 : 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosSetUp(Lanczos *lanczos, MatApplyFn *apply, void *ctx, Mat M, Vec start)
{
  double norm;

  PetscFunctionBegin;
  *lanczos = (Lanczos){.apply = apply, .ctx = ctx, .M = M, .oldnorm = INFINITY};
  PetscCall(SpaceInit(&lanczos->space, start));
  PetscCall(VecDuplicate(start, &lanczos->old));
  PetscCall(VecDuplicate(start, &lanczos->u));
  PetscCall(VecDuplicate(start, &lanczos->next));
  if (M) PetscCall(VecDuplicate(start, &lanczos->Mu));
  PetscCall(VecZeroEntries(lanczos->old));
  PetscCall(SpaceNorm(&lanczos->space, start, lanczos->u, &norm));
  PetscCall(SetVector(lanczos, TERMS({1 / norm, start})));
  lanczos->failed = (PetscBool)!isfinite(lanczos->norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosReset(Lanczos *lanczos)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&lanczos->old));
  PetscCall(VecDestroy(&lanczos->u));
  PetscCall(VecDestroy(&lanczos->next));
  PetscCall(VecDestroy(&lanczos->Mu));
  PetscCall(TridiagonalReset(&lanczos->T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* beta_k v_{k+1} = B v_k - alpha_k v_k - beta_{k-1} v_{k-1}, with v_k = u / norm and beta_{k-1} = norm. */
static PetscErrorCode LanczosStep(Lanczos *lanczos)
{
  const Vec    old = lanczos->old, u = lanczos->u, next = lanczos->next;
  const double norm = lanczos->norm;
  Wide         sums[2];
  double       alpha;

  PetscFunctionBegin;
  PetscCall(lanczos->apply(lanczos->ctx, PETSC_FALSE, u, next));
  PetscCall(SpaceCombine(&lanczos->space, next, TERMS({1 / norm, next}, {-norm / lanczos->oldnorm, old}), lanczos->M ? lanczos->Mu : u, sums));
  PetscCall(SpaceReduce(&lanczos->space, 1, sums));
  alpha            = WideReal(sums[0]) / norm;
  lanczos->old     = u;
  lanczos->u       = next;
  lanczos->next    = old;
  lanczos->oldnorm = norm;
  PetscCall(SetVector(lanczos, TERMS({1, next}, {-alpha / norm, u})));
  if (isfinite(alpha + lanczos->norm)) PetscCall(TridiagonalAppend(&lanczos->T, alpha, lanczos->norm));
  else lanczos->failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosAdvance(Lanczos *lanczos, PetscInt steps)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < steps && !lanczos->failed && lanczos->norm > 0; k++) PetscCall(LanczosStep(lanczos));
  PetscFunctionReturn(PETSC_SUCCESS);
}
