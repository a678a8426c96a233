/* Prints a comparison, as a table or as CSV. */
#include <ksp/compare/compare.h>

static PetscBool HasRatio(const Side sides[2])
{
  return (PetscBool)(sides[0].reason > 0 && sides[1].reason > 0 && sides[0].cost.seconds > 0);
}

static PetscErrorCode ViewCSV(Comparison *comparison, PetscInt n, PetscViewer viewer)
{
  const Side *sides = comparison->sides;

  PetscFunctionBegin;
  if (comparison->headed != ((PetscObject)viewer)->id)
    PetscCall(PetscViewerASCIIPrintf(viewer, "method,seconds,products,reductions,bytes,residual,kind,reason,shifts,timed,columns,ratio\n"));
  comparison->headed = ((PetscObject)viewer)->id;
  for (int k = 0; k < 2; k++) {
    const Side *side = &sides[k];
    char        line[1024], ratio[32] = "";

    if (HasRatio(sides)) snprintf(ratio, sizeof(ratio), "%.6g", side->cost.seconds / sides[0].cost.seconds);
    snprintf(line, sizeof(line), "%s,%.6g,%.0f,%.0f,%.0f,%.6e,%s,%s,%lld,%lld,%lld,%s", side->method, side->cost.seconds, side->cost.products,
             side->cost.reductions, side->bytes, side->residual, side->estimated ? "estimated" : "true", KSPConvergedReasons[side->reason], (long long)n,
             (long long)(k ? comparison->timed : n), (long long)comparison->ncolumns, ratio);
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", line));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewTable(const Comparison *comparison, PetscInt n, PetscViewer viewer)
{
  const Side  *sides = comparison->sides;
  const int    width = (int)PetscMax(PetscMax(strlen(sides[0].method), strlen(sides[1].method)), strlen("method"));
  const double ratio = sides[1].cost.seconds / sides[0].cost.seconds;
  char         line[1024], columns[64] = "";

  PetscFunctionBegin;
  if (comparison->ncolumns > 1) snprintf(columns, sizeof(columns), " and %lld right-hand sides", (long long)comparison->ncolumns);
  PetscCall(PetscViewerASCIIPrintf(viewer, "Comparison with a stock solve for each shift, on %" PetscInt_FMT " shift%s%s, set-up included:\n", n,
                                   n == 1 ? "" : "s", columns));
  snprintf(line, sizeof(line), "%-*s %10s %10s %10s %10s  %s", width, "method", "seconds", "products", "reductions", "memory MB", "worst true residual / |b|");
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", line));
  for (const Side *side = sides; side < sides + 2; side++) {
    snprintf(line, sizeof(line), "%-*s %10.3g %10.0f %10.0f %10.3g  %.2e%s", width, side->method, side->cost.seconds, side->cost.products,
             side->cost.reductions, side->bytes / 1e6, side->residual, side->estimated ? " (estimated)" : "");
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", line));
  }
  if (comparison->timed < n) {
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "  the rival's costs are scaled from a sample of %" PetscInt_FMT " shifts; -ksp_shifts_compare_sample 0 times all\n", comparison->timed));
  }
  if (HasRatio(sides))
    PetscCall(PetscViewerASCIIPrintf(viewer, "  ratio %.2f: %s is %s than %s\n", ratio, sides[0].method, ratio >= 1 ? "faster" : "slower", sides[1].method));
  for (int k = 0; k < 2; k++)
    if (sides[k].reason < 0)
      PetscCall(PetscViewerASCIIPrintf(viewer, "  no ratio, since %s failed with %s\n", sides[k].method, KSPConvergedReasons[sides[k].reason]));
  if (sides[1].reason < 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  -each_ksp_type and -each_pc_type choose another rival\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComparisonView(Comparison *comparison, KSP ksp)
{
  MultiShift ms;

  PetscFunctionBegin;
  if (!comparison->ncolumns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetMultiShift(ksp, &ms));
  const PetscViewer viewer = ms->comparison.viewer;

  /* The slowest rank's time, and the memory of all. */
  for (Side *side = comparison->sides; side < comparison->sides + 2; side++) {
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &side->cost, sizeof(Cost) / sizeof(double), MPI_DOUBLE, MPI_MAX, PetscObjectComm((PetscObject)ksp)));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &side->bytes, 1, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)ksp)));
  }
  PetscCall((ms->comparison.format == PETSC_VIEWER_ASCII_CSV ? ViewCSV(comparison, ms->n, viewer) : ViewTable(comparison, ms->n, viewer)));
  PetscCall(PetscViewerFlush(viewer));
  PetscCall(PetscArrayzero(comparison->sides, 2));
  comparison->ncolumns = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
