/*
  The deflated restart, on the small matrices (reference [3] of solve.c).

  The harmonic Ritz pairs that belong to the residual direction z are those with (H - theta I) g parallel to z. For any invariant
  subspace G of them, H G lies in the span of G and z. So [G z] spans a Krylov space again, and does so for every shift.
*/
#include <ksp/engines/gmresm/cycle.h>

PetscErrorCode CycleCreate(Cycle *cycle, PetscInt length)
{
  PetscFunctionBegin;
  *cycle = (Cycle){.ld = length + 1};
  PetscCall(PetscCalloc2((size_t)cycle->ld * length, &cycle->H, cycle->ld, &cycle->c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleDestroy(Cycle *cycle)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(cycle->H, cycle->c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleBegin(Cycle *cycle)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(cycle->H, (size_t)cycle->ld * cycle->steps));
  cycle->kept = cycle->steps = 0;
  cycle->c[0]                = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Puts G into the first *k columns of P. The pencil is (Q^H H, Q^H I), where Q spans the complement of z. Turning it into a
  standard problem would divide by the last entry of z, which vanishes when GMRES stalls.
*/
static PetscErrorCode HarmonicSubspace(const Cycle *cycle, const PetscScalar z[], Point eta, PetscInt *k, PetscScalar P[])
{
  const PetscInt m = cycle->steps, ld = cycle->ld;
  PetscScalar   *A, *B, *G, *u;
  Reflector      Q;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(m * m + 1, &A, m * m + 1, &B, m * m, &G, m + 1, &u));
  PetscCall(PetscArraycpy(u, z, m + 1));
  PetscCall(ReflectorMake(m + 1, u, &Q));
  /* Each column has a last entry too many, which the next one overwrites. */
  for (PetscInt j = 0; j < m; j++) {
    PetscCall(PetscArraycpy(A + j * m, cycle->H + j * ld, m + 1));
    for (PetscInt i = 0; i <= m; i++) B[i + j * m] = i == j;
    PetscCall(ReflectorApply(&Q, "L", 1, A + j * m, m + 1));
    PetscCall(ReflectorApply(&Q, "L", 1, B + j * m, m + 1));
  }
  PetscCall(DenseNearestSubspace(m, A, B, -eta, k, G));
  for (PetscInt j = 0; j < *k; j++) {
    PetscCall(PetscArraycpy(P + j * ld, G + j * m, m));
    P[m + j * ld] = 0;
  }
  PetscCall(PetscFree4(A, B, G, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Sets column k of P to the direction that z and H G have beyond G. In exact arithmetic any of them gives it, but z falls into G
  when the seed is singular, so it is taken from the one that keeps most of its length.
*/
static PetscErrorCode CompleteBasis(const Cycle *cycle, PetscInt k, const PetscScalar z[], const PetscScalar HG[], PetscScalar P[])
{
  const PetscInt n = cycle->steps + 1, ld = cycle->ld;
  PetscScalar   *p       = P + k * ld, *v, *dots, *part;
  double         longest = PETSC_MACHINE_EPSILON;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(n, &v, k, &dots, n, &part));
  for (PetscInt i = 0; i < n; i++) p[i] = i == n - 1; /* orthogonal to G, if all of them vanish */
  for (PetscInt j = 0; j <= k; j++) {
    double length = 0;

    for (PetscInt i = 0; i < n; i++) v[i] = j < k ? HG[i + j * ld] / (PetscReal)cycle->size : z[i];
    for (int pass = 0; pass < 2 && k; pass++) { /* v = v - G G^H v */
      PetscCall(DenseMultiply("C", k, 1, n, P, ld, v, n, dots, k));
      PetscCall(DenseMultiply("N", n, 1, k, P, ld, dots, k, part, n));
      for (PetscInt i = 0; i < n; i++) v[i] -= part[i];
    }
    for (PetscInt i = 0; i < n; i++) length = hypot(length, PetscAbsScalar(v[i]));
    if (length <= longest) continue;
    longest = length;
    for (PetscInt i = 0; i < n; i++) p[i] = v[i] / (PetscReal)length;
  }
  PetscCall(PetscFree3(v, dots, part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rotates G so that the k columns of H are Hessenberg again, from the last row up. Then a shift costs as little as without deflation. */
static PetscErrorCode RestoreHessenberg(Cycle *cycle, PetscInt rows, PetscInt k, PetscScalar u[], PetscScalar P[])
{
  const PetscInt ld = cycle->ld;
  PetscScalar   *H  = cycle->H;
  Reflector      Q;

  PetscFunctionBegin;
  for (PetscInt i = k; i > 1; i--) {
    for (PetscInt j = 0; j < i; j++) u[j] = PetscConj(H[i + j * ld]);
    PetscCall(ReflectorMake(i, u, &Q));
    PetscCall(ReflectorApply(&Q, "R", i + 1, H, ld));
    PetscCall(ReflectorApply(&Q, "R", rows, P, ld));
    PetscCall(ReflectorApply(&Q, "L", k, H, ld));
    for (PetscInt j = 0; j < i - 1; j++) H[i + j * ld] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleRestart(Cycle *cycle, const PetscScalar z[], Point eta, PetscInt keep, PetscScalar P[])
{
  const PetscInt m = cycle->steps, ld = cycle->ld;
  PetscInt       k = keep;
  PetscScalar   *HG, *work;

  PetscFunctionBegin;
  if (k) PetscCall(HarmonicSubspace(cycle, z, eta, &k, P));
  PetscCall(PetscMalloc2(k * ld, &HG, ld, &work));
  PetscCall(DenseMultiply("N", m + 1, k, m, cycle->H, ld, P, ld, HG, ld));
  PetscCall(CompleteBasis(cycle, k, z, HG, P));
  PetscCall(CycleBegin(cycle));
  PetscCall(DenseMultiply("C", k + 1, k, m + 1, P, ld, HG, ld, cycle->H, ld)); /* H = P^H H G */
  PetscCall(RestoreHessenberg(cycle, m + 1, k, work, P));
  PetscCall(DenseMultiply("C", k + 1, 1, m + 1, P, ld, z, ld, cycle->c, ld)); /* c = P^H z */
  cycle->kept = cycle->steps = k;
  PetscCall(PetscFree2(HG, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
