static const char help[] = "Time and memory of many frequencies of a spin chain in projection mode, against the hardest one alone.\n"
                           "  -spins L, -frequencies N\n\n";

#include "../bench/measure.h"
#include "../bench/memory.h"
#include "chain.h"

/* Memory is what the solver allocates on rank 0: neither H nor b. */
static PetscErrorCode Measure(Mat H, Vec b, Vec x, PetscInt n, const PetscScalar sigma[], PetscInt *hardest)
{
  const size_t before = heap.peak = heap.bytes;
  KSP          ksp;
  MultiShift   ms;
  PetscInt     most = 0, its;
  double       start, end;

  PetscFunctionBeginUser;
  PetscCall(Now(&start));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, H, H));
  PetscCall(KSPSetType(ksp, KSPCGM));
  PetscCall(KSPSetTolerances(ksp, 1e-6, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, n, sigma));
  PetscCall(MultiShiftSetProjectionVecs(ms, 1, &b));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(Now(&end));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(MultiShiftGetIterationNumber(ms, i, &its));
    if (its > most && n > 1) *hardest = i;
    most = PetscMax(most, its);
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%13d %10d %8.2f %8.1f\n", (int)n, (int)most, end - start, 1e-6 * (double)(heap.peak - before)));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt    spins = 20, n = 10000, hardest = 0;
  PetscScalar energy, *sigma;
  Mat         H;
  Vec         b, x;

  PetscCall(StartCounting(&argc, &argv, help));
  PetscCall(SlepcInitializeNoArguments());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-spins", &spins, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-frequencies", &n, NULL));
  PetscCall(CreateHamiltonian(spins, &H));
  PetscCall(MatCreateVecs(H, &x, &b));
  PetscCall(Excite(H, spins, &energy, b));
  PetscCall(PetscMalloc1(n, &sigma));
  for (PetscInt i = 0; i < n; i++) sigma[i] = Frequency(i, n, energy);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# frequencies iterations  seconds  MB/rank\n"));
  for (int round = 0; round < 2; round++) {
    PetscCall(Measure(H, b, x, n, sigma, &hardest));
    PetscCall(Measure(H, b, x, 1, sigma + hardest, &hardest));
  }
  PetscCall(PetscFree(sigma));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&H));
  PetscCall(SlepcFinalize());
  PetscCall(PetscFinalize());
  return 0;
}
