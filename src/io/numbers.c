#include <io/text.h>
#include <ctype.h>
#include <float.h>
#include <math.h>

static const char *SkipDigits(const char *s)
{
  while (*s >= '0' && *s <= '9') s++;
  return s;
}

static const char *SkipSign(const char *s)
{
  return s + (*s == '+' || *s == '-');
}

static PetscBool IsOneOf(char c, const char set[])
{
  return (PetscBool)(c && strchr(set, c));
}

const char *ScanReal(const char *s, double *value)
{
  const char *digits = SkipSign(s), *end = SkipDigits(digits), *exponent;
  char        copy[400];

  if (*end == '.') end = SkipDigits(end + 1);
  if (end == digits || (end == digits + 1 && *digits == '.')) return NULL;
  exponent = end;
  if (SkipDigits(digits) == end && end - digits <= DBL_DIG && !IsOneOf(*end, "eEdD")) {
    /* Indices are most of what is read, and need none of strtod()'s care. */
    for (*value = 0; digits < end; digits++) *value = 10 * *value + (*digits - '0');
    if (*s == '-') *value = -*value;
    return end;
  }
  if (IsOneOf(*end, "eEdD") && isdigit((unsigned char)*SkipSign(end + 1))) end = SkipDigits(SkipSign(end + 1));
  if ((size_t)(end - s) >= sizeof(copy)) return NULL;
  memcpy(copy, s, (size_t)(end - s));
  copy[exponent - s] = 'e';
  copy[end - s]      = 0;
  *value             = strtod(copy, NULL);
  return fabs(*value) <= PETSC_MAX_REAL ? end : NULL;
}

int ScanReals(const char *s, int most, double values[])
{
  int n = 0;

  for (s = SkipBlanks(s); *s; n++) {
    if (n == most || !(s = ScanReal(s, &values[n])) || !strchr(", \t", *s)) return -1;
    s = SkipBlanks(s);
    if (*s == ',') s = SkipBlanks(s + 1);
  }
  return n;
}

/* 2i, 2im, 2*i or i, without a sign. */
static const char *ScanImaginary(const char *s, double *im)
{
  const char *end = SkipSign(s) == s ? ScanReal(s, im) : NULL;

  if (end) s = end + (*end == '*');
  else *im = 1;
  if (!IsOneOf(*s, "ijIJ")) return NULL;
  s += end && !strncmp(s, "im", 2) ? 2 : 1;
  return isalnum((unsigned char)*s) ? NULL : s;
}

const char *ScanComplex(const char *s, double *re, double *im)
{
  const PetscBool bracket = (PetscBool)(*s == '(');
  const char     *sign, *end;

  if (bracket) s = SkipBlanks(s + 1);
  *re  = 0;
  sign = s;
  end  = ScanImaginary(SkipSign(s), im);
  if (!end) {
    s = ScanReal(s, re);
    if (!s) return NULL;
    sign = SkipBlanks(s);
    /* Older NumPy writes 1+-2j. */
    if (!strncmp(sign, "+-", 2)) sign++;
    if (bracket && *sign == ',') {
      s = ScanReal(SkipBlanks(sign + 1), im);
      return s && *SkipBlanks(s) == ')' ? SkipBlanks(s) + 1 : NULL;
    }
    if (SkipSign(sign) != sign) end = ScanImaginary(SkipBlanks(sign + 1), im);
  }
  if (!end) *im = 0;
  else {
    s = end;
    if (*sign == '-') *im = -*im;
  }
  if (!bracket) return s;
  /* In a spreadsheet (2) is -2, so brackets are for complex numbers alone. */
  s = SkipBlanks(s);
  return end && *s == ')' ? s + 1 : NULL;
}

static int FormatReal(PetscReal value, PetscBool brief, PetscBool sign, char *text, size_t size)
{
  int length = 0;

  for (int digits = 6; digits <= 17; digits++) {
    length = snprintf(text, size, sign ? "%+.*g" : "%.*g", digits, (double)value);
    if (brief || (PetscReal)strtod(text, NULL) == value) break;
  }
  return length;
}

const char *FormatPoint(Point value, PetscBool brief, char text[SCALAR_TEXT_LENGTH])
{
  int length = FormatReal((PetscReal)creal(value), brief, PETSC_FALSE, text, SCALAR_TEXT_LENGTH / 2);

  if (cimag(value) != 0) {
    length += FormatReal((PetscReal)cimag(value), brief, PETSC_TRUE, text + length, SCALAR_TEXT_LENGTH / 2 - 1);
    memcpy(text + length, "i", 2);
  }
  return text;
}

const char *FormatScalar(PetscScalar value, PetscBool brief, char text[SCALAR_TEXT_LENGTH])
{
  return FormatPoint(value, brief, text);
}
