#include <io/matfile.h>
#include <math.h>
#include <zlib.h>

#define HEADER_BYTES 128

/* The types of elements */
#define TYPE_INT32      5
#define TYPE_UINT32     6
#define TYPE_MATRIX     14
#define TYPE_COMPRESSED 15

/* The classes of arrays. Those from the sparse to the last numeric one hold numbers. */
enum {
  CLASS_CELL = 1,
  CLASS_STRUCT,
  CLASS_OBJECT,
  CLASS_CHAR,
  CLASS_SPARSE,
  CLASS_LAST_NUMERIC = 15,
  CLASS_FUNCTION,
  CLASS_OPAQUE
};
#define FLAG_COMPLEX 0x800

/* Far more than MATLAB writes: arrays in arrays, and the bytes of a name or of a list of sizes. */
#define DEEPEST       64
#define LONGEST_LABEL 4096

/* Reads on through one element. */
typedef struct {
  FILE         *file;
  PetscBool     bigendian, packed, failed;
  long long     next; /* the offset of the next element */
  long long     at;   /* the bytes of this one that have been read, after unpacking */
  z_stream      zip;
  int           status;
  unsigned char input[4096];
} Stream;

static void Insist(Stream *stream, int condition)
{
  if (!condition) stream->failed = PETSC_TRUE;
}

static void Read(Stream *stream, unsigned char bytes[], size_t size)
{
  z_stream *const zip = &stream->zip;

  stream->at += (long long)size;
  zip->next_out  = bytes;
  zip->avail_out = (uInt)size;
  if (!stream->packed) zip->avail_out -= (uInt)fread(bytes, 1, size, stream->file);
  while (stream->packed && zip->avail_out && stream->status == Z_OK) {
    if (!zip->avail_in) {
      zip->next_in  = stream->input;
      zip->avail_in = (uInt)fread(stream->input, 1, sizeof(stream->input), stream->file);
    }
    stream->status = inflate(zip, Z_NO_FLUSH);
  }
  Insist(stream, !zip->avail_out);
  zip->next_out = NULL;
}

static long long ReadWord(Stream *stream)
{
  unsigned char bytes[4] = {0};
  long long     word     = 0;

  Read(stream, bytes, 4);
  for (int i = 0; i < 4; i++) word = word << 8 | bytes[stream->bigendian ? i : 3 - i];
  return word;
}

static void SkipTo(Stream *stream, long long end)
{
  unsigned char bytes[1 << 14];

  Insist(stream, stream->at <= end);
  while (!stream->failed && stream->at < end) Read(stream, bytes, (size_t)PetscMin(end - stream->at, (long long)sizeof(bytes)));
}

typedef struct {
  long long type, bytes, end; /* the last with the padding */
} Tag;

/* Up to four bytes share eight with their tag. */
static Tag ReadTag(Stream *stream)
{
  const long long word = ReadWord(stream), bytes = word >> 16 ? word >> 16 : ReadWord(stream);

  Insist(stream, word >> 16 <= 4);
  return (Tag){word & 0xffff, bytes, stream->at + (word >> 16 ? 4 : (bytes + 7) / 8 * 8)};
}

/* Passes over numbers, and returns how many they are. */
static double SkipNumbers(Stream *stream, long long end)
{
  static const int sizes[] = {0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
  const Tag        tag     = ReadTag(stream);
  const int        size    = tag.type < (long long)PETSC_STATIC_ARRAY_LENGTH(sizes) ? sizes[tag.type] : 0;

  Insist(stream, size && stream->at + tag.bytes <= end);
  SkipTo(stream, PetscMin(tag.end, end));
  return size ? (double)tag.bytes / size : 0;
}

/* Passes over the sizes and the name, and returns the number of values. */
static double ReadSizes(Stream *stream, long long end)
{
  Tag    tag   = ReadTag(stream);
  double count = 1;

  Insist(stream, (tag.type == TYPE_INT32 || tag.type == TYPE_UINT32) && tag.bytes >= 8 && tag.bytes % 4 == 0 && tag.bytes <= LONGEST_LABEL);
  for (long long k = 0; k < tag.bytes / 4 && !stream->failed; k++) count *= (double)ReadWord(stream);
  SkipTo(stream, tag.end);
  tag = ReadTag(stream);
  Insist(stream, tag.bytes <= LONGEST_LABEL && tag.end <= end);
  SkipTo(stream, tag.end);
  return count;
}

/* The length of each name comes first, and then all of them. */
static double CountFields(Stream *stream, long long end)
{
  Tag             tag    = ReadTag(stream);
  const long long length = ReadWord(stream);

  Insist(stream, tag.bytes == 4 && length > 0 && length <= LONGEST_LABEL);
  SkipTo(stream, tag.end);
  tag = ReadTag(stream);
  Insist(stream, tag.end <= end);
  SkipTo(stream, tag.end);
  return stream->failed || !length ? 0 : (double)tag.bytes / (double)length;
}

static void CheckNumbers(Stream *stream, long long flags, double count, long long end)
{
  if ((flags & 0xff) == CLASS_SPARSE) {
    SkipNumbers(stream, end); /* the rows */
    SkipNumbers(stream, end); /* the starts of the columns */
    count = SkipNumbers(stream, end);
  } else Insist(stream, SkipNumbers(stream, end) == count);
  if (flags & FLAG_COMPLEX) Insist(stream, SkipNumbers(stream, end) == count);
}

/* Unless whole is set, it stops where matio does when it lists the variables: before the values, but after those in a container. */
static void CheckArray(Stream *stream, long long end, PetscBool whole, int depth)
{
  Tag             tag   = ReadTag(stream);
  const long long flags = ReadWord(stream), kind = flags & 0xff;
  const PetscBool container = (PetscBool)(kind == CLASS_CELL || kind == CLASS_STRUCT || kind == CLASS_FUNCTION);
  double          count     = 0;

  Insist(stream, tag.type == TYPE_UINT32 && tag.bytes == 8 && kind >= CLASS_CELL && kind <= CLASS_OPAQUE && depth < DEEPEST);
  SkipTo(stream, tag.end);
  if (kind != CLASS_OPAQUE) count = ReadSizes(stream, end);
  if (!whole && !container) return;
  if (kind == CLASS_STRUCT) count *= CountFields(stream, end);
  if (kind >= CLASS_SPARSE && kind <= CLASS_LAST_NUMERIC) CheckNumbers(stream, flags, count, end);
  for (long long k = 0; container && (double)k < count && !stream->failed; k++) {
    tag = ReadTag(stream);
    Insist(stream, tag.type == TYPE_MATRIX && tag.end <= end);
    if (tag.bytes && !stream->failed) CheckArray(stream, tag.end, PETSC_TRUE, depth + 1);
  }
  SkipTo(stream, end);
}

static PetscBool Open(const char path[], Stream *stream, long long *size)
{
  unsigned char header[HEADER_BYTES];

  *stream = (Stream){.file = fopen(path, "rb"), .next = HEADER_BYTES};
  if (!stream->file || inflateInit(&stream->zip) != Z_OK) return PETSC_FALSE;
  if (fread(header, 1, HEADER_BYTES, stream->file) != HEADER_BYTES || fseeko(stream->file, 0, SEEK_END)) return PETSC_FALSE;
  stream->bigendian = (PetscBool)(header[HEADER_BYTES - 2] == 'M');
  *size             = (long long)ftello(stream->file);
  return PETSC_TRUE;
}

static void Close(Stream *stream)
{
  inflateEnd(&stream->zip);
  if (stream->file) fclose(stream->file);
}

/* Goes to the start of the next variable, and returns its length. */
static long long NextElement(Stream *stream)
{
  Tag tag;

  stream->packed = PETSC_FALSE;
  Insist(stream, !fseeko(stream->file, (off_t)stream->next, SEEK_SET));
  tag = ReadTag(stream);
  stream->next += 8 + tag.bytes;
  if (tag.type == TYPE_COMPRESSED) {
    stream->packed       = PETSC_TRUE;
    stream->status       = inflateReset(&stream->zip);
    stream->zip.avail_in = 0;
    tag                  = ReadTag(stream);
  }
  Insist(stream, tag.type == TYPE_MATRIX);
  stream->at = 0;
  return tag.bytes;
}

PetscBool MatFileMeasure(const char path[], double *largest)
{
  Stream    stream;
  long long size = 0;

  Insist(&stream, Open(path, &stream, &size));
  for (*largest = 0; !stream.failed && stream.next < size;) *largest = fmax(*largest, (double)NextElement(&stream));
  Close(&stream);
  return (PetscBool)(!stream.failed && stream.next == size);
}

PetscBool MatFileIsSound(const char path[], int variable)
{
  Stream        stream;
  long long     size = 0;
  unsigned char padding[8];

  Insist(&stream, Open(path, &stream, &size));
  for (int k = 0; !stream.failed && stream.next < size; k++) {
    const long long bytes = NextElement(&stream);

    if (variable < 0 || k == variable) CheckArray(&stream, bytes, (PetscBool)(k == variable), 0);
    if (k != variable || !stream.packed || stream.failed) continue;
    /* The checksum follows the last byte. */
    Read(&stream, padding, sizeof(padding));
    stream.failed = (PetscBool)(stream.status != Z_STREAM_END);
  }
  Close(&stream);
  return (PetscBool)!stream.failed;
}
