static const char help[] = "The methods for a general matrix, on six shifts from 0: which converge, and in how many products and seconds.\n"
                           "  -points P          a side of the model problems' grid\n"
                           "  -matrix FILE       this matrix in place of the model problems\n"
                           "  -largest SHIFT     the last shift for that matrix; each is a tenth of the next\n"
                           "  -products N        the limit for an iteration\n\n";

#include "support/measure.h"

#define SHIFTS 6
#define RTOL   (PetscDefined(USE_REAL_SINGLE) ? 1e-4 : 1e-8)

typedef enum {
  MILD,
  STRONG,
  RECIRCULATING,
  HELMHOLTZ,
  ADVECTION,
  GRCAR
} Model;
static const char *const names[] = {"mild-convection", "strong-convection", "recirculating", "helmholtz", "advection", "grcar"};

/* Central differences for -u'' + wind u' on a square, or for -u'' - k^2 u with an absorbing boundary and k h = 1/2. */
static PetscErrorCode SetGridRow(Model model, PetscInt side, PetscInt row, Mat A)
{
  const PetscInt  at[] = {row % side, row / side}, stride[] = {1, side};
  const PetscReal x = 2 * (at[0] + 1.0) / (side + 1) - 1, y = 2 * (at[1] + 1.0) / (side + 1) - 1;
  const PetscReal winds[][2] = {{0.1, 0.05}, {4, 2}, {4 * y * (1 - x * x), -4 * x * (1 - y * y)}, {0, 0}};

  PetscFunctionBeginUser;
  PetscCall(MatSetValue(A, row, row, model == HELMHOLTZ ? 3.75 : 4, ADD_VALUES));
  for (int d = 0; d < 2; d++) {
    for (int sign = -1; sign <= 1; sign += 2) {
      const PetscBool inside = (PetscBool)(at[d] + sign >= 0 && at[d] + sign < side);

      if (inside) PetscCall(MatSetValue(A, row, row + sign * stride[d], sign * winds[model][d] - 1, ADD_VALUES));
      else if (model == HELMHOLTZ) PetscCall(MatSetValue(A, row, row, -1 - PetscSqrtScalar((PetscScalar)-0.25), ADD_VALUES));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Weakly damped advection in one dimension, or Grcar's matrix. */
static PetscErrorCode SetBandRow(Model model, PetscInt n, PetscInt row, Mat A)
{
  const PetscInt end = PetscMin(n, row + (model == GRCAR ? 4 : 2));

  PetscFunctionBeginUser;
  if (row) PetscCall(MatSetValue(A, row, row - 1, -1, ADD_VALUES));
  PetscCall(MatSetValue(A, row, row, model == GRCAR ? 1 : 0.01, ADD_VALUES));
  for (PetscInt j = row + 1; j < end; j++) PetscCall(MatSetValue(A, row, j, 1, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateModel(Model model, PetscInt side, Mat *A)
{
  const PetscInt n = side * side;
  PetscInt       begin, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 5, NULL, 4, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &begin, &end));
  for (PetscInt row = begin; row < end; row++) PetscCall(model <= HELMHOLTZ ? SetGridRow(model, side, row, *A) : SetBandRow(model, n, row, *A));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  KSP ksp;
  Vec b, x;
} System;

static PetscErrorCode Solve(void *ctx)
{
  const System *system = (System *)ctx;

  return KSPSolve(system->ksp, system->b, system->x);
}

/* One row of the table. The products include those of verification and refinement. */
static PetscErrorCode Measure(const char name[], Mat A, const PetscScalar shifts[], KSPType type, PetscInt limit)
{
  System     system;
  MultiShift ms;
  PetscInt   solved = 0, products, others;
  double     seconds;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &system.x, &system.b));
  PetscCall(VecSet(system.b, 1));
  PetscCall(CreateSolver(A, type, RTOL, strcmp(type, KSPGMRESM) ? limit / 2 : limit, &system.ksp));
  PetscCall(KSPGetMultiShift(system.ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, SHIFTS, shifts));
  PetscCall(KSPSetFromOptions(system.ksp));
  PetscCall(TimeCalls(Solve, &system, 1, &seconds));
  if (seconds < 0.05) PetscCall(TimeMedian(Solve, &system, &seconds));
  PetscCall(MultiShiftGetProductCounts(ms, &products, &others));
  for (PetscInt i = 0; i < SHIFTS; i++) {
    PetscReal residual = 0;
    Vec       x;

    PetscCall(MultiShiftGetSolution(ms, i, &x));
    PetscCall(RaiseToResidual(A, shifts[i], system.b, x, &residual));
    solved += Reaches(residual, RTOL);
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-18s %-10s %d %7d %9.4f\n", name, type, (int)solved, (int)(products + others), seconds));
  PetscCall(KSPDestroy(&system.ksp));
  PetscCall(VecDestroy(&system.x));
  PetscCall(VecDestroy(&system.b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const char name[], Mat *A, PetscReal largest, PetscInt limit)
{
  const KSPType types[]        = {KSPBICGSTABM, KSPTFQMRM, KSPQMRM, KSPGMRESM};
  PetscScalar   shifts[SHIFTS] = {0};

  PetscFunctionBeginUser;
  for (int i = 1; i < SHIFTS; i++) shifts[i] = largest * PetscPowRealInt(10, i + 1 - SHIFTS);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) PetscCall(Measure(name, *A, shifts, types[k], limit));
  PetscCall(MatDestroy(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char      path[PETSC_MAX_PATH_LEN];
  PetscInt  side = 48, limit = 10000;
  PetscReal largest = 1;
  PetscBool file;
  Mat       A;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &side, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-products", &limit, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-largest", &largest, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrix", path, sizeof(path), &file));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# problem method solved products seconds\n"));
  if (file) {
    PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &A));
    PetscCall(Compare(strrchr(path, '/') ? strrchr(path, '/') + 1 : path, &A, largest, limit));
  }
  for (Model model = MILD; model <= GRCAR && !file; model++) {
    if (model == HELMHOLTZ && !PetscDefined(USE_COMPLEX)) continue;
    PetscCall(CreateModel(model, side, &A));
    PetscCall(Compare(names[model], &A, 1, limit));
  }
  PetscCall(PetscFinalize());
  return 0;
}
