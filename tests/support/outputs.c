#include <support/outputs.h>
#include <multishift/multishiftimpl.h>

void Eliminate(PetscInt n, Point S[], Point x[])
{
  for (PetscInt k = 0; k < n; k++) {
    PetscInt pivot = k;

    for (PetscInt i = k; i < n; i++)
      if (cabs(S[i + k * n]) > cabs(S[pivot + k * n])) pivot = i;
    for (PetscInt j = n; j >= k; j--) {
      const Point entry = S[pivot + j * n];

      S[pivot + j * n] = S[k + j * n];
      S[k + j * n]     = entry;
    }
    for (PetscInt i = k + 1; i < n; i++) {
      const Point factor = S[i + k * n] / S[k + k * n];

      for (PetscInt j = k; j <= n && factor != 0; j++) S[i + j * n] -= factor * S[k + j * n];
    }
  }
  for (PetscInt i = n - 1; i >= 0; i--) {
    x[i] = S[i + n * n];
    for (PetscInt j = i + 1; j < n; j++) x[i] -= S[i + j * n] * x[j];
    x[i] /= S[i + i * n];
  }
}

static PetscErrorCode SolveExactly(const Problem *p, Point sigma, Point x[])
{
  const PetscInt n = p->n;
  PetscScalar   *b;
  Point         *S;

  PetscFunctionBeginUser;
  PetscCall(VecGather(p->b, &b));
  PetscCall(PetscCalloc1(n * (n + 1), &S));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt j = 0; j < n; j++) {
      const PetscInt k = p->transpose ? j + i * n : i + j * n;

      S[i + j * n] = p->a[k] + sigma * (p->m ? p->m[k] : i == j);
    }
    S[i + n * n] = b[i];
  }
  Eliminate(n, S, x);
  PetscCall(PetscFree(S));
  PetscCall(PetscFree(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectNear(PetscInt n, Vec re, Vec im, const Point exact[], double bound, const char what[], PetscInt i)
{
  PetscScalar *parts[2];
  double       error = 0, norm = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGather(re, &parts[0]));
  PetscCall(VecGather(im, &parts[1]));
  for (PetscInt k = 0; k < n; k++) {
    error = hypot(error, cabs(parts[0][k] + I * parts[1][k] - exact[k]));
    norm  = hypot(norm, cabs(exact[k]));
  }
  Expect(error <= bound * norm, "%s %d has the relative error %g", what, (int)i, error / norm);
  PetscCall(PetscFree(parts[0]));
  PetscCall(PetscFree(parts[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectSolution(const Problem *p, PetscInt i, double bound)
{
  Point *x;
  Vec    re, im;

  PetscFunctionBeginUser;
  Expect(Reason(p, i) > 0, "shift %d: %s", (int)i, KSPConvergedReasons[Reason(p, i)]);
  PetscCall(PetscCalloc1(p->n, &x));
  PetscCall(SolveExactly(p, p->ms->shifts[i], x));
  PetscCall(MultiShiftGetComplexSolution(p->ms, i, &re, &im));
  PetscCall(ExpectNear(p->n, re, im, x, bound, "solution", i));
  PetscCall(PetscFree(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a MultiShift with one projection vector. */
static PetscErrorCode ExpectProjection(const Problem *p, PetscInt i, const Point x[], double bound)
{
  PetscScalar *w;
  PetscReal    re, im;
  Point        exact = 0;
  double       wnorm = 0, xnorm = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGather(p->ms->projectors[0], &w));
  for (PetscInt k = 0; k < p->n; k++) {
    exact += PetscConj(w[k]) * x[k];
    wnorm = hypot(wnorm, PetscAbsScalar(w[k]));
    xnorm = hypot(xnorm, cabs(x[k]));
  }
  PetscCall(PetscFree(w));
  PetscCall(MultiShiftGetComplexProjection(p->ms, i, &re, &im));
  ExpectAtMost(cabs(re + I * im - exact), bound * wnorm * xnorm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectOutput(const Problem *p, double bound)
{
  const MultiShift ms = p->ms;
  Point           *x, *sum;
  Vec              re, im;

  PetscFunctionBeginUser;
  Expect(Reason(p, -1) > 0, "%s", KSPConvergedReasons[Reason(p, -1)]);
  PetscCall(PetscCalloc2(p->n, &x, p->n, &sum));
  for (PetscInt i = 0; i < ms->n; i++) {
    if (MultiShiftKeepsSolutions(ms)) PetscCall(ExpectSolution(p, i, bound));
    else PetscCall(SolveExactly(p, ms->shifts[i], x));
    if (ms->nprojectors) PetscCall(ExpectProjection(p, i, x, bound));
    for (PetscInt k = 0; k < p->n && ms->nresidues; k++) sum[k] += ms->residues[i] * x[k];
  }
  if (ms->nresidues) PetscCall(MultiShiftGetComplexSum(ms, &re, &im));
  if (ms->nresidues) PetscCall(ExpectNear(p->n, re, im, sum, bound, "sum", 0));
  PetscCall(PetscFree2(x, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int CasesToRun(int n)
{
  PetscMPIInt size;

  MPI_Comm_size(PETSC_COMM_WORLD, &size);
  return size > 2 ? PetscMin(n, 2) : n;
}

PetscErrorCode CountEvent(const char name[], PetscInt *count)
{
  PetscLogEvent      event;
  PetscEventPerfInfo info;

  PetscFunctionBeginUser;
  PetscCall(PetscLogDefaultBegin());
  PetscCall(PetscLogEventGetId(name, &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
  *count = info.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
