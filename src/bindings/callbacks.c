#include <bindings/callbacks.h>
#include <sys/objects.h>

typedef struct {
  FortranFn *call;
  void      *ctx;
} Subroutine;

/* Each setter has one place on the object, which lives as long as that does. */
static PetscErrorCode GetSubroutine(PetscObject object, const char name[], Subroutine **subroutine)
{
  PetscFunctionBegin;
  PetscCall(ShiftKSPQueryAllocated(object, name, (void *)subroutine));
  if (*subroutine) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(subroutine));
  PetscCall(ShiftKSPComposeAllocated(object, name, *subroutine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallCoefficients(PetscReal re, PetscReal im, PetscInt n, PetscReal fre[], PetscReal fim[], void *ctx)
{
  typedef void      Fn(PetscReal *, PetscReal *, PetscInt *, PetscReal[], PetscReal[], void *, PetscErrorCode *);
  const Subroutine *subroutine = (Subroutine *)ctx;
  PetscErrorCode    ierr       = PETSC_SUCCESS;

  ((Fn *)subroutine->call)(&re, &im, &n, fre, fim, subroutine->ctx, &ierr);
  return ierr;
}

PetscErrorCode FortranSetTerms(MultiShift ms, PetscInt n, const Mat A[], FortranFn *f, void *ctx)
{
  Subroutine *subroutine;

  PetscFunctionBegin;
  PetscCall(GetSubroutine((PetscObject)ms, "ShiftKSP_FortranTerms", &subroutine));
  PetscCall(MultiShiftSetTerms(ms, n, A, f ? CallCoefficients : NULL, subroutine));
  *subroutine = (Subroutine){f, ctx};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FortranSetLoads(MultiShift ms, PetscInt n, const Vec b[], FortranFn *g, void *ctx)
{
  Subroutine *subroutine;

  PetscFunctionBegin;
  PetscCall(GetSubroutine((PetscObject)ms, "ShiftKSP_FortranLoads", &subroutine));
  PetscCall(MultiShiftSetLoads(ms, n, b, g ? CallCoefficients : NULL, subroutine));
  *subroutine = (Subroutine){g, ctx};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallShiftSetUp(PC shifted, PetscReal re, PetscReal im, void *ctx)
{
  typedef void      Fn(PC *, PetscReal *, PetscReal *, void *, PetscErrorCode *);
  const Subroutine *subroutine = (Subroutine *)ctx;
  PetscErrorCode    ierr       = PETSC_SUCCESS;

  ((Fn *)subroutine->call)(&shifted, &re, &im, subroutine->ctx, &ierr);
  return ierr;
}

PetscErrorCode FortranSetShiftSetUp(PC pc, FortranFn *setup, void *ctx)
{
  Subroutine *subroutine;

  PetscFunctionBegin;
  PetscCall(GetSubroutine((PetscObject)pc, "ShiftKSP_FortranShiftSetUp", &subroutine));
  PetscCall(PCSetShiftSetUp(pc, setup ? CallShiftSetUp : NULL, subroutine));
  *subroutine = (Subroutine){setup, ctx};
  PetscFunctionReturn(PETSC_SUCCESS);
}
