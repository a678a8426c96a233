/* TFQMR-M: the quasi-minimal combination of the half steps and whole steps of CGS. */
#include <ksp/engines/recurrence/impls/impls.h>

/*MC
  KSPTFQMRM - Multi-shift transpose-free quasi-minimal residuals, for any A; two products an iteration

  Level: intermediate

  Note:
  Its residual estimate is an upper bound.

.seealso: `MultiShift`, `KSPCGSM`, `KSPTFQMR`
M*/
PetscErrorCode KSPCreate_TFQMRM(KSP ksp)
{
  static const Method method = {.description = "TFQMR-M", CGS_ITERATION, .smoothed = PETSC_TRUE};

  return KSPCreate_Recurrence(ksp, &method);
}
