/* What the readers of matrices and vectors share. Every rank sees every entry, so errors are collective, and keeps those of its own rows. */
#pragma once

#include <sys/compat.h>

typedef struct {
  PetscInt    row, column;
  long long   place; /* the line, or in a binary file the count of entries so far */
  PetscScalar value;
} Entry;

typedef struct {
  MPI_Comm    comm;
  const char *path;
  Vec         vec; /* what is being filled, or NULL for a matrix */

  PetscInt  rows, columns, begin, end;
  PetscBool flat; /* a vector saved as a row */
  PetscBool text, symmetric, hermitian;
  size_t    n, capacity;
  Entry    *list;
} Entries;

/* where names the place in messages. */
PetscErrorCode EntriesSetSizes(Entries *entries, const char where[], long long rows, long long columns);

/* Indices count from 0. The readers have checked them, and that the value fits a PetscScalar. */
PetscErrorCode EntriesAdd(Entries *entries, long long place, PetscInt row, PetscInt column, double re, double im);

PetscErrorCode ReadMatrixMarket(Entries *entries);

/* Reads nothing if the file does not start as PETSc's binary files do. */
PetscErrorCode ReadPetscBinary(Entries *entries, PetscBool *recognized);
