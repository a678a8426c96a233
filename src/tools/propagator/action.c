/* The table of actions, and the reading of their options. */
#include "arguments.h"
#include <string.h>

extern const Action Staggered, Wilson, Clover, HISQ, Twisted, Mobius, Overlap;

static const Action *const Actions[] = {&Staggered, &Wilson, &Clover, &HISQ, &Twisted, &Mobius, &Overlap};

#define NACTIONS ((int)PETSC_STATIC_ARRAY_LENGTH(Actions))

/* The action's list for k = 0, then its parameters, then NULL. */
static const char *Option(const Action *action, int k)
{
  if (k > MAX_PARAMETERS) return NULL;
  return k ? action->parameters[k - 1].option : action->list;
}

static PetscBool Takes(const Action *action, const char option[])
{
  for (int k = 0; Option(action, k); k++)
    if (!strcmp(Option(action, k), option)) return PETSC_TRUE;
  return PETSC_FALSE;
}

static int CountGiven(const Action *action)
{
  int count = 0;

  for (int k = 0; Option(action, k); k++) count += Given(Option(action, k));
  return count;
}

/* Without -action, it is the first of those that take the most of the given options. */
static PetscErrorCode Choose(const Action **action)
{
  const char *names[NACTIONS];
  int         choice = 0;

  PetscFunctionBeginUser;
  for (int a = 0; a < NACTIONS; a++) {
    names[a] = Actions[a]->name;
    if (CountGiven(Actions[a]) > CountGiven(Actions[choice])) choice = a;
  }
  PetscCall(GetChoice("-action", names, NACTIONS, &choice));
  *action = Actions[choice];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refuse(const Action *action, const char option[])
{
  char own[128] = "", others[128] = "";

  PetscFunctionBeginUser;
  for (int k = 0; k < MAX_PARAMETERS; k++) {
    if (!action->parameters[k].required) continue;
    PetscCall(PetscStrlcat(own, action->parameters[k].option, sizeof(own)));
    PetscCall(PetscStrlcat(own, " and ", sizeof(own)));
  }
  PetscCall(PetscStrlcat(own, action->list, sizeof(own)));
  for (int a = 0; a < NACTIONS; a++) {
    if (!Takes(Actions[a], option)) continue;
    PetscCall(PetscStrlcat(others, others[0] ? " or " : "", sizeof(others)));
    PetscCall(PetscStrlcat(others, Actions[a]->name, sizeof(others)));
  }
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "The %s action takes %s, not %s, which is for -action %s", action->name, own, option, others);
}

static PetscErrorCode RefuseOptionsOfOthers(const Action *action)
{
  PetscFunctionBeginUser;
  for (int a = 0; a < NACTIONS; a++) {
    const char *option;

    for (int k = 0; (option = Option(Actions[a], k)); k++)
      if (Given(option) && !Takes(action, option)) PetscCall(Refuse(action, option));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadParameters(Options *o)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < MAX_PARAMETERS && o->action->parameters[k].option; k++) {
    const Parameter *parameter = &o->action->parameters[k];
    PetscInt         n;
    double          *values;

    PetscCall(GetList(parameter->option, &n, &values));
    Require(n == 1 || (!n && !parameter->required), "The %s action needs %s with one value, not %" PetscInt_FMT "%s", o->action->name, parameter->option, n,
            n ? ": all masses share it" : ": the two go together");
    o->parameters[k] = n ? values[0] : parameter->fallback;
    PetscCall(PetscFree(values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ActionRead(Options *o)
{
  PetscFunctionBeginUser;
  PetscCall(Choose(&o->action));
  PetscCall(RefuseOptionsOfOthers(o->action));
  if (!CountGiven(o->action) && !Given("-action") && !Given("-source") && !Given("-correlator_file")) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetList(o->action->list, &o->n, &o->masses));
  Require(o->n, "The %s action needs %s, such as 0.1,0.12", o->action->name, o->action->list);
  PetscCall(ReadParameters(o));
  if (o->action->check) PetscCall(o->action->check(o));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ActionsGetUsage(char text[], size_t size)
{
  text[0] = 0;
  for (int a = 0; a < NACTIONS; a++) {
    const size_t used = strlen(text);

    snprintf(text + used, size - used, "  -action %s %s\n", Actions[a]->name, Actions[a]->usage);
  }
}

PetscErrorCode ActionCheckRange(const char option[], double value, double root)
{
  PetscFunctionBeginUser;
  Require(root * root < PETSC_MAX_REAL, "%s %g is out of range", option, value);
  PetscFunctionReturn(PETSC_SUCCESS);
}
