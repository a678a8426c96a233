/* Numbers in rows, as people type them and programs save them: lists, columns, CSV and JSON arrays. */
#pragma once

#include <io/text.h>

/* A heading names no more columns. */
#define MAX_NAMES 512

typedef struct {
  MPI_Comm    comm;
  const char *path;   /* or the name of the option */
  Text        text;   /* while the file is open */
  const char *column; /* the name of the only one that is wanted, or NULL */
  PetscBool   list;   /* one row or one column is wanted */
  PetscInt    length; /* of the vectors that are wanted, or 0 */

  PetscInt rows, columns;
  Point   *values; /* by rows; the caller frees them */

  /* The last line of words before the numbers, which may name the columns */
  char      heading[1024];
  PetscBool commented;
  long long headingline;

  /* The columns that are passed over, if the first row has words */
  int       cells;
  char      separator;
  PetscBool skipped[MAX_NAMES], words[MAX_NAMES]; /* the second if the reason is the word in the first row */

  /* The state of the parser */
  PetscBool warned; /* of a line that was taken as a heading */
  PetscInt  n, capacity;
  int       depth;                              /* of square brackets */
  PetscBool wrapped;                            /* the brackets follow a name, as in {"shifts": [ or x = [ */
  PetscInt  commarows;                          /* those that could be one number with a comma in it */
  char      firstrow[PETSC_MAX_PATH_LEN + 128]; /* its place and text, for messages */
} Table;

/* Parses a list such as 0,0.1,1+2i, which the option called name holds. The caller frees *values. */
PetscErrorCode ParseList(MPI_Comm comm, const char name[], const char text[], PetscInt *n, Point *values[]);

/* Takes the next line of a file, and may change it. */
PetscErrorCode TableAddLine(Table *table, char line[]);

/* Ends the file: drops a column of row numbers, and joins columns that are named as real and imaginary parts. */
PetscErrorCode TableFinish(Table *table);

static inline const char *TableWhere(const Table *table)
{
  return table->text ? TextWhere(table->text) : table->path;
}

/* headings.c */
typedef enum {
  COLUMN_OTHER,
  COLUMN_INDEX,
  COLUMN_SHIFT, /* or the column that was asked for */
  COLUMN_REAL,
  COLUMN_IMAGINARY
} Role;

PetscBool      IsHeading(const char line[]);
PetscBool      NamesAColumn(const char line[]); /* by a word such as shift or re */
char           HeadingSeparator(const char heading[]);
PetscInt       TableGetRoles(const Table *table, Role roles[MAX_NAMES]); /* returns the number of names */
PetscErrorCode TableApplyHeading(Table *table);

/* cells.c: if line is a first row with words under the heading, decides which columns to pass over. */
PetscErrorCode TableFindWords(Table *table, const char line[]);

/* Cuts those columns out of a row. */
PetscErrorCode TableCutWords(Table *table, char line[]);
