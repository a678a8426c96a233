#include <io/text.h>
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <zlib.h>

#define CHUNK   (1 << 16)
#define END     (-1)
#define DAMAGED INT_MIN

/* A line costs as much time as so many bytes. */
#define LINE_BYTES 64

/* What a value explains: itself at any width, and comments or labels beside it. */
#define VALUE_BYTES 1024

struct _n_Text {
  MPI_Comm      comm;
  const char   *path;
  gzFile        file; /* on rank 0; zlib passes on what is not compressed */
  unsigned char chunk[CHUNK];
  int           size, at;
  int           width; /* bytes in a code unit */
  PetscBool     bigendian, afterCR;
  long long     number;
  long long     spare; /* the bytes that may yet be read */
  char         *line, where[PETSC_MAX_PATH_LEN + 32];
  size_t        capacity;
};

const char *TextWhere(Text text)
{
  snprintf(text->where, sizeof(text->where), "%s, line %lld", text->path, text->number);
  return text->where;
}

long long TextLineNumber(Text text)
{
  return text->number;
}

const char *TextWholeLine(Text text)
{
  return text->line;
}

void TextCountValue(Text text)
{
  text->spare += VALUE_BYTES;
}

static PetscErrorCode ReadChunk(Text text)
{
  PetscFunctionBegin;
  if (text->file) {
    int error;

    text->size = gzread(text->file, text->chunk, CHUNK);
    gzerror(text->file, &error);
    if (error) text->size = error == Z_ERRNO ? -errno : DAMAGED;
  }
  PetscCallMPI(MPI_Bcast(&text->size, 1, MPI_INT, 0, text->comm));
  PetscCheck(text->size >= 0, text->comm, PETSC_ERR_FILE_READ, "Cannot read %s: %s", text->path,
             text->size == DAMAGED ? "the gzip file is cut short or damaged" : strerror(-text->size));
  PetscCallMPI(MPI_Bcast(text->chunk, text->size, MPI_BYTE, 0, text->comm));
  text->at = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes by the byte-order mark, or without one by where the first character has its zero bytes. */
static void DetectEncoding(Text text)
{
  const unsigned char *b = text->chunk;

  text->width = 1;
  if (text->size >= 4 && ((!b[0] && !b[1]) || (!b[2] && !b[3]))) text->width = 4;
  else if (text->size >= 2 && (!b[0] || !b[1] || b[0] + b[1] == 0xff + 0xfe)) text->width = 2;
  text->bigendian = (PetscBool)(text->width > 1 && (b[0] == 0 || b[0] == 0xfe));
}

PetscErrorCode TextSkipRest(Text text)
{
  PetscFunctionBegin;
  for (long long left = SPARE_BYTES; left > 0 && text->size == CHUNK; left -= CHUNK) PetscCall(ReadChunk(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static long UnitAt(Text text, int at)
{
  long unit = 0;

  for (int i = 0; i < text->width; i++) unit = unit << 8 | text->chunk[at + (text->bigendian ? i : text->width - 1 - i)];
  return unit;
}

static PetscErrorCode NextUnit(Text text, long *unit)
{
  PetscFunctionBeginHot;
  if (text->at == CHUNK) PetscCall(ReadChunk(text));
  *unit = END;
  if (text->at == text->size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(text->at + text->width <= text->size, text->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: the file ends inside a character", TextWhere(text));
  *unit = UnitAt(text, text->at);
  text->at += text->width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  What word processors put for a blank or a minus sign, and East Asian keyboards for any character. Others outside ASCII
  can only be part of a comment or a name.
*/
static char ToASCII(long code)
{
  if (code == 0xfeff || code == 0xa0 || code == 0x202f || code == 0x3000 || code == '\f' || code == 0x1a) return ' ';
  if (code == 0x2212) return '-';
  if (code >= 0xff01 && code <= 0xff5e) return (char)(code - 0xff01 + '!');
  return code < 0x80 ? (char)code : '?';
}

/* Rewrites UTF-8 in place. Bytes of other encodings become question marks. */
static void DecodeUTF8(char *line)
{
  const unsigned char *s = (const unsigned char *)line;

  while (*s) {
    long code = *s++;

    if ((code & 0xe0) == 0xc0 && (s[0] & 0xc0) == 0x80) {
      code = PetscMax(0x80, (code & 0x1f) << 6 | (s[0] & 0x3f));
      s += 1;
    } else if ((code & 0xf0) == 0xe0 && (s[0] & 0xc0) == 0x80 && (s[1] & 0xc0) == 0x80) {
      code = PetscMax(0x80, (code & 0xf) << 12 | (s[0] & 0x3f) << 6 | (s[1] & 0x3f));
      s += 2;
    }
    *line++ = ToASCII(code);
  }
  *line = 0;
}

const char *TextHead(Text text, char head[], size_t size)
{
  size_t n = 0;

  for (int at = 0; n + 1 < size && at + text->width <= text->size; at += text->width) {
    const long unit = UnitAt(text, at);

    head[n++] = text->width == 1 ? (char)unit : ToASCII(unit);
  }
  head[n] = 0;
  DecodeUTF8(head);
  return head;
}

/* Appends the unit, and at one go the bytes after it that can end no line. */
static PetscErrorCode Append(Text text, long unit, size_t *length)
{
  int end = text->at;

  PetscFunctionBeginHot;
  PetscCheck(unit, text->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: a NUL character, so this is not a text file", TextWhere(text));
  while (text->width == 1 && end < text->size && text->chunk[end] > '\r') end++;
  while (*length + (size_t)(end - text->at) + 2 > text->capacity) {
    PetscCheck(text->capacity < SPARE_BYTES, text->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: the line is longer than %d MB", TextWhere(text),
               SPARE_BYTES / 1000000);
    PetscCall(PetscRealloc(text->capacity *= 2, &text->line));
  }
  text->line[(*length)++] = text->width == 1 ? (char)unit : ToASCII(unit);
  memcpy(text->line + *length, text->chunk + text->at, (size_t)(end - text->at));
  *length += (size_t)(end - text->at);
  text->at = end;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextNextLine(Text text, char **line)
{
  size_t length = 0;
  long   unit;

  PetscFunctionBegin;
  text->number++;
  PetscCall(NextUnit(text, &unit));
  if (text->afterCR && unit == '\n') PetscCall(NextUnit(text, &unit));
  *line = NULL;
  if (unit == END) {
    text->number--;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  while (unit != END && unit != '\n' && unit != '\r') {
    PetscCall(Append(text, unit, &length));
    PetscCall(NextUnit(text, &unit));
  }
  text->spare -= (long long)PetscMax(length, LINE_BYTES);
  PetscCheck(text->spare >= 0, text->comm, PETSC_ERR_FILE_UNEXPECTED, "%s: the file goes on and on, with hardly any numbers", TextWhere(text));
  text->afterCR      = (PetscBool)(unit == '\r');
  text->line[length] = 0;
  DecodeUTF8(text->line);
  for (length = strlen(text->line); length && isblank((unsigned char)text->line[length - 1]);) text->line[--length] = 0;
  *line = (char *)SkipBlanks(text->line);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenAndParse(Text text, PetscErrorCode (*parse)(Text, void *), void *ctx)
{
  PetscMPIInt rank;
  int         error = 0;
  const char *foreign;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(text->comm, &rank));
  if (rank == 0) {
    text->file = gzopen(text->path, "rb");
    if (!text->file) error = errno;
  }
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, text->comm));
  PetscCheck(!error, text->comm, PETSC_ERR_FILE_OPEN, "Cannot open %s: %s", text->path, strerror(error));
  PetscCall(ReadChunk(text));
  foreign = DescribeForeignFormat(text->chunk, (size_t)text->size);
  PetscCheck(!foreign, text->comm, PETSC_ERR_FILE_UNEXPECTED, "%s is %s", text->path, foreign);
  DetectEncoding(text);
  PetscCall(parse(text, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextParse(MPI_Comm comm, const char path[], PetscErrorCode (*parse)(Text, void *), void *ctx)
{
  Text           text;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscNew(&text));
  text->comm     = comm;
  text->path     = path;
  text->spare    = SPARE_BYTES;
  text->capacity = 256;
  PetscCall(PetscMalloc1(text->capacity, &text->line));
  ierr = OpenAndParse(text, parse, ctx);
  if (text->file) gzclose(text->file);
  PetscCall(PetscFree(text->line));
  PetscCall(PetscFree(text));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
