#include <ksp/output/probes.h>

/* Seeds of the noise that nothing else uses, or a probe could be a shadow vector or a deflation's start. */
#define FIRST_SEED 1000

/* A Mat without an adjoint counts as Hermitian if two probes find it so, to this many roundings. */
#define HERMITIAN_ROUNDINGS 1e3

/* Entries of mean square 1, from noise that is uniform on (-1, 1). */
static PetscErrorCode MakeProbe(Problem *problem, int k, Vec *probe)
{
  const double scale = sqrt(3.0 / WIDE_REALS);
  Vec          imaginary;

  PetscFunctionBegin;
  PetscCall(VecPoolGet(problem->pool, 1, probe));
  const Vec w = *probe;

  PetscCall(VecSetNoise(w, FIRST_SEED + 2 * k));
  PetscCall(VecScale(w, (PetscReal)scale));
  if (!PetscDefined(USE_COMPLEX)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolGet(problem->pool, 1, &imaginary));
  PetscCall(VecSetNoise(imaginary, FIRST_SEED + 2 * k + 1));
  PetscCall(VecAXPY(w, (PetscScalar)(scale * I), imaginary));
  PetscCall(VecPoolRestore(problem->pool, 1, &imaginary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nests, products and Schur complements claim an adjoint whether or not their parts have one. */
static PetscErrorCode SurelyHasAdjoint(Mat A, PetscBool *has)
{
  PetscBool entries, shell, transpose, adjoint, hermitian, symmetric;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(A, MATOP_SET_VALUES, &entries));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSHELL, &shell));
  PetscCall(MatHasOperation(A, MATOP_MULT_TRANSPOSE, &transpose));
  PetscCall(MatHasOperation(A, MATOP_MULT_HERMITIAN_TRANSPOSE, &adjoint));
  PetscCall(MatIsFlaggedHermitian(A, &hermitian));
  PetscCall(MatIsFlaggedSymmetric(A, &symmetric));
  *has = (PetscBool)(transpose || adjoint ? entries || shell : hermitian || symmetric);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = A^H w for each probe, with A transposed if the problem is; or NULL. */
static PetscErrorCode ApplyAdjoint(Probes *probes, Mat A, Vec z[])
{
  Problem   *problem = probes->problem;
  const Vec *w       = probes->w;
  PetscBool  known   = PETSC_TRUE;
  Wide       sums[4];

  PetscFunctionBegin;
  if (!problem->transpose) PetscCall(SurelyHasAdjoint(A, &known));
  PetscCall(VecPoolGet(problem->pool, PROBES, z));
  for (int p = 0; p < PROBES; p++) PetscCall(known ? MatApply(A, (PetscBool)!problem->transpose, PETSC_TRUE, w[p], z[p]) : MatMult(A, w[p], z[p]));
  if (known) PetscFunctionReturn(PETSC_SUCCESS);
  /* A w will do if w_0^H A w_1 and w_1^H A w_0 are conjugates. */
  PetscCall(SpaceCombine(&problem->space, z[0], 0, NULL, w[1], sums));
  PetscCall(SpaceCombine(&problem->space, z[1], 0, NULL, w[0], sums + 2));
  PetscCall(SpaceReduce(&problem->space, 4, sums));
  if (!(WideAbs(sums[0] - WideConj(sums[2])) <= HERMITIAN_ROUNDINGS * PETSC_MACHINE_EPSILON * sqrt(WideReal(sums[1] + sums[3]))))
    PetscCall(VecPoolRestore(problem->pool, PROBES, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(const Functionals *functionals, PetscInt ncolumns, const Vec columns[], Wide values[])
{
  const Probes *probes  = (Probes *)functionals->ctx;
  Problem      *problem = probes->problem;
  Vec           v[2];

  PetscFunctionBegin;
  PetscCall(SpaceDots(&problem->space, ncolumns, columns, functionals->n, probes->vecs, values));
  for (PetscInt k = 0; k < problem->family.n && probes->layout.n; k++) {
    if (!problem->family.mats[k] || probes->adjoints[k][0]) continue;
    PetscCall(VecPoolGet(problem->pool, 2, v));
    for (PetscInt j = 0; j < ncolumns; j++) {
      PetscCall(SpaceCombine(&problem->space, v[0], TERMS({1, columns[j]}), NULL, NULL)); /* a column may lack the ghosts that A needs */
      PetscCall(MatMult(problem->family.mats[k], v[0], v[1]));
      PetscCall(SpaceDots(&problem->space, 1, &v[1], PROBES, probes->w, values + j * functionals->n + probes->layout.first + k * PROBES));
    }
    PetscCall(VecPoolRestore(problem->pool, 2, v));
    if (k == 0) problem->ms->otherproducts += ncolumns;
  }
  PetscCall(SpaceReduce(&problem->space, ncolumns * functionals->n, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbesSetUp(Probes *probes, Problem *problem, PetscInt nvecs, const Vec vecs[], PetscBool sizes)
{
  const Family *family = &problem->family;
  const int     n      = problem->ms->verify ? PROBES : 0;
  PetscInt      plain = 0, groups, nnull = 0, rows;
  PetscBool     constant = PETSC_FALSE;
  const Vec    *null;

  PetscFunctionBegin;
  while (plain < family->n && family->mats[plain]) plain++;
  groups  = sizes ? PetscMax(family->n, plain + 1) : family->n;
  *probes = (Probes){.problem = problem, .layout = {.n = n, .first = nvecs, .plain = sizes ? nvecs + plain * n : -1, .null = nvecs + groups * n}};
  if (problem->null) PetscCall(MatNullSpaceGetVecs(problem->null, &constant, &nnull, &null));
  probes->layout.length = probes->layout.null + nnull + (constant ? 1 : 0);
  probes->functionals   = (Functionals){probes->layout.length, Apply, probes};
  PetscCall(PetscCalloc1(probes->layout.length, &probes->vecs));
  for (PetscInt i = 0; i < nnull; i++) probes->vecs[probes->layout.null + i] = null[i];
  if (constant) {
    PetscCall(VecPoolGet(problem->pool, 1, &probes->constant));
    PetscCall(VecGetSize(probes->constant, &rows));
    PetscCall(VecSet(probes->constant, (PetscReal)(1 / sqrt((double)rows))));
    probes->vecs[probes->layout.length - 1] = probes->constant;
  }
  for (PetscInt i = 0; i < nvecs; i++) PetscCall(ProblemGetScaled(problem, vecs[i], &probes->vecs[i]));
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SHIFTKSP_Verify, problem->ksp, 0, 0, 0));
  for (int p = 0; p < n; p++) PetscCall(MakeProbe(problem, p, &probes->w[p]));
  for (int p = 0; p < n && problem->ms->errors; p++) PetscCall(MakeProbe(problem, PROBES + p, &probes->loads[p]));
  for (PetscInt k = 0; k < groups; k++) {
    const Mat A = k < family->n ? family->mats[k] : NULL;

    if (A) PetscCall(ApplyAdjoint(probes, A, probes->adjoints[k]));
    for (int p = 0; p < n; p++) probes->vecs[nvecs + k * n + p] = A && probes->adjoints[k][p] ? probes->adjoints[k][p] : probes->w[p];
  }
  problem->ms->otherproducts += n;
  PetscCall(PetscLogEventEnd(SHIFTKSP_Verify, problem->ksp, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbesReset(Probes *probes)
{
  Problem *problem = probes->problem;

  PetscFunctionBegin;
  if (!problem) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < probes->layout.first; i++) PetscCall(ProblemRestoreScaled(problem, &probes->vecs[i]));
  PetscCall(PetscFree(probes->vecs));
  PetscCall(VecPoolRestore(problem->pool, 1, &probes->constant));
  for (PetscInt k = 0; k < problem->family.n; k++) PetscCall(VecPoolRestore(problem->pool, PROBES, probes->adjoints[k]));
  PetscCall(VecPoolRestore(problem->pool, PROBES, probes->w));
  PetscCall(VecPoolRestore(problem->pool, PROBES, probes->loads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeReaderSetUp(ProbeReader *reader, const Probes *probes, const Loads *loads)
{
  const Space *space = &probes->problem->space;

  PetscFunctionBegin;
  *reader = (ProbeReader){.layout = probes->layout, .family = probes->problem->family, .loads = *loads};
  if (!probes->layout.n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceDots(space, loads->n, loads->vecs, PROBES, probes->w, reader->b));
  PetscCall(SpaceReduce(space, loads->n * PROBES, reader->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeReaderCheck(const ProbeReader *reader, Point sigma, const Point values[], double tolerance, ShiftResult *result, double *probed)
{
  Point f[FAMILY_MAX], g[FAMILY_MAX], r[PROBES] = {0};

  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&reader->family, sigma, f));
  PetscCall(LoadsCoefficients(&reader->loads, sigma, g));
  for (int p = 0; p < reader->layout.n; p++) {
    for (PetscInt l = 0; l < reader->loads.n; l++) r[p] += g[l] * reader->b[l * PROBES + p];
    for (PetscInt k = 0; k < reader->family.n; k++) r[p] -= f[k] * values[reader->layout.first + k * PROBES + p];
  }
  *probed = ProbedNorm(reader->layout.n, r);
  if (*probed <= fmax(tolerance, PROBE_MARGIN * result->rnorm)) PetscFunctionReturn(PETSC_SUCCESS);
  result->rnorm = *probed;
  if (result->reason > 0) result->reason = KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

double ProbedNorm(int n, const Point products[])
{
  double norm = 0;

  for (int p = 0; p < n; p++) norm = hypot(norm, cabs(products[p]) / sqrt(n));
  return norm;
}
