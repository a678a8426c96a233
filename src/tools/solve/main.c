#include "solve.h"
#include <tools/plot.h>
#include <tools/tool.h>

static const char help[] = "Solves (A + sigma M) x = b for many shifts sigma, with the matrices from files.\n\n"
                           "  shiftksp-solve -matrix A [-mass M] [-rhs b] -ksp_shifts 0,0.1,1+2i [-solution_file OUT] [-plot_file OUT.png] [KSP options]\n\n"
                           "Files are PETSc binary or Matrix Market. The exit status is 0 if all shifts converged, 2 if not, and 1 after an error.\n\n";

typedef struct {
  char matrix[PETSC_MAX_PATH_LEN], mass[PETSC_MAX_PATH_LEN], rhs[PETSC_MAX_PATH_LEN], solution[PETSC_MAX_PATH_LEN], plot[PETSC_MAX_PATH_LEN];
} Files;

typedef struct {
  Mat       A, M;
  Vec       b, x;
  PetscBool symmetric, hermitian; /* both matrices are */
  PetscBool positive;             /* M may be definite, to judge by its diagonal */
} Problem;

static PetscErrorCode ReadOptions(Files *files)
{
  const struct {
    const char *name, *text;
    char       *path;
  } options[] = {
      {"-matrix", "The file of A", files->matrix},
      {"-mass", "The file of M; the identity if not given", files->mass},
      {"-rhs", "The file of b; all ones if not given", files->rhs},
      {"-solution_file", "Where the solutions go: Matrix Market if it ends in .mtx, else PETSc binary", files->solution},
      {"-plot_file", "Plot of the convergence: a .png, .svg or .pdf file", files->plot},
  };
  const char *empty = NULL;
  PetscBool   given;

  PetscFunctionBeginUser;
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "shiftksp-solve options", NULL);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options); i++) {
    PetscCall(PetscOptionsString(options[i].name, options[i].text, NULL, "", options[i].path, PETSC_MAX_PATH_LEN, &given));
    if (given && !options[i].path[0]) empty = options[i].name;
  }
  PetscOptionsEnd();
  PetscCheck(!empty, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s needs the name of a file", empty);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before the work, not after it. */
static PetscErrorCode CheckOutputs(const Files *files)
{
  char              shifts[PETSC_MAX_PATH_LEN] = "";
  const char *const inputs[]                   = {files->matrix, files->mass, files->rhs, shifts};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-ksp_shifts_file", shifts, sizeof(shifts), NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(inputs); i++) {
    if (files->solution[0]) PetscCall(ToolCheckOutput("-solution_file", files->solution, inputs[i]));
    if (files->plot[0]) PetscCall(ToolCheckOutput("-plot_file", files->plot, inputs[i]));
  }
  if (!files->plot[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(strcmp(files->plot, files->solution) != 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-plot_file and -solution_file name the same file");
  PetscCall(PlotCheck(PETSC_COMM_WORLD, files->plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Up to rounding, since assembled matrices often are no more than that. MatIsHermitian() is missing for parallel matrices. */
static PetscErrorCode EqualsTranspose(Mat A, PetscBool conjugate, PetscBool *equal)
{
  Mat       T;
  PetscReal norm, difference;

  PetscFunctionBeginUser;
  PetscCall((conjugate ? MatHermitianTranspose : MatTranspose)(A, MAT_INITIAL_MATRIX, &T));
  PetscCall(MatAXPY(T, -1, A, UNKNOWN_NONZERO_PATTERN));
  PetscCall(MatNorm(T, NORM_INFINITY, &difference));
  PetscCall(MatNorm(A, NORM_INFINITY, &norm));
  PetscCall(MatDestroy(&T));
  *equal = (PetscBool)(difference <= 10 * PETSC_MACHINE_EPSILON * norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadMatrix(Problem *problem, const char name[], const char path[], Mat *A)
{
  PetscInt  rows, columns;
  PetscBool symmetric = PETSC_FALSE, hermitian;
  MatInfo   info;

  PetscFunctionBeginUser;
  PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, A));
  PetscCall(MatGetSize(*A, &rows, &columns));
  PetscCheck(rows == columns, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s is %" PetscInt_FMT " x %" PetscInt_FMT ", not square", path, rows, columns);
  PetscCall(EqualsTranspose(*A, PETSC_FALSE, &symmetric));
  hermitian = symmetric;
  if (PetscDefined(USE_COMPLEX)) PetscCall(EqualsTranspose(*A, PETSC_TRUE, &hermitian));
  if (symmetric) PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  if (hermitian) PetscCall(MatSetOption(*A, MAT_HERMITIAN, PETSC_TRUE));
  problem->symmetric = (PetscBool)(problem->symmetric && symmetric);
  problem->hermitian = (PetscBool)(problem->hermitian && hermitian);
  PetscCall(MatGetInfo(*A, MAT_GLOBAL_SUM, &info));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %" PetscInt_FMT " x %" PetscInt_FMT ", %.0f entries, %s\n", name, rows, columns, info.nz_used,
                        symmetric ? (hermitian ? "real symmetric" : "complex symmetric") : (hermitian ? "Hermitian" : "not symmetric")));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadProblem(const Files *files, Problem *problem)
{
  PetscInt  rows, mass;
  PetscReal least;

  PetscFunctionBeginUser;
  problem->symmetric = problem->hermitian = problem->positive = PETSC_TRUE;
  PetscCall(LoadMatrix(problem, "A", files->matrix, &problem->A));
  PetscCall(MatCreateVecs(problem->A, &problem->x, &problem->b));
  if (files->mass[0]) {
    PetscCall(LoadMatrix(problem, "M", files->mass, &problem->M));
    PetscCall(MatGetSize(problem->A, &rows, NULL));
    PetscCall(MatGetSize(problem->M, &mass, NULL));
    PetscCheck(mass == rows, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s has %" PetscInt_FMT " rows, but %s has %" PetscInt_FMT, files->mass, mass,
               files->matrix, rows);
    PetscCall(MatGetDiagonal(problem->M, problem->b));
    PetscCall(VecMin(problem->b, NULL, &least));
    problem->positive = (PetscBool)(least > 0);
  }
  if (files->rhs[0]) PetscCall(ShiftKSPLoadVec(files->rhs, problem->b));
  else PetscCall(VecSet(problem->b, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shift-and-invert does best with a tau among the shifts, which for complex ones is more than cgm allows. */
static PetscErrorCode ChooseMethod(KSP ksp, const Problem *problem)
{
  const PetscScalar *sigma;
  MultiShift         ms;
  PC                 pc;
  PetscInt           n;
  PetscScalar        tau = 0;
  PetscBool          invert, none, cg = (PetscBool)(problem->hermitian && problem->positive);

  PetscFunctionBeginUser;
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftGetShifts(ms, &n, &sigma));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSHIFTINVERT, &invert));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &none, PCNONE, PCSHIFTPOLY, ""));
  if (invert) PetscCall(PCShiftInvertGetShift(pc, &tau));
  for (PetscInt i = 0; i < n && invert; i++)
    if (PetscImaginaryPart(sigma[i]) != 0 || PetscImaginaryPart(tau) != 0) cg = PETSC_FALSE;
  /* One shift may have any preconditioner, and nothing says that it is symmetric. */
  if (!invert && !none) PetscCall(KSPSetType(ksp, KSPBICGSTABM));
  else PetscCall(KSPSetType(ksp, cg ? KSPCGM : problem->symmetric ? KSPBICGG5M : KSPBICGSTABM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options come before the matrices, so that a mistake in them shows at once. */
static PetscErrorCode CreateSolver(KSP *ksp)
{
  PC        pc;
  KSPType   type;
  PetscBool shifted, table;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_shifts_view", &table));
  if (!table) PetscCall(PetscOptionsSetValue(NULL, "-ksp_shifts_view", NULL));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetType(*ksp, KSPCGM));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscCall(KSPGetType(*ksp, &type));
  PetscCall(KSPIsMultiShiftType(*ksp, &shifted));
  PetscCheck(shifted, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-ksp_type %s would ignore the shifts; leave it out, or use one such as cgm or bicgstabm", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShowProgress(PETSC_UNUSED KSP ksp, PetscInt its, PetscReal rnorm, void *last)
{
  return ToolProgress((double *)last, "iteration %" PetscInt_FMT ", largest residual %.2e", its, (double)rnorm);
}

static PetscErrorCode Summarize(MultiShift ms, PetscBool *failed)
{
  PetscInt           n, converged = 0, products;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(MultiShiftGetShifts(ms, &n, NULL));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(MultiShiftGetConvergedReason(ms, i, &reason));
    converged += reason > 0;
  }
  PetscCall(MultiShiftGetProductCounts(ms, &products, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " of %" PetscInt_FMT " shifts converged; the operator was applied %" PetscInt_FMT " times\n",
                        converged, n, products));
  *failed = (PetscBool)(converged < n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(KSP ksp, const Files *files, const Problem *problem, PetscBool *failed)
{
  MultiShift ms;
  History    history = NULL;
  KSPType    type;
  PetscReal  bnorm;
  PetscBool  named;
  double     last = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_type", &named));
  if (!named) PetscCall(ChooseMethod(ksp, problem));
  PetscCall(KSPSetOperators(ksp, problem->A, problem->A));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetMassMatrix(ms, problem->M));
  PetscCall(KSPMonitorSet(ksp, ShowProgress, &last, NULL));
  if (files->plot[0]) PetscCall(HistoryCreate(ksp, &history));
  PetscCall(VecNorm(problem->b, NORM_2, &bnorm));
  PetscCall(KSPGetType(ksp, &type));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "b: %snorm %.6e\nmethod: %s\n", files->rhs[0] ? "" : "all ones, ", (double)bnorm, type));
  PetscCall(KSPSolve(ksp, problem->b, problem->x));
  PetscCall(Summarize(ms, failed));
  if (files->solution[0]) PetscCall(SaveSolutions(ms, files->solution));
  if (history) PetscCall(HistoryPlot(&history, bnorm, files->plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(PetscBool *failed)
{
  Files     files   = {0};
  Problem   problem = {0};
  KSP       ksp;
  PetscBool helping;

  PetscFunctionBeginUser;
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(ReadOptions(&files));
  PetscCall(CheckOutputs(&files));
  PetscCall(CreateSolver(&ksp));
  PetscCall(PetscOptionsHasHelp(NULL, &helping));
  PetscCheck(files.matrix[0] || helping, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "Give a matrix and shifts, as in -matrix A.mtx -ksp_shifts 0,0.1,1; -help lists the options");
  if (files.matrix[0]) {
    PetscCall(LoadProblem(&files, &problem));
    PetscCall(Solve(ksp, &files, &problem, failed));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&problem.A));
  PetscCall(MatDestroy(&problem.M));
  PetscCall(VecDestroy(&problem.b));
  PetscCall(VecDestroy(&problem.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return ToolMain(argc, argv, help, Run);
}
