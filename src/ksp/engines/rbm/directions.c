/*
  The directions in which a Galerkin model has most to gain: the leading left singular vectors of the sample's residuals.
  The sketches give their coefficients, so that each takes only one product with each term. Real scalars get real directions.
*/
#include <krylov/dense.h>
#include <ksp/engines/rbm/rbmimpl.h>

/* A direction this much weaker than the first will have changed when its turn comes. */
#define LEAST_OF_FIRST 1e-3

/* The weights w[d * n + i] of the sample's residuals whose sums, or their real parts, are the directions. They have about norm 1. */
static PetscErrorCode Weigh(const Sample *sample, PetscInt *q, double excess[], Point w[])
{
  const PetscInt n = sample->n, columns = PetscDefined(USE_COMPLEX) ? n : 2 * n;
  const double   unit = fmin(sample->worst->rnorm, 1) / sample->worst->goal;
  double         scales[MAX_SAMPLE];
  PetscScalar   *R, *G, *identity;
  PetscReal     *squares;
  PetscInt       info, d = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(SKETCH_ROWS * columns, &R, columns * columns, &G, columns * columns, &identity, columns, &squares));
  for (PetscInt j = 0; j < columns; j++) {
    const PetscInt i = j % n;

    /* A residual above 1 only shows that the model has a resonance nearby. */
    scales[i]                 = 1 / (unit * sample->shifts[i]->goal * fmax(sample->shifts[i]->rnorm, 1));
    identity[j * columns + j] = 1;
    for (int row = 0; row < SKETCH_ROWS && scales[i] > 0; row++) R[j * SKETCH_ROWS + row] = (PetscScalar)(scales[i] * (j < n ? 1 : -I) * sample->r[i][row]);
  }
  PetscCall(DenseMultiply("C", columns, columns, SKETCH_ROWS, R, SKETCH_ROWS, R, SKETCH_ROWS, G, columns));
  PetscCall(DenseHermitianEigenpairs(columns, G, identity, squares, &info));
  for (; !info && d < PetscMin(*q, columns); d++) {
    const PetscScalar *v     = G + (columns - 1 - d) * columns;
    const double       value = sqrt(fmax(squares[columns - 1 - d], 0));

    if (!(value > (d ? fmax(LEAST_OF_FIRST * sqrt(squares[columns - 1]), GOAL_SHARE / unit) : 0))) break;
    excess[d] = value * unit;
    for (PetscInt i = 0; i < n; i++) w[d * n + i] = scales[i] / value * (columns == n ? v[i] : v[i] - I * v[n + i]);
  }
  *q = d;
  PetscCall(PetscFree4(R, G, identity, squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* in[d] = sum_l b_l (sum_i w_di g_il) - sum_k A_k V (sum_i w_di f_ik y_i) */
PetscErrorCode RBMResidualDirections(RBM *rbm, PetscInt *q, double excess[])
{
  const Sample  *sample = &rbm->sample;
  const PetscInt n = sample->n, m = rbm->model.n, nterms = rbm->terms.n, nloads = rbm->nloads;
  Point         *w, *f, *g;
  PetscScalar   *c;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(*q * n, &w, n * nterms, &f, n * nloads, &g, *q * m + nloads, &c));
  PetscCall(Weigh(sample, q, excess, w));
  PetscCall(RBMGetWork(rbm, *q + 1));
  for (PetscInt i = 0; i < n; i++) PetscCall(RBMCoefficients(rbm, sample->shifts[i], f + i * nterms, g + i * nloads));
  for (PetscInt d = 0; d < *q; d++) {
    PetscCall(PetscArrayzero(c, nloads));
    for (PetscInt i = 0; i < n; i++)
      for (PetscInt l = 0; l < nloads; l++) c[l] += (PetscScalar)(w[d * n + i] * g[i * nloads + l]);
    PetscCall(VecZeroEntries(rbm->in[d]));
    PetscCall(VecAddCombination(rbm->in[d], nloads, c, rbm->loads));
  }
  for (PetscInt k = 0; k < nterms && m; k++) {
    const PetscBool images = (PetscBool)!rbm->terms.hermitian[k];

    PetscCall(PetscArrayzero(c, *q * m));
    for (PetscInt d = 0; d < *q; d++) {
      for (PetscInt i = 0; i < n; i++)
        for (PetscInt j = 0; j < m; j++) c[d * m + j] -= (PetscScalar)(w[d * n + i] * f[i * nterms + k] * sample->y[i * m + j]);
      if (!images) PetscCall(VecZeroEntries(rbm->out[d]));
    }
    PetscCall(BasisCombine(images ? &rbm->images[k] : &rbm->basis, m, c, *q, images ? rbm->in : rbm->out));
    for (PetscInt d = 0; d < *q && !images; d++) {
      PetscCall(TermsMult(&rbm->terms, k, rbm->out[d], rbm->out[*q]));
      PetscCall(VecAXPY(rbm->in[d], 1, rbm->out[*q]));
    }
  }
  PetscCall(PetscFree4(w, f, g, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}
