/*
  The deflated restart, on the small matrices (after Morgan).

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

/* u^H v */
static PetscScalar Dot(PetscInt n, const PetscScalar u[], const PetscScalar v[])
{
  PetscScalar sum = 0;

  for (PetscInt i = 0; i < n; i++) sum += PetscConj(u[i]) * v[i];
  return sum;
}

/* Divides v by its norm, unless that is zero, and returns the norm. */
static double Normalize(PetscInt n, PetscScalar v[])
{
  double norm = 0;

  for (PetscInt i = 0; i < n; i++) norm = hypot(norm, PetscAbsScalar(v[i]));
  for (PetscInt i = 0; i < n && norm > 0; i++) v[i] /= (PetscReal)norm;
  return norm;
}

/* v = (1 - weight u u^H) v: a projection for the weight 1, and a reflection for 2. */
static void Remove(PetscInt n, PetscReal weight, const PetscScalar u[], PetscScalar v[])
{
  const PetscScalar part = weight * Dot(n, u, v);

  for (PetscInt i = 0; i < n; i++) v[i] -= part * u[i];
}

/* Replaces u by the Householder vector of the reflection that takes it to the last axis. */
static void MakeReflector(PetscInt n, PetscScalar u[])
{
  if (Normalize(n, u) == 0) return;
  u[n - 1] += u[n - 1] == 0 ? 1 : u[n - 1] / PetscAbsScalar(u[n - 1]);
  Normalize(n, u);
}

/* A = A (1 - 2 u u^H), on the first n columns. */
static void ReflectRows(PetscInt rows, PetscInt n, const PetscScalar u[], PetscScalar A[], PetscInt ld)
{
  for (PetscInt i = 0; i < rows; i++) {
    PetscScalar part = 0;

    for (PetscInt j = 0; j < n; j++) part += 2 * A[i + j * ld] * u[j];
    for (PetscInt j = 0; j < n; j++) A[i + j * ld] -= part * PetscConj(u[j]);
  }
}

/*
  Puts G into the first *k columns of P. The pencil is (Q^H H, Q^H I), where Q spans the complement of z. Turning it into a
  standard problem would divide by the last entry of z, which vanishes when GMRES stalls.
*/
static PetscErrorCode HarmonicSubspace(const Cycle *cycle, const PetscScalar z[], Point eta, PetscInt *k, PetscScalar P[])
{
  const PetscInt m = cycle->steps, ld = cycle->ld;
  PetscScalar   *A, *B, *G, *u;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(m * m + 1, &A, m * m + 1, &B, m * m, &G, m + 1, &u));
  PetscCall(PetscArraycpy(u, z, m + 1));
  MakeReflector(m + 1, u);
  /* Each column has a last entry too many, which the next one overwrites. */
  for (PetscInt j = 0; j < m; j++) {
    PetscCall(PetscArraycpy(A + j * m, cycle->H + j * ld, m + 1));
    for (PetscInt i = 0; i <= m; i++) B[i + j * m] = i == j;
    Remove(m + 1, 2, u, A + j * m);
    Remove(m + 1, 2, u, B + j * m);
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
  when the seed is singular, so it is taken from the one that keeps most of its length. v is work space.
*/
static void CompleteBasis(const Cycle *cycle, PetscInt k, const PetscScalar z[], const PetscScalar HG[], PetscScalar v[], PetscScalar P[])
{
  const PetscInt n = cycle->steps + 1, ld = cycle->ld;
  PetscScalar   *p       = P + k * ld;
  double         longest = PETSC_MACHINE_EPSILON;

  for (PetscInt i = 0; i < n; i++) p[i] = i == n - 1; /* orthogonal to G, if all of them vanish */
  for (PetscInt j = 0; j <= k; j++) {
    double length;

    for (PetscInt i = 0; i < n; i++) v[i] = j < k ? HG[i + j * ld] / (PetscReal)cycle->size : z[i];
    for (PetscInt i = 0; i < 2 * k; i++) Remove(n, 1, P + (i % k) * ld, v);
    length = Normalize(n, v);
    if (length <= longest) continue;
    longest = length;
    for (PetscInt i = 0; i < n; i++) p[i] = v[i];
  }
}

/* Rotates G so that the k columns of H are Hessenberg again, from the last row up. Then a shift costs as little as without deflation. */
static void RestoreHessenberg(Cycle *cycle, PetscInt rows, PetscInt k, PetscScalar u[], PetscScalar P[])
{
  const PetscInt ld = cycle->ld;
  PetscScalar   *H  = cycle->H;

  for (PetscInt i = k; i > 1; i--) {
    for (PetscInt j = 0; j < i; j++) u[j] = PetscConj(H[i + j * ld]);
    MakeReflector(i, u);
    ReflectRows(i + 1, i, u, H, ld);
    ReflectRows(rows, i, u, P, ld);
    for (PetscInt j = 0; j < k; j++) Remove(i, 2, u, H + j * ld);
    for (PetscInt j = 0; j < i - 1; j++) H[i + j * ld] = 0;
  }
}

PetscErrorCode CycleRestart(Cycle *cycle, const PetscScalar z[], Point eta, PetscInt keep, PetscScalar P[])
{
  const PetscInt m = cycle->steps, ld = cycle->ld;
  PetscInt       k = keep;
  PetscScalar   *HG, *work;

  PetscFunctionBegin;
  if (k) PetscCall(HarmonicSubspace(cycle, z, eta, &k, P));
  PetscCall(PetscCalloc2(k * ld, &HG, ld, &work));
  for (PetscInt j = 0; j < k; j++)
    for (PetscInt l = 0; l < m; l++)
      for (PetscInt i = 0; i <= l + 1; i++) HG[i + j * ld] += cycle->H[i + l * ld] * P[l + j * ld];
  CompleteBasis(cycle, k, z, HG, work, P);
  PetscCall(CycleBegin(cycle));
  for (PetscInt j = 0; j < k; j++)
    for (PetscInt i = 0; i <= k; i++) cycle->H[i + j * ld] = Dot(m + 1, P + i * ld, HG + j * ld);
  RestoreHessenberg(cycle, m + 1, k, work, P);
  for (PetscInt i = 0; i <= k; i++) cycle->c[i] = Dot(m + 1, P + i * ld, z);
  cycle->kept = cycle->steps = k;
  PetscCall(PetscFree2(HG, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
