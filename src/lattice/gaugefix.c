/*
  Coulomb gauge fixing: the g(x) that maximise the sum of Re tr g(x) U_i(x) g(x+i)^H over the spatial links, by
  overrelaxation in SU(2) subgroups, one parity at a time. Time slices do not interact, so each stops when it has
  converged. The links change only at the end, so they suffer one rounding and only g travels between ranks.
*/
#include <shiftksplatticeio.h>
#include <lattice/latticeimpl.h>

#define SWEEPS_PER_CHECK 10
#define RELAX_FLOPS      2000 /* real operations for one site, roughly */

typedef struct {
  Lattice    lattice;
  const SU3 *U;
  SU3       *g;         /* with ghosts */
  double    *violation; /* of each time slice */
  double     tol, omega;
} Fixing;

/* The sum of the transformed spatial links that leave x, in all six directions. */
static SU3 LinkSum(const Fixing *f, PetscInt x)
{
  SU3 sum = {{{0}}};

  for (int i = 0; i < 3; i++) {
    const PetscInt up = LatticeUp(f->lattice, x, i), down = LatticeDown(f->lattice, x, i);

    sum = SU3AddScaled(sum, 1, SU3MulAdj(f->g[up], f->U[4 * x + i]));
    sum = SU3AddScaled(sum, 1, SU3Mul(f->g[down], f->U[4 * down + i]));
  }
  return SU3MulAdj(f->g[x], sum);
}

/* Rows p and q of m become those of (a b; -b* a*) m. */
static inline void Rotate(SU3 *m, int p, int q, Wide a, Wide b)
{
  for (int j = 0; j < 3; j++) {
    const Wide x = m->e[p][j], y = m->e[q][j];

    m->e[p][j] = SU3Times(a, x) + SU3Times(b, y);
    m->e[q][j] = SU3Times(conj(a), y) - SU3Times(conj(b), x);
  }
}

static inline double Length(Wide a, Wide b)
{
  return sqrt(creal(a) * creal(a) + cimag(a) * cimag(a) + creal(b) * creal(b) + cimag(b) * cimag(b));
}

static void Relax(Fixing *f, PetscInt x)
{
  SU3 sum = LinkSum(f, x);

  for (int p = 0; p < 3; p++) {
    const int q = (p + 1) % 3;
    /* The best rotation r is (a, b) normalised. 1 + omega (r - 1) turns under twice as far: the trace never falls. */
    const Wide   a = conj(sum.e[p][p]) + sum.e[q][q], b = conj(sum.e[q][p]) - sum.e[p][q];
    const Wide   c = f->omega * a + (1 - f->omega) * Length(a, b), d = f->omega * b;
    const double length = Length(c, d);

    if (length == 0) continue;
    Rotate(&sum, p, q, c * (1 / length), d * (1 / length));
    Rotate(&f->g[x], p, q, c * (1 / length), d * (1 / length));
  }
}

/* tr(D D^H) / 3, where the divergence D of the gauge potential is the traceless anti-Hermitian part of the link sum. */
static double SiteViolation(const Fixing *f, PetscInt x)
{
  const SU3    sum    = LinkSum(f, x);
  const SU3    twice  = SU3AddScaled(sum, -1, SU3Adjoint(sum));
  const double mean   = cimag(twice.e[0][0] + twice.e[1][1] + twice.e[2][2]) / 3;
  double       square = 0;

  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) {
      const double re = creal(twice.e[i][j]), im = cimag(twice.e[i][j]) - (i == j ? mean : 0);

      square += re * re + im * im;
    }
  return square / 12;
}

static PetscErrorCode Sweep(Fixing *f)
{
  const Lattice  lattice = f->lattice;
  const PetscInt slice   = lattice->volume / lattice->local[3];

  PetscFunctionBegin;
  for (LatticeParity parity = LATTICE_EVEN; parity <= LATTICE_ODD; parity++) {
    for (PetscInt t = 0; t < lattice->local[3]; t++) {
      if (f->violation[lattice->start[3] + t] <= f->tol) continue;
      for (PetscInt x = t * slice; x < (t + 1) * slice; x++)
        if (LatticeSiteParity(lattice, x) == parity) Relax(f, x);
      PetscCall(ShiftKSPLogRealFlops(0.5 * (double)slice * RELAX_FLOPS));
    }
    PetscCall(LatticeUpdateGhosts(lattice, sizeof(SU3), f->g));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures the time slices that have not converged, and gives the worst of all; NaN is worst. */
static PetscErrorCode Measure(Fixing *f, double *worst)
{
  const Lattice  lattice = f->lattice;
  const PetscInt T = lattice->global[3], slice = lattice->volume / lattice->local[3];
  const double   sites = (double)LatticeGlobalVolume(lattice) / (double)T;
  double        *sums;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(T, &sums));
  for (PetscInt x = 0; x < lattice->volume; x++) {
    const PetscInt t = lattice->start[3] + x / slice;

    if (f->violation[t] > f->tol) sums[t] += SiteViolation(f, x);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, (PetscMPIInt)T, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)lattice)));
  *worst = 0;
  for (PetscInt t = 0; t < T; t++) {
    if (f->violation[t] > f->tol) f->violation[t] = sums[t] / sites;
    if (f->violation[t] > *worst || isnan(f->violation[t])) *worst = f->violation[t];
  }
  PetscCall(PetscFree(sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transform(Gauge gauge, SU3 g[])
{
  const Lattice lattice = gauge->lattice;

  PetscFunctionBegin;
  for (PetscInt x = 0; x < lattice->volume + lattice->ghosts; x++) g[x] = SU3Reunitarize(g[x]);
  for (PetscInt x = 0; x < lattice->volume; x++)
    for (int mu = 0; mu < 4; mu++) gauge->links[4 * x + mu] = SU3MulAdj(SU3Mul(g[x], gauge->links[4 * x + mu]), g[LatticeUp(lattice, x, mu)]);
  PetscCall(PetscObjectStateIncrease((PetscObject)gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The best omega for a Laplacian is 2 / (1 + c / extent). This c is tuned on quenched fields of extent 4 and more. */
static double Overrelaxation(Lattice lattice)
{
  const double c      = 2.5;
  PetscInt     extent = 4;

  for (int i = 0; i < 3; i++) extent = PetscMax(extent, lattice->global[i]);
  return 2 / (1 + c / (double)extent);
}

/*@C
  GaugeFixCoulomb - Transforms a gauge field to Coulomb gauge

  Collective

  Input Parameters:
+ gauge      - the field
. tol        - the violation to reach on every time slice, such as 1e-12
. max_sweeps - the most sweeps to make; with 0 the violation is only measured
. monitor    - called every ten sweeps, or `NULL`
- ctx        - passed to the monitor

  Output Parameters:
+ sweeps    - the sweeps made, or `NULL`
- violation - what was reached. Missing tol is not an error, so compare the two.

  Level: beginner

  Notes:
  The violation is the mean over the worst time slice of tr(D D^H) / 3, where D(x) is the sum over the spatial
  directions of A_i(x) - A_i(x - i), and A is the traceless part of (U - U^H) / 2i.

  The result is one of many local maxima of the spatial link trace (Gribov copies), the same on any rank count.

.seealso: `Gauge`, `LatticeFieldSetWallSource()`, `LatticeFieldSetGaussianSource()`
@*/
PetscErrorCode GaugeFixCoulomb(Gauge gauge, double tol, PetscInt max_sweeps, GaugeFixMonitorFn *monitor, void *ctx, PetscInt *sweeps, double *violation)
{
  Fixing   f    = {.tol = tol};
  PetscInt done = 0;

  PetscFunctionBegin;
  PetscCall(GaugeGetGhostedLinks(gauge, &f.U));
  PetscAssertPointer(violation, 7);
  PetscCheck(tol >= 0 && isfinite(tol) && max_sweeps >= 0, PetscObjectComm((PetscObject)gauge), PETSC_ERR_ARG_OUTOFRANGE,
             "Gauge fixing needs a tolerance and a number of sweeps that are not negative");
  const Lattice lattice = f.lattice = gauge->lattice;

  f.omega = Overrelaxation(lattice);
  PetscCall(PetscMalloc2(lattice->volume + lattice->ghosts, &f.g, lattice->global[3], &f.violation));
  for (PetscInt x = 0; x < lattice->volume + lattice->ghosts; x++) f.g[x] = SU3Identity();
  for (PetscInt t = 0; t < lattice->global[3]; t++) f.violation[t] = INFINITY;
  for (;;) {
    PetscCall(Measure(&f, violation));
    if (monitor) PetscCall(monitor(gauge, done, *violation, ctx));
    if (!(*violation > tol) || done == max_sweeps) break;
    for (int i = 0; i < SWEEPS_PER_CHECK && done < max_sweeps; i++, done++) PetscCall(Sweep(&f));
  }
  if (done) PetscCall(Transform(gauge, f.g));
  PetscCall(PetscFree2(f.g, f.violation));
  if (sweeps) *sweeps = done;
  PetscFunctionReturn(PETSC_SUCCESS);
}
