#include <ksp/output/probes.h>

/* Seeds of the noise that nothing else uses, or a probe could be a shadow vector or a deflation's start. */
#define FIRST_SEED 1000

/* A Mat without an adjoint counts as Hermitian if two probes find it so, to this many roundings. */
#define HERMITIAN_ROUNDINGS 1e3

/* Entries of mean square 1, from noise that is uniform on (-1, 1). */
static PetscErrorCode MakeProbe(Problem *problem, int k, Vec w)
{
  const double scale = sqrt(3.0 / WIDE_REALS);
  Vec          imaginary;

  PetscFunctionBegin;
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

/* Given z = A w, tells whether w_0^H z_1 and w_1^H z_0 are conjugates. */
static PetscErrorCode LooksHermitian(const Probes *probes, const Vec z[], PetscBool *hermitian)
{
  const Vec   *w     = probes->w;
  const Space *space = &probes->problem->space;
  Wide         sums[4];

  PetscFunctionBegin;
  PetscCall(SpaceCombine(space, z[0], 0, NULL, w[1], sums));
  PetscCall(SpaceCombine(space, z[1], 0, NULL, w[0], sums + 2));
  PetscCall(SpaceReduce(space, 4, sums));
  *hermitian = (PetscBool)(WideAbs(sums[0] - WideConj(sums[2])) <= HERMITIAN_ROUNDINGS * PETSC_MACHINE_EPSILON * sqrt(WideReal(sums[1] + sums[3])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = A^H w for each probe, with A transposed if the problem is; or NULL. */
static PetscErrorCode ApplyAdjoint(Probes *probes, Mat A, Vec z[])
{
  Problem  *problem = probes->problem;
  PetscBool known = PETSC_TRUE, hermitian = PETSC_TRUE;

  PetscFunctionBegin;
  if (!problem->transpose) PetscCall(SurelyHasAdjoint(A, &known));
  PetscCall(VecPoolGet(problem->pool, PROBES, z));
  for (int k = 0; k < PROBES; k++)
    PetscCall(known ? MatApply(A, (PetscBool)!problem->transpose, PETSC_TRUE, probes->w[k], z[k]) : MatMult(A, probes->w[k], z[k]));
  if (!known) PetscCall(LooksHermitian(probes, z, &hermitian));
  if (!hermitian) PetscCall(VecPoolRestore(problem->pool, PROBES, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces w^H column by w^H A column, in the values from this offset on. */
static PetscErrorCode MultiplyColumns(const Probes *probes, Mat A, PetscInt offset, PetscInt ncolumns, const Vec columns[], Wide values[])
{
  Problem *problem = probes->problem;
  Vec      v[2];

  PetscFunctionBegin;
  PetscCall(VecPoolGet(problem->pool, 2, v));
  for (PetscInt k = 0; k < ncolumns; k++) {
    PetscCall(SpaceCombine(&problem->space, v[0], TERMS({1, columns[k]}), NULL, NULL)); /* a column may lack the ghosts that A needs */
    PetscCall(MatMult(A, v[0], v[1]));
    PetscCall(SpaceDots(&problem->space, 1, &v[1], PROBES, probes->w, values + k * probes->functionals.n + offset));
  }
  PetscCall(VecPoolRestore(problem->pool, 2, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(const Functionals *functionals, PetscInt ncolumns, const Vec columns[], Wide values[])
{
  const Probes *probes  = (Probes *)functionals->ctx;
  Problem      *problem = probes->problem;

  PetscFunctionBegin;
  PetscCall(SpaceDots(&problem->space, ncolumns, columns, functionals->n, probes->vecs, values));
  for (PetscInt k = 0; k < problem->family.n && probes->n; k++) {
    if (!problem->family.mats[k] || probes->adjoints[k][0]) continue;
    PetscCall(MultiplyColumns(probes, problem->family.mats[k], probes->first + k * PROBES, ncolumns, columns, values));
    if (k == 0) problem->ms->otherproducts += ncolumns;
  }
  PetscCall(SpaceReduce(&problem->space, ncolumns * functionals->n, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbesSetUp(Probes *probes, Problem *problem, PetscInt nvecs, const Vec vecs[], PetscBool sizes)
{
  const Family *family = &problem->family;
  const int     n      = problem->ms->verify ? PROBES : 0;
  PetscInt      plain  = 0, groups;

  PetscFunctionBegin;
  while (plain < family->n && family->mats[plain]) plain++;
  groups  = sizes ? PetscMax(family->n, plain + 1) : family->n;
  *probes = (Probes){.problem = problem, .n = n, .first = nvecs, .plain = sizes ? nvecs + plain * n : -1, .functionals = {nvecs + groups * n, Apply, probes}};
  PetscCall(PetscCalloc1(probes->functionals.n, &probes->vecs));
  for (PetscInt i = 0; i < nvecs; i++) PetscCall(ProblemGetScaled(problem, vecs[i], &probes->vecs[i]));
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SHIFTKSP_Verify, problem->ksp, 0, 0, 0));
  PetscCall(VecPoolGet(problem->pool, n, probes->w));
  for (int p = 0; p < n; p++) PetscCall(MakeProbe(problem, p, probes->w[p]));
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
  for (PetscInt i = 0; i < probes->first; i++) PetscCall(ProblemRestoreScaled(problem, &probes->vecs[i]));
  PetscCall(PetscFree(probes->vecs));
  if (!probes->n) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < problem->family.n; k++) PetscCall(VecPoolRestore(problem->pool, PROBES, probes->adjoints[k]));
  PetscCall(VecPoolRestore(problem->pool, PROBES, probes->w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeReaderSetUp(ProbeReader *reader, const Probes *probes, const Loads *loads)
{
  const Space *space = &probes->problem->space;

  PetscFunctionBegin;
  *reader = (ProbeReader){.n = probes->n, .first = probes->first, .plain = probes->plain, .family = probes->problem->family, .loads = *loads};
  if (!probes->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SpaceDots(space, loads->n, loads->vecs, PROBES, probes->w, reader->b));
  PetscCall(SpaceReduce(space, loads->n * PROBES, reader->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeReaderResidualNorm(const ProbeReader *reader, Point sigma, const Point values[], double *norm)
{
  Point f[FAMILY_MAX], g[FAMILY_MAX], r[PROBES] = {0};

  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&reader->family, sigma, f));
  PetscCall(LoadsCoefficients(&reader->loads, sigma, g));
  for (int p = 0; p < reader->n; p++) {
    for (PetscInt l = 0; l < reader->loads.n; l++) r[p] += g[l] * reader->b[l * PROBES + p];
    for (PetscInt k = 0; k < reader->family.n; k++) r[p] -= f[k] * values[reader->first + k * PROBES + p];
  }
  *norm = ProbedNorm(reader->n, r);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeReaderGain(const ProbeReader *reader, Point sigma, const Point x[], const Point y[], double noise, double *gain)
{
  Point f[FAMILY_MAX], difference[PROBES] = {0}, image[PROBES] = {0};

  PetscFunctionBegin;
  PetscCall(FamilyCoefficients(&reader->family, sigma, f));
  for (int p = 0; p < reader->n; p++) {
    difference[p] = x[reader->plain + p] - y[reader->plain + p];
    for (PetscInt k = 0; k < reader->family.n; k++) image[p] += f[k] * (x[reader->first + k * PROBES + p] - y[reader->first + k * PROBES + p]);
  }
  *gain = ProbedNorm(reader->n, difference) / (ProbedNorm(reader->n, image) + noise);
  PetscFunctionReturn(PETSC_SUCCESS);
}

double ProbedNorm(int n, const Point products[])
{
  double norm = 0;

  for (int p = 0; p < n; p++) norm = hypot(norm, cabs(products[p]) / sqrt(n));
  return norm;
}

void ProbesJudge(double probed, double tolerance, double *rnorm, KSPConvergedReason *reason)
{
  if (probed <= fmax(tolerance, PROBE_MARGIN * *rnorm)) return;
  *rnorm = probed;
  if (*reason > 0) *reason = KSP_DIVERGED_BREAKDOWN;
}
