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

PetscErrorCode RBMArnoldiStep(RBM *rbm)
{
  const Space    *space = &rbm->problem->space;
  Model          *model = &rbm->model;
  const PetscBool split = (PetscBool)(PoleParts(&rbm->poles) == 2);
  const PetscInt  m = model->m, first = model->nloads, width = first + model->n - m, q = split ? 2 * width : width;
  const Point     tau = rbm->poles.c[1];

  PetscFunctionBegin;
  model->subdiagonals = PetscMax(model->subdiagonals, q);
  PetscCall(ModelReserve(model, first + model->n + q));
  PetscCall(RBMGetWork(rbm, width));
  /* W goes to the front of in. */
  for (PetscInt j = 0; j < width; j++) {
    const Vec w = rbm->in[j];
    double    norm;

    if (m) {
      rbm->in[j]                     = rbm->in[rbm->nnew - width + j];
      rbm->in[rbm->nnew - width + j] = w;
    } else {
      PetscCall(SpaceNorm(space, rbm->loads[j], w, &norm));
      PetscCall(SpaceCombine(space, w, TERMS({norm > 0 ? 1 / norm : 0, rbm->loads[j]}), NULL, NULL));
      model->B[j * model->ld + j] = norm;
    }
  }
  PetscCall(RBMExtendByPC(rbm, width));
  const size_t ld = (size_t)model->ld;

  for (PetscInt j = 0; j < q; j++) {
    Point *const constant = model->T[0] + (m + j) * ld, *const linear = model->T[1] + (m + j) * ld;
    const Point *h = model->H + (m + j) * ld, *other = model->H + (m + (j + width) % q) * ld;

    for (PetscInt i = 0; i < model->n; i++) {
      linear[first + i]   = h[i];
      constant[first + i] = split ? -creal(tau) * h[i] + (j < width ? 1 : -1) * cimag(tau) * other[i] : -tau * h[i];
    }
    if (j < width) constant[m + j] += 1;
  }
  model->m = PetscMin(m + q, first + model->n);
  PetscFunctionReturn(PETSC_SUCCESS);
}
