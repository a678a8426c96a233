/*
  The reduced basis method for T(sigma) x = b(sigma), where T = sum_k f_k(sigma) A_k and b = sum_l g_l(sigma) b_l.

  The solutions for all shifts and loads lie near one small subspace. With an orthonormal basis V of it:

    1. At a sample of the shifts, solve a reduced model for x = V y, and estimate the residual from a sketch [2].
    2. If the sample passes, try all shifts, and hand over the solutions of those that pass.
    3. Otherwise add vectors to V that the preconditioner makes at a pole near the open shifts, and go to 1.
    4. When V is full, split the band of shifts, and give each part a basis of its own.

  The vectors of step 3 are
    - those of the rational Arnoldi process [3], for two terms and an exact preconditioner (arnoldi.c);
    - the preconditioned directions of the sample's residuals (directions.c), with the Galerkin model V^H T V y = V^H b;
    - or whole solutions for the worst shift [1] (greedy.c), with the same model.
  exact.c and inexact.c place the poles of the first two. They count their work, and stop if a loop over the shifts would be cheaper.

  References:
  [1] A. Quarteroni, A. Manzoni and F. Negri, "Reduced Basis Methods for Partial Differential Equations", Springer, 2016.
  [2] O. Balabanov and A. Nouy, "Randomized linear algebra for model reduction. Part I: Galerkin methods and error estimation",
      arXiv:1803.02602 (2018).
  [3] A. Ruhe, "Rational Krylov: a practical algorithm for large sparse nonsymmetric matrix pencils", SIAM J. Sci. Comput. 19 (1998),
      1535-1551.
  [4] V. Druskin and V. Simoncini, "Adaptive rational Krylov subspaces for large-scale dynamical systems", Systems Control Lett. 60
      (2011), 546-560.
*/
#include <ksp/engines/rbm/rbm.h>
#include <ksp/engines/rbm/rbmimpl.h>
#include <sys/citation.h>

#define COLUMNS_A_LOAD  16  /* that a load needs, roughly, so that no more loads share a basis than it can serve */
#define MOST_IDLE_STEPS 100 /* a test that wants more than this of finished systems is not counting */

static PetscErrorCode Prepare(RBM *rbm, Problem *problem, const Job *job)
{
  Point least = job->systems[0].sigma; /* but not 0, at which a PC that ignores the shift would seem to follow it */

  PetscFunctionBegin;
  PetscCall(Cite("BalabanovNouy2018"));
  PetscCall(Cite("Ruhe1998"));
  rbm->problem  = problem;
  rbm->solved   = PETSC_TRUE;
  rbm->definite = PETSC_FALSE;
  rbm->peak = rbm->restarts = 0;
  PetscCall(TermsSetUp(&rbm->terms, problem));
  PetscCall(PetscCalloc1(rbm->terms.n, &rbm->images));
  PetscCall(PolesBegin(&rbm->poles, &rbm->terms));
  for (PetscInt j = 1; j < job->n; j++)
    if (least == 0 || (job->systems[j].sigma != 0 && cabs(job->systems[j].sigma) < cabs(least))) least = job->systems[j].sigma;
  if (rbm->terms.finite && (problem->ms->n > 1 || rbm->poles.status.direct)) PetscCall(PolesProbe(&rbm->poles, least));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The application's test may count iterations, and has the last word also on systems that have gone as far as they can. */
static PetscErrorCode AwaitVerdict(RBM *rbm)
{
  Problem *problem = rbm->problem;
  PetscInt its;
  double   rnorm = 0;

  PetscFunctionBegin;
  for (const Job *job = rbm->jobs; job < rbm->jobs + rbm->njobs; job++)
    for (PetscInt j = 0; j < job->n; j++) rnorm = fmax(rnorm, job->systems[j].rnorm);
  PetscCall(KSPGetIterationNumber(problem->ksp, &its));
  for (; !rbm->stop && its < PetscMin(rbm->jobs[0].systems[0].maxits, MOST_IDLE_STEPS); its++) PetscCall(problem->report(problem, rnorm, &rbm->stop));
  for (const Job *job = rbm->jobs; rbm->stop && job < rbm->jobs + rbm->njobs; job++)
    for (System *system = job->systems; system < job->systems + job->n; system++)
      if (system->reason > 0 || system->reason == KSP_DIVERGED_ITS) system->reason = rbm->stop;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the loads of the first job, and of those after it that differ only in b and have room in its basis. Returns how many jobs those are. */
static PetscInt GatherLoads(RBM *rbm, PetscInt njobs, const Job jobs[])
{
  const Loads   *first = &jobs[0].loads;
  const PetscInt most  = PetscMin(MAX_BLOCK, (rbm->maxbasis ? rbm->maxbasis : WIDE_MAX_BASIS) / COLUMNS_A_LOAD);
  PetscInt       n     = 1;

  for (rbm->nloads = 0; rbm->nloads < first->n; rbm->nloads++) rbm->loads[rbm->nloads] = first->vecs[rbm->nloads];
  for (; n < PetscMin(njobs, most); n++) {
    if (jobs[n].loads.n != first->n || (first->n > 1 && jobs[n].loads.vecs[1] != first->vecs[1])) break;
    rbm->loads[rbm->nloads++] = jobs[n].loads.vecs[0];
  }
  return n;
}

static PetscErrorCode SolveTogether(RBM *rbm, PetscInt njobs, Job jobs[])
{
  const Poles *poles = &rbm->poles;
  PetscBool    share = PETSC_FALSE;

  PetscFunctionBegin;
  /* One shift has nothing to share. But its model may be wanted for new shifts, and the pole in hand may spare a correction a factorization. */
  for (const Job *job = jobs; job < jobs + njobs; job++)
    if (job->n > 1 || job->evaluator || (job->correction && poles->exact && poles->ksp)) share = PETSC_TRUE;
  if (!share) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BandSetUp(&rbm->band, &rbm->terms, njobs, jobs, rbm->points));
  rbm->maxcolumns = rbm->terms.n == 2 && rbm->nloads == 1 ? DEFAULT_MAX_BASIS : WIDE_MAX_BASIS;
  if (rbm->maxbasis) rbm->maxcolumns = rbm->maxbasis;
  rbm->steps = rbm->nfinished = 0;
  rbm->rounding               = 0;
  rbm->lambda                 = NAN;
  rbm->before                 = poles->iterations;
  if (poles->exact) PetscCall(RBMSolveExact(rbm));
  if (rbm->band.nopen && (!poles->exact || poles->fixed)) {
    PetscCall(RBMRestart(rbm, PETSC_FALSE));
    PetscCall(RBMSolveInexact(rbm));
    PetscCall(RBMSolveGreedy(rbm));
  }
  PetscCall(RBMEmpty(rbm));
  PetscCall(BandReset(&rbm->band));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineSolve_RBM(Engine *engine, Problem *problem, PetscInt njobs, Job jobs[])
{
  RBM *rbm = (RBM *)engine->data;

  PetscFunctionBegin;
  if (!rbm->problem) PetscCall(Prepare(rbm, problem, jobs));
  rbm->njobs = njobs;
  rbm->jobs  = jobs;
  rbm->stop  = rbm->terms.finite ? KSP_CONVERGED_ITERATING : KSP_DIVERGED_NANORINF;
  for (PetscInt i = 0, n; i < njobs && !rbm->stop; i += n) {
    n = GatherLoads(rbm, njobs - i, jobs + i);
    PetscCall(SolveTogether(rbm, n, jobs + i));
  }
  PetscCall(RBMSolveSeparately(rbm));
  if (problem->tested) PetscCall(AwaitVerdict(rbm));
  PetscCall(VecPoolRestore(problem->pool, rbm->nwork, rbm->in));
  PetscCall(VecPoolRestore(problem->pool, rbm->nwork, rbm->out));
  rbm->nwork = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It also frees what an error has left. The vectors of the basis stay for the next solve. */
static PetscErrorCode EngineEnd_RBM(Engine *engine, PETSC_UNUSED Problem *problem)
{
  RBM *rbm = (RBM *)engine->data;

  PetscFunctionBegin;
  for (; rbm->npending; rbm->npending--) PetscCall(PetscFree(rbm->pending[rbm->npending - 1].y));
  for (PetscInt k = 0; rbm->images && k < rbm->terms.n; k++) PetscCall(BasisReset(&rbm->images[k]));
  PetscCall(PetscFree(rbm->images));
  PetscCall(PetscFree(rbm->sample.y));
  PetscCall(ModelReset(&rbm->model));
  PetscCall(BandReset(&rbm->band));
  rbm->problem = NULL;
  rbm->alone   = NULL;
  rbm->nwork   = 0;
  PetscCall(PolesEnd(&rbm->poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineIterate_RBM(Engine *engine, PETSC_UNUSED Job *job, System *system, Vec work, Vec *x)
{
  RBM *rbm = (RBM *)engine->data;

  PetscFunctionBegin;
  *x = system == rbm->alone ? work : system->target.re;
  if (system == rbm->alone) PetscCall(InnerKSPBuildSolution(rbm->poles.ksp, work));
  if (rbm->alone) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RBMFormSolutions(rbm));
  for (Shift *shift = rbm->band.shifts; shift < rbm->band.shifts + rbm->band.n; shift++) {
    if (shift->system != system || shift->finished) continue;
    PetscCall(RBMEstimate(rbm, shift, 0));
    PetscCall(RBMExpand(rbm, shift->rnorm < 1 ? shift->bnorm : 0, (SplitVec){work, NULL}));
    *x = work;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineReset_RBM(Engine *engine)
{
  RBM *rbm = (RBM *)engine->data;

  PetscFunctionBegin;
  rbm->solved = PETSC_FALSE;
  PetscCall(BasisReset(&rbm->basis));
  PetscCall(BasisReset(&rbm->block));
  PetscCall(SketchReset(&rbm->sketch));
  PetscCall(PolesReset(&rbm->poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineDestroy_RBM(Engine *engine)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(engine->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  KSPRBM - The reduced basis method: all shifts and right-hand sides from one basis, built with any preconditioner

  Options Database Keys:
+ -ksp_rbm_max_basis N     - the most vectors in the basis
. -ksp_rbm_max_factors <3> - the most LU or Cholesky factorizations kept
. -ksp_rbm_pole_ratio <2>  - an inexact preconditioner serves the shifts within this ratio of its pole
. -ksp_rbm_samples <64>    - with projections, how many points along the shifts prepare for `MultiShiftEvaluateProjection()`
- -rbm_ksp_type TYPE       - and the other options of the stock solver inside

  Level: beginner

  Notes:
  It takes the terms and loads of `MultiShiftSetTerms()` and `MultiShiftSetLoads()`. No matrix need be symmetric or regular.
  The `PC` is set up at a few poles, and is the user's again after the solve. With `KSPSetReusePreconditioner()` it stays as it is.

  An iteration adds one block of vectors to the basis. With an exact `PC` that is one application. With an inexact one it is a stock
  solve for each vector, whose own iterations have the same limit. A system that is solved alone counts those. The count starts again
  with each new basis, and one that reaches `-ksp_max_it` ends all shifts that are left.

  The columns of a batch of `KSPMatSolve()` share a basis: up to 32, and one for each 16 vectors that it may hold.

  Factorizations are copies of the `PC`. With real scalars they are real, unless a real pole gets nowhere. They are kept for the next solve,
  but more than one only if sharing has saved the cost of another analysis, or if the matrices have been solved with before.

  With a multigrid, large positive shifts are first tried with `PCJACOBI`, under the prefix -rbm_jacobi_, for as long as a digit takes
  at most 8 iterations, and all of them fewer than a loop over the shifts would. Where that serves all shifts, the multigrid is never set up.

  Where the shifts have too little in common, it notices before it has lost half the work of a loop over them, and solves the rest
  one by one. It prices a factorization by its fill, but not the small dense problems, which tell only for a few thousand rows.

  The functions of the shift should be smooth, since shifts of nearly equal modulus are taken for neighbours.

.seealso: `MultiShift`, `KSPRBMSetLimits()`, `KSPRBMSetPoleRatio()`, `KSPRBMSetSamples()`, `KSPEACHM`, `PCSHIFTINVERT`
M*/
PetscErrorCode KSPCreate_RBM(KSP ksp)
{
  static const EngineOps ops = {.anypc          = PETSC_TRUE,
                                .families       = PETSC_TRUE,
                                .end            = EngineEnd_RBM,
                                .solve          = EngineSolve_RBM,
                                .iterate        = EngineIterate_RBM,
                                .setfromoptions = EngineSetFromOptions_RBM,
                                .view           = EngineView_RBM,
                                .reset          = EngineReset_RBM,
                                .destroy        = EngineDestroy_RBM};
  RBM                   *rbm;

  PetscFunctionBegin;
  PetscCall(PetscNew(&rbm));
  rbm->ratio      = DEFAULT_POLE_RATIO;
  rbm->points     = DEFAULT_POINTS;
  rbm->maxcolumns = DEFAULT_MAX_BASIS;
  rbm->poles.max  = DEFAULT_MAX_FACTORS;
  PetscCall(KSPCreate_Shifted(ksp, (Engine){.ops = &ops, .data = rbm}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
