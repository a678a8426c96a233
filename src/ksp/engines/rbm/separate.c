/* Systems with nothing to share get a stock solve each, with the preconditioner at their own shift. Each inner iteration is reported. */
#include <ksp/engines/rbm/rbmimpl.h>

static PetscErrorCode Report(void *ctx, KSPConvergedReason *stop)
{
  Separate *separate = (Separate *)ctx;
  Subspace *subspace = separate->subspace;

  PetscFunctionBegin;
  separate->system->its   = separate->itsbefore + separate->inner.its;
  separate->system->rnorm = separate->inner.rnorm;
  PetscCall(subspace->problem->report(subspace->problem, fmax(separate->inner.rnorm, separate->waiting), &subspace->stop));
  *stop = subspace->stop;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOne(Separate *separate, const Shift *shift, PetscBool first)
{
  Subspace    *subspace = separate->subspace;
  Problem     *problem  = subspace->problem;
  Poles       *poles    = &subspace->poles;
  const Job   *job      = shift->job;
  System      *system   = shift->system;
  InnerSystem *inner    = &separate->inner;
  Point        f[FAMILY_MAX], g[FAMILY_MAX], c[FAMILY_MAX];

  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&problem->family, shift->sigma, f));
  PetscCall(LoadsCoefficients(&job->loads, shift->sigma, g));
  PetscCall(PetscArraycpy(c, f, problem->family.n));
  /* A multigrid tends to break down on an indefinite matrix, so it gets that only in a second attempt. */
  const PetscBool definite = (PetscBool)(first && poles->status.multigrid && TermsRegion(&subspace->terms, f) == REGION_OSCILLATORY);

  if (definite || poles->fixed) TermsMakeDefinite(&subspace->terms, c);
  PetscCall(PolesMove(poles, shift->sigma, c));
  *inner = (InnerSystem){.bnorm      = system->bnorm,
                         .cautious   = (PetscBool)(job->attempt > 0),
                         .goal       = separate->waiting > 0 ? shift->goal * shift->bnorm : system->goal,
                         .divergence = job->divergence,
                         .minits     = system->minits - system->its,
                         .maxits     = system->maxits - system->its,
                         .monitor    = Report,
                         .ctx        = separate};
  PetscCall(VecPoolGetSplit(problem->pool, system->split, &inner->b));
  PetscCall(VecPoolGetSplit(problem->pool, system->split, &inner->x));
  PetscCall(LoadsCombine(&job->loads, g, inner->b));
  separate->itsbefore = system->its;
  separate->system    = system;
  PetscCall(PolesSolve(poles, f, inner));
  separate->system = NULL;
  subspace->inneriterations += inner->its;
  system->reason  = inner->reason;
  system->rnorm   = inner->rnorm;
  system->its     = separate->itsbefore + inner->its;
  system->coupled = definite;
  PetscCall(JobAddSolution(&problem->space, job, system, inner->x));
  PetscCall(VecPoolRestoreSplit(problem->pool, &inner->b));
  PetscCall(VecPoolRestoreSplit(problem->pool, &inner->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMSolveSeparately(Separate *separate, PetscBool first)
{
  Subspace *subspace = separate->subspace;
  Band     *band     = &subspace->band;
  double    largest  = 0;

  PetscFunctionBegin;
  PetscCall(BandSetUp(band, subspace->njobs, subspace->jobs, 0));
  for (PetscInt i = 1; i < band->n; i++) largest = fmax(largest, band->shifts[i].system->rnorm);
  for (Shift *shift = band->shifts; shift < band->shifts + band->n; shift++) {
    separate->waiting = shift + 1 < band->shifts + band->n ? largest : 0;
    if (subspace->stop) shift->system->reason = subspace->stop;
    else PetscCall(SolveOne(separate, shift, first));
  }
  PetscCall(BandReset(band));
  PetscFunctionReturn(PETSC_SUCCESS);
}
