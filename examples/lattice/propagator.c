static const char help[] = "One column of the Wilson propagator for three kappas in a single solve, and its share of the pion correlator.\n"
                           "  -gauge_file FILE   the gauge field; without it, a small one is generated\n\n";

#include <shiftksp.h>
#include <shiftksplattice.h>

#define KAPPAS 3

static PetscErrorCode CreateGauge(Gauge *gauge)
{
  char      path[PETSC_MAX_PATH_LEN];
  PetscBool given;
  Lattice   lattice;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-gauge_file", path, sizeof(path), &given));
  if (given) {
    PetscCall(GaugeLoad(PETSC_COMM_WORLD, path, GAUGE_IGNORE_NOTHING, NULL, gauge));
  } else {
    PetscCall(LatticeCreate(PETSC_COMM_WORLD, (PetscInt[]){4, 4, 4, 8}, &lattice));
    PetscCall(GaugeCreate(lattice, gauge));
    PetscCall(LatticeDestroy(&lattice));
    PetscCall(GaugeHeatbath(*gauge, 5.7, /* seed */ 1, /* sweeps */ 20, /* overrelaxations */ 4, NULL, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const double kappa[KAPPAS] = {0.12, 0.14, 0.15};
  PetscScalar  sigma[KAPPAS];
  PetscInt     extents[4];
  Gauge        gauge;
  Lattice      lattice;
  Dirac        dirac;
  Mat          A;
  Vec          b, x;
  KSP          ksp;
  MultiShift   ms;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(CreateGauge(&gauge));
  PetscCall(GaugeGetLattice(gauge, &lattice));
  PetscCall(LatticeGetExtents(lattice, extents));

  /* M = 1 - kappa H = kappa (A + sigma), with A = -H and sigma = 1 / kappa */
  PetscCall(DiracCreateWilson(gauge, &dirac));
  PetscCall(DiracCreateMat(dirac, DIRAC_FULL, &A));
  for (int i = 0; i < KAPPAS; i++) sigma[i] = 1 / kappa[i];
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(LatticeFieldSetPointSource(lattice, b, 0, (PetscInt[]){0, 0, 0, 0}));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPBICGSTABM));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, KAPPAS, sigma));
  PetscCall(KSPSolve(ksp, b, x));

  for (int i = 0; i < KAPPAS; i++) {
    Vec     solution;
    double *C;

    PetscCall(MultiShiftGetSolution(ms, i, &solution));
    PetscCall(VecAXPBY(x, sigma[i], 0, solution)); /* x = M^-1 b */
    PetscCall(PetscCalloc1(extents[3], &C));
    PetscCall(LatticeFieldAddToCorrelator(lattice, x, 0, C));
    for (int t = 0; t < extents[3]; t++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%g\t%d\t%.12e\n", kappa[i], t, C[t]));
    PetscCall(PetscFree(C));
  }

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFinalize());
  return 0;
}
