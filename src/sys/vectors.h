/* Fused vector operations: tuned kernels on host arrays, Vec calls on any other type. */
#pragma once

#include <sys/kernels.h>

extern PetscLogEvent SHIFTKSP_Combine, SHIFTKSP_Window;

typedef struct {
  MPI_Comm             comm;
  const VectorKernels *kernels; /* NULL where the Vecs are not host arrays */
} Space;

PetscErrorCode SpaceInit(Space *space, Vec model);

/* A complex vector. It has a separate imaginary part only where real scalars meet complex numbers; otherwise im is NULL. */
typedef struct {
  Vec re, im;
} SplitVec;

/* One term of a linear combination. */
typedef struct {
  Wide a;
  Vec  x;
} Term;
#define TERMS(...) (int)(sizeof((Term[]){__VA_ARGS__}) / sizeof(Term)), ((Term[]){__VA_ARGS__})

/*
  y = the sum of up to three terms, of which one may be y itself. With no term, y is only read.
  Unless sums is NULL, sums[0] = w^H y (zero if w is NULL) and sums[1] = y^H y, both still to go through SpaceReduce().
*/
PetscErrorCode SpaceCombine(const Space *space, Vec y, int n, const Term terms[], Vec w, Wide sums[2]);
PetscErrorCode SpaceReduce(const Space *space, PetscInt n, Wide sums[]);

/* The 2-norm, also where its square is out of range. work is overwritten in that case. */
PetscErrorCode SpaceNorm(const Space *space, Vec x, Vec work, double *norm);

/*
  Updates many groups of m Vecs from shared columns in one pass. The inputs of a group are its Vecs 1 to m - 1 and then
  the columns. Row 0 of its coefficients, times weight, is added to Vec 0; row s replaces Vec s. Groups may share Vec 0.
*/
typedef struct {
  Vec   vec[KERNEL_MAX_STATES];
  Wide *row[KERNEL_MAX_STATES];
  Wide  weight;
} Group;

typedef struct {
  Space             space;
  int               m;
  KernelGroup      *groups;
  const PetscReal **columns;
  double           *coefficients, *tile;
  PetscScalar      *scalars;
  Vec              *inputs, *work;
} BlockUpdate;

PetscErrorCode BlockUpdateSetUp(BlockUpdate *update, const Space *space, Vec model, int m, PetscInt maxgroups, PetscInt maxcolumns);
PetscErrorCode BlockUpdateApply(BlockUpdate *update, PetscInt ngroups, Group *const groups[], PetscInt ncolumns, const Vec columns[]);
PetscErrorCode BlockUpdateReset(BlockUpdate *update);

/* Fills x with numbers that depend on the seed and the global index alone. */
PetscErrorCode VecSetNoise(Vec x, unsigned seed);

/* Whether x can stand in for a duplicate of model. The answer is the same on all ranks. */
PetscErrorCode VecIsLike(Vec x, Vec model, PetscBool *like);

/* Work vectors that outlive a solve, so that the next one allocates nothing. */
typedef struct {
  Vec      model; /* borrowed for the solve in hand */
  Vec     *vecs;
  PetscInt size, taken; /* callers give vectors back by restoring taken */
} VecPool;

PetscErrorCode VecPoolBegin(VecPool *pool, Vec model);
PetscErrorCode VecPoolTake(VecPool *pool, PetscInt n, Vec vecs[]);
PetscErrorCode VecPoolReset(VecPool *pool);
