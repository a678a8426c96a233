/* The NERSC archive format: lines "KEY = value" between BEGIN_HEADER and END_HEADER, then the links at once. */
#include <lattice/io/format.h>
#include <ctype.h>
#include <strings.h>

#define MAX_HEADER (1 << 20)
#define MAX_LINE   256

/* An editor may have put a byte-order mark or blank space first. */
static PetscBool Recognise_NERSC(const unsigned char start[], size_t n)
{
  size_t i = n >= 3 && !memcmp(start, "\xef\xbb\xbf", 3) ? 3 : 0;

  while (i < n && isspace(start[i])) i++;
  return (PetscBool)(n - i >= 12 && !memcmp(start + i, "BEGIN_HEADER", 12));
}

static char *Trim(char text[])
{
  size_t n = strlen(text);

  while (n && isspace((unsigned char)text[n - 1])) text[--n] = 0;
  while (isspace((unsigned char)*text)) text++;
  return text;
}

/* Keeps the start of the line, which is all there is to the entries we use, and moves h->offset past its end. */
static PetscBool ReadLine(FILE *file, GaugeHeader *h, char line[MAX_LINE])
{
  int n = 0, c;

  while (h->offset++, (c = getc(file)) != '\n') {
    GaugeHeaderCheck(c != EOF, h, "it is truncated, or its NERSC header has no END_HEADER line");
    GaugeHeaderCheck(h->offset < MAX_HEADER, h, "its NERSC header has no END_HEADER line in the first %d bytes", MAX_HEADER);
    if (n < MAX_LINE - 1) line[n++] = (char)c;
  }
  line[n] = 0;
  return PETSC_TRUE;
}

static PetscBool ParseDatatype(const char value[], GaugeHeader *h)
{
  if (!strcasecmp(value, "4D_SU3_GAUGE")) h->rows = 2;
  else if (!strcasecmp(value, "4D_SU3_GAUGE_3x3")) h->rows = 3;
  else return GaugeHeaderRefuse(h, "its DATATYPE is %.40s, and only four dimensions with the gauge group SU(3) are supported", value);
  return PETSC_TRUE;
}

static PetscBool ParseFloatingPoint(const char value[], GaugeHeader *h)
{
  const PetscBool wide  = (PetscBool)!strncasecmp(value, "IEEE64", 6);
  const char     *order = wide || !strncasecmp(value, "IEEE32", 6) ? value + 6 : "?";

  GaugeHeaderCheck(!*order || !strcasecmp(order, "BIG") || !strcasecmp(order, "LITTLE"), h, "its FLOATING_POINT = %.40s is unknown", value);
  h->real_bytes = wide ? 8 : 4;
  h->big_endian = (PetscBool)(strcasecmp(order, "LITTLE") != 0);
  /* Grid takes a bare IEEE32 as little-endian and MILC as big-endian. */
  h->order_unknown = (PetscBool) !*order;
  return PETSC_TRUE;
}

static PetscBool TextToReal(const char text[], double *value)
{
  char *end;

  *value = strtod(text, &end);
  return (PetscBool)(!*end && isfinite(*value));
}

static PetscBool ParseEntry(const char key[], const char value[], GaugeHeader *h, PetscBool has_dim[4])
{
  PetscBool ok = PETSC_TRUE;

  if (!strcasecmp(key, "DATATYPE")) return ParseDatatype(value, h);
  if (!strcasecmp(key, "FLOATING_POINT")) return ParseFloatingPoint(value, h);
  if (!strcasecmp(key, "CHECKSUM")) ok = h->has_checksum = GaugeTextToChecksum(value, &h->checksum[0]);
  else if (!strcasecmp(key, "PLAQUETTE")) ok = TextToReal(value, &h->plaquette);
  else if (!strcasecmp(key, "LINK_TRACE")) ok = TextToReal(value, &h->link_trace);
  else if (!strncasecmp(key, "DIMENSION_", 10) && key[10] >= '1' && key[10] <= '4' && !key[11])
    ok = has_dim[key[10] - '1'] = GaugeTextToIntegers(value, 10, 1, &h->dims[key[10] - '1']);
  GaugeHeaderCheck(ok, h, "its %s = %.40s is not a valid number", key, value);
  return PETSC_TRUE;
}

static PetscBool Parse_NERSC(FILE *file, int64_t size, GaugeHeader *h)
{
  PetscBool has_dim[4] = {PETSC_FALSE};

  strcpy(h->format, "NERSC");
  h->rows = 0;
  for (;;) {
    char line[MAX_LINE] = "", *value;

    if (!ReadLine(file, h, line)) return PETSC_FALSE;
    if (!strcmp(Trim(line), "END_HEADER")) break;
    if (!(value = strchr(line, '='))) continue;
    *value = 0;
    value  = Trim(value + 1);
    if (*value && !ParseEntry(Trim(line), value, h, has_dim)) return PETSC_FALSE;
  }
  GaugeHeaderCheck(h->rows, h, "its NERSC header lacks DATATYPE");
  for (int mu = 0; mu < 4; mu++) GaugeHeaderCheck(has_dim[mu], h, "its NERSC header lacks DIMENSION_%d", mu + 1);
  h->length = size - h->offset;
  return GaugeHeaderCheckSize(h, PETSC_FALSE);
}

static void Head_NERSC(FILE *file, const GaugeHeader *h)
{
  char stamp[64];

  GaugeTimeStamp(stamp);
  fprintf(file, "BEGIN_HEADER\nHDR_VERSION = 1.0\nDATATYPE = 4D_SU3_GAUGE_3x3\nSTORAGE_FORMAT = 1.0\n");
  for (int mu = 0; mu < 4; mu++) fprintf(file, "DIMENSION_%d = %" PRId64 "\n", mu + 1, h->dims[mu]);
  for (int mu = 0; mu < 4; mu++) fprintf(file, "BOUNDARY_%d = PERIODIC\n", mu + 1);
  fprintf(file, "LINK_TRACE = %.12f\nPLAQUETTE = %.12f\nCHECKSUM = %" PRIx32 "\n", h->link_trace, h->plaquette, h->checksum[0]);
  fprintf(file, "ENSEMBLE_ID = unknown\nSEQUENCE_NUMBER = 0\nCREATOR = shiftksp " SHIFTKSP_VERSION "\nCREATION_DATE = %s\n", stamp);
  fprintf(file, "FLOATING_POINT = IEEE%dBIG\nEND_HEADER\n", 8 * h->real_bytes);
}

const GaugeFormat GaugeFormat_NERSC = {Recognise_NERSC, Parse_NERSC, Head_NERSC, NULL, GAUGE_CHECKSUM_NERSC};
