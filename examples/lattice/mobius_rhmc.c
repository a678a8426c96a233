static const char help[] = "The heatbath and the action of one flavour of Moebius domain-wall quarks in RHMC, which must undo each other.\n"
                           "  -gauge_file FILE   the gauge field; without it, one is generated on -lattice X,Y,Z,T (4,4,4,8)\n"
                           "  -ls N (8), -mass M (0.04), -tol TOL (1e-10)\n\n";

/*
  With the even-odd normal operators N of the quark and P of the Pauli-Villars field, one flavour has the weight
  det(N / P)^(1/2), and its pseudofermion phi the action phi^H P^(1/4) N^(-1/2) P^(1/4) phi.

    heatbath   phi = P^(-1/4) N^(1/4) eta, for Gaussian noise eta
    action     S = |N^(-1/4) P^(1/4) phi|^2

  Each power is one multi-shift solve. The gauge field does not move here, so the action's vector must be eta again.
*/
#include "quenched.h"
#include <shiftksp.h>

/* Ritz values lie inside the spectrum. In a real run the interval must also hold for the fields to come. */
#define MARGIN 2

/* The errors of the four functions and their solves add up, and N^(-1/4) amplifies those before it. */
#define ERROR_GROWTH 100

typedef struct {
  Mat       A;
  PetscReal low, high;
} Operator;

/* Plain CG finds the ends of the spectrum on its way. */
static PetscErrorCode FindInterval(Operator *op, Vec noise)
{
  KSP ksp;
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(noise, &x));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetOperators(ksp, op->A, op->A));
  PetscCall(KSPSetComputeSingularValues(ksp, PETSC_TRUE));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, noise, x));
  PetscCall(KSPComputeExtremeSingularValues(ksp, &op->high, &op->low));
  op->low /= MARGIN;
  op->high *= MARGIN;
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = A^p x */
static PetscErrorCode ApplyPower(KSP ksp, const Operator *op, PetscReal p, PetscReal tol, Vec x, Vec y)
{
  PetscReal    constant, *shifts, *residues;
  PetscScalar *sigma, *c;
  PetscInt     n, its;
  MultiShift   ms;

  PetscFunctionBeginUser;
  PetscCall(ShiftKSPRationalPower(p, op->low, op->high, tol, &n, &constant, &shifts, &residues, NULL));
  PetscCall(PetscMalloc2(n, &sigma, n, &c));
  for (PetscInt j = 0; j < n; j++) {
    sigma[j] = shifts[j];
    c[j]     = residues[j];
  }
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, n, sigma));
  PetscCall(MultiShiftSetResidues(ms, constant, n, c));
  PetscCall(KSPSetOperators(ksp, op->A, op->A));
  PetscCall(KSPSolve(ksp, x, y));
  PetscCall(KSPGetIterationNumber(ksp, &its));
  PetscCall(
      PetscPrintf(PETSC_COMM_WORLD, "power %5.2f on [%.2e, %.2e]: %d poles, %d iterations\n", (double)p, (double)op->low, (double)op->high, (int)n, (int)its));
  PetscCall(PetscFree2(sigma, c));
  PetscCall(PetscFree(shifts));
  PetscCall(PetscFree(residues));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the weight exp(-|eta|^2), by Box and Muller. */
static PetscErrorCode SetGaussian(Vec eta)
{
  PetscScalar *values;
  PetscInt     n;

  PetscFunctionBeginUser;
  PetscCall(VecSetRandom(eta, NULL));
  PetscCall(VecGetLocalSize(eta, &n));
  PetscCall(VecGetArray(eta, &values));
  for (PetscInt i = 0; i < n; i++)
    values[i] = PetscSqrtReal(-PetscLogReal(PetscMax(1 - PetscRealPart(values[i]), PETSC_MACHINE_EPSILON))) *
                PetscExpScalar(2 * PETSC_PI * PETSC_i * PetscImaginaryPart(values[i]));
  PetscCall(VecRestoreArray(eta, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateNormal(Dirac dirac, PetscReal mass, Mat *N)
{
  Mat S;

  PetscFunctionBeginUser;
  PetscCall(DiracCreateSchur(dirac, mass, &S));
  PetscCall(DiracCreateNormal(S, N));
  PetscCall(MatDestroy(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscReal mass = 0.04, tol = PetscDefined(USE_REAL_SINGLE) ? 1e-4 : 1e-10, noise, action, error;
  PetscInt  ls = 8;
  Operator  N, P;
  Gauge     gauge;
  Dirac     dirac;
  Vec       eta, phi, work, again;
  KSP       ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-ls", &ls, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-mass", &mass, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tol", &tol, NULL));
  PetscCall(CreateQuenchedGauge(&gauge));
  PetscCall(DiracCreateMobius(gauge, ls, /* M5 */ 1.8, /* b */ 1.5, /* c */ 0.5, &dirac));
  PetscCall(CreateNormal(dirac, mass, &N.A));
  PetscCall(CreateNormal(dirac, 1, &P.A));
  PetscCall(MatCreateVecs(N.A, &eta, &phi));
  PetscCall(MatCreateVecs(N.A, &work, &again));
  PetscCall(SetGaussian(eta));
  PetscCall(FindInterval(&N, eta));
  PetscCall(FindInterval(&P, eta));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, KSPCGM));
  PetscCall(KSPSetTolerances(ksp, tol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));

  /* heatbath */
  PetscCall(ApplyPower(ksp, &N, 0.25, tol, eta, work));
  PetscCall(ApplyPower(ksp, &P, -0.25, tol, work, phi));

  /* action */
  PetscCall(ApplyPower(ksp, &P, 0.25, tol, phi, work));
  PetscCall(ApplyPower(ksp, &N, -0.25, tol, work, again));

  PetscCall(VecNorm(eta, NORM_2, &noise));
  PetscCall(VecNorm(again, NORM_2, &action));
  PetscCall(VecAXPY(again, -1, eta));
  PetscCall(VecNorm(again, NORM_2, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "action %.8f, |eta|^2 %.8f\n", (double)(action * action), (double)(noise * noise)));
  PetscCheck(error <= ERROR_GROWTH * tol * noise, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "The action differs from the noise by %.1e, so a step is less accurate than -tol", (double)(error / noise));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "heatbath and action undo each other to %.1e\n", (double)(error / noise)));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&eta));
  PetscCall(VecDestroy(&phi));
  PetscCall(VecDestroy(&work));
  PetscCall(VecDestroy(&again));
  PetscCall(MatDestroy(&N.A));
  PetscCall(MatDestroy(&P.A));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFinalize());
  return 0;
}
