/*
  TFQMR-M [1, 2]: the quasi-minimal combination [3] of the half steps and whole steps of cgsm.c.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] R. W. Freund, "A transpose-free quasi-minimal residual algorithm for non-Hermitian linear systems", SIAM J. Sci. Comput. 14
      (1993), 470-482.
  [3] L. Zhou and H. F. Walker, "Residual smoothing techniques for iterative methods", SIAM J. Sci. Comput. 15 (1994), 297-312.
*/
#include <ksp/engines/recurrence/impls/impls.h>

static Citation citation = {.key     = "Freund1993",
                            .author  = "R. W. Freund",
                            .title   = "A transpose-free quasi-minimal residual algorithm for non-{H}ermitian linear systems",
                            .journal = "SIAM J. Sci. Comput.",
                            .volume  = "14",
                            .pages   = "470--482",
                            .year    = 1993};

/*MC
  KSPTFQMRM - Multi-shift transpose-free quasi-minimal residuals, for any A; two products an iteration

  Level: intermediate

  Note:
  Its residual estimate is an upper bound.

.seealso: `MultiShift`, `KSPCGSM`, `KSPTFQMR`
M*/
PetscErrorCode KSPCreate_TFQMRM(KSP ksp)
{
  static const Method method = {.description = "TFQMR-M", .citation = &citation, CGS_ITERATION, .smoothed = PETSC_TRUE};

  return KSPCreate_Recurrence(ksp, &method);
}
