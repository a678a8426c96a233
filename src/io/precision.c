/*
  A double and a complex float have the same size, as have a complex double and a real of quadruple precision, and most
  bytes are valid as both: the complex floats 4 and -1 are the doubles 512 and -0.0078125. We prefer the reading that is
  shorter to describe, with a code in which round numbers, numbers of like size, and imaginary parts near their real
  parts are cheap.
*/
#include <io/precision.h>
#include <io/text.h>
#include <sys/warn.h>
#include <float.h>
#include <math.h>
#include <strings.h>
#include <unistd.h>

#define OPTION "-binary_precision"

/*
  By how many bits the other reading must be shorter, to get a warning and to be taken. Numbers that are not round
  tell less.
*/
#define BITS_TO_WARN              (-3)
#define BITS_TO_WARN_IF_NOT_ROUND (-6)
#define BITS_OF_A_ROUND_NUMBER    40
#define BITS_TO_SWITCH            8

/* The cost of what no program would save: a number that is not finite, or is subnormal. */
#define ABSURD 1000

static const char *const Precisions[] = {"single", "double", "quadruple"};

static int ExponentBits(int size)
{
  static const int bits[] = {8, 11, 15};

  return bits[size / 8];
}

static int FractionBits(int size)
{
  return 8 * size - 1 - ExponentBits(size);
}

/* The 64 bits after the first `skip`, filled up with zeros. */
static uint64_t Bits(const unsigned char bytes[], int size, int skip)
{
  uint64_t bits = 0;

  for (int i = skip; i < skip + 64; i++) bits = bits << 1 | (i < 8 * size ? bytes[i / 8] >> (7 - i % 8) & 1 : 0);
  return bits;
}

double DecodeReal(const unsigned char bytes[], int size)
{
  union {
    uint64_t bits;
    double   value;
  } wide = {0};
  union {
    uint32_t bits;
    float    value;
  } narrow;
  int exponent;

  for (int i = 0; i < PetscMin(size, 8); i++) wide.bits = wide.bits << 8 | bytes[i];
  narrow.bits = (uint32_t)wide.bits;
  if (size < 16) return size == 4 ? narrow.value : wide.value;
  exponent = (int)(wide.bits >> 48 & 0x7fff) - 16383;
  return ldexp(1 + ldexp((double)Bits(bytes, size, 16), -64), exponent) * (bytes[0] & 0x80 ? -1 : 1);
}

static PetscErrorCode ParsePrecision(MPI_Comm comm, const char where[], const char word[], int *real)
{
  PetscFunctionBegin;
  *real = 0;
  for (int i = 0; i < 3; i++)
    if (word && !strcasecmp(word, Precisions[i])) *real = 4 << i;
  PetscCheck(*real, comm, PETSC_ERR_USER_INPUT, "%s: " OPTION " takes single, double or quadruple", where);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MPI_Comm comm;
  int     *real;
} Info;

static PetscErrorCode ParseInfo(Text text, void *ctx)
{
  const Info *info = (const Info *)ctx;
  char       *line;

  PetscFunctionBegin;
  do {
    PetscCall(TextNextLine(text, &line));
    if (line && !strncmp(line, OPTION, strlen(OPTION))) PetscCall(ParsePrecision(info->comm, TextWhere(text), SkipBlanks(line + strlen(OPTION)), info->real));
  } while (line);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetStatedPrecision(MPI_Comm comm, const char path[], int *real)
{
  Info        info = {comm, real};
  char        name[PETSC_MAX_PATH_LEN + 8];
  const char *word;
  PetscBool   given;
  int         exists;

  PetscFunctionBegin;
  *real = 0;
  PetscCall(PetscOptionsFindPair(NULL, NULL, OPTION, &word, &given));
  if (given) PetscCall(ParsePrecision(comm, path, word, real));
  snprintf(name, sizeof(name), "%s.info", path);
  exists = !access(name, R_OK);
  PetscCallMPI(MPI_Bcast(&exists, 1, MPI_INT, 0, comm));
  if (exists) PetscCall(TextParse(comm, name, ParseInfo, &info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Signs tell nothing of the type, so a value and its negative count once. */
void SampleAdd(Sample *sample, const unsigned char value[])
{
  static const unsigned char zero[16];
  unsigned char *const       next = sample->values[sample->n];

  memcpy(next, value, (size_t)sample->size);
  next[0] &= 0x7f;
  for (int i = 0; i < sample->n; i++)
    if (!memcmp(sample->values[i], next, (size_t)sample->size)) return;
  sample->n += memcmp(next, zero, (size_t)sample->size) != 0;
}

/* The bits of the fraction, up to the last that is set. */
static int UsedBits(const unsigned char bytes[], int size)
{
  int used = FractionBits(size);

  for (int i = 8 * size - 1; used && !(bytes[i / 8] >> (7 - i % 8) & 1); i--) used--;
  return used;
}

/*
  The bits of fraction that a number which is not round has. Doubles may have been floats, which shows in the first bits
  of their second half. Quadruple numbers have so often been doubles that they need not show it.
*/
static int FullBits(const Sample *sample, int size)
{
  int most = 0;

  for (int i = 0; i < sample->n; i++) most = PetscMax(most, UsedBits(sample->values[i], size));
  if (size == 4 || most > FractionBits(size / 2)) return FractionBits(size);
  return FractionBits(size == 16 || most > FractionBits(8) - 32 ? size / 2 : size);
}

/* The bits that the digits of x cost. A round number is one with few digits, binary or decimal, or a whole one. */
static double DigitsCost(const unsigned char bytes[], int size, int full, double x)
{
  double cost = PetscMin(2 * UsedBits(bytes, size), full + 1);
  char   text[32];

  if (x == floor(x) && fabs(x) <= INT32_MAX) cost = PetscMin(cost, 1 + log2(fabs(x)));
  for (int digits = 1; digits <= (size == 4 ? 4 : 10); digits++) {
    snprintf(text, sizeof(text), "%.*g", digits, x);
    if ((size == 4 ? strtof(text, NULL) : strtod(text, NULL)) == x) return PetscMin(cost, 2 + 4 * digits);
  }
  return cost;
}

/* The bits that an exponent costs, after one that differs by this much. */
static double ExponentCost(double distance)
{
  return log2(1 + fabs(distance)) + PetscMin(fabs(distance) / 8, 3);
}

static double Cost(const Sample *sample, ScalarType type)
{
  const double smallest = type.real == 4 ? FLT_MIN : DBL_MIN;
  const int    full     = FullBits(sample, type.real);
  double       cost = 0, last = 0;

  for (int i = 0; i < sample->n; i++) {
    int parts = 0;

    for (const unsigned char *bytes = sample->values[i]; bytes < sample->values[i] + sample->size; bytes += type.real) {
      const double x = DecodeReal(bytes, type.real), exponent = log2(fabs(x));

      if (x == 0 && !Bits(bytes, type.real, 1)) continue;
      if (!isfinite(x) || fabs(x) < smallest) return cost + ABSURD * sample->n;
      cost += DigitsCost(bytes, type.real, full, x);
      /* The low half of a real number has a random exponent when read by itself. */
      if (parts++) cost += fabs(exponent - last) < 16 ? 4 : ExponentBits(type.real) + 6;
      else {
        cost += i ? ExponentCost(exponent - last) : log2(1 + fabs(exponent)) + fabs(exponent) / 8;
        last = exponent;
      }
    }
  }
  return cost;
}

static const char *Describe(ScalarType type, char text[64])
{
  snprintf(text, 64, "%s numbers in %s precision", type.parts == 2 ? "complex" : "real", Precisions[type.real / 8]);
  return text;
}

PetscErrorCode ChooseScalarType(MPI_Comm comm, const char path[], const Sample *sample, ScalarType *type)
{
  ScalarType   other = {type->parts == 2 ? 2 * type->real : type->real / 2, 3 - type->parts};
  const double cost = Cost(sample, *type), gain = cost - Cost(sample, other);
  char         chosen[64], rejected[64];

  PetscFunctionBegin;
  /* 0 and 2 have the same bytes in all types. */
  if (!sample->n || (sample->n == 1 && Bits(sample->values[0], sample->size, 0) == 1ULL << 62)) PetscFunctionReturn(PETSC_SUCCESS);
  if (gain < (cost > BITS_OF_A_ROUND_NUMBER * sample->n ? BITS_TO_WARN_IF_NOT_ROUND : BITS_TO_WARN)) PetscFunctionReturn(PETSC_SUCCESS);
  if (gain >= BITS_TO_SWITCH) {
    const ScalarType usual = *type;

    *type = other;
    other = usual;
  }
  PetscCall(ShiftKSPWarn(
      comm, "%s does not record its precision, and was read as %s, though it could hold %s; to settle it, put " OPTION " %s or %s in the options or in %s.info",
      path, Describe(*type, chosen), Describe(other, rejected), Precisions[type->real / 8], Precisions[other.real / 8], path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
