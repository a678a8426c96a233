/* BiCG-gamma5-M: BiCG-M whose shadow residuals are J r, or the conjugate of r. */
#include <ksp/engines/recurrence/impls/impls.h>

/*MC
  KSPBICGG5M - Multi-shift BiCG with one product an iteration, for a J-Hermitian or a complex symmetric A

  Level: intermediate

  Note:
  J comes from `MultiShiftSetJ()` or with a Dirac operator. Without one, A must be symmetric (which gives COCG) or Hermitian;
  if no flag says which, two products find out. Where a J does not carry over, as in a transposed solve, the adjoint is used.

.seealso: `MultiShift`, `MultiShiftSetJ()`, `KSPBICGM`
M*/
PetscErrorCode KSPCreate_BiCGG5M(KSP ksp)
{
  static const Method method = {.description = "BiCG-gamma5-M", BICG_ITERATION, .shadow = SHADOW_DUAL};

  return KSPCreate_Recurrence(ksp, &method);
}
