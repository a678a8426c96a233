#include <multishift/multishiftimpl.h>
#include <sys/text.h>

static PetscErrorCode ViewTable(MultiShift ms, PetscViewer viewer, PetscViewerFormat format)
{
  const char     *kind      = ms->estimated ? "estimated" : "true";
  const PetscBool csv       = (PetscBool)(format == PETSC_VIEWER_ASCII_CSV);
  const PetscBool condition = (PetscBool)(!csv && !ms->M && (ms->spectrum.given || (ms->spectrum.eps && ms->spectrum.n)));
  char            shift[SCALAR_TEXT_LENGTH], last[32] = "";

  PetscFunctionBegin;
  if (csv) PetscCall(PetscViewerASCIIPrintf(viewer, "shift,iterations,residual,kind,reason\n"));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer, "%20s %10s %9s residual  %s\n", "shift", "iterations", kind,
                                     condition ? "reason                   condition" : "reason"));
  for (PetscInt i = 0; i < ms->n; i++) {
    const ShiftResult *result = &ms->results[i];
    const char        *reason = KSPConvergedReasons[result->reason];
    PetscReal          number;

    FormatScalar(ms->sigma[i], (PetscBool)!csv, shift);
    if (condition) {
      PetscCall(MultiShiftGetConditionNumber(ms, i, &number));
      snprintf(last, sizeof(last), " %9.3g", number < PETSC_MAX_REAL ? (double)number : INFINITY);
    }
    if (csv) PetscCall(PetscViewerASCIIPrintf(viewer, "%s,%" PetscInt_FMT ",%.16e,%s,%s\n", shift, result->its, result->rnorm, kind, reason));
    else
      PetscCall(PetscViewerASCIIPrintf(viewer, condition ? "%20s %10" PetscInt_FMT " %18.6e  %-24s%s\n" : "%20s %10" PetscInt_FMT " %18.6e  %s%s\n", shift,
                                       result->its, result->rnorm, reason, last));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftViewSettings(MultiShift ms, PetscViewer viewer)
{
  const PetscInt shown                         = PetscMin(ms->n, 12);
  char           list[16 * SCALAR_TEXT_LENGTH] = "", text[SCALAR_TEXT_LENGTH];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < shown; i++) {
    PetscCall(PetscStrlcat(list, i ? ", " : "", sizeof(list)));
    PetscCall(PetscStrlcat(list, FormatScalar(ms->sigma[i], PETSC_TRUE, text), sizeof(list)));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt_FMT " shift%s: %s%s\n", ms->n, ms->n == 1 ? "" : "s", list, shown < ms->n ? ", ..." : ""));
  if (ms->nrtol) PetscCall(PetscViewerASCIIPrintf(viewer, "  the shifts have tolerances of their own\n"));
  if (ms->nresidues) PetscCall(PetscViewerASCIIPrintf(viewer, "  keeping the sum of the solutions; residuals are estimated\n"));
  else if (ms->nprojectors)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  keeping %" PetscInt_FMT " projections of each solution; residuals are estimated\n", ms->nprojectors));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  residuals are %s\n", ms->verify ? "verified, and shifts refined" : "estimated"));
  if (ms->deflation.n) PetscCall(PetscViewerASCIIPrintf(viewer, "  deflating %" PetscInt_FMT " vectors\n", ms->deflation.n));
  if (ms->M) PetscCall(PetscViewerASCIIPrintf(viewer, "  with a mass matrix\n"));
  if (ms->M && ms->massksp && ((PetscObject)ms->massksp)->type_name) {
    PetscCall(PetscViewerASCIIPushTab(viewer));
    PetscCall(KSPView(ms->massksp, viewer));
    PetscCall(PetscViewerASCIIPopTab(viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftView - Prints the settings and, after a solve, each shift's iterations, residual norm and reason

  Collective

  Input Parameters:
+ ms     - the `MultiShift`
- viewer - an ASCII viewer, or `NULL` for standard output; with `PETSC_VIEWER_ASCII_CSV` only the table is written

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

PetscErrorCode MultiShiftViewResults(MultiShift ms)
{
  PetscFunctionBegin;
  if (ms->monitor.viewer) PetscCall(PetscViewerFlush(ms->monitor.viewer));
  if (ms->table.viewer) {
    PetscCall(ViewTable(ms, ms->table.viewer, ms->table.format));
    PetscCall(PetscViewerFlush(ms->table.viewer));
  }
  if (!ms->solutions.viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerPushFormat(ms->solutions.viewer, ms->solutions.format));
  for (PetscInt i = 0; i < ms->nx; i++) {
    char name[32];

    /* HDF5 and MATLAB files tell the Vecs apart by name. */
    PetscCall(PetscSNPrintf(name, sizeof(name), "solution_%" PetscInt_FMT, i));
    PetscCall(PetscObjectSetName((PetscObject)ms->x[i], name));
    PetscCall(VecView(ms->x[i], ms->solutions.viewer));
  }
  PetscCall(PetscViewerPopFormat(ms->solutions.viewer));
  PetscCall(PetscViewerFlush(ms->solutions.viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftMonitor(MultiShift ms, PetscInt its)
{
  const PetscViewer viewer = ms->monitor.viewer;
  const PetscBool   csv    = (PetscBool)(ms->monitor.format == PETSC_VIEWER_ASCII_CSV);
  char              text[SCALAR_TEXT_LENGTH];

  PetscFunctionBegin;
  if (!viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_FALSE));
  if (csv && its == 0) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "iteration"));
    for (PetscInt i = 0; i < ms->n; i++) PetscCall(PetscViewerASCIIPrintf(viewer, ",%s", FormatScalar(ms->sigma[i], PETSC_FALSE, text)));
    PetscCall(PetscViewerASCIIPrintf(viewer, "\n"));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, csv ? "%" PetscInt_FMT : "%3" PetscInt_FMT " KSP shift residual norms", its));
  for (PetscInt i = 0; i < ms->n; i++) PetscCall(PetscViewerASCIIPrintf(viewer, csv ? ",%.12e" : " %.6e", ms->results[i].rnorm));
  PetscCall(PetscViewerASCIIPrintf(viewer, "\n"));
  PetscCall(PetscViewerASCIIUseTabs(viewer, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
