#include <support/harness.h>
#include <lattice/latticeimpl.h>

static const PetscInt shapes[][4] = {{6, 6, 6, 6}, {2, 2, 2, 6}, {4, 6, 2, 8}, {10, 2, 4, 2}, {2, 12, 6, 4}};

/* Runs check on each shape, with the ranks along each direction that can take them. */
static PetscErrorCode ForEachLattice(PetscErrorCode (*check)(Lattice))
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(shapes); i++)
    for (int mu = 0; mu < 4; mu++) {
      PetscInt ranks[4] = {1, 1, 1, 1};
      Lattice  lattice;

      if (2 * PetscGlobalSize > shapes[i][mu]) continue;
      TestContext("shape %zu split along %d", i, mu);
      ranks[mu] = PETSC_DECIDE;
      PetscCall(LatticeCreate(PETSC_COMM_WORLD, shapes[i], &lattice));
      PetscCall(LatticeSetRanks(lattice, ranks));
      PetscCall(LatticeSetUp(lattice));
      PetscCall(check(lattice));
      PetscCall(LatticeDestroy(&lattice));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckGhosts(Lattice lattice)
{
  PetscInt(*x)[4];

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(lattice->volume + lattice->ghosts, &x));
  for (PetscInt site = 0; site < lattice->volume; site++) LatticeCoordinates(lattice, site, x[site]);
  PetscCall(LatticeUpdateGhosts(lattice, sizeof(*x), x));
  for (PetscInt site = 0; site < lattice->volume; site++)
    for (int mu = 0; mu < 4; mu++)
      for (int nu = 0; nu < 4; nu++) {
        const PetscInt corner = LatticeDown(lattice, LatticeUp(lattice, site, mu), nu);

        for (int d = 0; d < 4; d++) ExpectEqual(x[corner][d], (x[site][d] + (d == mu) - (d == nu) + lattice->global[d]) % lattice->global[d]);
      }
  PetscCall(PetscFree(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GhostsHoldTheNeighbours(void)
{
  return ForEachLattice(CheckGhosts);
}

static PetscErrorCode CheckOrders(Lattice lattice)
{
  const PetscInt dof = 3;
  Vec            natural, back, full, odd;
  PetscScalar   *values;
  PetscInt       first, last, x[4];
  PetscBool      same;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, dof * (PetscInt)LatticeGlobalVolume(lattice), &natural));
  PetscCall(VecGetOwnershipRange(natural, &first, &last));
  PetscCall(VecGetArray(natural, &values));
  for (PetscInt i = first; i < last; i++) values[i - first] = (PetscReal)i;
  PetscCall(VecRestoreArray(natural, &values));
  PetscCall(LatticeCreateField(lattice, dof, LATTICE_FULL, &full));
  PetscCall(LatticeFieldFromNatural(lattice, natural, full));
  PetscCall(VecDuplicate(natural, &back));
  PetscCall(LatticeFieldToNatural(lattice, full, back));
  PetscCall(VecEqual(natural, back, &same));
  Expect(same, "the way back to natural order changed the field");

  PetscCall(LatticeCreateField(lattice, dof, LATTICE_ODD, &odd));
  PetscCall(LatticeFieldGetParity(lattice, full, LATTICE_ODD, odd));
  PetscCall(VecScale(odd, -1));
  PetscCall(LatticeFieldSetParity(lattice, full, LATTICE_ODD, odd));
  PetscCall(PetscMalloc1(dof * lattice->volume, &values));
  PetscCall(LatticeFieldGetLocalValues(lattice, full, values));
  for (PetscInt i = 0; i < dof * lattice->volume; i++) {
    const PetscInt *n = lattice->global;

    LatticeCoordinates(lattice, i / dof, x);
    ExpectEqual(PetscRealPart(values[i]), ((x[0] + x[1] + x[2] + x[3]) % 2 ? -1 : 1) * (dof * (x[0] + n[0] * (x[1] + n[1] * (x[2] + n[2] * x[3]))) + i % dof));
  }
  PetscCall(PetscFree(values));
  PetscCall(VecDestroy(&odd));
  PetscCall(VecDestroy(&back));
  PetscCall(VecDestroy(&full));
  PetscCall(VecDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FieldsMoveBetweenOrders(void)
{
  return ForEachLattice(CheckOrders);
}

static PetscErrorCode DuplicatesStayAligned(void)
{
  Lattice            lattice;
  Vec                field, *copies;
  const PetscScalar *array;

  PetscFunctionBeginUser;
  PetscCall(LatticeCreate(PETSC_COMM_WORLD, shapes[0], &lattice));
  PetscCall(LatticeCreateField(lattice, 3, LATTICE_EVEN, &field));
  PetscCall(VecDuplicateVecs(field, 8, &copies));
  for (int i = 0; i < 8; i++) {
    PetscCall(VecGetArrayRead(copies[i], &array));
    ExpectEqual((uintptr_t)array % 64, 0);
    PetscCall(VecRestoreArrayRead(copies[i], &array));
  }
  PetscCall(VecDestroyVecs(8, &copies));
  PetscCall(VecDestroy(&field));
  PetscCall(LatticeDestroy(&lattice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Arrays of 2 MB or more are cleared by the system, page by page. The later ones lie where the earlier have left their numbers. */
static PetscErrorCode LargeFieldsStartAsZero(void)
{
  Lattice   lattice;
  Vec       field;
  PetscReal largest;

  PetscFunctionBeginUser;
  PetscCall(LatticeCreate(PETSC_COMM_WORLD, (PetscInt[]){4, 4, 4, 2 * PetscGlobalSize}, &lattice));
  for (PetscInt dof = 2104; dof > 2100; dof--) {
    PetscCall(LatticeCreateField(lattice, dof, LATTICE_FULL, &field));
    PetscCall(VecNorm(field, NORM_INFINITY, &largest));
    Expect(largest == 0, "a new field holds %g", (double)largest);
    PetscCall(VecSet(field, 1 + PETSC_i));
    PetscCall(VecDestroy(&field));
  }
  PetscCall(LatticeDestroy(&lattice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadInputIsNamed(void)
{
  Lattice lattice;
  Vec     half;

  PetscFunctionBeginUser;
  ExpectError(LatticeCreate(PETSC_COMM_WORLD, (PetscInt[]){4, 4, 5, 4}, &lattice), "positive and even");
  ExpectError(LatticeCreate(PETSC_COMM_WORLD, (PetscInt[]){4, 0, 4, 4}, &lattice), "positive and even");
  PetscCall(LatticeCreate(PETSC_COMM_WORLD, (PetscInt[]){2, 2, 2, 2}, &lattice));
  if (PetscGlobalSize > 1) ExpectError(LatticeSetUp(lattice), "Cannot split the 2x2x2x2 lattice");
  PetscCall(LatticeDestroy(&lattice));
  PetscCall(LatticeCreate(PETSC_COMM_WORLD, (PetscInt[]){1000, 1000, 1000, 1000}, &lattice));
  ExpectError(LatticeSetUp(lattice), "too large");
  PetscCall(LatticeDestroy(&lattice));

  PetscCall(LatticeCreate(PETSC_COMM_WORLD, shapes[0], &lattice));
  PetscCall(PetscOptionsSetValue(NULL, "-lattice_ranks", "1,1,1,1,1"));
  ExpectError(LatticeSetFromOptions(lattice), "four numbers");
  PetscCall(PetscOptionsSetValue(NULL, "-lattice_ranks", "1,7,1,1"));
  PetscCall(LatticeSetFromOptions(lattice));
  ExpectError(LatticeSetUp(lattice), "as the grid 1x7x1x1");
  PetscCall(PetscOptionsSetValue(NULL, "-lattice_ranks", "1,-1,1,1"));
  PetscCall(LatticeSetFromOptions(lattice));
  PetscCall(PetscOptionsClearValue(NULL, "-lattice_ranks"));
  PetscCall(LatticeCreateField(lattice, 3, LATTICE_EVEN, &half));
  ExpectEqual(lattice->ranks[1], PetscGlobalSize);
  ExpectError(LatticeFieldGetParity(lattice, half, LATTICE_EVEN, half), "a full field");
  PetscCall(VecDestroy(&half));
  PetscCall(LatticeDestroy(&lattice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* U_y = diag(e^{i b x}, e^{-i b x}, 1) has the same flux b through every xy plaquette, and none through the others. */
static PetscErrorCode CheckConstantFlux(Lattice lattice)
{
  const double b = 2 * M_PI / (double)lattice->global[0];
  Gauge        gauge;
  double      *links, plaquette, trace;
  PetscInt     x[4];

  PetscFunctionBeginUser;
  PetscCall(GaugeCreate(lattice, &gauge));
  PetscCall(GaugeGetLinks(gauge, &links));
  for (PetscInt site = 0; site < lattice->volume; site++) {
    SU3 *U = (SU3 *)links + 4 * site + 1;

    LatticeCoordinates(lattice, site, x);
    U->e[0][0] = cexp(I * b * (double)x[0]);
    U->e[1][1] = conj(U->e[0][0]);
  }
  PetscCall(GaugeRestoreLinks(gauge, &links));
  PetscCall(GaugeGetPlaquette(gauge, &plaquette));
  PetscCall(GaugeGetLinkTrace(gauge, &trace));
  ExpectAtMost(fabs(plaquette - (5 + (1 + 2 * cos(b)) / 3) / 6), 1e-14);
  ExpectAtMost(fabs(trace - (3 + 1.0 / 3) / 4), 1e-14);
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlaquetteOfConstantFlux(void)
{
  return ForEachLattice(CheckConstantFlux);
}

TEST_MAIN(TEST(GhostsHoldTheNeighbours), TEST(FieldsMoveBetweenOrders), TEST(DuplicatesStayAligned), TEST(LargeFieldsStartAsZero), TEST(BadInputIsNamed),
          TEST(PlaquetteOfConstantFlux))
