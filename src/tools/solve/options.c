#include "solve.h"
#include <tools/plot.h>
#include <tools/tool.h>

#define DEFAULT_RESPONSE "response.csv"

static PetscErrorCode ReadOptions(Files *files, PetscBool *project)
{
  const struct {
    const char *name, *text;
    char       *path;
  } options[] = {
      {"-matrix", "The file of A, or in a sweep of K", files->matrix},
      {"-mass", "The file of M; the identity if not given", files->mass},
      {"-damping", "The file of C, for a sweep; without -mass there is then no M", files->damping},
      {"-state_space", "A MATLAB file with A, B, C and perhaps E and D, for their transfer function", files->state_space},
      {"-coordinates", "The file of the nodes' coordinates, from which multigrid gets the rigid-body modes", files->coordinates},
      {"-near_null_space", "Or the file of such modes, as columns", files->near_null_space},
      {"-rhs", "The file of b, with one column or several; all ones if not given", files->rhs},
      {"-project", "Write and plot W^H x against the shift, with the columns of W from this file; without a file, W is b", files->project},
      {"-solution_file", "Where the solutions go: Matrix Market if it ends in .mtx, else PETSc binary", files->solution},
      {"-response_file", "Where W^H x goes, as CSV; " DEFAULT_RESPONSE " if not given", files->response},
      {"-plot_file", "A .png, .svg or .pdf file for the plot of W^H x, or without -project of the convergence", files->plot},
  };
  const char *empty = NULL;
  PetscBool   given;

  PetscFunctionBeginUser;
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "shiftksp-solve options", NULL);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options); i++) {
    PetscCall(PetscOptionsString(options[i].name, options[i].text, NULL, "", options[i].path, sizeof(Path), &given));
    if (options[i].path == files->project) *project = given;
    else if (given && !options[i].path[0]) empty = options[i].name;
  }
  PetscCall(PetscOptionsBool("-response_errors", "Add the estimated error of each value to the response's file", NULL, files->errors, &files->errors, NULL));
  files->block_size = files->coordinates[0] ? 3 : 1;
  PetscCall(PetscOptionsInt("-block_size", "The unknowns of a node, for multigrid; 3 with -coordinates", NULL, files->block_size, &files->block_size, NULL));
  PetscOptionsEnd();
  PetscCheck(!empty, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s needs the name of a file", empty);
  Require(files->block_size > 0, "-block_size must be positive");
  Require(!files->coordinates[0] || !files->near_null_space[0], "Give -coordinates or -near_null_space, not both");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The plot of a response goes beside its numbers, unless those go to something like /dev/stdout. */
static PetscErrorCode NamePlot(Files *files)
{
  PetscBool csv, possible;

  PetscFunctionBeginUser;
  PetscCall(PetscStrendswith(files->response, ".csv", &csv));
  if (files->plot[0] || !csv) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlotIsPossible(PETSC_COMM_WORLD, &possible));
  if (possible) PetscCall(PetscSNPrintf(files->plot, sizeof(Path), "%.*s.png", (int)(strlen(files->response) - strlen(".csv")), files->response));
  else PetscCall(Warn("no plot, since gnuplot is not on the PATH (Debian: gnuplot-nox)"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOutputs(const Files *files)
{
  Path                     shifts = "", frequencies = "";
  const char *const        inputs[]  = {files->matrix,          files->mass, files->damping, files->rhs, files->project, files->coordinates,
                                        files->near_null_space, shifts,      frequencies};
  const char *const        outputs[] = {files->solution, files->response, files->plot};
  static const char *const names[]   = {"-solution_file", "-response_file", "-plot_file"};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-ksp_shifts_file", shifts, sizeof(shifts), NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-frequencies_file", frequencies, sizeof(frequencies), NULL));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(outputs); k++) {
    if (!outputs[k][0]) continue;
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(inputs); i++) PetscCall(ToolCheckOutput(names[k], outputs[k], inputs[i]));
    for (size_t i = 0; i < k; i++)
      PetscCheck(strcmp(outputs[k], outputs[i]) != 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s and %s name the same file", names[k], names[i]);
  }
  if (files->plot[0]) PetscCall(PlotCheck(PETSC_COMM_WORLD, files->plot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FilesFromOptions(const Sweep *sweep, Files *files)
{
  PetscBool project = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(ReadOptions(files, &project));
  Require(!files->damping[0] || sweep->n, "-damping needs frequencies, as in -frequencies 10,2000,200");
  if (files->state_space[0]) PetscCall(StateSpaceNameFiles(sweep, files));
  if (files->state_space[0] || files->errors || sweep->refine || (sweep->n && (!files->solution[0] || files->plot[0]))) project = PETSC_TRUE;
  if (project && !files->response[0]) PetscCall(PetscStrncpy(files->response, DEFAULT_RESPONSE, sizeof(Path)));
  PetscCall(NamePlot(files));
  PetscCall(CheckOutputs(files));
  PetscFunctionReturn(PETSC_SUCCESS);
}
