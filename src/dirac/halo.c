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

/* Starts to send or receive some bytes at *data, and moves that on. All ranks post in the same order, so one tag serves. */
static PetscErrorCode Post(Dirac dirac, DiracStencil *stencil, PetscBool send, PetscMPIInt rank, size_t bytes, char **data)
{
  const MPI_Comm comm    = PetscObjectComm((PetscObject)dirac);
  const size_t   count   = bytes / sizeof(int64_t);
  MPI_Request   *request = stencil->requests + stencil->nrequests;

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(count <= INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "A face of the box is too large for one message; use more ranks");
  if (send) PetscCallMPI(MPI_Isend(*data, (PetscMPIInt)count, MPI_INT64_T, rank, stencil->tag, comm, request));
  else PetscCallMPI(MPI_Irecv(*data, (PetscMPIInt)count, MPI_INT64_T, rank, stencil->tag, comm, request));
  stencil->nrequests++;
  *data += bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PostAll(Dirac dirac, DiracStencil *stencil, PetscBool reverse, size_t bytes)
{
  char *ghosts = reverse ? stencil->returns.data : stencil->halo.data, *faces = stencil->send.data;

  PetscFunctionBegin;
  for (int i = 0; i < DIRAC_MESSAGES; i++) {
    DiracMessage m = stencil->messages[i];

    /* With two ranks along a direction, the faces up and down have the same neighbour, and go as one message. */
    if (i == DiracMessageIndex(m.direction % 4, 1) && m.from == m.to) {
      m.received += stencil->messages[++i].received;
      m.sent += stencil->messages[i].sent;
    }
    PetscCall(Post(dirac, stencil, reverse, m.from, m.received * bytes, &ghosts));
    PetscCall(Post(dirac, stencil, (PetscBool)!reverse, m.to, m.sent * bytes, &faces));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracHaloBegin(Dirac dirac, DiracStencil *stencil, size_t bytes)
{
  return PostAll(dirac, stencil, PETSC_FALSE, bytes);
}

PetscErrorCode DiracHaloBeginReverse(Dirac dirac, DiracStencil *stencil, size_t bytes)
{
  return PostAll(dirac, stencil, PETSC_TRUE, bytes);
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
