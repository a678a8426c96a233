/* Telling the formats apart, and the checks that all their headers share. */
#include <lattice/io/format.h>
#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <time.h>

/* With this bound no count of bytes overflows. */
#define MAX_VOLUME 1e15

#define DIMS_FMT "%" PRId64 "x%" PRId64 "x%" PRId64 "x%" PRId64
#define DIMS(h)  (h)->dims[0], (h)->dims[1], (h)->dims[2], (h)->dims[3]

PetscBool GaugeHeaderRefuse(GaugeHeader *h, const char *format, ...)
{
  va_list args;

  va_start(args, format);
  vsnprintf(h->error, sizeof(h->error), format, args); // NOLINT(clang-analyzer-valist.Uninitialized)
  va_end(args);
  /* Messages quote the file, whose bytes must not reach a terminal raw. */
  for (char *c = h->error; *c; c++)
    if (*c < ' ' || *c > '~') *c = '?';
  return PETSC_FALSE;
}

PetscBool GaugeTextToIntegers(const char text[], int base, int count, int64_t values[])
{
  for (int i = 0; i < count; i++) {
    char *end;

    errno     = 0;
    values[i] = strtoll(text, &end, base);
    if (errno || end == text) return PETSC_FALSE;
    text = end;
  }
  while (isspace((unsigned char)*text)) text++;
  return (PetscBool) !*text;
}

PetscBool GaugeTextToChecksum(const char text[], uint32_t *sum)
{
  int64_t value;

  if (!GaugeTextToIntegers(text, 16, 1, &value) || value < 0 || value > UINT32_MAX) return PETSC_FALSE;
  *sum = (uint32_t)value;
  return PETSC_TRUE;
}

void GaugeTimeStamp(char stamp[64])
{
  const time_t now = time(NULL);
  struct tm    utc;

  memset(stamp, 0, 64);
  strftime(stamp, 64, "%a %b %e %H:%M:%S %Y UTC", gmtime_r(&now, &utc));
}

PetscBool GaugeHeaderCheckSize(GaugeHeader *h, PetscBool exact)
{
  double  volume = 1;
  int64_t needed;

  for (int mu = 0; mu < 4; mu++) {
    volume *= (double)h->dims[mu];
    GaugeHeaderCheck(h->dims[mu] > 0 && h->dims[mu] <= GAUGE_MAX_EXTENT && volume <= MAX_VOLUME, h, "its extents " DIMS_FMT " are absurd", DIMS(h));
  }
  needed = GaugeVolume(h) * GaugeSiteBytes(h);
  if (h->length == needed) return PETSC_TRUE;
  for (int n = 1; n <= 8 && h->rows == 3; n++)
    GaugeHeaderCheck(h->length != GaugeVolume(h) * 8 * n * n * h->real_bytes, h,
                     "its length is that of %dx%d links: the gauge group is not SU(3), or the file is truncated", n, n);
  GaugeHeaderCheck(!exact, h, "the record length of its links is %" PRId64 " bytes, but an SU(3) field with extents " DIMS_FMT " in %d bits takes %" PRId64,
                   h->length, DIMS(h), 8 * h->real_bytes, needed);
  GaugeHeaderCheck(h->length > needed, h, "it is truncated, or its extents are wrong: " DIMS_FMT " takes %" PRId64 " bytes of links, and it has %" PRId64,
                   DIMS(h), needed, h->length);
  /* Padding is harmless if a checksum shows that the header is right. */
  GaugeHeaderCheck(h->has_checksum, h, "it has %" PRId64 " bytes more than its extents " DIMS_FMT " account for, and no checksum", h->length - needed, DIMS(h));
  return PETSC_TRUE;
}

static PetscBool HasExtents(GaugeHeader *h, const PetscInt extents[4])
{
  for (int mu = 0; extents && mu < 4; mu++) GaugeHeaderCheck(h->dims[mu] == extents[mu], h, "its extents are " DIMS_FMT ", not those given", DIMS(h));
  return PETSC_TRUE;
}

PetscBool GaugeHeaderParse(FILE *file, int64_t size, const PetscInt extents[4], GaugeHeader *h)
{
  const GaugeFormat *const formats[] = {&GaugeFormat_MILC, &GaugeFormat_LIME, &GaugeFormat_NERSC, &GaugeFormat_OpenQCD};
  unsigned char            start[64];
  const size_t             n = fread(start, 1, sizeof(start), file);

  *h = (GaugeHeader){.real_bytes = 4, .rows = 3, .big_endian = PETSC_TRUE, .plaquette = NAN, .link_trace = NAN};
  GaugeHeaderCheck(!ferror(file), h, "%s", strerror(errno));
  GaugeHeaderCheck(n, h, "it is empty");
  rewind(file);
  for (int mu = 0; extents && mu < 4; mu++) h->dims[mu] = extents[mu];
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(formats); i++) {
    h->checksum_type = formats[i]->checksum_type;
    if (formats[i]->recognise(start, n)) return (PetscBool)(formats[i]->parse(file, size, h) && HasExtents(h, extents));
  }
  GaugeHeaderCheck(n == sizeof(start), h, "it is truncated: %zu bytes hold no gauge field", n);
  GaugeHeaderCheck(start[0] != 0x1f || start[1] != 0x8b, h, "it is compressed with gzip; unpack it first");
  return GaugeHeaderRefuse(h, "its format is unknown: it begins like no MILC, ILDG, SciDAC, NERSC or openQCD file");
}
