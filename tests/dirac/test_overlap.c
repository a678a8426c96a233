/* The overlap operator against what defines it: free quarks, the Ginsparg-Wilson relation and the index theorem. */
#include "physics.h"
#include <shiftksplatticeoverlap.h>

#define RHO  1.4
#define NEAR TOL(2e-13, 2e-4)

#if defined(SHIFTKSP_HAVE_SLEPC)
  #define NEED_SLEPC (void)0
#else
  #define NEED_SLEPC TestSkip("it needs SLEPc")
#endif

static PetscErrorCode SetUp(PetscBool random, Plain *plain)
{
  PetscFunctionBeginUser;
  *plain = (Plain){.action = WILSON, .extents = {2, 2, 2, 6}, .ranks = {1, 1, 1, PetscGlobalSize}, .phases = {0, 0.3, 0, 1}};
  PetscCall(PlainSetUp(plain, random));
  PetscCall(PlainBuild(plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(const Plain *plain, PetscInt modes, Mat *D)
{
  Gauge gauge;

  PetscFunctionBeginUser;
  PetscCall(PlainToGauge(plain, plain->U, &gauge));
  PetscCall(DiracCreateOverlap(gauge, RHO, modes, D));
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a chirality of 1 or -1, it is zero in the other. */
static PetscErrorCode RandomVec(const Plain *plain, int chirality, Vec *v)
{
  Wide *field;

  PetscFunctionBeginUser;
  PetscCall(PlainRandomField(plain, LATTICE_FULL, &field));
  for (PetscInt i = 0; i < 12 * plain->volume; i++) field[i] *= chirality != (i % 12 < 6 ? -1 : 1);
  PetscCall(PlainToVec(plain, LATTICE_FULL, field, v));
  PetscCall(PetscFree(field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyVecs(int n, Vec v[])
{
  PetscFunctionBeginUser;
  for (int i = 0; i < n; i++) PetscCall(VecDestroy(&v[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every eigenvalue of the free kernel is multiple, and comes with both signs. */
static PetscErrorCode PlaneWaves(void)
{
  Plain plain;
  Mat   D;
  Vec   v[3];

  PetscFunctionBeginUser;
  NEED_SLEPC;
  PetscCall(SetUp(PETSC_FALSE, &plain));
  PetscCall(Create(&plain, 5, &D));
  for (int k = 0; k < 8; k++) {
    Wave wave = WaveDraw(&plain, RHO);

    PetscCall(WaveToVec(&plain, &wave, 1, &v[0]));
    PetscCall(WaveToVec(&plain, &wave, RHO * (1 + wave.z / cabs(wave.z)), &v[1]));
    PetscCall(VecDuplicate(v[0], &v[2]));
    PetscCall(MatMult(D, v[0], v[2]));
    PetscCall(ExpectNear(v[2], v[1], NEAR));
    PetscCall(DestroyVecs(3, v));
  }
  PetscCall(MatDestroy(&D));
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* gamma5 D + D gamma5 = D gamma5 D / rho, and so D + D^H = D^H D / rho. */
static PetscErrorCode CheckGinspargWilson(const Plain *plain, Mat D)
{
  Mat gamma5, N;
  Vec v[5];

  PetscFunctionBeginUser;
  PetscCall(DiracCreateGamma5(plain->dirac, LATTICE_FULL, &gamma5));
  PetscCall(DiracOverlapCreateNormal(D, &N));
  for (int i = 0; i < 5; i++) PetscCall(RandomVec(plain, 0, &v[i]));
  const Vec x = v[0], Dx = v[1], left = v[2], right = v[3], work = v[4];

  PetscCall(MatMult(D, x, Dx));
  PetscCall(MatMult(gamma5, x, work));
  PetscCall(MatMult(D, work, left));
  PetscCall(MatMult(gamma5, Dx, work));
  PetscCall(VecAXPY(left, 1, work));
  PetscCall(MatMult(D, work, right));
  PetscCall(VecScale(right, (PetscReal)(1 / RHO)));
  PetscCall(ExpectNear(left, right, NEAR));

  PetscCall(MatMult(N, x, left));
  PetscCall(MatMultHermitianTranspose(D, Dx, right));
  PetscCall(ExpectNear(left, right, NEAR));
  PetscCall(DestroyVecs(5, v));
  PetscCall(MatDestroy(&N));
  PetscCall(MatDestroy(&gamma5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GinspargWilsonAndTheTolerance(void)
{
  PetscInt  modes;
  PetscReal least, low, bound;
  Plain     plain;
  Mat       D, undeflated;
  Vec       v[3];

  PetscFunctionBeginUser;
  NEED_SLEPC;
  PetscCall(SetUp(PETSC_TRUE, &plain));
  PetscCall(Create(&plain, 10, &D));
  PetscCall(Create(&plain, 0, &undeflated));
  PetscCall(DiracOverlapGetKernelInfo(D, &modes, &least, &low, NULL));
  PetscCall(DiracOverlapGetKernelInfo(undeflated, NULL, NULL, &bound, NULL));
  Expect(modes >= 8 && bound < least && least < low, "%d modes from %g, the rest above %g, and all above %g", (int)modes, (double)least, (double)low,
         (double)bound);
  PetscCall(CheckGinspargWilson(&plain, D));
  for (int i = 0; i < 3; i++) PetscCall(RandomVec(&plain, 0, &v[i]));
  PetscCall(MatMult(undeflated, v[0], v[1]));
  for (int digits = 1; digits <= TOL(13, 4); digits += 3) {
    PetscCall(DiracOverlapSetTolerance(D, (PetscReal)pow(10, -digits)));
    PetscCall(MatMult(D, v[0], v[2]));
    PetscCall(ExpectNear(v[2], v[1], pow(10, -digits))); /* D x is longer than rho x */
  }
  PetscCall(DestroyVecs(3, v));
  PetscCall(MatDestroy(&D));
  PetscCall(MatDestroy(&undeflated));
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GaugeCovariance(void)
{
  Wide *fields[2];
  Plain plain;
  Mat   D;
  Vec   v[3];

  PetscFunctionBeginUser;
  NEED_SLEPC;
  PetscCall(SetUp(PETSC_TRUE, &plain));
  PetscCall(PlainRandomField(&plain, LATTICE_FULL, &fields[0]));
  for (int transformed = 0; transformed < 2; transformed++) {
    PetscCall(Create(&plain, 4, &D));
    PetscCall(PlainToVec(&plain, LATTICE_FULL, fields[0], &v[0]));
    PetscCall(VecDuplicate(v[0], &v[1]));
    PetscCall(MatMult(D, v[0], v[1]));
    if (transformed) {
      PetscCall(PlainToVec(&plain, LATTICE_FULL, fields[1], &v[2]));
      PetscCall(ExpectNear(v[1], v[2], NEAR));
    } else {
      PetscCall(PlainFromVec(&plain, v[1], &fields[1]));
      PetscCall(PlainTransform(&plain, 2, fields));
    }
    PetscCall(DestroyVecs(2 + transformed, v));
    PetscCall(MatDestroy(&D));
  }
  for (int k = 0; k < 2; k++) PetscCall(PetscFree(fields[k]));
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One unit of uniform flux through the plane of mu and mu + 1, times the charge of each colour. */
static void AddFlux(Plain *plain, int mu, const int charges[3])
{
  const double L = (double)plain->extents[mu], flux = 2 * M_PI / L / (double)plain->extents[mu + 1];

  for (PetscInt site = 0; site < plain->volume; site++) {
    PetscInt x[4];

    PlainCoordinates(plain, site, x);
    for (int c = 0; c < 3; c++) {
      plain->U[site][mu + 1][c][c] *= cexp(I * charges[c] * flux * (double)x[mu]);
      if (x[mu] == plain->extents[mu] - 1) plain->U[site][mu][c][c] *= cexp(-I * charges[c] * flux * L * (double)x[mu + 1]);
    }
  }
}

static PetscErrorCode CreateSolver(Mat N, PetscReal rtol, KSP *ksp)
{
  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetType(*ksp, KSPCGM));
  PetscCall(KSPSetOperators(*ksp, N, N));
  PetscCall(KSPSetTolerances(*ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(*ksp, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the first colour feels both fluxes, so the index is 1. What N^-1 N does not give back of a field is its zero mode. */
static PetscErrorCode ATopologicalChargeHasAnExactZeroMode(void)
{
  Plain     plain = {.action = WILSON, .extents = {4, 4, 4, PetscGlobalSize == 3 ? 6 : 4}, .ranks = {1, 1, 1, PetscGlobalSize}, .phases = {1, 1, 1, 1}};
  PetscReal kept[2], image[2];
  Mat       D, N;
  Vec       v[3];
  KSP       ksp;

  PetscFunctionBeginUser;
  NEED_SLEPC;
  PetscCall(PlainSetUp(&plain, PETSC_FALSE));
  AddFlux(&plain, 0, (int[]){1, -1, 0});
  AddFlux(&plain, 2, (int[]){1, 0, -1});
  PetscCall(PlainBuild(&plain));
  PetscCall(Create(&plain, 1, &D));
  PetscCall(DiracOverlapCreateNormal(D, &N));
  PetscCall(CreateSolver(N, TOL(1e-10, 1e-4), &ksp));
  PetscCall(DiracOverlapRelaxInSolves(D, ksp));
  for (int k = 0; k < 2; k++) {
    for (int i = 0; i < 3; i++) PetscCall(RandomVec(&plain, 1 - 2 * k, &v[i]));
    PetscCall(VecNormalize(v[0], NULL));
    PetscCall(MatMult(N, v[0], v[1]));
    PetscCall(KSPSolve(ksp, v[1], v[2]));
    PetscCall(VecAXPY(v[0], -1, v[2]));
    PetscCall(MatMult(D, v[0], v[1]));
    PetscCall(VecNorm(v[0], NORM_2, &kept[k]));
    PetscCall(VecNorm(v[1], NORM_2, &image[k]));
    PetscCall(DestroyVecs(3, v));
  }
  const int zero = kept[1] > kept[0];

  Expect(kept[zero] > 3e-3, "no zero mode: %g is left", (double)kept[zero]);
  ExpectAtMost(image[zero], TOL(1e-9, 1e-3));
  ExpectAtMost(kept[!zero], TOL(1e-9, 1e-3));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&N));
  PetscCall(MatDestroy(&D));
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It saves products, the KSP's own check is accurate, and a solve that stops early does not leave the operator coarse. */
static PetscErrorCode RelaxedSolves(void)
{
  const PetscScalar shifts[] = {0.01, 0.3};
  const PetscReal   rtol     = TOL(1e-9, 1e-3);
  PetscInt64        products[3];
  MultiShift        ms;
  Plain             plain;
  Mat               D, N;
  Vec               v[3], y;
  KSP               ksp;

  PetscFunctionBeginUser;
  NEED_SLEPC;
  PetscCall(SetUp(PETSC_TRUE, &plain));
  PetscCall(Create(&plain, 24, &D));
  PetscCall(DiracOverlapCreateNormal(D, &N));
  for (int i = 0; i < 3; i++) PetscCall(RandomVec(&plain, 1, &v[i]));
  PetscCall(CreateSolver(N, rtol, &ksp));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetShifts(ms, 2, shifts));
  for (int relaxed = 0; relaxed < 2; relaxed++) {
    PetscCall(DiracOverlapGetKernelInfo(D, NULL, NULL, NULL, &products[relaxed]));
    if (relaxed) PetscCall(DiracOverlapRelaxInSolves(D, ksp));
    PetscCall(KSPSolve(ksp, v[0], v[1]));
  }
  PetscCall(DiracOverlapGetKernelInfo(D, NULL, NULL, NULL, &products[2]));
  ExpectAtMost(products[2] - products[1], TOL(0.6, 0.9) * (double)(products[1] - products[0]));
  for (PetscInt i = 0; i < 2; i++) {
    PetscCall(MultiShiftGetSolution(ms, i, &y));
    PetscCall(MatMult(N, y, v[2]));
    PetscCall(VecAXPY(v[2], shifts[i], y));
    PetscCall(ExpectNear(v[2], v[0], rtol));
  }
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_FALSE));
  PetscCall(KSPSetTolerances(ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, 3));
  PetscCall(KSPSolve(ksp, v[0], v[1]));
  PetscCall(CheckGinspargWilson(&plain, D));
  PetscCall(DestroyVecs(3, v));
  PetscCall(MatDestroy(&N));
  PetscCall(MatDestroy(&D));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A restart multiplies the solution, which a relaxed operator would do too coarsely. */
static PetscErrorCode ARestartingSolverIsNotMisled(void)
{
  const PetscReal rtol = TOL(1e-9, 1e-3);
  Plain           plain;
  Mat             D;
  Vec             v[3];
  KSP             ksp;

  PetscFunctionBeginUser;
  NEED_SLEPC;
  PetscCall(SetUp(PETSC_TRUE, &plain));
  PetscCall(Create(&plain, 24, &D));
  PetscCall(MatShift(D, 2));
  for (int i = 0; i < 3; i++) PetscCall(RandomVec(&plain, 0, &v[i]));
  PetscCall(CreateSolver(D, rtol, &ksp));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPGMRESSetRestart(ksp, 8));
  PetscCall(DiracOverlapRelaxInSolves(D, ksp));
  PetscCall(KSPSolve(ksp, v[0], v[1]));
  PetscCall(MatMult(D, v[1], v[2]));
  PetscCall(ExpectNear(v[2], v[0], rtol));
  PetscCall(DestroyVecs(3, v));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&D));
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadInputIsNamed(void)
{
  Plain plain;
  Gauge gauge;
  Mat   D, N;

  PetscFunctionBeginUser;
  PetscCall(SetUp(PETSC_FALSE, &plain));
  PetscCall(PlainToGauge(&plain, plain.U, &gauge));
  ExpectError(DiracCreateOverlap(gauge, 0, 4, &D), "between 0 and 2");
  ExpectError(DiracCreateOverlap(gauge, 2, 4, &D), "between 0 and 2");
  ExpectError(DiracCreateOverlap(gauge, RHO, -1, &D), "cannot be -1");
  PetscCall(DiracCreateMat(plain.dirac, DIRAC_FULL, &D));
  ExpectError(DiracOverlapCreateNormal(D, &N), "not from DiracCreateOverlap()");
  PetscCall(MatDestroy(&D));
#if defined(SHIFTKSP_HAVE_SLEPC)
  ExpectError(DiracCreateOverlap(gauge, RHO, 500, &D), "At most a quarter");
  PetscCall(GaugeSetBoundaryPhases(gauge, (double[]){0, 0, 0, 0}));
  ExpectError(DiracCreateOverlap(gauge, 1e-15, 0, &D), "change rho");
  PetscCall(GaugeSetOpenBoundaries(gauge, PETSC_TRUE, 1));
  ExpectError(DiracCreateOverlap(gauge, RHO, 4, &D), "open boundaries");
#else
  ExpectError(DiracCreateOverlap(gauge, RHO, 4, &D), "need SLEPc");
#endif
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(PlaneWaves), TEST(GinspargWilsonAndTheTolerance), TEST(GaugeCovariance), TEST(ATopologicalChargeHasAnExactZeroMode), TEST(RelaxedSolves),
          TEST(ARestartingSolverIsNotMisled), TEST(BadInputIsNamed))
