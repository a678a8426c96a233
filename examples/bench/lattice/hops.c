static const char help[] = "Times the Dirac operators against the triad bandwidth.\n"
                           "  -gauge_file F | -lattice X,Y,Z,T\n";

#include "../support/measure.h"
#include "support/field.h"
#include <mat/offers.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
__attribute__((target_clones("avx512f", "avx2", "default")))
#endif
static void
TriadLoop(size_t n, PetscReal *restrict a, const PetscReal *restrict b, const PetscReal *restrict c)
{
  for (size_t i = 0; i < n; i++) a[i] = b[i] + 3 * c[i];
}

static PetscErrorCode Triad(void *ctx)
{
  Vec         *v = ctx;
  PetscScalar *arrays[3];
  PetscInt     n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(v[0], &n));
  for (int i = 0; i < 3; i++) PetscCall(VecGetArray(v[i], &arrays[i]));
  TriadLoop(2 * (size_t)n, (PetscReal *)arrays[0], (PetscReal *)arrays[1], (PetscReal *)arrays[2]);
  for (int i = 0; i < 3; i++) PetscCall(VecRestoreArray(v[i], &arrays[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In bytes a second, on three fields of at least 128 MB a rank. As in STREAM, a store counts once. */
static PetscErrorCode MeasureTriad(Gauge gauge, double *bandwidth)
{
  Lattice     lattice;
  Vec         v[3];
  PetscInt    n[4], size;
  PetscMPIInt ranks;
  double      seconds = 0;

  PetscFunctionBeginUser;
  PetscCall(GaugeGetLattice(gauge, &lattice));
  PetscCall(LatticeGetExtents(lattice, n));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  const PetscInt dof = 1 + (PetscInt)(128e6 * ranks / sizeof(PetscScalar) / (double)n[0] / (double)n[1] / (double)n[2] / (double)n[3]);

  for (int i = 0; i < 3; i++) PetscCall(LatticeCreateField(lattice, dof, LATTICE_FULL, &v[i]));
  PetscCall(TimeMedian(Triad, v, &seconds));
  PetscCall(VecGetSize(v[0], &size));
  *bandwidth = 3.0 * sizeof(PetscScalar) * (double)size / seconds;
  for (int i = 0; i < 3; i++) PetscCall(VecDestroy(&v[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Mat                   A;
  const SingleProducts *single;
  ProductColumn         column;
} NarrowProduct;

static PetscErrorCode MultiplyNarrow(void *ctx)
{
  NarrowProduct *p = ctx;

  return p->single->mult(p->A, 1, &p->column);
}

/* The product that a mixed-precision solve takes. It overwrites the vectors. */
static PetscErrorCode TimeSingle(const Product *p, double *seconds)
{
  NarrowProduct           narrow = {.A = p->A, .column = {.x = p->y, .y = p->x}};
  MatGetSingleProductsFn *get;

  PetscFunctionBeginUser;
  *seconds = NAN;
  PetscCall(PetscObjectQueryFunction((PetscObject)p->A, SHIFTKSP_MAT_GET_SINGLE_PRODUCTS, &get));
  PetscCall(get(p->A, &narrow.single));
  if (!narrow.single) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(narrow.single->narrow(p->A, 1, p->x, p->y));
  PetscCall(TimeMedian(MultiplyNarrow, &narrow, seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The traffic is the least possible: each link and each number of the operands once, and `extra` scalars for a site of one parity. */
static PetscErrorCode Report(const char name[], Dirac dirac, Mat *A, PetscInt extra, double triad)
{
  Product            p = {.A = *A};
  PetscEventPerfInfo hop[2], wait[2];
  PetscInt           link, size;
  double             seconds = 0, single = 0, sites = 0, flops;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(p.A, &p.x, &p.y));
  PetscCall(VecSetRandom(p.x, NULL));
  PetscCall(Multiply(&p));
  for (int i = 0; i < 2; i++) {
    if (i) PetscCall(TimeMedian(Multiply, &p, &seconds));
    PetscCall(GetEvent("DiracHop", &hop[i]));
    PetscCall(GetEvent("DiracHaloWait", &wait[i]));
  }
  flops = (hop[1].flops - hop[0].flops) / (hop[1].count - hop[0].count);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &flops, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(TimeSingle(&p, &single));
  PetscCall(DiracGetLinkBytes(dirac, &link));
  PetscCall(VecGetSize(p.x, &size));
  PetscCall(PrintSetting(dirac, &sites));
  const double rate = (sites * 8 * (double)link + (2 * (double)size + sites * (double)extra) * sizeof(PetscScalar)) / seconds;

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-15s %8.4f %9.4f %7.1f %6.1f %10.1f %6.2f %9.2f\n", name, 1e3 * seconds, 1e3 * single, flops / seconds / 1e9,
                        rate / 1e9, triad / 1e9, rate / triad, (wait[1].time - wait[0].time) / (hop[1].time - hop[0].time)));
  PetscCall(VecDestroy(&p.x));
  PetscCall(VecDestroy(&p.y));
  PetscCall(MatDestroy(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportForms(const char *const names[3], Dirac *dirac, double triad)
{
  const DiracForm forms[] = {DIRAC_HOP_EO, DIRAC_EVEN, DIRAC_FULL};
  Mat             A;

  PetscFunctionBeginUser;
  for (int i = 0; i < 3; i++) {
    PetscCall(DiracCreateMat(*dirac, forms[i], &A));
    PetscCall(Report(names[i], *dirac, &A, 0, triad));
  }
  PetscCall(DiracDestroy(dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const PetscInt clover = 2 * 36; /* the scalars of the clover term on an even and an odd site */
  Gauge          gauge;
  Dirac          dirac;
  Mat            A;
  double         triad = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(GetGauge(&gauge));
  PetscCall(MeasureTriad(gauge, &triad));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, SETTING_HEADER "operator              ms single_ms GFlop/s   GB/s triad_GB/s  share halo_wait\n"));
  PetscCall(DiracCreateStaggered(gauge, &dirac));
  PetscCall(ReportForms((const char *const[]){"staggered_hop", "staggered_even", "staggered_full"}, &dirac, triad));
  PetscCall(DiracCreateWilson(gauge, &dirac));
  PetscCall(ReportForms((const char *const[]){"wilson_hop", "wilson_even", "wilson_full"}, &dirac, triad));
  PetscCall(DiracCreateClover(gauge, 1.5678, &dirac));
  PetscCall(DiracCreateSchur(dirac, 1 / 0.14, &A));
  PetscCall(Report("clover_schur", dirac, &A, clover, triad));
  PetscCall(DiracCreateMat(dirac, DIRAC_FULL, &A));
  PetscCall(Report("clover_full", dirac, &A, clover, triad));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFinalize());
  return 0;
}
