/*
  What the readers of matrices and vectors share. Every rank sees every entry, so errors are collective, and keeps
  those of its own rows.
*/
#pragma once

#include <io/labels.h>
#include <io/text.h>

typedef enum {
  READ_MATRIX,
  READ_VECTOR,
  READ_COLUMNS,
  READ_SHIFTS /* every rank keeps all, and they may be complex in any build */
} Wanted;

typedef enum {
  GENERAL,
  SYMMETRIC,
  HERMITIAN,
  SKEW
} Symmetry;

typedef struct {
  PetscInt  row, column;
  long long place; /* the line, negated for the mirror image of its entry; or in a binary file the count of entries so far */
  Point     value;
} Entry;

/* The imaginary parts on a Hermitian diagonal. */
typedef struct {
  double    largest; /* of all entries */
  double    stray;   /* the largest that its real part does not explain */
  long long line;    /* of that */
  PetscBool warned;
} Diagonal;

typedef struct {
  /* The request */
  MPI_Comm      comm;
  const char   *path; /* FILE or FILE:NAME */
  Wanted        wanted;
  Vec           model; /* the layout of a vector or column, or of the rows of a square matrix */
  const Labels *known; /* those of the model's rows */
  const char   *first; /* the name of the model's matrix, for messages */

  /* While it is read */
  char        file[PETSC_MAX_PATH_LEN];
  const char *name; /* NULL if there is none, or once a reader has used it */
  Text        text; /* while a text file is open */
  Diagonal    diagonal;

  /* The result */
  PetscInt  rows, columns, begin, end;
  PetscBool flat;  /* vectors saved as rows */
  PetscBool lines; /* the places are lines */
  PetscBool sums;  /* repeated positions are meant to be added */
  Symmetry  symmetry;
  PetscBool real; /* by the file's word */
  Labels   *labels;
  size_t    n, capacity;
  Entry    *list;
} Entries;

/*
  read.c: reads a file of any format. Afterwards the entries are sorted, each position once. The caller frees the list
  and the labels, also after an error.
*/
PetscErrorCode EntriesRead(Entries *entries);

/* Sets file and name from path. */
PetscErrorCode EntriesSplitPath(Entries *entries);

/* entries.c: the place in the file, for messages. */
const char *EntriesWhere(const Entries *entries);

#define EntriesRequire(entries, condition, format, ...) \
  PetscCheck(condition, (entries)->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: " format, EntriesWhere(entries), ##__VA_ARGS__)

/* The sizes as in the file. Set the symmetry first. */
PetscErrorCode EntriesSetSizes(Entries *entries, long long rows, long long columns);

/* Refuses a number of entries that the sizes or the memory rule out, before they are read. */
PetscErrorCode EntriesExpect(const Entries *entries, long long count);

/* For a reader that does not pass each value to EntriesAdd() on all ranks. */
PetscErrorCode EntriesCheckValue(Entries *entries, double re, double im);

/* Adds a finite value and its mirror image. The indices count from 0, and the reader has checked them. */
PetscErrorCode EntriesAdd(Entries *entries, long long place, PetscInt row, PetscInt column, double re, double im);

/* Checks and adds what the first rank alone has. There next() is called until it returns false. */
typedef struct {
  long long row, column, place;
  double    re, im;
} Triplet;
typedef PetscBool NextTripletFn(void *ctx, Triplet *triplet);
PetscErrorCode    EntriesAddFromFirstRank(Entries *entries, NextTripletFn *next, void *ctx);

/* Sorts them, and adds up those at one position. */
PetscErrorCode EntriesFinish(Entries *entries);

static inline PetscBool EntriesMayBeComplex(const Entries *entries)
{
  return (PetscBool)(PetscDefined(USE_COMPLEX) || entries->wanted == READ_SHIFTS);
}

/* An unassembled matrix gives a position once for each element at a node, which is far less often than this. */
#define MOST_REPEATS 100
/* So many are read in a moment, whatever they are. */
#define FEW_ENTRIES (1 << 20)

/* Says whether a matrix that has one triangle, and does not state its symmetry, gets the other. */
#define MIRROR_OPTION "-mirror_triangle"
