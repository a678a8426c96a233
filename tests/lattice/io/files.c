#include "files.h"
#include <petscviewer.h>
#include <math.h>

/* Writes SampleLink() into links if distance is NULL, and else compares. */
static PetscErrorCode VisitLinks(Gauge gauge, PetscBool wide, double *distance)
{
  Lattice  lattice;
  PetscInt n[4], start[4], box[4];
  double  *links, *next;

  PetscFunctionBeginUser;
  PetscCall(GaugeGetLattice(gauge, &lattice));
  PetscCall(LatticeGetExtents(lattice, n));
  PetscCall(LatticeGetCorners(lattice, start, box));
  PetscCall(GaugeGetLinks(gauge, &links));
  next = links;
  for (long site = 0; site < (long)n[0] * n[1] * n[2] * n[3]; site++) {
    PetscBool mine = PETSC_TRUE;

    for (long mu = 0, rest = site; mu < 4; rest /= n[mu++]) mine = (PetscBool)(mine && rest % n[mu] >= start[mu] && rest % n[mu] < start[mu] + box[mu]);
    for (int mu = 0; mine && mu < 4; mu++) {
      double complex u[9];

      SampleLink(site, mu, u);
      for (int i = 0; i < 18; i++, next++) {
        const double exact = i % 2 ? cimag(u[i / 2]) : creal(u[i / 2]), difference = fabs(*next - (wide ? exact : (float)exact));

        if (!distance) *next = exact;
        else if (difference > *distance || isnan(difference)) *distance = difference;
      }
    }
  }
  PetscCall(GaugeRestoreLinks(gauge, &links));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistanceFromSample(Gauge gauge, PetscBool wide, double *distance)
{
  PetscFunctionBeginUser;
  *distance = 0;
  PetscCall(VisitLinks(gauge, wide, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateSampleGauge(MPI_Comm comm, const PetscInt dims[4], Gauge *gauge)
{
  Lattice lattice;

  PetscFunctionBeginUser;
  PetscCall(LatticeCreate(comm, dims, &lattice));
  PetscCall(LatticeSetFromOptions(lattice));
  PetscCall(GaugeCreate(lattice, gauge));
  PetscCall(LatticeDestroy(&lattice));
  PetscCall(VisitLinks(*gauge, PETSC_TRUE, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadWithNotice(MPI_Comm comm, const char path[], PetscInt ignore, const char notice[], Gauge *gauge)
{
  char        log[PETSC_MAX_PATH_LEN], name[32];
  PetscViewer viewer;
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(name, sizeof(name), "notices-%d", PetscGlobalRank));
  TestScratchFile(name, log);
  PetscCall(PetscViewerASCIIOpen(comm, log, &viewer));
  PetscCall(GaugeLoad(comm, path, ignore, viewer, gauge));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (!rank) {
    const Bytes said = BytesRead(log);

    Expect(notice ? BytesFind(&said, notice) < said.size : !said.size, "the notices are \"%.*s\"", (int)said.size, said.data);
    free(said.data);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
