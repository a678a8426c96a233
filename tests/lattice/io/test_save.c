/* What GaugeSave() writes, byte for byte; that it never harms an existing file; and that old files of ours still load. */
#include "files.h"
#include <glob.h>
#include <math.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static const PetscInt     dims[4]          = SAMPLE_DIMS;
static const SampleFormat sample_formats[] = {[GAUGE_FILE_MILC] = SAMPLE_MILC, [GAUGE_FILE_ILDG] = SAMPLE_ILDG, [GAUGE_FILE_NERSC] = SAMPLE_NERSC};

static void ExpectText(const Bytes *bytes, const char text[])
{
  Expect(BytesFind(bytes, text) < bytes->size, "the file lacks \"%s\"", text);
}

/* The sample's text from start up to end must be in the file too. */
static void ExpectPassage(const Bytes *bytes, const Bytes *sample, const char before[], const char start[], const char end[])
{
  const char *from = (const char *)sample->data + BytesFind(sample, start) + strlen(start);
  char        text[128];

  snprintf(text, sizeof(text), "%s%.*s", before, (int)((const char *)sample->data + BytesFind(sample, end) - from), from);
  ExpectText(bytes, text);
}

/* Walks the records as a LIME reader does, and returns where the links are. */
static size_t CheckLIME(const Bytes *bytes, const Bytes *sample, PetscBool wide)
{
  const char *const types[] = {"scidac-private-file-xml", "scidac-file-xml", "scidac-private-record-xml", "scidac-record-xml", "ildg-format", "ildg-data-lfn",
                               "ildg-binary-data",        "scidac-checksum"};
  const int         flags[] = {0x80, 0x40, 0x80, 0, 0, 0, 0, 0x40};
  size_t            at = 0, links = 0;

  for (int i = 0; i < 8 && at + 144 <= bytes->size; i++) {
    const unsigned char *p      = bytes->data + at;
    size_t               length = 0;

    Expect(!memcmp(p, "\x45\x67\x89\xab\0\1", 6) && p[6] == flags[i] && !strcmp((const char *)p + 16, types[i]), "record %d is not %s", i, types[i]);
    for (int k = 8; k < 16; k++) length = 256 * length + p[k];
    if (i == 6) links = at + 144;
    at += 144 + (length + 7) / 8 * 8;
  }
  ExpectEqual(at, bytes->size);
  ExpectText(bytes, "<dims>4 2 6 8 </dims>");
  ExpectText(bytes, "<lx>4</lx><ly>2</ly><lz>6</lz><lt>8</lt>");
  ExpectText(bytes, wide ? "<field>su3gauge</field><precision>64<" : "<field>su3gauge</field><precision>32<");
  ExpectText(bytes, wide ? "<precision>D</precision><colors>3</colors><typesize>144<" : "<precision>F</precision><colors>3</colors><typesize>72<");
  ExpectPassage(bytes, sample, "<suma>", "<suma>", "</scidacChecksum>");
  return links;
}

static size_t CheckNERSC(const Bytes *bytes, const Bytes *sample, PetscBool wide)
{
  const int n[4] = SAMPLE_DIMS;

  ExpectEqual(BytesFind(bytes, "BEGIN_HEADER\n"), 0);
  ExpectText(bytes, "\nDATATYPE = 4D_SU3_GAUGE_3x3\n");
  ExpectText(bytes, "\nDIMENSION_1 = 4\nDIMENSION_2 = 2\nDIMENSION_3 = 6\nDIMENSION_4 = 8\n");
  ExpectText(bytes, wide ? "\nFLOATING_POINT = IEEE64BIG\n" : "\nFLOATING_POINT = IEEE32BIG\n");
  ExpectPassage(bytes, sample, "\nCHECKSUM = ", "CHECKSUM =  ", "PLAQUETTE");
  ExpectAtMost(fabs(strtod((char *)bytes->data + BytesFind(bytes, "PLAQUETTE = ") + 12, NULL) - SamplePlaquette(n)), 1e-12);
  ExpectAtMost(fabs(strtod((char *)bytes->data + BytesFind(bytes, "LINK_TRACE = ") + 13, NULL) - SampleLinkTrace(n)), 1e-12);
  return BytesFind(bytes, "\nEND_HEADER\n") + 12;
}

static void ExpectLayout(const char path[], GaugeFileFormat format, PetscBool wide)
{
  const Bytes bytes = BytesRead(path), sample = SampleMake(&(Sample){sample_formats[format], SAMPLE_DIMS, .wide = wide});
  size_t      links = 96;

  /* All of MILC's header but its time stamp. */
  if (format == GAUGE_FILE_MILC)
    Expect(bytes.size == sample.size && !memcmp(bytes.data, sample.data, 20) && !memcmp(bytes.data + 83, sample.data + 83, 13), "the header differs");
  else links = format == GAUGE_FILE_ILDG ? CheckLIME(&bytes, &sample, wide) : CheckNERSC(&bytes, &sample, wide);
  if (format != GAUGE_FILE_ILDG) ExpectEqual(bytes.size, links + sample.links_size);
  Expect(links + sample.links_size <= bytes.size && !memcmp(bytes.data + links, sample.data + sample.links, sample.links_size), "the links differ");
  free(bytes.data);
  free(sample.data);
}

/* Each file is written over the last, and written again from what was loaded, which must choose the same bits. */
static PetscErrorCode LayoutAndRoundTrip(void)
{
  char  path[PETSC_MAX_PATH_LEN];
  Gauge gauge, loaded;

  PetscFunctionBeginUser;
  TestScratchFile("written", path);
  PetscCall(CreateSampleGauge(PETSC_COMM_WORLD, dims, &gauge));
  for (GaugeFileFormat format = GAUGE_FILE_MILC; format <= GAUGE_FILE_NERSC; format++)
    for (int bits = format == GAUGE_FILE_MILC ? 32 : 64; bits >= 32; bits -= 32) {
      const PetscBool wide = (PetscBool)(bits == 64);
      double          distance;

      TestContext("%s, %d bits", GaugeFileFormats[format], bits);
      PetscCall(GaugeSave(gauge, path, format, bits));
      if (!PetscGlobalRank) ExpectLayout(path, format, wide);
      PetscCall(LoadWithNotice(PETSC_COMM_WORLD, path, GAUGE_IGNORE_NOTHING, NULL, &loaded));
      PetscCall(DistanceFromSample(loaded, wide, &distance));
      ExpectAtMost(distance, 0);
      PetscCall(GaugeSave(loaded, path, GAUGE_FILE_ILDG, PETSC_DECIDE));
      if (!PetscGlobalRank) ExpectLayout(path, GAUGE_FILE_ILDG, wide);
      PetscCall(GaugeDestroy(&loaded));
    }
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A box of more than 2^16 sites moves in several pieces; on two ranks only the first has a second piece. */
static PetscErrorCode LargeField(void)
{
  char   path[PETSC_MAX_PATH_LEN];
  Gauge  gauge;
  double distance;

  PetscFunctionBeginUser;
  TestScratchFile("large", path);
  PetscCall(PetscOptionsSetValue(NULL, "-lattice_ranks", "-1,1,1,1"));
  PetscCall(CreateSampleGauge(PETSC_COMM_WORLD, (PetscInt[]){6, 26, 26, 26}, &gauge));
  PetscCall(GaugeSave(gauge, path, GAUGE_FILE_MILC, 32));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscOptionsClearValue(NULL, "-lattice_ranks"));
  PetscCall(GaugeLoad(PETSC_COMM_WORLD, path, GAUGE_IGNORE_NOTHING, NULL, &gauge));
  PetscCall(DistanceFromSample(gauge, PETSC_FALSE, &distance));
  ExpectAtMost(distance, 0);
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Files of each release, which are never to be written again. All hold the sample field. */
static PetscErrorCode OldFilesStillLoad(void)
{
  glob_t found;

  PetscFunctionBeginUser;
  PetscCheck(!glob("tests/lattice/io/written/*", 0, NULL, &found), PETSC_COMM_WORLD, PETSC_ERR_FILE_OPEN, "Run this test from the top folder");
  for (size_t i = 0; i < found.gl_pathc; i++) {
    Gauge  gauge;
    double distance;

    TestContext("%s", found.gl_pathv[i]);
    PetscCall(LoadWithNotice(PETSC_COMM_SELF, found.gl_pathv[i], GAUGE_IGNORE_NOTHING, NULL, &gauge));
    PetscCall(DistanceFromSample(gauge, PETSC_TRUE, &distance));
    ExpectAtMost(distance, strstr(found.gl_pathv[i], "-64.") ? 1e-15 : 3e-8);
    PetscCall(GaugeDestroy(&gauge));
  }
  globfree(&found);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A limit on file size stands in for a full disk: in the links of the first rank, of the last alone, and after them. */
static PetscErrorCode FailedWriteKeepsFile(void)
{
  char          path[PETSC_MAX_PATH_LEN], pattern[PETSC_MAX_PATH_LEN];
  struct rlimit usual, low;
  Gauge         gauge;
  Bytes         before;

  PetscFunctionBeginUser;
  TestScratchFile("precious", path);
  TestScratchFile("precious?*", pattern);
  PetscCall(CreateSampleGauge(PETSC_COMM_WORLD, dims, &gauge));
  PetscCall(GaugeSave(gauge, path, GAUGE_FILE_ILDG, 64));
  before = BytesRead(path);
  signal(SIGXFSZ, SIG_IGN);
  getrlimit(RLIMIT_FSIZE, &usual);
  for (int i = 0; i < 3; i++) {
    const size_t limits[] = {before.size / 4, before.size - 1000, before.size - 10};
    glob_t       found;
    Bytes        after;

    TestContext("limit %zu", limits[i]);
    low = (struct rlimit){limits[i], usual.rlim_max};
    setrlimit(RLIMIT_FSIZE, &low);
    ExpectError(GaugeSave(gauge, path, GAUGE_FILE_ILDG, 64), "Cannot write the gauge file");
    setrlimit(RLIMIT_FSIZE, &usual);
    after = BytesRead(path);
    Expect(after.size == before.size && !memcmp(after.data, before.data, before.size), "the file changed");
    if (!PetscGlobalRank) ExpectEqual(glob(pattern, 0, NULL, &found), GLOB_NOMATCH);
    free(after.data);
  }
  free(before.data);
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destinations(void)
{
  char        path[PETSC_MAX_PATH_LEN], link[PETSC_MAX_PATH_LEN], name[201] = "";
  struct stat status;
  Gauge       gauge, loaded;

  PetscFunctionBeginUser;
  PetscCall(CreateSampleGauge(PETSC_COMM_WORLD, dims, &gauge));
  TestScratchFile("no/such/folder", path);
  ExpectError(GaugeSave(gauge, path, GAUGE_FILE_MILC, 32), "No such file");
  TestScratchFile("", path);
  ExpectError(GaugeSave(gauge, path, GAUGE_FILE_MILC, 32), "not a regular file");
  ExpectError(GaugeSave(gauge, path, GAUGE_FILE_MILC, 64), "MILC file has 32 bits");
  ExpectError(GaugeSave(gauge, path, GAUGE_FILE_ILDG, 16), "32 or 64 bits");

  /* A long name with a colon, behind a symbolic link; the link and the file's mode stay. */
  memset(name, 'x', sizeof(name) - 1);
  name[3] = ':';
  TestScratchFile(name, path);
  TestScratchFile("link", link);
  PetscCall(GaugeSave(gauge, path, GAUGE_FILE_NERSC, 64));
  if (!PetscGlobalRank) Expect(!chmod(path, 0604) && !symlink(path, link), "cannot prepare the link");
  PetscCall(GaugeSave(gauge, link, GAUGE_FILE_MILC, PETSC_DECIDE));
  Expect(!lstat(link, &status) && S_ISLNK(status.st_mode), "the link is gone");
  Expect(!stat(path, &status) && (status.st_mode & 0777) == 0604, "the mode changed");
  ExpectLayout(path, GAUGE_FILE_MILC, PETSC_FALSE);
  PetscCall(GaugeLoad(PETSC_COMM_WORLD, path, GAUGE_IGNORE_NOTHING, NULL, &loaded));
  PetscCall(GaugeDestroy(&loaded));
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(LayoutAndRoundTrip), TEST(LargeField), TEST(OldFilesStillLoad), TEST(FailedWriteKeepsFile), TEST(Destinations))
