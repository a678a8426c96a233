/* From the entries of a file to a Mat or a Vec. */
#include <io/formats.h>
#include <sys/objects.h>
#include <sys/warn.h>
#include <shiftksp.h>

static PetscErrorCode Preallocate(const Entries *entries, Mat A)
{
  const PetscInt rows = entries->end - entries->begin;
  PetscInt      *inside, *outside, left, right;
  PetscLayout    columns;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, NULL, &columns));
  PetscCall(PetscLayoutSetUp(columns));
  PetscCall(PetscLayoutGetRange(columns, &left, &right));
  PetscCall(PetscCalloc2(rows, &inside, rows, &outside));
  for (PetscInt i = 0; i < rows; i++) inside[i] = entries->rows == entries->columns;
  for (size_t k = 0; k < entries->n; k++) {
    const Entry *entry = &entries->list[k];

    if (entry->column < left || entry->column >= right) outside[entry->row - entries->begin]++;
    else if (entry->row != entry->column || entries->rows != entries->columns) inside[entry->row - entries->begin]++;
  }
  PetscCall(MatXAIJSetPreallocation(A, 1, inside, outside, NULL, NULL));
  PetscCall(PetscFree2(inside, outside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Programs export one triangle of a symmetric matrix, and call it general. */
static PetscErrorCode DecideOnMirror(const Entries *entries, PetscBool *mirror)
{
  int       sides[2] = {0, 0}; /* whether there are values below the diagonal, and above */
  PetscBool given;

  PetscFunctionBegin;
  *mirror = PETSC_FALSE;
  if (entries->rows != entries->columns || entries->symmetry != GENERAL) PetscFunctionReturn(PETSC_SUCCESS);
  for (const Entry *entry = entries->list; entries->n && entry < entries->list + entries->n; entry++)
    if (entry->row != entry->column && entry->value != 0) sides[entry->row < entry->column] = 1;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sides, 2, MPI_INT, MPI_MAX, entries->comm));
  if (sides[0] == sides[1]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetBool(NULL, NULL, MIRROR_OPTION, mirror, &given));
  if (given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftKSPWarn(entries->comm,
                         "%s has no values %s its diagonal; " MIRROR_OPTION " makes it symmetric, and " MIRROR_OPTION " 0 keeps it so without this warning",
                         entries->path, sides[0] ? "above" : "below"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mirror(Mat A)
{
  Mat T;
  Vec diagonal;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, NULL, &diagonal));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &T));
  PetscCall(MatAXPY(A, 1, T, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(A, diagonal, INSERT_VALUES));
  PetscCall(MatDestroy(&T));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildMat(Entries *entries, Mat *A)
{
  const PetscInt local  = entries->end - entries->begin;
  PetscBool      mirror = PETSC_FALSE;
  char          *path;

  PetscFunctionBegin;
  PetscCall(DecideOnMirror(entries, &mirror));
  PetscCall(MatCreate(entries->comm, A));
  PetscCall(MatSetSizes(*A, local, entries->model ? local : PETSC_DECIDE, entries->rows, entries->columns));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(Preallocate(entries, *A));
  for (size_t k = 0; k < entries->n; k++)
    PetscCall(MatSetValue(*A, entries->list[k].row, entries->list[k].column, (PetscScalar)entries->list[k].value, ADD_VALUES));
  /* Shifts and factorizations need room on the diagonal. */
  for (PetscInt i = entries->begin; i < entries->end && entries->rows == entries->columns; i++) PetscCall(MatSetValue(*A, i, i, 0, ADD_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  if (mirror) {
    PetscCall(Mirror(*A));
    entries->symmetry = SYMMETRIC;
  }
  if (entries->symmetry == SYMMETRIC || (entries->symmetry == HERMITIAN && entries->real)) PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  if (entries->symmetry == HERMITIAN || (entries->symmetry == SYMMETRIC && entries->real)) PetscCall(MatSetOption(*A, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(PetscStrallocpy(entries->path, &path));
  PetscCall(ShiftKSPComposeAllocated((PetscObject)*A, PATH_KEY, path));
  PetscCall(ShiftKSPComposeAllocated((PetscObject)*A, LABELS_KEY, entries->labels));
  entries->labels = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillVec(const Entries *entries)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(entries->model));
  PetscCall(VecGetArray(entries->model, &values));
  for (size_t k = 0; k < entries->n; k++) values[entries->list[k].row - entries->begin] = (PetscScalar)entries->list[k].value;
  PetscCall(VecRestoreArray(entries->model, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildColumns(const Entries *entries, Mat *B)
{
  PetscFunctionBegin;
  PetscCall(MatCreateDense(entries->comm, entries->end - entries->begin, PETSC_DECIDE, entries->rows, entries->columns, NULL, B));
  for (size_t k = 0; k < entries->n; k++)
    PetscCall(MatSetValue(*B, entries->list[k].row, entries->list[k].column, (PetscScalar)entries->list[k].value, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without A, into the Vec entries.model. */
static PetscErrorCode Load(Entries entries, Mat *A)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = EntriesRead(&entries);
  if (!ierr && !A) ierr = FillVec(&entries);
  else if (!ierr) ierr = entries.wanted == READ_MATRIX ? BuildMat(&entries, A) : BuildColumns(&entries, A);
  PetscCall(PetscFree(entries.list));
  PetscCall(PetscFree(entries.labels));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadLike(const char path[], Wanted wanted, Mat model, Mat *A)
{
  Entries        entries = {.comm = PetscObjectComm((PetscObject)model), .path = path, .wanted = wanted};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *A = NULL;
  PetscCall(ShiftKSPQueryAllocated((PetscObject)model, LABELS_KEY, (void *)&entries.known));
  PetscCall(ShiftKSPQueryAllocated((PetscObject)model, PATH_KEY, (void *)&entries.first));
  PetscCall(MatCreateVecs(model, NULL, &entries.model));
  ierr = Load(entries, A);
  PetscCall(VecDestroy(&entries.model));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPLoadMat - Reads a matrix from a file

  Collective

  Input Parameters:
+ comm - the communicator; its first rank reads the file
- path - the file, or FILE:NAME for a variable of a MATLAB file or a matrix of an Abaqus substructure

  Output Parameter:
. A - a new `MATAIJ` matrix, flagged symmetric or Hermitian if the file says so

  Options Database Keys:
+ -binary_precision (single|double|quadruple) - that of PETSc binary files; a line of FILE.info says it of one
- -mirror_triangle (true|false)               - whether a matrix that has one triangle, and states no symmetry, gets its transpose as the other

  Level: beginner

  Notes:
  The content tells the format: Matrix Market, PETSc binary, Harwell-Boeing, Rutherford-Boeing, MATLAB, or an export of
  Abaqus or CalculiX. All but MATLAB's may be gzipped. With real scalars a complex file is read if every imaginary part is zero.
  NaN, infinity, an index of 0, and more or fewer entries than a header says are errors. So is a plain table, which could be rows or entries.

  A Matrix Market file may have either triangle under a symmetric banner, but not both, which some programs add and others overwrite.
  The entries of a pattern are 1, and a complex value is two numbers or one word such as 1+2i.
  The square elements of a Harwell-Boeing file are added up, and its right-hand sides must be full. Abaqus's matrices must be assembled.
  Its internal nodes are negative, so their rows come first.

  A MATLAB variable may be sparse or full, of any numeric class. A -v7.3 file is read by a child process of the first rank,
  since a damaged one can crash HDF5. That file has no checksums, so a changed value can go unnoticed.

  The values at repeated positions of a text file are added, with a warning. An imaginary part on a Hermitian diagonal is
  dropped if it is rounding: silently up to 1e-13 of the largest entry, and with a warning up to 1e-6 of its real part.

  Unlike `MatLoad()` this checks a binary file, and reads those written with another scalar type, precision or index size.
  Quadruple precision is rounded to double. The file does not record its precision: 8 bytes are a double or a complex
  float, and 16 are a complex double or a quadruple. Unless it is stated, the more plausible reading of the values is taken,
  with a warning if that is not clearly the usual one. A file with only one or two different values can be read wrongly.

  Every rank parses the file and keeps its own rows, so more ranks save memory but no time. The first rank holds a MATLAB
  variable or an export of Abaqus or CalculiX whole for a while.

.seealso: `ShiftKSPLoadMatLike()`, `ShiftKSPLoadVec()`, `MatLoad()`
@*/
PetscErrorCode ShiftKSPLoadMat(MPI_Comm comm, const char path[], Mat *A)
{
  PetscFunctionBegin;
  PetscAssertPointer(path, 2);
  PetscAssertPointer(A, 3);
  *A = NULL;
  PetscCall(Load((Entries){.comm = comm, .path = path, .wanted = READ_MATRIX}, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPLoadVec - Reads a vector from a file

  Collective

  Input Parameters:
+ path - the file: a matrix of one column or row as for `ShiftKSPLoadMat()`, a column of numbers, the right-hand side of a
         Harwell-Boeing file, or the first `Vec` of a binary file
- x    - a vector with the length of that in the file; an error leaves it as it was

  Level: beginner

  Notes:
  In plain text, numbers are separated by commas, semicolons or blanks. Comments start with # or !, or at the start of a line with % or //.
  A complex number is 1+2i, 1+2j, 1 + 2im, (1+2j) or (1,2). Adjacent columns with names such as `re` and `im`, or `Re(z)` and `Im(z)`,
  are joined. FILE:NAME takes the column of that name. The row numbers of pandas and R are left out.

  All text files may have any line ends, blank lines, any letter case and Fortran's D exponents. They may be UTF-8, UTF-16 or UTF-32,
  with or without a byte-order mark.

  What could mean two things is an error: 0,5 on every row and mixed separators may be decimal commas, several unnamed columns of shifts
  may be real and imaginary parts, 1 +2i may be two numbers, and (2) is a spreadsheet's -2. So are rows of unequal length, error
  values such as #N/A, and a row named Total, Sum, Average or Mean. For HDF5, numpy and spreadsheet files and for archives, the
  message says how to convert them.

.seealso: `ShiftKSPLoadMat()`, `ShiftKSPLoadColumns()`, `VecLoad()`
@*/
PetscErrorCode ShiftKSPLoadVec(const char path[], Vec x)
{
  PetscFunctionBegin;
  PetscAssertPointer(path, 1);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscValidType(x, 2);
  PetscCall(Load((Entries){.comm = PetscObjectComm((PetscObject)x), .path = path, .wanted = READ_VECTOR, .model = x}, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPLoadColumns - Reads one or several vectors as the columns of a dense matrix, as `KSPMatSolve()` takes them

  Collective

  Input Parameters:
+ path  - the file: any that `ShiftKSPLoadVec()` reads, a matrix, columns of numbers, or a binary file with a `Mat` and no `Vec`
- model - a vector with the length and layout of a column

  Output Parameter:
. B - a new `MATDENSE` matrix

  Level: intermediate

  Note:
  If only the rows of the file have the length of the model, they are the vectors. They are not conjugated.

.seealso: `ShiftKSPLoadColumnsLike()`, `ShiftKSPLoadVec()`, `ShiftKSPLoadMat()`, `KSPMatSolve()`
@*/
PetscErrorCode ShiftKSPLoadColumns(const char path[], Vec model, Mat *B)
{
  PetscFunctionBegin;
  PetscAssertPointer(path, 1);
  PetscValidHeaderSpecific(model, VEC_CLASSID, 2);
  PetscValidType(model, 2);
  PetscAssertPointer(B, 3);
  *B = NULL;
  PetscCall(Load((Entries){.comm = PetscObjectComm((PetscObject)model), .path = path, .wanted = READ_COLUMNS, .model = model}, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPLoadMatLike - Reads a further matrix of a model, such as its mass or damping matrix

  Collective

  Input Parameters:
+ path  - any file that `ShiftKSPLoadMat()` reads
- model - the first matrix, which is square

  Output Parameter:
. A - a new `MATAIJ` matrix with the size and the layout of the model

  Level: beginner

  Note:
  Abaqus leaves out the rows that have no mass or no damping. They are restored by the model's size, or by its nodes if
  `ShiftKSPLoadMat()` found them.

.seealso: `ShiftKSPLoadMat()`, `ShiftKSPLoadColumnsLike()`
@*/
PetscErrorCode ShiftKSPLoadMatLike(const char path[], Mat model, Mat *A)
{
  PetscFunctionBegin;
  PetscAssertPointer(path, 1);
  PetscValidHeaderSpecific(model, MAT_CLASSID, 2);
  PetscAssertPointer(A, 3);
  PetscCall(LoadLike(path, READ_MATRIX, model, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPLoadColumnsLike - Reads the loads or sensors of a model, which may be given by their nodes

  Collective

  Input Parameters:
+ path  - any file that `ShiftKSPLoadColumns()` reads, or one with `*CLOAD` before the lines `NODE, DOF, VALUE` of each column
- model - the first matrix

  Output Parameter:
. B - a new `MATDENSE` matrix with the rows of the model

  Level: beginner

  Notes:
  Abaqus prescribes a value by 1e36 times it in the load, which hides all other rows from the norm of a residual. Scale such rows
  of the system before you solve it, as shiftksp-solve does.

  The nodes are known if `ShiftKSPLoadMat()` read the model from Abaqus's `FORMAT=MATRIX INPUT`, or found CalculiX's `.dof`
  or Ansys's `.mapping` file beside it.

.seealso: `ShiftKSPLoadColumns()`, `ShiftKSPLoadMatLike()`
@*/
PetscErrorCode ShiftKSPLoadColumnsLike(const char path[], Mat model, Mat *B)
{
  PetscFunctionBegin;
  PetscAssertPointer(path, 1);
  PetscValidHeaderSpecific(model, MAT_CLASSID, 2);
  PetscAssertPointer(B, 3);
  PetscCall(LoadLike(path, READ_COLUMNS, model, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  ShiftKSPFileHasVariable - Tells whether a MATLAB file has a numeric variable that is not empty

  Collective

  Input Parameters:
+ comm - the communicator
- path - FILE:NAME, where NAME may be a field, as in `sys.E`

  Output Parameter:
. has - whether it has; any other file than MATLAB's is an error

  Level: intermediate

.seealso: `ShiftKSPLoadMat()`
@*/
PetscErrorCode ShiftKSPFileHasVariable(MPI_Comm comm, const char path[], PetscBool *has)
{
  Entries entries = {.comm = comm, .path = path};

  PetscFunctionBegin;
  PetscAssertPointer(path, 2);
  PetscAssertPointer(has, 3);
  PetscCall(EntriesSplitPath(&entries));
  PetscCall(MatlabHasVariable(&entries, has));
  PetscFunctionReturn(PETSC_SUCCESS);
}
