/* The engine that gives each shift to a stock KSP. */
#pragma once

#include <ksp/engine.h>

PetscErrorCode KSPCreate_EachM(KSP ksp);

/* The same engine for shifts that have failed: a factorization that pivots where there are entries, else GMRES. */
PetscErrorCode EngineCreateRescuer(Engine *engine);
