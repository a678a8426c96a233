/* The choice between one shifted system for all masses and an even-odd solve for each, for quarks of Wilson's kind. */
#pragma once

#include "quarks.h"

typedef struct {
  double    csw;
  PetscBool twisted;      /* the masses are mus */
  double    shifted_cost; /* of the action's shifted route, in even-odd solves for the lightest mass */
} SchurTerms;

/*
  Takes the even-odd route if the user asks for it or it should be faster, and sets the solver's methods either way. The flavors
  must have their kappas, and the Dirac no mu. If the route is taken, this sets Quarks.route and destroys the Dirac.
*/
PetscErrorCode QuarksWeighSchur(Quarks *quarks, Gauge gauge, Dirac *dirac, const SchurTerms *terms);
