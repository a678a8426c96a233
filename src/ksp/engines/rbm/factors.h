/*
  Factorizations of P + tau M at a few poles, with the settings of the application's LU or Cholesky. They last until P
  or M changes.
*/
#pragma once

#include <krylov/dense.h>
#include <mat/pencil.h>

typedef struct {
  PC        pc;
  Point     tau;
  PetscBool used; /* by the present solve */
} Factor;

typedef struct {
  PetscInt max, n;
  Factor  *factors;
  Factor  *last; /* the one used last */
  Pencil   pencil;
} Factors;

/*
  Drops what is out of date, unless like is set to be reused. can tells whether like is a factorization, and P + tau M
  has entries.
*/
PetscErrorCode FactorsBegin(Factors *factors, PC like, Mat M, PetscBool *can);
PetscErrorCode FactorsReset(Factors *factors);

/* NULL if there is none. */
Factor *FactorsNearest(const Factors *factors, Point tau);

/* Makes one of those at hand ready to apply. */
PetscErrorCode FactorsUse(Factors *factors, Factor *factor);

/*
  Makes a new one, which becomes factors->last. If there are max already it replaces one, and keeps its symbolic part.
*/
PetscErrorCode FactorsAdd(Factors *factors, PC like, Point tau);

/* Forgets the last one, which has failed. */
PetscErrorCode FactorsDropLast(Factors *factors);
