/* Coulomb gauge fixing changes the gauge alone, reaches the condition that it reports, and does so alike on any rank count. */
#include <support/harness.h>
#include <shiftksplattice.h>
#include <complex.h>
#include <math.h>

#define L 6
#define T 4

static PetscErrorCode CreateQuenched(MPI_Comm comm, Gauge *gauge)
{
  Lattice lattice;

  PetscFunctionBeginUser;
  PetscCall(LatticeCreate(comm, (PetscInt[]){L, L, L, T}, &lattice));
  PetscCall(GaugeCreate(lattice, gauge));
  PetscCall(LatticeDestroy(&lattice));
  PetscCall(GaugeHeatbath(*gauge, 6.0, 3, 4, 0, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry (i, j) of the traceless part of (U - U^H) / 2i. */
static double complex Potential(const double links[], int site, int mu, int i, int j)
{
  const double complex *u = (const double complex *)links + 9 * (4 * site + mu);

  return (u[3 * i + j] - conj(u[3 * j + i])) / (2 * I) - (i == j ? cimag(u[0] + u[4] + u[8]) / 3 : 0);
}

/* From its definition, for a field on one rank. */
static double Violation(const double links[])
{
  double worst = 0;

  for (int t = 0; t < T; t++) {
    double sum = 0;

    for (int site = t * L * L * L; site < (t + 1) * L * L * L; site++)
      for (int entry = 0; entry < 9; entry++) {
        double complex divergence = 0;

        for (int mu = 0, stride = 1; mu < 3; mu++, stride *= L) {
          const int behind = site / stride % L ? site - stride : site + (L - 1) * stride;

          divergence += Potential(links, site, mu, entry / 3, entry % 3) - Potential(links, behind, mu, entry / 3, entry % 3);
        }
        sum += pow(cabs(divergence), 2) / (3 * L * L * L);
      }
    worst = fmax(worst, sum);
  }
  return worst;
}

static PetscErrorCode FixAndCompare(PetscInt max_sweeps, PetscBool converges)
{
  const double *links;
  double        before, after, violations[2], traces[2];
  PetscInt      sweeps[2];
  Gauge         gauges[2];

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(CreateQuenched(i ? PETSC_COMM_WORLD : PETSC_COMM_SELF, &gauges[i]));
    PetscCall(GaugeGetPlaquette(gauges[i], &before));
    PetscCall(GaugeFixCoulomb(gauges[i], 1e-16, max_sweeps, NULL, NULL, &sweeps[i], &violations[i]));
    PetscCall(GaugeGetPlaquette(gauges[i], &after));
    PetscCall(GaugeGetLinkTrace(gauges[i], &traces[i]));
    ExpectAtMost(fabs(after - before), 1e-14);
    Expect(converges ? violations[i] <= 1e-16 && sweeps[i] < max_sweeps : violations[i] > 1e-16 && sweeps[i] == max_sweeps, "%g after %d sweeps", violations[i],
           (int)sweeps[i]);
  }
  PetscCall(GaugeGetLinksRead(gauges[0], &links));
  ExpectAtMost(fabs(Violation(links) / violations[1] - 1), 1e-5);
  PetscCall(GaugeRestoreLinksRead(gauges[0], &links));
  ExpectEqual(sweeps[0], sweeps[1]);
  ExpectAtMost(fabs(traces[0] - traces[1]), 1e-14);
  for (int i = 0; i < 2; i++) PetscCall(GaugeDestroy(&gauges[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReachesCondition(void)
{
  PetscFunctionBeginUser;
  PetscCall(FixAndCompare(5000, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OutOfSweeps(void)
{
  PetscFunctionBeginUser;
  PetscCall(FixAndCompare(0, PETSC_FALSE));
  PetscCall(FixAndCompare(13, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The condition also holds at saddles. MILC's own fixing of this field shows how high a maximum is. */
static PetscErrorCode AsHighAsMILC(void)
{
  const char *const names[]   = {"gauge/lat.sample.l4448.gf", "gauge/lat.sample.l4448"};
  double            traces[2] = {0, 0};

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    char          path[PETSC_MAX_PATH_LEN];
    const double *links;
    double        violation;
    Gauge         gauge;

    if (!TestReferenceFile(names[i], path)) TestSkip("no reference gauge files");
    PetscCall(GaugeLoad(PETSC_COMM_SELF, path, GAUGE_IGNORE_NOTHING, NULL, &gauge));
    PetscCall(GaugeFixCoulomb(gauge, 1e-12, i ? 5000 : 0, NULL, NULL, NULL, &violation));
    PetscCall(GaugeGetLinksRead(gauge, &links));
    for (int link = 0; link < 4 * 512; link++)
      if (link % 4 < 3) traces[i] += (links[18 * link] + links[18 * link + 8] + links[18 * link + 16]) / (9 * 512);
    PetscCall(GaugeRestoreLinksRead(gauge, &links));
    PetscCall(GaugeDestroy(&gauge));
  }
  ExpectAtMost(fabs(traces[0] - traces[1]), 1e-5);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(ReachesCondition), TEST(OutOfSweeps), TEST(AsHighAsMILC))
