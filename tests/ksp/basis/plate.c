#include "plate.h"

#define N    (PLATE_SIDE * PLATE_SIDE)
#define BAND (PLATE_SIDE + 1)

/*
  Entries between the points (i, j) and (i + di, j + dj) of a grid with this many points a side. Fixed edges lie just
  outside it.
*/
static void Entries(const Plate *plate, PetscInt side, const PetscInt at[2], const PetscInt step[2], double *k, double *m)
{
  const double h = 1 / (double)(side - 1), lengths[] = {h, 1.13 * h};
  double       k1[2], m1[2];

  for (int d = 0; d < 2; d++) {
    const double share = plate->neumann && (at[d] == 0 || at[d] == side - 1) ? 1 : 2;

    k1[d] = (step[d] ? -1 : share) / lengths[d] + plate->wind * (double)step[d] / (2 + d);
    m1[d] = (step[d] ? 1 : 2 * share) * lengths[d] / 6;
  }
  *k = k1[0] * m1[1] + m1[0] * k1[1];
  *m = m1[0] * m1[1];
  if (plate->air && 2 * PetscMin(at[0], at[0] + step[0]) < side) *m = 0;
  if (plate->identity) *m = !step[0] && !step[1];
}

static PetscErrorCode Fill(const Plate *plate, DM dm, PetscBool mass, Mat A)
{
  DMDALocalInfo grid;

  PetscFunctionBegin;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  for (PetscInt entry = 0; entry < 9 * grid.xm * grid.ym; entry++) {
    const PetscInt   at[] = {grid.xs + entry / 9 % grid.xm, grid.ys + entry / 9 / grid.xm}, step[] = {entry % 3 - 1, entry / 3 % 3 - 1};
    const MatStencil row = {.i = at[0], .j = at[1]}, column = {.i = at[0] + step[0], .j = at[1] + step[1]};
    double           k, m;

    if (column.i < 0 || column.j < 0 || column.i >= grid.mx || column.j >= grid.my) continue;
    Entries(plate, grid.mx, at, step, &k, &m);
    PetscCall(MatSetValuesStencil(A, 1, &row, 1, &column, &(PetscScalar){(PetscReal)(mass ? m : k)}, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlateComputeOperators(PETSC_UNUSED KSP ksp, PETSC_UNUSED Mat A, Mat P, void *ctx)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(MatGetDM(P, &dm));
  PetscCall(Fill((Plate *)ctx, dm, PETSC_FALSE, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The grid is cut between its lines only, so that PETSc's numbering is the natural one. */
PetscErrorCode PlateAssemble(Plate *plate)
{
  PetscInt begin, end;

  PetscFunctionBegin;
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, PLATE_SIDE, PLATE_SIDE, 1, PETSC_DECIDE, 1, 1, NULL, NULL,
                         &plate->dm));
  PetscCall(DMSetUp(plate->dm));
  PetscCall(DMCreateMatrix(plate->dm, &plate->K));
  PetscCall(Fill(plate, plate->dm, PETSC_FALSE, plate->K));
  if (!plate->identity) PetscCall(DMCreateMatrix(plate->dm, &plate->M));
  if (!plate->identity) PetscCall(Fill(plate, plate->dm, PETSC_TRUE, plate->M));
  PetscCall(DMCreateGlobalVector(plate->dm, &plate->b));
  PetscCall(VecDuplicate(plate->b, &plate->x));
  PetscCall(VecGetOwnershipRange(plate->b, &begin, &end));
  for (PetscInt i = 0; i < N; i++) {
    const double value = TestRandom();

    if (i >= begin && i < end) PetscCall(VecSetValue(plate->b, i, (PetscReal)value, INSERT_VALUES));
  }
  PetscCall(VecAssemblyBegin(plate->b));
  PetscCall(VecAssemblyEnd(plate->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroySolver(Plate *plate)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&plate->ksp));
  if (plate->options) PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&plate->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlateDestroy(Plate *plate)
{
  PetscFunctionBegin;
  PetscCall(DestroySolver(plate));
  PetscCall(MatDestroy(&plate->K));
  PetscCall(MatDestroy(&plate->M));
  PetscCall(VecDestroy(&plate->b));
  PetscCall(VecDestroy(&plate->x));
  PetscCall(DMDestroy(&plate->dm));
  PetscCall(PetscFree(plate->shifts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlateUse(Plate *plate, const char options[])
{
  PetscFunctionBegin;
  TestContext("%s", options);
  PetscCall(DestroySolver(plate));
  PetscCall(PetscOptionsCreate(&plate->options));
  PetscCall(PetscOptionsInsertString(plate->options, options));
  PetscCall(PetscOptionsPush(plate->options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &plate->ksp));
  PetscCall(KSPSetType(plate->ksp, KSPRBM));
  PetscCall(KSPGetPC(plate->ksp, &plate->pc));
  PetscCall(PCSetDM(plate->pc, plate->dm));
  PetscCall(KSPSetOperators(plate->ksp, plate->K, plate->K));
  PetscCall(KSPSetTolerances(plate->ksp, PLATE_RTOL, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(plate->ksp));
  PetscCall(KSPGetMultiShift(plate->ksp, &plate->ms));
  PetscCall(MultiShiftSetMassMatrix(plate->ms, plate->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlateSetShifts(Plate *plate, PetscInt n, const Point shifts[])
{
  PetscFunctionBegin;
  PetscCall(PetscFree(plate->shifts));
  PetscCall(PetscMalloc1(n, &plate->shifts));
  plate->n = n;
  for (PetscInt i = 0; shifts && i < n; i++) plate->shifts[i] = (PetscReal)creal(shifts[i]) + I * (PetscReal)cimag(shifts[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlateSpaceShifts(Plate *plate, PetscInt n, Point first, Point last)
{
  Point *shifts;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &shifts));
  for (PetscInt i = 0; i < n; i++) shifts[i] = first * pow(cabs(last / first), (double)i / (double)(n - 1));
  PetscCall(PlateSetShifts(plate, n, shifts));
  PetscCall(PetscFree(shifts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlateSolve(Plate *plate)
{
  PetscReal *re, *im;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(plate->n, &re, plate->n, &im));
  for (PetscInt i = 0; i < plate->n; i++) {
    re[i] = (PetscReal)creal(plate->shifts[i]);
    im[i] = (PetscReal)cimag(plate->shifts[i]);
  }
  PetscCall(MultiShiftSetComplexShifts(plate->ms, plate->n, re, im));
  PetscCall(PetscFree2(re, im));
  PetscCall((plate->transpose ? KSPSolveTranspose : KSPSolve)(plate->ksp, plate->b, plate->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* all += factor x */
static PetscErrorCode Gather(Vec x, Point factor, Point all[N])
{
  const PetscScalar *array;
  VecScatter         scatter;
  Vec                whole;

  PetscFunctionBegin;
  PetscCall(VecScatterCreateToAll(x, &scatter, &whole));
  PetscCall(VecScatterBegin(scatter, x, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, x, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(whole, &array));
  for (int i = 0; i < N; i++) all[i] += factor * array[i];
  PetscCall(VecRestoreArrayRead(whole, &array));
  PetscCall(VecDestroy(&whole));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Point Entry(const Plate *plate, Point sigma, int row, int column)
{
  const int      from = plate->transpose ? column : row, to = plate->transpose ? row : column;
  const PetscInt at[] = {from % PLATE_SIDE, from / PLATE_SIDE}, step[] = {to % PLATE_SIDE - at[0], to / PLATE_SIDE - at[1]};
  double         k, m;

  if (to < 0 || to >= N || from < 0 || from >= N || PetscAbsInt(step[0]) > 1 || PetscAbsInt(step[1]) > 1) return 0;
  Entries(plate, PLATE_SIDE, at, step, &k, &m);
  return (PetscReal)k + sigma * (PetscReal)m;
}

/* Replaces x by the solution for it. The band is stored by rows, with the diagonal in the middle. */
static void Eliminate(const Plate *plate, Point sigma, Point x[N])
{
  static Point a[N][2 * BAND + 1];

  for (int i = 0; i < N; i++)
    for (int j = -BAND; j <= BAND; j++) a[i][BAND + j] = Entry(plate, sigma, i, i + j);
  for (int k = 0; k < N; k++) {
    for (int i = 1; i <= BAND && k + i < N; i++) {
      const Point l = a[k + i][BAND - i] / a[k][BAND];

      for (int j = 1; j <= BAND; j++) a[k + i][BAND - i + j] -= l * a[k][BAND + j];
      x[k + i] -= l * x[k];
    }
  }
  for (int k = N - 1; k >= 0; k--) {
    for (int j = 1; j <= BAND && k + j < N; j++) x[k] -= a[k][BAND + j] * x[k + j];
    x[k] /= a[k][BAND];
  }
}

PetscErrorCode PlateDirectResponse(const Plate *plate, Point sigma, Point *response)
{
  Point b[N] = {0}, x[N];

  PetscFunctionBegin;
  PetscCall(Gather(plate->b, 1, b));
  PetscCall(PetscArraycpy(x, b, N));
  Eliminate(plate, sigma, x);
  *response = 0;
  for (int i = 0; i < N; i++) *response += b[i] * x[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Norm(const Point x[N])
{
  double norm = 0;

  for (int i = 0; i < N; i++) norm = hypot(norm, cabs(x[i]));
  return norm;
}

PetscErrorCode ExpectPlateShift(const Plate *plate, PetscInt i)
{
  const Point        sigma = plate->shifts[i];
  Point              b[N] = {0}, x[N] = {0}, r[N], mean = 0;
  KSPConvergedReason reason;
  Vec                re, im = NULL;

  PetscFunctionBegin;
  PetscCall(MultiShiftGetConvergedReason(plate->ms, i, &reason));
  Expect(reason > 0, "the shift %g%+gi ends with %s", creal(sigma), cimag(sigma), KSPConvergedReasons[reason]);
  if (!PetscDefined(USE_COMPLEX) && cimag(sigma) != 0) PetscCall(MultiShiftGetComplexSolution(plate->ms, i, &re, &im));
  else PetscCall(MultiShiftGetSolution(plate->ms, i, &re));
  PetscCall(Gather(plate->b, 1, b));
  PetscCall(Gather(re, 1, x));
  if (im) PetscCall(Gather(im, I, x));
  for (int row = 0; row < N; row++) {
    r[row] = b[row];
    for (int column = PetscMax(row - BAND, 0); column < PetscMin(row + BAND + 1, N); column++) r[row] -= Entry(plate, sigma, row, column) * x[column];
    mean += x[row] / sqrt(N);
  }
  ExpectAtMost(Norm(r), 1.05 * PLATE_RTOL * Norm(b));
  if (plate->neumann && sigma == 0) ExpectAtMost(cabs(mean), PLATE_RTOL * Norm(x));
  else {
    /* No shift of the tests has a condition number above 1e4. */
    Eliminate(plate, sigma, b);
    for (int row = 0; row < N; row++) x[row] -= b[row];
    ExpectAtMost(Norm(x), TOL(1e4, 100) * PLATE_RTOL * Norm(b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectPlateSolved(Plate *plate)
{
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(PlateSolve(plate));
  PetscCall(KSPGetConvergedReason(plate->ksp, &reason));
  Expect(reason > 0, "the solve ends with %s", KSPConvergedReasons[reason]);
  for (PetscInt i = plate->n - 1; i >= 0; i -= (plate->n + 5) / 6) PetscCall(ExpectPlateShift(plate, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}
