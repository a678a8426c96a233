/* Malformed files are refused on all ranks, with their cause. Build with -fsanitize=address,undefined to get the most from Fuzz. */
#include "files.h"
#include <lattice/io/format.h>
#include <sys/stat.h>

static const SampleFormat formats[] = {SAMPLE_MILC, SAMPLE_OLD_MILC, SAMPLE_ILDG, SAMPLE_SCIDAC, SAMPLE_NERSC};

static Bytes Make(SampleFormat format)
{
  return SampleMake(&(Sample){format, .dims = {2, 2, 2, 6}});
}

/* No override may help. It frees the bytes. */
static PetscErrorCode ExpectRefused(Bytes bytes, const char cause[])
{
  char  path[PETSC_MAX_PATH_LEN];
  Gauge gauge;

  PetscFunctionBeginUser;
  TestScratchFile("malformed", path);
  PetscCall(BytesWrite(&bytes, path));
  free(bytes.data);
  ExpectError(GaugeLoad(PETSC_COMM_WORLD, path, GAUGE_IGNORE_CHECKSUM | GAUGE_IGNORE_UNITARITY | GAUGE_IGNORE_PLAQUETTE, NULL, &gauge), cause);
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoGaugeFile(void)
{
  char  path[PETSC_MAX_PATH_LEN];
  Gauge gauge;
  Bytes bytes;

  PetscFunctionBeginUser;
  TestScratchFile("pipe", path);
  ExpectError(GaugeLoad(PETSC_COMM_WORLD, path, 0, NULL, &gauge), "No such file");
  if (!PetscGlobalRank) ExpectEqual(mkfifo(path, 0600), 0);
  ExpectError(GaugeLoad(PETSC_COMM_WORLD, path, 0, NULL, &gauge), "not a regular file");
  ExpectError(GaugeLoad(PETSC_COMM_WORLD, ".", 0, NULL, &gauge), "not a regular file");
  bytes      = Make(SAMPLE_MILC);
  bytes.size = 0;
  PetscCall(ExpectRefused(bytes, "empty"));
  bytes = Make(SAMPLE_MILC);
  bytes.data[0]++;
  PetscCall(ExpectRefused(bytes, "format is unknown"));
  bytes = Make(SAMPLE_MILC);
  PutBigEndian(bytes.data, 2, 0x1f8b);
  PetscCall(ExpectRefused(bytes, "gzip"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Truncated(void)
{
  PetscFunctionBeginUser;
  for (int f = 0; f < 5; f++)
    for (int cut = 0; cut < 6; cut++) {
      Bytes        bytes   = Make(formats[f]);
      const size_t sizes[] = {3, 20, bytes.links - 1, bytes.links, bytes.links + bytes.links_size - 1, bytes.size - 20};

      TestContext("format %d cut at %zu", f, sizes[cut]);
      bytes.size = sizes[cut];
      PetscCall(ExpectRefused(bytes, "truncated"));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrongText(void)
{
  /* Edits of LIME files keep the length. */
  const struct {
    SampleFormat format;
    const char  *old, *new, *cause;
  } cases[] = {
      {SAMPLE_NERSC, "SU3", "SU2", "gauge group"},
      {SAMPLE_NERSC, "SU3", "\x1b[2J", "4D_?[2J_GAUGE"},
      {SAMPLE_NERSC, "DATATYPE", "DATUM", "lacks DATATYPE"},
      {SAMPLE_NERSC, "DIMENSION_2", "DIMENSION_22", "lacks DIMENSION_2"},
      {SAMPLE_NERSC, "_4 = 6", "_4 = 0", "absurd"},
      {SAMPLE_NERSC, "_4 = 6", "_4 = -6", "absurd"},
      {SAMPLE_NERSC, "_4 = 6", "_4 = 4294967302", "absurd"},
      {SAMPLE_NERSC, "_4 = 6", "_4 = 99999999999999999999", "not a valid number"},
      {SAMPLE_NERSC, "_4 = 6", "_4 = 6.5", "not a valid number"},
      {SAMPLE_NERSC, "_4 = 6", "_4 = 60000", "extents are wrong"},
      {SAMPLE_NERSC, "_4 = 6", "_4 = 5", "odd"},
      {SAMPLE_NERSC, "IEEE32BIG", "IEEE16BIG", "FLOATING_POINT"},
      {SAMPLE_NERSC, "IEEE32BIG", "IEEE", "FLOATING_POINT"},
      {SAMPLE_NERSC, "INFO = a", "CHECKSUM = 123456789", "CHECKSUM"},
      {SAMPLE_NERSC, "INFO = a", "PLAQUETTE = nan", "PLAQUETTE"},
      {SAMPLE_NERSC, "INFO = a", "PLAQUETTE = 0,5", "PLAQUETTE"},
      {SAMPLE_NERSC, "END_HEADER", "END", "END_HEADER"},
      {SAMPLE_ILDG, "su3gauge", "su2gauge", "gauge group"},
      {SAMPLE_ILDG, "<lt>6", "<lt>8", "record length"},
      {SAMPLE_ILDG, "<lt>6", "<lt>x", "<lt>"},
      {SAMPLE_ILDG, "<precision>32", "<precision>16", "precision"},
      {SAMPLE_ILDG, "<precision>32", "<precisiom>32", "precision"},
      {SAMPLE_ILDG, "ildg-format", "ildg-formal", "extents"},
      {SAMPLE_ILDG, "ildg-binary", "ildg-unary-", "no gauge field"},
      {SAMPLE_ILDG, "<sumb>", "<sumc>", "<sumb>"},
      {SAMPLE_SCIDAC, "<colors>3", "<colors>4", "gauge group"},
      {SAMPLE_SCIDAC, "2 2 2 6", "2 2 12 ", "four extents"},
      {SAMPLE_SCIDAC, "<volfmt>0", "<volfmt>2", "several files"},
      {SAMPLE_SCIDAC, "<globaldata>0", "<globaldata>1", "no gauge field"},
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    Bytes bytes = Make(cases[i].format);

    TestContext("case %zu", i);
    BytesReplace(&bytes, cases[i].old, cases[i].new);
    PetscCall(ExpectRefused(bytes, cases[i].cause));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrongNumbers(void)
{
  /* Each sets count integers of this width, from this byte on. */
  const struct {
    SampleFormat format;
    int          at, width, count;
    uint64_t     value;
    const char  *cause;
  } cases[] = {
      {SAMPLE_MILC, 4, 4, 4, 0x7fffffff, "absurd"},
      {SAMPLE_MILC, 4, 4, 4, 65536, "absurd"}, /* a volume of 2^64 */
      {SAMPLE_MILC, 4, 4, 2, 0xfffffffe, "absurd"},
      {SAMPLE_MILC, 4, 4, 4, 1000, "extents are wrong"},
      {SAMPLE_MILC, 84, 4, 1, 1, "natural order"},
      {SAMPLE_OLD_MILC, 16, 4, 1, 4, "no checksum"},
      {SAMPLE_ILDG, 8, 8, 1, UINT64_MAX, "record length is absurd"},
      {SAMPLE_ILDG, 8, 8, 1, (uint64_t)-144, "record length is absurd"}, /* would lead back to the same record */
      {SAMPLE_ILDG, 8, 8, 1, INT64_MAX, "record length is absurd"},
      {SAMPLE_ILDG, 8, 8, 1, 24, "no LIME record begins"},
  };
  Bytes bytes;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    bytes = Make(cases[i].format);
    TestContext("case %zu", i);
    for (int k = 0; k < cases[i].count; k++) PutBigEndian(bytes.data + cases[i].at + k * cases[i].width, cases[i].width, cases[i].value);
    PetscCall(ExpectRefused(bytes, cases[i].cause));
  }
  bytes      = Make(SAMPLE_MILC);
  bytes.size = bytes.links + bytes.links_size * 4 / 9;
  PetscCall(ExpectRefused(bytes, "2x2 links: the gauge group"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Endless(void)
{
  static const char text[20000] = "no line end";
  Bytes             nersc = {NULL}, chain = {NULL}, xml = {NULL};

  PetscFunctionBeginUser;
  BytesAppend(&nersc, "BEGIN_HEADER\n", 13);
  for (int i = 0; i < 60; i++) BytesAppend(&nersc, text, sizeof(text));
  PetscCall(ExpectRefused(nersc, "no END_HEADER line in the first"));
  BytesAppendRecord(&chain, "empty", "", 0);
  for (int i = 0; i < 14; i++) {
    Bytes twice = {NULL};

    for (int k = 0; k < 2; k++) BytesAppend(&twice, chain.data, chain.size);
    free(chain.data);
    chain = twice;
  }
  PetscCall(ExpectRefused(chain, "records do not end"));
  BytesAppendRecord(&xml, "ildg-format", text, sizeof(text));
  PetscCall(ExpectRefused(xml, "absurd"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RanksDoNotFit(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-lattice_ranks", "5,1,1,1"));
  PetscCall(ExpectRefused(Make(SAMPLE_MILC), "Cannot split"));
  PetscCall(PetscOptionsClearValue(NULL, "-lattice_ranks"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t Below(size_t n)
{
  return (size_t)(TestRandom() * (double)n);
}

static void Mutate(unsigned char data[], size_t *size)
{
  const char   telling[] = "\0\xff\x7f\x80\n <>=-09";
  const size_t at = Below(*size), from = Below(*size), n = Below(PetscMin(*size - PetscMax(at, from), 24));

  switch (Below(8)) {
  case 0:
    *size = at + 1;
    break;
  case 1:
    memmove(data + at, data + from, n);
    break;
  case 2:
    memset(data + at, telling[Below(sizeof(telling))], n);
    break;
  case 3:
    data[at] ^= 1 << Below(8);
    break;
  default:
    data[at] = telling[Below(sizeof(telling))];
  }
}

/* Whatever the bytes, a parser either names a cause or promises only links that the file has. */
static PetscErrorCode Fuzz(void)
{
  PetscInt runs = 3000;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-fuzz_runs", &runs, NULL));
  for (int f = 0; f < 5; f++) {
    const Bytes seed     = SampleMake(&(Sample){formats[f], .dims = {1, 1, 1, 1}});
    PetscInt    accepted = 0;

    for (PetscInt run = 0; run < runs; run++) {
      Bytes       bytes = {NULL};
      GaugeHeader h;
      FILE       *file;

      TestContext("format %d, run %d", f, (int)run);
      BytesAppend(&bytes, seed.data, seed.size);
      for (size_t edits = 1 + Below(6); edits > 0; edits--) Mutate(bytes.data, &bytes.size);
      file = fmemopen(bytes.data, bytes.size, "rb");
      if (GaugeHeaderParse(file, (int64_t)bytes.size, NULL, &h)) {
        Expect(!h.error[0] && h.offset > 0 && GaugeVolume(&h) > 0 && h.offset + GaugeVolume(&h) * GaugeSiteBytes(&h) <= (int64_t)bytes.size, "a false promise");
        accepted++;
      } else Expect(h.error[0], "no cause is named");
      fclose(file);
      free(bytes.data);
    }
    Expect(accepted > runs / 20 && accepted < runs, "%d accepted: the mutations are too wild or too tame", (int)accepted);
    free(seed.data);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(NoGaugeFile), TEST(Truncated), TEST(WrongText), TEST(WrongNumbers), TEST(Endless), TEST(RanksDoNotFit), TEST(Fuzz))
