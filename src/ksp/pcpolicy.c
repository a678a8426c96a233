/* Which preconditioners and scalings go with which shifts. */
#include <ksp/solver.h>
#include <petsc/private/pcimpl.h>

/* PETSc keeps no note of who chose a type. It is the default if it is what PETSc would choose, had the chance to, and no option names it. */
static PetscErrorCode PCIsDefault(PC pc, PetscBool *isdefault)
{
  const PetscObject object = (PetscObject)pc;
  PetscBool         named, ilu, icc, bjacobi, symmetric = PETSC_FALSE, sequential = PETSC_FALSE;
  PetscMPIInt       size;

  PetscFunctionBegin;
  *isdefault = (PetscBool)!object->type_name;
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-pc_type", &named));
  if (*isdefault || named || (!pc->setfromoptionscalled && !pc->setupcalled)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(object->comm, &size));
  PetscCall(PetscObjectTypeCompare(object, PCILU, &ilu));
  PetscCall(PetscObjectTypeCompare(object, PCICC, &icc));
  PetscCall(PetscObjectTypeCompare(object, PCBJACOBI, &bjacobi));
  if (pc->pmat && ((PetscObject)pc->pmat)->type_name) {
    PetscCall(MatIsFlaggedSymmetric(pc->pmat, &symmetric));
    PetscCall(PetscStrbeginswith(((PetscObject)pc->pmat)->type_name, "seq", &sequential));
  }
  *isdefault = (PetscBool)((ilu && size == 1) || (icc && symmetric) || (bjacobi && !sequential));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCheckPC(KSP ksp, MultiShift ms)
{
  const MPI_Comm    comm = PetscObjectComm((PetscObject)ksp);
  PC                pc;
  PCGetTransformFn *keeps;
  PetscBool         none, eisenstat, isdefault;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCIsDefault(pc, &isdefault));
  /* The default is built from the unshifted A, which says little about A + sigma and may be singular. */
  if (isdefault && (ms->n > 1 || ms->nprojectors || (ms->sigma[0] != 0 && pc->pmat == pc->mat))) {
    PetscCall(PetscInfo(ksp, "The default preconditioner gives way to none, which keeps the shift structure\n"));
    PetscCall(PCSetType(pc, PCNONE));
  }
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &none));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, PC_GET_TRANSFORM, &keeps));
  PetscCheck(ms->n == 1 || none || keeps, comm, PETSC_ERR_SUP,
             "The preconditioner %s would break the shift structure, since P^-1 (A + sigma) is no shift of P^-1 A. With several shifts use -pc_type none, "
             "shiftpoly, or shiftinvert with -shiftinvert_pc_type %s",
             ((PetscObject)pc)->type_name, ((PetscObject)pc)->type_name);
  PetscCheck(!(ksp->dscale || pc->diagonalscale) || (ms->n == 1 && !keeps && !ms->M && MultiShiftKeepsSolutions(ms) && !pc->diagonalscale), comm, PETSC_ERR_SUP,
             "Diagonal scaling would break the shift structure, since D (A + sigma) D is no shift of D A D. Drop -ksp_diagonal_scale, or scale A "
             "yourself and give D^2 to MultiShiftSetMassMatrix()");
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCEISENSTAT, &eisenstat));
  PetscCheck(!eisenstat || ms->sigma[0] == 0, comm, PETSC_ERR_SUP,
             "The preconditioner eisenstat replaces A and would break the shift structure: use -pc_type sor");
  PetscFunctionReturn(PETSC_SUCCESS);
}
