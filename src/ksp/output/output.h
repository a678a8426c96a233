/* An output is what becomes of the solutions x_j: they are kept, added up, or projected. Each knows how it is checked. */
#pragma once

#include <ksp/output/probes.h>

typedef struct _n_Unknown Unknown;

/* One right-hand side. */
typedef struct {
  PetscInt number;        /* among the columns of the MultiShift's results */
  Loads    loads;         /* its own b, and those of the MultiShift */
  Loads    projected;     /* the same less a null space, for the singular shifts; empty if there is none */
  Vec      x;             /* the caller's */
  double   bnorm;         /* the largest at any shift */
  double   projectednorm; /* likewise */
  double   rtol, atol;    /* the loosest that the user has asked for */
  Unknown *unknowns;      /* one a shift */
} Column;

/* The solution for one shift and one right-hand side. */
struct _n_Unknown {
  Column      *column;
  PetscInt     index;
  Point        sigma;
  PetscBool    singular; /* the matrix at this shift is A alone, and that has a null space */
  const Loads *loads;    /* the column's, or the projected ones */
  PetscBool    apart;    /* they differ enough from the column's to need their own iteration */
  ShiftResult *result;

  /* Residual norms */
  double tolerance; /* to reach */
  double loosened;  /* if larger, what the first pass aims at: the output will judge whether that is enough */
  double tightened; /* if not 0, the tolerance before the projections asked for a tighter one */

  /* The solution, while it has a vector of its own. Otherwise sum gains weight x, and values its functionals. */
  SplitVec x, sum;
  Point    weight, *values;

  /* How the last iteration went */
  PetscBool reached;    /* the engine took it for converged */
  PetscBool coupled;    /* see System */
  PetscBool doubleonly; /* single precision has failed it, or may have */
  PetscBool aborted;    /* by NaN, so that nothing can be verified */
  PetscBool recomputed; /* it has had a vector for a while */
};

/* A term of a sum against the largest. */
typedef struct {
  double    weight;         /* the ratio of the residues */
  double    growth;         /* how much larger its solution may be */
  PetscBool light, certain; /* the weight is tiny; and the growth is a true bound */
} SumTerm;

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

  /* For those that keep no solution */
  Probes       probes;
  ProbeReader  reader;
  const Loads *readerloads; /* for which the reader is set up */
  SumTerm     *terms;       /* of a sum */
  double      *wnorms;      /* of the projection vectors */
  double      *znorms;      /* [shift][projector], if measured: see projections.c */
  Point       *values;      /* [column][shift][functional] */
  Evaluator    evaluator;   /* the engine's */
  PetscBool    evaluates;   /* one is wanted */
  double       margin;      /* engines are asked for this many times less than the tolerance */
};

extern const OutputOps SolutionsOutput, SumOutput, ProjectionsOutput;

/* Chooses the output that the MultiShift asks for. */
PetscErrorCode OutputSetUp(Output *output, Problem *problem, PetscInt ncolumns, Column columns[]);
PetscErrorCode OutputReset(Output *output);

/* Gives each of these unknowns, which have a vector, its true residual norm. */
PetscErrorCode UnknownsVerify(Problem *problem, PetscInt n, Unknown *const unknowns[]);

/* The check of the outputs that keep no solution. */
PetscErrorCode OutputCheckByProbes(Output *output, PetscInt n, Unknown *const unknowns[]);
PetscErrorCode OutputPrepareReader(Output *output, const Loads *loads);

/* The error of each projection of this unknown. */
PetscErrorCode OutputEstimateErrors(Output *output, const Unknown *unknown, double errors[]);

/* Tells an engine where this unknown goes. */
void UnknownConnect(const Unknown *unknown, System *system);
