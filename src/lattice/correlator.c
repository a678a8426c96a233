/* The pion correlator and its effective mass. */
#include <shiftksplatticeio.h>
#include <lattice/latticeimpl.h>

/*@C
  LatticeFieldAddToCorrelator - Adds the squared norm of each time slice of a field to a correlator

  Collective

  Input Parameters:
+ lattice - the lattice
. full    - a full field; summed over the columns of a propagator, this gives the pion correlator
- t0      - the source's time slice

  Input/Output Parameter:
. C - one value for each time slice, the same on all ranks; C[t] gains the slice t0 + t

  Level: beginner

.seealso: `LatticeGetEffectiveMasses()`, `LatticeFieldSetPointSource()`
@*/
PetscErrorCode LatticeFieldAddToCorrelator(Lattice lattice, Vec full, PetscInt t0, double C[])
{
  const PetscScalar *array;
  PetscInt           dof;
  double            *sums;

  PetscFunctionBegin;
  PetscCall(LatticeFieldGetDof(lattice, full, &dof));
  PetscAssertPointer(C, 4);
  const MPI_Comm comm = PetscObjectComm((PetscObject)lattice);
  const PetscInt T = lattice->global[3], slice = lattice->volume / lattice->local[3];

  PetscCheck(t0 >= 0 && t0 < T, comm, PETSC_ERR_ARG_OUTOFRANGE, "The time slice %" PetscInt_FMT " is not in 0 to %" PetscInt_FMT, t0, T - 1);
  PetscCall(PetscCalloc1(T, &sums));
  PetscCall(VecGetArrayRead(full, &array));
  for (PetscInt site = 0; site < lattice->volume; site++) {
    double sum = 0;

    for (PetscInt c = 0; c < dof; c++) {
      const Wide value = array[LatticeFieldIndex(lattice->slot_of[site], dof, c)];

      sum += creal(value) * creal(value) + cimag(value) * cimag(value);
    }
    sums[lattice->start[3] + site / slice] += sum;
  }
  PetscCall(VecRestoreArrayRead(full, &array));
  PetscCall(PetscLogFlops((double)dof * lattice->volume));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, (PetscMPIInt)T, MPI_DOUBLE, MPI_SUM, comm));
  for (PetscInt t = 0; t < T; t++) C[t] += sums[(t0 + t) % T];
  PetscCall(PetscFree(sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define BISECTIONS 60 /* narrow an interval of log 2 to below rounding */

/* The m >= 0 with cosh(m (n + 1)) / cosh(m n) = ratio. That quotient lies between exp(m) / 2 and exp(m). */
static double CoshMass(double ratio, double n)
{
  double low = log(ratio), high = low + M_LN2;

  if (!(ratio >= 1) || isinf(ratio)) return NAN;
  for (int i = 0; i < BISECTIONS; i++) {
    const double m = (low + high) / 2;

    if (cosh(m) + sinh(m) * tanh(m * n) < ratio) low = m;
    else high = m;
  }
  return low;
}

/*@C
  LatticeGetEffectiveMasses - Computes the effective masses of a correlator that is periodic in time

  Not Collective

  Input Parameters:
+ lattice - the lattice, with T time slices
- C       - T values, from the source's time slice on

  Output Parameter:
. masses - T values: the m with C[t] / C[t + 1] = cosh(m (t - T/2)) / cosh(m (t + 1 - T/2)), or NaN where there is none

  Level: beginner

.seealso: `LatticeFieldAddToCorrelator()`
@*/
PetscErrorCode LatticeGetEffectiveMasses(Lattice lattice, const double C[], double masses[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(lattice, LATTICE_CLASSID, 1);
  PetscAssertPointer(C, 2);
  PetscAssertPointer(masses, 3);
  const PetscInt T = lattice->global[3], half = T / 2;

  for (PetscInt t = 0; t < half; t++) masses[t] = CoshMass(C[t] / C[t + 1], (double)(half - t - 1));
  for (PetscInt t = half; t < T; t++) masses[t] = CoshMass(C[(t + 1) % T] / C[t], (double)(t - half));
  PetscFunctionReturn(PETSC_SUCCESS);
}
