/* Sums and projections in place of solutions, and deflation. */
#include <support/problem.h>

static const PetscScalar shifts[] = {0.5, 0, Z(1, 2), 30}, residues[] = {2, Z(-1, 1), 0.25, 10};
static const char *const uses[] = {"-pc_type none", "-pc_type shiftinvert -pc_shiftinvert_shift 1", "-pc_type none -with_mass"};

static PetscErrorCode ExpectSum(const Problem *p, double bound)
{
  PetscScalar *sum, *x;
  PetscBool    estimated;
  double       error;

  PetscFunctionBeginUser;
  PetscCall(VecGather(p->b, &sum));
  for (PetscInt k = 0; k < p->n; k++) sum[k] *= 3;
  for (PetscInt i = 0; i < LENGTH(shifts); i++) {
    PetscCall(ProblemDirect(p, shifts[i], &x));
    for (PetscInt k = 0; k < p->n; k++) sum[k] += residues[i] * x[k];
    PetscCall(PetscFree(x));
  }
  PetscCall(RelativeError(p->x, sum, &error));
  ExpectAtMost(error, bound);
  Expect(Reason(p, -1) > 0, "not converged");
  PetscCall(MultiShiftGetResidualsEstimated(p->ms, &estimated));
  Expect(estimated, "residuals are called true");
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sums(void)
{
  Problem p;
  Vec     x;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  for (PetscInt k = 0; k < LENGTH(uses); k++) {
    if (k == 2) PetscCall(ProblemAddMass(&p));
    FOR_TYPES(method)
    {
      if (k && !IsOneOf(method, "cgm bicgstabm qmrm cgsm gmresm")) continue;
      PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts_window 5 %s", uses[k]));
      PetscCall(MultiShiftSetResidues(p.ms, 3, LENGTH(shifts), residues));
      PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
      PetscCall(ExpectSum(&p, 5 * RTOL));
    }
  }
  ExpectError(MultiShiftGetSolution(p.ms, 0, &x), "not kept");
  ExpectError(ProblemSolve(&p, 2, shifts), "2 shifts but 4 residues");
  PetscCall(MultiShiftSetResidues(p.ms, 0, 0, NULL));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 10));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectProjections(const Problem *p, PetscScalar sigma, const Vec W[2], const PetscScalar values[2], double bound)
{
  PetscScalar *x, *w;

  PetscFunctionBeginUser;
  PetscCall(ProblemDirect(p, sigma, &x));
  for (int k = 0; k < 2; k++) {
    PetscScalar dot = 0;

    PetscCall(VecGather(W[k], &w));
    for (PetscInt i = 0; i < p->n; i++) dot += PetscConj(w[i]) * x[i];
    ExpectAtMost(PetscAbsScalar(values[k] - dot), bound);
    PetscCall(PetscFree(w));
  }
  PetscCall(PetscFree(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Projections(void)
{
  const double       bound = 30 * RTOL; /* |w| |b| / lambda_min times the tolerance */
  Problem            p;
  Vec                W[2];
  PetscScalar        values[2];
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  W[0] = p.b;
  PetscCall(VecDuplicate(p.b, &W[1]));
  PetscCall(VecFillRandom(W[1]));
  for (PetscInt k = 0; k < LENGTH(uses); k++) {
    if (k == 2) PetscCall(ProblemAddMass(&p));
    FOR_TYPES(method)
    {
      if (k && !IsOneOf(method, "cgm bicgstabm qmrm cgsm gmresm")) continue;
      PetscCall(ProblemUse(&p, k ? p.A : p.shell, method, "%s", uses[k]));
      PetscCall(MultiShiftSetProjectionVecs(p.ms, 2, W));
      PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
      Expect(Reason(&p, -1) > 0, "not converged");
      for (PetscInt i = 0; i < LENGTH(shifts); i++) {
        PetscCall(MultiShiftGetProjection(p.ms, i, values));
        PetscCall(ExpectProjections(&p, shifts[i], W, values, bound));
      }
      if (IsOneOf(method, "eachm")) continue; /* it keeps nothing for new shifts */
      p.products = 0;
      PetscCall(MultiShiftEvaluateProjection(p.ms, Z(0.8, 0.3), values, NULL, &reason));
      Expect(reason > 0, "an easier shift has not converged");
      PetscCall(ExpectProjections(&p, Z(0.8, 0.3), W, values, bound));
      PetscCall(MultiShiftEvaluateProjection(p.ms, Z(-2, 0.001), values, NULL, &reason));
      Expect(reason < 0, "a much harder shift is called converged");
      ExpectEqual(p.products, 0);
    }
  }
  PetscCall(VecDestroy(&W[1]));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OneShiftServesEasierOnesAfterwards(void)
{
  Problem            p;
  PetscScalar        values[2];
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  FOR_METHODS(method)
  {
    const Vec W[] = {p.b, p.b};

    PetscCall(ProblemUse(&p, p.A, method, "-ksp_shifts 0"));
    PetscCall(MultiShiftSetProjectionVecs(p.ms, 2, W));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(MultiShiftEvaluateProjection(p.ms, 1, values, NULL, &reason));
    Expect(reason > 0, "an easier shift has not converged");
    PetscCall(ExpectProjections(&p, 1, W, values, 30 * RTOL));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountVecs(Problem *p, PetscBool project, PetscInt n, PetscObjectId *made)
{
  PetscScalar   sigma[100];
  PetscObjectId before;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) sigma[i] = i;
  PetscCall(ProblemUse(p, p->A, "cgm", "-pc_type none"));
  PetscCall(project ? MultiShiftSetProjectionVecs(p->ms, 1, &p->b) : MultiShiftSetResidues(p->ms, 0, n, sigma));
  PetscCall(NextObjectId(&before));
  PetscCall(ProblemSolve(p, n, sigma));
  PetscCall(NextObjectId(made));
  *made -= before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ModesSaveTheVectors(void)
{
  Problem       p;
  PetscObjectId few, many;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  PetscCall(CountVecs(&p, PETSC_FALSE, 2, &few)); /* the Mat's first product makes objects too */
  for (int project = 0; project < 2; project++) {
    PetscCall(CountVecs(&p, (PetscBool)project, 2, &few));
    PetscCall(CountVecs(&p, (PetscBool)project, 100, &many));
    ExpectEqual(many - few, project ? 0 : 98);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Mixtures of the lowest eigenvectors of the Laplacian, plus noise of this size. */
static PetscErrorCode SetLowModes(Problem *p, PetscInt count, double noise)
{
  PetscScalar *v;
  Vec         *V;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(p->n, &v));
  PetscCall(VecDuplicateVecs(p->b, count, &V));
  for (PetscInt k = 0; k < count; k++) {
    for (PetscInt i = 0; i < p->n; i++)
      v[i] = sin(M_PI * (k + 1) * (i + 1) / (p->n + 1)) + Z(0.3, 0.2) * sin(M_PI * (i + 1) / (p->n + 1)) + noise * TestRandom();
    PetscCall(VecScatterFrom(V[k], v));
  }
  PetscCall(MultiShiftSetDeflationSpace(p->ms, count, V));
  PetscCall(VecDestroyVecs(count, &V));
  PetscCall(PetscFree(v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Deflation(void)
{
  const double rtol = TOL(1e-8, 1e-3);
  Problem      p;
  PetscInt     plain;
  Vec          twice[2];

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 90));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_rtol %g", rtol));
  PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
  plain = Iterations(&p, -1);
  for (int verify = 0; verify < 2; verify++) {
    for (int noisy = 0; noisy < 2; noisy++) {
      PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_rtol %g -ksp_shifts_verify %d -noisy %d", rtol, verify, noisy));
      PetscCall(SetLowModes(&p, 20, noisy * 1e-2));
      for (int rhs = 0; rhs < 2; rhs++) {
        PetscCall(VecFillRandom(p.b));
        PetscCall(ProblemSolve(&p, LENGTH(shifts), shifts));
        PetscCall(ExpectSolved(&p, rtol, 4000));
        if (!noisy) ExpectAtMost(Iterations(&p, -1), 0.6 * plain);
      }
    }
  }
  PetscCall(SetLowModes(&p, 20, 0));
  PetscCall(MultiShiftSetResidues(p.ms, 3, LENGTH(shifts), residues));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSum(&p, 10 * rtol));
  ExpectAtMost(Iterations(&p, -1), 0.6 * plain);

  twice[0] = twice[1] = p.b;
  PetscCall(MultiShiftSetDeflationSpace(p.ms, 2, twice));
  ExpectError(ProblemSolve(&p, 0, NULL), "linearly dependent");
  PetscCall(ProblemDestroy(&p));

  PetscCall(ProblemCreate(&p, KIND_GENERAL, 20));
  PetscCall(ProblemUse(&p, p.A, "bicgstabm", "-ksp_shifts 0,1"));
  PetscCall(MultiShiftSetDeflationSpace(p.ms, 1, &p.b));
  ExpectError(ProblemSolve(&p, 0, NULL), "needs a Hermitian A");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(Sums), TEST(Projections), TEST(OneShiftServesEasierOnesAfterwards), TEST(ModesSaveTheVectors), TEST(Deflation))
