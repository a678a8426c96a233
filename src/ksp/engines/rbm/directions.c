/*
  The directions in which a Galerkin model has most to gain: the leading left singular vectors of the sample's residuals.
  The sketches give their coefficients, so that each takes only one product with each term. Real scalars get real directions.
*/
#include <krylov/dense.h>
#include <ksp/engines/rbm/rbmimpl.h>

#define LEAST_OF_FIRST 1e-3 /* a direction this much weaker than the first will have changed when its turn comes */
#define LEAST_OF_GOAL  0.1  /* and one this far below the goal is not needed */

/* With real scalars a residual makes two columns. */
#define PARTS (PetscDefined(USE_COMPLEX) ? 1 : 2)

/* The weights w[d * n + i] of the sample's residuals whose sums, or their real parts, are the directions. They have about norm 1. */
static PetscErrorCode Weigh(const Sample *sample, PetscInt *q, double strengths[], Point w[])
{
  const PetscInt n = sample->n, columns = PARTS * n;
  const double   unit = fmin(sample->largest, 1) / sample->worst->goal;
  double         scales[MAX_SAMPLE];
  PetscScalar   *R, *G, *identity;
  PetscReal     *squares;
  PetscInt       info, d = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(SKETCH_ROWS * columns, &R, columns * columns, &G, columns * columns, &identity, columns, &squares));
  for (PetscInt j = 0; j < columns; j++) {
    const PetscInt i = j % n;

    /* A residual above 1 only shows that the model has a resonance nearby. */
    scales[i]                 = 1 / (unit * sample->shifts[i]->goal * fmax(sample->rnorms[i], 1));
    identity[j * columns + j] = 1;
    for (int row = 0; row < SKETCH_ROWS && scales[i] > 0; row++) R[j * SKETCH_ROWS + row] = (PetscScalar)(scales[i] * (j < n ? 1 : -I) * sample->r[i][row]);
  }
  PetscCall(DenseMultiply("C", columns, columns, SKETCH_ROWS, R, SKETCH_ROWS, R, SKETCH_ROWS, G, columns));
  PetscCall(DenseHermitianEigenpairs(columns, G, identity, squares, &info));
  for (; !info && d < PetscMin(*q, columns); d++) {
    const PetscScalar *v     = G + (columns - 1 - d) * columns;
    const double       value = sqrt(fmax(squares[columns - 1 - d], 0));

    if (!(value > (d ? fmax(LEAST_OF_FIRST * sqrt(squares[columns - 1]), LEAST_OF_GOAL / unit) : 0))) break;
    strengths[d] = value * unit;
    for (PetscInt i = 0; i < n; i++) w[d * n + i] = scales[i] / value * (PARTS == 1 ? v[i] : v[i] - I * v[n + i]);
  }
  *q = d;
  PetscCall(PetscFree4(R, G, identity, squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* in[d] = sum_l b_l (sum_i w_di g_il) - sum_k A_k V (sum_i w_di f_ik y_i) */
PetscErrorCode RBMResidualDirections(Subspace *subspace, PetscInt *q, double strengths[])
{
  const Space   *space  = &subspace->problem->space;
  const Sample  *sample = &subspace->sample;
  const PetscInt n = sample->n, m = subspace->model.n, nterms = subspace->terms.n, nloads = subspace->nloads;
  Point         *w, *f, *g;
  PetscScalar   *c;
  Vec            product;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(*q * n, &w, n * nterms, &f, n * nloads, &g, *q * m, &c));
  PetscCall(Weigh(sample, q, strengths, w));
  PetscCall(SubspaceGetWork(subspace, *q));
  for (PetscInt i = 0; i < n; i++) PetscCall(SubspaceCoefficients(subspace, sample->shifts[i], f + i * nterms, g + i * nloads));
  for (PetscInt d = 0; d < *q; d++) {
    PetscCall(VecZeroEntries(subspace->in[d]));
    for (PetscInt l = 0; l < nloads; l++) {
      Point sum = 0;

      for (PetscInt i = 0; i < n; i++) sum += w[d * n + i] * g[i * nloads + l];
      PetscCall(SpaceCombine(space, subspace->in[d], TERMS({1, subspace->in[d]}, {(Wide)sum, subspace->loads[l]}), NULL, NULL));
    }
  }
  PetscCall(VecPoolGet(subspace->problem->pool, 1, &product));
  for (PetscInt k = 0; k < nterms && m; k++) {
    for (PetscInt d = 0; d < *q; d++) {
      for (PetscInt j = 0; j < m; j++) {
        Point sum = 0;

        for (PetscInt i = 0; i < n; i++) sum -= w[d * n + i] * f[i * nterms + k] * sample->y[i * m + j];
        c[d * m + j] = (PetscScalar)sum;
      }
    }
    if (!subspace->terms.hermitian[k]) {
      PetscCall(BasisCombine(&subspace->images[k], m, c, *q, subspace->in));
      continue;
    }
    for (PetscInt d = 0; d < *q; d++) PetscCall(VecZeroEntries(subspace->out[d]));
    PetscCall(BasisCombine(&subspace->basis, m, c, *q, subspace->out));
    for (PetscInt d = 0; d < *q; d++) {
      PetscCall(TermsMult(&subspace->terms, k, subspace->out[d], product));
      PetscCall(VecAXPY(subspace->in[d], 1, product));
    }
  }
  PetscCall(VecPoolRestore(subspace->problem->pool, 1, &product));
  PetscCall(PetscFree4(w, f, g, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMAddPreconditioned(Subspace *subspace, PetscInt q, Point H[])
{
  const PetscBool split = PoleIsSplit(&subspace->poles);
  SplitVec        z[MAX_BLOCK];

  PetscFunctionBegin;
  PetscCall(SubspaceGetWork(subspace, split ? 2 * q : q));
  for (PetscInt j = 0; j < q; j++) z[j] = (SplitVec){subspace->out[j], split ? subspace->out[q + j] : NULL};
  if (q) PetscCall(PolesApply(&subspace->poles, q, subspace->in, z));
  PetscCall(SubspaceExtend(subspace, split ? 2 * q : q, H));
  PetscFunctionReturn(PETSC_SUCCESS);
}
