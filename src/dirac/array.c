/* Aligned arrays that grow on demand. */
#include <dirac/diracimpl.h>

PetscErrorCode DiracArrayReserve(DiracArray *array, size_t bytes)
{
  PetscFunctionBegin;
  if (bytes <= array->bytes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DiracArrayDestroy(array));
  PetscCall(LatticeMallocAligned(bytes, &array->base, &array->data));
  array->bytes = bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracArrayDestroy(DiracArray *array)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(array->base));
  *array = (DiracArray){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracArrayNarrow(const DiracArray *array, DiracArray *narrow)
{
  const size_t n = array->bytes / sizeof(double);

  PetscFunctionBegin;
  PetscCall(DiracArrayReserve(narrow, n * sizeof(float)));
  for (size_t i = 0; i < n; i++) ((float *)narrow->data)[i] = (float)((const double *)array->data)[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}
