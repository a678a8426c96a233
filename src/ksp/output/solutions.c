/*
  The output that keeps every solution, and checks it by its true residual. With AIJ matrices the solutions are interleaved,
  LANES vectors at a time, and multiplied through MATMAIJ, which reads each matrix once for all of them.
*/
#include <ksp/output/output.h>

/* MATMAIJ has a kernel for this many, and they fill a cache line. */
#define LANES 8

/* Fewer solutions do not repay the set-up. */
#define LEAST_SOLUTIONS 16

typedef struct {
  Problem *problem;
  Mat      terms[FAMILY_MAX]; /* NULL for the identity */
  Vec      x, y;
  PetscInt rows;
  int      parts; /* the lanes of one solution: 2 if any is split */

  PetscScalar (*r)[LANES];
} Block;

/* Lanes beyond the last solution get coefficients of 0, and any owner. */
static const Unknown *Owner(const Block *block, int n, Unknown *const unknowns[], int lane)
{
  return unknowns[PetscMin(lane / block->parts, n - 1)];
}

static PetscErrorCode Interleave(Block *block, int n, Unknown *const unknowns[])
{
  const PetscScalar *lanes[LANES] = {NULL};
  Vec                vecs[LANES]  = {NULL};
  PetscScalar       *x;

  PetscFunctionBegin;
  for (int l = 0; l < n * block->parts; l++) {
    vecs[l] = l % block->parts ? unknowns[l / block->parts]->x.im : unknowns[l / block->parts]->x.re;
    if (vecs[l]) PetscCall(VecGetArrayRead(vecs[l], &lanes[l]));
  }
  PetscCall(VecGetArrayWrite(block->x, &x));
  for (PetscInt i = 0; i < block->rows; i++)
    for (int l = 0; l < LANES; l++) x[i * LANES + l] = lanes[l] ? lanes[l][i] : 0;
  PetscCall(VecRestoreArrayWrite(block->x, &x));
  for (int l = 0; l < LANES; l++)
    if (vecs[l]) PetscCall(VecRestoreArrayRead(vecs[l], &lanes[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r -= f A_k x, with one f for each solution */
static PetscErrorCode SubtractTerm(Block *block, PetscInt k, const Point f[])
{
  const Vec          product = block->terms[k] ? block->y : block->x;
  const PetscScalar *y;
  PetscScalar        own[LANES];
  PetscReal          other[LANES];

  PetscFunctionBegin;
  for (int l = 0; l < LANES; l++) {
    own[l]   = (PetscScalar)f[l / block->parts];
    other[l] = (PetscReal)((l % 2 ? 1 : -1) * cimag(f[l / block->parts]));
  }
  if (block->terms[k]) PetscCall((block->problem->transpose ? MatMultTranspose : MatMult)(block->terms[k], block->x, block->y));
  PetscCall(VecGetArrayRead(product, &y));
  for (PetscInt i = 0; i < block->rows && block->parts == 1; i++)
    for (int l = 0; l < LANES; l++) block->r[i][l] -= own[l] * y[i * LANES + l];
  for (PetscInt i = 0; i < block->rows && block->parts == 2; i++)
    for (int l = 0; l < LANES; l++) block->r[i][l] -= own[l] * y[i * LANES + l] + other[l] * y[i * LANES + (l ^ 1)];
  PetscCall(VecRestoreArrayRead(product, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r += g b_l, where the solutions may belong to different columns */
static PetscErrorCode AddLoad(Block *block, PetscInt load, int n, Unknown *const unknowns[], const Point g[])
{
  const PetscScalar *b[LANES];
  PetscScalar        weights[LANES];

  PetscFunctionBegin;
  for (int l = 0; l < LANES; l++) {
    weights[l] = (PetscScalar)(l % block->parts ? cimag(g[l / block->parts]) : g[l / block->parts]);
    PetscCall(VecGetArrayRead(Owner(block, n, unknowns, l)->loads->vecs[load], &b[l]));
  }
  for (PetscInt i = 0; i < block->rows; i++)
    for (int l = 0; l < LANES; l++) block->r[i][l] += weights[l] * b[l][i];
  for (int l = 0; l < LANES; l++) PetscCall(VecRestoreArrayRead(Owner(block, n, unknowns, l)->loads->vecs[load], &b[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddSquares(const Block *block, int n, Unknown *const unknowns[], Wide squares[])
{
  double scales[LANES], sums[LANES] = {0};

  for (int l = 0; l < LANES; l++) scales[l] = 1 / Owner(block, n, unknowns, l)->result->bnorm;
  for (PetscInt i = 0; i < block->rows; i++) {
    for (int l = 0; l < LANES; l++) {
      const Wide r = scales[l] * block->r[i][l];

      sums[l] += WideReal(r) * WideReal(r) + WideImag(r) * WideImag(r);
    }
  }
  for (int l = 0; l < n * block->parts; l++) squares[l / block->parts] += sums[l];
}

static PetscErrorCode MeasureBlock(Block *block, int n, Unknown *const unknowns[], Wide squares[])
{
  const Family  *family               = &block->problem->family;
  const PetscInt nloads               = unknowns[0]->loads->n;
  Point          f[FAMILY_MAX][LANES] = {{0}}, g[FAMILY_MAX][LANES] = {{0}}, list[FAMILY_MAX];

  PetscFunctionBegin;
  for (int j = 0; j < n; j++) {
    PetscCall(FamilyCoefficients(family, unknowns[j]->sigma, list));
    for (PetscInt k = 0; k < family->n; k++) f[k][j] = list[k];
    PetscCall(LoadsCoefficients(unknowns[j]->loads, unknowns[j]->sigma, list));
    for (PetscInt l = 0; l < nloads; l++) g[l][j] = list[l];
    block->problem->ms->otherproducts += unknowns[j]->x.im ? 2 : 1;
  }
  PetscCall(Interleave(block, n, unknowns));
  PetscCall(PetscArrayzero(block->r, block->rows));
  for (PetscInt k = 0; k < family->n; k++) PetscCall(SubtractTerm(block, k, f[k]));
  for (PetscInt l = 0; l < nloads; l++) PetscCall(AddLoad(block, l, n, unknowns, g[l]));
  AddSquares(block, n, unknowns, squares);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureInBlocks(Problem *problem, PetscInt n, Unknown *const unknowns[], Wide squares[])
{
  Block block = {.problem = problem, .parts = 1};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SHIFTKSP_Verify, problem->ksp, 0, 0, 0));
  for (PetscInt j = 0; j < n; j++)
    if (unknowns[j]->x.im) block.parts = 2;
  for (PetscInt k = 0; k < problem->family.n; k++)
    if (problem->family.mats[k]) PetscCall(MatCreateMAIJ(problem->family.mats[k], LANES, &block.terms[k]));
  PetscCall(MatCreateVecs(block.terms[0], &block.x, &block.y));
  PetscCall(MatGetLocalSize(problem->A, &block.rows, NULL));
  PetscCall(PetscMalloc1(block.rows, &block.r));
  for (PetscInt j = 0, width = LANES / block.parts; j < n; j += width) PetscCall(MeasureBlock(&block, (int)PetscMin(width, n - j), unknowns + j, squares + j));
  PetscCall(PetscFree(block.r));
  PetscCall(VecDestroy(&block.x));
  PetscCall(VecDestroy(&block.y));
  for (PetscInt k = 0; k < problem->family.n; k++) PetscCall(MatDestroy(&block.terms[k]));
  PetscCall(PetscLogEventEnd(SHIFTKSP_Verify, problem->ksp, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UnknownsVerify(Output *output, PetscInt n, Unknown *const unknowns[])
{
  Problem  *problem = output->problem;
  Wide     *squares; /* this rank's part of |r|^2 / |b|^2 */
  PetscInt  rows;
  PetscBool blocks;
  SplitVec  r;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(n, &squares));
  PetscCall(MatGetSize(problem->A, &rows, NULL));
  blocks = (PetscBool)(n >= LEAST_SOLUTIONS && problem->space.kernels && rows <= PETSC_MAX_INT / LANES);
  for (PetscInt k = 0; k < problem->family.n && blocks; k++)
    if (problem->family.mats[k]) PetscCall(PetscObjectTypeCompareAny((PetscObject)problem->family.mats[k], &blocks, MATSEQAIJ, MATMPIAIJ, ""));
  if (blocks) PetscCall(MeasureInBlocks(problem, n, unknowns, squares));
  for (PetscInt j = 0; j < n && !blocks; j++) {
    const Unknown *unknown = unknowns[j];

    PetscCall(VecPoolGetSplit(problem->pool, (PetscBool)(unknown->x.im != NULL), &r));
    PetscCall(ScaledTrueResidual(problem, unknown->loads, unknown->sigma, unknown->x, unknown->result->bnorm, r, &squares[j]));
    PetscCall(VecPoolRestoreSplit(problem->pool, &r));
  }
  PetscCall(SpaceReduce(&problem->space, n, squares));
  for (PetscInt j = 0; j < n; j++) {
    unknowns[j]->result->rnorm     = unknowns[j]->result->bnorm * sqrt(WideReal(squares[j]));
    unknowns[j]->result->estimated = PETSC_FALSE;
  }
  PetscCall(PetscFree(squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(Output *output, Column *column)
{
  const MultiShift ms = output->problem->ms;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < ms->n; i++) {
    column->unknowns[i].x = MultiShiftKept(ms, column->number)[i];
    PetscCall(SplitVecZero(column->unknowns[i].x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(PETSC_UNUSED Output *output, Column *column)
{
  return VecCopy(column->unknowns[0].x.re, column->x);
}

const OutputOps SolutionsOutput = {.keeps = PETSC_TRUE, .separable = PETSC_TRUE, .open = Open, .check = UnknownsVerify, .close = Close};
