#include "solve.h"
#include <sys/memory.h>
#include <tools/tool.h>

static const char help[] = "Solves (A + sigma M) x = b for many shifts sigma, with the matrices from files.\n\n"
                           "  shiftksp-solve -matrix A [-mass M] [-rhs b] -ksp_shifts 0,0.1,1+2i [-solution_file OUT] [KSP options]\n\n"
                           "A damped sweep, (K + i omega C - omega^2 M) u = b, with W^H u against Hz in response.csv and response.png:\n\n"
                           "  shiftksp-solve -matrix K -mass M [-damping C] [-loss_factor 0.02] -rhs b [-project W] -frequencies 10,2000,200\n\n"
                           "Matrices are Matrix Market, PETSc binary, Harwell-Boeing, exports of Abaqus or CalculiX, or FILE.mat:NAME.\n"
                           "Vectors, shifts and frequencies may also be plain columns.\n"
                           "The exit status is 0 if all shifts converged, 2 if not, and 1 after an error.\n\n";

/* The file of a response has each residual, so a longer table would only fill the screen. */
#define LONGEST_TABLE_OF_A_RESPONSE 50

/* The options that do not depend on the method come before the matrices, so that a mistake in them shows at once. */
static PetscErrorCode CreateSolver(PetscBool choose, KSP *ksp)
{
  MultiShift ms;
  PC         pc;
  KSPType    type;
  PetscBool  shifted;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetType(*ksp, KSPCGM));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPGetMultiShift(*ksp, &ms));
  PetscCall(MultiShiftSetEstimateErrors(ms, PETSC_TRUE));
  PetscCall(choose ? MultiShiftSetFromOptions(ms) : KSPSetFromOptions(*ksp));
  /* It may be a pipe, which cannot be read again with the other options. */
  PetscCall(PetscOptionsClearValue(NULL, "-ksp_shifts_file"));
  PetscCall(KSPGetType(*ksp, &type));
  PetscCall(KSPIsMultiShiftType(*ksp, &shifted));
  PetscCheck(shifted, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-ksp_type %s would ignore the shifts; leave it out, or use one such as cgm or gmresm", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unless the user has asked for a viewer, the table is printed with its relative residuals. A sweep's shifts would tell nothing. */
static PetscErrorCode AskForTable(MultiShift ms, const Files *files, const Problem *problem)
{
  const char *viewer;
  PetscBool   given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, "-ksp_shifts_view", &viewer, &given));
  if (given ? viewer != NULL : problem->sweep.n || (files->response[0] && ShiftCount(ms) > LONGEST_TABLE_OF_A_RESPONSE)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsSetValue(NULL, "-ksp_shifts_view", "::ascii_info_detail"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the solver itself needs depends on the method, and shows only when it fails. */
static PetscErrorCode CheckMemory(MultiShift ms, const Problem *problem, PetscBool keep)
{
  const double solutions = (double)ShiftCount(ms) * (double)problem->columns;
  const double number    = SolutionsAreReal(ms, problem) ? sizeof(PetscReal) : 2 * sizeof(PetscReal);
  PetscInt     local;

  PetscFunctionBeginUser;
  PetscCall(MatGetLocalSize(problem->A, &local, NULL));
  if (keep)
    PetscCall(MemoryCheck(PETSC_COMM_WORLD, solutions * number * (double)local, "A set of %.0f solutions, which -project alone would not keep,", solutions));
  PetscCall(MemoryCheck(PETSC_COMM_WORLD, solutions * (double)problem->nprojectors * (double)(sizeof(Value) + sizeof(Point)), "A response of %.0f values",
                        solutions * (double)problem->nprojectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With projections no solution is kept, and a shift costs next to nothing. */
static PetscErrorCode SetUpSolver(KSP ksp, PetscBool choose, const Files *files, Problem *problem, PetscBool project)
{
  MultiShift ms;
  PC         pc;
  KSPType    type;
  PCType     pctype;
  PetscBool  anypc;

  PetscFunctionBeginUser;
  PetscCall(KSPSetOperators(ksp, problem->A, problem->A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  if (problem->sweep.n) PetscCall(SweepSetTerms(problem, ms));
  else PetscCall(MultiShiftSetMassMatrix(ms, problem->M));
  if (project) PetscCall(MultiShiftSetProjectionVecs(ms, problem->nprojectors, problem->projectors));
  PetscCall(AskForTable(ms, files, problem));
  /* These two keep their type, and get a factorization unless the user has named a preconditioner. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &anypc, KSPRBM, KSPEACHM, ""));
  if (choose || anypc) PetscCall(KSPChooseMultiShiftType(ksp));
  if (anypc) PetscCall(PCSetFromOptions(pc));
  PetscCall(choose ? KSPSetFromOptions(ksp) : MultiShiftSetFromOptions(ms));
  PetscCall(KSPGetType(ksp, &type));
  PetscCall(PCGetType(pc, &pctype));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "method: %s\n", type));
  if (strcmp(pctype, PCNONE) != 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "preconditioner: %s\n", pctype));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountShifts(MultiShift ms, PetscInt *converged, PetscInt *rescued)
{
  KSPConvergedReason reason;
  PetscBool          handed;

  PetscFunctionBeginUser;
  *converged = *rescued = 0;
  for (PetscInt i = 0; i < ShiftCount(ms); i++) {
    PetscCall(MultiShiftGetConvergedReason(ms, i, &reason));
    PetscCall(MultiShiftGetRescued(ms, i, &handed));
    *converged += reason > 0;
    *rescued += reason > 0 && handed;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  double    last;
  PetscReal bnorm; /* the largest */
} Progress;

static PetscErrorCode ShowProgress(KSP ksp, PetscInt its, PetscReal rnorm, void *ctx)
{
  Progress  *progress = (Progress *)ctx;
  MultiShift ms;
  PetscInt   converged, rescued;

  PetscFunctionBeginUser;
  if (!ToolProgressIsDue(&progress->last)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(CountShifts(ms, &converged, &rescued));
  PetscCall(ToolProgress(&progress->last, "iteration %" PetscInt_FMT ": %" PetscInt_FMT " of %" PetscInt_FMT " shifts done, largest residual %.2e of |b|", its,
                         converged, ShiftCount(ms), (double)(rnorm / progress->bnorm)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveColumns(KSP ksp, const Problem *problem)
{
  Mat X;
  Vec x, b;

  PetscFunctionBeginUser;
  if (problem->columns > 1) {
    PetscCall(MatDuplicate(problem->B, MAT_DO_NOT_COPY_VALUES, &X));
    PetscCall(KSPMatSolve(ksp, problem->B, X));
    PetscCall(MatDestroy(&X));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateVecs(problem->A, &x, &b));
  PetscCall(MatGetColumnVector(problem->B, b, 0));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExplainFailure(MultiShift ms, const Sweep *sweep)
{
  KSPConvergedReason reason = KSP_CONVERGED_RTOL;
  const char        *advice;
  char               text[SCALAR_TEXT_LENGTH];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < sweep->n && reason > 0; i++) {
    PetscCall(MultiShiftGetConvergedReason(ms, i, &reason));
    if (reason <= 0)
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "the first that failed is %s Hz, with %s\n", FormatPoint(sweep->frequencies[i], PETSC_TRUE, text),
                            KSPConvergedReasons[reason]));
  }
  PetscCall(MultiShiftGetAdvice(ms, &advice));
  if (advice && *advice) PetscCall(Warn("%s", advice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Summarize(MultiShift ms, const Sweep *sweep, PetscBool *failed)
{
  const char *shifts = sweep->n ? "frequencies" : "shifts";
  PetscInt    converged, rescued, products;

  PetscFunctionBeginUser;
  PetscCall(CountShifts(ms, &converged, &rescued));
  PetscCall(MultiShiftGetProductCounts(ms, &products, NULL));
  if (rescued)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " of the %s had to be solved one by one, by the stock solver with the prefix -each_\n", rescued,
                          shifts));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " of %" PetscInt_FMT " %s converged; the operator was applied %" PetscInt_FMT " times\n", converged,
                        ShiftCount(ms), shifts, products));
  *failed = (PetscBool)(converged < ShiftCount(ms));
  if (*failed) PetscCall(ExplainFailure(ms, sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(KSP ksp, PetscBool choose, const Files *files, Problem *problem, PetscBool *failed)
{
  MultiShift ms;
  History    history  = NULL;
  Progress   progress = {0};
  PetscBool  keep;

  PetscFunctionBeginUser;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_shifts_view_solution", &keep));
  if (files->solution[0] || !files->response[0]) keep = PETSC_TRUE;
  PetscCall(SetUpSolver(ksp, choose, files, problem, (PetscBool)(!keep || problem->sweep.refine)));
  for (PetscInt k = 0; k < problem->columns; k++) progress.bnorm = PetscMax(progress.bnorm, problem->bnorms[k]);
  PetscCall(KSPMonitorSet(ksp, ShowProgress, &progress, NULL));
  if (problem->sweep.refine) PetscCall(RefineSweep(ksp, problem));
  if (problem->sweep.refine && keep) PetscCall(MultiShiftSetProjectionVecs(ms, 0, NULL));
  PetscCall(CheckMemory(ms, problem, keep));
  if (files->plot[0] && !files->response[0]) PetscCall(HistoryCreate(ksp, &history));
  PetscCall(SolveColumns(ksp, problem));
  PetscCall(Summarize(ms, &problem->sweep, failed));
  if (files->solution[0]) PetscCall(SaveSolutions(ms, problem, files->solution));
  if (files->response[0]) PetscCall(SaveResponse(ms, problem, keep, files));
  if (history) PetscCall(HistoryPlot(&history, progress.bnorm, files->plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(PetscBool *failed)
{
  Files     files   = {0};
  Problem   problem = {0};
  KSP       ksp;
  PetscBool helping, named, choose;

  PetscFunctionBeginUser;
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(SweepFromOptions(&problem.sweep));
  PetscCall(FilesFromOptions(&problem.sweep, &files));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_type", &named));
  choose = (PetscBool)(!named && files.matrix[0]);
  PetscCall(CreateSolver(choose, &ksp));
  PetscCall(PetscOptionsHasHelp(NULL, &helping));
  PetscCheck(files.matrix[0] || helping, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "Give a matrix and shifts, as in -matrix A.mtx -ksp_shifts 0,0.1,1; -help lists the options");
  if (files.matrix[0]) {
    PetscCall(ProblemLoad(&files, &problem));
    PetscCall(Solve(ksp, choose, &files, &problem, failed));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ToolMain(argc, argv, help, Run);
}
