/* The public rational approximations. */
#include <rational/fractions.h>
#include <shiftksprational.h>

static PetscErrorCode CheckRequest(double low, double high, double widest, double tol)
{
  PetscFunctionBegin;
  PetscCheck(low > 0 && high >= low && isfinite(high), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The interval [%g, %g] must be finite, with 0 < low <= high",
             low, high);
  PetscCheck(high / low <= widest, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The ends of the interval [%g, %g] differ by more than a factor of %g", low, high,
             widest);
  PetscCheck(tol > 0 && tol < 1, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The tolerance is %g, but must lie between 0 and 1", tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands over f, which stands for x^p, with the error that it has once its numbers are PetscReals. */
static PetscErrorCode Export(Fractions *f, double p, double low, double high, double tol, PetscInt *n, PetscReal *shifts[], PetscReal *residues[],
                             PetscReal *error)
{
  PetscFunctionBegin;
  f->polynomial[0] = (PetscReal)creal(f->polynomial[0]);
  for (int j = 0; j < f->n; j++) {
    f->shift[j]   = (PetscReal)creal(f->shift[j]);
    f->residue[j] = (PetscReal)creal(f->residue[j]);
  }
  f->error = FractionsErrorOfPower(f, p, low, high);
  PetscCheck(isfinite(f->error), PETSC_COMM_SELF, PETSC_ERR_FP,
             "The shifts or residues for this interval are out of the range of floating-point numbers: scale it");
  PetscCheck(error || f->error <= tol, PETSC_COMM_SELF, PETSC_ERR_NOT_CONVERGED, "Rounding leaves an error of %g on this interval, above the tolerance %g",
             f->error, tol);
  PetscCall(PetscMalloc1(f->n, shifts));
  PetscCall(PetscMalloc1(f->n, residues));
  for (int j = 0; j < f->n; j++) {
    (*shifts)[j]   = (PetscReal)creal(f->shift[j]);
    (*residues)[j] = (PetscReal)creal(f->residue[j]);
  }
  *n = f->n;
  if (error) *error = (PetscReal)f->error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPRationalPower - Approximates x^p on an interval by constant + sum_j residues[j] / (x + shifts[j])

  Not Collective

  Input Parameters:
+ p    - the exponent, between -1 and 1, and not 0
. low  - the lower end of the interval, above 0
. high - its upper end, at most 1e20 times `low`
- tol  - the greatest relative error that is wanted

  Output Parameters:
+ n        - the number of poles
. constant - the constant, which is 0 for a negative `p`
. shifts   - the shifts, positive and ascending; free them with `PetscFree()`
. residues - the residues; free them with `PetscFree()`
- error    - the greatest relative error, as measured on the interval; or `NULL`

  Level: intermediate

  Notes:
  The function interpolates at Zolotarev's points, with the fewest poles that reach `tol`. For p = -1/2 it is the best of its degree.

  Where rounding forbids `tol`, `error` exceeds it; if `error` is `NULL`, the call fails instead. For a positive `p` the terms
  cancel at the lower end, which leaves about (high / low)^p roundings. x times the approximation of x^(p - 1) is free of that.

.seealso: `ShiftKSPRationalSign()`, `MultiShiftSetShifts()`, `MultiShiftSetResidues()`, `MFNMULTISHIFT`
@*/
PetscErrorCode ShiftKSPRationalPower(PetscReal p, PetscReal low, PetscReal high, PetscReal tol, PetscInt *n, PetscReal *constant, PetscReal *shifts[],
                                     PetscReal *residues[], PetscReal *error)
{
  Fractions f;

  PetscFunctionBegin;
  PetscAssertPointer(n, 5);
  PetscAssertPointer(constant, 6);
  PetscAssertPointer(shifts, 7);
  PetscAssertPointer(residues, 8);
  PetscCheck(p != 0 && fabs(p) < 1, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The exponent is %g, but must lie between -1 and 1, and not be 0", (double)p);
  PetscCall(CheckRequest(low, high, FRACTIONS_WIDEST, tol));
  PetscCall(FractionsOfPower(p < 0 ? -p : 1.0 - p, low, high, tol, &f));
  /* x^p = x x^(p - 1), and x r / (x + s) = r - r s / (x + s) */
  for (int j = 0; j < f.n && p > 0; j++) {
    f.degree = 0;
    f.polynomial[0] += f.residue[j];
    f.residue[j] *= -f.shift[j];
  }
  PetscCall(Export(&f, p, low, high, tol, n, shifts, residues, error));
  *constant = (PetscReal)creal(f.polynomial[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPRationalSign - Gives Zolotarev's approximation of sign(x) by x sum_j residues[j] / (x^2 + shifts[j])

  Not Collective

  Input Parameters:
+ low  - the least modulus of x, above 0
. high - the greatest, at most 1e10 times `low`
- tol  - the greatest error that is wanted

  Output Parameters:
+ n        - the number of poles
. shifts   - the shifts of x^2, positive and ascending; free them with `PetscFree()`
. residues - the residues, all positive; free them with `PetscFree()`
- error    - the greatest error, as measured on the interval; or `NULL`

  Level: intermediate

  Note:
  It has the fewest poles that reach `tol`. Where rounding forbids that, `error` exceeds `tol`; if `error` is `NULL`, the call fails instead.

.seealso: `ShiftKSPRationalPower()`, `MultiShiftSetShifts()`, `MultiShiftSetResidues()`, `FNSIGN`
@*/
PetscErrorCode ShiftKSPRationalSign(PetscReal low, PetscReal high, PetscReal tol, PetscInt *n, PetscReal *shifts[], PetscReal *residues[], PetscReal *error)
{
  const double least = (double)low * low, greatest = (double)high * high;
  Fractions    f;

  PetscFunctionBegin;
  PetscAssertPointer(n, 4);
  PetscAssertPointer(shifts, 5);
  PetscAssertPointer(residues, 6);
  PetscCall(CheckRequest(low, high, sqrt(FRACTIONS_WIDEST), tol));
  PetscCheck(isnormal(least) && isnormal(greatest), PETSC_COMM_SELF, PETSC_ERR_FP,
             "The squares of %g and %g are out of the range of floating-point numbers: scale them", (double)low, (double)high);
  PetscCall(FractionsOfPower(0.5, least, greatest, tol, &f));
  PetscCall(Export(&f, -0.5, least, greatest, tol, n, shifts, residues, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
