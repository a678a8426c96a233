/* Work vectors that outlive a solve, so that the next one allocates nothing. */
#pragma once

#include <vec/vectors.h>

typedef struct {
  Vec     *vecs, *free; /* all of them, and those not in use. The first of all is the model of the others */
  PetscInt size, nfree;
} VecPool;

/* From now on the pool gives Vecs like model, of which it keeps no reference. It takes back any that an error left out. */
PetscErrorCode VecPoolSetUp(VecPool *pool, Vec model);
PetscErrorCode VecPoolReset(VecPool *pool);

/* Each Get has a Restore, in any order. Restore clears the handles, and passes over those that are NULL. */
PetscErrorCode VecPoolGet(VecPool *pool, PetscInt n, Vec vecs[]);
PetscErrorCode VecPoolRestore(VecPool *pool, PetscInt n, Vec vecs[]);

/* One complex vector, with an imaginary part if split. */
PetscErrorCode VecPoolGetSplit(VecPool *pool, PetscBool split, SplitVec *x);
PetscErrorCode VecPoolRestoreSplit(VecPool *pool, SplitVec *x);
