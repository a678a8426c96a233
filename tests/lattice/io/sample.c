#include "sample.h"
#include <math.h>

/* A product of three complex rotations. */
void SampleLink(long site, int mu, double complex u[9])
{
  for (int i = 0; i < 9; i++) u[i] = i % 4 == 0;
  for (int p = 0; p < 3; p++) {
    const int            q = (p + 1) % 3;
    const double         k = (double)(12 * site + 3 * mu + p), angle = 0.6 * sin(k * k);
    const double complex a = cos(angle) * cexp(0.5 * I * sin(7 * k)), b = sin(angle) * cexp(I * k);

    for (int j = 0; j < 3; j++) {
      const double complex x = u[3 * p + j], y = u[3 * q + j];

      u[3 * p + j] = a * x + b * y;
      u[3 * q + j] = conj(a) * y - conj(b) * x;
    }
  }
}

static long Volume(const int dims[4])
{
  return (long)dims[0] * dims[1] * dims[2] * dims[3];
}

/* U_mu(x) U_nu(x + mu) */
static void Path(const int dims[4], long site, int mu, int nu, double complex w[9])
{
  double complex u[9], v[9];
  long           stride = 1;

  for (int d = 0; d < mu; d++) stride *= dims[d];
  SampleLink(site, mu, u);
  SampleLink(site / stride % dims[mu] == dims[mu] - 1 ? site - (dims[mu] - 1) * stride : site + stride, nu, v);
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) w[3 * i + j] = u[3 * i] * v[j] + u[3 * i + 1] * v[3 + j] + u[3 * i + 2] * v[6 + j];
}

double SamplePlaquette(const int dims[4])
{
  double sum = 0;

  for (long site = 0; site < Volume(dims); site++)
    for (int mu = 0; mu < 4; mu++)
      for (int nu = 0; nu < mu; nu++) {
        double complex a[9], b[9];

        Path(dims, site, mu, nu, a);
        Path(dims, site, nu, mu, b);
        for (int i = 0; i < 9; i++) sum += creal(a[i] * conj(b[i]));
      }
  return sum / (18.0 * Volume(dims));
}

double SampleLinkTrace(const int dims[4])
{
  double sum = 0;

  for (long link = 0; link < 4 * Volume(dims); link++) {
    double complex u[9];

    SampleLink(link / 4, (int)(link % 4), u);
    sum += creal(u[0] + u[4] + u[8]);
  }
  return sum / (12.0 * Volume(dims));
}

void BytesAppend(Bytes *bytes, const void *data, size_t n)
{
  if (!bytes->data || bytes->size + n >= bytes->room) {
    unsigned char *grown = realloc(bytes->data, bytes->room = 2 * (bytes->size + n) + 1);

    if (!grown) abort();
    bytes->data = grown;
  }
  if (data) memcpy(bytes->data + bytes->size, data, n);
  bytes->size += n;
}

static void AppendInteger(Bytes *bytes, uint64_t value, int n, PetscBool little)
{
  unsigned char digits[8];

  for (int i = 0; i < n; i++) digits[little ? i : n - 1 - i] = (unsigned char)(value >> 8 * i);
  BytesAppend(bytes, digits, n);
}

void BytesAppendRecord(Bytes *bytes, const char type[], const void *data, size_t n)
{
  char name[128] = {0};

  snprintf(name, sizeof(name), "%s", type);
  AppendInteger(bytes, 0x456789ab00010000, 8, PETSC_FALSE);
  AppendInteger(bytes, n, 8, PETSC_FALSE);
  BytesAppend(bytes, name, sizeof(name));
  BytesAppend(bytes, data, n);
  AppendInteger(bytes, 0, (int)(-n % 8), PETSC_FALSE);
}

size_t BytesFind(const Bytes *bytes, const char text[])
{
  for (size_t i = 0; i + strlen(text) <= bytes->size; i++)
    if (!memcmp(bytes->data + i, text, strlen(text))) return i;
  return bytes->size;
}

void BytesReplace(Bytes *bytes, const char old[], const char new[])
{
  const size_t at     = BytesFind(bytes, old);
  Bytes        result = {.links = bytes->links + (at < bytes->links ? strlen(new) - strlen(old) : 0), .links_size = bytes->links_size};

  Expect(at < bytes->size, "the sample lacks \"%s\"", old);
  if (at == bytes->size) return;
  BytesAppend(&result, bytes->data, at);
  BytesAppend(&result, new, strlen(new));
  BytesAppend(&result, bytes->data + at + strlen(old), bytes->size - at - strlen(old));
  free(bytes->data);
  *bytes = result;
}

Bytes BytesRead(const char path[])
{
  FILE *file  = fopen(path, "rb");
  Bytes bytes = {NULL};
  char  buffer[4096];

  BytesAppend(&bytes, "", 0);
  Expect(file, "cannot read %s", path);
  if (!file) return bytes;
  for (size_t n; (n = fread(buffer, 1, sizeof(buffer), file));) BytesAppend(&bytes, buffer, n);
  fclose(file);
  return bytes;
}

PetscErrorCode BytesWrite(const Bytes *bytes, const char path[])
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  if (!PetscGlobalRank) {
    FILE *file = fopen(path, "wb");

    PetscCheck(file && fwrite(bytes->data, 1, bytes->size, file) == bytes->size && !fclose(file), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot write %s",
               path);
  }
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Bytes    bytes;
  uint32_t milc[2], scidac[2], nersc;
} Links;

static uint32_t Rotated(uint32_t word, long by)
{
  while (by--) word = word << 1 | word >> 31;
  return word;
}

static uint32_t CRC32(const unsigned char data[], size_t n)
{
  uint32_t crc = ~0U;

  for (size_t i = 0; i < n; i++) {
    crc ^= data[i];
    for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}

static void AppendReal(Links *links, const Sample *sample, double value)
{
  const long k = (long)(links->bytes.size / 4);
  union {
    double   wide;
    float    narrow;
    uint64_t bits64;
    uint32_t bits32;
  } real;
  uint64_t bits;

  if (sample->wide) real.wide = value;
  else real.narrow = (float)value;
  bits = sample->wide ? real.bits64 : real.bits32;
  AppendInteger(&links->bytes, bits, sample->wide ? 8 : 4, sample->little);
  links->nersc += (uint32_t)bits + (uint32_t)(bits >> 32);
  links->milc[0] ^= Rotated((uint32_t)bits, k % 29);
  links->milc[1] ^= Rotated((uint32_t)bits, k % 31);
}

static Links MakeLinks(const Sample *sample)
{
  Links links = {.nersc = 0};

  for (long site = 0; site < Volume(sample->dims); site++) {
    const size_t start = links.bytes.size;
    uint32_t     crc;

    for (int mu = 0; mu < 4; mu++) {
      const double   scale = site == Volume(sample->dims) - 1 && mu == 3 ? 1 + sample->stretch : 1;
      double complex u[9];

      SampleLink(site, mu, u);
      for (int i = 0; i < (sample->two_rows ? 6 : 9); i++) {
        AppendReal(&links, sample, scale * creal(u[i]));
        AppendReal(&links, sample, scale * cimag(u[i]));
      }
    }
    crc = CRC32(links.bytes.data + start, links.bytes.size - start);
    links.scidac[0] ^= Rotated(crc, site % 29);
    links.scidac[1] ^= Rotated(crc, site % 31);
  }
  return links;
}

static void MakeMILC(const Sample *sample, const Links *links, Bytes *file)
{
  const char stamp[64] = "Thu Dec 12 12:00:00 1996";

  AppendInteger(file, sample->format == SAMPLE_MILC ? 20103 : 59354, 4, sample->little);
  for (int mu = 0; mu < 4; mu++) AppendInteger(file, sample->dims[mu], 4, sample->little);
  if (sample->format == SAMPLE_MILC) {
    BytesAppend(file, stamp, sizeof(stamp));
    AppendInteger(file, 0, 4, sample->little);
    for (int i = 0; i < 2; i++) AppendInteger(file, links->milc[i], 4, sample->little);
  } else AppendInteger(file, 0, 8, sample->little);
  file->links = file->size;
  BytesAppend(file, links->bytes.data, links->bytes.size);
}

static void MakeLIME(const Sample *sample, const Links *links, Bytes *file)
{
  const int *n = sample->dims;
  char       xml[512];

  BytesAppendRecord(file, "some-other-record", "<lx>9</lx>", 10);
  if (sample->format == SAMPLE_ILDG) {
    snprintf(xml, sizeof(xml),
             "<ildgFormat xmlns=\"unclosed><field> su3gauge </field>%s<precision>%d</precision><lx>%d</lx><ly>%d</ly><lz>\n%d </lz><lt>%d</lt></ildgFormat>",
             sample->two_rows ? "<rows>2</rows>" : "", sample->wide ? 64 : 32, n[0], n[1], n[2], n[3]);
    BytesAppendRecord(file, "ildg-format", xml, strlen(xml));
  } else {
    snprintf(xml, sizeof(xml), "<scidacFile><dims>%d %d %d %d </dims><volfmt>0</volfmt></scidacFile>", n[0], n[1], n[2], n[3]);
    BytesAppendRecord(file, "scidac-private-file-xml", xml, strlen(xml) + 1);
    snprintf(xml, sizeof(xml), "<scidacRecord><globaldata>0</globaldata><precision>%s</precision><colors>3</colors></scidacRecord>", sample->wide ? "D" : "F");
    BytesAppendRecord(file, "scidac-private-record-xml", xml, strlen(xml) + 1);
  }
  file->links = file->size + 144;
  BytesAppendRecord(file, sample->format == SAMPLE_ILDG ? "ildg-binary-data" : "scidac-binary-data", links->bytes.data, links->bytes.size);
  snprintf(xml, sizeof(xml), "<scidacChecksum><suma>%x</suma><sumb>%x</sumb></scidacChecksum>", links->scidac[0], links->scidac[1]);
  if (!sample->no_checksum) BytesAppendRecord(file, "scidac-checksum", xml, strlen(xml) + 1);
}

static void MakeNERSC(const Sample *sample, const Links *links, Bytes *file)
{
  const int *n = sample->dims;
  char       text[1024], checksum[16] = "";

  if (!sample->no_checksum) snprintf(checksum, sizeof(checksum), "%x", links->nersc);
  snprintf(
      text, sizeof(text),
      "BEGIN_HEADER\nDATATYPE = 4D_SU3_GAUGE%s\nENSEMBLE_ID =\nDIMENSION_1 = %d\nDIMENSION_2=%d\nDIMENSION_3\t=  %d \nDIMENSION_4 = %d\nINFO = a\nINFO = b\n"
      "no entry\nCHECKSUM =  %s\nPLAQUETTE  = %.10f\nLINK_TRACE = %.10f\nFLOATING_POINT = IEEE%d%s\nEND_HEADER\n",
      sample->two_rows ? "" : "_3x3", n[0], n[1], n[2], n[3], checksum, SamplePlaquette(n), SampleLinkTrace(n), sample->wide ? 64 : 32,
      sample->bare_order ? "" : (sample->little ? "LITTLE" : "BIG"));
  for (const char *c = text; *c; c++) {
    if (*c == '\n' && sample->crlf) BytesAppend(file, "\r", 1);
    BytesAppend(file, c, 1);
  }
  file->links = file->size;
  BytesAppend(file, links->bytes.data, links->bytes.size);
}

Bytes SampleMake(const Sample *sample)
{
  const Links links = MakeLinks(sample);
  Bytes       file  = {.links_size = links.bytes.size};

  if (sample->format == SAMPLE_NERSC) MakeNERSC(sample, &links, &file);
  else if (sample->format == SAMPLE_ILDG || sample->format == SAMPLE_SCIDAC) MakeLIME(sample, &links, &file);
  else MakeMILC(sample, &links, &file);
  free(links.bytes.data);
  return file;
}
