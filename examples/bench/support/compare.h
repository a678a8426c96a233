/* Whole solves, which -ksp_shifts_compare times beside a stock solve for each shift, and prints as CSV. */
#pragma once

#include <shiftksp.h>

#define COMPARE_RTOL   (PetscDefined(USE_REAL_SINGLE) ? 1e-4 : 1e-8)
#define COMPARE_MAX_IT 20000

typedef struct Problem Problem;

struct Problem {
  Mat       A;
  Vec       b;
  PetscReal range[2]; /* the slowest shift and the fastest */
  KSPType   type;
  PetscBool linear; /* whether to use the linear preconditioner sigma - A */

  /* Optional: times one more rival on n shifts, and prints its line. */
  PetscErrorCode (*rival)(const Problem *problem, PetscInt n);
  void *ctx;
};

/* -counts LIST gives the numbers of shifts, and -shift_range SLOWEST,FASTEST replaces the range. */
PetscErrorCode Compare(Problem *problem);
