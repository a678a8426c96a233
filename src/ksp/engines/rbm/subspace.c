#include <krylov/arnoldi.h>
#include <ksp/engines/rbm/subspace.h>

/* Of a vector, below which its part outside the basis is rounding. */
#define NEGLIGIBLE (4 * PETSC_MACHINE_EPSILON)

/* The job that wants functionals of new shifts, as one of its shifts; or NULL. */
static const Shift *FindEvaluated(const Band *band)
{
  for (const Shift *shift = band->shifts; shift < band->shifts + band->n; shift++)
    if (shift->job->evaluator && shift->job->functionals) return shift;
  return NULL;
}

static PetscErrorCode BeginModel(Subspace *subspace)
{
  Model *model = &subspace->model;

  PetscFunctionBegin;
  PetscCall(ModelReserve(model, subspace->nloads));
  PetscCall(SketchApply(&subspace->sketch, &subspace->problem->space, subspace->nloads, subspace->loads, model->SB, SKETCH_ROWS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceBegin(Subspace *subspace, PetscInt njobs, Job jobs[], PetscInt samples)
{
  const PetscInt nterms = subspace->terms.n;

  PetscFunctionBegin;
  subspace->steps = subspace->finished = subspace->nloads = 0;
  subspace->rounding                                      = 0;
  subspace->sample.best = subspace->sample.worst = NULL;
  for (const Job *job = jobs; job < jobs + njobs; job++)
    for (PetscInt l = 0; l < job->loads.n; l++) subspace->loads[subspace->nloads++] = job->loads.vecs[l];
  PetscCall(BandSetUp(&subspace->band, njobs, jobs, samples));
  const Shift *evaluated = FindEvaluated(&subspace->band);

  subspace->model = (Model){.nterms = nterms, .nloads = subspace->nloads, .nfunctionals = evaluated ? evaluated->job->functionals->n : 0};
  PetscCall(BeginModel(subspace));
  PetscCall(SubspaceGetWork(subspace, 1));
  PetscCall(BasisSetUp(&subspace->basis, subspace->in[0]));
  PetscCall(BasisSetUp(&subspace->block, subspace->in[0]));
  PetscCall(PetscCalloc1(nterms, &subspace->images));
  for (PetscInt k = 0; k < nterms; k++) PetscCall(BasisSetUp(&subspace->images[k], subspace->in[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Empty(Subspace *subspace)
{
  Model *model = &subspace->model;

  PetscFunctionBegin;
  PetscCall(SubspaceHandOver(subspace));
  if (model->m && model->nfunctionals) {
    const Shift *evaluated = FindEvaluated(&subspace->band);

    PetscCall(ModelKeep(model, &subspace->problem->family, evaluated->job, evaluated->firstload));
  }
  PetscCall(ModelReset(model));
  subspace->basis.n = subspace->finished = 0;
  for (PetscInt k = 0; k < model->nterms; k++) subspace->images[k].n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceRestart(Subspace *subspace)
{
  PetscFunctionBegin;
  if (subspace->basis.n) subspace->restarts++;
  PetscCall(Empty(subspace));
  PetscCall(BeginModel(subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceEnd(Subspace *subspace)
{
  PetscFunctionBegin;
  PetscCall(Empty(subspace));
  PetscCall(VecPoolRestore(subspace->problem->pool, subspace->nwork, subspace->in));
  PetscCall(VecPoolRestore(subspace->problem->pool, subspace->nwork, subspace->out));
  PetscCall(SubspaceAbandon(subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceAbandon(Subspace *subspace)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < subspace->nretired; j++) PetscCall(PetscFree(subspace->retired[j].y));
  for (PetscInt k = 0; subspace->images && k < subspace->model.nterms; k++) PetscCall(BasisReset(&subspace->images[k]));
  PetscCall(PetscFree(subspace->images));
  PetscCall(PetscFree(subspace->retired));
  PetscCall(PetscFree(subspace->sample.y));
  PetscCall(ModelReset(&subspace->model));
  PetscCall(BandReset(&subspace->band));
  subspace->nretired = subspace->nwork = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceReset(Subspace *subspace)
{
  PetscFunctionBegin;
  PetscCall(SubspaceAbandon(subspace));
  PetscCall(BasisReset(&subspace->basis));
  PetscCall(BasisReset(&subspace->block));
  PetscCall(SketchReset(&subspace->sketch));
  PetscCall(PolesReset(&subspace->poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceGetWork(Subspace *subspace, PetscInt n)
{
  PetscFunctionBegin;
  for (; subspace->nwork < n; subspace->nwork++) {
    PetscCall(VecPoolGet(subspace->problem->pool, 1, &subspace->in[subspace->nwork]));
    PetscCall(VecPoolGet(subspace->problem->pool, 1, &subspace->out[subspace->nwork]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  One pass of block Gram-Schmidt on the first *q vectors Z of out: Z = V C + Q R. Q takes their place, without those columns of which
  no more than least is left. CR gets C above R, and has the leading dimension ld.
*/
static PetscErrorCode GramSchmidt(Subspace *subspace, PetscInt *q, double least, PetscScalar CR[], PetscInt ld)
{
  const PetscInt n     = subspace->basis.n;
  Basis         *block = &subspace->block;
  Vec           *z     = subspace->out;
  PetscScalar   *C;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n * *q, &C));
  PetscCall(BasisDots(&subspace->basis, *q, z, C));
  for (PetscInt j = 0; j < *q; j++) PetscCall(PetscArraycpy(CR + j * ld, C + j * n, n));
  for (PetscInt i = 0; i < n * *q; i++) C[i] = -C[i];
  PetscCall(BasisCombine(&subspace->basis, n, C, *q, z));
  PetscCall(PetscFree(C));
  block->n = 0;
  for (PetscInt j = 0; j < *q; j++) {
    const PetscInt kept = block->n;
    const Vec      v    = z[j];
    PetscReal      norm;

    PetscCall(BasisExtend(block, v, CR + j * ld + n, &norm));
    if (!(norm > least)) {
      block->n = kept;
      continue;
    }
    CR[j * ld + n + kept] = norm;
    z[j]                  = z[kept];
    z[kept]               = v;
  }
  *q = block->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends what is new in q unit vectors, and gives their coordinates h. A vector that the second pass halves was in the span. */
static PetscErrorCode OrthogonalizeBlock(Subspace *subspace, PetscInt q, PetscScalar h[], PetscInt ld)
{
  const PetscInt n    = subspace->basis.n;
  PetscInt       kept = q;
  PetscScalar   *first, *second;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(ld * q, &first, ld * q, &second));
  PetscCall(GramSchmidt(subspace, &kept, NEGLIGIBLE, first, ld));
  PetscCall(GramSchmidt(subspace, &kept, 0.5, second, ld));
  PetscCall(DenseMultiply("N", ld, q, q, second, ld, first + n, ld, h, ld)); /* h = [C_1 + C_2 R_1; R_2 R_1] */
  for (PetscInt j = 0; j < q; j++)
    for (PetscInt i = 0; i < n; i++) h[j * ld + i] += first[j * ld + i];
  PetscCall(PetscFree2(first, second));
  for (PetscInt j = 0; j < kept; j++) PetscCall(BasisAppend(&subspace->basis, subspace->out[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector that is not finite counts as 0. */
static PetscErrorCode Orthogonalize(Subspace *subspace, PetscInt q, Point H[])
{
  const Space   *space = &subspace->problem->space;
  const PetscInt n = subspace->basis.n, ld = n + q;
  double         norms[2 * MAX_BLOCK];
  PetscScalar   *h;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < q; j++) {
    const Vec z = subspace->out[j];

    PetscCall(SpaceNorm(space, z, subspace->in[0], &norms[j]));
    if (!isnormal(norms[j])) norms[j] = 0;
    PetscCall(norms[j] > 0 ? SpaceCombine(space, z, TERMS({1 / norms[j], z}), NULL, NULL) : VecZeroEntries(z));
  }
  PetscCall(PetscCalloc1(ld * q, &h));
  if (q == 1) {
    PetscCall(ArnoldiStep(&subspace->basis, subspace->out[0], h));
    if (!(PetscRealPart(h[n]) > NEGLIGIBLE)) subspace->basis.n = n;
  } else PetscCall(OrthogonalizeBlock(subspace, q, h, ld));
  for (PetscInt j = 0; H && j < q; j++)
    for (PetscInt i = 0; i < subspace->basis.n; i++) H[j * subspace->model.ld + i] = norms[j] * h[j * ld + i];
  PetscCall(PetscFree(h));
  subspace->nnew = subspace->basis.n - n;
  subspace->peak = PetscMax(subspace->peak, subspace->basis.n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new rows and columns of V^H A_k V, given the new vectors in out and their products in in. */
static PetscErrorCode ProjectTerm(Subspace *subspace, PetscInt k)
{
  const PetscInt  n = subspace->basis.n, q = subspace->nnew, old = n - q, ld = subspace->model.ld;
  const PetscBool hermitian = subspace->terms.hermitian[k];
  Point          *T         = subspace->model.T[k];
  PetscScalar    *dots;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n * q, &dots));
  PetscCall(BasisDots(&subspace->basis, q, subspace->in, dots));
  for (PetscInt j = 0; j < q; j++)
    for (PetscInt i = 0; i < n; i++) T[(old + j) * ld + i] = dots[j * n + i];
  if (!hermitian) PetscCall(BasisDots(&subspace->images[k], q, subspace->out, dots));
  for (PetscInt j = 0; j < q; j++)
    for (PetscInt i = 0; i < old; i++) T[i * ld + old + j] = PetscConj(dots[j * (hermitian ? n : old) + i]);
  for (PetscInt j = 0; j < q && !hermitian; j++) PetscCall(BasisAppend(&subspace->images[k], subspace->in[j]));
  PetscCall(PetscFree(dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new rows of V^H B, and the functionals of the new columns. */
static PetscErrorCode ProjectVectors(Subspace *subspace, PetscBool galerkin)
{
  const Space   *space = &subspace->problem->space;
  Model         *model = &subspace->model;
  const PetscInt q = subspace->nnew, old = subspace->basis.n - q;
  Wide          *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(q * PetscMax(model->nloads, model->nfunctionals), &values));
  if (galerkin) {
    PetscCall(SpaceDots(space, model->nloads, subspace->loads, q, subspace->out, values));
    PetscCall(SpaceReduce(space, model->nloads * q, values));
    for (PetscInt l = 0; l < model->nloads; l++)
      for (PetscInt j = 0; j < q; j++) model->B[l * model->ld + old + j] = values[l * q + j];
  }
  if (model->nfunctionals) {
    const Functionals *functionals = FindEvaluated(&subspace->band)->job->functionals;

    PetscCall(functionals->apply(functionals, q, subspace->out, values));
    for (PetscInt i = 0; i < q * model->nfunctionals; i++) model->functionals[old * model->nfunctionals + i] = values[i];
  }
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceExtend(Subspace *subspace, PetscInt q, Point H[])
{
  Model         *model = &subspace->model;
  const PetscInt old = subspace->basis.n, sketches = model->nterms * SKETCH_ROWS;

  PetscFunctionBegin;
  subspace->nnew = 0;
  PetscCall(ModelReserve(model, old + q));
  if (q) PetscCall(Orthogonalize(subspace, q, H));
  if (!subspace->nnew) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < model->nterms; k++) {
    Point *SAV = model->SAV + (size_t)old * sketches + k * SKETCH_ROWS;

    for (PetscInt j = 0; j < subspace->nnew; j++) PetscCall(TermsMult(&subspace->terms, k, subspace->out[j], subspace->in[j]));
    PetscCall(SketchApply(&subspace->sketch, &subspace->problem->space, subspace->nnew, subspace->in, SAV, sketches));
    if (!H) PetscCall(ProjectTerm(subspace, k));
  }
  PetscCall(ProjectVectors(subspace, (PetscBool)!H));
  model->n = subspace->basis.n;
  if (!H) model->m = model->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceExpand(const Subspace *subspace, double scale, SplitVec x)
{
  const PetscInt n = subspace->model.n;
  PetscScalar   *y;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * n, &y));
  for (PetscInt i = 0; i < n; i++) {
    y[i]     = (PetscScalar)(scale * subspace->model.y[i]);
    y[n + i] = (PetscReal)(scale * cimag(subspace->model.y[i]));
  }
  PetscCall(SplitVecZero(x));
  PetscCall(BasisCombine(&subspace->basis, n, y, x.im ? 2 : 1, (Vec[]){x.re, x.im}));
  PetscCall(PetscFree(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
