/* -rational_power: the shifts and residues of x^p, for a code that does its own RHMC. */
#include "arguments.h"

#define DEFAULT_TOL (PetscDefined(USE_REAL_SINGLE) ? 1e-4 : 1e-10)

PetscErrorCode PrintRational(void)
{
  double     p = 0, tol = DEFAULT_TOL, *ends;
  PetscReal *shifts, *residues, constant, error;
  PetscInt   n;

  PetscFunctionBeginUser;
  PetscCall(GetReals("-rational_power", 1, &p));
  PetscCall(GetReals("-rational_tol", 1, &tol));
  PetscCall(GetList("-rational_interval", &n, &ends));
  Require(n == 2, "-rational_power needs -rational_interval LOW,HIGH, which holds the spectrum");
  PetscCall(ShiftKSPRationalPower((PetscReal)p, (PetscReal)ends[0], (PetscReal)ends[1], (PetscReal)tol, &n, &constant, &shifts, &residues, &error));
  Require(error <= tol, "Rounding leaves an error of %.1e on this interval: raise -rational_tol", (double)error);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "# x^%.15g = constant + sum of residue / (x + shift) on [%.15g, %.15g], with %" PetscInt_FMT " poles and a relative error of %.2e\n", p,
                        ends[0], ends[1], n, (double)error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# constant\t%.16e\n# shift\tresidue\n", (double)constant));
  for (PetscInt j = 0; j < n; j++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.16e\t%.16e\n", (double)shifts[j], (double)residues[j]));
  PetscCall(PetscFree(shifts));
  PetscCall(PetscFree(residues));
  PetscCall(PetscFree(ends));
  PetscFunctionReturn(PETSC_SUCCESS);
}
