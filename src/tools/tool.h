/* What makes a PETSc program a command-line tool: one-line errors, an exit status, and signs of life. */
#pragma once

#include <shiftkspsys.h>

/* Sets *failed if the work was done but some of it went wrong. */
typedef PetscErrorCode ToolFn(PetscBool *failed);

/* All of main(). The exit status is 0 for success, 1 for an error and 2 for *failed. 
   Options that nothing read get a warning, and words that belong to no option an error. */
int ToolMain(int argc, char **argv, const char help[], ToolFn *run);

/*
  Prints a line to standard error on rank 0, if two seconds have passed since *last, which starts at 0. Not
  collective.
*/
PetscErrorCode ToolProgress(double *last, const char format[], ...) __attribute__((format(printf, 2, 3)));

/* Whether it would print now, for lines that take work to make. */
PetscBool ToolProgressIsDue(double *last);

/*
  Fails if path could not be written or is the same file as input, which may be empty. It changes nothing. Collective.
*/
PetscErrorCode ToolCheckOutput(const char option[], const char path[], const char input[]);

/*
  A text file that rank 0 writes; on the others it is NULL. Both are collective, and fail on all ranks if the writing
  does.
*/
PetscErrorCode ToolOpenOutput(const char path[], FILE **file);
PetscErrorCode ToolCloseOutput(const char path[], FILE *file);
