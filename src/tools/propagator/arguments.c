#include "arguments.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

PetscErrorCode GetText(const char name[], const char *text[])
{
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, name, text, &given));
  if (!given) *text = NULL;
  Require(!given || (*text && **text), "%s needs a value", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool Given(const char name[])
{
  PetscBool given;

  PetscCallAbort(PETSC_COMM_WORLD, PetscOptionsHasName(NULL, NULL, name, &given));
  return given;
}

PetscErrorCode GetList(const char name[], PetscInt *n, double *values[])
{
  const char *text, *next;

  PetscFunctionBeginUser;
  *n      = 0;
  *values = NULL;
  PetscCall(GetText(name, &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(strlen(text), values));
  for (next = text; *next; next += *next == ',') {
    char        *end;
    const double value = strtod(next, &end);

    Require(end != next && isfinite(value) && (!end[strspn(end, " ")] || end[strspn(end, " ")] == ','),
            "%s %s: expected a finite number at \"%s\"; separate numbers by commas", name, text, next);
    (*values)[(*n)++] = value;
    next              = end + strspn(end, " ");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetReals(const char name[], PetscInt count, double values[])
{
  PetscInt n;
  double  *list;

  PetscFunctionBeginUser;
  PetscCall(GetList(name, &n, &list));
  Require(!n || n == count, "%s takes %s, not %" PetscInt_FMT, name, count == 1 ? "one number" : "four numbers, for x,y,z,t", n);
  PetscCall(PetscArraycpy(values, list, n));
  PetscCall(PetscFree(list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToCounts(const char name[], PetscInt n, const double reals[], PetscInt values[])
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) {
    Require(reals[i] >= 0 && reals[i] <= INT32_MAX && reals[i] == floor(reals[i]), "%s takes whole numbers from 0 to 2^31 - 1, not %.15g", name, reals[i]);
    values[i] = (PetscInt)reals[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetCounts(const char name[], PetscInt count, PetscInt values[])
{
  double reals[4];

  PetscFunctionBeginUser;
  if (!Given(name)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetReals(name, count, reals));
  PetscCall(ToCounts(name, count, reals, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetChoice(const char name[], const char *const choices[], int count, int *choice)
{
  char        all[128] = "";
  const char *text;

  PetscFunctionBeginUser;
  PetscCall(GetText(name, &text));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  for (*choice = 0; *choice < count; ++*choice) {
    if (!strcasecmp(text, choices[*choice])) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscStrlcat(all, *choice ? ", " : "", sizeof(all)));
    PetscCall(PetscStrlcat(all, choices[*choice], sizeof(all)));
  }
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s %s is unknown: choose from %s", name, text, all);
}

PetscErrorCode GetPath(const char name[], Path path)
{
  const char *text;

  PetscFunctionBeginUser;
  PetscCall(GetText(name, &text));
  Require(!text || strlen(text) < sizeof(Path), "The path of %s is too long", name);
  if (text) strcpy(path, text);
  PetscFunctionReturn(PETSC_SUCCESS);
}
