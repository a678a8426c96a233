/*
  Files with Abaqus's keywords, which start with * where comments start with **:

    *CLOAD                   a vector, as lines of node, degree of freedom and value, or of row and value
    *MATRIX, TYPE=MASS       a matrix of a substructure, as the rows of its lower triangle
*/
#include <io/formats.h>
#include <io/spool.h>
#include <ctype.h>
#include <strings.h>

/* Abaqus writes four. */
#define MOST_ON_A_LINE 64

/* Moves on to a line that is neither blank nor a comment. A keyword loses its blanks, and gets capitals. */
static PetscErrorCode SkipComments(Text text, char **line)
{
  char *to;

  PetscFunctionBeginHot;
  while (*line && (!**line || !strncmp(*line, "**", 2))) PetscCall(TextNextLine(text, line));
  if (!*line || **line != '*') PetscFunctionReturn(PETSC_SUCCESS);
  to = *line;
  for (const char *from = to; *from; from++)
    if (!isblank((unsigned char)*from)) *to++ = (char)toupper((unsigned char)*from);
  *to = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NextLine(Text text, char **line)
{
  PetscFunctionBeginHot;
  PetscCall(TextNextLine(text, line));
  PetscCall(SkipComments(text, line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsKeyword(const char line[], const char keyword[])
{
  return (PetscBool)(!strncmp(line, keyword, strlen(keyword)) && strchr(",", line[strlen(keyword)]));
}

static PetscErrorCode AddLoad(Spool *spool, const char line[], PetscInt rows, long long column, PetscBool imaginary)
{
  double    values[3];
  const int n   = ScanReals(line, 3, values);
  long long row = 0;

  PetscFunctionBeginHot;
  EntriesRequire(spool->entries, n >= 2, "\"%.60s\" is not the number of a node, a degree of freedom and a finite value", line);
  if (n == 3) PetscCall(SpoolFindRow(spool, values[0], values[1], &row));
  else {
    /* With commas, two numbers are more likely a node that lacks its value. */
    EntriesRequire(spool->entries, !strchr(line, ',') && IsCount(values[0]) && values[0] >= 1 && values[0] <= (double)rows,
                   "\"%.60s\" is neither NODE, DOF, VALUE nor a row from 1 to %" PetscInt_FMT ", a blank and a value", line, rows);
    row = (long long)values[0] - 1;
  }
  PetscCall(SpoolAdd(spool, row, column, imaginary ? 0 : values[n - 1], imaginary ? values[n - 1] : 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each *CLOAD starts a column, but for an imaginary part after its real one. */
static PetscErrorCode ReadLoads(Spool *spool, char *line)
{
  Entries *const entries   = spool->entries;
  PetscBool      imaginary = PETSC_TRUE;
  long long      columns   = 0;
  PetscInt       rows;

  PetscFunctionBegin;
  EntriesRequire(entries, entries->model && entries->wanted != READ_MATRIX, "the file holds loads, and not %s",
                 entries->wanted == READ_MATRIX ? "a matrix" : "shifts");
  PetscCall(VecGetSize(entries->model, &rows));
  while (line) {
    if (*line != '*') PetscCall(AddLoad(spool, line, rows, columns - 1, imaginary));
    else {
      const PetscBool after_real = (PetscBool)!imaginary;

      EntriesRequire(entries, !strcmp(line, "*CLOAD") || !strcmp(line, "*CLOAD,REAL") || !strcmp(line, "*CLOAD,IMAGINARY"),
                     "among loads we read *CLOAD, which may be REAL or IMAGINARY, and not %.40s", line);
      imaginary = (PetscBool)(strstr(line, "IMAGINARY") != NULL);
      columns += !(imaginary && after_real);
    }
    PetscCall(NextLine(entries->text, &line));
  }
  EntriesRequire(entries, spool->count, "the file holds no load");
  entries->sums = PETSC_TRUE;
  PetscCall(SpoolDeliver(spool, rows, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Up to the next keyword. */
static PetscErrorCode ReadTriangle(Spool *spool, char **line)
{
  Entries *const entries = spool->entries;
  long long      row = 0, column = 0;

  PetscFunctionBegin;
  for (;;) {
    double values[MOST_ON_A_LINE];
    int    n;

    PetscCall(NextLine(entries->text, line));
    if (!*line || **line == '*') break;
    n = ScanReals(*line, MOST_ON_A_LINE, values);
    EntriesRequire(entries, n > 0, "\"%.60s\" is not a list of finite numbers", *line);
    EntriesRequire(entries, column + n <= row + 1, "row %lld of the triangle has more than %lld values", row + 1, row + 1);
    for (int k = 0; k < n; k++) PetscCall(SpoolAdd(spool, row, column++, values[k], 0));
    if (column <= row) continue;
    row++;
    column = 0;
  }
  EntriesRequire(entries, row && !column, "the matrix ends inside its row %lld", row + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSubstructure(Spool *spool, char *line)
{
  static const char start[]    = "*MATRIX,TYPE=";
  Entries *const    entries    = spool->entries;
  char              types[128] = "";

  PetscFunctionBegin;
  EntriesRequire(entries, !strstr(line, "UNSYMM"), "we read only symmetric substructures");
  PetscCall(NextLine(entries->text, &line));
  while (line) {
    const char *type = strncmp(line, start, strlen(start)) != 0 ? NULL : line + strlen(start);

    EntriesRequire(entries, !IsKeyword(line, "*USERELEMENT"), "the file holds several elements, and we read only assembled matrices, as from *MATRIX GENERATE");
    if (type) snprintf(types + strlen(types), sizeof(types) - strlen(types), "%s%s", types[0] ? ", " : "", type);
    if (type && entries->name && !strcasecmp(type, entries->name)) {
      EntriesRequire(entries, !spool->count, "this is a second matrix of that type");
      PetscCall(ReadTriangle(spool, &line));
    } else {
      if (*line != '*') TextCountValue(entries->text);
      PetscCall(NextLine(entries->text, &line));
    }
  }
  PetscCheck(spool->count, entries->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: name one of its matrices, as in %s:STIFFNESS; it has %s", entries->path,
             entries->file, types[0] ? types : "none");
  entries->name     = NULL;
  entries->symmetry = SYMMETRIC;
  entries->real     = PETSC_TRUE;
  PetscCall(SpoolDeliver(spool, spool->rows, spool->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(Spool *spool, char *line)
{
  Entries *const entries = spool->entries;

  PetscFunctionBegin;
  PetscCall(SkipComments(entries->text, &line));
  EntriesRequire(entries, line, "the file holds only comments");
  if (IsKeyword(line, "*CLOAD")) PetscFunctionReturn(ReadLoads(spool, line));
  EntriesRequire(entries, entries->wanted == READ_MATRIX, "a file with Abaqus's keywords gives vectors by *CLOAD, and not by \"%.40s\"", line);
  if (IsKeyword(line, "*USERELEMENT")) PetscFunctionReturn(ReadSubstructure(spool, line));
  EntriesRequire(entries, *line != '*', "this looks like the input of Abaqus or CalculiX, and not like a matrix that they have exported");
  PetscCall(SpoolReadTriplets(spool, line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadAbaqus(Entries *entries, char line[], PetscBool *recognized)
{
  Spool          spool = {.entries = entries};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *recognized = (PetscBool)(*line == '*');
  ierr        = *recognized ? Read(&spool, line) : PETSC_SUCCESS;
  PetscCall(PetscFree(spool.list));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
