static const char help[] = "Times shift-and-invert against one solve for each shift, on (K + sigma M) x = b from linear elements in a box.\n"
                           "The multi-shift solver takes the usual options, and the other those with the prefix -each_.\n\n";

#include <shiftksp.h>
#include <petsctime.h>

typedef struct {
  PetscInt     dim, points, n, sample;
  PetscBool    sweep;
  PetscReal    top, damping, rtol;
  PetscScalar *shifts;
  Mat          K, M;
  Vec          b, x, r, Mx;
} Bench;

/* Unequal sides, since a cube's repeated eigenvalues would flatter a Krylov method. */
static const PetscReal sides[] = {1, 1.13, 1.27};

static PetscErrorCode ReadOptions(Bench *bench)
{
  PetscFunctionBeginUser;
  *bench = (Bench){.dim = 2, .sample = 1, .damping = 0.02, .rtol = 1e-8};
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Benchmark options", NULL);
  PetscCall(PetscOptionsBool("-sweep", "A damped frequency sweep, not diffusion", NULL, bench->sweep, &bench->sweep, NULL));
  PetscCall(PetscOptionsRangeInt("-dim", "Dimensions", NULL, bench->dim, &bench->dim, NULL, 2, 3));
  bench->points = bench->dim == 2 ? 320 : 47;
  bench->n      = bench->sweep ? 100 : 30;
  bench->top    = bench->sweep ? 20 : 1e4;
  PetscCall(PetscOptionsBoundedInt("-points", "Unknowns along each side", NULL, bench->points, &bench->points, NULL, 2));
  PetscCall(PetscOptionsBoundedInt("-count", "Shifts", NULL, bench->n, &bench->n, NULL, 2));
  PetscCall(PetscOptionsReal("-top", "The highest frequency, or the largest shift of those spaced by ratios from 1", NULL, bench->top, &bench->top, NULL));
  PetscCall(PetscOptionsReal("-damping", "The loss factor eta", NULL, bench->damping, &bench->damping, NULL));
  PetscCall(PetscOptionsReal("-rtol", "The true relative residual that both must reach", NULL, bench->rtol, &bench->rtol, NULL));
  PetscCall(PetscOptionsBoundedInt("-sample", "Solve separately for only one shift in so many, and scale the time; 0 for none", NULL, bench->sample,
                                   &bench->sample, NULL, 0));
  PetscOptionsEnd();
  PetscCheck(!bench->sweep || PetscDefined(USE_COMPLEX), PETSC_COMM_WORLD, PETSC_ERR_SUP, "A damped sweep needs complex scalars");
  PetscCall(PetscMalloc1(bench->n, &bench->shifts));
  for (PetscInt i = 0; i < bench->n; i++) {
    const PetscReal omega = bench->top * (PetscReal)(i + 1) / (PetscReal)bench->n;

    if (bench->sweep) bench->shifts[i] = (PetscScalar)(-omega * omega / (1 + PETSC_i * bench->damping));
    else bench->shifts[i] = PetscPowReal(bench->top, (PetscReal)i / (PetscReal)(bench->n - 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries are tensor products of those in one dimension. The load is a narrow bump away from the center. */
static PetscErrorCode AssembleRow(const Bench *bench, PetscInt row)
{
  const PetscInt points   = bench->points;
  PetscReal      distance = 0;

  PetscFunctionBeginUser;
  for (PetscInt neighbour = 0; neighbour < (bench->dim == 2 ? 9 : 27); neighbour++) {
    PetscInt  column = row, stride = 1, digits = neighbour, d = 0;
    PetscReal k = 0, m = 1;

    for (; d < bench->dim; d++, stride *= points, digits /= 3) {
      const PetscInt  step = digits % 3 - 1, at = row / stride % points + step;
      const PetscReal h = sides[d] / (PetscReal)(points + 1), m1 = h * (step ? 1 : 4) / 6, k1 = (step ? -1 : 2) / h;

      if (at < 0 || at >= points) break;
      column += step * stride;
      k = k * m1 + m * k1;
      m *= m1;
    }
    if (d < bench->dim) continue;
    PetscCall(MatSetValue(bench->K, row, column, k, INSERT_VALUES));
    PetscCall(MatSetValue(bench->M, row, column, m, INSERT_VALUES));
  }
  for (PetscInt d = 0, rest = row; d < bench->dim; d++, rest /= points)
    distance += PetscSqr((PetscReal)(rest % points + 1) / (PetscReal)(points + 1) - (PetscReal)(0.31 + 0.06 * (double)d));
  PetscCall(VecSetValue(bench->b, row, 1 / PetscSqr(1 + 1000 * distance), INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Bench *bench)
{
  const PetscInt rows = PetscPowInt(bench->points, bench->dim), width = PetscPowInt(3, bench->dim);
  Mat *const     matrices[] = {&bench->K, &bench->M};
  PetscInt       begin, end;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, rows, width, NULL, width, NULL, matrices[i]));
  PetscCall(MatCreateVecs(bench->K, &bench->x, &bench->b));
  PetscCall(MatCreateVecs(bench->K, &bench->Mx, &bench->r));
  PetscCall(MatGetOwnershipRange(bench->K, &begin, &end));
  for (PetscInt row = begin; row < end; row++) PetscCall(AssembleRow(bench, row));
  for (int i = 0; i < 2; i++) {
    PetscCall(MatAssemblyBegin(*matrices[i], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(*matrices[i], MAT_FINAL_ASSEMBLY));
    PetscCall(MatSetOption(*matrices[i], MAT_SYMMETRIC, PETSC_TRUE));
  }
  PetscCall(VecAssemblyBegin(bench->b));
  PetscCall(VecAssemblyEnd(bench->b));
  PetscCall(VecNormalize(bench->b, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s, %" PetscInt_FMT "D, %" PetscInt_FMT " unknowns, %" PetscInt_FMT " shifts up to %g\n",
                        bench->sweep ? "sweep" : "diffusion", bench->dim, rows, bench->n, (double)bench->top));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Neither solver's word is taken. */
static PetscErrorCode UpdateWorst(const Bench *bench, PetscInt i, Vec x, PetscReal *worst)
{
  PetscReal rnorm;

  PetscFunctionBeginUser;
  PetscCall(MatMult(bench->K, x, bench->r));
  PetscCall(MatMult(bench->M, x, bench->Mx));
  PetscCall(VecAXPBYPCZ(bench->r, 1, -bench->shifts[i], -1, bench->b, bench->Mx));
  PetscCall(VecNorm(bench->r, NORM_2, &rnorm));
  *worst = PetscIsInfOrNanReal(rnorm) ? PETSC_MAX_REAL : PetscMax(*worst, rnorm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateKSP(const Bench *bench, const char prefix[], KSPType type, PCType pctype, KSP *ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
  PetscCall(KSPSetType(*ksp, type));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, pctype));
  PetscCall(KSPSetTolerances(*ksp, bench->rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The time includes the factorization or set-up, and verification. */
static PetscErrorCode SolveTogether(const Bench *bench, PetscLogDouble *seconds, PetscReal *worst)
{
  KSP        ksp;
  MultiShift ms;
  PetscInt   solves;
  Vec        x;

  PetscFunctionBeginUser;
  PetscCall(CreateKSP(bench, NULL, bench->sweep ? KSPBICGG5M : KSPCGM, PCSHIFTINVERT, &ksp));
  PetscCall(KSPSetOperators(ksp, bench->K, bench->K));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetMassMatrix(ms, bench->M));
  PetscCall(MultiShiftSetShifts(ms, bench->n, bench->shifts));
  PetscCall(PetscTimeSubtract(seconds));
  PetscCall(KSPSolve(ksp, bench->b, bench->x));
  PetscCall(PetscTimeAdd(seconds));
  for (PetscInt i = 0; i < bench->n; i++) {
    PetscCall(MultiShiftGetSolution(ms, i, &x));
    PetscCall(UpdateWorst(bench, i, x, worst));
  }
  PetscCall(MultiShiftGetProductCounts(ms, &solves, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  together   %8.2f s, residual %.1e, %" PetscInt_FMT " inner solves\n", *seconds, (double)*worst, solves));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One Mat and one KSP serve all shifts, so ordering and symbolic factorization are done once. Only the later solves are scaled. */
static PetscErrorCode SolveEach(const Bench *bench, PetscLogDouble *seconds, PetscReal *worst)
{
  PetscLogDouble first = 0, later = 0;
  PetscInt       done = 0, its = 0;
  KSP            ksp;
  Mat            S;

  PetscFunctionBeginUser;
  PetscCall(CreateKSP(bench, "each_", KSPPREONLY, PCLU, &ksp));
  PetscCall(MatDuplicate(bench->K, MAT_COPY_VALUES, &S));
  PetscCall(VecZeroEntries(bench->x));
  for (PetscInt i = bench->sample / 2; i < bench->n; i += bench->sample, done++) {
    PetscLogDouble *clock = done ? &later : &first;

    PetscCall(PetscTimeSubtract(clock));
    PetscCall(MatCopy(bench->K, S, SAME_NONZERO_PATTERN));
    PetscCall(MatAXPY(S, bench->shifts[i], bench->M, SAME_NONZERO_PATTERN));
    PetscCall(MatSetOption(S, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(KSPSetOperators(ksp, S, S));
    PetscCall(KSPSolve(ksp, bench->b, bench->x));
    PetscCall(PetscTimeAdd(clock));
    PetscCall(UpdateWorst(bench, i, bench->x, worst));
  }
  PetscCheck(done > 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-sample leaves fewer than two shifts");
  *seconds = first + later * (double)(bench->n - 1) / (double)(done - 1);
  PetscCall(KSPGetTotalIterations(ksp, &its));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  separately %8.2f s, residual %.1e, %.1f iterations a shift, from %" PetscInt_FMT " shifts\n", *seconds,
                        (double)*worst, (double)its / (double)done, done));
  PetscCall(MatDestroy(&S));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Bench          bench;
  PetscLogDouble together = 0, each = 0;
  PetscReal      worst[2] = {0, 0};
  PetscBool      reached;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(ReadOptions(&bench));
  PetscCall(Assemble(&bench));
  PetscCall(SolveTogether(&bench, &together, &worst[0]));
  if (bench.sample) PetscCall(SolveEach(&bench, &each, &worst[1]));
  /* The allowance is for the rounding in the residual itself. */
  reached = (PetscBool)(PetscMax(worst[0], worst[1]) <= 1.01 * bench.rtol);
  if (!reached) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  no comparison: the tolerance was missed\n"));
  else if (bench.sample) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  speed-up   %8.2f\n", each / together));
  PetscCall(PetscFree(bench.shifts));
  PetscCall(MatDestroy(&bench.K));
  PetscCall(MatDestroy(&bench.M));
  PetscCall(VecDestroy(&bench.b));
  PetscCall(VecDestroy(&bench.x));
  PetscCall(VecDestroy(&bench.r));
  PetscCall(VecDestroy(&bench.Mx));
  PetscCall(PetscFinalize());
  return !reached;
}
