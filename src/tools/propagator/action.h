/* A quark action: its options, and how to set up its matrices. Each has a file in actions/ and a row in action.c. */
#pragma once

#include <shiftksp.h>
#include <shiftksplattice.h>

#define MAX_PARAMETERS 4

typedef struct Options Options;
typedef struct Quarks  Quarks;

/* An option with one number, which all masses share. */
typedef struct {
  const char *option;
  PetscBool   required;
  double      fallback;
} Parameter;

typedef struct {
  const char *name;
  const char *usage;                      /* its options, for -help */
  const char *list, *mass_name;           /* the option that has the masses, and what tables call one */
  Parameter   parameters[MAX_PARAMETERS]; /* their values go to Options.parameters, in this order */
  PetscInt    dof;                        /* of a source */
  KSPType     ksp_type;                   /* the default */

  /* Refuses values that make no sense, before any long work. May be NULL. */
  PetscErrorCode (*check)(const Options *options);

  /* Fills in the Quarks, and chooses their route. */
  PetscErrorCode (*setup)(Quarks *quarks, Gauge gauge);
} Action;

/* Sets the action, its parameters and its masses from the command line. */
PetscErrorCode ActionRead(Options *options);

/* A line for each action. */
void ActionsGetUsage(char text[], size_t size);

/* Fails if a shift of root^2 would overflow. The root follows from the option's value. */
PetscErrorCode ActionCheckRange(const char option[], double value, double root);
