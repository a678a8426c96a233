/* What a MultiShift knows of the spectrum of A. */
#include <multishift/multishiftimpl.h>

#define EPS_MARGIN  0.01 /* as RITZ_MARGIN, for eigenvalues that have converged */
#define EDGE_POINTS 512  /* of an ellipse, at which distances are measured */

Eigensolver MultiShiftEigensolver;

/*@
  MultiShiftSetSpectrum - Names an ellipse that holds the eigenvalues of the unshifted A, for `KSPLEJAM` and `PCSHIFTPOLY`

  Logically Collective

  Input Parameters:
+ ms     - the `MultiShift`
. center - its center
. a      - the semi-axis along the real direction
- b      - the semi-axis along the imaginary direction: 0 for an interval, a for a disc

  Options Database Keys:
+ -ksp_shifts_spectrum_interval LOW,HIGH  - an interval
. -ksp_shifts_spectrum_disc CENTER,RADIUS - a disc
- -ksp_shifts_spectrum_ellipse CENTER,A,B - an ellipse

  Level: intermediate

  Note:
  With a = b = 0, as at first, the region is estimated when it is needed.

.seealso: `MultiShift`, `MultiShiftGetSpectrum()`, `MultiShiftSetSpectrumEstimator()`
@*/
PetscErrorCode MultiShiftSetSpectrum(MultiShift ms, PetscScalar center, PetscReal a, PetscReal b)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscCheck(a >= 0 && b >= 0 && WideIsFinite(center + a + b), PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_OUTOFRANGE,
             "The spectral region must be finite, and its radii (%g, %g) not negative", (double)a, (double)b);
  ms->spectrum.region = (Ellipse){center, a, b};
  ms->spectrum.given  = (PetscBool)(a + b > 0);
  PetscCall(PetscObjectStateIncrease((PetscObject)ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetSpectrum - Gets the ellipse that was set, or else the one around the estimated eigenvalues

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ center - its center, or `NULL`
. a      - the semi-axis along the real direction, or `NULL`
- b      - the semi-axis along the imaginary direction, or `NULL`

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetSpectrum()`, `MultiShiftSetSpectrumEstimator()`
@*/
PetscErrorCode MultiShiftGetSpectrum(MultiShift ms, PetscScalar *center, PetscReal *a, PetscReal *b)
{
  Ellipse region;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscCheck(ms->spectrum.given || ms->spectrum.n, PETSC_COMM_SELF, PETSC_ERR_ORDER,
             "The spectrum is not known: call MultiShiftSetSpectrum(), or solve with -ksp_shifts_spectrum_estimator eps");
  region = ms->spectrum.given ? ms->spectrum.region : EllipseForShifts(ms->spectrum.n, ms->spectrum.points, 0, 0, NULL);
  if (center) *center = (PetscScalar)region.center;
  if (a) *a = (PetscReal)region.a;
  if (b) *b = (PetscReal)region.b;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftSetSpectrumEstimator - Chooses what estimates the spectrum when no region is set

  Logically Collective

  Input Parameters:
+ ms   - the `MultiShift`
- name - "arnoldi", the default: 32 products, spent only if the method needs a region; or "eps": SLEPc's `EPS`, for every new A

  Options Database Key:
. -ksp_shifts_spectrum_estimator NAME - the estimator; the options of the `EPS` have the prefix -spectrum_

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetSpectrum()`, `MultiShiftGetConditionNumber()`
@*/
PetscErrorCode MultiShiftSetSpectrumEstimator(MultiShift ms, const char name[])
{
  PetscBool eps, arnoldi;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscCall(PetscStrcmp(name, MULTISHIFT_ESTIMATOR_EPS, &eps));
  PetscCall(PetscStrcmp(name, MULTISHIFT_ESTIMATOR_ARNOLDI, &arnoldi));
  PetscCheck(eps || arnoldi, PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_UNKNOWN_TYPE, "Unknown spectrum estimator \"%s\": use arnoldi or eps", name);
  PetscCheck(!eps || MultiShiftEigensolver.extremes, PetscObjectComm((PetscObject)ms), PETSC_ERR_SUP_SYS,
             "The estimator eps needs a shiftksp built with SLEPc");
  if (eps == ms->spectrum.eps) PetscFunctionReturn(PETSC_SUCCESS);
  ms->spectrum.eps = eps;
  ms->spectrum.n   = 0;
  PetscCall(PetscObjectStateIncrease((PetscObject)ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetSpectrumEstimator - Gets what estimates the spectrum when no region is set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. name - "arnoldi" or "eps", borrowed

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetSpectrumEstimator()`
@*/
PetscErrorCode MultiShiftGetSpectrumEstimator(MultiShift ms, const char *name[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(name, 2);
  *name = ms->spectrum.eps ? MULTISHIFT_ESTIMATOR_EPS : MULTISHIFT_ESTIMATOR_ARNOLDI;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetConditionNumber - Gets the ratio of the greatest to the least distance from -sigma to the spectral region

  Not Collective

  Input Parameters:
+ ms - the `MultiShift`
- i  - the index of the shift

  Output Parameter:
. condition - the ratio; `PETSC_MAX_REAL` if -sigma is inside the region, which then tells nothing

  Level: intermediate

  Note:
  For a normal A whose eigenvalues reach the edge of the region, this is the condition number of A + sigma.

.seealso: `MultiShift`, `MultiShiftGetSpectrum()`, `MultiShiftSetSpectrumEstimator()`
@*/
PetscErrorCode MultiShiftGetConditionNumber(MultiShift ms, PetscInt i, PetscReal *condition)
{
  PetscScalar center;
  PetscReal   a, b;
  Point       z;
  double      least = INFINITY, greatest = 0;

  PetscFunctionBegin;
  PetscCall(MultiShiftGetSpectrum(ms, &center, &a, &b));
  PetscAssertPointer(condition, 3);
  PetscCheck(i >= 0 && i < ms->n, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There is no shift %" PetscInt_FMT, i);
  z = -ms->shifts[i] - center;
  for (int k = 0; k < EDGE_POINTS; k++) {
    const double angle    = 2 * M_PI * k / EDGE_POINTS;
    const double distance = cabs(z - (a * cos(angle) + I * b * sin(angle)));

    least    = fmin(least, distance);
    greatest = fmax(greatest, distance);
  }
  if (fabs(creal(z)) <= a && b == 0) least = fabs(cimag(z));
  else if (fabs(cimag(z)) <= b && a == 0) least = fabs(creal(z));
  else if (a > 0 && b > 0 && hypot(creal(z) / a, cimag(z) / b) <= 1) least = 0;
  *condition = least > 0 ? (PetscReal)(greatest / least) : PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftGetRegion(MultiShift ms, Mat A, Ellipse *region)
{
  Spectrum *spectrum = &ms->spectrum;

  PetscFunctionBegin;
  *region = spectrum->region;
  if (spectrum->given) PetscFunctionReturn(PETSC_SUCCESS);
  if (!spectrum->n || !MatHasStamp(A, spectrum->stamp)) {
    spectrum->n = 0;
    if (spectrum->eps) PetscCall(MultiShiftEigensolver.extremes((PetscObject)ms, A, &spectrum->n, spectrum->points));
    if (!spectrum->n) {
      PetscCall(ArnoldiRitzValues(A, NULL, ms->model, &spectrum->n, spectrum->points));
      ms->otherproducts += spectrum->n;
    }
    spectrum->stamp = MatGetStamp(A);
  }
  *region = EllipseForShifts(spectrum->n, spectrum->points, spectrum->eps ? EPS_MARGIN : RITZ_MARGIN, ms->n, ms->shifts);
  PetscFunctionReturn(PETSC_SUCCESS);
}
