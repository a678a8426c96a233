#include <ksp/engines/rbm/poles.h>

/* A PC of unknown kind is exact if one application leaves this relative residual. */
#define EXACT_RESIDUAL pow(PETSC_MACHINE_EPSILON, 2.0 / 3)

/* Begins the solve for the inner KSP in this place, which may be the first free one. */
static PetscErrorCode BeginPlace(Poles *poles, PetscInt i)
{
  Problem            *problem = poles->terms->problem;
  const InnerPCSource source  = poles->given ? INNER_PC_AS_IT_IS : INNER_PC_FOLLOWS;

  PetscFunctionBegin;
  if (i == poles->n) {
    PetscCall(PetscRealloc((size_t)(i + 1) * sizeof(Pole), &poles->poles));
    PetscCall(InnerKSPCreateForShifts(problem->ksp, "rbm_", INNER_FOR_POLES, &poles->poles[i].ksp));
    poles->n++;
  }
  poles->poles[i].used = PETSC_FALSE;
  PetscCall(InnerKSPBegin(poles->poles[i].ksp, problem->ksp, &problem->family, problem->P, source, problem->pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesBegin(Poles *poles, const Terms *terms)
{
  PetscFunctionBegin;
  *poles       = (Poles){.max = poles->max, .n = poles->n, .poles = poles->poles, .jacobi = poles->jacobi, .terms = terms};
  poles->given = (PetscBool)(terms->problem->ms->n == 1 && terms->problem->P != terms->problem->A);
  PetscCall(BeginPlace(poles, 0));
  PetscCall(InnerKSPGetStatus(poles->poles[0].ksp, &poles->status));
  poles->fixed    = poles->status.fixed;
  poles->repeated = (PetscBool)(poles->status.pole != NULL);
  for (; poles->n > (poles->status.separate ? poles->max : 1); poles->n--) PetscCall(KSPDestroy(&poles->poles[poles->n - 1].ksp));
  for (PetscInt i = 1; i < poles->n; i++) PetscCall(BeginPlace(poles, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesEnd(Poles *poles)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < poles->n && poles->terms; i++) {
    InnerStatus status;

    PetscCall(InnerKSPGetStatus(poles->poles[i].ksp, &status));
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
  for (PetscInt i = 0; i < poles->n; i++) PetscCall(KSPDestroy(&poles->poles[i].ksp));
  PetscCall(PetscFree(poles->poles));
  PetscCall(KSPDestroy(&poles->jacobi));
  *poles = (Poles){.max = poles->max};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One that holds c; else one that holds nothing, a new one, or one that this solve has not used; else the last, so that a repeated solve finds the others. */
static PetscErrorCode FindPlace(Poles *poles, PetscBool keep, PetscInt *place)
{
  PetscInt holder = -1, empty = -1, unused = poles->n - 1;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < poles->n; i++) {
    InnerStatus status;
    PetscInt    k = 0;

    PetscCall(InnerKSPGetStatus(poles->poles[i].ksp, &status));
    while (status.pole && k < poles->terms->n && status.pole[k] == poles->c[k]) k++;
    if (k == poles->terms->n) holder = i;
    if (!status.pole || status.failed) empty = i;
    if (!poles->poles[i].used) unused = i;
  }
  if (holder >= 0) *place = holder;
  else if (empty >= 0) *place = empty;
  else *place = (keep || poles->repeated) && poles->n < poles->max ? poles->n : unused;
  if (*place == poles->n) PetscCall(BeginPlace(poles, *place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesMove(Poles *poles, Point sigma, PoleKind kind, double scale, PetscBool keep)
{
  PetscInt    place = 0;
  InnerStatus before;

  PetscFunctionBegin;
  if (poles->fixed && poles->exact) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TermsGetPole(poles->terms, sigma, poles->fixed ? POLE_DEFINITE : kind, poles->c));
  for (PetscInt k = 1; k < poles->terms->n; k++) poles->c[k] *= scale;
  if (poles->fixed && poles->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  if (poles->status.separate && !poles->fixed) PetscCall(FindPlace(poles, keep, &place));
  poles->poles[place].used = PETSC_TRUE;
  poles->ksp               = poles->poles[place].ksp;
  PetscCall(PetscInfo(poles->terms->problem->ksp, "A pole for the shift %g%+gi\n", creal(sigma), cimag(sigma)));
  PetscCall(InnerKSPGetStatus(poles->ksp, &before));
  PetscCall(InnerKSPSetShift(poles->ksp, sigma, poles->c));
  PetscCall(InnerKSPGetStatus(poles->ksp, &poles->status));
  poles->setups += poles->status.setups - before.setups;
  poles->fixed = poles->status.fixed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesFollow(Poles *poles)
{
  poles->given = poles->fixed = poles->exact = PETSC_FALSE;
  poles->ksp                                 = NULL;
  return BeginPlace(poles, 0);
}

/*
  An exact PC may have a pole of its own: a shell that is never rebuilt, or one on a matrix that is shifted already.
  With two terms and z = PC r, that is the tau for which r - A z - tau M z is least.
*/
PetscErrorCode PolesProbe(Poles *poles, Point sigma)
{
  const Terms *terms   = poles->terms;
  Problem     *problem = terms->problem;
  Vec          v[4];
  PetscScalar  along = 0;
  double       rnorm, mass, misfit;

  PetscFunctionBegin;
  poles->exact = (PetscBool)(poles->status.direct && !poles->fixed && problem->P == problem->A);
  if (poles->exact || poles->status.none || poles->status.multigrid || terms->n != 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PolesMove(poles, sigma, POLE_DEFINITE, 1, PETSC_FALSE));
  PetscCall(VecPoolGet(problem->pool, 4, v));
  const Vec r = v[0], z = v[1], Az = v[2], Mz = v[3];

  PetscCall(VecSetNoise(r, 0));
  PetscCall(ProblemNorm(problem, r, &rnorm));
  PetscCall(InnerKSPApplyPC(poles->ksp, problem->transpose, 1, &r, &(SplitVec){z, NULL}));
  PetscCall(TermsMult(terms, 0, z, Az));
  PetscCall(TermsMult(terms, 1, z, Mz));
  PetscCall(SpaceCombine(&problem->space, r, TERMS({1, r}, {-1, Az}, {(Wide)-poles->c[1], Mz}), NULL, NULL));
  PetscCall(ProblemNorm(problem, r, &misfit));
  PetscCall(ProblemNorm(problem, Mz, &mass));
  if (misfit > EXACT_RESIDUAL * rnorm && isnormal(mass)) {
    PetscCall(SpaceCombine(&problem->space, Mz, TERMS({1 / mass, Mz}), NULL, NULL));
    PetscCall(VecDot(r, Mz, &along));
    PetscCall(VecAXPY(r, -along, Mz));
    PetscCall(ProblemNorm(problem, r, &misfit));
  }
  poles->exact = (PetscBool)(misfit <= EXACT_RESIDUAL * rnorm);
  if (poles->exact && along != 0) {
    poles->c[1] += along / mass;
    poles->fixed = PETSC_TRUE;
  }
  PetscCall(VecPoolRestore(problem->pool, 4, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesSolve(Poles *poles, Point sigma, const Point f[], PetscBool jacobi, InnerSystem *system)
{
  Problem *problem = poles->terms->problem;
  PC       pc;

  PetscFunctionBegin;
  if (jacobi && !poles->jacobi) {
    PetscCall(InnerKSPCreateForShifts(problem->ksp, "rbm_jacobi_", INNER_FOR_EACH_SHIFT, &poles->jacobi));
    PetscCall(KSPGetPC(poles->jacobi, &pc));
    PetscCall(PCSetType(pc, PCJACOBI));
  }
  const KSP ksp = jacobi ? poles->jacobi : poles->ksp;

  if (jacobi) PetscCall(InnerKSPBegin(ksp, problem->ksp, &problem->family, problem->P, INNER_PC_DEFAULT, problem->pool));
  PetscCall(jacobi ? InnerKSPSetShift(ksp, sigma, f) : InnerKSPSetMatrix(ksp, f));
  system->transpose = problem->transpose;
  PetscCall(InnerKSPSolve(ksp, system));
  poles->iterations += system->its;
  problem->ms->products += system->products;
  problem->ms->otherproducts += system->probes;
  PetscCall(jacobi ? InnerKSPEnd(ksp) : InnerKSPGetStatus(ksp, &poles->status));
  if (!jacobi && system->reason == KSP_DIVERGED_PC_FAILED) PetscCall(InnerKSPDescribeFailure(ksp, problem->ms->advice, sizeof(problem->ms->advice)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
