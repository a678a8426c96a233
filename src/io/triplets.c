/*
  A square matrix as one entry a line, with no header:

    row column value                CalculiX's .sti and .mas, with the upper triangle; Abaqus's FORMAT=COORDINATE, with both
    node, dof, node, dof, value     Abaqus's FORMAT=MATRIX INPUT, with one triangle if the matrix is symmetric
*/
#include <io/formats.h>
#include <io/spool.h>
#include <sys/warn.h>
#include <math.h>

/* An index is taken for damage if it would leave more rows than this without any entry. */
#define MOST_EMPTY_ROWS 1000

typedef struct {
  int       numbers; /* on a line */
  double    first[3];
  PetscBool exported;     /* the first value has an exponent, and its indices have none */
  PetscBool above, below; /* there are entries on that side of the diagonal */
} Lines;

static PetscErrorCode FindIndex(const Spool *spool, double value, long long *index)
{
  PetscFunctionBeginHot;
  EntriesRequire(spool->entries, IsCount(value) && value >= 1, "%.15g is not a row or a column, which count from 1; a matrix cannot be given as a plain table",
                 value);
  *index = (long long)value - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLine(Spool *spool, Lines *lines, const char line[])
{
  double    values[5];
  long long row = 0, column = 0;

  PetscFunctionBeginHot;
  EntriesRequire(spool->entries, ScanReals(line, 5, values) == lines->numbers, "\"%.60s\" is not %s", line,
                 lines->numbers == 3 ? "a row, a column and a finite value" : "two nodes with their degrees of freedom, and a finite value");
  PetscCall(lines->numbers == 3 ? FindIndex(spool, values[0], &row) : SpoolFindRow(spool, values[0], values[1], &row));
  PetscCall(lines->numbers == 3 ? FindIndex(spool, values[1], &column) : SpoolFindRow(spool, values[2], values[3], &column));
  if (row < column) lines->above = PETSC_TRUE;
  if (row > column) lines->below = PETSC_TRUE;
  PetscCall(SpoolAdd(spool, row, column, values[lines->numbers - 1], 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other things look like such lines too. */
static PetscErrorCode CheckNothingElse(const Spool *spool, const Lines *lines, long long size)
{
  const double *first = lines->first;

  PetscFunctionBegin;
  PetscCheck(spool->count != lines->numbers || lines->exported, spool->entries->comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s could be the rows of a matrix, or a list of its entries; write it as Matrix Market, as scipy.io.mmwrite does", spool->entries->path);
  PetscCheck(lines->numbers == 5 || lines->exported || first[2] != (double)(spool->count - 1) || fmax(first[0], first[1]) != (double)size, spool->entries->comm,
             PETSC_ERR_FILE_UNEXPECTED,
             "%s starts with what could be its sizes; if so, put a line like \"%%%%MatrixMarket matrix coordinate real general\" before them",
             spool->entries->path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the first matrix of a model is sure to reach its last row. */
static PetscErrorCode ChooseSize(const Spool *spool, const Lines *lines, long long *size)
{
  const Entries *entries = spool->entries;
  PetscInt       rows    = 0;

  PetscFunctionBegin;
  if (entries->model) PetscCall(VecGetSize(entries->model, &rows));
  PetscCheck(*size <= PetscMax(rows, 2 * spool->count + MOST_EMPTY_ROWS), entries->comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s has the index %lld, but only %lld entries", entries->path, *size, spool->count);
  if (*size >= rows || spool->keys) PetscFunctionReturn(PETSC_SUCCESS);
  if (lines->numbers == 3)
    PetscCall(ShiftKSPWarn(entries->comm, "%s ends at row %lld of %" PetscInt_FMT ", and the rest is taken to be zero", entries->path, *size, rows));
  *size = rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Abaqus and CalculiX mean one triangle as a symmetric matrix, whatever the option says for other files. Abaqus's is a
  triangle in an order of its own.
*/
static PetscErrorCode ChooseSymmetry(Spool *spool, const Lines *lines)
{
  Entries *const  entries  = spool->entries;
  const PetscBool calculix = (PetscBool)((entries->labels || entries->known) && lines->exported && !lines->below);
  PetscBool       both = (PetscBool)(lines->above && lines->below), mirror = PETSC_TRUE, certain = PETSC_TRUE;

  PetscFunctionBegin;
  if (both && lines->numbers == 5) PetscCall(SpoolHasPairs(spool, &both));
  if (both) PetscFunctionReturn(PETSC_SUCCESS);
  if (lines->numbers == 3 && !calculix && (lines->above || lines->below)) PetscCall(PetscOptionsGetBool(NULL, NULL, MIRROR_OPTION, &mirror, &certain));
  if (mirror) entries->symmetry = SYMMETRIC;
  if (certain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftKSPWarn(entries->comm,
                         "%s has one triangle, and is taken to be symmetric; " MIRROR_OPTION " confirms that, and " MIRROR_OPTION " 0 keeps it triangular",
                         entries->path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpoolReadTriplets(Spool *spool, char line[])
{
  Entries *const entries   = spool->entries;
  double         values[5] = {0};
  Lines          lines     = {.numbers = ScanReals(line, 5, values) == 3 ? 3 : 5, .first = {values[0], values[1], values[2]}};
  const char    *fraction  = line + strcspn(line, ".eE");
  long long      size;

  PetscFunctionBegin;
  lines.exported = (PetscBool)(strpbrk(fraction, "eE") && !strpbrk(fraction, " \t,"));
  spool->keys    = (PetscBool)(lines.numbers == 5 && !entries->known);
  entries->real  = PETSC_TRUE;
  while (line) {
    if (!strchr("%#!", *line) && strncmp(line, "**", 2) != 0) PetscCall(AddLine(spool, &lines, line));
    PetscCall(TextNextLine(entries->text, &line));
  }
  if (spool->keys) PetscCall(SpoolNumberKeys(spool));
  size = PetscMax(spool->rows, spool->columns);
  PetscCall(CheckNothingElse(spool, &lines, size));
  PetscCall(ChooseSize(spool, &lines, &size));
  if (lines.numbers == 3 && !entries->model) PetscCall(LabelsLoad(entries->comm, entries->file, ".dof", (PetscInt)size, &entries->labels));
  PetscCall(ChooseSymmetry(spool, &lines));
  PetscCall(SpoolDeliver(spool, size, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadTriplets(Entries *entries, char line[], PetscBool *recognized)
{
  Spool          spool = {.entries = entries};
  double         values[5];
  const int      numbers = ScanReals(line, 5, values);
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *recognized = (PetscBool)(numbers == 3 || numbers == 5);
  ierr        = *recognized ? SpoolReadTriplets(&spool, line) : PETSC_SUCCESS;
  PetscCall(PetscFree(spool.list));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
