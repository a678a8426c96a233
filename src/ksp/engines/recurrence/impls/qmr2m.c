/*
  QMR-M [1] on the coupled two-term Lanczos process [2]: the quasi-minimal combination [3] of the iterates of bicgm.c.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] R. W. Freund and N. M. Nachtigal, "An implementation of the QMR method based on coupled two-term recurrences", SIAM J. Sci.
      Comput. 15 (1994), 313-337.
  [3] L. Zhou and H. F. Walker, "Residual smoothing techniques for iterative methods", SIAM J. Sci. Comput. 15 (1994), 297-312.
*/
#include <ksp/engines/recurrence/impls/impls.h>

static Citation citation = {.key     = "FreundNachtigal1994",
                            .author  = "R. W. Freund and N. M. Nachtigal",
                            .title   = "An implementation of the {QMR} method based on coupled two-term recurrences",
                            .journal = "SIAM J. Sci. Comput.",
                            .volume  = "15",
                            .pages   = "313--337",
                            .year    = 1994};

/*MC
  KSPQMR2M - Multi-shift quasi-minimal residuals with coupled two-term recurrences, for any A

  Level: intermediate

  Note:
  Its residual estimate is an upper bound. A J, or a flag for symmetry, saves the products with the adjoint.

.seealso: `MultiShift`, `MultiShiftSetJ()`, `KSPQMRM`, `KSPBICGM`
M*/
PetscErrorCode KSPCreate_QMR2M(KSP ksp)
{
  static const Method method = {
      .description = "QMR-M, coupled two-term", .citation = &citation, BICG_ITERATION, .shadow = SHADOW_ADJOINT, .smoothed = PETSC_TRUE};

  return KSPCreate_Recurrence(ksp, &method);
}
