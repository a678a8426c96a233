/* One call of an engine: its jobs, and what each stands for. */
#pragma once

#include <krylov/stall.h>
#include <ksp/solve/solve.h>

typedef struct {
  Job          job;
  Job         *running; /* the engine's copy, without the systems that need no iteration; NULL if none is left */
  Column      *column;
  Unknown     *corrected; /* NULL for a start from zero */
  SplitVec     imaginary; /* the solution, if the job is for that part of the residual */
  PetscScalar *modes;     /* V^H b of a deflated job, with 0 for the vectors that are not used */
} Task;

struct _n_Round {
  Engine         *engine;
  PetscInt        n, nunknowns, its;
  Task           *tasks;
  Unknown *const *unknowns;
  System         *next;  /* room for a further system */
  Stall           stall; /* progress is that any unknown halves its residual */
};

/* deflate.c: takes the deflation space's part out of b, and later adds it to the solutions, or to the real part x of one. */
PetscErrorCode Deflate(Problem *problem, Task *task);
PetscErrorCode DeflationFinish(Problem *problem, Task *task);
PetscErrorCode DeflationAddToIterate(Problem *problem, const Task *task, Point sigma, Vec x);

/* report.c: brings the results up to date with the systems. */
void RoundPublish(const Round *round);
