#include "solve.h"
#include <tools/tool.h>

static const char help[] = "Solves (A + sigma M) x = b for many shifts sigma, with the matrices from files.\n\n"
                           "  shiftksp-solve -matrix A [-mass M] [-rhs b] -ksp_shifts 0,0.1,1+2i [-solution_file OUT] [KSP options]\n\n"
                           "A damped sweep, sigma = -omega^2 + i gamma, with b^H x in response.csv and its plot in "
                           "response.png:\n\n"
                           "  shiftksp-solve -matrix K.mtx -mass M.mtx -ksp_shifts_linspace 0+1i,-400+1i,500 -project\n\n"
                           "Files are Matrix Market or PETSc binary, gzipped or not; vectors and shifts may be plain columns.\n"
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
  PetscCall(choose ? MultiShiftSetFromOptions(ms) : KSPSetFromOptions(*ksp));
  /* It may be a pipe, which cannot be read again with the other options. */
  PetscCall(PetscOptionsClearValue(NULL, "-ksp_shifts_file"));
  PetscCall(KSPGetType(*ksp, &type));
  PetscCall(KSPIsMultiShiftType(*ksp, &shifted));
  PetscCheck(shifted, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-ksp_type %s would ignore the shifts; leave it out, or use one such as cgm or gmresm", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unless the user has asked for a viewer, the table is printed with its relative residuals. */
static PetscErrorCode AskForTable(MultiShift ms, const Files *files)
{
  const char *viewer;
  PetscBool   given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, "-ksp_shifts_view", &viewer, &given));
  if (given ? viewer != NULL : files->response[0] && ShiftCount(ms) > LONGEST_TABLE_OF_A_RESPONSE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsSetValue(NULL, "-ksp_shifts_view", "::ascii_info_detail"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* rbm and eachm are made for a preconditioner. Of a matrix from a file, only a factorization is sure to be one. */
static PetscErrorCode DefaultToFactorization(KSP ksp, Mat A)
{
  static const MatSolverType packages[] = {MATSOLVERUMFPACK, MATSOLVERMUMPS, MATSOLVERSUPERLU_DIST, MATSOLVERPETSC};
  PetscBool                  wanted, named, available = PETSC_FALSE;
  PC                         pc;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &wanted, KSPRBM, KSPEACHM, ""));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_type", &named));
  if (!wanted || named) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(ksp, &pc));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(packages) && !available; i++) {
    PetscCall(MatGetFactorAvailable(A, packages[i], MAT_FACTOR_LU, &available));
    if (!available) continue;
    PetscCall(PCSetType(pc, PCLU));
    PetscCall(PCFactorSetMatSolverType(pc, packages[i]));
  }
  PetscCall(PCSetFromOptions(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If only the response is wanted, no solution is kept, and a shift costs next to nothing. */
static PetscErrorCode SetUpSolver(KSP ksp, PetscBool choose, const Files *files, const Problem *problem, PetscBool *keep)
{
  MultiShift ms;
  PC         pc;
  KSPType    type;
  PCType     pctype;

  PetscFunctionBeginUser;
  PetscCall(KSPSetOperators(ksp, problem->A, problem->A));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetMassMatrix(ms, problem->M));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_shifts_view_solution", keep));
  if (files->solution[0] || !files->response[0]) *keep = PETSC_TRUE;
  if (!*keep) PetscCall(MultiShiftSetProjectionVecs(ms, problem->nprojectors, problem->projectors));
  PetscCall(AskForTable(ms, files));
  PetscCall(choose ? KSPChooseMultiShiftType(ksp) : DefaultToFactorization(ksp, problem->A));
  PetscCall(choose ? KSPSetFromOptions(ksp) : MultiShiftSetFromOptions(ms));
  PetscCall(KSPGetType(ksp, &type));
  PetscCall(KSPGetPC(ksp, &pc));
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

static PetscErrorCode Summarize(MultiShift ms, PetscBool *failed)
{
  PetscInt converged, rescued, products;

  PetscFunctionBeginUser;
  PetscCall(CountShifts(ms, &converged, &rescued));
  PetscCall(MultiShiftGetProductCounts(ms, &products, NULL));
  if (rescued)
    PetscCall(
        PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " of the shifts had to be solved one by one, by the stock solver with the prefix -each_\n", rescued));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " of %" PetscInt_FMT " shifts converged; the operator was applied %" PetscInt_FMT " times\n",
                        converged, ShiftCount(ms), products));
  *failed = (PetscBool)(converged < ShiftCount(ms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(KSP ksp, PetscBool choose, const Files *files, const Problem *problem, PetscBool *failed)
{
  MultiShift ms;
  History    history  = NULL;
  Progress   progress = {0};
  PetscBool  keep;

  PetscFunctionBeginUser;
  PetscCall(SetUpSolver(ksp, choose, files, problem, &keep));
  for (PetscInt k = 0; k < problem->columns; k++) progress.bnorm = PetscMax(progress.bnorm, problem->bnorms[k]);
  PetscCall(KSPMonitorSet(ksp, ShowProgress, &progress, NULL));
  if (files->plot[0] && !files->response[0]) PetscCall(HistoryCreate(ksp, &history));
  PetscCall(SolveColumns(ksp, problem));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(Summarize(ms, failed));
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
  PetscCall(FilesFromOptions(&files));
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
