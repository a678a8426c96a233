/*
  The deflated restart, on the small matrices (reference [3] of solve.c).

  The harmonic Ritz pairs that belong to the residual direction z are those with (H - theta I) g parallel to z. For any invariant
  subspace G of them, H G lies in the span of G and z. So [G z] spans a Krylov space again, and does so for every shift.
*/
#include <ksp/engines/gmresm/cycle.h>
#include <sys/lapack.h>

/*
  Puts G into the first *k columns of P. The pencil is (Q^H H, Q^H I), where Q spans the complement of z. Turning it into a
  standard problem would divide by the last entry of z, which vanishes when GMRES stalls.
*/
static PetscErrorCode HarmonicSubspace(const Cycle *cycle, const PetscScalar z[], Point eta, PetscInt *k, PetscScalar P[])
{
  const PetscBLASInt m = (PetscBLASInt)cycle->steps, rows = m + 1, columns = 2 * m, ld = (PetscBLASInt)cycle->ld, one = 1;
  PetscScalar       *pencil, *u, *work, tau;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3((size_t)columns * ld, &pencil, rows, &u, columns, &work));
  PetscCall(PetscArraycpy(pencil, cycle->H, (size_t)m * ld));
  for (PetscInt j = 0; j < m; j++) pencil[j + (size_t)(m + j) * ld] = 1;
  /* The reflector that takes z to the last axis has Q as its other columns. */
  PetscCall(PetscArraycpy(u, z, rows));
  PetscCallBLAS("LAPACKlarfg", ShiftKSPLAPACKlarfg_(&rows, &u[m], u, &one, &tau));
  u[m] = 1;
  PetscCallBLAS("LAPACKlarf", ShiftKSPLAPACKlarf_("L", &rows, &columns, u, &one, &(PetscScalar){PetscConj(tau)}, pencil, &ld, work));
  PetscCall(DenseNearestSubspace(m, pencil, pencil + (size_t)m * ld, ld, -eta, k, P));
  PetscCall(PetscFree3(pencil, u, work));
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
static PetscErrorCode RestoreHessenberg(Cycle *cycle, PetscBLASInt rows, PetscBLASInt k, PetscScalar P[])
{
  const PetscBLASInt ld = (PetscBLASInt)cycle->ld, one = 1;
  PetscScalar       *H = cycle->H, *u, *work, tau;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(k, &u, rows, &work));
  for (PetscBLASInt i = k; i > 1; i--) {
    for (PetscInt j = 0; j < i; j++) u[j] = PetscConj(H[i + j * ld]);
    PetscCallBLAS("LAPACKlarfg", ShiftKSPLAPACKlarfg_(&i, &u[i - 1], u, &one, &tau));
    u[i - 1] = 1;
    PetscCallBLAS("LAPACKlarf", ShiftKSPLAPACKlarf_("R", &(PetscBLASInt){i + 1}, &i, u, &one, &tau, H, &ld, work));
    PetscCallBLAS("LAPACKlarf", ShiftKSPLAPACKlarf_("R", &rows, &i, u, &one, &tau, P, &ld, work));
    PetscCallBLAS("LAPACKlarf", ShiftKSPLAPACKlarf_("L", &i, &k, u, &one, &(PetscScalar){PetscConj(tau)}, H, &ld, work));
    for (PetscInt j = 0; j < i - 1; j++) H[i + j * ld] = 0;
  }
  PetscCall(PetscFree2(u, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleRestart(Cycle *cycle, const PetscScalar z[], Point eta, PetscInt keep, Basis *V, Basis *Z)
{
  const PetscInt m = cycle->steps, ld = cycle->ld;
  PetscInt       k = keep;
  PetscScalar   *P, *HG; /* the new basis is V P. All but the last column of P are G, and end in zero */

  PetscFunctionBegin;
  PetscCall(PetscCalloc2((size_t)ld * ld, &P, (size_t)ld * (keep + 1), &HG));
  if (k) PetscCall(HarmonicSubspace(cycle, z, eta, &k, P));
  PetscCall(DenseMultiply("N", m + 1, k, m, cycle->H, ld, P, ld, HG, ld));
  PetscCall(CompleteBasis(cycle, k, z, HG, P));
  PetscCall(PetscArrayzero(cycle->H, (size_t)ld * m));
  PetscCall(DenseMultiply("C", k + 1, k, m + 1, P, ld, HG, ld, cycle->H, ld)); /* H = P^H H G */
  PetscCall(RestoreHessenberg(cycle, (PetscBLASInt)(m + 1), (PetscBLASInt)k, P));
  PetscCall(DenseMultiply("C", k + 1, 1, m + 1, P, ld, z, ld, cycle->c, ld)); /* c = P^H z */
  cycle->kept = cycle->steps = k;
  PetscCall(BasisCompress(V, k + 1, P, ld));
  if (Z) PetscCall(BasisCompress(Z, k, P, ld));
  PetscCall(PetscFree2(P, HG));
  PetscFunctionReturn(PETSC_SUCCESS);
}
