/*
  ILDG and SciDAC files: a chain of LIME records, big-endian, each a 144-byte header and data padded to 8 bytes.
  The few XML tags we need are searched for, because real files hold malformed XML.
*/
#include <lattice/io/format.h>
#include <stdarg.h>

enum {
  MAGIC         = 0x456789ab,
  AT_VERSION    = 4,
  AT_FLAGS      = 6,
  AT_LENGTH     = 8,
  AT_TYPE       = 16,
  RECORD_HEADER = 144,
  MESSAGE_BEGIN = 0x8000,
  MESSAGE_END   = 0x4000,
  MAX_RECORDS   = 10000,
  MAX_XML       = 16384,
  MAX_VALUE     = 128
};

typedef struct {
  char    type[RECORD_HEADER - AT_TYPE + 1];
  int64_t offset, length; /* of its data */
} Record;

/* What the records so far have said, beyond the header's fields. */
typedef struct {
  PetscBool has_dims, has_precision, has_links;
  PetscBool global; /* the next scidac-binary-data is not a field */
} Progress;

static int64_t Padded(int64_t length)
{
  return (length + 7) / 8 * 8;
}

static PetscBool Recognise_LIME(const unsigned char start[], size_t n)
{
  return (PetscBool)(n >= 4 && GetUnsigned(start, 4, PETSC_TRUE) == MAGIC);
}

static PetscBool ReadRecordHeader(FILE *file, int64_t at, int64_t size, Record *record, GaugeHeader *h)
{
  unsigned char bytes[RECORD_HEADER];
  uint64_t      length;

  GaugeHeaderCheck(!fseeko(file, at, SEEK_SET) && fread(bytes, sizeof(bytes), 1, file), h, "it is truncated within the LIME record at byte %" PRId64, at);
  GaugeHeaderCheck(Recognise_LIME(bytes, 4), h, "no LIME record begins at byte %" PRId64 ": the record length before it is wrong, or the file is damaged", at);
  *record = (Record){.offset = at + RECORD_HEADER};
  memcpy(record->type, bytes + AT_TYPE, RECORD_HEADER - AT_TYPE);
  length = GetUnsigned(bytes + AT_LENGTH, 8, PETSC_TRUE);
  GaugeHeaderCheck(length <= (uint64_t)(size - record->offset), h,
                   "it is truncated, or a record length is absurd: %.40s claims %" PRIu64 " bytes, and %" PRId64 " remain", record->type, length,
                   size - record->offset);
  record->length = (int64_t)length;
  return PETSC_TRUE;
}

/* Copies the text of <tag> without the space around it. */
static PetscBool FindTag(const char xml[], const char tag[], char value[MAX_VALUE])
{
  const char *const space = " \t\r\n";
  char              open[32];
  size_t            n;

  snprintf(open, sizeof(open), "<%s>", tag);
  if (!(xml = strstr(xml, open))) return PETSC_FALSE;
  xml += strlen(open);
  xml += strspn(xml, space);
  for (n = strcspn(xml, "<"); n && strchr(space, xml[n - 1]);) n--;
  snprintf(value, MAX_VALUE, "%.*s", (int)n, xml);
  return PETSC_TRUE;
}

static PetscBool TagDiffers(const char xml[], const char tag[], const char expected[], char value[MAX_VALUE])
{
  return (PetscBool)(FindTag(xml, tag, value) && strcmp(value, expected) != 0);
}

/* A file with both kinds of metadata gives its extents and its precision twice. */
static PetscBool SetDims(const int64_t dims[4], Progress *p, GaugeHeader *h)
{
  GaugeHeaderCheck(!p->has_dims || !memcmp(dims, h->dims, sizeof(h->dims)), h, "its records disagree about the extents");
  memcpy(h->dims, dims, sizeof(h->dims));
  p->has_dims = PETSC_TRUE;
  return PETSC_TRUE;
}

static PetscBool SetPrecision(const char xml[], Progress *p, GaugeHeader *h)
{
  char value[MAX_VALUE];
  int  bytes;

  if (!FindTag(xml, "precision", value)) return PETSC_TRUE;
  if (!strcmp(value, "F") || !strcmp(value, "32")) bytes = 4;
  else if (!strcmp(value, "D") || !strcmp(value, "64")) bytes = 8;
  else return GaugeHeaderRefuse(h, "its precision \"%.40s\" is unknown", value);
  GaugeHeaderCheck(!p->has_precision || bytes == h->real_bytes, h, "its records disagree about the precision");
  h->real_bytes    = bytes;
  p->has_precision = PETSC_TRUE;
  return PETSC_TRUE;
}

static PetscBool ParseSciDACFile(const char xml[], Progress *p, GaugeHeader *h)
{
  char    value[MAX_VALUE] = "";
  int64_t dims[4];

  GaugeHeaderCheck(!TagDiffers(xml, "volfmt", "0", value), h, "it is one part of a SciDAC field in several files; have it written as a single file");
  GaugeHeaderCheck(FindTag(xml, "dims", value) && GaugeTextToIntegers(value, 10, 4, dims), h, "its <dims> are not four extents");
  return SetDims(dims, p, h);
}

static PetscBool ParseSciDACRecord(const char xml[], Progress *p, GaugeHeader *h)
{
  char value[MAX_VALUE];

  p->global = (PetscBool)((FindTag(xml, "globaldata", value) || FindTag(xml, "recordtype", value)) && !strcmp(value, "1"));
  if (p->global) return PETSC_TRUE;
  GaugeHeaderCheck(!TagDiffers(xml, "colors", "3", value) || !strcmp(value, "0"), h, "it has %.20s colours, and only the gauge group SU(3) is supported",
                   value);
  return SetPrecision(xml, p, h);
}

static PetscBool ParseILDGFormat(const char xml[], Progress *p, GaugeHeader *h)
{
  const char *const tags[] = {"lx", "ly", "lz", "lt"};
  char              value[MAX_VALUE];
  int64_t           dims[4];

  GaugeHeaderCheck(!TagDiffers(xml, "field", "su3gauge", value), h, "its field is %.40s, and only the gauge group SU(3) is supported", value);
  if (FindTag(xml, "rows", value) && !strcmp(value, "2")) h->rows = 2;
  for (int mu = 0; mu < 4; mu++)
    GaugeHeaderCheck(FindTag(xml, tags[mu], value) && GaugeTextToIntegers(value, 10, 1, &dims[mu]), h, "its ildg-format record has no valid extent <%s>",
                     tags[mu]);
  return (PetscBool)(SetDims(dims, p, h) && SetPrecision(xml, p, h));
}

static PetscBool ParseChecksum(const char xml[], PETSC_UNUSED Progress *p, GaugeHeader *h)
{
  const char *const tags[] = {"suma", "sumb"};
  char              value[MAX_VALUE];

  for (int i = 0; i < 2; i++)
    GaugeHeaderCheck(FindTag(xml, tags[i], value) && GaugeTextToChecksum(value, &h->checksum[i]), h, "its scidac-checksum record has no valid <%s>", tags[i]);
  h->has_checksum = PETSC_TRUE;
  return PETSC_TRUE;
}

/* The metadata that counts comes before the links, and their checksum after them. Other records are skipped. */
static PetscBool ParseMetadata(FILE *file, const Record *record, Progress *p, GaugeHeader *h)
{
  static const struct {
    const char *type;
    PetscBool   after_links;
    PetscBool (*parse)(const char[], Progress *, GaugeHeader *);
  } known[] = {
      {"scidac-private-file-xml", PETSC_FALSE, ParseSciDACFile},
      {"scidac-private-record-xml", PETSC_FALSE, ParseSciDACRecord},
      {"ildg-format", PETSC_FALSE, ParseILDGFormat},
      {"scidac-checksum", PETSC_TRUE, ParseChecksum},
  };

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(known); i++) {
    char xml[MAX_XML];

    if (strcmp(record->type, known[i].type) != 0 || p->has_links != known[i].after_links) continue;
    GaugeHeaderCheck(record->length < MAX_XML, h, "the record length of its %s, %" PRId64 " bytes, is absurd", record->type, record->length);
    xml[fread(xml, 1, (size_t)record->length, file)] = 0;
    return known[i].parse(xml, p, h);
  }
  return PETSC_TRUE;
}

/* A file may have nothing but its links. Then the caller gives the extents, and the length tells the precision. */
static PetscBool CompleteMetadata(const Progress *p, GaugeHeader *h)
{
  double reals = 4 * 18;

  GaugeHeaderCheck(p->has_dims || h->dims[0], h,
                   "no record before its links gives their extents; give them with -lattice X,Y,Z,T, or to GaugeLoadWithExtents()");
  if (p->has_precision) return PETSC_TRUE;
  GaugeHeaderCheck(!p->has_dims, h, "no record before its links gives their precision");
  for (int mu = 0; mu < 4; mu++) reals *= (double)h->dims[mu];
  h->real_bytes = (double)h->length > 4 * reals ? 8 : 4;
  GaugeHeaderCheck((double)h->length == h->real_bytes * reals, h,
                   "its %" PRId64 " bytes of links fit the extents in neither precision: an SU(3) field with them takes %.0f or %.0f", h->length, 4 * reals,
                   8 * reals);
  return PETSC_TRUE;
}

static PetscBool Parse_LIME(FILE *file, int64_t size, GaugeHeader *h)
{
  Progress p      = {PETSC_FALSE};
  Record   record = {.offset = 0};
  int      count  = 0;

  for (int64_t at = 0; at < size && !h->has_checksum; at = record.offset + Padded(record.length)) {
    PetscBool ildg;

    GaugeHeaderCheck(count++ < MAX_RECORDS, h, "its LIME records do not end: there are more than %d", MAX_RECORDS);
    if (!ReadRecordHeader(file, at, size, &record, h) || !ParseMetadata(file, &record, &p, h)) return PETSC_FALSE;
    ildg = (PetscBool)!strcmp(record.type, "ildg-binary-data");
    if (!ildg && strcmp(record.type, "scidac-binary-data") != 0) continue;
    /* A later checksum belongs to this second array. */
    if (p.has_links) break;
    if (!ildg && p.global) continue;
    strcpy(h->format, ildg ? "ILDG" : "SciDAC");
    h->offset   = record.offset;
    h->length   = record.length;
    p.has_links = PETSC_TRUE;
  }
  GaugeHeaderCheck(p.has_links, h, "it is truncated or holds no gauge field: there is no ildg-binary-data or scidac-binary-data record");
  return (PetscBool)(CompleteMetadata(&p, h) && GaugeHeaderCheckSize(h, PETSC_TRUE));
}

static void WriteRecordHeader(FILE *file, const char type[], int flags, int64_t length)
{
  unsigned char bytes[RECORD_HEADER] = {0};

  PutBigEndian(bytes, 4, MAGIC);
  PutBigEndian(bytes + AT_VERSION, 2, 1);
  PutBigEndian(bytes + AT_FLAGS, 2, flags);
  PutBigEndian(bytes + AT_LENGTH, 8, length);
  snprintf((char *)bytes + AT_TYPE, RECORD_HEADER - AT_TYPE, "%s", type);
  fwrite(bytes, 1, sizeof(bytes), file);
}

/* The closing NUL is counted, as the QIO library counts it. */
__attribute__((format(printf, 4, 5))) static void WriteText(FILE *file, const char type[], int flags, const char *format, ...)
{
  char    text[1024] = {0};
  va_list args;

  va_start(args, format);
  vsnprintf(text, sizeof(text), format, args); // NOLINT(clang-analyzer-valist.Uninitialized)
  va_end(args);
  WriteRecordHeader(file, type, flags, (int64_t)strlen(text) + 1);
  fwrite(text, 1, (size_t)Padded((int64_t)strlen(text) + 1), file);
}

#define XML "<?xml version=\"1.0\" encoding=\"UTF-8\"?>"

/* ILDG's records inside SciDAC's, so that readers of either kind take the file. */
static void Head_LIME(FILE *file, const GaugeHeader *h)
{
  const int  x = (int)h->dims[0], y = (int)h->dims[1], z = (int)h->dims[2], t = (int)h->dims[3];
  const char precision = h->real_bytes == 8 ? 'D' : 'F';
  char       stamp[64];

  GaugeTimeStamp(stamp);
  WriteText(file, "scidac-private-file-xml", MESSAGE_BEGIN,
            XML "<scidacFile><version>1.1</version><spacetime>4</spacetime><dims>%d %d %d %d </dims><volfmt>0</volfmt></scidacFile>", x, y, z, t);
  WriteText(file, "scidac-file-xml", MESSAGE_END, XML "<title>Gauge field written by shiftksp " SHIFTKSP_VERSION "</title>");
  WriteText(file, "scidac-private-record-xml", MESSAGE_BEGIN,
            XML "<scidacRecord><version>1.0</version><date>%s</date><globaldata>0</globaldata><datatype>QDP_%c3_ColorMatrix</datatype>"
                "<precision>%c</precision><colors>3</colors><typesize>%d</typesize><datacount>4</datacount></scidacRecord>",
            stamp, precision, precision, 18 * h->real_bytes);
  WriteText(file, "scidac-record-xml", 0, XML "<info><plaquette>%.12f</plaquette><linkTrace>%.12f</linkTrace></info>", h->plaquette, h->link_trace);
  WriteText(file, "ildg-format", 0,
            XML "<ildgFormat xmlns=\"http://www.lqcd.org/ildg\"><version>1.0</version><field>su3gauge</field><precision>%d</precision>"
                "<lx>%d</lx><ly>%d</ly><lz>%d</lz><lt>%d</lt></ildgFormat>",
            8 * h->real_bytes, x, y, z, t);
  WriteText(file, "ildg-data-lfn", 0, "lfn://unregistered");
  WriteRecordHeader(file, "ildg-binary-data", 0, h->length);
}

/* A site's bytes are a multiple of 8, so the links need no padding. */
static void Tail_LIME(FILE *file, const GaugeHeader *h)
{
  WriteText(file, "scidac-checksum", MESSAGE_END, XML "<scidacChecksum><version>1.0</version><suma>%" PRIx32 "</suma><sumb>%" PRIx32 "</sumb></scidacChecksum>",
            h->checksum[0], h->checksum[1]);
}

const GaugeFormat GaugeFormat_LIME = {Recognise_LIME, Parse_LIME, Head_LIME, Tail_LIME, GAUGE_CHECKSUM_SCIDAC};
