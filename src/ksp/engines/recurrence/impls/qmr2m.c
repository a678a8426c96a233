/* QMR-M on the coupled two-term Lanczos process: the quasi-minimal combination of the iterates of BiCG. */
#include <ksp/engines/recurrence/impls/impls.h>

/*MC
  KSPQMR2M - Multi-shift quasi-minimal residuals with coupled two-term recurrences, for any A

  Level: intermediate

  Note:
  Its residual estimate is an upper bound. A J, or a flag for symmetry, saves the products with the adjoint.

.seealso: `MultiShift`, `MultiShiftSetJ()`, `KSPQMRM`, `KSPBICGM`
M*/
PetscErrorCode KSPCreate_QMR2M(KSP ksp)
{
  static const Method method = {.description = "QMR-M, coupled two-term", BICG_ITERATION, .shadow = SHADOW_ADJOINT, .smoothed = PETSC_TRUE};

  return KSPCreate_Recurrence(ksp, &method);
}
