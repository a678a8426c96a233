/* An output is what becomes of the solutions x_j: they are kept, added up, or projected. Each knows how it is checked. */
#pragma once

#include <ksp/output/probes.h>

typedef struct _n_Unknown Unknown;

/* One right-hand side. */
typedef struct {
  PetscInt  number;               /* among the columns of the MultiShift's results; -1 for noise */
  Loads     loads, projected;     /* its own b and those of the MultiShift; and the same less a null space, if there is one */
  double    bnorm, projectednorm; /* the largest at any shift */
  Vec       x;                    /* the caller's */
  double    guessnorm;            /* the residual norm of the guess in x */
  double    rtol, atol;           /* the loosest that the user has asked for */
  Unknown  *unknowns;             /* one a shift */
  PetscBool evaluated;            /* the output wants an evaluator from the engine */
  Evaluator evaluator;
} Column;

/* The solution for one shift and one right-hand side. */
struct _n_Unknown {
  Column      *column;
  Point        sigma;
  PetscInt     index;
  PetscBool    singular; /* the matrix at this shift is A alone, and that has a null space */
  const Loads *loads;    /* the column's, or the projected ones */
  ShiftResult *result;

  /* The solution, while it has a vector of its own. Otherwise sum gains weight x, and values its functionals. */
  SplitVec x, sum;
  Point    weight, *values;

  /* Residual norms */
  double tolerance; /* to reach */
  double loosened;  /* if larger, what the first pass aims at: the output will judge whether that is enough */
  double tightened; /* if not 0, the tolerance before the projections asked for a tighter one */
  double settled;   /* that of the values that were put by before the latest tightening */
  double probed;    /* what the probes have seen */

  /* While x is corrected, r is its residual, and y becomes the new iterate. goal is 0 if x is the user's guess. */
  SplitVec r, y;
  double   goal;
  int      corrections, stalls; /* the second have failed to halve the residual */

  /* For the calls of an engine, and from them */
  double    halved; /* the residual norm when it last halved */
  PetscInt  itsbefore;
  PetscBool apart;      /* its loads differ enough from the column's to need their own iteration */
  PetscBool reached;    /* the engine took it for converged */
  PetscBool alone;      /* it might fare better from zero, and without other shifts */
  PetscBool polluted;   /* x may hold a huge null vector */
  PetscBool doubleonly; /* single precision has failed it, or may have */
  PetscBool aborted;    /* by NaN, so that nothing can be verified */
};

typedef struct _n_Output Output;

typedef struct {
  PetscBool keeps;     /* every unknown has a vector x. Else it gets one for a while if its check misses */
  PetscBool separable; /* one unknown can be replaced without the others */

  /* Once a solve; optional. */
  PetscErrorCode (*begin)(Output *output);
  /* Connects the column's unknowns to where they go, and clears that. */
  PetscErrorCode (*open)(Output *output, Column *column);
  /* Gives the residual norms that the truth shows, and takes convergence back where they refute it. */
  PetscErrorCode (*check)(Output *output, PetscInt n, Unknown *const unknowns[]);
  /* Writes the caller's x, and whatever else the MultiShift keeps. */
  PetscErrorCode (*close)(Output *output, Column *column);
} OutputOps;

struct _n_Output {
  const OutputOps *ops;
  Problem         *problem;
  void            *data; /* from begin; it is freed with the solve */
  Probes           probes;
  Column          *noise; /* PROBES random right-hand sides, if the errors of projections are wanted */
};

extern const OutputOps SolutionsOutput, SumOutput, ProjectionsOutput;

/* solutions.c: gives each of these unknowns, which have a vector, its true residual norm. */
PetscErrorCode UnknownsVerify(Output *output, PetscInt n, Unknown *const unknowns[]);

/* projections.c: the check of the outputs that keep no solution; and a bound on the error of each projection. */
PetscErrorCode UnknownsProbe(Output *output, PetscInt n, Unknown *const unknowns[]);
const double  *UnknownBoundErrors(const Output *output, const Unknown *unknown);
