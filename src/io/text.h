/* Text files as people save them, and the numbers in them. Every rank sees every line, so errors are collective. */
#pragma once

#include <krylov/dense.h>

typedef struct _n_Text *Text;

/* Opens the file, which may be gzipped, calls parse, and closes the file whether or not that fails. */
PetscErrorCode TextParse(MPI_Comm comm, const char path[], PetscErrorCode (*parse)(Text, void *), void *ctx);

/* The next line in ASCII, without blanks around it; NULL at the end of the file. The caller may change it. */
PetscErrorCode TextNextLine(Text text, char **line);

/* That line with the blanks before it, for formats that count columns. */
const char *TextWholeLine(Text text);

/* The start of the file in ASCII, cut to fit head. Call it before TextNextLine(). */
const char *TextHead(Text text, char head[], size_t size);

/*
  A small gzip file or a pipe may have no end. So a line may have SPARE_BYTES, and the file that much more than the
  values which the reader has counted can explain.
*/
#define SPARE_BYTES (1 << 27)
void TextCountValue(Text text);

/* Passes over the rest, or as much of it as the limit allows. */
PetscErrorCode TextSkipRest(Text text);

/* No solve could use more. A mistyped count or a list without end must not exhaust the machine. */
#define MOST_SHIFTS 10000000

/* "path, line N", for messages. */
const char *TextWhere(Text text);
long long   TextLineNumber(Text text);

/*
  From the first bytes of a file: what it is and how to convert it, if that is a known format that we do not read.
  Else NULL.
*/
const char *DescribeForeignFormat(const void *bytes, size_t size);

/* Scans a finite decimal number, with e or d for the exponent. Returns its end, or NULL if there is none. */
const char *ScanReal(const char *s, double *value);

/* The count of those that make up s, between blanks or commas. It is -1 if s holds anything else, or more than most. */
int ScanReals(const char *s, int most, double values[]);

/* Whether it can be a size or an index. */
static inline PetscBool IsCount(double value)
{
  return (PetscBool)(value >= 0 && value < 1e15 && value == (double)(long long)value);
}

/* Like ScanReal(), for 1, 2i, 1+2i, 1 - 2J, 1 + 2im, (1+2j) or (1,2). */
const char *ScanComplex(const char *s, double *re, double *im);

static inline const char *SkipBlanks(const char *s)
{
  while (*s == ' ' || *s == '\t') s++;
  return s;
}

/* Writes 1 or 1+2i, with the fewest digits that read back the same, or with six if brief. */
#define SCALAR_TEXT_LENGTH 64
const char *FormatScalar(PetscScalar value, PetscBool brief, char text[SCALAR_TEXT_LENGTH]);
const char *FormatPoint(Point value, PetscBool brief, char text[SCALAR_TEXT_LENGTH]);
