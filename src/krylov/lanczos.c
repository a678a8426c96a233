#include <krylov/lanczos.h>

/* v = the sum of the terms, normalized. Solves inside the operator would overflow on a vector as large as the operator. */
static PetscErrorCode SetVector(Lanczos *lanczos, int n, const Term terms[])
{
  const Space *space = &lanczos->space;
  Wide         sums[2];

  PetscFunctionBegin;
  PetscCall(SpaceCombine(space, lanczos->v, n, terms, NULL, sums));
  if (lanczos->M) {
    PetscCall(MatMult(lanczos->M, lanczos->v, lanczos->Mv));
    PetscCall(SpaceCombine(space, lanczos->v, 0, NULL, lanczos->Mv, sums));
  }
  PetscCall(SpaceReduce(space, 2, sums));
  lanczos->norm   = sqrt(WideReal(sums[lanczos->M ? 0 : 1]));
  lanczos->failed = (PetscBool)!isfinite(lanczos->norm);
  if (lanczos->failed || lanczos->norm == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceCombine(space, lanczos->v, TERMS({1 / lanczos->norm, lanczos->v}), NULL, NULL));
  if (lanczos->M) PetscCall(SpaceCombine(space, lanczos->Mv, TERMS({1 / lanczos->norm, lanczos->Mv}), NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosSetUp(Lanczos *lanczos, MatApplyFn *apply, void *ctx, Mat M, Vec start)
{
  double norm;

  PetscFunctionBegin;
  *lanczos = (Lanczos){.apply = apply, .ctx = ctx, .M = M};
  PetscCall(SpaceInit(&lanczos->space, start));
  PetscCall(VecDuplicate(start, &lanczos->old));
  PetscCall(VecDuplicate(start, &lanczos->v));
  PetscCall(VecDuplicate(start, &lanczos->next));
  if (M) PetscCall(VecDuplicate(start, &lanczos->Mv));
  PetscCall(SpaceNorm(&lanczos->space, start, lanczos->v, &norm));
  PetscCall(SetVector(lanczos, TERMS({1 / norm, start})));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosReset(Lanczos *lanczos)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&lanczos->old));
  PetscCall(VecDestroy(&lanczos->v));
  PetscCall(VecDestroy(&lanczos->next));
  PetscCall(VecDestroy(&lanczos->Mv));
  PetscCall(TridiagonalReset(&lanczos->T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* beta_k v_{k+1} = B v_k - alpha_k v_k - beta_{k-1} v_{k-1} */
PetscErrorCode LanczosAdvance(Lanczos *lanczos, PetscInt steps)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < steps && !lanczos->failed && lanczos->norm > 0; k++) {
    const Vec old = lanczos->old, v = lanczos->v, next = lanczos->next;
    Wide      sums[2];

    PetscCall(lanczos->apply(lanczos->ctx, PETSC_FALSE, v, next));
    PetscCall(SpaceCombine(&lanczos->space, next, lanczos->T.n ? 2 : 0, (Term[]){{1, next}, {-lanczos->norm, old}}, lanczos->M ? lanczos->Mv : v, sums));
    PetscCall(SpaceReduce(&lanczos->space, 1, sums));
    lanczos->old  = v;
    lanczos->v    = next;
    lanczos->next = old;
    PetscCall(SetVector(lanczos, TERMS({1, next}, {-WideReal(sums[0]), v})));
    if (!lanczos->failed) PetscCall(TridiagonalAppend(&lanczos->T, WideReal(sums[0]), lanczos->norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
