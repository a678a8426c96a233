/* Tables that have columns of words, such as names or remarks, beside their numbers. */
#include <io/table.h>
#include <sys/warn.h>
#include <strings.h>

typedef struct {
  const char *start, *end; /* without blanks around it */
} Cell;

/*
  A separator inside quotes or round brackets is part of its cell. Returns their number without the empty ones at the end,
  or more than MAX_NAMES.
*/
static int SplitCells(const char *s, char separator, Cell cells[MAX_NAMES])
{
  for (int n = 0, filled = 0; n < MAX_NAMES; n++) {
    const char *close;

    s += strspn(s, separator == '\t' ? " " : " \t");
    cells[n].start = s;
    while ((*s == '"' || *s == '(') && (close = strchr(s + 1, *s == '(' ? ')' : '"'))) s = close + 1;
    while (*s && *s != separator) s++;
    for (cells[n].end = s; cells[n].end > cells[n].start && strchr(" \t", cells[n].end[-1]);) cells[n].end--;
    if (cells[n].end > cells[n].start) filled = n + 1;
    if (!*s++) return filled;
  }
  return MAX_NAMES + 1;
}

/* One with a decimal comma counts too, so that its row gets the error for that. */
static PetscBool IsNumber(Cell cell)
{
  const int   quoted = *cell.start == '"' || *cell.start == '\'';
  double      re, im;
  const char *end = cell.start < cell.end ? ScanComplex(cell.start + quoted, &re, &im) : NULL;

  return (PetscBool)(end && (end + quoted >= cell.end || strchr("#!,", *SkipBlanks(end + quoted))));
}

/* A value that is mistyped, missing or infinite is no word. */
static PetscBool IsWord(Cell cell)
{
  char text[64];

  snprintf(text, sizeof(text), "%.*s", (int)PetscMin(cell.end - cell.start, 63), cell.start);
  return (PetscBool)(!IsNumber(cell) && IsHeading(text));
}

/* A spreadsheet's last row may be made from the others. */
static PetscBool IsSummary(Cell cell)
{
  static const char *const words[] = {"total", "totals", "subtotal", "grand total", "sum", "average", "mean"};

  while (cell.start < cell.end && strchr("\"'", *cell.start)) cell.start++;
  while (cell.start < cell.end && strchr("\"':", cell.end[-1])) cell.end--;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(words); k++)
    if (strlen(words[k]) == (size_t)(cell.end - cell.start) && !strncasecmp(cell.start, words[k], strlen(words[k]))) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Writes over line, which the cells may point into. */
static void JoinKept(const Table *table, const Cell cells[], int n, char line[])
{
  int kept = 0;

  for (int j = 0; j < n; j++) {
    if (table->skipped[j]) continue;
    if (kept++) *line++ = table->separator;
    memmove(line, cells[j].start, (size_t)(cells[j].end - cells[j].start));
    line += cells[j].end - cells[j].start;
  }
  *line = 0;
}

/*
  If the heading says which columns are wanted, the others may hold anything. If not, a column is passed over only if
  it has no number at all.
*/
PetscErrorCode TableFindWords(Table *table, const char line[])
{
  Cell       cells[MAX_NAMES], names[MAX_NAMES];
  Role       roles[MAX_NAMES];
  const char separator = HeadingSeparator(table->heading);
  int        n, given, wanted = 0, values = 0, words = 0;

  PetscFunctionBegin;
  if (!table->heading[0] || table->commented || strchr(",;[", *line)) PetscFunctionReturn(PETSC_SUCCESS);
  n     = SplitCells(table->heading, separator, names);
  given = SplitCells(line, separator, cells);
  if (n > MAX_NAMES || n != TableGetRoles(table, roles) || given > n || given < (separator == ' ' ? n : 1)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int j = given; j < n; j++) cells[j] = (Cell){line, line};
  for (int j = 0; j < n; j++) wanted += (table->list || table->column) && roles[j] >= COLUMN_SHIFT;
  for (int j = 0; j < n; j++) {
    table->words[j]   = (PetscBool)(!wanted && roles[j] < COLUMN_SHIFT && IsWord(cells[j]));
    table->skipped[j] = (PetscBool)(wanted ? roles[j] < COLUMN_SHIFT : table->words[j]);
    values += !table->skipped[j] && (IsNumber(cells[j]) || (wanted && given > 1 && !IsWord(cells[j])));
    words += table->skipped[j] && !IsNumber(cells[j]);
  }
  if (!words || !values) PetscFunctionReturn(PETSC_SUCCESS);
  if (!table->column)
    PetscCall(ShiftKSPWarn(table->comm, "%s: of the columns \"%.60s\", %s", table->path, table->heading,
                           wanted ? "only the shifts are read" : "those with words are left out"));
  table->cells     = n;
  table->separator = separator;
  JoinKept(table, names, n, table->heading);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TableCutWords(Table *table, char line[])
{
  Cell      cells[MAX_NAMES];
  const int n = SplitCells(line, table->separator, cells);

  PetscFunctionBeginHot;
  PetscCheck(n <= table->cells, table->comm, PETSC_ERR_USER_INPUT,
             "%s: this row has more entries than the %d of the heading; put words that hold a separator in quotes, and use points for decimals",
             TableWhere(table), table->cells);
  for (int j = 0; j < table->cells; j++) {
    PetscCheck(table->skipped[j] || (j < n && cells[j].start < cells[j].end && !strchr("#!", *cells[j].start)), table->comm, PETSC_ERR_USER_INPUT,
               "%s: column %d has no number", TableWhere(table), j + 1);
    PetscCheck(!table->words[j] || j >= n || !IsNumber(cells[j]), table->comm, PETSC_ERR_USER_INPUT,
               "%s: column %d has a number here, but a word in its first row", TableWhere(table), j + 1);
    PetscCheck(!table->rows || j >= n || !IsSummary(cells[j]), table->comm, PETSC_ERR_USER_INPUT,
               "%s: the row %.*s seems to sum up those above it; put a # before it, or give it another name", TableWhere(table),
               (int)(cells[j].end - cells[j].start), cells[j].start);
  }
  JoinKept(table, cells, n, line);
  PetscFunctionReturn(PETSC_SUCCESS);
}
