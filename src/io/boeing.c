/*
  The Harwell-Boeing format, which Ansys exports, and its successor Rutherford-Boeing:

    a title
    the numbers of lines: all, pointers, indices, values and, in Harwell-Boeing, right-hand sides
    the type, such as RSA, and the numbers of rows, columns and entries
    the Fortran formats of the pointers, indices, values and right-hand sides
    if there are right-hand sides, their type and number

  Then come the start of each column, the row of each entry, the values and the right-hand sides, each from a new line.

  A type that ends in E lists elements in place of columns: the start of each, its rows, and its dense matrix by columns, or
  the lower triangle of that. They are added up.
*/
#include <io/formats.h>
#include <sys/memory.h>
#include <ctype.h>
#include <math.h>

/* Far beyond the 80 columns of a card. */
#define WIDEST_FIELD 64

/* The format has one, but people add remarks. */
#define MOST_TITLES 3

/* Reads the numbers of one part of the file. */
typedef struct {
  const char *what;
  int         fields, width; /* of a line */
  long long   left;          /* in the part */
  int         online;        /* left on the line */
  PetscBool   blanks;        /* they part the fields of this line */
  const char *at;
} Part;

/* An entry that this rank keeps, or whose mirror image it does, while its value is yet to come. */
typedef struct {
  long long index;
  PetscInt  row, column;
} Position;

typedef struct {
  Entries   *entries;
  char       type[3];
  PetscBool  elemental;
  long long  rows, columns, count, sides; /* the second may count elements, and the third counts the row indices */
  long long  nvalues;
  Part       pointers, indices, values, rhs;
  long long *starts;
  size_t     n, capacity;
  Position  *positions;
} Boeing;

static const char *NextLineOf(const char *s)
{
  s += strcspn(s, "\r\n");
  return s + strspn(s, "\r\n \t");
}

static PetscBool IsType(const char *s)
{
  return (PetscBool)(strlen(s) > 3 && strchr("RCPIQrcpiq", s[0]) && strchr("SUHZRsuhzr", s[1]) && strchr("AEae", s[2]) && isblank((unsigned char)s[3]));
}

/* The lines before that of the counts, not counting blank ones, or -1. The title may be blank. */
static int CountTitles(Text text)
{
  char        head[1024];
  const char *counts = TextHead(text, head, sizeof(head));

  counts += strspn(counts, "\r\n \t");
  for (int titles = 0; titles <= MOST_TITLES; titles++, counts = NextLineOf(counts))
    if (isdigit((unsigned char)*counts) && IsType(NextLineOf(counts)) && *NextLineOf(NextLineOf(counts)) == '(') return titles;
  return -1;
}

static PetscErrorCode NextLine(const Boeing *file, const char what[], char **line)
{
  PetscFunctionBeginHot;
  do {
    PetscCall(TextNextLine(file->entries->text, line));
    EntriesRequire(file->entries, *line, "the file ends before its %s do", what);
  } while (!**line);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At least least of them. */
static PetscErrorCode ParseCounts(const Boeing *file, const char line[], int least, long long counts[5])
{
  double    values[5];
  const int n = ScanReals(line, 5, values);

  PetscFunctionBegin;
  EntriesRequire(file->entries, n >= least, "this line of the header needs %d whole number%s", least, least == 1 ? "" : "s");
  for (int i = 0; i < 5; i++) {
    EntriesRequire(file->entries, i >= n || IsCount(values[i]), "%g is not a size", values[i]);
    counts[i] = i < n ? (long long)values[i] : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Such as (16I5), (d25.15) or (1P,4E20.12). A scale factor P changes no number that has an exponent. */
static PetscErrorCode ParseFormat(const Boeing *file, const char **cursor, const char what[], Part *part)
{
  const char *start = strchr(*cursor, '('), *s;
  char       *end;
  long        fields, width = 0;
  PetscBool   scaled;

  PetscFunctionBegin;
  EntriesRequire(file->entries, start, "the %s have no Fortran format", what);
  fields = strtol(start + 1, &end, 10);
  scaled = (PetscBool)(toupper((unsigned char)*end) == 'P');
  if (scaled) fields = strtol(end + 1 + strspn(end + 1, ", "), &end, 10);
  s = end + strspn(end, "( ");
  if (*s && strchr(scaled ? "EDGedg" : "IEDGFiedgf", *s)) width = strtol(s + 1 + (s[1] && strchr("SNsn", s[1])), &end, 10);
  s = end + strspn(end, ".0123456789Ee ");
  EntriesRequire(file->entries, *s == ')' && fields >= 0 && fields <= INT_MAX / WIDEST_FIELD && width > 0 && width <= WIDEST_FIELD,
                 "the Fortran format %.*s of the %s is not one like (16I5) or (1P4E20.12)", (int)PetscMin(strcspn(start, ")") + 1, 40), start, what);
  *part   = (Part){.what = what, .fields = fields ? (int)fields : 1, .width = (int)width};
  *cursor = s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadType(Boeing *file)
{
  static const char     letters[]    = "URSHZ";
  static const Symmetry symmetries[] = {GENERAL, GENERAL, SYMMETRIC, HERMITIAN, SKEW};
  Entries *const        entries      = file->entries;
  long long             sizes[5]     = {0};
  char                 *line;

  PetscFunctionBegin;
  PetscCall(NextLine(file, "headers", &line));
  EntriesRequire(entries, IsType(line), "this line should start with a type such as RSA");
  for (int i = 0; i < 3; i++) file->type[i] = (char)toupper((unsigned char)line[i]);
  file->elemental = (PetscBool)(file->type[2] == 'E');
  EntriesRequire(entries, !file->elemental || !strchr("RZ", file->type[1]), "the type %.3s has rectangular or skew elements, which we do not assemble", line);
  EntriesRequire(entries, file->type[0] != 'Q', "the type %.3s is a pattern whose values are in another file", line);
  PetscCall(ParseCounts(file, line + 3, 3, sizes));
  file->rows        = sizes[0];
  file->columns     = sizes[1];
  file->count       = sizes[2];
  file->nvalues     = sizes[file->elemental ? 3 : 2];
  entries->sums     = file->elemental;
  entries->symmetry = symmetries[strcspn(letters, (char[]){file->type[1], 0})];
  entries->real     = (PetscBool)(file->type[0] != 'C');
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadHeader(Boeing *file, int titles)
{
  Entries *const entries   = file->entries;
  long long      counts[5] = {0};
  char          *line;
  const char    *formats;

  PetscFunctionBegin;
  do PetscCall(NextLine(file, "headers", &line));
  while (titles--);
  PetscCall(ParseCounts(file, line, 4, counts));
  PetscCall(ReadType(file));
  PetscCall(NextLine(file, "headers", &line));
  formats = line;
  PetscCall(ParseFormat(file, &formats, "column pointers", &file->pointers));
  PetscCall(ParseFormat(file, &formats, "row indices", &file->indices));
  if (file->type[0] != 'P') PetscCall(ParseFormat(file, &formats, "values", &file->values));
  if (!counts[4]) PetscFunctionReturn(PETSC_SUCCESS);
  if (entries->wanted != READ_MATRIX) PetscCall(ParseFormat(file, &formats, "right-hand sides", &file->rhs));
  PetscCall(NextLine(file, "headers", &line));
  if (entries->wanted == READ_MATRIX) PetscFunctionReturn(PETSC_SUCCESS);
  EntriesRequire(entries, toupper((unsigned char)*line) == 'F', "we read right-hand sides of the type F, which are full, and not %.3s", line);
  PetscCall(ParseCounts(file, line + strcspn(line, " \t"), 1, counts));
  file->sides = counts[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Old programs wrote 0.1E 01. */
static size_t WordLength(const char *s)
{
  const size_t length = strcspn(s, " \t");

  return length && strchr("EDed", s[length - 1]) && s[length] ? length + 1 + strcspn(s + length + 1, " \t") : length;
}

static int CountWords(const char *s)
{
  int n = 0;

  for (; *s; n++) s = SkipBlanks(s + WordLength(s));
  return n;
}

/* Fields may touch, so their width counts. But programs in other languages miss the width, and keep blanks between. */
static PetscErrorCode StartLine(const Boeing *file, Part *part)
{
  char *line;

  PetscFunctionBeginHot;
  PetscCall(NextLine(file, part->what, &line));
  part->online = (int)PetscMin(part->fields, part->left);
  part->blanks = (PetscBool)(CountWords(line) == part->online);
  part->at     = part->blanks ? line : TextWholeLine(file->entries->text);
  EntriesRequire(file->entries, part->blanks || strlen(part->at) >= (size_t)part->online * (size_t)part->width,
                 "this line should have %d %s, each %d characters wide", part->online, part->what, part->width);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fortran leaves the letter out of 0.1-100. */
static PetscBool ParseField(const char field[], size_t length, double *value)
{
  char        copy[2 * WIDEST_FIELD + 1];
  size_t      n = 0;
  const char *end;

  if (length > WIDEST_FIELD) return PETSC_FALSE;
  for (size_t k = 0; k < length; k++) {
    const PetscBool digit = (PetscBool)(n && (isdigit((unsigned char)copy[n - 1]) || copy[n - 1] == '.'));

    if (digit && (field[k] == '+' || field[k] == '-')) copy[n++] = 'e';
    if (digit || field[k] != ' ') copy[n++] = field[k];
  }
  copy[n] = 0;
  end     = ScanReal(copy, value);
  return (PetscBool)(end && !*SkipBlanks(end));
}

static PetscErrorCode NextNumber(const Boeing *file, Part *part, double *value)
{
  size_t length;

  PetscFunctionBeginHot;
  if (!part->online) PetscCall(StartLine(file, part));
  if (part->blanks) part->at = SkipBlanks(part->at);
  length = part->blanks ? WordLength(part->at) : (size_t)part->width;
  EntriesRequire(file->entries, ParseField(part->at, length, value), "\"%.*s\" among the %s is not a finite number", (int)PetscMin(length, 40), part->at,
                 part->what);
  TextCountValue(file->entries->text);
  part->at += length;
  part->online--;
  part->left--;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file counts from 1, and *index from 0. */
static PetscErrorCode NextIndex(const Boeing *file, Part *part, long long least, long long most, long long *index)
{
  double value = 0;

  PetscFunctionBeginHot;
  PetscCall(NextNumber(file, part, &value));
  EntriesRequire(file->entries, IsCount(value) && value >= (double)least && value <= (double)most, "%.15g among the %s is outside %lld to %lld", value,
                 part->what, least, most);
  *index = (long long)value - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NextValue(const Boeing *file, Part *part, double value[2])
{
  PetscFunctionBeginHot;
  PetscCall(NextNumber(file, part, &value[0]));
  if (!file->entries->real) PetscCall(NextNumber(file, part, &value[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPointers(Boeing *file)
{
  const long long last = file->count + 1;

  PetscFunctionBegin;
  PetscCall(
      MemoryCheck(file->entries->comm, (double)sizeof(long long) * (double)file->columns, "%s: a matrix of %lld columns", file->entries->path, file->columns));
  PetscCall(PetscMalloc1(file->columns + 1, &file->starts));
  EntriesRequire(file->entries, file->columns || !file->count, "there are entries, but no columns or elements");
  file->pointers.left = file->columns + 1;
  PetscCall(NextIndex(file, &file->pointers, 1, 1, &file->starts[0]));
  for (long long j = 1; j <= file->columns; j++)
    PetscCall(NextIndex(file, &file->pointers, j < file->columns ? file->starts[j - 1] + 1 : last, last, &file->starts[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank checks the diagonal, so that errors there are collective. */
static PetscBool IsKept(const Entries *entries, long long row, long long column)
{
  return (PetscBool)(row == column || (row >= entries->begin && row < entries->end) || (column >= entries->begin && column < entries->end));
}

static PetscErrorCode ReadIndices(Boeing *file)
{
  long long row = 0;

  PetscFunctionBegin;
  file->indices.left = file->count;
  for (long long k = 0, column = 0; k < file->count; k++) {
    while (k == file->starts[column + 1]) column++;
    PetscCall(NextIndex(file, &file->indices, 1, file->rows, &row));
    if (file->sides || !(file->elemental || IsKept(file->entries, row, column))) continue;
    if (file->n == file->capacity) {
      file->capacity += file->capacity / 2 + 1024;
      PetscCall(PetscRealloc(file->capacity * sizeof(Position), &file->positions));
    }
    file->positions[file->n++] = (Position){k, (PetscInt)row, (PetscInt)column};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadValues(Boeing *file)
{
  Entries *const entries = file->entries;
  size_t         next    = 0;

  PetscFunctionBegin;
  if (file->sides && file->type[0] == 'P') PetscFunctionReturn(PETSC_SUCCESS);
  for (long long k = 0; k < file->nvalues; k++) {
    double value[2] = {1, 0};

    if (file->type[0] != 'P') PetscCall(NextValue(file, &file->values, value));
    if (file->sides) continue;
    if (next < file->n && file->positions[next].index == k) {
      const Position *position = &file->positions[next++];

      PetscCall(EntriesAdd(entries, TextLineNumber(entries->text), position->row, position->column, value[0], value[1]));
    } else PetscCall(EntriesCheckValue(entries, value[0], value[1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The header of a pattern does not count them. */
static PetscErrorCode CountElementValues(Boeing *file)
{
  double count = 0;

  PetscFunctionBegin;
  for (long long e = 0; e < file->columns; e++) {
    const double n = (double)(file->starts[e + 1] - file->starts[e]);

    count += file->type[1] == 'U' ? n * n : n * (n + 1) / 2;
  }
  EntriesRequire(file->entries, IsCount(count) && (file->type[0] == 'P' || count == (double)file->nvalues),
                 "the elements have %.0f values, but the header says %lld", count, file->nvalues);
  file->nvalues = (long long)count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An element has its rows in any order. Its values go to the lower triangle, so that none meets another's mirror image. */
static PetscErrorCode ReadElement(Boeing *file, long long n, const Position positions[])
{
  Entries *const  entries  = file->entries;
  const PetscBool triangle = (PetscBool)(entries->symmetry != GENERAL);

  PetscFunctionBegin;
  for (long long j = 0; j < n; j++)
    for (long long i = triangle ? j : 0; i < n; i++) {
      const PetscInt  row = positions[i].row, column = positions[j].row;
      const PetscBool above    = (PetscBool)(triangle && row < column);
      double          value[2] = {1, 0};

      EntriesRequire(entries, i == j || row != column, "an element has the row %" PetscInt_FMT " twice", row + 1);
      if (file->type[0] != 'P') PetscCall(NextValue(file, &file->values, value));
      if (above && entries->symmetry == HERMITIAN) value[1] = -value[1];
      PetscCall(EntriesAdd(entries, TextLineNumber(entries->text), above ? column : row, above ? row : column, value[0], value[1]));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMatrix(Boeing *file)
{
  PetscFunctionBegin;
  PetscCall(ReadPointers(file));
  if (file->elemental) PetscCall(CountElementValues(file));
  if (file->elemental && !file->sides) PetscCall(EntriesExpect(file->entries, file->nvalues));
  PetscCall(ReadIndices(file));
  file->values.left = file->nvalues * (file->entries->real ? 1 : 2);
  if (!file->elemental || file->sides) PetscFunctionReturn(ReadValues(file));
  for (long long e = 0; e < file->columns; e++)
    if (file->starts[e + 1] > file->starts[e]) PetscCall(ReadElement(file, file->starts[e + 1] - file->starts[e], file->positions + file->starts[e]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSides(Boeing *file)
{
  Entries *const entries = file->entries;

  PetscFunctionBegin;
  file->rhs.left = file->rows * file->sides * (entries->real ? 1 : 2);
  for (long long k = 0; k < file->rows * file->sides; k++) {
    double value[2] = {0, 0};

    PetscCall(NextValue(file, &file->rhs, value));
    PetscCall(EntriesAdd(entries, TextLineNumber(entries->text), (PetscInt)(k % file->rows), (PetscInt)(k / file->rows), value[0], value[1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(Boeing *file, int titles)
{
  Entries *const entries = file->entries;
  long long      columns;

  PetscFunctionBegin;
  PetscCall(ReadHeader(file, titles));
  columns = file->elemental ? file->rows : file->columns;
  EntriesRequire(entries, !entries->model || entries->wanted == READ_MATRIX || file->sides || file->rows != columns || file->rows == 1,
                 "the file has a square matrix, and no right-hand side; Ansys's HBMAT writes one if its Rhs is YES");
  if (file->sides) entries->symmetry = GENERAL;
  PetscCall(EntriesSetSizes(entries, file->rows, file->sides ? file->sides : columns));
  if (!file->sides) PetscCall(EntriesExpect(entries, file->count));
  PetscCall(ReadMatrix(file));
  PetscCall(ReadSides(file));
  /* What follows is not needed, but a gzip file has its checksum at the end. */
  PetscCall(TextSkipRest(entries->text));
  if (entries->wanted == READ_MATRIX && !entries->model) PetscCall(LabelsLoad(entries->comm, entries->file, ".mapping", entries->rows, &entries->labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadBoeing(Entries *entries, PetscBool *recognized)
{
  const int      titles = CountTitles(entries->text);
  Boeing         file   = {.entries = entries};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  *recognized = (PetscBool)(titles >= 0);
  ierr        = *recognized ? Read(&file, titles) : PETSC_SUCCESS;
  PetscCall(PetscFree(file.starts));
  PetscCall(PetscFree(file.positions));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
