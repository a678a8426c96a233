/*
  What the readers of matrices and vectors share. Every rank sees every entry, so errors are collective, and keeps
  those of its own rows.
*/
#pragma once

#include <io/text.h>

typedef enum {
  READ_MATRIX,
  READ_VECTOR,
  READ_COLUMNS,
  READ_SHIFTS /* every rank keeps all, and they may be complex in any build */
} Wanted;

typedef struct {
  PetscInt  row, column;
  long long place; /* the line, negated for the mirror image of its entry; or in a binary file the count of entries so far */
  Point     value;
} Entry;

typedef struct {
  MPI_Comm    comm;
  const char *path;
  Wanted      wanted;
  Vec         model; /* the layout of a vector or column */

  PetscInt  rows, columns, begin, end;
  PetscBool flat; /* a vector saved as a row */
  PetscBool text, symmetric, hermitian;
  size_t    n, capacity;
  Entry    *list;
} Entries;

/*
  Reads a file of any format. Afterwards the entries are sorted, each position once. The caller frees the list, also
  after an error.
*/
PetscErrorCode EntriesRead(Entries *entries);

/* The sizes as in the file. where names the place in messages. */
PetscErrorCode EntriesSetSizes(Entries *entries, const char where[], long long rows, long long columns);

/* Indices count from 0. The readers have checked them, and the value. */
PetscErrorCode EntriesAdd(Entries *entries, long long place, PetscInt row, PetscInt column, double re, double im);

static inline PetscBool EntriesMayBeComplex(const Entries *entries)
{
  return (PetscBool)(PetscDefined(USE_COMPLEX) || entries->wanted == READ_SHIFTS);
}

/* Reads the rest of the file if line is a Matrix Market banner. */
PetscErrorCode ReadMatrixMarket(Entries *entries, Text text, char line[], PetscBool *recognized);

/* Reads nothing if the file does not start as PETSc's binary files do. */
PetscErrorCode ReadPetscBinary(Entries *entries, PetscBool *recognized);
