/* The options of a MultiShift, and the files that they name. */
#include <multishift/multishiftimpl.h>
#include <io/entries.h>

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

/*@C
  MultiShiftLoadShifts - Reads the shifts from a file

  Collective

  Input Parameters:
+ ms   - the `MultiShift`
- path - the file

  Options Database Key:
. -ksp_shifts_file FILE - the file

  Level: beginner

  Notes:
  The file has one shift a line, or all on one line, or a JSON list, or a Matrix Market or PETSc binary vector. `#`
  starts a comment. A complex shift is written as `1+2i`, `1+2j`, `1 + 2im` or `(1,2)`, or in two columns under a
  heading such as `re,im`. Of other columns, that with the heading `shift` or `sigma` is taken.

.seealso: `MultiShift`, `MultiShiftSetShifts()`
@*/
PetscErrorCode MultiShiftLoadShifts(MultiShift ms, const char path[])
{
  Entries        entries = {.path = path, .wanted = READ_SHIFTS};
  Point         *shifts  = NULL;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(path, 2);
  entries.comm = PetscObjectComm((PetscObject)ms);
  ierr         = EntriesRead(&entries);
  if (!ierr) {
    PetscCall(PetscCalloc1(entries.rows, &shifts));
    for (size_t k = 0; k < entries.n; k++) shifts[entries.list[k].row] = entries.list[k].value;
    ierr = MultiShiftSetPoints(ms, entries.rows, shifts);
  }
  PetscCall(PetscFree(shifts));
  PetscCall(PetscFree(entries.list));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shifts come from a list, from one of two sequences, or from a file. */
static PetscErrorCode ShiftsOptions(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject)
{
  static const char *const names[] = {"-ksp_shifts", "-ksp_shifts_linspace", "-ksp_shifts_geomspace", "-ksp_shifts_file"};
  static const char *const help[]  = {"The shifts, such as 0,0.1,1+2i", "FIRST,LAST,COUNT: shifts in equal steps", "FIRST,LAST,COUNT: shifts in equal ratios"};
  const PetscObject        object  = (PetscObject)ms;
  const char              *earlier = NULL;
  char                     path[PETSC_MAX_PATH_LEN];
  PetscBool                given;

  PetscFunctionBegin;
  for (int k = 0; k < 4; k++) {
    PetscCall(PetscOptionsHasName(PetscOptionsObject->options, PetscOptionsObject->prefix, names[k], &given));
    PetscCheck(!given || !earlier, PetscObjectComm(object), PETSC_ERR_USER_INPUT, "Give %s or %s, not both", earlier, names[k]);
    if (given) earlier = names[k];
  }
  for (int k = 0; k < 3; k++) {
    PetscInt       n;
    Point         *numbers, *sequence = NULL;
    PetscErrorCode ierr;

    PetscCall(PointsOption(object, PetscOptionsObject, names[k], help[k], "MultiShiftSetShifts", k ? 3 : 0, &n, &numbers));
    if (!numbers) continue;
    ierr = k ? SpacePoints(PetscObjectComm(object), names[k], (PetscBool)(k == 2), numbers, &n, &sequence) : PETSC_SUCCESS;
    if (!ierr) ierr = MultiShiftSetPoints(ms, n, k ? sequence : numbers);
    PetscCall(PetscFree(numbers));
    PetscCall(PetscFree(sequence));
    PetscCall(ierr);
  }
  PetscCall(PetscOptionsString(names[3], "File with one shift a line", "MultiShiftLoadShifts", "", path, sizeof(path), &given));
  PetscCheck(!given || path[0], PetscObjectComm(object), PETSC_ERR_USER_INPUT, "-ksp_shifts_file needs the name of a file");
  if (given) PetscCall(MultiShiftLoadShifts(ms, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TolerancesOption(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject)
{
  PetscInt       n, real = 0;
  PetscScalar   *values;
  PetscReal     *rtol;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(
      NumbersOption((PetscObject)ms, PetscOptionsObject, "-ksp_shifts_rtol", "Relative tolerance of each shift", "MultiShiftSetTolerances", 0, &n, &values));
  if (!values) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, &rtol));
  for (; real < n && PetscImaginaryPart(values[real]) == 0; real++) rtol[real] = PetscRealPart(values[real]);
  ierr = real == n ? MultiShiftSetTolerances(ms, n, rtol) : PETSC_SUCCESS;
  PetscCall(PetscFree(values));
  PetscCall(PetscFree(rtol));
  PetscCall(ierr);
  PetscCheck(real == n, PetscObjectComm((PetscObject)ms), PETSC_ERR_USER_INPUT, "Tolerances must be real");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An interval, or else a center and one or two semi-axes. */
static PetscErrorCode RegionOption(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject, const char name[], const char help[], PetscBool interval, PetscInt n)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(NumbersOption((PetscObject)ms, PetscOptionsObject, name, help, "MultiShiftSetSpectrum", n, &n, &values));
  if (!values) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscScalar first = values[0], a = values[1], b = values[n - 1];

  PetscCall(PetscFree(values));
  PetscCheck(PetscImaginaryPart(a) == 0 && PetscImaginaryPart(b) == 0 && (!interval || PetscImaginaryPart(first) == 0), PetscObjectComm((PetscObject)ms),
             PETSC_ERR_USER_INPUT, "%s must be real", interval ? "The ends of the interval" : "Radii");
  if (interval) PetscCall(MultiShiftSetSpectrum(ms, (first + a) / 2, PetscAbsScalar(a - first) / 2, 0));
  else PetscCall(MultiShiftSetSpectrum(ms, first, PetscRealPart(a), PetscRealPart(b)));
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
  PetscCall(RegionOption(ms, PetscOptionsObject, "-ksp_shifts_spectrum_interval", "The spectrum lies in low,high", PETSC_TRUE, 2));
  PetscCall(RegionOption(ms, PetscOptionsObject, "-ksp_shifts_spectrum_disc", "The spectrum lies in center,radius", PETSC_FALSE, 2));
  PetscCall(
      RegionOption(ms, PetscOptionsObject, "-ksp_shifts_spectrum_ellipse", "The spectrum lies in center,real semi-axis,imaginary semi-axis", PETSC_FALSE, 3));
  PetscCall(PetscOptionsString("-ksp_shifts_spectrum_estimator", "What estimates the spectrum: arnoldi or eps", "MultiShiftSetSpectrumEstimator",
                               ms->spectrum.eps ? MULTISHIFT_ESTIMATOR_EPS : MULTISHIFT_ESTIMATOR_ARNOLDI, estimator, sizeof(estimator), &given));
  if (given) PetscCall(MultiShiftSetSpectrumEstimator(ms, estimator));
  PetscCall(PetscOptionsInt("-ksp_shifts_deflate", "Number of low modes to compute and solve for exactly", "MultiShiftSetDeflationSize", ms->deflation.wanted,
                            &size, &given));
  if (given) PetscCall(MultiShiftSetDeflationSize(ms, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftSetFromOptions_Private(MultiShift ms, ShiftKSPOptionItems PetscOptionsObject)
{
  char      path[PETSC_MAX_PATH_LEN];
  PetscReal rtol = ms->projectionrtol, atol = ms->projectionatol;
  PetscInt  window;
  PetscBool given, equilibrate;

  PetscFunctionBegin;
  PetscCall(ShiftsOptions(ms, PetscOptionsObject));
  PetscCall(TolerancesOption(ms, PetscOptionsObject));
  PetscCall(PetscOptionsString("-ksp_shifts_mass", "File with the mass matrix", "MultiShiftSetMassMatrix", "", path, sizeof(path), &given));
  PetscCheck(!given || path[0], PetscObjectComm((PetscObject)ms), PETSC_ERR_USER_INPUT, "-ksp_shifts_mass needs the name of a file");
  if (given) PetscCall(PetscFree(ms->massfile));
  if (given) PetscCall(PetscStrallocpy(path, &ms->massfile));
  PetscCall(PetscOptionsBool("-ksp_shifts_projection_errors", "Bound the error of each projection", "MultiShiftSetEstimateErrors", ms->bounderrors,
                             &ms->bounderrors, NULL));
  PetscCall(PetscOptionsReal("-ksp_shifts_projection_rtol", "Relative error allowed in each", "MultiShiftSetProjectionTolerances", rtol, &rtol, NULL));
  PetscCall(PetscOptionsReal("-ksp_shifts_projection_atol", "Absolute error allowed in each", "MultiShiftSetProjectionTolerances", atol, &atol, NULL));
  PetscCall(MultiShiftSetProjectionTolerances(ms, rtol, atol));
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
