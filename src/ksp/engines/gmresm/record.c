/* The saved cycles of KSPGMRESM, through which a new shift is led with no product. */
#include <ksp/engines/gmresm/gmresm.h>

typedef struct {
  Cycle        cycle; /* has no steps if it was never run */
  PetscInt     parent;
  PetscScalar *z;      /* its first residual, in the parent's basis */
  Wide        *values; /* [step][functional] */

  /* For the shift in hand */
  Point  beta, *w;
  double peak; /* the largest |beta| on the way here */
} Node;

struct _n_CycleTree {
  Transform transform; /* for its map alone */
  double    bnorm;
  PetscInt  nfunctionals, longest, n, capacity;
  Node     *nodes; /* parents come first */
};

/* w c / w z for the step from a node's parent to it */
static Point Ratio(const CycleTree *tree, const Node *node)
{
  const Node *parent = &tree->nodes[node->parent];

  return RowTimes(parent->cycle.kept + 1, parent->w, parent->cycle.c) / RowTimes(parent->cycle.steps + 1, parent->w, node->z);
}

/* The first cycle in which the shift meets its goal, or else that where it comes closest. NULL if there is none. */
static Node *FindLast(CycleTree *tree, Point eta, double goal)
{
  Node  *best  = NULL;
  double least = INFINITY;

  for (Node *node = tree->nodes; node < tree->nodes + tree->n && least > goal; node++) {
    const Cycle *cycle = &node->cycle;
    double       rnorm;

    if (!cycle->steps) continue;
    node->beta = node->peak = tree->bnorm;
    if (node != tree->nodes) {
      node->beta = tree->nodes[node->parent].beta * Ratio(tree, node);
      node->peak = fmax(tree->nodes[node->parent].peak, cabs(node->beta));
    }
    CycleAdvance(cycle, eta, 0, cycle->steps, node->w);
    rnorm = cabs(node->beta * RowTimes(cycle->kept + 1, node->w, cycle->c)) + PETSC_MACHINE_EPSILON * node->peak;
    if (!(rnorm < least)) continue;
    best  = node;
    least = rnorm;
  }
  return best;
}

static void AddValues(const CycleTree *tree, const Node *node, Point factor, const Point y[], Point values[])
{
  for (PetscInt j = 0; j < node->cycle.steps; j++)
    for (PetscInt i = 0; i < tree->nfunctionals; i++) values[i] += factor * (node->beta * y[j]) * node->values[j * tree->nfunctionals + i];
}

static PetscErrorCode CycleTreeEvaluate(void *ctx, Point sigma, double goal, Point values[], double *rnorm, KSPConvergedReason *reason)
{
  CycleTree   *tree = (CycleTree *)ctx;
  Node        *node;
  HessenbergQR qr = {0};
  Point        eta, factor, *y;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(values, tree->nfunctionals));
  PetscCall(HessenbergQRReserve(&qr, tree->longest));
  PetscCall(PetscMalloc1(tree->longest, &y));
  TransformMap(&tree->transform, sigma, &eta, &factor);
  *rnorm = tree->bnorm;
  node   = FindLast(tree, eta, goal);
  if (node) {
    *rnorm = fmax(cabs(node->beta) * CycleMinimize(&node->cycle, eta, &qr, y).rnorm, PETSC_MACHINE_EPSILON * node->peak);
    AddValues(tree, node, factor, y, values);
  }
  for (; node && node != tree->nodes; node = &tree->nodes[node->parent]) {
    const Node *parent = &tree->nodes[node->parent];

    CycleFollow(&parent->cycle, eta, &qr, Ratio(tree, node), node->z, y);
    AddValues(tree, parent, factor, y, values);
  }
  *reason = *rnorm <= goal ? KSP_CONVERGED_RTOL : KSP_DIVERGED_ITS;
  PetscCall(PetscFree(y));
  PetscCall(HessenbergQRReset(&qr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CycleTreeDestroy(void *ctx)
{
  CycleTree *tree = (CycleTree *)ctx;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < tree->n; i++) {
    PetscCall(CycleDestroy(&tree->nodes[i].cycle));
    PetscCall(PetscFree2(tree->nodes[i].values, tree->nodes[i].w));
    PetscCall(PetscFree(tree->nodes[i].z));
  }
  PetscCall(PetscFree(tree->nodes));
  PetscCall(PetscFree(tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleTreeCreate(const Job *job, const Transform *transform, CycleTree **tree)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(tree));
  **tree          = (CycleTree){.transform = *transform, .bnorm = job->bnorm, .nfunctionals = job->functionals->n, .n = 1, .capacity = 1};
  *job->evaluator = (Evaluator){.evaluate = CycleTreeEvaluate, .destroy = CycleTreeDestroy, .ctx = *tree};
  PetscCall(PetscNew(&(*tree)->nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleTreeSave(CycleTree *tree, PetscInt index, const Cycle *cycle, const Functionals *functionals, const Vec directions[])
{
  const PetscInt m    = cycle->steps;
  Node          *node = &tree->nodes[index];

  PetscFunctionBegin;
  if (!m) PetscFunctionReturn(PETSC_SUCCESS);
  tree->longest = PetscMax(tree->longest, m);
  PetscCall(CycleCreate(&node->cycle, m));
  PetscCall(PetscMalloc2(m * tree->nfunctionals, &node->values, m + 1, &node->w));
  node->cycle.kept  = cycle->kept;
  node->cycle.steps = m;
  node->cycle.size  = cycle->size;
  for (PetscInt j = 0; j < m; j++) PetscCall(PetscArraycpy(node->cycle.H + j * node->cycle.ld, cycle->H + j * cycle->ld, j + 2));
  PetscCall(PetscArraycpy(node->cycle.c, cycle->c, cycle->kept + 1));
  PetscCall(functionals->apply(functionals, m, directions, node->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleTreeBranch(CycleTree *tree, PetscInt parent, const PetscScalar z[], PetscInt *index)
{
  const PetscInt length = tree->nodes[parent].cycle.steps + 1;
  Node          *node;

  PetscFunctionBegin;
  if (tree->n == tree->capacity) {
    tree->capacity *= 2;
    PetscCall(PetscRealloc((size_t)tree->capacity * sizeof(Node), &tree->nodes));
  }
  *index = tree->n++;
  node   = &tree->nodes[*index];
  *node  = (Node){.parent = parent};
  PetscCall(PetscMalloc1(length, &node->z));
  PetscCall(PetscArraycpy(node->z, z, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}
