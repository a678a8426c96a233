#include <ksp/engines/rbm/poles.h>

/* A PC of unknown kind is exact if one application leaves this relative residual. */
#define EXACT_RESIDUAL pow(PETSC_MACHINE_EPSILON, 2.0 / 3)

static PetscErrorCode Begin(const Poles *poles, KSP ksp)
{
  Problem *problem = poles->terms->problem;
  /* With a single shift, a matrix of its own for the PC is taken to be made for that shift. */
  const PetscBool given = (PetscBool)(problem->ms->n == 1 && problem->P != problem->A);

  PetscFunctionBegin;
  PetscCall(InnerKSPBegin(ksp, problem->ksp, &problem->family, problem->P, given ? INNER_PC_AS_IT_IS : INNER_PC_FOLLOWS, problem->pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPole(Poles *poles)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(poles->n + 1) * sizeof(Pole), &poles->poles));
  poles->poles[poles->n] = (Pole){0};
  PetscCall(InnerKSPCreateForShifts(poles->terms->problem->ksp, "rbm_", INNER_FOR_POLES, &poles->poles[poles->n].ksp));
  PetscCall(Begin(poles, poles->poles[poles->n++].ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepOnly(Poles *poles, PetscInt n)
{
  PetscFunctionBegin;
  for (; poles->n > n; poles->n--) PetscCall(KSPDestroy(&poles->poles[poles->n - 1].ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesBegin(Poles *poles, const Terms *terms)
{
  PetscFunctionBegin;
  *poles = (Poles){.max = poles->max, .n = poles->n, .poles = poles->poles, .jacobi = poles->jacobi, .terms = terms};
  PetscCall(poles->n ? Begin(poles, poles->poles[0].ksp) : AddPole(poles));
  poles->ksp = poles->poles[0].ksp;
  PetscCall(InnerKSPGetStatus(poles->ksp, &poles->status));
  poles->fixed = poles->status.fixed;
  PetscCall(KeepOnly(poles, poles->status.separate ? poles->max : 1));
  for (PetscInt i = 0; i < poles->n; i++) poles->poles[i].used = PETSC_FALSE;
  for (PetscInt i = 1; i < poles->n; i++) PetscCall(Begin(poles, poles->poles[i].ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesEnd(Poles *poles)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < poles->n && poles->terms; i++) {
    InnerStatus status;

    PetscCall(InnerKSPGetStatus(poles->poles[i].ksp, &status));
    poles->setups += status.setups;
    poles->applications += status.applications;
    PetscCall(InnerKSPEnd(poles->poles[i].ksp));
  }
  PetscCall(InnerKSPEnd(poles->jacobi));
  poles->terms = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesReset(Poles *poles)
{
  PetscFunctionBegin;
  PetscCall(KeepOnly(poles, 0));
  PetscCall(PetscFree(poles->poles));
  PetscCall(KSPDestroy(&poles->jacobi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One that holds c; else one that holds nothing, a new one, or one that this solve has not used; else the last, so that a repeated solve finds the others. */
static PetscErrorCode FindPlace(Poles *poles, const Point c[], Pole **place)
{
  Pole *empty = NULL, *unused = NULL;

  PetscFunctionBegin;
  for (*place = poles->poles; *place < poles->poles + poles->n; ++*place) {
    InnerStatus status;
    PetscInt    k = 0;

    PetscCall(InnerKSPGetStatus((*place)->ksp, &status));
    while (status.pole && k < poles->terms->n && status.pole[k] == c[k]) k++;
    if (k == poles->terms->n) PetscFunctionReturn(PETSC_SUCCESS);
    if (!empty && (!status.pole || status.failed)) empty = *place;
    if (!(*place)->used) unused = *place;
  }
  *place = empty;
  if (*place) PetscFunctionReturn(PETSC_SUCCESS);
  if (poles->n < poles->max) {
    PetscCall(AddPole(poles));
    unused = NULL;
  }
  *place = unused ? unused : &poles->poles[poles->n - 1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesMove(Poles *poles, Point sigma, const Point c[])
{
  Pole *place = poles->poles;

  PetscFunctionBegin;
  if (poles->fixed && poles->placed) PetscFunctionReturn(PETSC_SUCCESS);
  if (poles->status.separate && !poles->fixed) PetscCall(FindPlace(poles, c, &place));
  place->used   = PETSC_TRUE;
  poles->ksp    = place->ksp;
  poles->placed = PETSC_TRUE;
  PetscCall(PetscArraycpy(poles->c, c, poles->terms->n));
  PetscCall(PetscInfo(poles->terms->problem->ksp, "A pole for the shift %g%+gi\n", creal(sigma), cimag(sigma)));
  PetscCall(InnerKSPSetShift(poles->ksp, sigma, c));
  PetscCall(InnerKSPGetStatus(poles->ksp, &poles->status));
  poles->fixed = poles->status.fixed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesApply(Poles *poles, PetscInt n, const Vec r[], const SplitVec z[])
{
  PetscFunctionBegin;
  PetscCall(InnerKSPApplyPC(poles->ksp, poles->terms->problem->transpose, n, r, z));
  PetscCall(InnerKSPGetStatus(poles->ksp, &poles->status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  An exact PC may have a pole of its own: a shell that is never rebuilt, or one on a matrix that is shifted already.
  With two terms, that is the tau for which r - A z - tau M z is least.
*/
static PetscErrorCode ProbePencil(Poles *poles)
{
  const Terms *terms = poles->terms;
  Vec          v[4];
  PetscScalar  dot;
  PetscReal    rnorm, mass, misfit;

  PetscFunctionBegin;
  PetscCall(VecPoolGet(terms->problem->pool, 4, v));
  const Vec r = v[0], z = v[1], Az = v[2], Mz = v[3];

  PetscCall(VecSetNoise(r, 0));
  PetscCall(VecNorm(r, NORM_2, &rnorm));
  PetscCall(PolesApply(poles, 1, &r, &(SplitVec){z, NULL}));
  PetscCall(TermsMult(terms, 0, z, Az));
  PetscCall(TermsMult(terms, 1, z, Mz));
  PetscCall(SpaceCombine(&terms->problem->space, r, TERMS({1, r}, {-1, Az}, {(Wide)-poles->c[1], Mz}), NULL, NULL));
  PetscCall(VecNorm(r, NORM_2, &misfit));
  PetscCall(VecNorm(Mz, NORM_2, &mass));
  if (misfit > EXACT_RESIDUAL * rnorm && mass > 0 && isfinite(misfit)) {
    PetscCall(VecDot(r, Mz, &dot));
    PetscCall(VecAXPY(r, -dot / mass / mass, Mz));
    PetscCall(VecNorm(r, NORM_2, &misfit));
    if (misfit <= EXACT_RESIDUAL * rnorm) {
      poles->c[1] += dot / mass / mass;
      poles->fixed = PETSC_TRUE;
    }
  }
  poles->exact = (PetscBool)(misfit <= EXACT_RESIDUAL * rnorm);
  PetscCall(VecPoolRestore(terms->problem->pool, 4, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesProbe(Poles *poles, Point sigma)
{
  const Problem *problem = poles->terms->problem;
  Point          c[FAMILY_MAX];

  PetscFunctionBegin;
  poles->exact = (PetscBool)(poles->status.direct && !poles->fixed && problem->P == problem->A);
  if (poles->exact || poles->status.none || poles->status.multigrid || poles->terms->n != 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FamilyCoefficients(&problem->family, sigma, c));
  TermsMakeDefinite(poles->terms, c);
  PetscCall(PolesMove(poles, sigma, c));
  PetscCall(ProbePencil(poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(const Poles *poles, KSP ksp, InnerSystem *system)
{
  Problem *problem = poles->terms->problem;

  PetscFunctionBegin;
  system->transpose = problem->transpose;
  PetscCall(InnerKSPSolve(ksp, system));
  problem->ms->products += system->products;
  problem->ms->otherproducts += system->probes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesSolve(Poles *poles, const Point f[], InnerSystem *system)
{
  const MultiShift ms = poles->terms->problem->ms;

  PetscFunctionBegin;
  PetscCall(InnerKSPSetMatrix(poles->ksp, f));
  PetscCall(Solve(poles, poles->ksp, system));
  PetscCall(InnerKSPGetStatus(poles->ksp, &poles->status));
  if (system->reason == KSP_DIVERGED_PC_FAILED) PetscCall(InnerKSPDescribeFailure(poles->ksp, ms->advice, sizeof(ms->advice)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesSolveByJacobi(Poles *poles, Point sigma, InnerSystem *system)
{
  Problem *problem = poles->terms->problem;
  PC       pc;

  PetscFunctionBegin;
  if (!poles->jacobi) {
    PetscCall(InnerKSPCreateForShifts(problem->ksp, "rbm_jacobi_", INNER_FOR_EACH_SHIFT, &poles->jacobi));
    PetscCall(KSPGetPC(poles->jacobi, &pc));
    PetscCall(PCSetType(pc, PCJACOBI));
  }
  PetscCall(InnerKSPBegin(poles->jacobi, problem->ksp, &problem->family, problem->P, INNER_PC_DEFAULT, problem->pool));
  PetscCall(InnerKSPSetShift(poles->jacobi, sigma, NULL));
  PetscCall(Solve(poles, poles->jacobi, system));
  PetscCall(InnerKSPEnd(poles->jacobi));
  PetscFunctionReturn(PETSC_SUCCESS);
}
