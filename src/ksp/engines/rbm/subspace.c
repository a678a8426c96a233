/* The basis V, and what the reduced model needs of each new column. */
#include <krylov/arnoldi.h>
#include <ksp/engines/rbm/rbmimpl.h>

/* Of a vector, below which its part outside the basis is rounding. */
#define NEGLIGIBLE (4 * PETSC_MACHINE_EPSILON)

PetscErrorCode RBMEmpty(RBM *rbm)
{
  PetscFunctionBegin;
  PetscCall(RBMFormSolutions(rbm));
  if (rbm->model.m) PetscCall(ModelKeep(&rbm->model, rbm->problem, &rbm->band));
  PetscCall(ModelReset(&rbm->model));
  rbm->sample.best = rbm->sample.worst = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMRestart(RBM *rbm, PetscBool arnoldi)
{
  Model *model = &rbm->model;

  PetscFunctionBegin;
  if (model->n) rbm->restarts++;
  PetscCall(RBMEmpty(rbm));
  PetscCall(RBMGetWork(rbm, 2));
  PetscCall(BasisSetUp(&rbm->basis, rbm->in[0]));
  PetscCall(BasisSetUp(&rbm->block, rbm->in[0]));
  for (PetscInt k = 0; k < rbm->terms.n; k++) PetscCall(BasisSetUp(&rbm->images[k], rbm->in[0]));
  *model = (Model){.nterms = rbm->terms.n, .nloads = rbm->nloads, .nfunctionals = rbm->band.functionals ? rbm->band.functionals->n : 0, .arnoldi = arnoldi};
  PetscCall(ModelReserve(model, rbm->nloads));
  PetscCall(SketchApply(&rbm->sketch, &rbm->problem->space, rbm->nloads, rbm->loads, model->SB, SKETCH_ROWS));
  rbm->served = 0;
  rbm->waited = 0;
  /* Each basis has the whole of -ksp_max_it, but -ksp_min_it is met once. */
  rbm->steps = PetscClipInterval(rbm->band.jobs[0].systems[0].minits, 0, rbm->steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMGetWork(RBM *rbm, PetscInt n)
{
  PetscFunctionBegin;
  for (; rbm->nwork < n; rbm->nwork++) {
    PetscCall(VecPoolGet(rbm->problem->pool, 1, &rbm->in[rbm->nwork]));
    PetscCall(VecPoolGet(rbm->problem->pool, 1, &rbm->out[rbm->nwork]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two passes of block Gram-Schmidt on the first q vectors of out, of norm 1. What is new in them comes first, and is appended to V. */
static PetscErrorCode OrthogonalizeBlock(RBM *rbm, PetscInt q, PetscScalar dots[])
{
  const PetscInt n     = rbm->basis.n;
  Basis         *block = &rbm->block;
  Vec           *z     = rbm->out;

  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++, q = block->n) {
    PetscCall(BasisDots(&rbm->basis, q, z, dots));
    for (PetscInt i = 0; i < n * q; i++) dots[i] = -dots[i];
    PetscCall(BasisCombine(&rbm->basis, n, dots, q, z));
    block->n = 0;
    for (PetscInt j = 0; j < q; j++) {
      const PetscInt kept = block->n;
      const Vec      v    = z[j];
      PetscReal      norm;

      z[j]    = z[kept];
      z[kept] = v;
      PetscCall(BasisExtend(block, v, NULL, &norm));
      /* A vector that the second pass halves was in the span. */
      if (!(norm > (pass ? 0.5 : NEGLIGIBLE))) block->n = kept;
    }
  }
  for (PetscInt j = 0; j < q; j++) PetscCall(BasisAppend(&rbm->basis, z[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Z = V H for the first q vectors Z of out. One that is not finite counts as 0. */
static PetscErrorCode Orthogonalize(RBM *rbm, PetscInt q, PetscScalar h[])
{
  const Space   *space = &rbm->problem->space;
  const Model   *model = &rbm->model;
  const PetscInt n     = rbm->basis.n;
  double         norms[2 * MAX_BLOCK];

  PetscFunctionBegin;
  for (PetscInt j = 0; j < q; j++) {
    const Vec z = rbm->out[j];

    PetscCall(SpaceNorm(space, z, rbm->in[j], &norms[j]));
    if (!isnormal(norms[j])) norms[j] = 0;
    PetscCall(norms[j] > 0 ? SpaceCombine(space, z, TERMS({1 / norms[j], z}), NULL, NULL) : VecZeroEntries(z));
    if (model->arnoldi && q > 1) PetscCall(VecCopy(z, rbm->in[j]));
  }
  PetscCall(q == 1 ? ArnoldiStep(&rbm->basis, rbm->out[0], h) : OrthogonalizeBlock(rbm, q, h));
  if (q == 1 && !(PetscRealPart(h[n]) > NEGLIGIBLE)) rbm->basis.n = n;
  if (q > 1 && model->arnoldi) PetscCall(BasisDots(&rbm->basis, q, rbm->in, h));
  for (PetscInt j = 0; model->arnoldi && j < q; j++)
    for (PetscInt i = 0; i < rbm->basis.n; i++) model->H[(size_t)(model->m + j) * model->ld + i] = norms[j] * h[j * rbm->basis.n + i];
  rbm->nnew = rbm->basis.n - n;
  rbm->peak = PetscMax(rbm->peak, rbm->basis.n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new rows and columns of V^H A_k V, given the new vectors in out and their products in in. */
static PetscErrorCode ProjectTerm(RBM *rbm, PetscInt k, PetscScalar dots[])
{
  const PetscInt  n = rbm->basis.n, q = rbm->nnew, old = n - q, ld = rbm->model.ld;
  const PetscBool hermitian = rbm->terms.hermitian[k];
  Point          *T         = rbm->model.T[k];

  PetscFunctionBegin;
  PetscCall(BasisDots(&rbm->basis, q, rbm->in, dots));
  for (PetscInt j = 0; j < q; j++)
    for (PetscInt i = 0; i < n; i++) T[(old + j) * ld + i] = dots[j * n + i];
  if (!hermitian) PetscCall(BasisDots(&rbm->images[k], q, rbm->out, dots));
  for (PetscInt j = 0; j < q; j++)
    for (PetscInt i = 0; i < old; i++) T[i * ld + old + j] = PetscConj(dots[j * (hermitian ? n : old) + i]);
  for (PetscInt j = 0; j < q && !hermitian; j++) PetscCall(BasisAppend(&rbm->images[k], rbm->in[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMExtend(RBM *rbm, PetscInt q)
{
  const Space   *space = &rbm->problem->space;
  Model         *model = &rbm->model;
  const PetscInt old = rbm->basis.n, sketches = model->nterms * SKETCH_ROWS;
  PetscScalar   *dots;
  Wide          *values;

  PetscFunctionBegin;
  PetscCall(ModelReserve(model, old + q));
  PetscCall(PetscMalloc2((old + q) * q, &dots, q * PetscMax(model->nloads, model->nfunctionals), &values));
  PetscCall(Orthogonalize(rbm, q, dots));
  q = rbm->nnew;
  for (PetscInt k = 0; k < model->nterms && q; k++) {
    for (PetscInt j = 0; j < q; j++) PetscCall(TermsMult(&rbm->terms, k, rbm->out[j], rbm->in[j]));
    PetscCall(SketchApply(&rbm->sketch, space, q, rbm->in, model->SAV + (size_t)old * sketches + k * SKETCH_ROWS, sketches));
    if (!model->arnoldi) PetscCall(ProjectTerm(rbm, k, dots));
  }
  if (q && !model->arnoldi) {
    PetscCall(SpaceDots(space, model->nloads, rbm->loads, q, rbm->out, values));
    PetscCall(SpaceReduce(space, model->nloads * q, values));
    for (PetscInt i = 0; i < model->nloads * q; i++) model->B[i / q * model->ld + old + i % q] = values[i];
    model->m = rbm->basis.n;
  }
  if (q && model->nfunctionals) PetscCall(rbm->band.functionals->apply(rbm->band.functionals, q, rbm->out, values));
  for (PetscInt i = 0; i < q * model->nfunctionals; i++) model->functionals[old * model->nfunctionals + i] = values[i];
  model->n = rbm->basis.n;
  PetscCall(PetscFree2(dots, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMExtendByPC(RBM *rbm, PetscInt q)
{
  const PetscInt parts = PoleParts(&rbm->poles);
  SplitVec       z[MAX_BLOCK];

  PetscFunctionBegin;
  PetscCall(RBMGetWork(rbm, parts * q));
  for (PetscInt j = 0; j < q; j++) z[j] = (SplitVec){rbm->out[j], parts == 2 ? rbm->out[q + j] : NULL};
  if (q) PetscCall(InnerKSPApplyPC(rbm->poles.ksp, rbm->problem->transpose, q, rbm->in, z));
  PetscCall(RBMExtend(rbm, parts * q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMExpand(const RBM *rbm, double scale, SplitVec x)
{
  const PetscInt n = rbm->model.n;
  PetscScalar   *y;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * n, &y));
  for (PetscInt i = 0; i < n; i++) {
    y[i]     = (PetscScalar)(scale * rbm->model.y[i]);
    y[n + i] = (PetscReal)(scale * cimag(rbm->model.y[i]));
  }
  PetscCall(SplitVecZero(x));
  PetscCall(BasisCombine(&rbm->basis, n, y, x.im ? 2 : 1, (Vec[]){x.re, x.im}));
  PetscCall(PetscFree(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
