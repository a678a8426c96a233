#include <support/harness.h>
#include <lattice/hisq.h>

#define CHARM_EPSILON (-0.358197)

static PetscErrorCode Create(MPI_Comm comm, const PetscInt extents[4], const PetscInt ranks[4], Gauge *gauge)
{
  Lattice lattice;

  PetscFunctionBeginUser;
  PetscCall(LatticeCreate(comm, extents, &lattice));
  if (ranks) PetscCall(LatticeSetRanks(lattice, ranks));
  PetscCall(GaugeCreate(lattice, gauge));
  PetscCall(LatticeDestroy(&lattice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyAll(int count, Gauge gauges[])
{
  PetscFunctionBeginUser;
  for (int i = 0; i < count; i++) PetscCall(GaugeDestroy(&gauges[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SU3 Scaled(double s, SU3 a)
{
  return SU3AddScaled((SU3){{{0}}}, s, a);
}

static double Distance(SU3 a, SU3 b)
{
  const SU3 difference = SU3AddScaled(a, -1, b);

  return sqrt(SU3RealTrace(SU3MulAdj(difference, difference)));
}

static SU3 RandomUnitary(void)
{
  const Wide phase = cexp(2 * M_PI * I * TestRandom());
  SU3        a;

  for (int n = 0; n < 9; n++) a.e[n / 3][n % 3] = cexp(2 * M_PI * I * TestRandom()) * TestRandom();
  a = SU3Reunitarize(a);
  for (int j = 0; j < 3; j++) a.e[0][j] *= phase;
  return a;
}

/* The product of the links along a path on one rank. A step is a direction, or its complement ~mu for backwards. */
static SU3 Walk(Gauge gauge, PetscInt x, int length, const int steps[])
{
  SU3 product = SU3Identity();

  for (int i = 0; i < length; i++) {
    if (steps[i] >= 0) {
      product = SU3Mul(product, gauge->links[4 * x + steps[i]]);
      x       = LatticeUp(gauge->lattice, x, steps[i]);
    } else {
      x       = LatticeDown(gauge->lattice, x, ~steps[i]);
      product = SU3MulAdj(product, gauge->links[4 * x + ~steps[i]]);
    }
  }
  return product;
}

static PetscBool Parallel(int a, int b)
{
  return (PetscBool)(a == b || a == ~b);
}

static SU3 SumOverPaths(Gauge gauge, PetscInt x, int mu, double link, double lepage)
{
  SU3 sum = Scaled(link, gauge->links[4 * x + mu]);

  for (int nu = -4; nu < 4; nu++) {
    if (Parallel(nu, mu)) continue;
    sum = SU3AddScaled(sum, 1.0 / 16, Walk(gauge, x, 3, (int[]){nu, mu, ~nu}));
    sum = SU3AddScaled(sum, lepage, Walk(gauge, x, 5, (int[]){nu, nu, mu, ~nu, ~nu}));
    for (int rho = -4; rho < 4; rho++) {
      if (Parallel(rho, mu) || Parallel(rho, nu)) continue;
      sum = SU3AddScaled(sum, 1.0 / 64, Walk(gauge, x, 5, (int[]){nu, rho, mu, ~rho, ~nu}));
      for (int sigma = -4; sigma < 4; sigma++) {
        if (Parallel(sigma, mu) || Parallel(sigma, nu) || Parallel(sigma, rho)) continue;
        sum = SU3AddScaled(sum, 1.0 / 384, Walk(gauge, x, 7, (int[]){nu, rho, sigma, mu, ~sigma, ~rho, ~nu}));
      }
    }
  }
  return sum;
}

/*
  The iteration of Schulz, which shares nothing with the library's two ways. A small singular value grows by half each
  step.
*/
static SU3 PlainPolarFactor(SU3 V)
{
  SU3 X = Scaled(1 / sqrt(SU3RealTrace(SU3MulAdj(V, V))), V);

  for (int step = 0; step < 40; step++) X = SU3AddScaled(Scaled(1.5, X), -0.5, SU3Mul(SU3MulAdj(X, X), X));
  return X;
}

/* Sets the fat and the long links of a field on one rank. */
static PetscErrorCode PlainLinks(Gauge U, double epsilon, Gauge links[2])
{
  const PetscInt count = 4 * U->lattice->volume;
  Gauge          W;

  PetscFunctionBeginUser;
  PetscCall(GaugeCreate(U->lattice, &W));
  for (int k = 0; k < 2; k++) PetscCall(GaugeCreate(U->lattice, &links[k]));
  for (PetscInt i = 0; i < count; i++) W->links[i] = PlainPolarFactor(SumOverPaths(U, i / 4, i % 4, 1.0 / 8, 0));
  for (PetscInt i = 0; i < count; i++) {
    const int mu = (int)(i % 4);

    links[0]->links[i] = SumOverPaths(W, i / 4, mu, 1 + epsilon / 8, -1.0 / 8);
    links[1]->links[i] = Scaled(-(1 + epsilon) / 24, Walk(W, i / 4, 3, (int[]){mu, mu, mu}));
  }
  PetscCall(GaugeDestroy(&W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between the fat and long links of a field on any ranks and those of one on a single rank. NaN survives the sum. */
static double LinksDistance(const Gauge split[2], const Gauge whole[2])
{
  double square = 0;

  for (int k = 0; k < 2; k++)
    for (PetscInt i = 0; i < 4 * split[k]->lattice->volume; i++) {
      const SU3 expected = whole[k]->links[4 * LatticeNaturalSite(split[k]->lattice, i / 4) + i % 4];

      square += pow(Distance(split[k]->links[i], expected), 2);
    }
  return sqrt(square);
}

/* A hot field has many ill-conditioned links to project, and three ranks get boxes that one long link spans. */
static PetscErrorCode LinksAreTheSumsOverPaths(void)
{
  const PetscInt extents[4] = {6, 2, 4, 6};
  Gauge          whole, plain[2];

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_SELF, extents, NULL, &whole));
  PetscCall(GaugeSetRandom(whole, 5));
  PetscCall(PlainLinks(whole, CHARM_EPSILON, plain));
  for (int isa = 0; isa <= (int)ShiftKSPBestISA(); isa++)
    for (int mu = 0; mu < 4; mu += 3) {
      PetscInt ranks[4] = {1, 1, 1, 1};
      Gauge    gauges[3];

      TestContext("%s, split along %d", ShiftKSPISAs[isa], mu);
      ranks[mu] = PETSC_DECIDE;
      PetscCall(PetscOptionsSetValue(NULL, "-shiftksp_isa", ShiftKSPISAs[isa]));
      PetscCall(Create(PETSC_COMM_WORLD, extents, ranks, &gauges[2]));
      PetscCall(GaugeSetRandom(gauges[2], 5));
      PetscCall(GaugeCreateHISQLinks(gauges[2], CHARM_EPSILON, &gauges[0], &gauges[1]));
      ExpectAtMost(LinksDistance(gauges, plain), 1e-12);
      PetscCall(DestroyAll(3, gauges));
    }
  PetscCall(PetscOptionsClearValue(NULL, "-shiftksp_isa"));
  PetscCall(DestroyAll(2, plain));
  PetscCall(GaugeDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* U_mu(x) -> g(x) U_mu(x) g(x + length mu)^H, with g in natural order. */
static void Transform(const SU3 g[], int length, Gauge gauge)
{
  const Lattice lattice = gauge->lattice;

  for (PetscInt i = 0; i < 4 * lattice->volume; i++) {
    const PetscInt *n = lattice->global;
    PetscInt        x[4];

    LatticeCoordinates(lattice, i / 4, x);
    x[i % 4]      = (x[i % 4] + length) % n[i % 4];
    const SU3 end = g[x[0] + n[0] * (x[1] + n[1] * (x[2] + n[2] * x[3]))];

    gauge->links[i] = SU3MulAdj(SU3Mul(g[LatticeNaturalSite(lattice, i / 4)], gauge->links[i]), end);
  }
}

static PetscErrorCode LinksAreGaugeCovariant(void)
{
  const PetscInt extents[4] = {4, 6, 2, 8};
  SU3            g[4 * 6 * 2 * 8];
  Gauge          whole, split, before[2], after[2];

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(g); i++) g[i] = RandomUnitary();
  PetscCall(Create(PETSC_COMM_SELF, extents, NULL, &whole));
  PetscCall(Create(PETSC_COMM_WORLD, extents, NULL, &split));
  PetscCall(GaugeHeatbath(whole, 5.5, 3, 2, 0, NULL, NULL));
  PetscCall(GaugeHeatbath(split, 5.5, 3, 2, 0, NULL, NULL));
  PetscCall(GaugeCreateHISQLinks(whole, 0, &before[0], &before[1]));
  Transform(g, 1, before[0]);
  Transform(g, 3, before[1]);
  Transform(g, 1, split);
  PetscCall(GaugeCreateHISQLinks(split, 0, &after[0], &after[1]));
  ExpectAtMost(LinksDistance(after, before), 1e-12);
  PetscCall(DestroyAll(6, (Gauge[]){whole, split, before[0], before[1], after[0], after[1]}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnitLinksGiveTheNaikDerivative(void)
{
  const double phases[4] = {0.5, 0, 1, 0.25};
  Gauge        gauge, fat, naik;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, (PetscInt[]){2, 2, 2, 6}, NULL, &gauge));
  PetscCall(GaugeSetBoundaryPhases(gauge, phases));
  ExpectError(GaugeCreateHISQLinks(gauge, NAN, &fat, &naik), "Naik epsilon must be finite");
  PetscCall(GaugeCreateHISQLinks(gauge, CHARM_EPSILON, &fat, &naik));
  for (PetscInt i = 0; i < 4 * gauge->lattice->volume; i++) {
    ExpectAtMost(Distance(fat->links[i], Scaled((9 + CHARM_EPSILON) / 8, SU3Identity())), 1e-14);
    ExpectAtMost(Distance(naik->links[i], Scaled(-(1 + CHARM_EPSILON) / 24, SU3Identity())), 1e-15);
  }
  for (int mu = 0; mu < 4; mu++) Expect(fat->phases[mu] == phases[mu] && naik->phases[mu] == phases[mu], "phase %d is lost", mu);
  PetscCall(DestroyAll(3, (Gauge[]){gauge, fat, naik}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  V = P diag(1, middle, least) Q has the factor P Q, which rounding moves by epsilon / least. W^H V is always Q^H diag
  Q.
*/
static void CheckProjection(ShiftKSPISA isa, double scale, double middle, double least, PetscBool diagonal)
{
  const SU3 P = diagonal ? SU3Identity() : RandomUnitary(), Q = diagonal ? SU3Identity() : RandomUnitary();
  const SU3 values = {{{least, 0, 0}, {0, 1, 0}, {0, 0, middle}}};
  const SU3 V      = SU3Mul(P, SU3Mul(values, Q));
  SU3       W      = Scaled(scale, V);

  TestContext("%s, %g times the singular values 1, %g, %g", ShiftKSPISAs[isa], scale, middle, least);
  SHIFTKSP_SIMD_SELECT(isa, LinksUnitarize)(1, &W);
  ExpectAtMost(Distance(SU3AdjMul(W, W), SU3Identity()), 1e-14);
  ExpectAtMost(Distance(SU3AdjMul(W, V), SU3AdjMul(Q, SU3Mul(values, Q))), 1e-14);
  ExpectAtMost(least * Distance(W, SU3Mul(P, Q)), 1e-14);
}

static PetscErrorCode ProjectionIsStableUpToSingularMatrices(void)
{
  const double values[] = {1, 0.5, 0.11, 0.1, 0.03, 0.028, 1e-3, 1e-8, 1e-13, 1e-16, 1e-170, 0};
  const int    n        = PETSC_STATIC_ARRAY_LENGTH(values);

  PetscFunctionBeginUser;
  for (ShiftKSPISA isa = SHIFTKSP_ISA_PORTABLE; isa <= ShiftKSPBestISA(); isa++) {
    SU3 odd[2] = {{{{0}}}, {{{NAN}}}};

    for (int i = 0; i < n; i++)
      for (int j = i; j < n; j++)
        for (int trial = 0; trial < 20; trial++)
          CheckProjection(isa, trial % 2 ? 1e-10 * pow(1e-10, trial) : 0.7, values[i], values[j], (PetscBool)(trial < 2));
    SHIFTKSP_SIMD_SELECT(isa, LinksUnitarize)(2, odd);
    ExpectAtMost(Distance(odd[0], SU3Identity()), 0);
    Expect(isnan(SU3RealTrace(odd[1])), "NaN became a number");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* U_x = diag(s, s, 1) with s = (-1)^y: the staples along y cancel the rest, and V_x = diag(0, 0, 1) exactly. */
static PetscErrorCode SingularSmearingGivesUnitaryLinks(void)
{
  Gauge gauge, fat, naik;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, (PetscInt[]){2, 4, 2, 6}, NULL, &gauge));
  for (PetscInt site = 0; site < gauge->lattice->volume; site++) {
    PetscInt x[4];

    LatticeCoordinates(gauge->lattice, site, x);
    if (x[1] % 2) gauge->links[4 * site] = (SU3){{{-1, 0, 0}, {0, -1, 0}, {0, 0, 1}}};
  }
  PetscCall(GaugeCreateHISQLinks(gauge, 0, &fat, &naik));
  for (PetscInt i = 0; i < 4 * gauge->lattice->volume; i++) {
    ExpectAtMost(Distance(Scaled(24 * 24, SU3MulAdj(naik->links[i], naik->links[i])), SU3Identity()), 1e-13);
    ExpectAtMost(cabs(fat->links[i].e[2][2] - 9.0 / 8), 1e-14);
  }
  PetscCall(DestroyAll(3, (Gauge[]){gauge, fat, naik}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeanSquare(Gauge gauge, double *mean)
{
  PetscFunctionBeginUser;
  *mean = 0;
  for (PetscInt i = 0; i < 4 * gauge->lattice->volume; i++) *mean += SU3RealTrace(SU3MulAdj(gauge->links[i], gauge->links[i]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, mean, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  *mean /= 4.0 * (double)LatticeGlobalVolume(gauge->lattice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinksAgreeWithMILC(void)
{
  const struct {
    double epsilon, square, plaquette, long_square;
  } milc[] = {
      {0, 3.88589737439923, 1.55748391912577, 5.20833333333333e-3},
      {CHARM_EPSILON, 3.58800201560391, 1.32706841251378, 2.14537026463021e-3},
  };
  char  path[PETSC_MAX_PATH_LEN];
  Gauge gauge;

  PetscFunctionBeginUser;
  if (!TestReferenceFile("gauge/lat.sample.l4448", path)) TestSkip("no sample gauge files");
  PetscCall(GaugeLoad(PETSC_COMM_WORLD, path, GAUGE_IGNORE_NOTHING, NULL, &gauge));
  for (int i = 0; i < 2; i++) {
    Gauge  links[2];
    double value;

    PetscCall(GaugeCreateHISQLinks(gauge, milc[i].epsilon, &links[0], &links[1]));
    PetscCall(MeanSquare(links[0], &value));
    ExpectAtMost(fabs(value - milc[i].square), 1e-13);
    PetscCall(GaugeGetPlaquette(links[0], &value));
    ExpectAtMost(fabs(value - milc[i].plaquette), 1e-13);
    PetscCall(MeanSquare(links[1], &value));
    ExpectAtMost(fabs(value - milc[i].long_square), 1e-15);
    PetscCall(DestroyAll(2, links));
  }
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(LinksAreTheSumsOverPaths), TEST(LinksAreGaugeCovariant), TEST(UnitLinksGiveTheNaikDerivative), TEST(ProjectionIsStableUpToSingularMatrices),
          TEST(SingularSmearingGivesUnitaryLinks), TEST(LinksAgreeWithMILC))
