/* The parts of shiftksp-solve. */
#pragma once

#include <shiftksp.h>
#include <io/text.h>

/* options.c: the files that the command line names. Those that it does not are empty. */
typedef char Path[PETSC_MAX_PATH_LEN];
typedef struct {
  Path matrix, mass, rhs, project; /* read */
  Path solution, response, plot;   /* written; there is a response if there is anything to project on */
} Files;

/* Also checks that the outputs can be written, before the work and not after it. */
PetscErrorCode FilesFromOptions(Files *files);

/* problem.c */
typedef struct {
  Mat        A, M, B; /* B has the right-hand sides */
  PetscInt   columns;
  PetscReal *bnorms;
  PetscInt   nprojectors;
  Vec       *projectors; /* the columns of W */
} Problem;

/* Prints what it has read. */
PetscErrorCode ProblemLoad(const Files *files, Problem *problem);
PetscErrorCode ProblemDestroy(Problem *problem);

/* results.c: after the solve */
Point     Shift(MultiShift ms, PetscInt i);
PetscInt  ShiftCount(MultiShift ms);
PetscBool ShiftsAreReal(MultiShift ms);

/*
  Calls use() with the solution for each shift, and within a shift for each right-hand side. im is NULL unless it is
  needed.
*/
typedef PetscErrorCode SolutionFn(PetscInt shift, PetscInt column, Vec re, Vec im, void *ctx);
PetscErrorCode         ForEachSolution(MultiShift ms, const Problem *problem, SolutionFn *use, void *ctx);

/* save.c: as the columns of a Matrix Market array if path ends in .mtx, else as Vecs in a PETSc binary file. */
PetscErrorCode SaveSolutions(MultiShift ms, const Problem *problem, const char path[]);

/*
  response.c: writes W^H x against the shift, and plots it. kept says that the solve has kept solutions, and not
  projections.
*/
PetscErrorCode SaveResponse(MultiShift ms, const Problem *problem, PetscBool kept, const Files *files);

/* history.c: records residuals during the solve, to plot them after it. HistoryPlot() frees the history. */
typedef struct _n_History *History;
PetscErrorCode             HistoryCreate(KSP ksp, History *history);
PetscErrorCode             HistoryPlot(History *history, PetscReal bnorm, const char path[]);

/* More curves could not be told apart. */
#define MAX_CURVES 12
