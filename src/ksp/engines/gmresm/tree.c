/* The saved cycles of KSPGMRESM, through which a new shift is led with no product. */
#include <ksp/engines/gmresm/gmresm.h>

struct _n_CycleNode {
  Cycle        cycle;
  CycleNode   *parent, *next;
  PetscScalar *z;      /* its first residual, in the parent's basis */
  Wide        *values; /* [step][functional] */

  /* For the shift in hand */
  Point  beta, ratio, *w; /* beta is ratio times the parent's */
  double peak;            /* the largest |beta| on the way here */
};

struct _n_CycleTree {
  Transform  transform; /* for its map alone */
  double     bnorm;
  PetscInt   nfunctionals;
  CycleNode *first, **end; /* parents come before their children */
};

/* The first cycle in which the shift meets its goal, or else that where it comes closest. NULL if there is none. */
static CycleNode *CycleTreeSearch(const CycleTree *tree, Point eta, double goal)
{
  CycleNode *best  = NULL;
  double     least = INFINITY;

  for (CycleNode *node = tree->first; node && least > goal; node = node->next) {
    const CycleNode *parent = node->parent;
    double           rnorm;

    if (parent) node->ratio = CycleOverlap(&parent->cycle, parent->w, NULL) / CycleOverlap(&parent->cycle, parent->w, node->z);
    node->beta = parent ? parent->beta * node->ratio : tree->bnorm;
    node->peak = fmax(parent ? parent->peak : 0, cabs(node->beta));
    CycleAdvance(&node->cycle, eta, 0, node->cycle.steps, node->w);
    rnorm = cabs(node->beta * CycleOverlap(&node->cycle, node->w, NULL)) + PETSC_MACHINE_EPSILON * node->peak;
    if (!(rnorm < least)) continue;
    best  = node;
    least = rnorm;
  }
  return best;
}

static PetscErrorCode CycleTreeEvaluate(void *ctx, Point sigma, double goal, Point values[], double *rnorm, KSPConvergedReason *reason)
{
  const CycleTree *tree = (CycleTree *)ctx;
  const size_t     n = (size_t)tree->nfunctionals, ld = tree->first ? (size_t)tree->first->cycle.ld : 0;
  Point            eta, factor, *R, *y;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(values, n));
  PetscCall(PetscMalloc2(ld * ld, &R, ld, &y));
  TransformMap(&tree->transform, sigma, &eta, &factor);
  *rnorm = tree->bnorm;
  for (const CycleNode *node = CycleTreeSearch(tree, eta, goal), *child = NULL; node; child = node, node = node->parent) {
    if (child) CycleFollow(&node->cycle, eta, child->ratio, child->z, R, y);
    else *rnorm = fmax(cabs(node->beta) * CycleMinimize(&node->cycle, eta, R, y).rnorm, PETSC_MACHINE_EPSILON * node->peak);
    for (PetscInt j = 0; j < node->cycle.steps; j++)
      for (size_t i = 0; i < n; i++) values[i] += factor * (node->beta * y[j]) * node->values[j * n + i];
  }
  *reason = *rnorm <= goal ? KSP_CONVERGED_RTOL : KSP_DIVERGED_ITS;
  PetscCall(PetscFree2(R, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CycleTreeDestroy(void *ctx)
{
  PetscFunctionBegin;
  for (CycleNode *node = ((CycleTree *)ctx)->first, *next; node; node = next) {
    next = node->next;
    PetscCall(PetscFree5(node->cycle.H, node->cycle.c, node->z, node->w, node->values));
    PetscCall(PetscFree(node));
  }
  PetscCall(PetscFree(ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleTreeCreate(const Job *job, const Transform *transform, CycleTree **tree)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(tree));
  **tree          = (CycleTree){.transform = *transform, .bnorm = job->bnorm, .nfunctionals = job->functionals->n, .end = &(*tree)->first};
  *job->evaluator = (Evaluator){.evaluate = CycleTreeEvaluate, .destroy = CycleTreeDestroy, .ctx = *tree};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleTreeSave(CycleTree *tree, const Cycle *cycle, const Functionals *functionals, const Vec directions[], Point eta, CycleNode **node)
{
  const size_t m = (size_t)cycle->steps, ld = (size_t)cycle->ld;
  CycleNode   *parent = *node, *child;

  PetscFunctionBegin;
  if (!m) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&child));
  *child = (CycleNode){.cycle = *cycle, .parent = parent};
  PetscCall(PetscMalloc5(ld * m, &child->cycle.H, ld, &child->cycle.c, ld, &child->z, ld, &child->w, m * tree->nfunctionals, &child->values));
  *node = *tree->end = child;
  tree->end          = &child->next;
  PetscCall(PetscArraycpy(child->cycle.H, cycle->H, ld * m));
  PetscCall(PetscArraycpy(child->cycle.c, cycle->c, cycle->kept + 1));
  PetscCall(functionals->apply(functionals, cycle->steps, directions, child->values));
  if (parent) CycleAdvance(&parent->cycle, eta, 0, parent->cycle.steps, parent->w);
  if (parent) CycleDirection(&parent->cycle, parent->w, child->z);
  PetscFunctionReturn(PETSC_SUCCESS);
}
