/* With Ritz pairs (lambda, v) and c = v^H b, each solution gets c / (lambda + sigma) v, and the engine is left b - c M v. */
#include <ksp/solve/round.h>

/* A Ritz value is uncertain by so many roundings, besides its residual. */
#define RITZ_ROUNDINGS 10

/* Where nothing is refined, the errors of the vectors may use up this much of a goal. */
#define ERROR_SHARE 0.5

static Point Coefficient(const Deflation *deflation, const Task *task, Point sigma, PetscInt k)
{
  return task->modes[k] == 0 ? 0 : task->modes[k] / (sigma + deflation->values[k]);
}

/* Leaves the vector out if it lies on a pole, or if its error is too large. */
static void AdmitMode(const Problem *problem, Task *task, PetscInt k)
{
  const Deflation *deflation = &problem->ms->deflation;
  const double     value = deflation->values[k], error = deflation->errors[k];
  System *const systems = task->job.systems, *const end = systems + task->job.n;

  for (const System *system = systems; system < end; system++) {
    const double added = cabs(Coefficient(deflation, task, system->sigma, k)) * error;

    if (cabs(system->sigma + value) <= error + RITZ_ROUNDINGS * PETSC_MACHINE_EPSILON * fabs(value)) task->modes[k] = 0;
    if (!problem->refined && !(system->deflationerror + added <= ERROR_SHARE * system->goal)) task->modes[k] = 0;
  }
  for (System *system = systems; system < end && !problem->refined; system++)
    system->deflationerror += cabs(Coefficient(deflation, task, system->sigma, k)) * error;
}

PetscErrorCode Deflate(Problem *problem, Task *task)
{
  const MultiShift ms        = problem->ms;
  const Deflation *deflation = &ms->deflation;
  Job             *job       = &task->job;
  Vec              v[2];

  PetscFunctionBegin;
  /* New shifts could not be evaluated from the recurrence alone; and the Ritz pairs are those of the plain A and M. */
  if (!deflation->n || ms->nprojectors || problem->transpose || problem->M != ms->M || problem->D || MultiShiftHasFamily(ms))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(deflation->n, &task->modes));
  PetscCall(VecMDot(job->b, deflation->n, deflation->V, task->modes));
  for (PetscInt k = 0; k < deflation->n; k++) AdmitMode(problem, task, k);
  PetscCall(VecPoolGet(problem->pool, 2, v));
  PetscCall(VecZeroEntries(v[1]));
  PetscCall(VecMAXPY(v[1], deflation->n, task->modes, deflation->V));
  PetscCall(FamilyMultTerm(&problem->family, 1, PETSC_FALSE, v[1], v[0]));
  PetscCall(VecAYPX(v[0], -1, job->b));
  PetscCall(SpaceNorm(&problem->space, v[0], v[1], &job->bnorm));
  PetscCall(VecPoolRestore(problem->pool, 1, &v[1]));
  job->b     = v[0];
  job->loads = LoadsOfVec(v[0]);
  for (System *system = job->systems; system < job->systems + job->n; system++) {
    system->rnorm = system->bnorm = job->bnorm;
    system->goal -= system->deflationerror;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DeflationFinish(Problem *problem, Task *task)
{
  const Deflation *deflation = &problem->ms->deflation;
  Job             *job       = &task->job;
  Point           *coefficients;
  System         **systems;

  PetscFunctionBegin;
  if (!task->modes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolRestore(problem->pool, 1, &job->b));
  PetscCall(PetscMalloc2((size_t)job->n * deflation->n, &coefficients, job->n, &systems));
  for (PetscInt j = 0; j < job->n; j++) {
    systems[j] = &job->systems[j];
    for (PetscInt k = 0; k < deflation->n; k++) coefficients[(size_t)j * deflation->n + k] = Coefficient(deflation, task, systems[j]->sigma, k);
  }
  PetscCall(JobAdd(&problem->space, job, job->n, systems, deflation->n, deflation->V, coefficients));
  PetscCall(PetscFree2(coefficients, systems));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DeflationAddToIterate(Problem *problem, const Task *task, Point sigma, Vec x)
{
  const Deflation *deflation = &problem->ms->deflation;

  PetscFunctionBegin;
  for (PetscInt k = 0; task->modes && k < deflation->n; k++) PetscCall(VecAXPY(x, (PetscScalar)Coefficient(deflation, task, sigma, k), deflation->V[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
