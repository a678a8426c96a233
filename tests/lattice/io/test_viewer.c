/* Fields saved through viewers are in natural order, and load on another rank count. */
#include "files.h"
#include <petscviewer.h>

static const PetscInt dims[4] = SAMPLE_DIMS, spike[4] = {3, 0, 4, 5};

static PetscErrorCode Open(PetscViewerType type, MPI_Comm comm, const char path[], PetscFileMode mode, PetscViewer *viewer)
{
  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(comm, viewer));
  PetscCall(PetscViewerSetType(*viewer, type));
  PetscCall(PetscViewerFileSetMode(*viewer, mode));
  PetscCall(PetscViewerFileSetName(*viewer, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateNamedField(MPI_Comm comm, Lattice *lattice, Vec *field)
{
  PetscFunctionBeginUser;
  PetscCall(LatticeCreate(comm, dims, lattice));
  PetscCall(LatticeCreateField(*lattice, LATTICE_WILSON_DOF, LATTICE_FULL, field));
  PetscCall(PetscObjectSetName((PetscObject)*field, "column"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Noise on one time slice, and a spike of 5 on another. */
static PetscErrorCode Fill(Lattice lattice, Vec field)
{
  Vec point;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(field, &point));
  PetscCall(LatticeFieldSetPointSource(lattice, point, 7, spike));
  PetscCall(LatticeFieldSetNoiseSource(lattice, field, 2, 1, 1996));
  PetscCall(VecAXPY(field, 5, point));
  PetscCall(VecDestroy(&point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaveAndLoad(PetscViewerType type, MPI_Comm writers, MPI_Comm readers)
{
  char        path[PETSC_MAX_PATH_LEN];
  PetscViewer viewer;
  Lattice     lattice;
  Vec         field, expected, plain;
  PetscBool   equal;
  PetscInt    at;
  PetscReal   largest;

  PetscFunctionBeginUser;
  TestScratchFile("field", path);
  if (writers == PETSC_COMM_WORLD || !PetscGlobalRank) {
    PetscCall(CreateNamedField(writers, &lattice, &field));
    PetscCall(Fill(lattice, field));
    PetscCall(Open(type, writers, path, FILE_MODE_WRITE, &viewer));
    PetscCall(LatticeFieldView(lattice, field, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
    PetscCall(VecDestroy(&field));
    PetscCall(LatticeDestroy(&lattice));
  }
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));

  PetscCall(CreateNamedField(readers, &lattice, &field));
  PetscCall(Open(type, readers, path, FILE_MODE_READ, &viewer));
  PetscCall(LatticeFieldLoad(lattice, field, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDuplicate(field, &expected));
  PetscCall(Fill(lattice, expected));
  PetscCall(VecEqual(field, expected, &equal));
  Expect(equal, "the loaded field differs");

  PetscCall(VecCreate(readers, &plain));
  PetscCall(PetscObjectSetName((PetscObject)plain, "column"));
  PetscCall(Open(type, readers, path, FILE_MODE_READ, &viewer));
  PetscCall(VecLoad(plain, viewer));
  PetscCall(VecMax(plain, &at, &largest));
  ExpectEqual(at, 7 + 12 * (3 + 4 * (0 + 2 * (4 + 6 * 5))));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&plain));
  PetscCall(VecDestroy(&expected));
  PetscCall(VecDestroy(&field));
  PetscCall(LatticeDestroy(&lattice));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Binary(void)
{
  PetscFunctionBeginUser;
  PetscCall(SaveAndLoad(PETSCVIEWERBINARY, PETSC_COMM_WORLD, PETSC_COMM_SELF));
  PetscCall(SaveAndLoad(PETSCVIEWERBINARY, PETSC_COMM_SELF, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HDF5(void)
{
  PetscFunctionBeginUser;
#if defined(PETSC_HAVE_HDF5)
  PetscCall(SaveAndLoad(PETSCVIEWERHDF5, PETSC_COMM_WORLD, PETSC_COMM_SELF));
  PetscCall(SaveAndLoad(PETSCVIEWERHDF5, PETSC_COMM_SELF, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
#else
  TestSkip("this PETSc has no HDF5");
#endif
}

TEST_MAIN(TEST(Binary), TEST(HDF5))
