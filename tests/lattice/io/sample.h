/* Gauge files made from the formats' descriptions, with no code of the library. */
#pragma once

#include <support/harness.h>
#include <complex.h>

typedef enum {
  SAMPLE_MILC,
  SAMPLE_OLD_MILC,
  SAMPLE_ILDG,
  SAMPLE_SCIDAC,
  SAMPLE_NERSC
} SampleFormat;

/* Zero gives 32 bits, three rows, big-endian, with a checksum. */
typedef struct {
  SampleFormat format;
  int          dims[4];
  PetscBool    wide, two_rows, little, no_checksum;
  PetscBool    bare_order; /* FLOATING_POINT names no byte order */
  PetscBool    crlf;
  double       stretch; /* the last link is scaled by 1 + stretch */
} Sample;

typedef struct {
  unsigned char *data;
  size_t         size, room;
  size_t         links, links_size; /* where the links are */
} Bytes;

/* The field of all samples: an SU(3) matrix that depends on the site's number and the direction. */
void   SampleLink(long site, int mu, double complex u[9]);
double SamplePlaquette(const int dims[4]);
double SampleLinkTrace(const int dims[4]);

/* The caller frees data. */
Bytes SampleMake(const Sample *sample);
Bytes BytesRead(const char path[]);

void   BytesAppend(Bytes *bytes, const void *data, size_t n);
void   BytesAppendRecord(Bytes *bytes, const char type[], const void *data, size_t n);
size_t BytesFind(const Bytes *bytes, const char text[]); /* size if it is absent */
void   BytesReplace(Bytes *bytes, const char old[], const char new[]);

/* Rank 0 writes, and all wait for it. */
PetscErrorCode BytesWrite(const Bytes *bytes, const char path[]);
