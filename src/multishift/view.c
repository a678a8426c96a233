/* Views of the settings and of the results, and the monitor. */
#include <multishift/multishiftimpl.h>
#include <io/text.h>

/* A view of the settings lists no more shifts than this. */
#define SHIFTS_SHOWN 12

/* Of the table's column of reasons, where others follow it. */
#define REASON_WIDTH 24

static PetscErrorCode ViewCSV(MultiShift ms, PetscViewer viewer, PetscBool rescued)
{
  char shift[SCALAR_TEXT_LENGTH];

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "shift,iterations,residual,kind,reason%s\n", rescued ? ",rescued" : ""));
  for (PetscInt i = 0; i < ms->n; i++) {
    const ShiftResult result = MultiShiftWorst(ms, i);
    const char       *mark   = result.rescued ? ",yes" : ",no";

    PetscCall(PetscViewerASCIIPrintf(viewer, "%s,%" PetscInt_FMT ",%.16e,%s,%s%s\n", FormatPoint(ms->shifts[i], PETSC_FALSE, shift), result.its, result.rnorm,
                                     result.estimated ? "estimated" : "true", KSPConvergedReasons[result.reason], rescued ? mark : ""));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewTable(MultiShift ms, PetscViewer viewer, PetscViewerFormat format)
{
  const ShiftResult all       = WorstResult(ms->n * ms->ncolumns, 1, ms->results);
  const PetscBool   condition = (PetscBool)(!ms->M && FamilyIsPencil(&ms->family) && (ms->spectrum.given || (ms->spectrum.eps && ms->spectrum.n)));
  const PetscBool   relative  = (PetscBool)(format == PETSC_VIEWER_ASCII_INFO_DETAIL);

  PetscFunctionBegin;
  if (format == PETSC_VIEWER_ASCII_CSV) {
    PetscCall(ViewCSV(ms, viewer, all.rescued));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (ms->ncolumns > 1) PetscCall(PetscViewerASCIIPrintf(viewer, "the worst of %" PetscInt_FMT " right-hand sides:\n", ms->ncolumns));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%20s %10s %9s residual  %-*s%s%s\n", "shift", "iterations", all.estimated ? "estimated" : "true",
                                   condition || relative ? REASON_WIDTH : 0, "reason", condition ? " condition" : "", relative ? "  relative" : ""));
  for (PetscInt i = 0; i < ms->n; i++) {
    const ShiftResult result = MultiShiftWorst(ms, i);
    char              shift[SCALAR_TEXT_LENGTH], more[2][32] = {"", ""};
    PetscReal         number;
    double            worst = 0;

    for (const ShiftResult *each = ms->results + i; each < MultiShiftResults(ms, ms->ncolumns); each += ms->n)
      if (each->rnorm != 0 && !(each->rnorm / each->bnorm <= worst)) worst = each->rnorm / each->bnorm;
    if (condition) PetscCall(MultiShiftGetConditionNumber(ms, i, &number));
    if (condition) snprintf(more[0], sizeof(more[0]), " %9.3g", number < PETSC_MAX_REAL ? (double)number : INFINITY);
    if (relative) snprintf(more[1], sizeof(more[1]), " %9.2e", worst);
    PetscCall(PetscViewerASCIIPrintf(viewer, "%20s %10" PetscInt_FMT " %18.6e  %-*s%s%s%s\n", FormatPoint(ms->shifts[i], PETSC_TRUE, shift), result.its,
                                     result.rnorm, condition || relative || result.rescued ? REASON_WIDTH : 0, KSPConvergedReasons[result.reason], more[0],
                                     more[1], result.rescued ? "  rescued" : ""));
  }
  PetscCall(MultiShiftViewAdvice(ms, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftViewAdvice(MultiShift ms, PetscViewer viewer)
{
  ShiftResult worst;

  PetscFunctionBegin;
  if (!ms->results || ms->current) PetscFunctionReturn(PETSC_SUCCESS);
  worst = WorstResult(ms->n * ms->ncolumns, 1, ms->results);
  if (worst.reason > 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (ms->advice[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", ms->advice));
  if (!ms->rescue && !worst.rounded) PetscCall(PetscViewerASCIIPrintf(viewer, "  -ksp_shifts_rescue would hand what failed to a stock solver\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewChecks(MultiShift ms, PetscViewer viewer)
{
  const char *check = ms->verify ? "estimated, and checked with probes" : "estimated";

  PetscFunctionBegin;
  if (ms->nresidues) PetscCall(PetscViewerASCIIPrintf(viewer, "  keeping the sum of the solutions; residuals are %s\n", check));
  else if (ms->nprojectors)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  keeping %" PetscInt_FMT " projections of each solution; residuals are %s\n", ms->nprojectors, check));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  residuals are %s\n", ms->verify ? "verified, and shifts refined" : "estimated"));
  if (MultiShiftResolvesProjections(ms))
    PetscCall(
        PetscViewerASCIIPrintf(viewer, "  tolerances of the projections: relative=%g, absolute=%g\n", (double)ms->projectionrtol, (double)ms->projectionatol));
  if (ms->equilibrate) PetscCall(PetscViewerASCIIPrintf(viewer, "  residuals are those of the equilibrated systems\n"));
  if (ms->rescue) PetscCall(PetscViewerASCIIPrintf(viewer, "  shifts that fail are rescued by a stock solver\n"));
  if (ms->singleproducts)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  mixed precision: %" PetscInt_FMT " of %" PetscInt_FMT " products were in single\n", ms->singleproducts,
                                     ms->products));
  else if (ms->results && !PetscDefined(USE_REAL_SINGLE)) PetscCall(PetscViewerASCIIPrintf(viewer, "  all products were in double precision\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewList(const char what[], PetscInt n, CoefficientFunction function, PetscViewer viewer)
{
  return PetscViewerASCIIPrintf(viewer, "  with %" PetscInt_FMT " %s%s, times %s of the shift\n", n, what, n == 1 ? "" : "s",
                                function.call ? "functions" : "powers");
}

PetscErrorCode MultiShiftViewSettings(MultiShift ms, PetscViewer viewer)
{
  const PetscInt shown                                         = PetscMin(ms->n, SHIFTS_SHOWN);
  char           list[(SHIFTS_SHOWN + 1) * SCALAR_TEXT_LENGTH] = "", text[SCALAR_TEXT_LENGTH];
  KSPType        masstype                                      = NULL;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < shown; i++) {
    PetscCall(PetscStrlcat(list, i ? ", " : "", sizeof(list)));
    PetscCall(PetscStrlcat(list, FormatPoint(ms->shifts[i], PETSC_TRUE, text), sizeof(list)));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt_FMT " shift%s: %s%s\n", ms->n, ms->n == 1 ? "" : "s", list, shown < ms->n ? ", ..." : ""));
  if (ms->nrtol) PetscCall(PetscViewerASCIIPrintf(viewer, "  the shifts have tolerances of their own\n"));
  PetscCall(ViewChecks(ms, viewer));
  if (ms->deflation.n) PetscCall(PetscViewerASCIIPrintf(viewer, "  deflating %" PetscInt_FMT " vectors\n", ms->deflation.n));
  if (!FamilyIsPencil(&ms->family)) PetscCall(ViewList("term", ms->family.n - 1, ms->family.function, viewer));
  if (ms->loads.n > 1) PetscCall(ViewList("load", ms->loads.n - 1, ms->loads.function, viewer));
  if (ms->M) PetscCall(PetscViewerASCIIPrintf(viewer, "  with a mass matrix\n"));
  if (ms->M && ms->massksp) PetscCall(KSPGetType(ms->massksp, &masstype));
  if (masstype) PetscCall(InnerKSPView(ms->massksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftView - Prints the settings and, after a solve, each shift's iterations, residual norm and reason

  Collective

  Input Parameters:
+ ms     - the `MultiShift`
- viewer - an ASCII viewer, or `NULL` for standard output; with `PETSC_VIEWER_ASCII_CSV` only the table is written,
           and with `PETSC_VIEWER_ASCII_INFO_DETAIL` it also has the residual norms over that of b

  Options Database Key:
. -ksp_shifts_view [VIEWER] - the table after each solve

  Level: beginner

.seealso: `MultiShift`, `MultiShiftGetConvergedReason()`
@*/
PetscErrorCode MultiShiftView(MultiShift ms, PetscViewer viewer)
{
  PetscBool         ascii;
  PetscViewerFormat format;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm((PetscObject)ms), &viewer));
  PetscValidHeaderSpecific(viewer, PETSC_VIEWER_CLASSID, 2);
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (format != PETSC_VIEWER_ASCII_CSV) {
    PetscCall(PetscObjectPrintClassNamePrefixType((PetscObject)ms, viewer));
    PetscCall(MultiShiftViewSettings(ms, viewer));
  }
  if (ms->results) PetscCall(ViewTable(ms, viewer, format));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* HDF5 and MATLAB files tell the Vecs apart by name. */
static PetscErrorCode ViewPart(MultiShift ms, Vec x, PetscInt column, PetscInt i, const char suffix[])
{
  char name[64], place[32] = "";

  PetscFunctionBegin;
  if (column) PetscCall(PetscSNPrintf(place, sizeof(place), "_column_%" PetscInt_FMT, column));
  PetscCall(PetscSNPrintf(name, sizeof(name), "solution_%" PetscInt_FMT "%s%s", i, place, suffix));
  PetscCall(PetscObjectSetName((PetscObject)x, name));
  PetscCall(VecView(x, ms->solutions.viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftViewResults(MultiShift ms, PetscInt first)
{
  const PetscBool split = MultiShiftIsSplit(ms);

  PetscFunctionBegin;
  if (ms->monitor.viewer) PetscCall(PetscViewerFlush(ms->monitor.viewer));
  if (ms->table.viewer) {
    PetscCall(ViewTable(ms, ms->table.viewer, ms->table.format));
    PetscCall(PetscViewerFlush(ms->table.viewer));
  }
  if (!ms->solutions.viewer || !MultiShiftKeepsSolutions(ms)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerPushFormat(ms->solutions.viewer, ms->solutions.format));
  for (PetscInt k = first; k < ms->ncolumns; k++) {
    for (PetscInt i = 0; i < ms->n; i++) {
      const SplitVec x = MultiShiftKept(ms, k)[i];

      PetscCall(ViewPart(ms, x.re, k, i, ""));
      if (split) PetscCall(ViewPart(ms, x.im ? x.im : ms->zero, k, i, "_imag"));
    }
  }
  PetscCall(PetscViewerPopFormat(ms->solutions.viewer));
  PetscCall(PetscViewerFlush(ms->solutions.viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftMonitor(MultiShift ms, PetscInt ncolumns, PetscInt its)
{
  const PetscViewer viewer = ms->monitor.viewer;
  const PetscBool   csv    = (PetscBool)(ms->monitor.format == PETSC_VIEWER_ASCII_CSV);
  char              text[SCALAR_TEXT_LENGTH];

  PetscFunctionBegin;
  if (!viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
  if (csv && its == 0) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "iteration"));
    for (PetscInt i = 0; i < ms->n; i++) PetscCall(PetscViewerASCIIPrintf(viewer, ",%s", FormatPoint(ms->shifts[i], PETSC_FALSE, text)));
    PetscCall(PetscViewerASCIIPrintf(viewer, "\n"));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, csv ? "%" PetscInt_FMT : "%3" PetscInt_FMT " KSP shift residual norms", its));
  for (PetscInt i = 0; i < ms->n; i++)
    PetscCall(PetscViewerASCIIPrintf(viewer, csv ? ",%.12e" : " %.6e", WorstResult(ncolumns, ms->n, MultiShiftResults(ms, ms->ncolumns - ncolumns) + i).rnorm));
  PetscCall(PetscViewerASCIIPrintf(viewer, "\n"));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
