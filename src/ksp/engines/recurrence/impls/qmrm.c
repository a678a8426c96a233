/*
  QMR-M [1] on the three-term Lanczos process [2]: the quasi-minimal combination [3] of the iterates of bioresum.c.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] R. W. Freund and N. M. Nachtigal, "QMR: a quasi-minimal residual method for non-Hermitian linear systems", Numer. Math. 60
      (1991), 315-339.
  [3] L. Zhou and H. F. Walker, "Residual smoothing techniques for iterative methods", SIAM J. Sci. Comput. 15 (1994), 297-312.
*/
#include <ksp/engines/recurrence/impls/impls.h>

static Citation citation = {.key     = "FreundNachtigal1991",
                            .author  = "R. W. Freund and N. M. Nachtigal",
                            .title   = "{QMR}: a quasi-minimal residual method for non-{H}ermitian linear systems",
                            .journal = "Numer. Math.",
                            .volume  = "60",
                            .pages   = "315--339",
                            .year    = 1991};

/*MC
  KSPQMRM - Multi-shift quasi-minimal residuals with three-term recurrences, for any A

  Level: intermediate

  Note:
  Its residual estimate is an upper bound. A J, or a flag for symmetry, saves the products with the adjoint.

.seealso: `MultiShift`, `MultiShiftSetJ()`, `KSPQMR2M`, `KSPBIORESUM`
M*/
PetscErrorCode KSPCreate_QMRM(KSP ksp)
{
  static const Method method = {.description = "QMR-M, three-term", .citation = &citation, BIORES_ITERATION, .shadow = SHADOW_ADJOINT, .smoothed = PETSC_TRUE};

  return KSPCreate_Recurrence(ksp, &method);
}
