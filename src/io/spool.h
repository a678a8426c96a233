/* The entries of a file that does not state its size or its symmetry. The first rank holds them until the end tells. */
#pragma once

#include <io/entries.h>

typedef struct {
  Entries  *entries;
  long long count;
  long long rows, columns; /* so far; without meaning for keys */
  PetscBool keys;          /* the rows and columns are keys of labels, which are yet to be numbered */
  size_t    n, capacity, next;
  Triplet  *list; /* on the first rank; the caller frees it */
} Spool;

/* Rows and columns count from 0. */
PetscErrorCode SpoolAdd(Spool *spool, long long row, long long column, double re, double im);

/* Whether some position off the diagonal has its mirror image too. */
PetscErrorCode SpoolHasPairs(Spool *spool, PetscBool *pairs);

/* Numbers the keys, which gives the entries their labels, and the spool its rows and columns. */
PetscErrorCode SpoolNumberKeys(Spool *spool);

/* Hands all to the entries, whose symmetry is set. */
PetscErrorCode SpoolDeliver(Spool *spool, long long rows, long long columns);

/* The row, among those that the entries know, of a node and a degree of freedom. */
PetscErrorCode SpoolFindRow(const Spool *spool, double node, double dof, long long *row);

/* triplets.c: reads a square matrix from its lines of entries, starting with this one. */
PetscErrorCode SpoolReadTriplets(Spool *spool, char line[]);
