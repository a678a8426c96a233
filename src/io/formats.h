/* The reader of each format. One that does not recognize the file has read none of it. */
#pragma once

#include <io/entries.h>

PetscErrorCode ReadPetscBinary(Entries *entries, PetscBool *recognized);
PetscErrorCode ReadMatlab(Entries *entries, PetscBool *recognized);

/* These read entries->text: from its start, or from the line in hand. */
PetscErrorCode ReadBoeing(Entries *entries, PetscBool *recognized);
PetscErrorCode ReadMatrixMarket(Entries *entries, char line[], PetscBool *recognized);
PetscErrorCode ReadTriplets(Entries *entries, char line[], PetscBool *recognized);
PetscErrorCode ReadAbaqus(Entries *entries, char line[], PetscBool *recognized);

/* Whether there is a variable of that name, with any values. */
PetscErrorCode MatlabHasVariable(Entries *entries, PetscBool *has);
