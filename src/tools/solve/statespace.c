/* The transfer function C (s E - A)^-1 B + D of the model E x' = A x + B u, y = C x + D u, from one MATLAB file. */
#include "solve.h"
#include <unistd.h>

/* Leaves path empty if the file has no such variable. The model may be a struct, as in FILE:sys. */
static PetscErrorCode Name(const Files *files, const char variable[], Path path)
{
  int       field = strchr(files->state_space, ':') && access(files->state_space, F_OK);
  PetscBool has;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Bcast(&field, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCall(PetscSNPrintf(path, sizeof(Path), "%s%c%s", files->state_space, field ? '.' : ':', variable));
  PetscCall(ShiftKSPFileHasVariable(PETSC_COMM_WORLD, path, &has));
  if (!has) path[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StateSpaceNameFiles(const Sweep *sweep, Files *files)
{
  PetscBool given;

  PetscFunctionBeginUser;
  Require(!files->matrix[0] && !files->damping[0] && !files->rhs[0] && !files->project[0] && sweep->alpha == 0 && sweep->beta == 0 && sweep->eta == 0,
          "-state_space has the whole model, so it cannot go with -matrix, -rhs, -project FILE or any damping");
  /* A triangular matrix of such a model is so by design. That need not hold for a -mass of the user's. */
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mirror_triangle", &given));
  if (!given && !files->mass[0]) PetscCall(PetscOptionsSetValue(NULL, "-mirror_triangle", "0"));
  PetscCall(Name(files, "A", files->matrix));
  PetscCall(Name(files, "B", files->rhs));
  PetscCall(Name(files, "C", files->project));
  if (!files->mass[0]) PetscCall(Name(files, "E", files->mass));
  Require(files->matrix[0] && files->rhs[0], "%s has no numeric variable %s; for the fields of a struct, give FILE:NAME", files->state_space,
          files->matrix[0] ? "B" : "A");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherDirect(Mat D, Problem *problem)
{
  const PetscInt outputs = problem->nprojectors;
  PetscInt       begin, end;
  PetscScalar    value;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(outputs * problem->columns, &problem->direct));
  PetscCall(MatGetOwnershipRange(D, &begin, &end));
  for (PetscInt i = begin; i < end; i++)
    for (PetscInt k = 0; k < problem->columns; k++) {
      PetscCall(MatGetValues(D, 1, &i, 1, &k, &value));
      problem->direct[k * outputs + i] = value;
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, problem->direct, (PetscMPIInt)(2 * outputs * problem->columns), MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Files from second-order models may have a damping matrix of that name. */
static PetscErrorCode LoadDirect(const Files *files, Problem *problem)
{
  Path      path;
  Mat       D;
  PetscInt  rows, columns;
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(Name(files, "D", path));
  if (!path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftKSPLoadMat(PETSC_COMM_WORLD, path, &D));
  PetscCall(MatGetSize(D, &rows, &columns));
  PetscCall(MatNorm(D, NORM_FROBENIUS, &norm));
  if (norm > 0 && rows == problem->nprojectors && columns == problem->columns) PetscCall(GatherDirect(D, problem));
  else if (norm > 0)
    PetscCall(Warn("%s is left out, since it is %" PetscInt_FMT " x %" PetscInt_FMT " and not %" PetscInt_FMT " x %" PetscInt_FMT, path, rows, columns,
                   problem->nprojectors, problem->columns));
  PetscCall(MatDestroy(&D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of C have become the columns of W, unless it is square. */
PetscErrorCode StateSpaceMakeAdjoint(Mat *W)
{
  PetscInt rows, columns;
  Mat      C = *W;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(C, &rows, &columns));
  PetscCall(MatConjugate(C));
  if (rows != columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatTranspose(C, MAT_INITIAL_MATRIX, W));
  PetscCall(MatDestroy(&C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StateSpaceSetUp(const Files *files, Problem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(LoadDirect(files, problem));
  /* No warning is due if no file has needed it. */
  PetscCall(PetscOptionsClearValue(NULL, "-mirror_triangle"));
  problem->sweep.first_order = PETSC_TRUE;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "transfer function: H = %s (s %s - A)^-1 B%s\n", files->project[0] ? "C" : "B^H", problem->M ? "E" : "I",
                        problem->direct ? " + D" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
