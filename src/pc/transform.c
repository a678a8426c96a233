/* The transforms that need no PC type of their own. */
#include <inner/inner.h>
#include <pc/transform.h>
#include <petsc/private/pcimpl.h>

PetscErrorCode PCGetDataOfType(PC pc, PCType type, PetscBool required, void *data)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, type, &same));
  PetscCheck(same || !required, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The PC's type is not %s", type);
  *(void **)data = same ? pc->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformReset(Transform *transform)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&transform->F));
  PetscCall(MatDestroy(&transform->W));
  PetscCall(MatDestroy(&transform->G));
  *transform = (Transform){.cost = 1, .real = PETSC_TRUE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyPC(void *ctx, PetscBool transpose, Vec x, Vec y)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = (transpose ? PCApplyTranspose : PCApply)((PC)ctx, x, y);
  if (ierr) PetscCall(PCTreeCloseSolves((PC)ctx)); /* or a multigrid would destroy x and y as its own */
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a singular system, as PETSc's own methods do it. */
static PetscErrorCode ApplyPCAndProject(void *ctx, PetscBool transpose, Vec x, Vec y)
{
  Mat          A;
  MatNullSpace null;

  PetscFunctionBegin;
  PetscCall(ApplyPC(ctx, transpose, x, y));
  PetscCall(PCGetOperators((PC)ctx, &A, NULL));
  PetscCall((transpose ? MatGetTransposeNullSpace : MatGetNullSpace)(A, &null));
  if (null) PetscCall(MatNullSpaceRemove(null, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformSetUp(Transform *transform, PC pc, MultiShift ms, Mat M, PetscBool hermitian)
{
  const Point       sigma = ms->shifts[0];
  PCGetTransformFn *get;
  PetscBool         none, single, reuse;
  PCType            type;
  Mat               A;

  PetscFunctionBegin;
  PetscCall(TransformReset(transform));
  PetscCall(PCGetOperators(pc, &A, NULL));
  PetscCall(PCGetType(pc, &type));
  PetscCall(PCGetReusePreconditioner(pc, &reuse));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, PC_GET_TRANSFORM, &get));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &none));
  /* One shift goes into F, which saves the solves with M, unless the method or the scalars cannot take it there. */
  single = (PetscBool)(M && ms->n == 1 && !ms->nprojectors);
  if (ShiftIsSplit(sigma) || (hermitian && cimag(sigma) != 0)) single = PETSC_FALSE;
  if (get) PetscCall(get(pc, ms, hermitian, transform));
  else if (!none || single) {
    PetscCheck(!ShiftIsSplit(sigma), PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
               "With real scalars this method cannot precondition a complex shift by %s: use -ksp_type rbm or eachm, or -pc_type shiftinvert or none", type);
    transform->oneshift = PETSC_TRUE;
    transform->real     = (PetscBool)(cimag(sigma) == 0);
    PetscCheck(transform->real || !hermitian, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
               "With a complex shift the preconditioned operator is not Hermitian: use -pc_type none or shiftinvert, or -ksp_type bicgstabm");
    PetscCall(MatCreatePencil(A, (PetscScalar)sigma, M, &transform->F));
    if (!none) PetscCall(MatCreateFromFunction(A, sigma == 0 ? ApplyPCAndProject : ApplyPC, pc, &transform->W));
  } else {
    PetscCall(MatCreatePencil(A, 0, NULL, &transform->F));
    if (M) {
      PetscCall(MultiShiftGetMassKSP(ms, &transform->inner));
      PetscCall(InnerKSPSetReuse(transform->inner, reuse));
      PetscCall(InnerKSPSetUp(transform->inner, M, M));
      PetscCall(MatCreateFromFunction(A, InnerKSPApply, transform->inner, &transform->W));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
