/* Updates the vectors of many shifts from shared columns, in one pass. */
#pragma once

#include <vec/vecpool.h>

#define GROUP_MAX_VECS (KERNEL_MAX_STATES / 2)

/*
  The inputs of a group of m vectors are its vectors 1 to m - 1 and then the columns. Row 0 of its coefficients, times weight,
  is added to vector 0; row s replaces vector s. All of a group's vectors have an imaginary part, or none has.
  Groups may share vector 0.
*/
typedef struct {
  SplitVec vec[GROUP_MAX_VECS];
  Point   *row[GROUP_MAX_VECS];
  Point    weight;
} Group;

/* Its buffers are made once, so that an iteration allocates nothing. */
typedef struct {
  Space space;
  int   m;

  KernelGroup *groups;
  const void **columns;
  double      *coefficients, *tile;

  /* For Vecs that are no host arrays */
  VecPool     *pool;
  PetscScalar *scalars;
  Vec         *inputs;
} BlockUpdate;

/* pool may be NULL if m is 1. */
PetscErrorCode BlockUpdateSetUp(BlockUpdate *update, const Space *space, VecPool *pool, int m, PetscInt maxgroups, PetscInt maxcolumns);
PetscErrorCode BlockUpdateApply(BlockUpdate *update, PetscInt ngroups, Group *const groups[], PetscInt ncolumns, const Vec columns[]);
PetscErrorCode BlockUpdateReset(BlockUpdate *update);
