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
  exact.c and inexact.c choose among them, and place the poles. What does not pay in a shared basis goes to separate.c.

  References:
  [1] A. Quarteroni, A. Manzoni and F. Negri, "Reduced Basis Methods for Partial Differential Equations", Springer, 2016.
  [2] O. Balabanov and A. Nouy, "Randomized linear algebra for model reduction. Part I: Galerkin methods and error estimation",
      Adv. Comput. Math. 45 (2019), 2969-3019.
  [3] A. Ruhe, "Rational Krylov: a practical algorithm for large sparse nonsymmetric matrix pencils", SIAM J. Sci. Comput. 19 (1998),
      1535-1551.
  [4] V. Druskin and V. Simoncini, "Adaptive rational Krylov subspaces for large-scale dynamical systems", Systems Control Lett. 60
      (2011), 546-560.
*/
#include <ksp/engines/rbm/rbm.h>
#include <ksp/engines/rbm/rbmimpl.h>
#include <sys/citation.h>

#define COLUMNS_A_LOAD  32  /* that a load needs, roughly, so that no more loads share a basis than it can serve */
#define MOST_IDLE_STEPS 100 /* a test that wants more than this of finished systems is not counting */

static Citation citations[] = {
    {.key     = "BalabanovNouy2019",
     .author  = "Oleg Balabanov and Anthony Nouy",
     .title   = "Randomized linear algebra for model reduction. {P}art {I}: {G}alerkin methods and error estimation",
     .journal = "Advances in Computational Mathematics",
     .volume  = "45",
     .pages   = "2969--3019",
     .year    = 2019},
    {.key     = "Ruhe1998",
     .author  = "Axel Ruhe",
     .title   = "Rational {K}rylov: A practical algorithm for large sparse nonsymmetric matrix pencils",
     .journal = "SIAM Journal on Scientific Computing",
     .volume  = "19",
     .pages   = "1535--1551",
     .year    = 1998},
};

static PetscErrorCode Prepare(RBM *rbm, Problem *problem, const Job *job)
{
  Subspace *subspace = &rbm->subspace;
  Point     least    = job->systems[0].sigma; /* but not 0, at which a PC that ignores the shift would seem to follow it */

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(citations); i++) PetscCall(CitationRegister(&citations[i]));
  subspace->problem = problem;
  subspace->peak = subspace->restarts = subspace->inneriterations = 0;
  rbm->prepared = rbm->solved = PETSC_TRUE;
  PetscCall(TermsSetUp(&subspace->terms, problem));
  PetscCall(PolesBegin(&subspace->poles, &subspace->terms));
  for (PetscInt j = 1; j < job->n; j++)
    if (least == 0 || (job->systems[j].sigma != 0 && cabs(job->systems[j].sigma) < cabs(least))) least = job->systems[j].sigma;
  if (subspace->terms.finite && (problem->ms->n > 1 || subspace->poles.status.direct)) PetscCall(PolesProbe(&subspace->poles, least));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The application's test may count iterations, and has the last word also on systems that have gone as far as they can. */
static PetscErrorCode AwaitVerdict(Subspace *subspace)
{
  Problem *problem = subspace->problem;
  PetscInt its;
  double   rnorm = 0;

  PetscFunctionBegin;
  for (const Job *job = subspace->jobs; job < subspace->jobs + subspace->njobs; job++)
    for (PetscInt j = 0; j < job->n; j++) rnorm = fmax(rnorm, job->systems[j].rnorm);
  PetscCall(KSPGetIterationNumber(problem->ksp, &its));
  for (; !subspace->stop && its < PetscMin(subspace->jobs[0].systems[0].maxits, MOST_IDLE_STEPS); its++)
    PetscCall(problem->report(problem, rnorm, &subspace->stop));
  for (const Job *job = subspace->jobs; subspace->stop && job < subspace->jobs + subspace->njobs; job++)
    for (System *system = job->systems; system < job->systems + job->n; system++)
      if (system->reason > 0 || system->reason == KSP_DIVERGED_ITS) system->reason = subspace->stop;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A single shift has nothing to share. But its model may be wanted for new shifts, and Arnoldi's process may spare it a factorization:
  a complex one, or one for a correction.
*/
static PetscBool IsWorthABasis(const Subspace *subspace, const Job *job)
{
  if (job->n > 1 || job->evaluator) return PETSC_TRUE;
  return (PetscBool)(subspace->poles.exact && subspace->poles.placed && job->correction);
}

static PetscErrorCode SolveTogether(RBM *rbm, PetscInt njobs, Job jobs[])
{
  Subspace *subspace = &rbm->subspace;
  Poles    *poles    = &subspace->poles;

  PetscFunctionBegin;
  PetscCall(SubspaceBegin(subspace, njobs, jobs, rbm->samples));
  if (rbm->maxbasis) subspace->maxcolumns = rbm->maxbasis;
  else subspace->maxcolumns = subspace->terms.n == 2 && subspace->nloads == 1 ? DEFAULT_MAX_BASIS : WIDE_MAX_BASIS;
  if (poles->exact) PetscCall(RBMSolveExact(subspace, (double)njobs / (double)subspace->njobs));
  if (subspace->band.nopen && (!poles->exact || poles->fixed)) {
    PetscCall(SubspaceRestart(subspace));
    PetscCall(RBMSolveInexact(subspace, rbm->ratio));
  }
  PetscCall(SubspaceEnd(subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineSolve_RBM(Engine *engine, Problem *problem, PetscInt njobs, Job jobs[])
{
  RBM            *rbm      = (RBM *)engine->data;
  Subspace       *subspace = &rbm->subspace;
  const PetscBool first    = (PetscBool)!rbm->prepared;
  const PetscInt  maxloads = PetscMin(MAX_BLOCK, (rbm->maxbasis ? rbm->maxbasis : WIDE_MAX_BASIS) / COLUMNS_A_LOAD);

  PetscFunctionBegin;
  if (first) PetscCall(Prepare(rbm, problem, jobs));
  subspace->njobs = njobs;
  subspace->jobs  = jobs;
  subspace->stop  = subspace->terms.finite ? KSP_CONVERGED_ITERATING : KSP_DIVERGED_NANORINF;
  for (PetscInt i = 0, n; i < njobs && !subspace->stop; i += n) {
    PetscInt nloads = jobs[i].loads.n;

    for (n = 1; i + n < njobs && nloads + jobs[i + n].loads.n <= maxloads; n++) nloads += jobs[i + n].loads.n;
    if (IsWorthABasis(subspace, &jobs[i])) PetscCall(SolveTogether(rbm, n, jobs + i));
  }
  rbm->separate = (Separate){.subspace = subspace};
  PetscCall(RBMSolveSeparately(&rbm->separate, first));
  if (problem->tested) PetscCall(AwaitVerdict(subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineEnd_RBM(Engine *engine, PETSC_UNUSED Problem *problem)
{
  RBM *rbm = (RBM *)engine->data;

  PetscFunctionBegin;
  rbm->prepared        = PETSC_FALSE;
  rbm->separate.system = NULL;
  PetscCall(SubspaceAbandon(&rbm->subspace));
  PetscCall(PolesEnd(&rbm->subspace.poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineIterate_RBM(Engine *engine, PETSC_UNUSED Job *job, System *system, Vec work, Vec *x)
{
  RBM *rbm = (RBM *)engine->data;

  PetscFunctionBegin;
  *x = system->target.re;
  if (system == rbm->separate.system) {
    PetscCall(InnerKSPBuildSolution(rbm->subspace.poles.ksp, work));
    *x = work;
  } else if (!rbm->separate.system) PetscCall(SubspaceGetIterate(&rbm->subspace, system, work, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EngineReset_RBM(Engine *engine)
{
  RBM *rbm = (RBM *)engine->data;

  PetscFunctionBegin;
  rbm->solved = PETSC_FALSE;
  PetscCall(SubspaceReset(&rbm->subspace));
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
  solve for each vector, whose own iterations have the same limit. A system that is solved alone counts those.

  With a multigrid other than AMS, large positive shifts are first tried with `PCJACOBI`, under the prefix -rbm_jacobi_. Where that serves
  all shifts, the multigrid is never set up.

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
  rbm->ratio               = DEFAULT_POLE_RATIO;
  rbm->samples             = DEFAULT_SAMPLES;
  rbm->subspace.maxcolumns = DEFAULT_MAX_BASIS;
  rbm->subspace.poles.max  = DEFAULT_MAX_FACTORS;
  PetscCall(KSPCreate_Shifted(ksp, (Engine){.ops = &ops, .data = rbm}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
