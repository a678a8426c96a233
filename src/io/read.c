/* Tells the format of a file by its content, and hands it to the reader. */
#include <io/formats.h>
#include <io/table.h>
#include <unistd.h>

PetscErrorCode EntriesSplitPath(Entries *entries)
{
  const char *colon = strrchr(entries->path, ':');
  int         split = 0;

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(entries->file, entries->path, sizeof(entries->file)));
  /* A file may have a colon in its own name. */
  if (colon && colon[1] && (size_t)(colon - entries->path) < sizeof(entries->file) && access(entries->path, F_OK)) {
    entries->file[colon - entries->path] = 0;
    split                                = !access(entries->file, F_OK);
  }
  PetscCallMPI(MPI_Bcast(&split, 1, MPI_INT, 0, entries->comm));
  entries->name = split && colon ? colon + 1 : NULL;
  PetscCall(PetscSNPrintf(entries->file, sizeof(entries->file), "%.*s", (int)(entries->name ? (size_t)(colon - entries->path) : strlen(entries->path)),
                          entries->path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddTable(Entries *entries, Table *table)
{
  PetscFunctionBegin;
  PetscCall(TableFinish(table));
  PetscCall(EntriesSetSizes(entries, table->rows, table->columns));
  PetscCall(EntriesExpect(entries, table->n));
  for (PetscInt k = 0; k < table->n; k++) {
    const Point value = table->values[k];

    EntriesRequire(entries, EntriesMayBeComplex(entries) || cimag(value) == 0, "the value in row %" PetscInt_FMT " is complex, but this PETSc has real scalars",
                   k / table->columns + 1);
    PetscCall(EntriesAdd(entries, k, k / table->columns, k % table->columns, creal(value), cimag(value)));
  }
  entries->name = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Entries  *entries;
  Table     table;
  PetscBool recognized; /* as another format than a table */
} TextFile;

/* Abaqus then puts the number of the element before each entry. */
static PetscBool MayBeByElements(const char line[])
{
  double    values[6];
  const int n = ScanReals(line, 6, values);

  return (PetscBool)(n == 4 || n == 6);
}

/* A table will not do for a matrix, where its lines could be rows or entries. */
static PetscErrorCode ReadLines(Text text, void *ctx)
{
  TextFile *const file    = (TextFile *)ctx;
  Entries *const  entries = file->entries;
  const PetscBool matrix  = (PetscBool)(entries->wanted == READ_MATRIX);
  char           *line;

  PetscFunctionBegin;
  entries->text = file->table.text = text;
  PetscCall(ReadBoeing(entries, &file->recognized));
  while (!file->recognized) {
    PetscCall(TextNextLine(text, &line));
    if (!line) break;
    if (!file->table.n) {
      PetscCall(ReadMatrixMarket(entries, line, &file->recognized));
      if (!file->recognized) PetscCall(ReadAbaqus(entries, line, &file->recognized));
      if (!file->recognized && matrix) PetscCall(ReadTriplets(entries, line, &file->recognized));
      if (file->recognized) break;
    }
    if (!matrix) PetscCall(TableAddLine(&file->table, line));
    else
      EntriesRequire(entries, strchr("%#!", *line),
                     "neither PETSc binary nor Matrix Market, Harwell-Boeing, MATLAB, Abaqus or CalculiX; Matrix Market starts with a line like "
                     "\"%%%%MatrixMarket matrix coordinate real general\", and scipy.io.mmwrite writes it%s",
                     MayBeByElements(line) ? "; for Abaqus, leave out ELEMENT BY ELEMENT" : "");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadText(TextFile *file)
{
  Entries *const entries = file->entries;

  PetscFunctionBegin;
  entries->lines = PETSC_TRUE;
  if (entries->model) PetscCall(VecGetSize(entries->model, &file->table.length));
  PetscCall(TextParse(entries->comm, entries->file, ReadLines, file));
  entries->text = file->table.text = NULL;
  if (file->recognized) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(entries->wanted != READ_MATRIX, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s is empty, or holds only comments", entries->path);
  PetscCall(AddTable(entries, &file->table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EntriesRead(Entries *entries)
{
  TextFile       file = {.entries = entries};
  PetscBool      binary;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(EntriesSplitPath(entries));
  file.table = (Table){.comm = entries->comm, .path = entries->path, .column = entries->name, .list = (PetscBool)(entries->wanted == READ_SHIFTS)};
  PetscCall(ReadPetscBinary(entries, &binary));
  if (!binary) PetscCall(ReadMatlab(entries, &binary));
  ierr = binary ? PETSC_SUCCESS : ReadText(&file);
  PetscCall(PetscFree(file.table.values));
  PetscCall(ierr);
  EntriesRequire(entries, !entries->name, "the parts of this file have no names, so leave out :%s", entries->name);
  PetscCall(EntriesFinish(entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
