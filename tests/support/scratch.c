#include <support/scratch.h>

PetscErrorCode TestWriteInput(const void *bytes, size_t size, char path[PETSC_MAX_PATH_LEN])
{
  PetscFunctionBeginUser;
  TestScratchFile("input", path);
  if (!PetscGlobalRank) {
    FILE *file;

    /* Some file systems flush a file that is overwritten, which is slow. */
    (void)remove(path);
    file = fopen(path, "wb");
    PetscCheck(file && fwrite(bytes, 1, size, file) == size && !fclose(file), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot write %s", path);
  }
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestWriteEncoded(const char text[], int width, PetscBool bigendian, PetscBool mark, char path[PETSC_MAX_PATH_LEN])
{
  unsigned char *bytes;
  size_t         size = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(4 * strlen(text) + 4, &bytes));
  for (; mark && width == 1 && size < 3; size++) bytes[size] = (unsigned char)"\xef\xbb\xbf"[size];
  for (int k = mark && width > 1 ? -1 : 0; k < 0 || text[k]; k++) {
    const uint32_t unit = k < 0 ? 0xfeff : (unsigned char)text[k];

    for (int i = 0; i < width; i++) bytes[size++] = (unsigned char)(unit >> 8 * (bigendian ? width - 1 - i : i));
  }
  PetscCall(TestWriteInput(bytes, size, path));
  PetscCall(PetscFree(bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
