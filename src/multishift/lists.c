/* Lists of shifts, in options and in files. */
#include <multishift/multishiftimpl.h>
#include <sys/text.h>
#include <ctype.h>

typedef struct {
  MPI_Comm    comm;
  PetscInt    n, capacity;
  Point      *values;
  const char *close; /* the bracket that ends a line such as [1, 2], or NULL */
} List;

/* Appends the number at *cursor, which may be in quotes, and moves past it. */
static PetscErrorCode ParseValue(List *list, const char where[], const char **cursor)
{
  const char *s      = *cursor;
  const int   quoted = *s == '"' || *s == '\'', shown = (int)PetscMin(strcspn(s, ",;"), 40);
  double      re, im;
  const char *end = ScanComplex(s + quoted, &re, &im);

  PetscFunctionBegin;
  if (end && quoted) end = *end == *s ? end + 1 : NULL;
  PetscCheck(shown, list->comm, PETSC_ERR_USER_INPUT, "%s: an entry is empty", where);
  PetscCheck(end && (strchr(",; \t", *end) || end == list->close), list->comm, PETSC_ERR_USER_INPUT,
             "%s: \"%.*s\" is not a finite number such as 0.5, 1e-3 or 1+2i", where, shown, s);
  for (const char *c = s + 1; c < end; c++)
    PetscCheck(!strchr(" \t", c[-1]) || !strchr("+-", *c) || strchr(" \t", c[1]) || s[quoted] == '(', list->comm, PETSC_ERR_USER_INPUT,
               "%s: \"%.*s\" could be one number or two: drop the blank, or add a comma", where, (int)(end - s), s);
  if (list->n == list->capacity) {
    list->capacity = 2 * list->capacity + 16;
    PetscCall(PetscRealloc((size_t)list->capacity * sizeof(Point), &list->values));
  }
  list->values[list->n++] = re + im * I;
  *cursor                 = end;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One kind of separator serves a line. Mixed ones, as in "0,5; 1,5", are what decimal commas look like. */
static PetscErrorCode ParseLine(List *list, const char where[], const char *s)
{
  char kind = 0;

  PetscFunctionBegin;
  s           = SkipBlanks(s);
  list->close = *s == '[' ? strchr(s, ']') : NULL;
  if (list->close && *SkipBlanks(list->close + 1)) list->close = NULL;
  for (s = SkipBlanks(s + (list->close != NULL)); *s; s = SkipBlanks(s)) {
    const char *next;
    char        separator = ' ';

    PetscCall(ParseValue(list, where, &s));
    s    = SkipBlanks(s);
    next = s + strspn(s, ",; \t");
    if (!*next || next == list->close) break;
    if (*s == ',' || *s == ';') separator = *s++;
    PetscCheck(!kind || kind == separator, list->comm, PETSC_ERR_USER_INPUT, "%s: the separators are mixed; use commas between numbers and points for decimals",
               where);
    kind = separator;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiShiftParseList(MPI_Comm comm, const char name[], const char text[], PetscInt *n, Point *values[])
{
  List           list = {.comm = comm};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCheck(text && *SkipBlanks(text), comm, PETSC_ERR_USER_INPUT, "%s needs a list of numbers; write a leading -2i as 0-2i", name);
  ierr = ParseLine(&list, name, text);
  if (ierr) PetscCall(PetscFree(list.values));
  PetscCall(ierr);
  *n      = list.n;
  *values = list.values;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether s is like 0,5, which in a file a spreadsheet may have written. */
static PetscBool MayHaveDecimalComma(const char *s)
{
  const char *comma = s + strspn(s, "+-0123456789");

  return (PetscBool)(*comma == ',' && isdigit((unsigned char)comma[1]) && !strpbrk(comma + 1, ",.;"));
}

/* #N/A, #DIV/0! and #NAME? stand where a shift should be, and look like comments. */
static PetscBool IsSpreadsheetError(const char *s)
{
  const char *hash = strchr(s, '#'), *end;

  if (!hash || !isupper((unsigned char)hash[1])) return PETSC_FALSE;
  end = hash + 1 + strspn(hash + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
  if (*end == '!' || *end == '?') end++;
  else if (strncmp(hash, "#N/A", 4) != 0 && strncmp(hash, "#NV", 3) != 0) return PETSC_FALSE;
  return (PetscBool)(!*end || *end == ',' || *end == ';');
}

static PetscErrorCode ParseFile(Text text, void *ctx)
{
  List *list = (List *)ctx;
  char *line, crowded[PETSC_MAX_PATH_LEN] = "";
  int   lines = 0;

  PetscFunctionBegin;
  for (;;) {
    const PetscInt before = list->n;

    PetscCall(TextNextLine(text, &line));
    if (!line) break;
    PetscCheck(!IsSpreadsheetError(line), list->comm, PETSC_ERR_USER_INPUT, "%s: \"%.40s\" holds a spreadsheet's error value", TextWhere(text), line);
    line[strcspn(line, "#!")] = 0;
    /* After a number, a percent sign may be meant as one. */
    if (line[0] == '%' || !strncmp(line, "//", 2) || !line[strspn(line, ",; \t")]) continue;
    PetscCall(ParseLine(list, TextWhere(text), line));
    PetscCheck(!MayHaveDecimalComma(line), list->comm, PETSC_ERR_USER_INPUT,
               "%s: \"%.40s\" could be two shifts or one with a decimal comma; write one shift a line, with points for decimals", TextWhere(text), line);
    if (list->n > before + 1 && !crowded[0]) PetscCall(PetscStrncpy(crowded, TextWhere(text), sizeof(crowded)));
    PetscCheck(!lines++ || !crowded[0], list->comm, PETSC_ERR_USER_INPUT,
               "%s: several numbers on one of several lines could be columns or decimal commas; write one shift a line, such as 0.5 or 1+2i", crowded);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MultiShiftLoadShifts - Reads the shifts from a text file

  Collective

  Input Parameters:
+ ms   - the `MultiShift`
- path - the file: one shift a line, or all on one line; `#` starts a comment

  Options Database Key:
. -ksp_shifts_file FILE - the file

  Level: beginner

.seealso: `MultiShift`, `MultiShiftSetShifts()`
@*/
PetscErrorCode MultiShiftLoadShifts(MultiShift ms, const char path[])
{
  List           list = {0};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ms, MULTISHIFT_CLASSID, 1);
  PetscAssertPointer(path, 2);
  list.comm = PetscObjectComm((PetscObject)ms);
  ierr      = TextParse(list.comm, path, ParseFile, &list);
  if (!ierr && list.n) ierr = MultiShiftSetPoints(ms, list.n, list.values);
  PetscCall(PetscFree(list.values));
  PetscCall(ierr);
  PetscCheck(list.n, list.comm, PETSC_ERR_USER_INPUT, "%s holds no shift", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}
