/* The Matrix Market exchange format, math.nist.gov/MatrixMarket. */
#include <io/formats.h>
#include <math.h>
#include <strings.h>

#define MAX_WORDS 5

/* An array is taken to have a value that is not zero among so many. */
#define ARRAY_FILL 8

typedef enum {
  FIELD_REAL,
  FIELD_COMPLEX,
  FIELD_INTEGER,
  FIELD_PATTERN
} Field;

typedef struct {
  Entries  *entries;
  PetscBool array, vector;
  PetscInt  rows, columns;
  Field     field;
  int       nwords; /* on the current line, which may be more than were kept; 0 at the end of the file */
  char     *words[MAX_WORDS];
} Market;

#define Require(market, ...) EntriesRequire((market)->entries, __VA_ARGS__)

static PetscBool IsComment(const char *s)
{
  return (PetscBool)(*s == '%' || *s == '#' || *s == '!');
}

/* Cuts s into words, up to one that starts a comment. */
static void Split(Market *market, char *s)
{
  for (market->nwords = 0; *s && !IsComment(s); market->nwords++) {
    if (market->nwords < MAX_WORDS) market->words[market->nwords] = s;
    s += strcspn(s, " \t");
    if (*s) *s++ = 0;
    s = (char *)SkipBlanks(s);
  }
}

static PetscErrorCode NextWords(Market *market)
{
  char *line;

  PetscFunctionBegin;
  market->nwords = 0;
  do {
    PetscCall(TextNextLine(market->entries->text, &line));
    if (line) Split(market, line);
  } while (line && !market->nwords);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The index of a word of the banner in a list that ends with NULL, or -1. */
static int Find(const char word[], const char *const choices[])
{
  for (int i = 0; choices[i]; i++)
    if (!strcasecmp(word, choices[i])) return i;
  return -1;
}

static int FindField(const char word[])
{
  static const char *const fields[] = {"real", "complex", "integer", "pattern", NULL};

  if (!strcasecmp(word, "double")) return FIELD_REAL;
  return strcasecmp(word, "unsigned-integer") ? Find(word, fields) : FIELD_INTEGER;
}

static PetscErrorCode ReadBanner(Market *market)
{
  static const char *const formats[]    = {"coordinate", "array", NULL};
  static const char *const symmetries[] = {"general", "symmetric", "hermitian", "skew-symmetric", NULL};
  char *const             *words        = market->words;
  int                      format, field, symmetry;

  PetscFunctionBegin;
  market->vector = (PetscBool)(market->nwords > 3 && !strcasecmp(words[1], "vector"));
  Require(market, market->vector || (market->nwords == 5 && !strcasecmp(words[1], "matrix")),
          "the banner must read \"%%%%MatrixMarket matrix FORMAT FIELD SYMMETRY\"");
  format   = Find(words[2], formats);
  field    = FindField(words[3]);
  symmetry = market->nwords > 4 ? Find(words[4], symmetries) : GENERAL;
  Require(market, format >= 0, "the format \"%.40s\" is not coordinate or array", words[2]);
  Require(market, field >= 0, "the field \"%.40s\" is not real, complex, integer or pattern", words[3]);
  Require(market, symmetry >= 0, "the symmetry \"%.40s\" is not general, symmetric, hermitian or skew-symmetric", words[4]);
  Require(market, field != FIELD_PATTERN || (format == 0 && symmetry != SKEW), "a pattern can be neither an array nor skew-symmetric");
  market->array             = (PetscBool)(format == 1);
  market->field             = (Field)field;
  market->entries->symmetry = (Symmetry)symmetry;
  market->entries->real     = (PetscBool)(field != FIELD_COMPLEX);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseReal(Market *market, const char word[], double *value)
{
  const char *end = ScanReal(word, value);

  PetscFunctionBeginHot;
  Require(market, end && !*end, "\"%.40s\" is not a finite real number%s", word,
          strpbrk(word, ",;") ? "; use blanks between numbers and points for decimals" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Programs that hold everything as floating point write 1.0e+00 for an index. */
static PetscErrorCode ParseCount(Market *market, const char word[], long long *count)
{
  const size_t digits = strspn(word, "0123456789");
  double       value;

  PetscFunctionBeginHot;
  if (!word[digits] && digits < 16) *count = strtoll(word, NULL, 10);
  else {
    PetscCall(ParseReal(market, word, &value));
    Require(market, IsCount(value), "\"%.40s\" is not a size or an index", word);
    *count = (long long)value;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* count is the number of lines of values that must follow. */
static PetscErrorCode ReadSizes(Market *market, long long *count)
{
  const int expected = market->array ? 2 : 3;
  long long sizes[3] = {0, 1, 0};

  PetscFunctionBegin;
  PetscCall(NextWords(market));
  Require(market, market->nwords, "the file ends before the sizes");
  /* A vector may leave out its column, here and in its entries. */
  if (market->nwords == expected) market->vector = PETSC_FALSE;
  Require(market, market->nwords == expected - (int)market->vector, "expected the numbers of %s, with blanks between them",
          market->array ? "rows and columns" : "rows, columns and entries");
  for (int i = 0; i < market->nwords; i++) PetscCall(ParseCount(market, market->words[i], &sizes[i + (i && market->vector)]));
  Require(market, !market->array || (double)sizes[0] * (double)sizes[1] < 1e15, "a %lld x %lld array is too large", sizes[0], sizes[1]);
  PetscCall(EntriesSetSizes(market->entries, sizes[0], sizes[1]));
  market->rows    = (PetscInt)sizes[0];
  market->columns = (PetscInt)sizes[1];
  if (!market->array) *count = sizes[2];
  else if (market->entries->symmetry == GENERAL) *count = sizes[0] * sizes[1];
  else *count = sizes[0] * (sizes[0] + (market->entries->symmetry == SKEW ? -1 : 1)) / 2;
  PetscCall(EntriesExpect(market->entries, market->array ? *count / ARRAY_FILL : *count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A complex value is two numbers, or one word such as 1+2i. */
static PetscErrorCode ParseValue(Market *market, int first, double *re, double *im)
{
  static const int numbers[] = {[FIELD_REAL] = 1, [FIELD_COMPLEX] = 2, [FIELD_INTEGER] = 1, [FIELD_PATTERN] = 0};
  const int        expected = numbers[market->field], found = market->nwords - first;
  const char      *end;

  PetscFunctionBeginHot;
  *re = 1;
  *im = 0;
  if (expected == 2 && found == 1 && strpbrk(market->words[first], "ijIJ")) {
    end = ScanComplex(market->words[first], re, im);
    Require(market, end && !*end, "\"%.40s\" is not a finite complex number", market->words[first]);
  } else {
    Require(market, found == expected, "the banner calls for %d number%s on a line, with blanks between them, but this has %d", first + expected,
            first + expected == 1 ? "" : "s", market->nwords);
    if (expected > 0) PetscCall(ParseReal(market, market->words[first], re));
    if (expected > 1) PetscCall(ParseReal(market, market->words[first + 1], im));
  }
  Require(market, market->field != FIELD_INTEGER || *re == floor(*re), "\"%.40s\" is not an integer, which the banner calls for", market->words[first]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseIndex(Market *market, const char word[], const char what[], PetscInt size, PetscInt *index)
{
  long long value;

  PetscFunctionBeginHot;
  PetscCall(ParseCount(market, word, &value));
  Require(market, value >= 1 && value <= size, "%s %lld is outside 1 to %" PetscInt_FMT, what, value, size);
  *index = (PetscInt)(value - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Arrays go down the columns: all of each, or the part in the lower triangle. */
static PetscInt FirstRow(const Market *market, PetscInt column)
{
  return market->entries->symmetry == GENERAL ? 0 : column + (market->entries->symmetry == SKEW);
}

static PetscErrorCode ReadEntries(Market *market, long long count)
{
  const int indices = market->array ? 0 : 2 - (int)market->vector;
  PetscInt  i = FirstRow(market, 0), j = 0;
  double    re, im;

  PetscFunctionBegin;
  for (long long k = 0; k < count; k++) {
    PetscCall(NextWords(market));
    Require(market, market->nwords, "the file ends after %lld of its %lld entries", k, count);
    PetscCall(ParseValue(market, indices, &re, &im));
    if (indices > 0) PetscCall(ParseIndex(market, market->words[0], "row", market->rows, &i));
    if (indices > 1) PetscCall(ParseIndex(market, market->words[1], "column", market->columns, &j));
    TextCountValue(market->entries->text);
    if (!market->array || re != 0 || im != 0) PetscCall(EntriesAdd(market->entries, TextLineNumber(market->entries->text), i, j, re, im));
    if (market->array && ++i == market->rows) i = FirstRow(market, ++j);
  }
  PetscCall(NextWords(market));
  Require(market, !market->nwords, "more entries than the %lld that the sizes call for", count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadMatrixMarket(Entries *entries, char line[], PetscBool *recognized)
{
  Market    market = {.entries = entries};
  char     *banner = line + strspn(line, "% \t");
  long long count  = 0;

  PetscFunctionBegin;
  *recognized = (PetscBool)(*line == '%' && !strncasecmp(banner, "MatrixMarket", 12));
  if (!*recognized) PetscFunctionReturn(PETSC_SUCCESS);
  Split(&market, banner);
  PetscCall(ReadBanner(&market));
  PetscCall(ReadSizes(&market, &count));
  PetscCall(ReadEntries(&market, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
