/* With Ritz pairs (lambda, v) and c = v^H b, each solution gets c / (lambda + sigma) v, and the engine is left b - c M v. */
#include <ksp/solve/round.h>

/* A Ritz value is uncertain by so many roundings, besides its residual. */
#define RITZ_ROUNDINGS 10

/* Where nothing is refined, the errors of the vectors may use up this much of a goal. */
#define ERROR_SHARE 0.5

/* Whether the vector would do harm: it lies on a pole, or its error is too large. */
static PetscBool IsHarmful(const Problem *problem, const Job *job, const Origin *origin, PetscInt k)
{
  const Deflation *deflation = &problem->ms->deflation;
  const double     value = deflation->values[k], error = deflation->errors[k];

  for (PetscInt j = 0; j < job->n; j++) {
    const double distance = cabs(job->systems[j].sigma + value);
    const double added    = PetscAbsScalar(origin->modes[k]) * error / distance;

    if (distance <= error + RITZ_ROUNDINGS * PETSC_MACHINE_EPSILON * fabs(value)) return PETSC_TRUE;
    if (!problem->refined && !(origin->sources[j].deflationerror + added <= ERROR_SHARE * job->systems[j].goal)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static Point Coefficient(const Deflation *deflation, const Origin *origin, Point sigma, PetscInt k)
{
  return origin->modes[k] == 0 ? 0 : origin->modes[k] / (sigma + deflation->values[k]);
}

static void ChooseModes(const Problem *problem, Job *job, Origin *origin)
{
  const Deflation *deflation = &problem->ms->deflation;

  for (PetscInt k = 0; k < deflation->n; k++) {
    if (IsHarmful(problem, job, origin, k)) origin->modes[k] = 0;
    for (PetscInt j = 0; j < job->n && !problem->refined; j++)
      origin->sources[j].deflationerror += cabs(Coefficient(deflation, origin, job->systems[j].sigma, k)) * deflation->errors[k];
  }
  for (PetscInt j = 0; j < job->n; j++) job->systems[j].goal -= origin->sources[j].deflationerror;
}

PetscErrorCode Deflate(Problem *problem, Job *job, Origin *origin)
{
  const MultiShift ms        = problem->ms;
  const Deflation *deflation = &ms->deflation;
  Vec              part;

  PetscFunctionBegin;
  /* New shifts could not be evaluated from the recurrence alone; and the Ritz pairs are those of the plain A and M. */
  if (!deflation->n || ms->nprojectors || problem->transpose || problem->M != ms->M || problem->D || MultiShiftHasFamily(ms))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(deflation->n, &origin->modes));
  PetscCall(VecMDot(job->b, deflation->n, deflation->V, origin->modes));
  ChooseModes(problem, job, origin);
  PetscCall(VecPoolGet(problem->pool, 1, &origin->deflated));
  PetscCall(VecPoolGet(problem->pool, 1, &part));
  PetscCall(VecZeroEntries(part));
  PetscCall(VecMAXPY(part, deflation->n, origin->modes, deflation->V));
  PetscCall(ms->M ? MatMult(ms->M, part, origin->deflated) : VecCopy(part, origin->deflated));
  PetscCall(VecAYPX(origin->deflated, -1, job->b));
  job->b     = origin->deflated;
  job->loads = LoadsOfVec(job->b);
  PetscCall(SpaceNorm(&problem->space, job->b, part, &job->bnorm));
  PetscCall(VecPoolRestore(problem->pool, 1, &part));
  for (PetscInt j = 0; j < job->n; j++) job->systems[j].rnorm = job->systems[j].bnorm = job->bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DeflationFinish(Problem *problem, const Job *job, Origin *origin)
{
  const Deflation *deflation = &problem->ms->deflation;
  Point           *coefficients;
  System         **systems;

  PetscFunctionBegin;
  if (!origin->modes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolRestore(problem->pool, 1, &origin->deflated));
  PetscCall(PetscMalloc2((size_t)origin->n * deflation->n, &coefficients, origin->n, &systems));
  for (PetscInt j = 0; j < origin->n; j++) {
    systems[j] = &job->systems[j];
    for (PetscInt k = 0; k < deflation->n; k++) coefficients[(size_t)j * deflation->n + k] = Coefficient(deflation, origin, systems[j]->sigma, k);
  }
  PetscCall(JobAdd(&problem->space, job, origin->n, systems, deflation->n, deflation->V, coefficients));
  PetscCall(PetscFree2(coefficients, systems));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DeflationAddToIterate(Problem *problem, const Origin *origin, Point sigma, Vec x)
{
  const Deflation *deflation = &problem->ms->deflation;

  PetscFunctionBegin;
  for (PetscInt k = 0; origin->modes && k < deflation->n; k++) PetscCall(VecAXPY(x, (PetscScalar)Coefficient(deflation, origin, sigma, k), deflation->V[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
