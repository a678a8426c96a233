/* QMR-M on the three-term Lanczos process: the quasi-minimal combination of the iterates of BIORESU. */
#include <ksp/engines/recurrence/impls/impls.h>

/*MC
  KSPQMRM - Multi-shift quasi-minimal residuals with three-term recurrences, for any A

  Level: intermediate

  Note:
  Its residual estimate is an upper bound. A J, or a flag for symmetry, saves the products with the adjoint.

.seealso: `MultiShift`, `MultiShiftSetJ()`, `KSPQMR2M`, `KSPBIORESUM`
M*/
PetscErrorCode KSPCreate_QMRM(KSP ksp)
{
  static const Method method = {.description = "QMR-M, three-term", BIORES_ITERATION, .shadow = SHADOW_ADJOINT, .smoothed = PETSC_TRUE};

  return KSPCreate_Recurrence(ksp, &method);
}
