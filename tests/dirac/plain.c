#include <dirac/plain.h>

const Wide PlainGamma[4][4][4] = {
    {{0, 0, 0, I}, {0, 0, I, 0}, {0, -I, 0, 0}, {-I, 0, 0, 0}},
    {{0, 0, 0, -1}, {0, 0, 1, 0}, {0, 1, 0, 0}, {-1, 0, 0, 0}},
    {{0, 0, I, 0}, {0, 0, 0, -I}, {-I, 0, 0, 0}, {0, I, 0, 0}},
    {{0, 0, 1, 0}, {0, 0, 0, 1}, {1, 0, 0, 0}, {0, 1, 0, 0}},
};
const double PlainCsw = 1.3, PlainMu = -0.35, PlainNaik = -0.3;

static Wide Random(void)
{
  const double re = TestRandom() - 0.5;

  return re + I * (TestRandom() - 0.5);
}

void PlainCoordinates(const Plain *plain, PetscInt site, PetscInt x[4])
{
  for (int mu = 0; mu < 4; site /= plain->extents[mu++]) x[mu] = site % plain->extents[mu];
}

PetscInt PlainMove(const Plain *plain, PetscInt site, int mu, int distance)
{
  const PetscInt *n = plain->extents;
  PetscInt        x[4];

  PlainCoordinates(plain, site, x);
  x[mu] = (x[mu] + distance + 2 * n[mu]) % n[mu];
  return x[0] + n[0] * (x[1] + n[1] * (x[2] + n[2] * x[3]));
}

static PetscBool Has(const Plain *plain, LatticeParity parity, PetscInt site)
{
  PetscInt x[4];

  PlainCoordinates(plain, site, x);
  return (PetscBool)(parity == LATTICE_FULL || (x[0] + x[1] + x[2] + x[3]) % 2 == (parity == LATTICE_ODD));
}

void PlainProduct(Wide a[3][3], int adjoint_a, Wide b[3][3], int adjoint_b, Wide c[3][3])
{
  Wide result[3][3] = {{0}};

  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++)
      for (int k = 0; k < 3; k++) result[i][j] += (adjoint_a ? conj(a[k][i]) : a[i][k]) * (adjoint_b ? conj(b[j][k]) : b[k][j]);
  memcpy(c, result, sizeof(result));
}

/* A product of rotations in the three planes. */
void PlainRandomSU3(Wide g[3][3])
{
  for (int i = 0; i < 9; i++) g[i / 3][i % 3] = i % 4 == 0;
  for (int i = 0; i < 3; i++) {
    const int    j = (i + 1) % 3, k = (i + 2) % 3;
    const Wide   a = Random(), b = Random();
    const double size    = hypot(cabs(a), cabs(b));
    Wide         r[3][3] = {{0}};

    r[i][i] = a / size, r[i][j] = b / size, r[j][i] = -conj(b) / size, r[j][j] = conj(a) / size, r[k][k] = 1;
    PlainProduct(r, 0, g, 0, g);
  }
}

PetscErrorCode PlainSetUp(Plain *plain, PetscBool random)
{
  PetscFunctionBeginUser;
  plain->volume = plain->extents[0] * plain->extents[1] * plain->extents[2] * plain->extents[3];
  plain->dof    = PlainIsStaggered(plain->action) ? 3 : 12;
  PetscCall(PetscCalloc2(plain->volume, &plain->U, plain->volume, &plain->L));
  for (PetscInt i = 0; i < 4 * plain->volume; i++) {
    for (int c = 0; c < 3; c++) plain->U[i / 4][i % 4][c][c] = 1;
    if (random) PlainRandomSU3(plain->U[i / 4][i % 4]);
    if (plain->action != IMPROVED) continue;
    Wide(*L)[3]       = plain->L[i / 4][i % 4];
    const Wide factor = PlainNaik * (random ? cexp(2 * M_PI * I * TestRandom()) : 1);

    for (int c = 0; c < 3; c++) L[c][c] = 1;
    if (random) PlainRandomSU3(L);
    for (int k = 0; k < 9; k++) L[k / 3][k % 3] *= factor;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PlainRoundLinks(Plain *plain)
{
  double *U = (double *)plain->U, *L = (double *)plain->L;

  for (PetscInt i = 0; i < GAUGE_SITE_REALS * plain->volume; i++) {
    U[i] = (float)U[i];
    L[i] = (float)L[i];
  }
}

PetscErrorCode PlainToGauge(const Plain *plain, Wide U[][4][3][3], Gauge *gauge)
{
  PetscInt start[4], n[4];
  double  *links;

  PetscFunctionBeginUser;
  PetscCall(LatticeGetCorners(plain->lattice, start, n));
  PetscCall(GaugeCreate(plain->lattice, gauge));
  PetscCall(GaugeSetBoundaryPhases(*gauge, plain->phases));
  PetscCall(GaugeGetLinks(*gauge, &links));
  for (PetscInt site = 0, local = 0, x[4]; site < plain->volume; site++) {
    int inside = 0;

    PlainCoordinates(plain, site, x);
    for (int mu = 0; mu < 4; mu++) inside += x[mu] >= start[mu] && x[mu] < start[mu] + n[mu];
    if (inside == 4) memcpy(links + GAUGE_SITE_REALS * local++, U[site], sizeof(*U));
  }
  PetscCall(GaugeRestoreLinks(*gauge, &links));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlainBuild(Plain *plain)
{
  Gauge gauge, naik = NULL;

  PetscFunctionBeginUser;
  if (!plain->lattice) {
    PetscCall(LatticeCreate(PETSC_COMM_WORLD, plain->extents, &plain->lattice));
    if (plain->ranks[0]) PetscCall(LatticeSetRanks(plain->lattice, plain->ranks));
  }
  PetscCall(PlainToGauge(plain, plain->U, &gauge));
  PetscCall(DiracDestroy(&plain->dirac));
  if (plain->action == STAGGERED) PetscCall(DiracCreateStaggered(gauge, &plain->dirac));
  if (plain->action == IMPROVED) {
    PetscCall(PlainToGauge(plain, plain->L, &naik));
    PetscCall(DiracCreateImprovedStaggered(gauge, naik, &plain->dirac));
  }
  if (plain->action == WILSON) PetscCall(DiracCreateWilson(gauge, &plain->dirac));
  if (plain->action == CLOVER) PetscCall(DiracCreateClover(gauge, PlainCsw, &plain->dirac));
  if (plain->action >= TWISTED) PetscCall(DiracCreateTwistedMass(gauge, plain->action == TWISTED ? 0 : PlainCsw, PlainMu, &plain->dirac));
  PetscCall(GaugeDestroy(&naik));
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlainDestroy(Plain *plain)
{
  PetscFunctionBeginUser;
  PetscCall(DiracDestroy(&plain->dirac));
  PetscCall(LatticeDestroy(&plain->lattice));
  PetscCall(PetscFree2(plain->U, plain->L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlainRandomField(const Plain *plain, LatticeParity parity, Wide **field)
{
  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(plain->volume * plain->dof, field));
  for (PetscInt i = 0; i < plain->volume * plain->dof; i++) (*field)[i] = Has(plain, parity, i / plain->dof) ? Random() : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += (spin (x) colour) x on one site */
static void AddProduct(const Plain *plain, Wide spin[4][4], Wide colour[3][3], const Wide x[], Wide y[])
{
  for (PetscInt s = 0; s < plain->dof / 3; s++)
    for (PetscInt t = 0; t < plain->dof / 3; t++)
      for (int i = 0; i < 9 && spin[s][t] != 0; i++) y[3 * s + i / 3] += spin[s][t] * colour[i / 3][i % 3] * x[3 * t + i % 3];
}

static void AddHop(const Plain *plain, PetscInt site, int mu, int distance, const Wide x[], Wide y[])
{
  const PetscInt other = PlainMove(plain, site, mu, distance);
  const int      sign  = distance > 0 ? 1 : -1;
  Wide(*U)[4][3][3]    = distance == sign ? plain->U : plain->L;
  Wide     link[3][3], spin[4][4];
  PetscInt c[4];

  PlainCoordinates(plain, site, c);
  const double crossings = floor((double)(c[mu] + distance) / (double)plain->extents[mu]);
  const Wide   factor    = crossings != 0 ? cexp(I * M_PI * crossings * plain->phases[mu]) : 1;

  for (int i = 0; i < 9; i++) link[i / 3][i % 3] = sign > 0 ? U[site][mu][i / 3][i % 3] : conj(U[other][mu][i % 3][i / 3]);
  for (int i = 0; i < 16; i++) spin[i / 4][i % 4] = -factor * ((i % 5 == 0) - sign * PlainGamma[mu][i / 4][i % 4]);
  if (PlainIsStaggered(plain->action)) {
    spin[0][0] = 0.5 * sign * factor;
    for (int nu = 0; nu < mu; nu++) spin[0][0] *= c[nu] % 2 ? -1 : 1;
  }
  AddProduct(plain, spin, link, x + plain->dof * other, y);
}

static void AddClover(const Plain *plain, PetscInt x, int mu, int nu, const Wide in[], Wide out[])
{
  const PetscInt pm = PlainMove(plain, x, mu, 1), mm = PlainMove(plain, x, mu, -1), pn = PlainMove(plain, x, nu, 1), mn = PlainMove(plain, x, nu, -1);
  const PetscInt mmpn = PlainMove(plain, mm, nu, 1), mmmn = PlainMove(plain, mm, nu, -1), pmmn = PlainMove(plain, pm, nu, -1);
  /* site, direction and adjoint of each link of the four leaves */
  const PetscInt leaves[4][4][3] = {{{x, mu, 0}, {pm, nu, 0}, {pn, mu, 1}, {x, nu, 1}},
                                    {{x, nu, 0}, {mmpn, mu, 1}, {mm, nu, 1}, {mm, mu, 0}},
                                    {{mm, mu, 1}, {mmmn, nu, 1}, {mmmn, mu, 0}, {mn, nu, 0}},
                                    {{mn, nu, 1}, {mn, mu, 0}, {pmmn, nu, 0}, {x, mu, 1}}};
  Wide           F[3][3] = {{0}}, spin[4][4] = {{0}};

  for (int l = 0; l < 4; l++) {
    Wide Q[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};

    for (int k = 0; k < 4; k++) PlainProduct(Q, 0, plain->U[leaves[l][k][0]][leaves[l][k][1]], (int)leaves[l][k][2], Q);
    for (int i = 0; i < 9; i++) F[i / 3][i % 3] += (Q[i / 3][i % 3] - conj(Q[i % 3][i / 3])) / (8 * I);
  }
  for (int i = 0; i < 16; i++)
    for (int k = 0; k < 4; k++)
      spin[i / 4][i % 4] -= PlainCsw * I / 2 * (PlainGamma[mu][i / 4][k] * PlainGamma[nu][k][i % 4] - PlainGamma[nu][i / 4][k] * PlainGamma[mu][k][i % 4]);
  AddProduct(plain, spin, F, in + 12 * x, out);
}

void PlainApply(const Plain *plain, LatticeParity parity, const Wide x[], Wide y[])
{
  const int longest = plain->action == IMPROVED ? 3 : 1;
  const int clover  = plain->action == CLOVER || plain->action == TWISTED_CLOVER;

  memset(y, 0, sizeof(Wide) * plain->dof * plain->volume);
  for (PetscInt site = 0; site < plain->volume; site++) {
    if (!Has(plain, parity, site)) continue;
    for (int mu = 0; mu < 4; mu++) {
      for (int distance = -longest; distance <= longest; distance += 2) AddHop(plain, site, mu, distance, x, y + plain->dof * site);
      for (int nu = mu + 1; nu < 4 && clover; nu++) AddClover(plain, site, mu, nu, x, y + 12 * site);
    }
    for (int c = 0; c < 12 && plain->action >= TWISTED; c++) y[12 * site + c] += 2 * I * PlainMu * (c < 6 ? 1 : -1) * x[12 * site + c];
  }
}

PetscErrorCode PlainToVec(const Plain *plain, LatticeParity parity, const Wide field[], Vec *v)
{
  Vec          natural, full;
  PetscScalar *values;
  PetscInt     first, last;

  PetscFunctionBeginUser;
  PetscCall(LatticeCreateNaturalField(plain->lattice, plain->dof, &natural));
  PetscCall(VecGetOwnershipRange(natural, &first, &last));
  PetscCall(VecGetArray(natural, &values));
  for (PetscInt i = first; i < last; i++) values[i - first] = (PetscScalar)field[i];
  PetscCall(VecRestoreArray(natural, &values));
  PetscCall(LatticeCreateField(plain->lattice, plain->dof, LATTICE_FULL, &full));
  PetscCall(LatticeFieldFromNatural(plain->lattice, natural, full));
  PetscCall(LatticeCreateField(plain->lattice, plain->dof, parity, v));
  if (parity == LATTICE_FULL) PetscCall(VecCopy(full, *v));
  else PetscCall(LatticeFieldGetParity(plain->lattice, full, parity, *v));
  PetscCall(VecDestroy(&full));
  PetscCall(VecDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectClose(Vec v, Vec expected)
{
  PetscReal norm, error;
  Vec       difference;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(v, &difference));
  PetscCall(VecWAXPY(difference, -1, v, expected));
  PetscCall(VecNorm(expected, NORM_2, &norm));
  PetscCall(VecNorm(difference, NORM_2, &error));
  ExpectAtMost(error / norm, TOL(1e-14, 2e-6));
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectField(const Plain *plain, LatticeParity parity, Vec v, const Wide expected[])
{
  Vec w;

  PetscFunctionBeginUser;
  PetscCall(PlainToVec(plain, parity, expected, &w));
  PetscCall(ExpectClose(v, w));
  PetscCall(VecDestroy(&w));
  PetscFunctionReturn(PETSC_SUCCESS);
}
