/* The operator and the loads that engines see: those of the KSP and its MultiShift, or scaled ones. */
#include <ksp/solve/solve.h>

/* -ksp_diagonal_scale makes D A D of A, and so sigma D^2 of sigma. */
static PetscErrorCode ApplyScaledIdentity(void *ctx, PETSC_UNUSED PetscBool transpose, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(y, (Vec)ctx, x));
  PetscCall(VecPointwiseMult(y, (Vec)ctx, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSupport(const Request *request, MultiShift ms)
{
  const MPI_Comm  comm     = PetscObjectComm((PetscObject)ms);
  const PetscBool families = request->engine->ops->families;
  PetscBool       reuse;

  PetscFunctionBegin;
  PetscCall(KSPGetReusePreconditioner(request->ksp, &reuse));
  PetscCheck(families || !MultiShiftHasFamily(ms), comm, PETSC_ERR_SUP,
             "This KSP type solves (A + sigma M) x = b only. Terms and loads need -ksp_type rbm, or eachm");
  PetscCheck(families || !ms->equilibrate, comm, PETSC_ERR_SUP, "-ksp_shifts_equilibrate needs -ksp_type rbm, or eachm");
  PetscCheck(!reuse || !ms->equilibrate, comm, PETSC_ERR_SUP,
             "-ksp_shifts_equilibrate needs a PC for the scaled matrices: leave out -ksp_reuse_preconditioner");
  PetscCheck(!KSPDiagonalScaling(request->ksp) || !(ms->M || MultiShiftHasFamily(ms) || ms->equilibrate), comm, PETSC_ERR_SUP,
             "-ksp_diagonal_scale would scale A alone: use -ksp_shifts_equilibrate in its place");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each term weighs as the mean modulus of its coefficient. */
static PetscErrorCode Equilibrate(Problem *problem)
{
  const MultiShift ms                  = problem->ms;
  double           weights[FAMILY_MAX] = {0};
  Point            f[FAMILY_MAX];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < ms->n; i++) {
    PetscCall(FamilyCoefficients(&problem->family, ms->shifts[i], f));
    for (PetscInt k = 0; k < problem->family.n; k++) weights[k] += cabs(f[k]) / (double)ms->n;
  }
  PetscCall(EquilibrationSetUp(&ms->equilibration, &problem->family, problem->P, weights, ms->model));
  problem->family = ms->equilibration.family;
  problem->P      = ms->equilibration.P;
  problem->D      = ms->equilibration.D;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveSetUpProblem(Solve *solve)
{
  const Request *request = &solve->request;
  Problem       *problem = &solve->problem;
  const Vec      scaling = KSPDiagonalScaling(request->ksp);
  MultiShift     ms      = problem->ms;
  Ellipse        region;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(request->ksp, &problem->A, &problem->P));
  PetscCall(MultiShiftLoadMassFile(ms, problem->A));
  PetscCall(CheckSupport(request, ms));
  PetscCall(MultiShiftBeginSolve(ms, request->x[0], request->ncolumns, request->continued));
  PetscCall(VecPoolSetUp(request->pool, request->x[0]));
  PetscCall(SpaceInit(&problem->space, request->x[0]));
  ms->model       = request->x[0];
  problem->family = MultiShiftFamily(ms, problem->A);
  /* With this option PETSc puts the transpose in the place of A, and knows nothing of the other terms. */
  for (PetscInt k = 1; k < ms->family.n && KSPHasTransposed(request->ksp, problem->A); k++) {
    PetscBool symmetric = PETSC_TRUE, hermitian;

    if (ms->family.mats[k]) PetscCall(MatJudgeSymmetry(ms->family.mats[k], ms->model, &symmetric, &hermitian));
    PetscCheck(symmetric, problem->space.comm, PETSC_ERR_SUP,
               "-ksp_use_explicittranspose would transpose A but not the mass matrix or the other terms: leave it out");
  }
  if (scaling) PetscCall(MatCreateFromFunction(problem->A, ApplyScaledIdentity, scaling, &solve->scaledidentity));
  if (scaling) problem->family.mats[1] = solve->scaledidentity;
  if (ms->equilibrate) PetscCall(Equilibrate(problem));
  problem->A = problem->family.mats[0];
  problem->M = FamilyIsPencil(&problem->family) ? problem->family.mats[1] : NULL;

  solve->loads = ms->loads;
  for (PetscInt l = 1; l < solve->loads.n; l++) PetscCall(ProblemGetScaled(problem, ms->loads.vecs[l], &solve->loads.vecs[l]));

  /* Spectra and eigenvectors are those of the plain pencil. */
  if (MultiShiftHasFamily(ms) || ms->equilibrate) PetscFunctionReturn(PETSC_SUCCESS);
  if (ms->spectrum.eps && !ms->M) PetscCall(MultiShiftGetRegion(ms, problem->A, &region));
  PetscCall(MultiShiftSetUpDeflation(ms, problem->A, ms->model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
