/*
  The exchange of halos. Their size changes with the columns and the precision from one product to the next, and they are
  contiguous at both ends, so they go as plain messages: a PetscSF would need a graph for each size, or allocate in each exchange.
*/
#include <dirac/diracimpl.h>

PetscErrorCode DiracHaloReserve(DiracStencil *stencil, size_t bytes)
{
  PetscFunctionBegin;
  PetscCall(DiracArrayReserve(&stencil->halo, stencil->received * bytes));
  PetscCall(DiracArrayReserve(&stencil->send, stencil->sent * bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All ranks post their messages in the same order, so one tag serves them all. */
PetscErrorCode DiracHaloBegin(Dirac dirac, DiracStencil *stencil, size_t bytes)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dirac);
  const size_t   unit = sizeof(double);
  char          *halo = stencil->halo.data, *send = stencil->send.data;

  PetscFunctionBegin;
  for (const DiracMessage *m = stencil->messages; m < stencil->messages + DIRAC_MESSAGES; m++) {
    const size_t in = m->received * bytes, out = m->sent * bytes;

    PetscCheck(PetscMax(in, out) / unit <= INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "A face of the box is too large for one message; use more ranks");
    if (in) {
      PetscCallMPI(MPI_Irecv(halo, (PetscMPIInt)(in / unit), MPI_INT64_T, m->from, stencil->tag, comm, stencil->requests + stencil->nrequests));
      stencil->nrequests++;
      halo += in;
    }
    if (out) {
      PetscCallMPI(MPI_Isend(send, (PetscMPIInt)(out / unit), MPI_INT64_T, m->to, stencil->tag, comm, stencil->requests + stencil->nrequests));
      stencil->nrequests++;
      send += out;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracHaloTest(DiracStencil *stencil)
{
  int done = 0;

  PetscFunctionBegin;
  if (stencil->nrequests) PetscCallMPI(MPI_Testall(stencil->nrequests, stencil->requests, &done, MPI_STATUSES_IGNORE));
  if (done) stencil->nrequests = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracHaloEnd(DiracStencil *stencil)
{
  PetscFunctionBegin;
  if (stencil->nrequests) PetscCallMPI(MPI_Waitall(stencil->nrequests, stencil->requests, MPI_STATUSES_IGNORE));
  stencil->nrequests = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
