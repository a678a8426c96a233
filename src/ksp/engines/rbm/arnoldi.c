/*
  The rational Arnoldi process [3] for A + s M, with the loads B as its first block.

  A step solves (A + tau M) Z = W, where W is B at first, and then M times the newest columns of V. Orthogonalization gives
  Z = V H. So for every s

    (A + s M) Z = W + (s - tau) M V H,

  which lies in the span of [B, M V]. The model's matrices hold these coordinates, and it cancels all but those of the next W.
  Nothing is projected, so unlike a Galerkin model it needs no symmetry, and no inf-sup condition for constraints.

  With real scalars a complex pole gives two vectors for each one of W, the real and the imaginary part of Z.
*/
#include <ksp/engines/rbm/rbmimpl.h>

PetscInt RBMArnoldiWidth(const Subspace *subspace)
{
  return subspace->nloads + subspace->model.n - subspace->model.m;
}

/* Puts W into the first vectors of in. */
static PetscErrorCode GetBlock(Subspace *subspace, PetscInt width)
{
  const Space *space = &subspace->problem->space;
  Model       *model = &subspace->model;

  PetscFunctionBegin;
  PetscCall(SubspaceGetWork(subspace, width));
  for (PetscInt j = 0; j < width; j++) {
    const Vec w = subspace->in[j];
    double    norm;

    if (model->m) {
      subspace->in[j]                          = subspace->in[subspace->nnew - width + j];
      subspace->in[subspace->nnew - width + j] = w;
      continue;
    }
    PetscCall(SpaceNorm(space, subspace->loads[j], w, &norm));
    PetscCall(SpaceCombine(space, w, TERMS({norm > 0 ? 1 / norm : 0, subspace->loads[j]}), NULL, NULL));
    model->B[j * model->ld + j] = norm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RBMArnoldiStep(Subspace *subspace)
{
  Model          *model = &subspace->model;
  const PetscBool split = PoleIsSplit(&subspace->poles);
  const PetscInt  width = RBMArnoldiWidth(subspace), q = split ? 2 * width : width, m = model->m, first = model->nloads;
  const Point     tau = subspace->poles.c[1];

  PetscFunctionBegin;
  model->subdiagonals = PetscMax(model->subdiagonals, q);
  PetscCall(ModelReserve(model, first + model->n + q));
  const PetscInt ld = model->ld;
  Point *const   H  = model->H + (size_t)m * ld;

  PetscCall(GetBlock(subspace, width));
  PetscCall(RBMAddPreconditioned(subspace, width, H));
  for (PetscInt j = 0; j < q; j++) {
    Point *const constant = model->T[0] + (size_t)(m + j) * ld, *const linear = model->T[1] + (size_t)(m + j) * ld;
    const Point *h = H + j * ld, *other = H + (j + width) % q * ld;

    for (PetscInt i = 0; i < model->n; i++) {
      linear[first + i]   = h[i];
      constant[first + i] = split ? -creal(tau) * h[i] + (j < width ? 1 : -1) * cimag(tau) * other[i] : -tau * h[i];
    }
    if (j < width) constant[m + j] += 1;
  }
  model->m = PetscMin(m + q, first + model->n);
  PetscFunctionReturn(PETSC_SUCCESS);
}
