#include <ksp/engines/rbm/factors.h>
#include <petsc/private/pcimpl.h>

static PetscErrorCode DropAll(Factors *factors)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < factors->n; i++) PetscCall(PCDestroy(&factors->factors[i].pc));
  PetscCall(PetscFree(factors->factors));
  factors->n    = 0;
  factors->last = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorsReset(Factors *factors)
{
  PetscFunctionBegin;
  PetscCall(DropAll(factors));
  PetscCall(PencilReset(&factors->pencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  SuperLU_DIST does not count: with two of its factorizations alive, PETSc 3.18 frees a process grid that the next one
  uses.
*/
static PetscErrorCode IsAvailable(PC like, Mat S, PetscBool *available)
{
  PetscErrorCode (*create[2])(Mat, MatFactorType, Mat *) = {NULL, NULL};
  MatSolverType package;
  PetscBool     lu;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)like, PCLU, &lu));
  PetscCall(PCFactorGetMatSolverType(like, &package));
  PetscCall(MatSolverTypeGet(package, ((PetscObject)S)->type_name, lu ? MAT_FACTOR_LU : MAT_FACTOR_CHOLESKY, NULL, NULL, &create[0]));
  PetscCall(MatSolverTypeGet(MATSOLVERSUPERLU_DIST, ((PetscObject)S)->type_name, lu ? MAT_FACTOR_LU : MAT_FACTOR_CHOLESKY, NULL, NULL, &create[1]));
  *available = (PetscBool)(create[0] && create[0] != create[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorsBegin(Factors *factors, PC like, Mat M, PetscBool *can)
{
  Pencil   *pencil = &factors->pencil;
  PetscBool same   = PETSC_TRUE, current;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)like, can, PCLU, PCCHOLESKY, ""));
  if (factors->n) PetscCall(PetscObjectTypeCompare((PetscObject)factors->factors[0].pc, ((PetscObject)like)->type_name, &same));
  if (!*can || !same || factors->n > factors->max) PetscCall(FactorsReset(factors));
  if (!*can) PetscFunctionReturn(PETSC_SUCCESS);
  current = (PetscBool)(MatHasStamp(like->pmat, pencil->stamps[0]) && MatHasStamp(M, pencil->stamps[1]));
  if (!like->reusepreconditioner || !factors->n) PetscCall(PencilSetUp(pencil, &(Family){.n = 2, .mats = {like->pmat, M}}, 0));
  for (PetscInt i = 0; i < factors->n; i++) {
    factors->factors[i].used = PETSC_FALSE;
    /* It keeps its symbolic part for whichever pole replaces it. */
    if (!current && !like->reusepreconditioner) factors->factors[i].tau = INFINITY;
  }
  *can = pencil->assembled;
  if (*can) PetscCall(IsAvailable(like, pencil->S, can));
  if (!*can) PetscCall(FactorsReset(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Factor *FactorsNearest(const Factors *factors, Point tau)
{
  Factor *nearest = NULL;

  for (Factor *factor = factors->factors; factor < factors->factors + factors->n; factor++) {
    if (isinf(creal(factor->tau))) continue;
    if (!nearest || cabs(factor->tau - tau) < cabs(nearest->tau - tau)) nearest = factor;
  }
  return nearest;
}

PetscErrorCode FactorsUse(Factors *factors, Factor *factor)
{
  const Pencil *pencil = &factors->pencil;

  PetscFunctionBegin;
  /* Some packages refine their solutions with the matrix. */
  if (FamilyHasStamps(&pencil->family, pencil->stamps)) PetscCall(PencilSetCoefficients(&factors->pencil, (Point[]){1, factor->tau}));
  factor->used  = PETSC_TRUE;
  factors->last = factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLike(PC like, PC *pc)
{
  const PetscObject  object = (PetscObject)like;
  MatSolverType      package;
  MatFactorShiftType shift;
  PetscReal          amount, pivot;

  PetscFunctionBegin;
  PetscCall(PCCreate(object->comm, pc));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*pc, object, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*pc, object->options));
  PetscCall(PCSetOptionsPrefix(*pc, object->prefix));
  PetscCall(PCSetType(*pc, object->type_name));
  if (like->setfromoptionscalled) PetscCall(PCSetFromOptions(*pc));
  /* The application may have overruled the options. */
  PetscCall(PCSetType(*pc, object->type_name));
  PetscCall(PCFactorGetMatSolverType(like, &package));
  PetscCall(PCFactorGetShiftType(like, &shift));
  PetscCall(PCFactorGetShiftAmount(like, &amount));
  PetscCall(PCFactorGetZeroPivot(like, &pivot));
  if (package) PetscCall(PCFactorSetMatSolverType(*pc, package));
  PetscCall(PCFactorSetShiftType(*pc, shift));
  PetscCall(PCFactorSetShiftAmount(*pc, amount));
  PetscCall(PCFactorSetZeroPivot(*pc, pivot));
  PetscCall(PCFactorSetUseInPlace(*pc, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  One that is out of date, else a new one, else one that this solve has not used, else the last: a repeated solve finds
  the others.
*/
static PetscErrorCode FindPlace(Factors *factors, PC like, Factor **place)
{
  PetscFunctionBegin;
  for (*place = factors->factors; *place < factors->factors + factors->n; ++*place)
    if (isinf(creal((*place)->tau))) PetscFunctionReturn(PETSC_SUCCESS);
  if (factors->n < factors->max) {
    PetscCall(PetscRealloc((size_t)(factors->n + 1) * sizeof(Factor), &factors->factors));
    *place = &factors->factors[factors->n];
    PetscCall(CreateLike(like, &(*place)->pc));
    factors->n++;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (*place = factors->factors; *place < factors->factors + factors->n; ++*place)
    if (!(*place)->used) PetscFunctionReturn(PETSC_SUCCESS);
  *place = factors->last ? factors->last : factors->factors;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorsAdd(Factors *factors, PC like, Point tau)
{
  Factor *factor;

  PetscFunctionBegin;
  PetscCall(FindPlace(factors, like, &factor));
  factor->tau   = INFINITY;
  factor->used  = PETSC_TRUE;
  factors->last = factor;
  PetscCall(PencilSetCoefficients(&factors->pencil, (Point[]){1, tau}));
  PetscCall(PCSetOperators(factor->pc, factors->pencil.S, factors->pencil.S));
  PetscCall(PCSetReusePreconditioner(factor->pc, PETSC_FALSE));
  PetscCall(PCSetUp(factor->pc));
  /* All share one matrix, which moves on to other poles. */
  PetscCall(PCSetReusePreconditioner(factor->pc, PETSC_TRUE));
  factor->tau = tau;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorsDropLast(Factors *factors)
{
  PetscFunctionBegin;
  PetscCall(PCDestroy(&factors->last->pc));
  *factors->last = factors->factors[--factors->n];
  factors->last  = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
