/* What the names above a table say about its columns. */
#include <io/table.h>
#include <sys/warn.h>
#include <ctype.h>
#include <strings.h>

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

/* Fewer rows count up by chance. */
#define ROWS_OF_AN_INDEX 3

static const char *const Real[] = {"re", "real", NULL}, *const Imaginary[] = {"im", "imag", "imaginary", NULL};

/*
  Whether one of the words stands among the first length characters of text, as re does in sigma_re, Re(z) and
  shiftRe.
*/
static PetscBool Mentions(const char text[], size_t length, const char *const words[])
{
  for (size_t at = 0, n; at < length; at += PetscMax(n, 1)) {
    for (n = 0; at + n < length && isalpha((unsigned char)text[at + n]); n++)
      if (n && isupper((unsigned char)text[at + n]) && islower((unsigned char)text[at + n - 1])) break;
    for (int i = 0; words[i]; i++)
      if (strlen(words[i]) == n && !strncasecmp(text + at, words[i], n)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* A first entry that is mistyped or missing must not pass for a heading. */
PetscBool IsHeading(const char line[])
{
  static const char *const values[] = {"nan", "inf", "infinity", "na", "null", "none", "missing", "pi", "sqrt", "exp", "true", "false", NULL};
  const char              *s        = line + strspn(line, "\"'"), *end;
  const size_t             letters  = strspn(s, LETTERS);
  double                   re, im;

  /* pandas and R leave the column of row numbers without a name, and pandas numbers the others. */
  if (strchr(",;\t", *s) && *s) return (PetscBool)(IsHeading(s + 1) || !strcmp(s + 1, "0") || !strncmp(s + 1, "0,1", 3));
  if (!letters) return (PetscBool)(*s == '?' && !strspn(s + strspn(s, "? "), "+-.0123456789")); /* a Greek letter */
  if (Mentions(s, letters, values) || !strncasecmp(s, "N/A", 3)) return PETSC_FALSE;
  if (letters == 1 && strchr(".+-", s[1]) && s[1] && isdigit((unsigned char)s[2])) return PETSC_FALSE;
  /* i is a number, unless names follow it. */
  end = ScanComplex(s, &re, &im);
  if (!end || !strchr("\"',; \t", *end)) return PETSC_TRUE;
  end += strspn(end, "\"',; \t");
  return (PetscBool)(*end && IsHeading(end));
}

static Role RoleOf(const char name[], size_t length)
{
  static const char *const indices[] = {"index", "idx", "id", "i", "j", "k", "n", "no", "nr", "row", "node", "dof", "unnamed", NULL};
  static const char *const shifts[]  = {"shift", "shifts", "sigma", NULL};
  const PetscBool          real = Mentions(name, length, Real), imaginary = Mentions(name, length, Imaginary);

  if (real != imaginary) return real ? COLUMN_REAL : COLUMN_IMAGINARY;
  if (strspn(name, "\"' ") >= length || Mentions(name, length, indices)) return COLUMN_INDEX;
  return Mentions(name, length, shifts) ? COLUMN_SHIFT : COLUMN_OTHER;
}

PetscBool NamesAColumn(const char line[])
{
  const size_t length = strlen(line);

  return (PetscBool)(RoleOf(line, length) == COLUMN_SHIFT || Mentions(line, length, Real) || Mentions(line, length, Imaginary));
}

char HeadingSeparator(const char heading[])
{
  const char *const found = strpbrk(heading, ",;\t");

  return found ? *found : ' ';
}

static PetscBool IsName(const char text[], size_t length, const char name[])
{
  const size_t start = strspn(text, "\"' ");

  while (length > start && strchr("\"' ", text[length - 1])) length--;
  return (PetscBool)(length == start + strlen(name) && !strncasecmp(text + start, name, strlen(name)));
}

PetscInt TableGetRoles(const Table *table, Role roles[MAX_NAMES])
{
  const char separator[] = {HeadingSeparator(table->heading), 0};
  PetscInt   n           = 0;

  for (const char *s = table->heading; s[strspn(s, separator)] && n < MAX_NAMES;) {
    const size_t length = strcspn(s, separator);

    if (table->column) roles[n++] = IsName(s, length, table->column) ? COLUMN_SHIFT : COLUMN_OTHER;
    else roles[n++] = RoleOf(s, length);
    s += length;
    if (*s) s = SkipBlanks(s + 1);
  }
  return n;
}

static PetscBool FirstColumnCounts(const Table *table)
{
  const Point first = table->values[0];

  for (PetscInt i = 0; i < table->rows; i++)
    if (table->values[i * table->columns] != first + (double)i) return PETSC_FALSE;
  return (PetscBool)(table->columns > 1 && (first == 0 || first == 1));
}

static void DropColumn(Table *table, Role roles[], PetscInt column)
{
  PetscInt kept = 0;

  for (PetscInt k = 0; k < table->n; k++)
    if (k % table->columns != column) table->values[kept++] = table->values[k];
  table->n = kept;
  table->columns--;
  memmove(roles + column, roles + column + 1, (size_t)(table->columns - column) * sizeof(Role));
}

static PetscErrorCode JoinParts(Table *table, Role roles[])
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j + 1 < table->columns; j++) {
    const PetscInt real = roles[j] == COLUMN_REAL ? j : j + 1, imaginary = 2 * j + 1 - real;

    if (roles[real] != COLUMN_REAL || roles[imaginary] != COLUMN_IMAGINARY) continue;
    for (Point *row = table->values; row < table->values + table->n; row += table->columns) {
      PetscCheck(cimag(row[real]) == 0 && cimag(row[imaginary]) == 0, table->comm, PETSC_ERR_USER_INPUT,
                 "%s: a column of real or imaginary parts holds a complex number", table->path);
      row[j] = row[real] + row[imaginary] * I;
    }
    roles[j] = COLUMN_SHIFT;
    DropColumn(table, roles, j + 1);
  }
  for (PetscInt j = 0; j < table->columns; j++)
    PetscCheck(roles[j] != COLUMN_IMAGINARY || (table->commented && table->columns == 1), table->comm, PETSC_ERR_USER_INPUT,
               "%s: the heading \"%.60s\" has an imaginary part with no real part beside it; "
               "add one, or write 2i for 2",
               table->path, table->heading);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepShifts(Table *table, Role roles[])
{
  PetscInt count = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < table->columns; j++) count += roles[j] == COLUMN_SHIFT;
  PetscCheck(count == 1 || !table->column, table->comm, PETSC_ERR_USER_INPUT, "%s: %s of the columns \"%.60s\" has that name", table->path,
             count ? "more than one" : "none", table->heading);
  if (count != 1 || table->columns == 1) PetscFunctionReturn(PETSC_SUCCESS);
  if (!table->column && !table->cells)
    PetscCall(ShiftKSPWarn(table->comm, "%s: of the columns \"%.60s\", only the shifts are read", table->path, table->heading));
  for (PetscInt j = table->columns - 1; j >= 0; j--)
    if (roles[j] != COLUMN_SHIFT) DropColumn(table, roles, j);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Words in a comment may number as many as the columns by chance, so only real and imaginary parts count there. */
static PetscBool NamesColumns(const Table *table, PetscInt names, const Role roles[])
{
  PetscBool real = PETSC_FALSE, imaginary = PETSC_FALSE;

  for (PetscInt j = 0; j < names; j++) {
    if (roles[j] == COLUMN_REAL) real = PETSC_TRUE;
    if (roles[j] == COLUMN_IMAGINARY) imaginary = PETSC_TRUE;
  }
  if (names != table->columns) return PETSC_FALSE;
  if (real && imaginary) return PETSC_TRUE;
  if (table->commented) return (PetscBool)(table->rows > 1 && table->commarows < table->rows && table->columns > 1);
  /* A title of two words does not vouch for the comma in 0,5. */
  return (PetscBool)(table->commarows < table->rows || strchr(table->heading, ','));
}

static PetscErrorCode CheckUnnamed(const Table *table)
{
  const size_t length = strlen(table->heading);
  PetscBool    parts  = (PetscBool)(table->columns <= 2 && Mentions(table->heading, length, Real) && Mentions(table->heading, length, Imaginary));

  PetscFunctionBegin;
  PetscCheck(!table->column, table->comm, PETSC_ERR_USER_INPUT, "%s: no heading names the columns of this table", table->path);
  PetscCheck(table->commarows < table->rows, table->comm, PETSC_ERR_USER_INPUT,
             "%s could be two numbers or one with a decimal comma; "
             "use points for decimals, and blanks or a heading for columns",
             table->firstrow);
  for (PetscInt k = 0; k < table->n; k++)
    if (cimag(table->values[k]) != 0) parts = PETSC_FALSE;
  PetscCheck(!parts || table->columns == 2 || table->commented, table->comm, PETSC_ERR_USER_INPUT,
             "%s has one number, but the heading names a real and an imaginary part", table->firstrow);
  PetscCheck(!parts || table->columns == 1, table->comm, PETSC_ERR_USER_INPUT, "%s may be a real and an imaginary part; if so, make the heading re,im",
             table->firstrow);
  if (!table->list && table->rows >= ROWS_OF_AN_INDEX && FirstColumnCounts(table))
    PetscCall(ShiftKSPWarn(table->comm,
                           "%s: the first column counts the rows, but is taken as a vector; "
                           "to leave it out, name it index in a heading",
                           table->path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TableApplyHeading(Table *table)
{
  Role            roles[MAX_NAMES];
  const PetscInt  names = TableGetRoles(table, roles);
  const PetscBool named = (PetscBool)(NamesColumns(table, names, roles) || (table->column && names == table->columns && table->commarows < table->rows));

  PetscFunctionBegin;
  if (named) {
    if (roles[0] == COLUMN_INDEX && FirstColumnCounts(table)) DropColumn(table, roles, 0);
    PetscCall(JoinParts(table, roles));
    if (table->list || table->column) PetscCall(KeepShifts(table, roles));
  } else PetscCall(CheckUnnamed(table));
  PetscCheck(!table->list || table->columns == 1 || (table->rows == 1 && !named), table->comm, PETSC_ERR_USER_INPUT,
             "%s starts several columns, and no heading says what they are; "
             "name them re,im, or write one number a line, such as 0.5 or 1+2i%s",
             table->firstrow, named ? ", or give FILE:NAME for the column of that name" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}
