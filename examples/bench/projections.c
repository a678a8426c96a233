static const char help[] = "Time and memory of a Green's function at many frequencies in projection mode, against the hardest one alone.\n"
                           "The Hamiltonian is the spin-1/2 Heisenberg ring's, and the state is Neel's.\n"
                           "  -spins L, -frequencies N\n\n";

#include "support/measure.h"
#include "support/memory.h"

#define MAX_SPINS  26
#define BAND       4.0 /* the frequencies cover this much above the ground state */
#define BROADENING 0.05

/* A bond adds a quarter for parallel spins. Opposite ones add minus a quarter, and swap with a half. Bit j of a row is spin j. */
static PetscErrorCode CreateRing(PetscInt spins, Mat *H)
{
  const PetscInt states = (PetscInt)1 << spins;
  PetscInt       first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, states, states, spins + 1, NULL, spins, NULL, H));
  PetscCall(MatGetOwnershipRange(*H, &first, &last));
  for (PetscInt row = first; row < last; row++) {
    const PetscInt opposite = row ^ (row >> 1 | (row & 1) << (spins - 1));
    PetscInt       swaps    = 0;

    for (PetscInt j = 0; j < spins; j++) {
      if (!(opposite >> j & 1)) continue;
      PetscCall(MatSetValue(*H, row, row ^ 1 << j ^ 1 << (j + 1) % spins, 0.5, INSERT_VALUES));
      swaps++;
    }
    PetscCall(MatSetValue(*H, row, row, (PetscReal)(spins - 2 * swaps) / 4, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*H, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(*H, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetNeelState(PetscInt spins, Vec b)
{
  PetscFunctionBeginUser;
  PetscCall(VecSetValue(b, (((PetscInt)1 << spins) - 1) / 3, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(b));
  PetscCall(VecAssemblyEnd(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints a row, and finds the frequency that takes the most iterations. Memory is what the solver allocates on rank 0: neither H nor b. */
static PetscErrorCode Measure(Mat H, Vec b, PetscInt n, const PetscReal re[], const PetscReal im[], PetscInt *hardest)
{
  const size_t before = heap.peak = heap.bytes;
  KSP          ksp;
  MultiShift   ms;
  Vec          x;
  PetscInt     most = 0, its;
  double       start, end;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(b, &x));
  PetscCall(Now(&start));
  PetscCall(CreateSolver(H, KSPCGM, PetscDefined(USE_REAL_SINGLE) ? 1e-3 : 1e-6, 20000, &ksp));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetComplexShifts(ms, n, re, im));
  PetscCall(MultiShiftSetProjectionVecs(ms, 1, &b));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(Now(&end));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(MultiShiftGetIterationNumber(ms, i, &its));
    if (its > most && hardest) *hardest = i;
    most = PetscMax(most, its);
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-9s %11d %10d %8.3f %8.1f\n", PetscDefined(USE_COMPLEX) ? "complex" : "real", (int)n, (int)most, end - start,
                        1e-6 * (double)(heap.peak - before)));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt   spins = 20, n = 10000, hardest = 0;
  PetscReal *re, *im;
  Mat        H;
  Vec        b;

  PetscCall(StartCounting(&argc, &argv, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-spins", &spins, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-frequencies", &n, NULL));
  PetscCheck(spins >= 4 && spins <= MAX_SPINS && spins % 2 == 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-spins must be even, from 4 to %d", MAX_SPINS);
  PetscCheck(n > 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-frequencies must be at least 2");
  PetscCall(CreateRing(spins, &H));
  PetscCall(MatCreateVecs(H, NULL, &b));
  PetscCall(SetNeelState(spins, b));
  PetscCall(PetscMalloc2(n, &re, n, &im));
  for (PetscInt i = 0; i < n; i++) {
    const double ground = (0.25 - log(2)) * (double)spins; /* by Bethe's ansatz, for a long ring */

    re[i] = (PetscReal) - (ground + BAND * (double)i / (double)(n - 1));
    im[i] = -BROADENING;
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# scalars frequencies iterations  seconds  MB/rank\n"));
  PetscCall(Measure(H, b, n, re, im, &hardest));
  PetscCall(Measure(H, b, 1, re + hardest, im + hardest, NULL));
  PetscCall(PetscFree2(re, im));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&H));
  PetscCall(PetscFinalize());
  return 0;
}
