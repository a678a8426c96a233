/* Text files as people save them, and the numbers in them. Every rank sees every line, so errors are collective. */
#pragma once

#include <krylov/dense.h>

typedef struct _n_Text *Text;

/* Opens the file, which may be gzipped, calls parse, and closes the file whether or not that fails. */
PetscErrorCode TextParse(MPI_Comm comm, const char path[], PetscErrorCode (*parse)(Text, void *), void *ctx);

/* The next line in ASCII, without blanks around it; NULL at the end of the file. The caller may change it. */
PetscErrorCode TextNextLine(Text text, char **line);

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

/* Likewise for 1, 2i, 1+2i, 1 - 2J, 1 + 2im, (1+2j) or (1,2). */
const char *ScanComplex(const char *s, double *re, double *im);

static inline const char *SkipBlanks(const char *s)
{
  return s + strspn(s, " \t");
}

/* Writes 1 or 1+2i, with the fewest digits that read back the same, or with six if brief. */
#define SCALAR_TEXT_LENGTH 64
const char *FormatScalar(PetscScalar value, PetscBool brief, char text[SCALAR_TEXT_LENGTH]);
const char *FormatPoint(Point value, PetscBool brief, char text[SCALAR_TEXT_LENGTH]);
