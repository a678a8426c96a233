#include <multishift/multishiftimpl.h>

/*@C
  MultiShiftSetOptionsPrefix - Sets the prefix of the options of a `MultiShift`

  Logically Collective

  Input Parameters:
+ ms     - the `MultiShift`
- prefix - the prefix, without a leading hyphen

  Level: advanced

  Note:
  `KSPSetFromOptions()` replaces it by that of the `KSP`.

.seealso: `MultiShift`, `MultiShiftSetFromOptions()`
@*/
PetscErrorCode MultiShiftSetOptionsPrefix(MultiShift ms, const char prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)ms, prefix));
  if (ms->massksp) {
    PetscCall(KSPSetOptionsPrefix(ms->massksp, prefix));
    PetscCall(KSPAppendOptionsPrefix(ms->massksp, "mass_"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetOptionsPrefix - Gets the prefix of the options of a `MultiShift`

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. prefix - the prefix, valid until it changes; `NULL` if there is none

  Level: advanced

.seealso: `MultiShift`, `MultiShiftSetOptionsPrefix()`
@*/
PetscErrorCode MultiShiftGetOptionsPrefix(MultiShift ms, const char *prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscCall(PetscObjectGetOptionsPrefix((PetscObject)ms, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef PetscErrorCode ListSetter(MultiShift ms, PetscInt n, const PetscScalar values[]);

static PetscErrorCode ListOption(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject, const char name[], const char help[], const char page[], PetscInt count,
                                 ListSetter *set)
{
  PetscInt       n;
  PetscScalar   *values;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(NumbersOption((PetscObject)ms, PetscOptionsObject, name, help, page, count, &n, &values));
  if (!values) PetscFunctionReturn(PETSC_SUCCESS);
  ierr = set(ms, n, values);
  PetscCall(PetscFree(values));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckReal(MultiShift ms, const char what[], PetscInt n, PETSC_UNUSED const PetscScalar values[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++)
    PetscCheck(PetscImaginaryPart(values[i]) == 0, PetscObjectComm((PetscObject)ms), PETSC_ERR_USER_INPUT, "%s must be real", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetTolerances(MultiShift ms, PetscInt n, const PetscScalar values[])
{
  PetscReal     *rtol;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(CheckReal(ms, "Tolerances", n, values));
  PetscCall(PetscMalloc1(n, &rtol));
  for (PetscInt i = 0; i < n; i++) rtol[i] = PetscRealPart(values[i]);
  ierr = MultiShiftSetTolerances(ms, n, rtol);
  PetscCall(PetscFree(rtol));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetInterval(MultiShift ms, PetscInt n, const PetscScalar ends[])
{
  PetscFunctionBegin;
  PetscCall(CheckReal(ms, "The ends of the interval", n, ends));
  PetscCall(MultiShiftSetSpectrum(ms, (ends[0] + ends[1]) / 2, PetscAbsScalar(ends[1] - ends[0]) / 2, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A disc is an ellipse with one semi-axis given. */
static PetscErrorCode SetEllipse(MultiShift ms, PetscInt n, const PetscScalar values[])
{
  PetscFunctionBegin;
  PetscCall(CheckReal(ms, "Radii", n - 1, values + 1));
  PetscCall(MultiShiftSetSpectrum(ms, values[0], PetscRealPart(values[1]), PetscRealPart(values[n - 1])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OutputOption(ShiftKSPOptionItems PetscOptionsObject, const char name[], const char help[], const char page[], PetscBool text,
                                   ViewerOption *output)
{
  ViewerOption new = {NULL, PETSC_VIEWER_DEFAULT};
  PetscBool   given, ascii, csv = PETSC_FALSE;
  const char *file = NULL;

  PetscFunctionBegin;
  PetscCall(PetscOptionsViewer(name, help, page, &new.viewer, &new.format, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftKSPOptionsViewerDestroy(&output->viewer));
  *output = new;
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject) new.viewer, PETSCVIEWERASCII, &ascii));
  PetscCheck(ascii, PetscObjectComm((PetscObject) new.viewer), PETSC_ERR_SUP, "%s writes text: give it an ASCII viewer, such as :file.csv", name);
  PetscCall(PetscViewerFileGetName(new.viewer, &file));
  if (file) PetscCall(PetscStrendswith(file, ".csv", &csv));
  if (csv) output->format = PETSC_VIEWER_ASCII_CSV;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftSpectrumOptions(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject)
{
  char      estimator[64];
  PetscInt  size;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(ListOption(ms, PetscOptionsObject, "-ksp_shifts_spectrum_interval", "The spectrum lies in low,high", "MultiShiftSetSpectrum", 2, SetInterval));
  PetscCall(ListOption(ms, PetscOptionsObject, "-ksp_shifts_spectrum_disc", "The spectrum lies in center,radius", "MultiShiftSetSpectrum", 2, SetEllipse));
  PetscCall(ListOption(ms, PetscOptionsObject, "-ksp_shifts_spectrum_ellipse", "The spectrum lies in center,real semi-axis,imaginary semi-axis",
                       "MultiShiftSetSpectrum", 3, SetEllipse));
  PetscCall(PetscOptionsString("-ksp_shifts_spectrum_estimator", "What estimates the spectrum: arnoldi or eps", "MultiShiftSetSpectrumEstimator",
                               ms->spectrum.eps ? MULTISHIFT_ESTIMATOR_EPS : MULTISHIFT_ESTIMATOR_ARNOLDI, estimator, sizeof(estimator), &given));
  if (given) PetscCall(MultiShiftSetSpectrumEstimator(ms, estimator));
  PetscCall(PetscOptionsInt("-ksp_shifts_deflate", "Number of low modes to compute and solve for exactly", "MultiShiftSetDeflationSize", ms->deflation.wanted,
                            &size, &given));
  if (given) PetscCall(MultiShiftSetDeflationSize(ms, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassOption(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject)
{
  char      path[PETSC_MAX_PATH_LEN];
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString("-ksp_shifts_mass", "File with the mass matrix", "MultiShiftSetMassMatrix", "", path, sizeof(path), &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(path[0], PetscObjectComm((PetscObject)ms), PETSC_ERR_USER_INPUT, "-ksp_shifts_mass needs the name of a file");
  PetscCall(PetscFree(ms->massfile));
  PetscCall(PetscStrallocpy(path, &ms->massfile));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProjectionOptions(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject)
{
  PetscReal rtol = ms->projectionrtol, atol = ms->projectionatol;

  PetscFunctionBegin;
  PetscCall(
      PetscOptionsReal("-ksp_shifts_projection_rtol", "Relative error allowed in each projection", "MultiShiftSetProjectionTolerances", rtol, &rtol, NULL));
  PetscCall(
      PetscOptionsReal("-ksp_shifts_projection_atol", "Absolute error allowed in each projection", "MultiShiftSetProjectionTolerances", atol, &atol, NULL));
  PetscCall(MultiShiftSetProjectionTolerances(ms, rtol, atol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftSetFromOptions_Private(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject)
{
  PetscInt  window;
  PetscBool given, equilibrate;

  PetscFunctionBegin;
  PetscCall(MultiShiftShiftsOptions(ms, PetscOptionsObject));
  PetscCall(ListOption(ms, PetscOptionsObject, "-ksp_shifts_rtol", "Relative tolerance of each shift", "MultiShiftSetTolerances", 0, SetTolerances));
  PetscCall(MassOption(ms, PetscOptionsObject));
  PetscCall(ProjectionOptions(ms, PetscOptionsObject));
  PetscCall(PetscOptionsBool("-ksp_shifts_equilibrate", "Scale equations in mixed units", "MultiShiftSetEquilibrate", ms->equilibrate, &equilibrate, &given));
  if (given) PetscCall(MultiShiftSetEquilibrate(ms, equilibrate));
  PetscCall(PetscOptionsInt("-ksp_shifts_window", "Vectors collected before the solutions are updated", "MultiShiftSetWindow", ms->window, &window, &given));
  if (given) PetscCall(MultiShiftSetWindow(ms, window));
  PetscCall(
      PetscOptionsBool("-ksp_shifts_verify", "Compute true residuals and refine the shifts that miss", "MultiShiftSetVerify", ms->verify, &ms->verify, NULL));
  PetscCall(PetscOptionsBool("-ksp_shifts_rescue", "Hand the shifts that fail to a stock solver", "MultiShiftSetRescue", ms->rescue, &ms->rescue, NULL));
  PetscCall(PetscOptionsBoundedInt("-ksp_shifts_patience", "Iterations without a halved residual before giving up; 0 for no limit", "MultiShiftSetPatience",
                                   ms->patience, &ms->patience, NULL, 0));
  PetscCall(PetscOptionsEnum("-ksp_shifts_precision", "Whether single-precision products may be used", "MultiShiftSetPrecision", MultiShiftPrecisions,
                             (PetscEnum)ms->precision, (PetscEnum *)&ms->precision, NULL));
  PetscCall(OutputOption(PetscOptionsObject, "-ksp_shifts_monitor", "Residual of every shift in each iteration; CSV with :file.csv",
                         "MultiShiftGetResidualNorm", PETSC_TRUE, &ms->monitor));
  PetscCall(OutputOption(PetscOptionsObject, "-ksp_shifts_view", "Table of results after each solve", "MultiShiftView", PETSC_TRUE, &ms->table));
  PetscCall(OutputOption(PetscOptionsObject, "-ksp_shifts_compare", "Time a stock solve for each shift too", "KSPEACHM", PETSC_TRUE, &ms->comparison));
  PetscCall(PetscOptionsBoundedInt("-ksp_shifts_compare_sample", "The most shifts that it times, or 0 for all", "KSPEACHM", ms->sample, &ms->sample, NULL, 0));
  PetscCall(OutputOption(PetscOptionsObject, "-ksp_shifts_view_solution", "The solutions, in the order of the shifts", "MultiShiftGetSolution", PETSC_FALSE,
                         &ms->solutions));
  PetscCall(MultiShiftSpectrumOptions(ms, PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetFromOptions - Applies the options -ksp_shifts and -ksp_shifts_*

  Collective

  Input Parameter:
. ms - the `MultiShift`

  Options Database Keys:
+ -ksp_shifts_monitor [VIEWER]     - the residual norm of every shift in each iteration; as CSV with `:file.csv`
. -ksp_shifts_compare [VIEWER]     - after each solve, time `KSPEACHM` on the same systems and print both costs
. -ksp_shifts_compare_sample N     - the most shifts that it times, 128 by default, or 0 for all
. -ksp_shifts_view [VIEWER]        - the table of `MultiShiftView()` after each solve
- -ksp_shifts_view_solution VIEWER - the solutions after each solve, in the order of the shifts

  Level: intermediate

  Note:
  `KSPSetFromOptions()` does this for the multi-shift types. The other options are on the pages of their functions.

.seealso: `MultiShift`, `MultiShiftSetShifts()`, `MultiShiftSetTolerances()`
@*/
PetscErrorCode MultiShiftSetFromOptions(MultiShift ms)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscObjectOptionsBegin((PetscObject)ms);
  PetscCall(MultiShiftSetFromOptions_Private(ms, PetscOptionsObject));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}
