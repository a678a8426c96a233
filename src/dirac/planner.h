/* A DiracPlan while it is being made. */
#pragma once

#include <dirac/diracimpl.h>

typedef struct {
  Dirac               dirac;
  DiracPlan          *plan;
  const DiracStencil *stencil[2]; /* by hop */
  PetscInt            count;      /* of the tasks so far */
} DiracPlanner;

static inline DiracTask *DiracPlannerTask(const DiracPlanner *planner, PetscInt i)
{
  return (DiracTask *)(planner->plan->tasks.data + (size_t)i * DiracTaskBytes(planner->dirac->nsteps));
}

/*
  Lets the first of two fused hops write over blocks that the second has finished with, so that the field between them stays
  in cache. The blocks that are gathered or sent keep their own places.
*/
PetscErrorCode DiracRecycleBlocks(const DiracPlanner *planner);

/* Likewise for a square: a sum gets its place with its first share. Also lists the sums in the order they are complete. */
PetscErrorCode DiracPlaceSums(const DiracPlanner *planner);
