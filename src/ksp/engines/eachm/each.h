/* The engine that gives each shift to a stock KSP. */
#pragma once

#include <ksp/compare/meter.h>
#include <ksp/engine.h>

PetscErrorCode KSPCreate_EachM(KSP ksp);

/* The same engine for shifts that have failed: a factorization that pivots where there are entries, else GMRES. */
PetscErrorCode EngineCreateRescuer(Engine *engine);

/* Its order: by falling real parts, so the best conditioned system comes first and each is near the last. */
int EachMCompareShifts(Point a, Point b);

/* For the comparison: from now on costs, unless NULL, gains those of each shift. name is that of the stock solvers of the last solve. */
PetscErrorCode KSPEachMRecord(KSP ksp, Cost costs[], const char *name[]);
