/* The deflation space, and its Ritz pairs. */
#include <multishift/multishiftimpl.h>

PetscErrorCode DeflationReset(Deflation *deflation)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < deflation->n; i++) PetscCall(VecDestroy(&deflation->V[i]));
  PetscCall(PetscFree3(deflation->V, deflation->values, deflation->errors));
  *deflation = (Deflation){.wanted = deflation->wanted};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DeflationAllocate(Deflation *deflation, PetscInt n, Vec model)
{
  PetscFunctionBegin;
  PetscCall(DeflationReset(deflation));
  PetscCall(PetscMalloc3(n, &deflation->V, n, &deflation->values, n, &deflation->errors));
  for (; deflation->n < n; deflation->n++) PetscCall(VecDuplicate(model, &deflation->V[deflation->n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetDeflationSpace - Gives approximate eigenvectors of a Hermitian A, whose part of every solution is then found directly

  Collective

  Input Parameters:
+ ms - the `MultiShift`
. n  - their number, or 0 for no deflation
- V  - independent vectors, which are copied and need not be orthogonal

  Level: advanced

  Note:
  They serve all later solves but those with projections, families or the transpose.
  Inexact ones cost refinement, not accuracy; without verification they are left out.

.seealso: `MultiShift`, `MultiShiftSetDeflationSize()`
@*/
PetscErrorCode MultiShiftSetDeflationSpace(MultiShift ms, PetscInt n, const Vec V[])
{
  Deflation copy = {0}; /* V may be the present space */

  PetscFunctionBegin;
  PetscCall(MultiShiftCheckList(ms, "deflation vectors", 0, n, V));
  for (PetscInt i = 0; i < n; i++) PetscValidHeaderSpecific(V[i], VEC_CLASSID, 3);
  PetscCall(DeflationAllocate(&copy, n, n ? V[0] : NULL));
  for (PetscInt i = 0; i < n; i++) PetscCall(VecCopy(V[i], copy.V[i]));
  PetscCall(DeflationReset(&ms->deflation));
  ms->deflation = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetDeflationSize - Makes the next solve compute the lowest eigenvectors of a Hermitian A with SLEPc, and deflate them

  Logically Collective

  Input Parameters:
+ ms - the `MultiShift`
- n  - their number, or 0 for no deflation

  Options Database Key:
. -ksp_shifts_deflate N - their number; the options of the `EPS` have the prefix -deflation_

  Level: advanced

  Note:
  They serve all later solves, until A changes.

.seealso: `MultiShift`, `MultiShiftSetDeflationSpace()`
@*/
PetscErrorCode MultiShiftSetDeflationSize(MultiShift ms, PetscInt n)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ms, n, 2);
  PetscCheck(n >= 0, PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_OUTOFRANGE, "The number of low modes, %" PetscInt_FMT ", is negative", n);
  PetscCheck(!n || MultiShiftEigensolver.lowmodes, PetscObjectComm((PetscObject)ms), PETSC_ERR_SUP_SYS,
             "Computing low modes needs a shiftksp built with SLEPc; MultiShiftSetDeflationSpace() takes your own");
  if (!n || n != ms->deflation.wanted) PetscCall(DeflationReset(&ms->deflation));
  ms->deflation.wanted = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetDeflationSpace - Gets the vectors that are deflated

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ n - their number, or `NULL`
- V - the vectors, borrowed until the next solve; or `NULL`. After a solve they are Ritz vectors, the lowest first

  Level: advanced

.seealso: `MultiShift`, `MultiShiftSetDeflationSpace()`, `MultiShiftSetDeflationSize()`
@*/
PetscErrorCode MultiShiftGetDeflationSpace(MultiShift ms, PetscInt *n, const Vec *V[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (n) *n = ms->deflation.n;
  if (V) *V = ms->deflation.V;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetDeflationSize - Gets how many eigenvectors are to be computed and deflated

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. n - their number; 0 for no deflation, or for the user's own vectors

  Level: advanced

.seealso: `MultiShift`, `MultiShiftSetDeflationSize()`
@*/
PetscErrorCode MultiShiftGetDeflationSize(MultiShift ms, PetscInt *n)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(n, 2);
  *n = ms->deflation.wanted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces V by the Ritz vectors in its span. info is nonzero if the vectors are dependent. */
static PetscErrorCode RayleighRitz(Deflation *deflation, Family pencil, PetscInt *info)
{
  const PetscInt n = deflation->n;
  PetscScalar   *H[2], square;
  Vec           *V = deflation->V, *W;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n * n, &H[0], n * n, &H[1]));
  PetscCall(VecDuplicateVecs(V[0], n + 1, &W));
  for (PetscInt k = 0; k < n; k++) {
    for (int term = 0; term < 2; term++) {
      PetscCall(FamilyMultTerm(&pencil, term, PETSC_FALSE, V[k], W[k]));
      PetscCall(VecMDot(W[k], n, V, H[term] + k * n));
    }
    PetscCall(VecCopy(V[k], W[k]));
  }
  PetscCall(DenseHermitianEigenpairs(n, H[0], H[1], deflation->values, info));
  for (PetscInt k = 0; k < n && !*info; k++) {
    PetscCall(VecZeroEntries(V[k]));
    PetscCall(VecMAXPY(V[k], n, H[0] + k * n, W));
  }
  for (PetscInt k = 0; k < n && !*info; k++) {
    for (int term = 0; term < 2; term++) PetscCall(FamilyMultTerm(&pencil, term, PETSC_FALSE, V[k], W[term]));
    /* Nearly dependent vectors get past LAPACK, but do not come out normalized. */
    PetscCall(VecDot(W[1], V[k], &square));
    if (!(PetscAbsScalar(square - 1) < PETSC_SQRT_MACHINE_EPSILON)) *info = 1;
    PetscCall(VecAXPY(W[0], -deflation->values[k], W[1]));
    PetscCall(VecNorm(W[0], NORM_2, &deflation->errors[k]));
  }
  PetscCall(VecDestroyVecs(n + 1, &W));
  PetscCall(PetscFree2(H[0], H[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftSetUpDeflation(MultiShift ms, Mat A, Vec model)
{
  const MPI_Comm comm      = PetscObjectComm((PetscObject)ms);
  Deflation     *deflation = &ms->deflation;
  PetscBool      symmetric, hermitian;
  PetscInt       info = 0, n, N;

  PetscFunctionBegin;
  if ((!deflation->n && !deflation->wanted) || (MatHasStamp(A, deflation->A) && MatHasStamp(ms->M, deflation->M))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatJudgeSymmetry(A, model, &symmetric, &hermitian));
  PetscCheck(hermitian, comm, PETSC_ERR_SUP, "Deflation needs a Hermitian A, and this one is not");
  if (deflation->wanted) {
    PetscCall(VecGetSize(model, &N));
    n = PetscMin(deflation->wanted, N);
    PetscCall(DeflationAllocate(deflation, n, model));
    PetscCall(MultiShiftEigensolver.lowmodes((PetscObject)ms, A, ms->M, &n, deflation->V));
    for (; deflation->n > n; deflation->n--) PetscCall(VecDestroy(&deflation->V[deflation->n - 1]));
  }
  while (deflation->n) {
    PetscCall(RayleighRitz(deflation, FamilyOfPencil(A, ms->M), &info));
    if (!info || !deflation->wanted) break;
    /* The user is not to blame if SLEPc returns dependent vectors, and fewer will do. */
    PetscCall(VecDestroy(&deflation->V[--deflation->n]));
    info = 0;
  }
  PetscCheck(!info, comm, PETSC_ERR_ARG_WRONG, "The deflation vectors are linearly dependent or not finite%s",
             ms->M ? ", or the mass matrix is not positive definite" : "");
  ms->otherproducts += SYMMETRY_PRODUCTS + 2 * deflation->n;
  deflation->A = MatGetStamp(A);
  deflation->M = MatGetStamp(ms->M);
  PetscFunctionReturn(PETSC_SUCCESS);
}
