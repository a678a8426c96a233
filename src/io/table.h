/* Numbers in rows, as people type them and programs save them: lists, columns, CSV and JSON arrays. */
#pragma once

#include <krylov/dense.h>

typedef struct {
  MPI_Comm comm;
  PetscInt rows, columns;
  Point   *values; /* by rows; the caller frees them */

  /* The last line of words before the numbers, which may name the columns */
  char      heading[1024];
  PetscBool commented;

  /* The state of the parser */
  PetscInt  n, capacity;
  int       depth;                              /* of square brackets */
  PetscBool wrapped;                            /* the brackets follow a name, as in {"shifts": [ or x = [ */
  PetscInt  commarows;                          /* those that could be one number with a comma in it */
  char      firstrow[PETSC_MAX_PATH_LEN + 128]; /* its place and text, for messages */
} Table;

/* Parses a list such as 0,0.1,1+2i, which the option called name holds. The caller frees *values. */
PetscErrorCode ParseList(MPI_Comm comm, const char name[], const char text[], PetscInt *n, Point *values[]);

/* Takes the next line of a file, and may change it. where names it in messages. */
PetscErrorCode TableAddLine(Table *table, const char where[], char line[]);

/*
  Ends the file: drops a column of row numbers, and joins columns that are named as real and imaginary parts.
  With list, the result is one row or one column.
*/
PetscErrorCode TableFinish(Table *table, const char path[], PetscBool list);

/* For table.c, from headings.c */
PetscBool      IsHeading(const char line[]);
PetscErrorCode TableApplyHeading(Table *table, const char path[], PetscBool list);
