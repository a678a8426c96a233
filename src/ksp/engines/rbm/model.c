#include <ksp/engines/rbm/model.h>
#include <sys/lapack.h>

/* The local model has up to this fraction of the order, and is then begun again. */
#define LOCAL_FRACTION 0.4

/* y = alpha op(A) x + beta y, where A is rows by columns and op is "N" or "C". */
static PetscErrorCode Multiply(const char op[], PetscInt rows, PetscInt columns, Point alpha, const Point A[], PetscInt ld, const Point x[], Point beta,
                               Point y[])
{
  const PetscBLASInt m = (PetscBLASInt)rows, n = (PetscBLASInt)columns, lda = (PetscBLASInt)ld, one = 1;

  PetscFunctionBegin;
  if (m && n) PetscCallBLAS("BLASzgemv", ShiftKSPBLASzgemv_(op, &m, &n, &alpha, A, &lda, x, &one, &beta, y, &one));
  else if (beta == 0) PetscCall(PetscArrayzero(y, op[0] == 'N' ? m : n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

double ModelNorm(PetscInt n, const Point x[])
{
  double largest = 0, square = 0;

  for (PetscInt i = 0; i < n; i++) largest = PetscMax(largest, fabs(creal(x[i])) + fabs(cimag(x[i])));
  if (largest == 0) return 0;
  for (PetscInt i = 0; i < n; i++) square += PetscSqr(creal(x[i]) / largest) + PetscSqr(cimag(x[i]) / largest);
  return largest * sqrt(square);
}

/* The square matrices share one array, in which H comes after the T_k. */
static PetscErrorCode SetRoom(Model *model, PetscInt ld)
{
  const PetscInt sketches = model->nterms * SKETCH_ROWS, squares = model->nterms + (model->arnoldi ? 1 : 0), kept = PetscMin(model->ld, ld);
  const size_t   area = (size_t)ld * ld;
  Model          old  = *model;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(squares * area, &model->T[0], ld * model->nloads, &model->B, (size_t)ld * sketches, &model->SAV, SKETCH_ROWS * model->nloads,
                         &model->SB, (size_t)ld * model->nfunctionals, &model->functionals));
  PetscCall(PetscFree3(model->u, model->y, model->SAx));
  PetscCall(PetscMalloc3(ld, &model->u, ld, &model->y, sketches, &model->SAx));
  for (PetscInt k = 1; k < model->nterms; k++) model->T[k] = model->T[0] + k * area;
  model->H  = model->T[0] + model->nterms * area;
  model->ld = ld;
  if (!kept) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < squares; k++)
    for (PetscInt j = 0; j < kept; j++) PetscCall(PetscArraycpy(model->T[0] + k * area + (size_t)j * ld, old.T[0] + ((size_t)k * old.ld + j) * old.ld, kept));
  for (PetscInt l = 0; l < model->nloads; l++) PetscCall(PetscArraycpy(model->B + l * ld, old.B + l * old.ld, kept));
  PetscCall(PetscArraycpy(model->SAV, old.SAV, (size_t)kept * sketches));
  PetscCall(PetscArraycpy(model->SB, old.SB, SKETCH_ROWS * model->nloads));
  PetscCall(PetscArraycpy(model->functionals, old.functionals, (size_t)kept * model->nfunctionals));
  PetscCall(PetscFree5(old.T[0], old.B, old.SAV, old.SB, old.functionals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelReserve(Model *model, PetscInt rows)
{
  return rows < model->ld ? PETSC_SUCCESS : SetRoom(model, rows + rows / 2 + 1);
}

/* Frees what only speeds up solves. */
static PetscErrorCode Forget(Model *model)
{
  PetscFunctionBegin;
  if (model->local) PetscCall(ModelReset(model->local));
  PetscCall(PetscFree2(model->local, model->U));
  PetscCall(PetscFree2(model->LU, model->pivots));
  model->order = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelTrim(Model *model)
{
  PetscFunctionBegin;
  PetscCall(Forget(model));
  if (PetscMax(model->m, model->n) < model->ld) PetscCall(SetRoom(model, PetscMax(model->m, model->n)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelReset(Model *model)
{
  PetscFunctionBegin;
  PetscCall(Forget(model));
  PetscCall(PetscFree5(model->T[0], model->B, model->SAV, model->SB, model->functionals));
  PetscCall(PetscFree3(model->u, model->y, model->SAx));
  *model = (Model){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u = (sum_k f_k T_k)^-1 u. The factors serve all loads of a shift. */
static PetscErrorCode SolveByLU(Model *model, const Point f[])
{
  const PetscBLASInt m = (PetscBLASInt)model->m, lower = (PetscBLASInt)PetscMin(model->subdiagonals, m - 1), upper = m - 1, one = 1;
  const PetscBLASInt ld       = lower ? 2 * lower + m : m;
  PetscBool          factored = (PetscBool)(model->order == m);
  PetscBLASInt       info;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < model->nterms; k++)
    if (model->factored[k] != f[k]) factored = PETSC_FALSE;
  if (model->order != m) {
    PetscCall(PetscFree2(model->LU, model->pivots));
    PetscCall(PetscMalloc2((size_t)ld * m, &model->LU, m, &model->pivots));
  }
  if (!factored) {
    for (PetscInt j = 0; j < m; j++) {
      const PetscInt rows   = lower ? PetscMin(j + lower + 1, m) : m;
      Point         *column = model->LU + (size_t)j * ld + (lower ? lower + upper - j : 0);

      PetscCall(PetscArrayzero(column, rows));
      for (PetscInt k = 0; k < model->nterms; k++) PetscCall(Multiply("N", rows, 1, 1, model->T[k] + (size_t)j * model->ld, model->ld, &f[k], 1, column));
    }
    if (lower) PetscCallBLAS("LAPACKzgbtrf", ShiftKSPLAPACKzgbtrf_(&m, &m, &lower, &upper, model->LU, &ld, model->pivots, &model->singular));
    else PetscCallBLAS("LAPACKzgetrf", ShiftKSPLAPACKzgetrf_(&m, &m, model->LU, &ld, model->pivots, &model->singular));
    PetscCall(PetscArraycpy(model->factored, f, model->nterms));
    model->order = m;
  }
  if (model->singular) PetscCall(PetscArrayzero(model->u, m));
  else if (lower) PetscCallBLAS("LAPACKzgbtrs", ShiftKSPLAPACKzgbtrs_("N", &m, &lower, &upper, &one, model->LU, &ld, model->pivots, model->u, &m, &info));
  else PetscCallBLAS("LAPACKzgetrs", ShiftKSPLAPACKzgetrs_("N", &m, &one, model->LU, &ld, model->pivots, model->u, &m, &info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = H u */
static PetscErrorCode Expand(const Model *model, const Point u[], Point y[])
{
  PetscFunctionBegin;
  if (model->arnoldi) PetscCall(Multiply("N", model->n, model->m, 1, model->H, model->ld, u, 0, y));
  else PetscCall(PetscArraycpy(y, u, model->m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelSolve(Model *model, const Point f[], const Point g[], double *rnorm)
{
  const PetscInt sketches = model->nterms * SKETCH_ROWS;

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(Multiply("N", model->m, model->nloads, 1, model->B, model->ld, g, 0, model->u));
  if (model->m) PetscCall(SolveByLU(model, f));
  for (PetscInt i = 0; i < model->m; i++)
    if (!PointIsFinite(model->u[i])) PetscCall(PetscArrayzero(model->u, model->m));
  PetscCall(Expand(model, model->u, model->y));

  /* r = S B g - sum_k f_k S A_k V y */
  PetscCall(Multiply("N", SKETCH_ROWS, model->nloads, 1, model->SB, SKETCH_ROWS, g, 0, model->r));
  PetscCall(Multiply("N", sketches, model->n, 1, model->SAV, sketches, model->y, 0, model->SAx));
  PetscCall(Multiply("N", SKETCH_ROWS, model->nterms, -1, model->SAx, SKETCH_ROWS, f, 1, model->r));
  *rnorm = ModelNorm(SKETCH_ROWS, model->r);
  if (isnan(*rnorm)) *rnorm = INFINITY;
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

double ModelRayleighQuotient(const Model *model, PetscInt k)
{
  const double norm     = ModelNorm(model->m, model->y);
  Point        forms[2] = {0, 0};

  if (norm == 0) return NAN;
  for (PetscInt j = 0; j < model->m; j++)
    for (PetscInt i = 0; i < model->m; i++)
      for (int side = 0; side < 2; side++) forms[side] += conj(model->y[i] / norm) * model->T[side * k][j * model->ld + i] * (model->y[j] / norm);
  return forms[1] == 0 ? INFINITY : cabs(forms[0]) / cabs(forms[1]);
}

/* Adds the last solution to U, and the new row and column of U^H T_k U to the local model. */
static PetscErrorCode ExtendLocal(Model *model)
{
  Model         *local = model->local;
  const PetscInt m = model->m, j = local->m, ld = local->ld, sketches = model->nterms * SKETCH_ROWS;
  Point         *u = model->U + (size_t)j * m, *work = model->u, *dots = local->u;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(u, model->u, m));
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(Multiply("C", m, j, 1, model->U, m, u, 0, dots));
    PetscCall(Multiply("N", m, j, -1, model->U, m, dots, 1, u));
    const double norm = ModelNorm(m, u);

    if (norm == 0) PetscFunctionReturn(PETSC_SUCCESS);
    for (PetscInt i = 0; i < m; i++) u[i] /= norm;
  }
  for (PetscInt k = 0; k < model->nterms; k++) {
    PetscCall(Multiply("N", m, m, 1, model->T[k], model->ld, u, 0, work));
    PetscCall(Multiply("C", m, j + 1, 1, model->U, m, work, 0, local->T[k] + (size_t)j * ld));
    PetscCall(Multiply("C", m, m, 1, model->T[k], model->ld, u, 0, work));
    PetscCall(Multiply("C", m, j, 1, model->U, m, work, 0, dots));
    for (PetscInt i = 0; i < j; i++) local->T[k][i * ld + j] = conj(dots[i]);
  }
  for (PetscInt l = 0; l < model->nloads; l++) PetscCall(Multiply("C", m, 1, 1, u, m, model->B + l * model->ld, 0, local->B + l * ld + j));
  PetscCall(Expand(model, u, work));
  PetscCall(Multiply("N", sketches, model->n, 1, model->SAV, sketches, work, 0, local->SAV + (size_t)j * sketches));
  local->m = local->n = j + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelSolveLocally(Model *model, const Point f[], const Point g[], double goal, double *rnorm)
{
  const PetscInt room = (PetscInt)(LOCAL_FRACTION * (double)model->m) + 1;

  PetscFunctionBegin;
  if (!model->local || model->localorder != model->m) {
    PetscCall(Forget(model));
    PetscCall(PetscMalloc2(1, &model->local, (size_t)model->m * room, &model->U));
    *model->local = (Model){.nterms = model->nterms, .nloads = model->nloads};
    PetscCall(ModelReserve(model->local, room));
    PetscCall(PetscArraycpy(model->local->SB, model->SB, SKETCH_ROWS * model->nloads));
    model->localorder = model->m;
  }
  PetscCall(ModelSolve(model->local, f, g, rnorm));
  if (*rnorm <= goal) {
    PetscCall(Multiply("N", model->m, model->local->m, 1, model->U, model->m, model->local->y, 0, model->u));
    PetscCall(Expand(model, model->u, model->y));
    PetscCall(PetscArraycpy(model->r, model->local->r, SKETCH_ROWS));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ModelSolve(model, f, g, rnorm));
  if (!(*rnorm <= goal) || !model->m) PetscFunctionReturn(PETSC_SUCCESS);
  if (model->local->m == room) model->local->m = model->local->order = 0;
  PetscCall(ExtendLocal(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
