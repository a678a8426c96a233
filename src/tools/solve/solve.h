/* The parts of shiftksp-solve. */
#pragma once

#include <shiftksp.h>

/* Writes 1 or 1+2i with the given number of digits. */
const char *ShiftText(PetscScalar sigma, int digits, char text[64]);

/* As the columns of a Matrix Market array if path ends in .mtx, else as Vecs in a PETSc binary file. */
PetscErrorCode SaveSolutions(MultiShift ms, const char path[]);

/* Records residuals during the solve, to plot them after it. HistoryPlot() frees the history. */
typedef struct _n_History *History;
PetscErrorCode             HistoryCreate(KSP ksp, History *history);
PetscErrorCode             HistoryPlot(History *history, PetscReal bnorm, const char path[]);
