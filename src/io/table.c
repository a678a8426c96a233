#include <io/table.h>
#include <sys/memory.h>
#include <sys/warn.h>
#include <ctype.h>
#include <math.h>

#define DIGITS "0123456789"

/* A file may hold so many vectors, and more if they are short enough to have no more than MOST_SHIFTS numbers. */
#define MOST_VECTORS 1000

#define Require(table, condition, format, ...) PetscCheck(condition, (table)->comm, PETSC_ERR_USER_INPUT, "%s: " format, TableWhere(table), ##__VA_ARGS__)

/* In 1 +2i the sign could start a second number. */
static PetscBool HasLooseSign(const char *s, const char *end)
{
  for (const char *c = s + 1; c < end; c++)
    if (isblank((unsigned char)c[-1]) && strchr("+-", *c) && !isblank((unsigned char)c[1])) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscErrorCode Grow(Table *table)
{
  const double most = fmin(fmax(MOST_SHIFTS, (double)MOST_VECTORS * table->length), (double)(PETSC_MAX_INT / 2));

  PetscFunctionBegin;
  Require(table, (double)table->n < most, "more numbers than the %.0f that such a table may have", most);
  table->capacity = (PetscInt)fmin(2 * (double)table->capacity + 16, most);
  if (table->text)
    PetscCall(
        MemoryCheck(table->comm, (double)table->capacity * sizeof(Point), "%s: a table of more than %" PetscInt_FMT " numbers", TableWhere(table), table->n));
  PetscCall(PetscRealloc((size_t)table->capacity * sizeof(Point), &table->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the number at *cursor, which may be in quotes, and moves past it. */
static PetscErrorCode ParseValue(Table *table, const char **cursor)
{
  const char *s      = *cursor;
  const int   quoted = *s == '"' || *s == '\'', shown = (int)PetscMin(strcspn(s, ",;"), 40);
  double      re, im;
  const char *end = ScanComplex(s + quoted, &re, &im);

  PetscFunctionBeginHot;
  if (end && quoted) end = *end == *s ? end + 1 : NULL;
  Require(table, shown && strncmp(s, "\"\"", 2) != 0, "an entry is empty");
  Require(table, end || !quoted || !ScanReal(s + 1, &re) || *ScanReal(s + 1, &re) != ',',
          "%.40s has a comma in a number; use points for decimals, and nothing between thousands", s);
  Require(table, *s != '{', "a JSON object is not a number; write a list such as [0.5, \"1+2i\"]");
  Require(table, end && strchr(",; \t]", *end), "\"%.*s\" is not a finite number such as 0.5, 1e-3 or 1+2i", shown, s);
  Require(table, quoted || *s == '(' || !HasLooseSign(s, end), "\"%.*s\" could be one number or two: drop the blank, or add a comma", (int)(end - s), s);
  if (table->n == table->capacity) PetscCall(Grow(table));
  if (table->text) TextCountValue(table->text);
  table->values[table->n++] = re + im * I;
  *cursor                   = end;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndRow(Table *table)
{
  const PetscInt length = table->n - table->rows * table->columns;

  PetscFunctionBeginHot;
  if (!length) PetscFunctionReturn(PETSC_SUCCESS);
  if (!table->rows++) table->columns = length;
  Require(table, length == table->columns,
          "this row has %" PetscInt_FMT " number%s, but the first has %" PetscInt_FMT "; make the rows alike, with points for decimals", length,
          length == 1 ? "" : "s", table->columns);
  /* A little more is read, so that the error can give the size. */
  Require(table, !table->length || table->columns == table->length || table->rows / 2 <= PetscMax(table->length, MOST_VECTORS),
          "far more rows than the %" PetscInt_FMT " that a vector has", table->length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A row ends at a closing bracket, or outside brackets with its line. One kind of separator serves a line: 0,5; 1,5
  has decimal commas.
*/
static PetscErrorCode ParseLine(Table *table, const char *s)
{
  char kind = 0;

  PetscFunctionBeginHot;
  for (s = SkipBlanks(s); *s; s = SkipBlanks(s)) {
    char separator = ' ';

    if (table->wrapped && !table->depth && !s[strspn(s, "}); \t")]) break;
    if (*s == '[' || *s == ']') {
      PetscCall(EndRow(table));
      table->depth += *s == '[' ? 1 : -1;
      Require(table, table->depth >= 0, "a ] closes no [");
      s += *s == '[' ? 1 : 1 + strspn(s + 1, ",; \t");
      continue;
    }
    Require(table, table->depth || !table->wrapped, "\"%.40s\" follows the list; keep one list in the file", s);
    PetscCall(ParseValue(table, &s));
    s = SkipBlanks(s);
    if (strchr("]", s[strspn(s, ",; \t")])) {
      s += strspn(s, ",; \t");
      continue;
    }
    if (*s == ',' || *s == ';') separator = *s++;
    Require(table, !kind || kind == separator, "the separators are mixed; use commas between numbers and points for decimals");
    kind = separator;
  }
  if (!table->depth) PetscCall(EndRow(table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseOption(Table *table, const char text[])
{
  PetscFunctionBegin;
  PetscCall(ParseLine(table, text ? text : ""));
  Require(table, table->n, "a list of numbers is needed; write a leading -i as 0-i");
  Require(table, !table->depth, "a [ is not closed");
  Require(table, table->rows == 1 || table->columns == 1, "a list is needed, not a table; write a complex number as 1+2i");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ParseList(MPI_Comm comm, const char name[], const char text[], PetscInt *n, Point *values[])
{
  Table          table = {.comm = comm, .path = name};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = ParseOption(&table, text);
  if (ierr) PetscCall(PetscFree(table.values));
  PetscCall(ierr);
  *n      = table.n;
  *values = table.values;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether s is like 0,5 or 1.234,5, as a spreadsheet may write one number. */
static PetscBool MayBeOneNumber(const char *s)
{
  const char *digits = s + strspn(s, "+-"), *comma = digits + strspn(digits, DIGITS);

  if (comma - digits <= 3 && *digits != '0' && *comma == '.' && strspn(comma + 1, DIGITS) == 3) comma += 4;
  if (*comma != ',' || !isdigit((unsigned char)comma[1]) || strpbrk(comma + 1, ",;")) return PETSC_FALSE;
  return (PetscBool)(!strchr(comma, '.'));
}

/* #N/A, #DIV/0! and #NAME? stand where a number should be, and look like comments. */
static PetscBool IsSpreadsheetError(const char *s)
{
  const char *hash = strchr(s, '#'), *end;

  if (!hash || !isupper((unsigned char)hash[1])) return PETSC_FALSE;
  end = hash + 1 + strspn(hash + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
  if (*end == '!' || *end == '?') end++;
  else if (strncmp(hash, "#N/A", 4) != 0 && strncmp(hash, "#NV", 3) != 0) return PETSC_FALSE;
  return (PetscBool)(!*end || *end == ',' || *end == ';');
}

/* Where the list starts in {"shifts": [1, 2]}, x = [1 2] or array([1, 2]), or NULL. */
static char *FindWrappedList(char line[])
{
  char *bracket = strchr(line, '['), *before = bracket;

  if (!bracket || !(isalpha((unsigned char)*line) || strchr("{\"", *line))) return NULL;
  while (before > line && isblank((unsigned char)before[-1])) before--;
  return strchr(":=(", before[-1]) && !isalpha((unsigned char)bracket[1]) ? bracket : NULL;
}

/* As in sigma = 0.5, but not as in the ,0 of pandas. */
static PetscBool EndsInNumber(const char line[])
{
  const char *word = line + strlen(line), *end;
  double      re, im;

  while (word > line && !strchr(" \t=:,;", word[-1])) word--;
  end = strpbrk(word, DIGITS) ? ScanComplex(word, &re, &im) : NULL;
  return (PetscBool)(end && !*end && !strchr(",;", *line));
}

static void SetHeading(Table *table, const char text[], PetscBool commented)
{
  /* A comment between the names and the numbers does not replace the names. */
  if (table->n || (commented && table->heading[0] && !table->commented)) return;
  snprintf(table->heading, sizeof(table->heading), "%s", text);
  table->commented   = commented;
  table->headingline = TextLineNumber(table->text);
}

/* Words right under a heading could be units, or a first value that is not a number. */
static PetscErrorCode TakeHeading(Table *table, const char line[])
{
  const PetscBool under = (PetscBool)(table->heading[0] && !table->commented && HeadingSeparator(table->heading) == HeadingSeparator(line) &&
                                      TextLineNumber(table->text) == table->headingline + 1 && !NamesAColumn(line));

  PetscFunctionBegin;
  if (!table->warned && (under || EndsInNumber(line))) {
    PetscCall(ShiftKSPWarn(table->comm, "%s: \"%.40s\" is taken as a heading, and not as a number", TableWhere(table), line));
    table->warned = PETSC_TRUE;
  }
  SetHeading(table, line, PETSC_FALSE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before the first number. *line becomes NULL if it has none, and else moves to the start of a wrapped list. */
static PetscErrorCode ReadPreamble(Table *table, char **line)
{
  char *list = FindWrappedList(*line);

  PetscFunctionBegin;
  if (list) {
    table->wrapped = PETSC_TRUE;
    *line          = list;
  } else if (!strcmp(*line, "{")) *line = NULL;
  else if (IsHeading(*line)) {
    PetscCall(TakeHeading(table, *line));
    *line = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TableAddLine(Table *table, char line[])
{
  PetscFunctionBeginHot;
  Require(table, !IsSpreadsheetError(line), "\"%.40s\" holds a spreadsheet's error value", line);
  /* After a number, a percent sign may be meant as one. */
  if (strchr("#!%", line[0]) || !strncmp(line, "//", 2)) {
    const char *comment = line + strspn(line, "#!%/ \t");

    if (*comment) SetHeading(table, comment, PETSC_TRUE);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!line[strspn(line, ",; \t")]) PetscFunctionReturn(PETSC_SUCCESS);
  if (!table->n && !table->depth) PetscCall(TableFindWords(table, line));
  if (table->cells) PetscCall(TableCutWords(table, line));
  line[strcspn(line, "#!")] = 0;
  if (!line[strspn(line, ",; \t")]) PetscFunctionReturn(PETSC_SUCCESS);
  if (!table->n && !table->depth && !table->cells) PetscCall(ReadPreamble(table, &line));
  if (!line) PetscFunctionReturn(PETSC_SUCCESS);
  if (!table->n) snprintf(table->firstrow, sizeof(table->firstrow), "%s: \"%.40s\"", TableWhere(table), line);
  table->commarows += !table->depth && MayBeOneNumber(line);
  PetscCall(ParseLine(table, line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TableFinish(Table *table)
{
  PetscFunctionBegin;
  Require(table, !table->depth, "the file ends before its [ is closed");
  Require(table, table->n, "the file holds no %s%s", table->list ? "shift" : "number",
          table->warned ? "; a table with words needs a heading above its columns" : "");
  PetscCall(TableApplyHeading(table));
  PetscFunctionReturn(PETSC_SUCCESS);
}
