/* What a piece of work costs, measured from inside a program that was not built for it. */
#pragma once

#include <multishift/multishiftimpl.h>

/* On this rank. */
typedef struct {
  double seconds, products, reductions;
} Cost;

/* The meters now. Only differences mean something, and the products of ms start from 0 with each solve. */
Cost CostRead(MultiShift ms);

static inline void CostAdd(Cost *sum, double factor, Cost cost)
{
  sum->seconds += factor * cost.seconds;
  sum->products += factor * cost.products;
  sum->reductions += factor * cost.reductions;
}

/* Measures one solve. */
typedef struct {
  PetscBool running;
  Cost      start;
  double    base, peak; /* bytes in use */
  double    next;       /* the time of the next look at them */
} Meter;

/* Collective, and does nothing if the meter is running. */
PetscErrorCode MeterStart(Meter *meter, MPI_Comm comm);

/* A KSP monitor that follows the peak of the memory. */
PetscErrorCode MeterMonitor(KSP ksp, PetscInt its, PetscReal rnorm, void *meter);

/* Gives the cost, with the products that ms has counted, and the bytes gained at the peak and at the end. */
PetscErrorCode MeterStop(Meter *meter, MultiShift ms, Cost *cost, double *peak, double *kept);
