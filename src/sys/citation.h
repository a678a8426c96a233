/* References for PETSc's option -citations. */
#pragma once

#include <sys/compat.h>

/* A method calls this when it runs, with a key of the table in citation.c. */
PetscErrorCode Cite(const char key[]);
