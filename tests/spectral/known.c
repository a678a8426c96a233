#include <spectral/known.h>

PetscScalar V[N * N];
double      spectrum[N];

PetscBool IsCaseToRun(PetscInt k)
{
  return (PetscBool)(PetscGlobalSize == 1 || k % 2 == PetscGlobalSize % 2);
}

PetscErrorCode CreateMFNOn(Problem *p, Mat A, const char *options, MFN *mfn)
{
  /* A solve with the default factorization takes dozens of messages. test_examples.sh has that on two ranks. */
  const char *factors = PetscGlobalSize > 1 ? "-multishift_mass_pc_type redundant -multishift_shiftinvert_pc_type redundant" : "";

  PetscFunctionBeginUser;
  PetscCall(ProblemUse(p, p->A, "cgm", "-mfn_type multishift -mfn_tol %g %s %s", TOLERANCE, factors, options));
  PetscCall(SlepcInitializeNoArguments());
  PetscCall(MFNCreate(PETSC_COMM_WORLD, mfn));
  PetscCall(MFNSetOperator(*mfn, A));
  PetscCall(MFNSetFromOptions(*mfn));
  PetscCall(MFNMultiShiftSetMassMatrix(*mfn, p->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateMFN(Problem *p, const char *options, MFN *mfn)
{
  return CreateMFNOn(p, p->A, options, mfn);
}

/* v = M v, or with its transpose. */
static void MultiplyByMass(const Problem *p, PetscScalar v[])
{
  PetscScalar product[N] = {0};

  if (!p->m) return;
  for (PetscInt j = 0; j < p->n; j++)
    for (PetscInt i = 0; i < p->n; i++) product[i] += (p->transpose ? p->m[j + i * p->n] : p->m[i + j * p->n]) * v[j];
  memcpy(v, product, p->n * sizeof(*v));
}

/* SLEPc's recurrence for phi loses digits at small arguments, where the series does not. */
static PetscErrorCode Evaluate(FN fn, double x, PetscScalar *f)
{
  PetscBool   phi;
  PetscInt    k;
  PetscScalar alpha, beta;

  PetscFunctionBeginUser;
  PetscCall(FNEvaluateFunction(fn, (PetscReal)x, f));
  PetscCall(PetscObjectTypeCompare((PetscObject)fn, FNPHI, &phi));
  PetscCall(FNGetScale(fn, &alpha, &beta));
  if (!phi || PetscAbsScalar(alpha * x) > 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FNPhiGetIndex(fn, &k));
  *f = 0;
  for (int j = 30; j >= 0; j--) *f += beta * (PetscReal)(pow(PetscRealPart(alpha) * x, j) / tgamma((double)(j + k + 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Compare(const Problem *p, MFN mfn, double t, Vec x, double *error)
{
  const PetscInt n           = p->n;
  PetscScalar    expected[N] = {0}, *b, f;
  PetscReal      tolerance;
  FN             fn;

  PetscFunctionBeginUser;
  PetscCall(MFNGetFN(mfn, &fn));
  PetscCall(VecGather(p->b, &b));
  if (!p->transpose) MultiplyByMass(p, b);
  for (PetscInt k = 0; k < n; k++) {
    PetscScalar dot = 0;

    for (PetscInt i = 0; i < n; i++) dot += PetscConj(V[i + k * n]) * b[i];
    if (dot == 0) continue;
    PetscCall(Evaluate(fn, t * spectrum[k], &f));
    for (PetscInt i = 0; i < n; i++) expected[i] += f * dot * V[i + k * n];
  }
  if (p->transpose) MultiplyByMass(p, expected);
  PetscCall(RelativeError(x, expected, error));
  PetscCall(MFNGetTolerances(mfn, &tolerance, NULL));
  *error /= tolerance;
  PetscCall(PetscFree(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveAndCompare(Problem *p, MFN mfn, MFNConvergedReason *reason, double *error)
{
  PetscFunctionBeginUser;
  PetscCall((p->transpose ? MFNSolveTranspose : MFNSolve)(mfn, p->b, p->x));
  PetscCall(MFNGetConvergedReason(mfn, reason));
  PetscCall(Compare(p, mfn, 1, p->x, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectKnownFunction(Problem *p, MFN mfn)
{
  MFNConvergedReason reason;
  double             error;

  PetscFunctionBeginUser;
  PetscCall(SolveAndCompare(p, mfn, &reason, &error));
  ExpectEqual(reason, MFN_CONVERGED_TOL);
  ExpectAtMost(error, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Diagonalize(const Problem *p)
{
  PetscReal values[N];

  PetscFunctionBeginUser;
  PetscCall(ProblemDiagonalize(p, V, values));
  for (PetscInt k = 0; k < p->n; k++) spectrum[k] = PetscAbsReal(values[k]) < 20 * PETSC_MACHINE_EPSILON ? 0 : values[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectFunction(Problem *p, MFN mfn)
{
  PetscFunctionBeginUser;
  PetscCall(Diagonalize(p));
  PetscCall(ExpectKnownFunction(p, mfn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Destroy(Problem *p, MFN *mfn)
{
  PetscFunctionBeginUser;
  PetscCall(MFNDestroy(mfn));
  PetscCall(ProblemDestroy(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetEntry(Vec b, PetscInt i, PetscScalar value)
{
  PetscScalar *all;

  PetscFunctionBeginUser;
  PetscCall(VecGather(b, &all));
  all[i] = value;
  PetscCall(VecScatterFrom(b, all));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}
