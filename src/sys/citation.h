/* References for PETSc's option -citations. */
#pragma once

#include <sys/compat.h>

/* A journal article, in BibTeX's notation. volume and pages may be NULL. */
typedef struct {
  const char *key, *author, *title, *journal, *volume, *pages;
  int         year;
  PetscBool   registered;
} Citation;

/* A method calls this when it runs, on a static Citation, which is listed once. NULL is passed over. */
PetscErrorCode CitationRegister(Citation *citation);

/* A method calls this when it runs, with a key of the table in citation.c. */
PetscErrorCode Cite(const char key[]);
