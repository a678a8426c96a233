#include <ksp/engines/rbm/reduced.h>
#include <petscblaslapack.h>

/* PETSc does not declare this one. */
#define LAPACKgghrd_ PETSCBLAS(gghrd, GGHRD)
BLAS_EXTERN void LAPACKgghrd_(const char *, const char *, const PetscBLASInt *, const PetscBLASInt *, const PetscBLASInt *, PetscScalar *, const PetscBLASInt *,
                              PetscScalar *, const PetscBLASInt *, PetscScalar *, const PetscBLASInt *, PetscScalar *, const PetscBLASInt *, PetscBLASInt *);

static PetscErrorCode CopySquare(PetscInt m, const PetscScalar from[], PetscInt ldfrom, PetscScalar to[], PetscInt ldto)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < m; j++) PetscCall(PetscArraycpy(to + (size_t)j * ldto, from + (size_t)j * ldfrom, m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedReset(Reduced *model)
{
  PetscFunctionBegin;
  PetscCall(PetscFree6(model->K, model->M, model->b, model->SK, model->SM, model->functionals));
  PetscCall(PetscFree4(model->H, model->T, model->Z, model->c));
  PetscCall(PetscFree2(model->y, model->work));
  model->m = model->ld = model->reduced = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedReserve(Reduced *model, PetscInt m)
{
  const size_t ld = (size_t)m + (size_t)m / 2 + 8, used = (size_t)model->ld;
  Reduced      old = *model;

  PetscFunctionBegin;
  if (m <= model->ld) PetscFunctionReturn(PETSC_SUCCESS);
  model->ld      = (PetscInt)ld;
  model->reduced = 0;
  model->H = model->T = model->Z = model->c = NULL;
  PetscCall(PetscCalloc6(ld * ld, &model->K, ld * ld, &model->M, ld, &model->b, ld * SKETCH_ROWS, &model->SK, ld * SKETCH_ROWS, &model->SM,
                         ld * model->nfunctionals, &model->functionals));
  PetscCall(PetscMalloc2(ld, &model->y, 5 * ld, &model->work));
  PetscCall(CopySquare(old.ld, old.K, old.ld, model->K, model->ld));
  PetscCall(CopySquare(old.ld, old.M, old.ld, model->M, model->ld));
  PetscCall(PetscArraycpy(model->b, old.b, used));
  PetscCall(PetscArraycpy(model->SK, old.SK, used * SKETCH_ROWS));
  PetscCall(PetscArraycpy(model->SM, old.SM, used * SKETCH_ROWS));
  PetscCall(PetscArraycpy(model->functionals, old.functionals, used * model->nfunctionals));
  PetscCall(ReducedReset(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Hessenberg-triangular form of Moler and Stewart. It inverts nothing, so either matrix may be singular. */
static PetscErrorCode Reduce(Reduced *model)
{
  const size_t       square = (size_t)model->ld * model->ld;
  const PetscScalar  one = 1, zero = 0;
  const PetscBLASInt first = 1;
  PetscScalar       *Q, *tau, *work;
  PetscBLASInt       m, ld, info[3];

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(model->m, &m));
  PetscCall(PetscBLASIntCast(model->ld, &ld));
  if (!model->H) PetscCall(PetscMalloc4(square, &model->H, square, &model->T, square, &model->Z, ld, &model->c));
  PetscCall(PetscMalloc3(square, &Q, m, &tau, ld, &work));
  PetscCall(CopySquare(m, model->M, ld, model->T, ld));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCallBLAS("LAPACKgeqrf", LAPACKgeqrf_(&m, &m, model->T, &ld, tau, work, &ld, &info[0]));
  PetscCall(CopySquare(m, model->T, ld, Q, ld));
  PetscCallBLAS("LAPACKorgqr", LAPACKorgqr_(&m, &m, &m, Q, &ld, tau, work, &ld, &info[1]));
  PetscCallBLAS("BLASgemm", BLASgemm_("C", "N", &m, &m, &m, &one, Q, &ld, model->K, &ld, &zero, model->H, &ld));
  PetscCallBLAS("LAPACKgghrd", LAPACKgghrd_("V", "I", &m, &first, &m, model->H, &ld, model->T, &ld, Q, &ld, model->Z, &ld, &info[2]));
  PetscCallBLAS("BLASgemv", BLASgemv_("C", &m, &m, &one, Q, &ld, model->b, &first, &zero, model->c, &first));
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree3(Q, tau, work));
  PetscCheck(!info[0] && !info[1] && !info[2], PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK refused the arguments of the reduced model");
  model->reduced = model->m;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Solves (H + shift T) y = c for upper Hessenberg H and T. Elimination goes by columns from the last, with pivoting, and
  substitutes on the way, so that no factor is stored. work has 4 m entries. Returns false if a pivot is 0.
*/
static PetscBool SolveHessenberg(PetscInt m, PetscInt ld, const PetscScalar H[], const PetscScalar T[], Point shift, const PetscScalar c[], Point y[],
                                 Point work[])
{
  Point *pivot = work, *other = work + m, *multiplier = work + 2 * m, *swapped = work + 3 * m;

  for (PetscInt i = 0; i < m; i++) {
    pivot[i] = H[(size_t)(m - 1) * ld + i] + shift * T[(size_t)(m - 1) * ld + i];
    y[i]     = c[i];
  }
  for (PetscInt k = m - 1; k > 0; k--) {
    Point *const last = pivot;

    for (PetscInt i = 0; i <= k; i++) other[i] = H[(size_t)(k - 1) * ld + i] + shift * T[(size_t)(k - 1) * ld + i];
    swapped[k] = cabs(other[k]) > cabs(pivot[k]);
    if (swapped[k] != 0) {
      pivot = other;
      other = last;
    }
    if (pivot[k] == 0) return PETSC_FALSE;
    const Point l = other[k] / pivot[k], w = y[k] / pivot[k];

    multiplier[k] = l;
    y[k]          = w;
    for (PetscInt i = 0; i < k; i++) {
      y[i] -= w * pivot[i];
      pivot[i] = other[i] - l * pivot[i];
    }
  }
  if (pivot[0] == 0) return PETSC_FALSE;
  y[0] /= pivot[0];
  for (PetscInt k = 1; k < m; k++) {
    const Point ofother = y[k - 1], ofpivot = y[k] - multiplier[k] * y[k - 1];

    y[k - 1] = swapped[k] != 0 ? ofpivot : ofother;
    y[k]     = swapped[k] != 0 ? ofother : ofpivot;
  }
  return PETSC_TRUE;
}

static double ResidualNorm(const Reduced *model, Point sigma)
{
  Point  r[SKETCH_ROWS];
  double square = 0;

  for (int i = 0; i < SKETCH_ROWS; i++) r[i] = model->Sb[i];
  for (PetscInt k = 0; k < model->m; k++) {
    const Wide *SK = model->SK + k * SKETCH_ROWS, *SM = model->SM + k * SKETCH_ROWS;
    const Point y = model->y[k], sigmay = sigma * y;

    for (int i = 0; i < SKETCH_ROWS; i++) r[i] -= y * SK[i] + sigmay * SM[i];
  }
  for (int i = 0; i < SKETCH_ROWS; i++) square += creal(r[i]) * creal(r[i]) + cimag(r[i]) * cimag(r[i]);
  return isfinite(square) ? sqrt(square) : INFINITY;
}

PetscErrorCode ReducedSolve(Reduced *model, Point sigma, double *rnorm)
{
  const PetscInt m = model->m, ld = model->ld;
  const Point    shift   = sigma - model->origin;
  PetscBool      regular = PETSC_TRUE;

  PetscFunctionBegin;
  if (m && model->hessenberg) regular = SolveHessenberg(m, ld, model->K, model->M, shift, model->b, model->y, model->work);
  else if (m) {
    Point *w = model->work + 4 * m;

    if (model->reduced != m) PetscCall(Reduce(model));
    regular = SolveHessenberg(m, ld, model->H, model->T, shift, model->c, w, model->work);
    PetscCall(PetscArrayzero(model->y, m));
    for (PetscInt k = 0; k < m; k++)
      for (PetscInt i = 0; i < m; i++) model->y[i] += w[k] * model->Z[(size_t)k * ld + i];
  }
  *rnorm = regular ? ResidualNorm(model, sigma) : INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The models that a solve has left behind, one for each part of the band. */
typedef struct {
  PetscInt n;
  Reduced *models;
  double   scale;
} Library;

static PetscErrorCode LibraryEvaluate(void *ctx, Point sigma, double goal, Point values[], double *rnorm, KSPConvergedReason *reason)
{
  const Library *library = (Library *)ctx;
  const Reduced *best    = NULL;
  const PetscInt n       = library->models[0].nfunctionals;

  PetscFunctionBegin;
  *rnorm = library->scale;
  for (PetscInt i = 0; i < library->n; i++) {
    double estimate;

    PetscCall(ReducedSolve(&library->models[i], sigma, &estimate));
    if (library->scale * estimate >= *rnorm) continue;
    *rnorm = library->scale * estimate;
    best   = &library->models[i];
  }
  PetscCall(PetscArrayzero(values, n));
  for (PetscInt k = 0; best && k < best->m; k++)
    for (PetscInt i = 0; i < n; i++) values[i] += library->scale * best->y[k] * best->functionals[k * n + i];
  *reason = *rnorm <= SKETCH_MARGIN * goal ? KSP_CONVERGED_RTOL : KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LibraryDestroy(void *ctx)
{
  Library *library = (Library *)ctx;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < library->n; i++) PetscCall(ReducedReset(&library->models[i]));
  PetscCall(PetscFree(library->models));
  PetscCall(PetscFree(library));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReducedKeep(Reduced *model, double scale, Evaluator *evaluator)
{
  Library *library = (Library *)evaluator->ctx;
  Reduced  empty   = {.nfunctionals = model->nfunctionals};

  PetscFunctionBegin;
  if (!library) PetscCall(PetscNew(&library));
  *evaluator     = (Evaluator){.evaluate = LibraryEvaluate, .destroy = LibraryDestroy, .ctx = library};
  library->scale = scale;
  PetscCall(PetscRealloc((size_t)(library->n + 1) * sizeof(Reduced), &library->models));
  library->models[library->n++] = *model;
  PetscCall(PetscArraycpy(empty.Sb, model->Sb, SKETCH_ROWS));
  *model = empty;
  PetscFunctionReturn(PETSC_SUCCESS);
}
