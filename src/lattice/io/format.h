/*
  The gauge file formats. All store the links as one array, and all but openQCD's in natural order, so a format is mostly what surrounds it.
  These functions run on one rank and raise no error: they record it in the header, which all ranks then receive.
*/
#pragma once

#include <sys/compat.h>
#include <inttypes.h>

#define GAUGE_MAX_EXTENT 65536

typedef enum {
  GAUGE_CHECKSUM_MILC,
  GAUGE_CHECKSUM_SCIDAC,
  GAUGE_CHECKSUM_NERSC
} GaugeChecksumType;

typedef struct {
  /* The array of links */
  int64_t   dims[4];
  int64_t   offset, length; /* its place in the file, and the bytes that the file has for it */
  int       real_bytes;     /* 4 or 8 */
  int       rows;           /* stored rows of a link, 2 or 3 */
  PetscBool big_endian, order_unknown;
  PetscBool odd_sites; /* the order of openqcd.c */

  /* What vouches for it */
  GaugeChecksumType checksum_type;
  PetscBool         has_checksum;
  uint32_t          checksum[2];
  double            plaquette, link_trace; /* NaN where the file gives none */

  char format[16];
  char error[400];
} GaugeHeader;

typedef struct {
  PetscBool (*recognise)(const unsigned char start[], size_t n);
  PetscBool (*parse)(FILE *, int64_t size, GaugeHeader *);
  /* What is written before and after the links; tail may be NULL. */
  void (*head)(FILE *, const GaugeHeader *);
  void (*tail)(FILE *, const GaugeHeader *);
  GaugeChecksumType checksum_type;
} GaugeFormat;

extern const GaugeFormat GaugeFormat_MILC, GaugeFormat_LIME, GaugeFormat_NERSC, GaugeFormat_OpenQCD;

/*
  Recognises the format and fills in the header. If it returns true, the file is long enough for its links.
  The extents, which may be NULL, serve a file that has none, and must agree with those of any other.
*/
PetscBool GaugeHeaderParse(FILE *file, int64_t size, const PetscInt extents[4], GaugeHeader *h);

/* Records the cause and returns false. */
PetscBool GaugeHeaderRefuse(GaugeHeader *h, const char *format, ...) __attribute__((format(printf, 2, 3)));

#define GaugeHeaderCheck(condition, h, ...) \
  do { \
    if (!(condition)) return GaugeHeaderRefuse(h, __VA_ARGS__); \
  } while (0)

/* Checks the extents, and that h->length bytes hold their links: exactly, or else with some to spare. */
PetscBool GaugeHeaderCheckSize(GaugeHeader *h, PetscBool exact);

/* Reads count integers with nothing but white space around them. */
PetscBool GaugeTextToIntegers(const char text[], int base, int count, int64_t values[]);
PetscBool GaugeTextToChecksum(const char text[], uint32_t *sum);

/* The present time, as asctime() spells it. */
void GaugeTimeStamp(char stamp[64]);

static inline int GaugeSiteBytes(const GaugeHeader *h)
{
  return 4 * h->rows * 6 * h->real_bytes;
}

static inline int64_t GaugeVolume(const GaugeHeader *h)
{
  return h->dims[0] * h->dims[1] * h->dims[2] * h->dims[3];
}

static inline uint64_t GetUnsigned(const unsigned char p[], int bytes, PetscBool big_endian)
{
  uint64_t value = 0;

  for (int i = 0; i < bytes; i++) value = value << 8 | p[big_endian ? i : bytes - 1 - i];
  return value;
}

static inline void PutBigEndian(unsigned char p[], int bytes, uint64_t value)
{
  for (int i = bytes - 1; i >= 0; i--, value >>= 8) p[i] = (unsigned char)value;
}
