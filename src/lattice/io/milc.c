/*
  MILC's binary format, in either byte order, with 32-bit links.
    version 5   magic, 4 extents, 64 bytes of time stamp, site order, 2 checksums
    older       magic, 4 extents, 2 couplings
*/
#include <lattice/io/format.h>

enum {
  MAGIC_V5    = 20103,
  MAGIC_OLD   = 59354,
  AT_DIMS     = 4,
  AT_STAMP    = 20,
  AT_ORDER    = 84,
  AT_CHECKSUM = 88,
  HEADER_V5   = 96,
  HEADER_OLD  = 28
};

static PetscBool HasMagic(const unsigned char start[], PetscBool big_endian)
{
  const uint64_t magic = GetUnsigned(start, 4, big_endian);

  return (PetscBool)(magic == MAGIC_V5 || magic == MAGIC_OLD);
}

static PetscBool Recognise_MILC(const unsigned char start[], size_t n)
{
  return (PetscBool)(n >= 4 && (HasMagic(start, PETSC_TRUE) || HasMagic(start, PETSC_FALSE)));
}

static PetscBool Parse_MILC(FILE *file, int64_t size, GaugeHeader *h)
{
  unsigned char bytes[HEADER_V5] = {0};
  const int64_t n                = (int64_t)fread(bytes, 1, sizeof(bytes), file);

  h->big_endian   = HasMagic(bytes, PETSC_TRUE);
  h->has_checksum = (PetscBool)(GetUnsigned(bytes, 4, h->big_endian) == MAGIC_V5);
  h->offset       = h->has_checksum ? HEADER_V5 : HEADER_OLD;
  h->length       = size - h->offset;
  strcpy(h->format, h->has_checksum ? "MILC" : "old MILC");
  GaugeHeaderCheck(n >= h->offset, h, "it is truncated within its MILC header");
  for (int mu = 0; mu < 4; mu++) h->dims[mu] = (int32_t)GetUnsigned(bytes + AT_DIMS + 4 * mu, 4, h->big_endian);
  if (h->has_checksum) {
    GaugeHeaderCheck(!GetUnsigned(bytes + AT_ORDER, 4, h->big_endian), h, "its sites are not in natural order; have MILC write it with save_serial");
    for (int i = 0; i < 2; i++) h->checksum[i] = (uint32_t)GetUnsigned(bytes + AT_CHECKSUM + 4 * i, 4, h->big_endian);
  }
  return GaugeHeaderCheckSize(h, PETSC_FALSE);
}

static void Head_MILC(FILE *file, const GaugeHeader *h)
{
  unsigned char bytes[HEADER_V5] = {0};

  PutBigEndian(bytes, 4, MAGIC_V5);
  for (int mu = 0; mu < 4; mu++) PutBigEndian(bytes + AT_DIMS + 4 * mu, 4, h->dims[mu]);
  GaugeTimeStamp((char *)bytes + AT_STAMP);
  for (int i = 0; i < 2; i++) PutBigEndian(bytes + AT_CHECKSUM + 4 * i, 4, h->checksum[i]);
  fwrite(bytes, 1, sizeof(bytes), file);
}

const GaugeFormat GaugeFormat_MILC = {Recognise_MILC, Parse_MILC, Head_MILC, NULL, GAUGE_CHECKSUM_MILC};
