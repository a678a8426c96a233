/* The models that a solve leaves behind, one for each part of the band, give the functionals at new shifts. */
#include <ksp/engines/rbm/model.h>

typedef struct {
  Family   family; /* these two serve only for their coefficients */
  Loads    loads;
  PetscInt firstload;
  PetscInt n, last; /* the models, and the one that served last */
  Model   *models;
} Library;

static PetscErrorCode Evaluate(void *ctx, Point sigma, double goal, Point values[], double *rnorm, KSPConvergedReason *reason)
{
  Library       *library = (Library *)ctx;
  const PetscInt first   = library->last;
  const double   pass    = SKETCH_MARGIN * goal;
  Point          f[FAMILY_MAX], g[FAMILY_MAX] = {0};

  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&library->family, sigma, f));
  PetscCall(LoadsCoefficients(&library->loads, sigma, g + library->firstload));
  *rnorm = INFINITY;
  for (PetscInt i = 0; i < library->n && !(*rnorm <= pass); i++) {
    double estimate;

    PetscCall(ModelSolveLocally(&library->models[(first + i) % library->n], f, g, pass, &estimate));
    if (estimate >= *rnorm) continue;
    *rnorm        = estimate;
    library->last = (first + i) % library->n;
  }
  for (PetscInt i = 0; i < library->n; i++)
    if (i != library->last) PetscCall(ModelTrim(&library->models[i]));
  const Model *best = &library->models[library->last];

  PetscCall(PetscArrayzero(values, best->nfunctionals));
  for (PetscInt j = 0; j < best->n; j++)
    for (PetscInt i = 0; i < best->nfunctionals; i++) values[i] += best->y[j] * best->functionals[j * best->nfunctionals + i];
  *reason = *rnorm <= pass ? KSP_CONVERGED_RTOL : KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *ctx)
{
  Library *library = (Library *)ctx;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < library->n; i++) PetscCall(ModelReset(&library->models[i]));
  PetscCall(PetscFree(library->models));
  PetscCall(PetscFree(library));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelKeep(Model *model, const Family *family, const Job *job, PetscInt firstload)
{
  Library *library = (Library *)job->evaluator->ctx;

  PetscFunctionBegin;
  if (!library) {
    PetscCall(PetscNew(&library));
    *library        = (Library){.family = *family, .loads = job->loads, .firstload = firstload};
    *job->evaluator = (Evaluator){.evaluate = Evaluate, .destroy = Destroy, .ctx = library};
  }
  PetscCall(ModelTrim(model));
  PetscCall(PetscRealloc((size_t)(library->n + 1) * sizeof(Model), &library->models));
  library->models[library->n++] = *model;
  *model                        = (Model){.nterms = model->nterms, .nloads = model->nloads, .nfunctionals = model->nfunctionals};
  PetscFunctionReturn(PETSC_SUCCESS);
}
