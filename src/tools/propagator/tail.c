#include "tail.h"
#include <math.h>

/* An error of this part of x changes C by at most twice as much, which leaves the estimate a factor of 5 to a percent. */
#define RESOLUTION 1e-3

static double Length(PetscInt n, const PetscScalar v[])
{
  double square = 0;

  for (PetscInt i = 0; i < n; i++) square += PetscSqr((double)PetscRealPart(v[i])) + PetscSqr((double)PetscImaginaryPart(v[i]));
  return sqrt(square);
}

PetscErrorCode TailCompareSites(Lattice lattice, Vec x, double enough, Vec r, double *rms)
{
  PetscScalar *xs, *rs;
  PetscInt     rows, start[4], n[4];
  double       sums[2] = {0, 0}; /* of the squared quotients, and of the sites */

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(LatticeGetCorners(lattice, start, n));
  PetscCall(PetscMalloc2(rows, &xs, rows, &rs));
  PetscCall(LatticeFieldGetLocalValues(lattice, x, xs));
  PetscCall(LatticeFieldGetLocalValues(lattice, r, rs));
  const PetscInt dof = rows / (n[0] * n[1] * n[2] * n[3]);

  for (PetscInt first = 0; first < rows; first += dof) {
    const double xnorm = Length(dof, xs + first), rnorm = Length(dof, rs + first);
    const double quotient = xnorm == 0 ? (double)(rnorm != 0) : rnorm / xnorm;

    sums[0] += quotient * quotient;
    sums[1]++;
    if (quotient <= enough) PetscCall(PetscArrayzero(rs + first, dof));
  }
  PetscCall(LatticeFieldSetLocalValues(lattice, r, rs));
  PetscCall(PetscFree2(xs, rs));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  *rms = sqrt(sums[0] / sums[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error is M^-1 r, and the solution itself shows how much M^-1 carries from one slice to another. */
PetscBool TailIsUnresolved(const Profile *profile, PetscInt T, PetscInt t)
{
  double error = 0;

  for (PetscInt from = 0; from < T; from++) error += profile->r[from] * profile->x[(t - from + T) % T] / profile->source;
  return (PetscBool) !(error < PetscSqr(RESOLUTION) * profile->x[t]);
}
