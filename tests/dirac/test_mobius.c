/* Moebius quarks against their definition, written out on the plain Wilson operator, and against the free propagator. */
#include "physics.h"
#include <shiftksp.h>
#include <mat/offers.h>
#include <sys/isa.h>

#define CLOSE TOL(1e-13, 1e-5)
#define NEAR  TOL(1e-10, 1e-3)

typedef struct {
  PetscInt ls;
  double   m5, b, c, mass;
  Plain    four, five; /* the second only describes fields */
  Dirac    dirac;
  Mat      M, S;
} Wall;

static PetscErrorCode WallCreateMats(Wall *w)
{
  Gauge gauge;

  PetscFunctionBeginUser;
  PetscCall(PlainToGauge(&w->four, w->four.U, &gauge));
  PetscCall(DiracCreateMobius(gauge, w->ls, w->m5, w->b, w->c, &w->dirac));
  PetscCall(DiracMobiusCreateMat(w->dirac, (PetscReal)w->mass, &w->M));
  PetscCall(DiracCreateSchur(w->dirac, (PetscReal)w->mass, &w->S));
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WallDestroyMats(Wall *w)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&w->M));
  PetscCall(MatDestroy(&w->S));
  PetscCall(DiracDestroy(&w->dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With random parameters. */
static PetscErrorCode WallSetUp(PetscInt ls, PetscBool random, Wall *w)
{
  PetscFunctionBeginUser;
  *w      = (Wall){.ls = ls, .four = {.action = WILSON, .extents = {2, ls > 8 ? 2 : 4, 2, 6}, .ranks = {1, 1, 1, PetscGlobalSize}, .phases = {0, 0.3, 0, 1}}};
  w->m5   = 1 + 0.9 * TestRandom();
  w->b    = 1 + TestRandom();
  w->c    = TestRandom();
  w->mass = 0.1 + 0.4 * TestRandom();
  TestContext("Ls %d, M5 %g, b %g, c %g, mass %g", (int)ls, w->m5, w->b, w->c, w->mass);
  PetscCall(PlainSetUp(&w->four, random));
  PetscCall(PlainBuild(&w->four));
  w->five     = w->four;
  w->five.dof = ls * LATTICE_WILSON_DOF;
  PetscCall(WallCreateMats(w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WallDestroy(Wall *w)
{
  PetscFunctionBeginUser;
  PetscCall(WallDestroyMats(w));
  PetscCall(PlainDestroy(&w->four));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RandomVec(const Wall *w, LatticeParity parity, Vec *v)
{
  Wide *field;

  PetscFunctionBeginUser;
  PetscCall(PlainRandomField(&w->five, parity, &field));
  PetscCall(PlainToVec(&w->five, parity, field, v));
  PetscCall(PetscFree(field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where entry i of a four-dimensional field lies in slice s. */
static PetscInt InSlice(const Wall *w, PetscInt i, PetscInt s)
{
  return (i / 12 * w->ls + s) * 12 + i % 12;
}

static Wide ApplyL(const Wall *w, const Wide x[], PetscInt i, PetscInt s)
{
  const PetscInt from = i % 12 < 6 ? s - 1 : s + 1;

  return (from < 0 || from == w->ls ? -w->mass : 1) * x[InSlice(w, i, (from + w->ls) % w->ls)];
}

/* y = x - L x + D_W (b x + c L x) */
static PetscErrorCode ApplyM(const Wall *w, const Wide x[], Wide y[])
{
  const PetscInt n = 12 * w->four.volume;
  Wide          *t, *At;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(n, &t, n, &At));
  for (PetscInt s = 0; s < w->ls; s++) {
    for (PetscInt i = 0; i < n; i++) t[i] = w->b * x[InSlice(w, i, s)] + w->c * ApplyL(w, x, i, s);
    PlainApply(&w->four, LATTICE_FULL, t, At);
    for (PetscInt i = 0; i < n; i++) y[InSlice(w, i, s)] = x[InSlice(w, i, s)] - ApplyL(w, x, i, s) + (4 - w->m5) * t[i] + At[i] / 2;
  }
  PetscCall(PetscFree2(t, At));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If M x = b, then S x_e is the prepared source, and x_e gives x back. */
static PetscErrorCode CheckAgainstDefinition(const Wall *w)
{
  Wide *from, *to;
  Vec   x, b, y, xe, be, ye;

  PetscFunctionBeginUser;
  PetscCall(PlainRandomField(&w->five, LATTICE_FULL, &from));
  PetscCall(PetscMalloc1(w->five.dof * w->five.volume, &to));
  PetscCall(ApplyM(w, from, to));
  PetscCall(PlainToVec(&w->five, LATTICE_FULL, from, &x));
  PetscCall(PlainToVec(&w->five, LATTICE_FULL, to, &b));
  PetscCall(PlainToVec(&w->five, LATTICE_EVEN, from, &xe));
  PetscCall(MatCreateVecs(w->M, &y, NULL));
  PetscCall(MatCreateVecs(w->S, &be, &ye));
  PetscCall(MatMult(w->M, x, y));
  PetscCall(ExpectNear(y, b, CLOSE));
  PetscCall(DiracSchurPrepare(w->S, b, be));
  PetscCall(MatMult(w->S, xe, ye));
  PetscCall(ExpectNear(ye, be, CLOSE));
  PetscCall(DiracSchurReconstruct(w->S, b, xe, y));
  PetscCall(ExpectNear(y, x, CLOSE));
  Vec *all[] = {&x, &b, &y, &xe, &be, &ye};

  for (int i = 0; i < 6; i++) PetscCall(VecDestroy(all[i]));
  PetscCall(PetscFree(from));
  PetscCall(PetscFree(to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The adjoint of W after a complex shift and scale, its normal operator, and that in single precision with its sums. */
static PetscErrorCode CheckDerived(const Wall *w, Mat W, LatticeParity parity)
{
  const SingleProducts   *single;
  MatGetSingleProductsFn *get;
  PetscScalar             left, right;
  Vec                     x, y, u, v;
  Mat                     N;

  PetscFunctionBeginUser;
  PetscCall(RandomVec(w, parity, &x));
  PetscCall(RandomVec(w, parity, &y));
  PetscCall(MatCreateVecs(W, &u, &v));
  PetscCall(MatMult(W, x, u));
  PetscCall(VecAXPBY(u, 0.3 * PETSC_i, 0.5 - PETSC_i, x));
  PetscCall(MatScale(W, 0.5 - PETSC_i));
  PetscCall(MatShift(W, 0.3 * PETSC_i));
  PetscCall(MatMult(W, x, v));
  PetscCall(ExpectNear(v, u, CLOSE));
  PetscCall(VecDot(u, y, &left));
  PetscCall(MatMultHermitianTranspose(W, y, v));
  PetscCall(VecDot(x, v, &right));
  ExpectAtMost(PetscAbsScalar(left / right - 1), 100 * CLOSE);

  PetscCall(DiracCreateNormal(W, &N));
  PetscCall(MatMultHermitianTranspose(W, u, y));
  PetscCall(MatMult(N, x, v));
  PetscCall(ExpectNear(v, y, CLOSE));

  PetscCall(PetscObjectQueryFunction((PetscObject)N, SHIFTKSP_MAT_GET_SINGLE_PRODUCTS, &get));
  PetscCall(get(N, &single));
  if (single) {
    ProductColumn column = {.sigma = 7, .x = u, .y = v, .w = u};

    PetscCall(VecAXPY(y, 7, x));
    PetscCall(VecDot(y, x, &left));
    PetscCall(single->narrow(N, 1, x, u));
    PetscCall(single->mult(N, 1, &column));
    PetscCall(VecZeroEntries(x));
    PetscCall(single->widen(N, 1, v, x));
    PetscCall(ExpectNear(x, y, 2e-6));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, column.sums, 2, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
    ExpectAtMost(cabs(column.sums[0] / left - 1), 2e-6);
  }
  Vec *all[] = {&x, &y, &u, &v};

  for (int i = 0; i < 4; i++) PetscCall(VecDestroy(all[i]));
  PetscCall(MatDestroy(&N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProductsFollowTheDefinition(void)
{
  const PetscInt extents[] = {2, 8, 14, 64};

  PetscFunctionBeginUser;
  for (int isa = 0; isa <= (int)ShiftKSPBestISA(); isa++)
    for (int k = 0; k < 4; k++) {
      Wall w;

      PetscCall(PetscOptionsSetValue(NULL, "-shiftksp_isa", ShiftKSPISAs[isa]));
      PetscCall(WallSetUp(extents[k], PETSC_TRUE, &w));
      PetscCall(CheckAgainstDefinition(&w));
      PetscCall(CheckDerived(&w, w.M, LATTICE_FULL));
      PetscCall(CheckDerived(&w, w.S, LATTICE_EVEN));
      PetscCall(WallDestroy(&w));
    }
  PetscCall(PetscOptionsClearValue(NULL, "-shiftksp_isa"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces a four-dimensional source by its quark field. */
static PetscErrorCode Propagate(const Wall *w, Vec eta)
{
  Vec b, x, c, y;
  Mat N;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(w->M, &x, &b));
  PetscCall(MatCreateVecs(w->S, &y, &c));
  PetscCall(DiracMobiusImportSource(w->dirac, eta, b));
  PetscCall(DiracSchurPrepare(w->S, b, y));
  PetscCall(MatMultHermitianTranspose(w->S, y, c));
  PetscCall(DiracCreateNormal(w->S, &N));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, KSPCGM));
  PetscCall(KSPSetOperators(ksp, N, N));
  PetscCall(KSPSetTolerances(ksp, TOL(1e-13, 1e-5), PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSolve(ksp, c, y));
  PetscCall(DiracSchurReconstruct(w->S, b, y, x));
  PetscCall(DiracMobiusExportSolution(w->dirac, x, eta));
  Vec *all[] = {&b, &x, &c, &y};

  for (int i = 0; i < 4; i++) PetscCall(VecDestroy(all[i]));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The walls hold (D^-1 - 1) / (1 - m), for an overlap operator D with the polar approximation of the sign function. */
static PetscErrorCode PlaneWavesHaveTheFreePropagator(void)
{
  PetscFunctionBeginUser;
  for (PetscInt ls = 2; ls <= 14; ls += 4) {
    Wall w;
    Vec  eta, expected;

    PetscCall(WallSetUp(ls, PETSC_FALSE, &w));
    const Wave   wave   = WaveDraw(&w.four, w.m5);
    const Wide   kernel = (w.b + w.c) * wave.z / (2 + (w.b - w.c) * wave.z);
    const double decay  = pow((1 - cabs(kernel)) / (1 + cabs(kernel)), (double)ls);
    const Wide   D      = (1 + w.mass) / 2 + (1 - w.mass) / 2 * kernel / cabs(kernel) * (1 - decay) / (1 + decay);

    PetscCall(WaveToVec(&w.four, &wave, 1, &eta));
    PetscCall(WaveToVec(&w.four, &wave, (1 / D - 1) / (1 - w.mass), &expected));
    PetscCall(Propagate(&w, eta));
    PetscCall(ExpectNear(eta, expected, NEAR));
    PetscCall(VecDestroy(&eta));
    PetscCall(VecDestroy(&expected));
    PetscCall(WallDestroy(&w));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ThePropagatorIsGaugeCovariant(void)
{
  Wide *fields[2];
  Wall  w;
  Vec   q, expected;

  PetscFunctionBeginUser;
  PetscCall(WallSetUp(4, PETSC_TRUE, &w));
  PetscCall(PlainRandomField(&w.four, LATTICE_FULL, &fields[0]));
  PetscCall(PlainToVec(&w.four, LATTICE_FULL, fields[0], &q));
  PetscCall(Propagate(&w, q));
  PetscCall(PlainFromVec(&w.four, q, &fields[1]));
  PetscCall(VecDestroy(&q));
  PetscCall(PlainTransform(&w.four, 2, fields));
  PetscCall(WallDestroyMats(&w));
  PetscCall(WallCreateMats(&w));
  PetscCall(PlainToVec(&w.four, LATTICE_FULL, fields[0], &q));
  PetscCall(PlainToVec(&w.four, LATTICE_FULL, fields[1], &expected));
  PetscCall(Propagate(&w, q));
  PetscCall(ExpectNear(q, expected, NEAR));
  PetscCall(VecDestroy(&q));
  PetscCall(VecDestroy(&expected));
  for (int k = 0; k < 2; k++) PetscCall(PetscFree(fields[k]));
  PetscCall(WallDestroy(&w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadInputIsNamed(void)
{
  Wall  w;
  Gauge gauge;
  Dirac dirac;
  Mat   A;
  Vec   five;

  PetscFunctionBeginUser;
  PetscCall(WallSetUp(2, PETSC_FALSE, &w));
  PetscCall(PlainToGauge(&w.four, w.four.U, &gauge));
  PetscCall(MatCreateVecs(w.M, &five, NULL));
  ExpectError(DiracCreateMobius(gauge, 0, 1.8, 1.5, 0.5, &dirac), "Ls must be even");
  ExpectError(DiracCreateMobius(gauge, 7, 1.8, 1.5, 0.5, &dirac), "Ls must be even");
  ExpectError(DiracCreateMobius(gauge, 66, 1.8, 1.5, 0.5, &dirac), "from 2 to 64");
  ExpectError(DiracCreateMobius(gauge, 8, -1.8, 1.5, 0.5, &dirac), "M5 must lie");
  ExpectError(DiracCreateMobius(gauge, 8, NAN, 1.5, 0.5, &dirac), "M5 must lie");
  ExpectError(DiracCreateMobius(gauge, 8, 1.8, 0.5, -0.5, &dirac), "b + c must be positive");
  ExpectError(DiracCreateMobius(gauge, 8, 1.8, 0.5, 1.5, &dirac), "has a pole");
  ExpectError(DiracMobiusCreateMat(w.dirac, -1, &A), "above -1");
  ExpectError(DiracCreateSchur(w.dirac, INFINITY, &A), "must be finite");
  ExpectError(DiracCreateMat(w.dirac, DIRAC_FULL, &A), "is no shift");
  ExpectError(DiracCreateGamma5(w.dirac, LATTICE_FULL, &A), "not gamma5-Hermitian");
  ExpectError(DiracMobiusCreateMat(w.four.dirac, 0.1, &A), "not from DiracCreateMobius()");
  ExpectError(DiracMobiusImportSource(w.dirac, five, five), "with 12 on a site");
  PetscCall(VecDestroy(&five));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(WallDestroy(&w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(ProductsFollowTheDefinition), TEST(PlaneWavesHaveTheFreePropagator), TEST(ThePropagatorIsGaugeCovariant), TEST(BadInputIsNamed))
