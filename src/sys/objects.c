#include <sys/objects.h>

PetscErrorCode ShiftKSPHasOption(PetscObject object, const char name[], PetscBool *has)
{
  return PetscOptionsHasName(object->options, object->prefix, name, has);
}

static PetscErrorCode FreeAllocated(ShiftKSPDestroyArgument argument)
{
  void *memory = ShiftKSPContextToDestroy(argument);

  return PetscFree(memory);
}

PetscErrorCode ShiftKSPComposeAllocated(PetscObject object, const char key[], void *memory)
{
  PetscContainer container = NULL;

  PetscFunctionBegin;
  if (memory) {
    PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
    PetscCall(PetscContainerSetPointer(container, memory));
    PetscCall(PetscContainerSetCtxDestroy(container, FreeAllocated));
  }
  PetscCall(PetscObjectCompose(object, key, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftKSPQueryAllocated(PetscObject object, const char key[], void *memory)
{
  PetscContainer container;

  PetscFunctionBegin;
  *(void **)memory = NULL;
  PetscCall(PetscObjectQuery(object, key, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}
