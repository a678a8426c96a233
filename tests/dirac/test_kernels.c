/* The tuned operators against the plain ones, plane waves and gauge covariance. */
#include <dirac/plain.h>
#include <sys/isa.h>

static const LatticeParity columns[] = {LATTICE_FULL, LATTICE_ODD, LATTICE_EVEN, LATTICE_EVEN, LATTICE_ODD};
static const LatticeParity rows[]    = {LATTICE_FULL, LATTICE_EVEN, LATTICE_ODD, LATTICE_EVEN, LATTICE_ODD};

static PetscErrorCode ExpectImage(const Plain *plain, DiracForm form, Vec in, Vec expected)
{
  Mat A;
  Vec out;

  PetscFunctionBeginUser;
  PetscCall(DiracCreateMat(plain->dirac, form, &A));
  PetscCall(MatCreateVecs(A, NULL, &out));
  PetscCall(MatMult(A, in, out));
  PetscCall(ExpectClose(out, expected));
  PetscCall(VecDestroy(&out));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Expects the whole operator to take x to y. */
static PetscErrorCode ExpectProduct(const Plain *plain, const Wide x[], const Wide y[])
{
  Vec in, expected;

  PetscFunctionBeginUser;
  PetscCall(PlainToVec(plain, LATTICE_FULL, x, &in));
  PetscCall(PlainToVec(plain, LATTICE_FULL, y, &expected));
  PetscCall(ExpectImage(plain, DIRAC_FULL, in, expected));
  PetscCall(VecDestroy(&expected));
  PetscCall(VecDestroy(&in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A random field, and what the plain operator's form makes of it. */
static PetscErrorCode CreatePair(const Plain *plain, DiracForm form, Vec *in, Vec *expected)
{
  Wide *x, *y, *between;

  PetscFunctionBeginUser;
  PetscCall(PlainRandomField(plain, columns[form], &x));
  PetscCall(PetscMalloc2(plain->volume * plain->dof, &y, plain->volume * plain->dof, &between));
  if (form < DIRAC_EVEN) PlainApply(plain, rows[form], x, y);
  else {
    PlainApply(plain, !rows[form], x, between);
    for (PetscInt i = 0; i < plain->volume * plain->dof; i++) between[i] *= -1;
    PlainApply(plain, rows[form], between, y);
  }
  PetscCall(PlainToVec(plain, columns[form], x, in));
  PetscCall(PlainToVec(plain, rows[form], y, expected));
  PetscCall(PetscFree2(y, between));
  PetscCall(PetscFree(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With every instruction set. */
static PetscErrorCode CheckForms(Plain *plain, DiracForm first, DiracForm last)
{
  Vec in[DIRAC_ODD + 1] = {NULL}, expected[DIRAC_ODD + 1] = {NULL};

  PetscFunctionBeginUser;
  for (int isa = 0; isa <= (int)ShiftKSPBestISA(); isa++) {
    PetscCall(PetscOptionsSetValue(NULL, "-shiftksp_isa", ShiftKSPISAs[isa]));
    PetscCall(PlainBuild(plain));
    for (DiracForm form = first; form <= last; form++) {
      if (!isa) PetscCall(CreatePair(plain, form, in + form, expected + form));
      PetscCall(ExpectImage(plain, form, in[form], expected[form]));
    }
  }
  PetscCall(PetscOptionsClearValue(NULL, "-shiftksp_isa"));
  for (DiracForm form = first; form <= last; form++) {
    PetscCall(VecDestroy(in + form));
    PetscCall(VecDestroy(expected + form));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  UNITARY,
  ROUNDED, /* to floats */
  SPOILED, /* one entry of one link is off by far less than a float resolves */
  PHASED   /* by boundary phases that are not whole numbers */
} Links;

static PetscErrorCode CheckLinks(Plain *plain, Links links, DiracForm first, DiracForm last)
{
  const PetscInt expected[] = {96, 72, 144, 144}, expected_long[] = {112, 72, 144, 112};
  PetscInt       bytes;

  PetscFunctionBeginUser;
  PetscCall(PlainSetUp(plain, PETSC_TRUE));
  if (links == ROUNDED) PlainRoundLinks(plain);
  if (links == SPOILED) {
    plain->U[plain->volume - 1][3][2][2] += 1e-13 * I;
    plain->L[plain->volume - 1][3][2][2] += 1e-13 * I;
  }
  for (int mu = 0; mu < 4; mu++) plain->phases[mu] = links == PHASED ? 4 * TestRandom() - 2 : floor(4 * TestRandom()) - 2;
  PetscCall(CheckForms(plain, first, last));
  PetscCall(DiracGetLinkBytes(plain->dirac, &bytes));
  if (plain->action == IMPROVED) bytes -= PetscDefined(USE_REAL_SINGLE) ? 72 : expected_long[links];
  ExpectEqual(bytes, PetscDefined(USE_REAL_SINGLE) ? 72 : expected[links]);
  PetscCall(PlainDestroy(plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EveryFormAndLinkFormat(void)
{
  PetscFunctionBeginUser;
  for (Action action = STAGGERED; action < ACTIONS; action++)
    for (Links links = UNITARY; links <= (action >= TWISTED ? UNITARY : PHASED); links++) {
      TestContext("action %d, links %d", action, links);
      PetscCall(CheckLinks(&(Plain){.action = action, .extents = {4, 4, 2, 6}}, links, DIRAC_FULL, PlainHasSquare(action) ? DIRAC_ODD : DIRAC_HOP_OE));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Random extents, with the prime factors of the rank count dealt to random directions. */
static PetscErrorCode AnyShapeAndRankGrid(void)
{
  const Action actions[] = {STAGGERED, IMPROVED, WILSON, IMPROVED, TWISTED_CLOVER};

  PetscFunctionBeginUser;
  for (int trial = 0; trial < 30; trial++) {
    Plain plain = {.action = actions[trial % 5], .ranks = {1, 1, 1, 1}};

    for (int left = PetscGlobalSize, p = 2; left > 1; p++)
      for (; left % p == 0; left /= p) plain.ranks[(int)(4 * TestRandom())] *= p;
    for (int mu = 0; mu < 4; mu++) plain.extents[mu] = 2 * (plain.ranks[mu] + (int)(3 * TestRandom()));
    TestContext("trial %d", trial);
    const DiracForm form = PlainHasSquare(plain.action) ? DIRAC_EVEN + trial % 2 : DIRAC_FULL;

    PetscCall(CheckLinks(&plain, trial % 4, form, form));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On boxes two sites thick a three-link hop skips a rank, and on an extent of 2 it crosses the boundary twice. */
static PetscErrorCode ThinBoxes(void)
{
  PetscFunctionBeginUser;
  for (int mu = 0; mu < 4; mu++) {
    Plain plain = {.action = IMPROVED, .extents = {4, 2, 4, 2}, .ranks = {1, 1, 1, 1}};

    TestContext("direction %d", mu);
    plain.ranks[mu]   = PetscGlobalSize;
    plain.extents[mu] = 2 * PetscGlobalSize;
    PetscCall(CheckLinks(&plain, PHASED, DIRAC_EVEN, DIRAC_EVEN));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Large enough for several tiles on one or two ranks, and for an interior that the fused sweep takes in many chunks. */
static PetscErrorCode LargerLattices(void)
{
  PetscFunctionBeginUser;
  if (PetscGlobalSize < 3)
    PetscCall(CheckLinks(&(Plain){.action = STAGGERED, .extents = {18, 20, 4, 4}, .ranks = {1, 1, 1, PETSC_DECIDE}}, ROUNDED, DIRAC_EVEN, DIRAC_EVEN));
  PetscCall(CheckLinks(&(Plain){.action = IMPROVED, .extents = {4, 4, 4, 36}}, UNITARY, DIRAC_EVEN, DIRAC_EVEN));
  PetscCall(CheckLinks(&(Plain){.action = WILSON, .extents = {6, 6, 4, 18}}, UNITARY, DIRAC_ODD, DIRAC_ODD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  On unit links, with p_mu = (2 pi n_mu + pi phase_mu) / L_mu, the Wilson A takes e^{ipx} chi to -2 sum_mu (cos p_mu - i gamma_mu sin p_mu) e^{ipx} chi,
  and the staggered one to i sum_mu eta_mu(x) sin p_mu e^{ipx} chi. Long links add sin 3 p_mu, and a twisted mass 2 i mu gamma5.
*/
static void PlaneWave(const Plain *plain, PetscInt site, Wide psi[], Wide image[])
{
  const int n[4] = {1, 2, 0, 1};
  double    p[4], angle = 0, eta = 1;
  PetscInt  x[4];

  PlainCoordinates(plain, site, x);
  for (int mu = 0; mu < 4; mu++) p[mu] = M_PI * (2 * n[mu] + plain->phases[mu]) / (double)plain->extents[mu];
  for (int mu = 0; mu < 4; mu++) angle += p[mu] * (double)x[mu];
  for (PetscInt c = 0; c < plain->dof; c++) psi[c] = cexp(I * angle) * ((double)c + 1 + I * (double)(c * c % 5));
  for (int mu = 0; mu < 4; eta *= x[mu++] % 2 ? -1 : 1)
    for (PetscInt c = 0; c < plain->dof; c++) {
      image[c] += (PlainIsStaggered(plain->action) ? I * eta * sin(p[mu]) : -2 * cos(p[mu])) * psi[c];
      if (plain->action == IMPROVED) image[c] += I * eta * PlainNaik * sin(3 * p[mu]) * psi[c];
      for (int s = 0; s < 4 && !PlainIsStaggered(plain->action); s++) image[c] += 2 * I * sin(p[mu]) * PlainGamma[mu][c / 3][s] * psi[3 * s + c % 3];
    }
  for (int c = 0; c < 12 && plain->action >= TWISTED; c++) image[c] += 2 * I * PlainMu * (c < 6 ? 1 : -1) * psi[c];
}

static PetscErrorCode PlaneWaves(void)
{
  PetscFunctionBeginUser;
  for (Action action = STAGGERED; action < ACTIONS; action++) {
    Plain plain = {.action = action, .extents = {6, 6, 4, 8}, .phases = {0, 0.5, 0.3, 1}};
    Wide *x, *y;

    TestContext("action %d", action);
    PetscCall(PlainSetUp(&plain, PETSC_FALSE));
    PetscCall(PlainBuild(&plain));
    PetscCall(PetscCalloc2(plain.volume * plain.dof, &x, plain.volume * plain.dof, &y));
    for (PetscInt site = 0; site < plain.volume; site++) PlaneWave(&plain, site, x + plain.dof * site, y + plain.dof * site);
    PetscCall(ExpectProduct(&plain, x, y));
    PetscCall(PetscFree2(x, y));
    PetscCall(PlainDestroy(&plain));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unit links smear to F = (9 + epsilon) / 8 and L = -(1 + epsilon) / 24, whatever the boundary phases. */
static PetscErrorCode FreeHISQ(void)
{
  const double epsilon = -0.3;
  Plain        plain   = {.action = IMPROVED, .extents = {4, 2, 4, 6}, .phases = {0, 0.5, 0.3, 1}};
  Wide        *x, *y;
  Gauge        gauge;

  PetscFunctionBeginUser;
  PetscCall(PlainSetUp(&plain, PETSC_FALSE));
  PetscCall(PlainBuild(&plain));
  PetscCall(PlainToGauge(&plain, plain.U, &gauge));
  PetscCall(DiracDestroy(&plain.dirac));
  PetscCall(DiracCreateHISQ(gauge, epsilon, &plain.dirac));
  PetscCall(GaugeDestroy(&gauge));
  for (PetscInt i = 0; i < 4 * plain.volume; i++)
    for (int c = 0; c < 3; c++) {
      plain.U[i / 4][i % 4][c][c] = (9 + epsilon) / 8;
      plain.L[i / 4][i % 4][c][c] = -(1 + epsilon) / 24;
    }
  PetscCall(PlainRandomField(&plain, LATTICE_FULL, &x));
  PetscCall(PetscMalloc1(plain.volume * plain.dof, &y));
  PlainApply(&plain, LATTICE_FULL, x, y);
  PetscCall(ExpectProduct(&plain, x, y));
  PetscCall(PetscFree(y));
  PetscCall(PetscFree(x));
  PetscCall(PlainDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Rotate(const Plain *plain, Wide g[3][3], Wide psi[])
{
  for (Wide *v = psi; v < psi + plain->dof; v += 3) {
    const Wide old[3] = {v[0], v[1], v[2]};

    for (int i = 0; i < 3; i++) v[i] = g[i][0] * old[0] + g[i][1] * old[1] + g[i][2] * old[2];
  }
}

/* A[g U g^H] g psi = g A[U] psi */
static PetscErrorCode GaugeCovariance(void)
{
  PetscFunctionBeginUser;
  for (Action action = STAGGERED; action < ACTIONS; action++) {
    Plain plain = {.action = action, .extents = {4, 6, 4, 4}, .phases = {0, 0, 0, 1}};
    Wide *x, *y, g[3][3];

    TestContext("action %d", action);
    PetscCall(PlainSetUp(&plain, PETSC_TRUE));
    PetscCall(PlainRandomField(&plain, LATTICE_FULL, &x));
    PetscCall(PetscMalloc1(plain.volume * plain.dof, &y));
    PlainApply(&plain, LATTICE_FULL, x, y);
    for (PetscInt site = 0; site < plain.volume; site++) {
      PlainRandomSU3(g);
      Rotate(&plain, g, x + plain.dof * site);
      Rotate(&plain, g, y + plain.dof * site);
      for (int mu = 0; mu < 4; mu++) {
        PlainProduct(g, 0, plain.U[site][mu], 0, plain.U[site][mu]);
        PlainProduct(plain.U[PlainMove(&plain, site, mu, -1)][mu], 0, g, 1, plain.U[PlainMove(&plain, site, mu, -1)][mu]);
        PlainProduct(g, 0, plain.L[site][mu], 0, plain.L[site][mu]);
        PlainProduct(plain.L[PlainMove(&plain, site, mu, -3)][mu], 0, g, 1, plain.L[PlainMove(&plain, site, mu, -3)][mu]);
      }
    }
    PetscCall(PlainBuild(&plain));
    PetscCall(ExpectProduct(&plain, x, y));
    PetscCall(PetscFree(y));
    PetscCall(PetscFree(x));
    PetscCall(PlainDestroy(&plain));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(EveryFormAndLinkFormat), TEST(AnyShapeAndRankGrid), TEST(ThinBoxes), TEST(LargerLattices), TEST(PlaneWaves), TEST(FreeHISQ),
          TEST(GaugeCovariance))
