/* The matrices besides A, and the right-hand sides besides b. */
#include <multishift/multishiftimpl.h>
#include <petscdmda.h>

static PetscErrorCode CheckObjects(MultiShift ms, const char what[], PetscClassId class, PetscInt n, const PetscObject objects[])
{
  PetscFunctionBegin;
  PetscCall(MultiShiftCheckList(ms, what, 0, n, objects));
  PetscCheck(n <= MULTISHIFT_MAX_TERMS, PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_OUTOFRANGE,
             "There are %" PetscInt_FMT " %s, but at most %d are allowed", n, what, MULTISHIFT_MAX_TERMS);
  for (PetscInt k = 0; k < n; k++) {
    PetscClassId found = 0;

    if (!objects[k] && class == MAT_CLASSID) continue;
    if (objects[k]) PetscCall(PetscObjectGetClassId(objects[k], &found));
    PetscCheck(found == class, PetscObjectComm((PetscObject)ms), PETSC_ERR_ARG_WRONG, "Entry %" PetscInt_FMT " of the %s is no %s", k, what,
               class == MAT_CLASSID ? "Mat" : "Vec");
    PetscCheckSameComm(ms, 1, objects[k], 3);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftSetTerms - Makes the matrix of each system A + sum_k f_k(sigma) A_k, where A is that of the `KSP`

  Logically Collective

  Input Parameters:
+ ms  - the `MultiShift`
. n   - the number of terms, at most `MULTISHIFT_MAX_TERMS`; or 0, to go back to A + sigma
. A   - the matrices A_k, of which references are taken; an entry of `NULL` stands for the identity
. f   - gives the coefficients at a shift; or `NULL` for the powers sigma, sigma^2, ..., sigma^n
- ctx - passed to f

  Level: beginner

  Notes:
  With sigma = i omega, the terms {C, M} and no f make K + i omega C - omega^2 M.

  One term and no f is a mass matrix, so this call and `MultiShiftSetMassMatrix()` replace each other.
  Anything else needs `KSPRBM` or `KSPEACHM`.

.seealso: `MultiShift`, `MultiShiftCoefficientsFn`, `MultiShiftGetTerms()`, `MultiShiftSetLoads()`
@*/
PetscErrorCode MultiShiftSetTerms(MultiShift ms, PetscInt n, const Mat A[], MultiShiftCoefficientsFn *f, void *ctx)
{
  Family family = FamilyOfPencil(NULL, NULL);

  PetscFunctionBegin;
  PetscCall(CheckObjects(ms, "terms", MAT_CLASSID, n, (const PetscObject *)A));
  if (n) family = (Family){.n = n + 1, .function = {f, ctx}};
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(PetscObjectReference((PetscObject)A[k]));
    family.mats[k + 1] = A[k];
  }
  for (PetscInt k = 1; k < ms->family.n; k++) PetscCall(MatDestroy(&ms->family.mats[k]));
  ms->family = family;
  ms->M      = FamilyIsPencil(&family) ? family.mats[1] : NULL;
  PetscCall(ResponseReset(&ms->response));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetTerms - Gets what `MultiShiftSetTerms()` or `MultiShiftSetMassMatrix()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ n   - the number of terms, 0 for A + sigma; or `NULL`
. A   - the matrices, valid until they change, or `NULL`
. f   - the function, or `NULL`
- ctx - its context, or `NULL`

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetTerms()`
@*/
PetscErrorCode MultiShiftGetTerms(MultiShift ms, PetscInt *n, const Mat *A[], MultiShiftCoefficientsFn **f, void **ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (n) *n = FamilyIsPencil(&ms->family) && !ms->M ? 0 : ms->family.n - 1;
  if (A) *A = ms->family.mats + 1;
  if (f) *f = ms->family.function.call;
  if (ctx) *ctx = ms->family.function.ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftSetLoads - Makes the right-hand side of each system b + sum_l g_l(sigma) b_l, where b is that of the solve

  Logically Collective

  Input Parameters:
+ ms  - the `MultiShift`
. n   - the number of loads, at most `MULTISHIFT_MAX_TERMS`; or 0 for none
. b   - the vectors b_l, of which references are taken
. g   - gives the coefficients at a shift; or `NULL` for the powers sigma, sigma^2, ..., sigma^n
- ctx - passed to g

  Level: beginner

  Notes:
  Loads need `KSPRBM` or `KSPEACHM`. The b of the solve may be zero. `KSPMatSolve()` adds the loads to every column.

  Each tolerance is relative to the norm of the whole right-hand side at its shift.

.seealso: `MultiShift`, `MultiShiftCoefficientsFn`, `MultiShiftGetLoads()`, `MultiShiftSetTerms()`
@*/
PetscErrorCode MultiShiftSetLoads(MultiShift ms, PetscInt n, const Vec b[], MultiShiftCoefficientsFn *g, void *ctx)
{
  Loads loads = {.n = n + 1, .function = {n ? g : NULL, n ? ctx : NULL}};

  PetscFunctionBegin;
  PetscCall(CheckObjects(ms, "loads", VEC_CLASSID, n, (const PetscObject *)b));
  for (PetscInt l = 0; l < n; l++) {
    PetscCall(PetscObjectReference((PetscObject)b[l]));
    loads.vecs[l + 1] = b[l];
  }
  for (PetscInt l = 1; l < ms->loads.n; l++) PetscCall(VecDestroy(&ms->loads.vecs[l]));
  ms->loads = loads;
  PetscCall(ResponseReset(&ms->response));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftGetLoads - Gets what `MultiShiftSetLoads()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameters:
+ n   - the number of loads, or `NULL`
. b   - the vectors, valid until they change, or `NULL`
. g   - the function, or `NULL`
- ctx - its context, or `NULL`

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetLoads()`
@*/
PetscErrorCode MultiShiftGetLoads(MultiShift ms, PetscInt *n, const Vec *b[], MultiShiftCoefficientsFn **g, void **ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (n) *n = ms->loads.n - 1;
  if (b) *b = ms->loads.vecs + 1;
  if (g) *g = ms->loads.function.call;
  if (ctx) *ctx = ms->loads.function.ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetMassMatrix - Makes the systems (A + sigma M) x = b

  Logically Collective

  Input Parameters:
+ ms - the `MultiShift`
- M  - the mass matrix, or `NULL` for the identity

  Options Database Key:
. -ksp_shifts_mass FILE - a file with the matrix, which the next solve reads and puts in the place of any mass matrix or terms

  Level: beginner

  Notes:
  The file has the numbering of A. If A is from a `DMDA`, that is the natural one, which `MatView()` writes on any number of ranks.

  Each product then takes a solve with M, unless the preconditioner is `PCSHIFTINVERT`.
  `KSPCGM` and `KSPCRM` need M Hermitian and positive definite.

.seealso: `MultiShift`, `MultiShiftGetMassMatrix()`, `MultiShiftGetMassKSP()`, `PCSHIFTINVERT`
@*/
PetscErrorCode MultiShiftSetMassMatrix(MultiShift ms, Mat M)
{
  PetscFunctionBegin;
  if (M) PetscValidHeaderSpecific(M, MAT_CLASSID, 2);
  PetscCall(MultiShiftSetTerms(ms, 1, &M, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On several ranks a DMDA numbers the unknowns rank by rank, and its files do not. */
static PetscErrorCode FollowGridNumbering(Mat A, Mat *M)
{
  PetscMPIInt size;
  PetscBool   grid;
  PetscInt    begin, end, *natural;
  DM          dm;
  AO          ordering;
  IS          rows;
  Mat         permuted;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &size));
  PetscCall(MatGetDM(A, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &grid));
  if (!grid || size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetOwnershipRange(A, &begin, &end));
  PetscCall(PetscMalloc1(end - begin, &natural));
  for (PetscInt i = begin; i < end; i++) natural[i - begin] = i;
  PetscCall(DMDAGetAO(dm, &ordering));
  PetscCall(AOPetscToApplication(ordering, end - begin, natural));
  PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)A), end - begin, natural, PETSC_OWN_POINTER, &rows));
  PetscCall(MatCreateSubMatrix(*M, rows, rows, MAT_INITIAL_MATRIX, &permuted));
  PetscCall(MatPropagateSymmetryOptions(*M, permuted));
  PetscCall(ISDestroy(&rows));
  PetscCall(MatDestroy(M));
  *M = permuted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftLoadMassFile(MultiShift ms, Mat A)
{
  Mat M;

  PetscFunctionBegin;
  if (!ms->massfile) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftKSPLoadMatLike(ms->massfile, A, &M));
  PetscCall(FollowGridNumbering(A, &M));
  PetscCall(MultiShiftSetMassMatrix(ms, M));
  PetscCall(MatDestroy(&M));
  PetscCall(PetscFree(ms->massfile));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetMassMatrix - Gets the mass matrix

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. M - the mass matrix, borrowed; `NULL` for the identity, and where `MultiShiftSetTerms()` has set more

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetMassMatrix()`
@*/
PetscErrorCode MultiShiftGetMassMatrix(MultiShift ms, Mat *M)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(M, 2);
  *M = ms->M;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetMassKSP - Gets the solver for the mass matrix

  Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. ksp - the solver, borrowed; LU by default, with options under the prefix -mass_

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetMassMatrix()`
@*/
PetscErrorCode MultiShiftGetMassKSP(MultiShift ms, KSP *ksp)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(ksp, 2);
  if (!ms->massksp) PetscCall(InnerKSPCreate((PetscObject)ms, "mass_", &ms->massksp));
  *ksp = ms->massksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftSetJ - Names a Hermitian matrix J with J A = A^H J, which saves the Lanczos-based methods their product with A^H

  Logically Collective

  Input Parameters:
+ ms - the `MultiShift`
- J  - the matrix, regular and cheap to apply; or `NULL`

  Level: intermediate

  Note:
  The Wilson and clover operators bring gamma5 themselves. A matrix with `MAT_SYMMETRIC` or `MAT_HERMITIAN` set needs no J.

.seealso: `MultiShift`, `KSPBICGG5M`
@*/
PetscErrorCode MultiShiftSetJ(MultiShift ms, Mat J)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  if (J) PetscValidHeaderSpecific(J, MAT_CLASSID, 2);
  if (J) PetscCheckSameComm(ms, 1, J, 2);
  PetscCall(PetscObjectReference((PetscObject)J));
  PetscCall(MatDestroy(&ms->J));
  ms->J = J;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MultiShiftGetJ - Gets what `MultiShiftSetJ()` set

  Not Collective

  Input Parameter:
. ms - the `MultiShift`

  Output Parameter:
. J - the matrix, borrowed; or `NULL`

  Level: intermediate

.seealso: `MultiShift`, `MultiShiftSetJ()`
@*/
PetscErrorCode MultiShiftGetJ(MultiShift ms, Mat *J)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(J, 2);
  *J = ms->J;
  PetscFunctionReturn(PETSC_SUCCESS);
}
