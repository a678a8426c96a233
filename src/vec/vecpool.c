#include <vec/vecpool.h>

static PetscErrorCode Grow(VecPool *pool, Vec model, PetscInt n)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(pool->size + n) * sizeof(Vec), &pool->vecs));
  PetscCall(PetscRealloc((size_t)(pool->size + n) * sizeof(Vec), &pool->free));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(VecDuplicate(model, &pool->vecs[pool->size]));
    pool->free[pool->nfree++] = pool->vecs[pool->size++];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecPoolSetUp(VecPool *pool, Vec model)
{
  PetscBool like = PETSC_FALSE;

  PetscFunctionBegin;
  if (pool->size) PetscCall(VecIsLike(pool->vecs[0], model, &like));
  if (!like) {
    PetscCall(VecPoolReset(pool));
    PetscCall(Grow(pool, model, 1));
  }
  PetscCall(PetscArraycpy(pool->free, pool->vecs, pool->size));
  pool->nfree = pool->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecPoolReset(VecPool *pool)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < pool->size; i++) PetscCall(VecDestroy(&pool->vecs[i]));
  PetscCall(PetscFree(pool->vecs));
  PetscCall(PetscFree(pool->free));
  *pool = (VecPool){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecPoolGet(VecPool *pool, PetscInt n, Vec vecs[])
{
  PetscFunctionBegin;
  if (n > pool->nfree) PetscCall(Grow(pool, pool->vecs[0], n - pool->nfree));
  for (PetscInt i = 0; i < n; i++) vecs[i] = pool->free[--pool->nfree];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecPoolRestore(VecPool *pool, PetscInt n, Vec vecs[])
{
  PetscFunctionBegin;
  for (PetscInt i = n - 1; i >= 0; i--) {
    if (!vecs[i]) continue;
    PetscCheck(pool->nfree < pool->size, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A work vector was restored twice");
    pool->free[pool->nfree++] = vecs[i];
    vecs[i]                   = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecPoolGetSplit(VecPool *pool, PetscBool split, SplitVec *x)
{
  PetscFunctionBegin;
  x->im = NULL;
  PetscCall(VecPoolGet(pool, 1, &x->re));
  if (split) PetscCall(VecPoolGet(pool, 1, &x->im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecPoolRestoreSplit(VecPool *pool, SplitVec *x)
{
  PetscFunctionBegin;
  PetscCall(VecPoolRestore(pool, 1, &x->im));
  PetscCall(VecPoolRestore(pool, 1, &x->re));
  PetscFunctionReturn(PETSC_SUCCESS);
}
