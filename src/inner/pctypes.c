/* The one table of PC types, who chose a type, and the user's own set-up for a shift. */
#include <inner/pcs.h>
#include <mat/pencil.h>

#define DEFAULT_TYPE_KEY "ShiftKSPDefaultType"
#define SHIFT_SET_UP_KEY "ShiftKSPShiftSetUp"

#define LEAF (TRAIT_BLOCKS | TRAIT_RESETTABLE)

/* hypre stands here by its own types. One that is not listed gets AIJ matrices, and is trusted to follow them. */
static const struct {
  const char *type;
  int         traits;
} types[] = {
    {PCNONE, LEAF | TRAIT_NO_ENTRIES},
    {PCJACOBI, LEAF | TRAIT_NO_ENTRIES | TRAIT_NEST},
    {PCPBJACOBI, LEAF},
    {PCVPBJACOBI, TRAIT_RESETTABLE},
    {PCSOR, TRAIT_RESETTABLE | TRAIT_ONE_SIDED},
    {PCKACZMARZ, TRAIT_RESETTABLE},
    {PCILU, LEAF | TRAIT_FACTORS},
    {PCICC, LEAF | TRAIT_FACTORS},
    {PCLU, LEAF | TRAIT_FACTORS | TRAIT_DIRECT},
    {PCCHOLESKY, LEAF | TRAIT_FACTORS | TRAIT_DIRECT},
    {PCQR, LEAF | TRAIT_DIRECT},
    {PCSVD, LEAF | TRAIT_DIRECT},
    {PCREDUNDANT, LEAF | TRAIT_DIRECT},
    {PCKSP, TRAIT_BLOCKS},
    {PCCOMPOSITE, TRAIT_BLOCKS},
    {PCBJACOBI, TRAIT_BLOCKS | TRAIT_PARTS},
    {PCASM, TRAIT_BLOCKS | TRAIT_SPARSE | TRAIT_PARTS},
    {PCGASM, TRAIT_PARTS},
    {PCFIELDSPLIT, TRAIT_NEST | TRAIT_PARTS},
    {PCTELESCOPE, TRAIT_ONE_PATTERN | TRAIT_PARTS},
    {PCREDISTRIBUTE, TRAIT_ONE_PATTERN},
    {PCMG, TRAIT_MULTIGRID | TRAIT_PARTS},
    {PCEXOTIC, TRAIT_MULTIGRID | TRAIT_PARTS},
    {PCGAMG, TRAIT_MULTIGRID | TRAIT_PARTS},
    {PCHMG, TRAIT_MULTIGRID | TRAIT_PARTS | TRAIT_ONE_PATTERN},
    {PCML, TRAIT_PARTS},
    {PCSHELL, TRAIT_USER_CODE | TRAIT_BLOCKS | TRAIT_NEST | TRAIT_RESETTABLE},
    {"python", TRAIT_USER_CODE | TRAIT_BLOCKS | TRAIT_NEST | TRAIT_RESETTABLE},
    {PCHYPRE, TRAIT_RESETTABLE | TRAIT_ONE_SIDED},
    {"ams", TRAIT_AMS},
    {PCEISENSTAT, TRAIT_AFRESH},
    /* These keep coarse matrices from their first set-up. */
    {"ads", TRAIT_FIXED},
    {PCDEFLATION, TRAIT_FIXED | TRAIT_PARTS | TRAIT_AFRESH},
    {PCTFS, TRAIT_FIXED | TRAIT_AFRESH},
    {"mpi", TRAIT_FIXED | TRAIT_AFRESH},
    /* These read in their matrix something other than the entries of a sum. */
    {PCMAT, TRAIT_FIXED},
    {PCLMVM, TRAIT_FIXED},
    {PCBDDC, TRAIT_FIXED | TRAIT_PARTS},
    {PCNN, TRAIT_FIXED},
    {PCPATCH, TRAIT_FIXED},
    {PCPFMG, TRAIT_FIXED},
    {PCSYSPFMG, TRAIT_FIXED},
    {PCSMG, TRAIT_FIXED},
};

static int FindTraits(const char type[], int otherwise)
{
  for (size_t i = 0; type && i < PETSC_STATIC_ARRAY_LENGTH(types); i++)
    if (!strcmp(type, types[i].type)) return types[i].traits;
  return otherwise;
}

PetscBool PCHasTraits(PC pc, int traits)
{
  const char *type = ((PetscObject)pc)->type_name;
  int         has  = type ? FindTraits(type, 0) : TRAIT_BLOCKS;

#if defined(PETSC_HAVE_HYPRE)
  if (PCIsType(pc, PCHYPRE)) {
    PetscCallContinue(PCHYPREGetType(pc, &type));
    has = FindTraits(type, has);
  }
#endif
  if (has & TRAIT_AMS && !PCHYPRECanRenewAMS()) has = TRAIT_FIXED;
  return (PetscBool)((has & traits) == traits);
}

PetscErrorCode PCCanFollow(PC pc, Mat P, PetscBool *can)
{
  PCCompositeType type = PC_COMPOSITE_ADDITIVE;
  MatFactorType   overwritten;
  PetscBool       nest;
  KSP            *splits;
  Mat             schur, A;
  PetscInt        n;

  PetscFunctionBegin;
  PetscCall(MatCanAssemble(P, can));
  PetscCall(PetscObjectTypeCompare((PetscObject)P, MATNEST, &nest));
  if (PCHasTraits(pc, TRAIT_NO_ENTRIES) || (nest && PCHasTraits(pc, TRAIT_NEST))) *can = PETSC_TRUE;
  PetscCall(MatGetFactorType(P, &overwritten));
  if (overwritten != MAT_FACTOR_NONE || PCHasTraits(pc, TRAIT_FIXED)) *can = PETSC_FALSE;
  /* The solver of a Schur complement may have operators from the application, which a new set-up would drop. */
  if (PCIsType(pc, PCFIELDSPLIT) && PCIsSetUp(pc)) PetscCall(PCFieldSplitGetType(pc, &type));
  if (type != PC_COMPOSITE_SCHUR) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFieldSplitSchurGetS(pc, &schur));
  PetscCall(PCFieldSplitGetSubKSP(pc, &n, &splits));
  PetscCall(KSPGetOperators(splits[1], &A, NULL));
  PetscCall(PetscFree(splits));
  if (A != schur) *can = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftKSPNoteDefaultType(PetscObject object, const char type[])
{
  char *note;

  PetscFunctionBegin;
  PetscCall(PetscStrallocpy(type, &note));
  PetscCall(ShiftKSPComposeAllocated(object, DEFAULT_TYPE_KEY, note));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftKSPGetDefaultType(PetscObject object, const char *type[])
{
  return ShiftKSPQueryAllocated(object, DEFAULT_TYPE_KEY, (void *)type);
}

static PetscErrorCode IsChosen(PetscObject object, const char option[], const char *fallback, PetscBool *chosen)
{
  const char *ours;

  PetscFunctionBegin;
  PetscCall(ShiftKSPHasOption(object, option, chosen));
  PetscCall(ShiftKSPGetDefaultType(object, &ours));
  if (!ours) ours = fallback;
  if (object->type_name && strcmp(object->type_name, ours) != 0) *chosen = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPIsChosen(KSP ksp, PetscBool *chosen)
{
  return IsChosen((PetscObject)ksp, "-ksp_type", "", chosen);
}

/* PETSc keeps no note of its own choice. We take a type for that if PETSc would choose it, and has had the chance to. */
PetscErrorCode PCIsChosen(PC pc, PetscBool *chosen)
{
  PetscBool       given, known = PETSC_FALSE, symmetric = PETSC_FALSE, sequential = PETSC_FALSE, petscs;
  PCShiftSetUpFn *setup;
  PetscMPIInt     size;
  Mat             P = NULL;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &size));
  PetscCall(PCGetOperatorsSet(pc, NULL, &given));
  if (given) PetscCall(PCGetOperators(pc, NULL, &P));
  if (P && ((PetscObject)P)->type_name) {
    PetscCall(MatIsSymmetricKnown(P, &known, &symmetric));
    PetscCall(PetscStrbeginswith(((PetscObject)P)->type_name, "seq", &sequential));
  }
  petscs = (PetscBool)((PCIsType(pc, PCILU) && size == 1) || (PCIsType(pc, PCICC) && known && symmetric) || (PCIsType(pc, PCBJACOBI) && !sequential));
  PetscCall(IsChosen((PetscObject)pc, "-pc_type", petscs && (PCCountOptionReads(pc) || PCIsSetUp(pc)) ? ((PetscObject)pc)->type_name : "", chosen));
  PetscCall(PCGetShiftSetUp(pc, &setup, NULL));
  if (setup) *chosen = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreateBeside(PC like, MPI_Comm comm, PC *pc)
{
  const PetscObject object = (PetscObject)like;
  DM                dm;

  PetscFunctionBegin;
  PetscCall(PCCreate(comm, pc));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*pc, object, 0));
  PetscCall(PetscObjectSetOptions((PetscObject)*pc, object->options));
  PetscCall(PCSetOptionsPrefix(*pc, object->prefix));
  PetscCall(PCGetDM(like, &dm));
  PetscCall(PCSetDM(*pc, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetShell(PC pc, const char name[], void *ctx, PetscErrorCode (*apply)(PC, Vec, Vec), PetscErrorCode (*applytranspose)(PC, Vec, Vec))
{
  PetscFunctionBegin;
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, name));
  PetscCall(PCShellSetContext(pc, ctx));
  PetscCall(PCShellSetApply(pc, apply));
  PetscCall(PCShellSetApplyTranspose(pc, applytranspose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PCShiftSetUpFn *call;
  void           *ctx;
} ShiftSetUp;

/*@C
  PCSetShiftSetUp - Sets a function that makes the preconditioner for a shift

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner of a multi-shift `KSP`
. setup - the function, or `NULL` for none
- ctx   - its context

  Calling sequence of `setup`:
+ shifted - a new `PC` without a type, with the prefix and `DM` of `pc`, and the shifted matrices as its operators
. re      - the real part of the shift
. im      - its imaginary part
- ctx     - the context

  Level: advanced

  Notes:
  `KSPRBM`, `KSPEACHM`, `PCSHIFTINVERT` and the comparison call it wherever they would set up a preconditioner for a shift, and
  leave `pc` alone. It sets the type of `shifted` and all that this needs, and may replace its operators. It need not call `PCSetUp()`.
  The solver destroys `shifted`, and may hold several at a time.

  It serves types that cannot follow new values by themselves, such as `PCBDDC` and hypre's ADS, a `PCDEFLATION` with a space of your own, and shells
  that must know the shift. hypre's AMS needs it too if shiftksp was built without the headers of a hypre 2.

  With real scalars the operators are real. For a complex shift of A + sigma M the function gets the shift Re sigma + |Im sigma|.
  With `MultiShiftSetTerms()`, `KSPRBM` may ask for a combination of the terms that belongs to no shift: then the operators
  count, and the shift is a near one.

.seealso: `PCGetShiftSetUp()`, `KSPRBM`, `KSPEACHM`, `PCSHIFTINVERT`
@*/
PetscErrorCode PCSetShiftSetUp(PC pc, PCShiftSetUpFn *setup, void *ctx)
{
  ShiftSetUp *stored = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  if (setup) PetscCall(PetscNew(&stored));
  if (setup) *stored = (ShiftSetUp){setup, ctx};
  PetscCall(ShiftKSPComposeAllocated((PetscObject)pc, SHIFT_SET_UP_KEY, stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PCGetShiftSetUp - Gets the function that makes the preconditioner for a shift

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameters:
+ setup - the function, `NULL` if there is none; or pass `NULL`
- ctx   - its context; or pass `NULL`

  Level: advanced

.seealso: `PCSetShiftSetUp()`
@*/
PetscErrorCode PCGetShiftSetUp(PC pc, PCShiftSetUpFn **setup, void **ctx)
{
  ShiftSetUp *stored;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(ShiftKSPQueryAllocated((PetscObject)pc, SHIFT_SET_UP_KEY, &stored));
  if (setup) *setup = stored ? stored->call : NULL;
  if (ctx) *ctx = stored ? stored->ctx : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
