/* The models that a solve leaves behind, one for each part of the band, give the functionals at new shifts. */
#include <ksp/engines/rbm/model.h>

/* For all models together, on each rank. It holds some 150 parts of a sweep with two terms, each with fifty resonances. */
#define MAX_BYTES (256.0 * 1024 * 1024)

/* The jobs that have shared a basis share these. */
typedef struct {
  PetscInt n, last, readers; /* the models, the one that served last, and the jobs */
  Model   *models;
  double   bytes;
} Library;

typedef struct {
  Library *library;
  Family   family; /* these two serve only for their coefficients */
  Loads    loads;
  PetscInt job; /* its number in the band */
} Reader;

static PetscErrorCode Evaluate(void *ctx, Point sigma, double goal, Point values[], double *rnorm, KSPConvergedReason *reason)
{
  const Reader  *reader  = (Reader *)ctx;
  Library       *library = reader->library;
  const PetscInt first   = library->last;
  const double   pass    = SKETCH_MARGIN * goal;
  Point          f[FAMILY_MAX], g[MAX_LOADS];

  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&reader->family, sigma, f));
  PetscCall(BandLoadCoefficients(&reader->loads, reader->job, library->models[0].nloads, sigma, g));
  for (PetscInt i = 0; i < library->n; i++) {
    Model *model = &library->models[(first + i) % library->n];
    double estimate;

    PetscCall(ModelSolveLocally(model, f, g, pass, &estimate));
    if (!i || estimate < *rnorm) {
      *rnorm        = estimate;
      library->last = (first + i) % library->n;
      PetscCall(PetscArrayzero(values, model->nfunctionals));
      for (PetscInt j = 0; j < model->n; j++)
        for (PetscInt k = 0; k < model->nfunctionals; k++) values[k] += model->y[j] * model->functionals[j * model->nfunctionals + k];
    }
    if (estimate <= pass) break;
    PetscCall(ModelTrim(model)); /* only the one that serves keeps its factors */
  }
  *reason = *rnorm <= pass ? KSP_CONVERGED_RTOL : KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(void *ctx)
{
  Library *library = ((Reader *)ctx)->library;

  PetscFunctionBegin;
  PetscCall(PetscFree(ctx));
  if (--library->readers) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < library->n; i++) PetscCall(ModelReset(&library->models[i]));
  PetscCall(PetscFree(library->models));
  PetscCall(PetscFree(library));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelKeep(Model *model, const Problem *problem, const Band *band)
{
  Library *library = NULL;

  PetscFunctionBegin;
  for (const Job *job = band->jobs; job < band->jobs + band->njobs; job++) {
    Reader *reader = job->evaluator ? (Reader *)job->evaluator->ctx : NULL;

    if (reader) library = reader->library;
    if (reader || !job->evaluator) continue;
    if (!library) PetscCall(PetscNew(&library));
    PetscCall(PetscNew(&reader));
    *reader         = (Reader){library, problem->family, job->loads, (PetscInt)(job - band->jobs)};
    *job->evaluator = (Evaluator){.evaluate = Evaluate, .destroy = Destroy, .ctx = reader};
    library->readers++;
  }
  if (!library) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ModelTrim(model));
  const double column = (double)((model->nterms + 1) * (model->ld + SKETCH_ROWS) + model->nfunctionals);

  library->bytes += sizeof(Model) + sizeof(Point) * column * (double)(model->ld + model->nloads);
  if (library->n && library->bytes > MAX_BYTES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscRealloc((size_t)(library->n + 1) * sizeof(Model), &library->models));
  library->models[library->n++] = *model;
  *model                        = (Model){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
