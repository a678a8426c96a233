#include <spectral/truth.h>
#include <krylov/dense.h>

PetscErrorCode ProblemDiagonalize(const Problem *p, PetscScalar V[], PetscReal values[])
{
  const PetscInt n = p->n;
  PetscScalar   *M;
  PetscInt       info;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n * n, &M));
  for (PetscInt k = 0; k < n * n; k++) {
    V[k] = p->a[k];
    M[k] = p->m ? p->m[k] : k % (n + 1) == 0;
  }
  PetscCall(DenseHermitianEigenpairs(n, V, M, values, &info));
  ExpectEqual(info, 0);
  for (PetscInt k = 0; k < n * n && p->transpose; k++) V[k] = PetscConj(V[k]);
  PetscCall(PetscFree(M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemWithSpectrum(Problem *p, PetscInt n, const double values[], PetscBool mixed, PetscScalar V[])
{
  PetscScalar *u;
  double       square = 0, rayleigh = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(n, &u));
  for (PetscInt i = 0; i < n && mixed; i++) {
    const double re = TestRandom() - 0.5, im = TestRandom() - 0.5;

    u[i] = Z(re, im);
    square += PetscRealPart(u[i] * PetscConj(u[i]));
  }
  for (PetscInt i = 0; i < n && mixed; i++) {
    u[i] *= (PetscReal)sqrt(2 / square);
    rayleigh += values[i] * PetscRealPart(u[i] * PetscConj(u[i]));
  }
  /* V = 1 - u u^H */
  PetscCall(ProblemFill(p, KIND_ZERO, n));
  for (PetscInt j = 0; j < n; j++) {
    for (PetscInt i = 0; i < n; i++) {
      const PetscScalar outer = u[i] * PetscConj(u[j]);

      ENTRY(p, i, j) = (PetscReal)(i == j ? values[i] : 0) + outer * (PetscReal)(rayleigh - (values[i] + values[j]));
      if (V) V[i + j * n] = (i == j) - outer;
    }
  }
  PetscCall(ProblemAssemble(p));
  PetscCall(PetscFree(u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
