/* The response W^H x against the shift or the frequency, and how far it can be trusted. */
#include "solve.h"
#include <tools/tool.h>
#include <math.h>

/* A warning names so many. */
#define NAMED_CURVES 3

static Value *Values(const Response *response, PetscInt shift, PetscInt column)
{
  return response->values + (size_t)shift * response->ncurves + column * response->problem->nprojectors;
}

static PetscErrorCode GetRelativeResidual(const Response *response, PetscInt shift, PetscInt column, double *relative)
{
  PetscReal rnorm, bnorm;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftGetColumnResult(response->ms, column, shift, NULL, &rnorm, NULL));
  PetscCall(MultiShiftGetColumnRhsNorm(response->ms, column, shift, &bnorm));
  *relative = rnorm == 0 ? 0 : rnorm / bnorm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The library estimates no error here. So x is taken to be as good as its residual, with its error spread evenly. */
static PetscErrorCode Project(PetscInt shift, PetscInt column, Vec re, Vec im, void *ctx)
{
  const Response *response = (const Response *)ctx;
  const PetscInt  n        = response->problem->nprojectors;
  PetscScalar    *dots;
  PetscReal       norms[2] = {0, 0}, wnorm;
  double          relative = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(2 * n, &dots));
  for (int part = 0; part < (im ? 2 : 1); part++) {
    PetscCall(VecMDot(part ? im : re, n, response->problem->projectors, dots + part * n));
    PetscCall(VecNorm(part ? im : re, NORM_2, &norms[part]));
  }
  PetscCall(GetRelativeResidual(response, shift, column, &relative));
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(VecNorm(response->problem->projectors[j], NORM_2, &wnorm));
    Values(response, shift, column)[j] = (Value){.value = dots[j] + (Point)I * dots[n + j], .error = relative * wnorm * hypot(norms[0], norms[1])};
  }
  PetscCall(PetscFree(dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyProjections(Response *response)
{
  const PetscInt n = response->problem->nprojectors;
  PetscReal     *re, *im, *errors;
  PetscBool      bounded;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftGetEstimateErrors(response->ms, &bounded));
  PetscCall(PetscMalloc3(n, &re, n, &im, n, &errors));
  for (PetscInt i = 0; i < response->n; i++)
    for (PetscInt k = 0; k < response->problem->columns; k++) {
      const Point factor = Factor(response->problem, i);

      PetscCall(MultiShiftGetColumnProjection(response->ms, k, i, re, im));
      if (bounded) PetscCall(MultiShiftGetColumnProjectionErrors(response->ms, k, i, errors));
      for (PetscInt j = 0; j < n; j++)
        Values(response, i, k)[j] = (Value){.value = factor * (re[j] + (Point)I * im[j]), .error = bounded ? cabs(factor) * errors[j] : NAN};
    }
  PetscCall(PetscFree3(re, im, errors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Complete(const Response *response)
{
  const Point       *direct = response->problem->direct;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < response->n; i++) {
    PetscCall(MultiShiftGetConvergedReason(response->ms, i, &reason));
    for (PetscInt c = 0; c < response->ncurves; c++) {
      Values(response, i, 0)[c].converged = (PetscBool)(reason > 0);
      if (direct) Values(response, i, 0)[c].value += direct[c];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *CurveName(const Response *response, PetscInt curve, char name[64])
{
  const PetscInt n = response->problem->nprojectors, j = curve % n + 1, k = curve / n + 1;

  if (response->ncurves == 1) snprintf(name, 64, "response");
  else if (response->problem->columns == 1) snprintf(name, 64, "w%" PetscInt_FMT, j);
  else snprintf(name, 64, "w%" PetscInt_FMT "_b%" PetscInt_FMT, j, k);
  return name;
}

static void PutPoint(FILE *file, Point z)
{
  char re[SCALAR_TEXT_LENGTH], im[SCALAR_TEXT_LENGTH];

  fprintf(file, "%s,%s,", FormatPoint(creal(z), PETSC_FALSE, re), FormatPoint(cimag(z), PETSC_FALSE, im));
}

static void WriteHeading(const Response *response, PetscBool errors, FILE *file)
{
  char name[64];

  fputs(response->problem->sweep.n ? "frequency," : "shift_re,shift_im,", file);
  for (PetscInt c = 0; c < response->ncurves; c++) {
    CurveName(response, c, name);
    fprintf(file, "%s_re,%s_im,", name, name);
  }
  fputs("relative_residual,converged", file);
  for (PetscInt c = 0; errors && c < response->ncurves; c++) fprintf(file, ",%s_error", CurveName(response, c, name));
  fputc('\n', file);
}

static PetscErrorCode WriteRow(const Response *response, PetscInt i, PetscBool errors, FILE *file)
{
  const Sweep *sweep    = &response->problem->sweep;
  const Value *values   = Values(response, i, 0);
  double       relative = 0, worst = 0;
  char         text[SCALAR_TEXT_LENGTH];

  PetscFunctionBeginUser;
  if (sweep->n) fprintf(file, "%s,", FormatPoint(sweep->frequencies[i], PETSC_FALSE, text));
  else PutPoint(file, Shift(response->ms, i));
  for (PetscInt c = 0; c < response->ncurves; c++) PutPoint(file, values[c].value);
  for (PetscInt k = 0; k < response->problem->columns; k++) {
    PetscCall(GetRelativeResidual(response, i, k, &relative));
    if (!(relative <= worst) && !isnan(worst)) worst = relative;
  }
  fprintf(file, "%.2e,%d", worst, (int)values->converged);
  for (PetscInt c = 0; errors && c < response->ncurves; c++) fprintf(file, ",%.2e", values[c].error);
  fputc('\n', file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A small residual does not bound the error of a value that is far smaller than the solution. */
static PetscErrorCode WarnOfUnresolved(const Response *response, const Files *files)
{
  size_t    count         = 0;
  PetscInt  curves        = 0;
  PetscBool unbounded     = PETSC_FALSE;
  char      names[4 * 64] = "", name[64];

  PetscFunctionBeginUser;
  for (PetscInt c = 0; c < response->ncurves; c++) {
    const size_t before = count;

    for (PetscInt i = 0; i < response->n; i++) {
      const Value *v = &Values(response, i, 0)[c];

      count += v->converged && !IsResolved(v->value, v->error);
      if (v->converged && isinf(v->error)) unbounded = PETSC_TRUE;
    }
    if (count == before || response->ncurves == 1 || ++curves > NAMED_CURVES + 1) continue;
    snprintf(names + strlen(names), 64, "%s%.40s", curves == 1 ? ", in " : ", ", curves > NAMED_CURVES ? "..." : CurveName(response, c, name));
  }
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Warn("%zu of the %zu values of the response are not resolved%s: they may be off by %d%% or far more%s. %s", count,
                 (size_t)response->n * response->ncurves, names, (int)(100 * RESOLVED_ERROR), files->plot[0] ? ", and are crosses in the plot" : "",
                 unbounded ? "No bound was found for some, as with a singular matrix; -ksp_shifts_projection_errors 0 leaves out the check"
                           : "A smaller -ksp_rtol resolves more, but none that is zero, as by symmetry"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SaveResponse(MultiShift ms, const Problem *problem, PetscBool kept, const Files *files)
{
  Response response = {ms, problem, ShiftCount(ms), problem->columns * problem->nprojectors, NULL};
  FILE    *file;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1((size_t)response.n * response.ncurves, &response.values));
  PetscCall(kept ? ForEachSolution(ms, problem, Project, &response) : CopyProjections(&response));
  PetscCall(Complete(&response));
  PetscCall(ToolOpenOutput(files->response, &file));
  if (file) WriteHeading(&response, files->errors, file);
  for (PetscInt i = 0; file && i < response.n; i++) PetscCall(WriteRow(&response, i, files->errors, file));
  PetscCall(ToolCloseOutput(files->response, file));
  if (files->plot[0]) PetscCall(DrawResponse(&response, files->plot));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote %s to %s%s%s\n",
                        files->state_space[0] ? "H"
                        : problem->sweep.n    ? "W^H u"
                                              : "W^H x",
                        files->response, files->plot[0] ? ", and its plot to " : "", files->plot));
  PetscCall(WarnOfUnresolved(&response, files));
  PetscCall(PetscFree(response.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
