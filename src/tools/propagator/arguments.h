/* Strict readers of single options: what is not a whole, valid value is an error that names the option. */
#pragma once

#include "propagator.h"

#define Require(condition, ...) PetscCheck(condition, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, __VA_ARGS__)

/* Sets *text to NULL if the option is not given. */
PetscErrorCode GetText(const char name[], const char *text[]);

PetscBool Given(const char name[]);

/* Any number of them: PETSc's array options drop what exceeds a bound. *n is 0 if the option is not given. */
PetscErrorCode GetList(const char name[], PetscInt *n, double *values[]);

/* The values keep their defaults if the option is not given. */
PetscErrorCode GetReals(const char name[], PetscInt count, double values[]);

PetscErrorCode ToCounts(const char name[], PetscInt n, const double reals[], PetscInt values[]);

PetscErrorCode GetCounts(const char name[], PetscInt count, PetscInt values[]);

PetscErrorCode GetChoice(const char name[], const char *const choices[], int count, int *choice);

PetscErrorCode GetPath(const char name[], Path path);
