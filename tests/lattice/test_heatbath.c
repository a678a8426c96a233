#include <support/harness.h>
#include <lattice/heatbath.h>

static PetscErrorCode Create(MPI_Comm comm, const PetscInt extents[4], Gauge *gauge)
{
  Lattice lattice;

  PetscFunctionBeginUser;
  PetscCall(LatticeCreate(comm, extents, &lattice));
  PetscCall(GaugeCreate(lattice, gauge));
  PetscCall(LatticeDestroy(&lattice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt skip, count;
  double   sum;
} Mean;

static PetscErrorCode AddPlaquette(Gauge gauge, PetscInt sweep, void *ctx)
{
  Mean  *mean = ctx;
  double plaquette;

  PetscFunctionBeginUser;
  if (sweep <= mean->skip) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GaugeGetPlaquette(gauge, &plaquette));
  mean->sum += plaquette;
  mean->count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectPlaquette(double beta, PetscInt skip, PetscInt count, PetscInt overrelaxations, double expected, double tolerance)
{
  Mean  mean = {.skip = skip};
  Gauge gauge;

  PetscFunctionBeginUser;
  TestContext("beta %g", beta);
  PetscCall(Create(PETSC_COMM_WORLD, (PetscInt[]){6, 6, 6, 6}, &gauge));
  PetscCall(GaugeHeatbath(gauge, beta, 7, skip + count, overrelaxations, AddPlaquette, &mean));
  ExpectEqual(mean.count, count);
  ExpectAtMost(fabs(mean.sum / (double)count - expected), tolerance);
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bounds are about four standard errors. The strong-coupling series is beta / 18 + beta^2 / 216 - 5 beta^4 / 93312. */
static PetscErrorCode PlaquetteHasItsKnownValues(void)
{
  PetscFunctionBeginUser;
  PetscCall(ExpectPlaquette(5.7, 40, 100, 2, 0.549, 0.004));
  PetscCall(ExpectPlaquette(1, 5, 40, 0, 1.0 / 18 + 1.0 / 216 - 5.0 / 93312, 0.002));
  PetscCall(ExpectPlaquette(0, 5, 20, 0, 0, 0.003));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckKernel(void)
{
  const PetscInt extents[4] = {6, 2, 6, 6};
  Gauge          split, whole;
  double         before, after, traces[2];

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, extents, &split));
  PetscCall(Create(PETSC_COMM_SELF, extents, &whole));
  PetscCall(GaugeSetRandom(split, 1));
  PetscCall(GaugeSetRandom(whole, 1));
  PetscCall(GaugeHeatbath(split, 5.7, 2, 1, 2, NULL, NULL));
  PetscCall(GaugeHeatbath(split, 5.7, 2, 2, 2, NULL, NULL));
  PetscCall(GaugeHeatbath(whole, 5.7, 2, 3, 2, NULL, NULL));
  for (PetscInt i = 0; i < 4 * split->lattice->volume; i++) {
    const SU3 link = split->links[i], same = whole->links[4 * LatticeNaturalSite(split->lattice, i / 4) + i % 4];
    const SU3 defect = SU3AddScaled(SU3MulAdj(link, link), -1, SU3Identity());

    for (int k = 0; k < 9; k++) Expect(link.e[k / 3][k % 3] == same.e[k / 3][k % 3], "link %d depends on the rank count", (int)i);
    ExpectAtMost(sqrt(SU3RealTrace(SU3MulAdj(defect, defect))), 1e-14);
  }

  /* Overrelaxation moves the links and keeps the action. */
  PetscCall(GaugeGetPlaquette(split, &before));
  PetscCall(GaugeGetLinkTrace(split, &traces[0]));
  PetscCall(GaugeUpdateAll(&(GaugeUpdate){.lattice = split->lattice, .links = split->links, .overrelax = PETSC_TRUE}));
  PetscCall(GaugeGetPlaquette(split, &after));
  PetscCall(GaugeGetLinkTrace(split, &traces[1]));
  Expect(before > 0.4, "the plaquette is only %g", before);
  ExpectAtMost(fabs(after - before), 1e-14);
  Expect(fabs(traces[1] - traces[0]) > 1e-6, "the links did not move");
  PetscCall(GaugeDestroy(&whole));
  PetscCall(GaugeDestroy(&split));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EveryKernelGivesOneFieldOnAnyRankCount(void)
{
  PetscFunctionBeginUser;
  for (int isa = 0; isa <= (int)ShiftKSPBestISA(); isa++) {
    TestContext("%s", ShiftKSPISAs[isa]);
    PetscCall(PetscOptionsSetValue(NULL, "-shiftksp_isa", ShiftKSPISAs[isa]));
    PetscCall(CheckKernel());
  }
  PetscCall(PetscOptionsClearValue(NULL, "-shiftksp_isa"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadInputIsNamed(void)
{
  Gauge gauge;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, (PetscInt[]){2, 2, 2, 6}, &gauge));
  ExpectError(GaugeHeatbath(gauge, -1, 1, 1, 1, NULL, NULL), "beta must be");
  ExpectError(GaugeHeatbath(gauge, NAN, 1, 1, 1, NULL, NULL), "beta must be");
  ExpectError(GaugeHeatbath(gauge, 6, 1, -1, 1, NULL, NULL), "cannot be negative");
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(PlaquetteHasItsKnownValues), TEST(EveryKernelGivesOneFieldOnAnyRankCount), TEST(BadInputIsNamed))
