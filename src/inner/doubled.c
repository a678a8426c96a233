/*
  Complex systems with real scalars. With K and B the real and imaginary parts of the matrix, (K + iB)(x + iy) = f + ig is

    | K  -B | | x |   | f |        | K   B | |  x |   | f |
    | B   K | | y | = | g |   or   | B  -K | | -y | = | g |.

  The first has the complex spectrum, and the second is symmetric if the terms are. A factorization takes the second, as a doubled pencil.
  The unknowns alternate; but on a device, where that would take copies to the host, the Vecs are nests of the two parts.

  Any other preconditioner is set up for H = K + |B|, and makes PRESB [1]: the inverse of the first with K + 2|B| for its last K, by
  two solves with H. If K and |B| are semidefinite and those solves are exact, the preconditioned eigenvalues lie between 1/2 and 1.

  [1] O. Axelsson, M. Neytcheva and B. Ahmad, A comparison of iterative methods to solve complex valued linear algebraic systems,
      Numer. Algorithms (2014).
*/
#include <inner/innerimpl.h>
#include <sys/citation.h>

PetscErrorCode DoubledSetUp(Inner *inner)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)inner->ksp);
  PetscBool      host;
  PetscInt       n, N;
  Vec            halves[2], u;

  PetscFunctionBegin;
  if (inner->doubled.size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPoolGet(inner->pool, 2, halves));
  PetscCall(VecGetLocalSize(halves[0], &n));
  PetscCall(VecGetSize(halves[0], &N));
  PetscCheck(N <= PETSC_MAX_INT / 2, comm, PETSC_ERR_INT_OVERFLOW, "Twice the size of A needs 64-bit indices");
  PetscCall(PetscObjectTypeCompareAny((PetscObject)halves[0], &host, VECSEQ, VECMPI, VECNEST, ""));
  /* Factors are on the host. */
  if (host || inner->status.direct) {
    PetscCall(VecCreate(comm, &u));
    PetscCall(VecSetSizes(u, 2 * n, 2 * N));
    PetscCall(VecSetBlockSize(u, 2));
    PetscCall(VecSetType(u, VECSTANDARD));
  } else PetscCall(VecCreateNest(comm, 2, NULL, halves, &u));
  PetscCall(VecPoolSetUp(&inner->doubled, u));
  PetscCall(VecDestroy(&u));
  PetscCall(VecPoolRestore(inner->pool, 2, halves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledPack(SplitVec x, PetscScalar sign, Vec u)
{
  const Vec parts[] = {x.re, x.im};
  PetscBool nest;
  Vec       half;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)u, VECNEST, &nest));
  if (!x.im) PetscCall(VecZeroEntries(u));
  for (int k = 0; k < 2 && parts[k]; k++) {
    if (nest) PetscCall(VecNestGetSubVec(u, k, &half));
    PetscCall(nest ? VecCopy(parts[k], half) : VecStrideScatter(parts[k], k, u, INSERT_VALUES));
    if (k == 1 && sign != 1) PetscCall(nest ? VecScale(half, sign) : VecStrideScale(u, 1, sign));
  }
  PetscCall(PetscObjectStateIncrease((PetscObject)u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DoubledUnpack(Vec u, PetscScalar sign, SplitVec x)
{
  const Vec parts[] = {x.re, x.im};
  PetscBool nest;
  Vec       half;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)u, VECNEST, &nest));
  for (int k = 0; k < 2 && parts[k]; k++) {
    if (nest) PetscCall(VecNestGetSubVec(u, k, &half));
    PetscCall(nest ? VecCopy(half, parts[k]) : VecStrideGather(u, k, parts[k], INSERT_VALUES));
  }
  if (x.im) PetscCall(VecScale(x.im, sign));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What makes B into |B|. Damping terms have one sign, and any other mix costs only iterations. */
static PetscReal Sign(PetscInt n, const Point c[])
{
  double sum = 0;

  for (PetscInt k = 0; k < n; k++) sum += cimag(c[k]);
  return sum < 0 ? -1 : 1;
}

PetscErrorCode PRESBGetCoefficients(PetscInt n, const Point c[], Point h[])
{
  for (PetscInt k = 0; k < n; k++) h[k] = creal(c[k]) + Sign(n, c) * cimag(c[k]);
  return Cite("AxelssonNeytchevaAhmad2014");
}

/* H h = f + g and H x = f + |B| h, with y = h - x. A negative B is the conjugate of this. */
PetscErrorCode PRESBApply(Inner *inner, PetscBool transpose, SplitVec r, SplitVec z)
{
  const PetscReal sign = Sign(inner->family.n, inner->c);
  Point           b[FAMILY_MAX];
  Vec             w[2];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < inner->family.n; k++) b[k] = sign * cimag(inner->c[k]);
  PetscCall(VecPoolGet(inner->pool, 2, w));
  PetscCall(r.im ? VecWAXPY(w[0], sign, r.im, r.re) : VecCopy(r.re, w[0]));
  PetscCall(InnerApplyPC(inner, transpose, 1, w, &z.im));
  PetscCall(FamilyMult(&inner->family, b, transpose, (SplitVec){z.im, NULL}, (SplitVec){w[0], NULL}, w[1]));
  PetscCall(VecAXPY(w[0], 1, r.re));
  PetscCall(InnerApplyPC(inner, transpose, 1, w, &z.re));
  PetscCall(VecAXPBY(z.im, -sign, sign, z.re));
  PetscCall(VecPoolRestore(inner->pool, 2, w));
  PetscFunctionReturn(PETSC_SUCCESS);
}
