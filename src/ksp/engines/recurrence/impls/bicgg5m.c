/*
  BiCG-gamma5-M [1, 2]: the iteration of bicgm.c, whose shadow residuals are J r, or the conjugate of r.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] A. Frommer, B. Nöckel, S. Güsken, Th. Lippert and K. Schilling, "Many masses on one stroke: economic computation of quark
      propagators", Int. J. Mod. Phys. C 6 (1995), 627-638.
*/
#include <ksp/engines/recurrence/impls/impls.h>

static Citation citation = {.key     = "FrommerEtAl1995",
                            .author  = "A. Frommer and B. N{\\\"o}ckel and S. G{\\\"u}sken and Th. Lippert and K. Schilling",
                            .title   = "Many masses on one stroke: economic computation of quark propagators",
                            .journal = "Int. J. Mod. Phys. C",
                            .volume  = "6",
                            .pages   = "627--638",
                            .year    = 1995};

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
  static const Method method = {.description = "BiCG-gamma5-M", .citation = &citation, BICG_ITERATION, .shadow = SHADOW_DUAL};

  return KSPCreate_Recurrence(ksp, &method);
}
