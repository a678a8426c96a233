/* Sound files of every kind load with the right links, and the three checks on links can be told apart and overridden. */
#include "files.h"
#include <math.h>

#define YES PETSC_TRUE

static PetscErrorCode ExpectLoads(const Sample *sample, const Bytes *bytes)
{
  char   path[PETSC_MAX_PATH_LEN];
  Gauge  gauge;
  double distance;

  PetscFunctionBeginUser;
  /* The name must not matter. */
  TestScratchFile("a field.nersc", path);
  PetscCall(BytesWrite(bytes, path));
  PetscCall(LoadWithNotice(PETSC_COMM_WORLD, path, GAUGE_IGNORE_NOTHING, sample->no_checksum ? "no checksum" : NULL, &gauge));
  PetscCall(DistanceFromSample(gauge, sample->wide, &distance));
  ExpectAtMost(distance, !sample->two_rows ? 0 : sample->wide ? 1e-15 : 3e-7);
  PetscCall(GaugeDestroy(&gauge));
  free(bytes->data);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EveryFormat(void)
{
  const Sample samples[] = {
      {SAMPLE_MILC, .dims = SAMPLE_DIMS},
      {SAMPLE_MILC, SAMPLE_DIMS, .little = YES},
      {SAMPLE_OLD_MILC, SAMPLE_DIMS, .no_checksum = YES},
      {SAMPLE_OLD_MILC, SAMPLE_DIMS, .no_checksum = YES, .little = YES},
      {SAMPLE_ILDG, .dims = SAMPLE_DIMS},
      {SAMPLE_ILDG, SAMPLE_DIMS, .wide = YES, .no_checksum = YES},
      {SAMPLE_ILDG, SAMPLE_DIMS, .wide = YES, .two_rows = YES},
      {SAMPLE_SCIDAC, .dims = SAMPLE_DIMS},
      {SAMPLE_SCIDAC, SAMPLE_DIMS, .wide = YES},
      {SAMPLE_NERSC, SAMPLE_DIMS, .two_rows = YES},
      {SAMPLE_NERSC, SAMPLE_DIMS, .wide = YES, .crlf = YES},
      {SAMPLE_NERSC, SAMPLE_DIMS, .little = YES},
      {SAMPLE_NERSC, SAMPLE_DIMS, .little = YES, .wide = YES, .two_rows = YES},
      {SAMPLE_NERSC, SAMPLE_DIMS, .bare_order = YES},
      {SAMPLE_NERSC, SAMPLE_DIMS, .bare_order = YES, .little = YES},
      {SAMPLE_NERSC, SAMPLE_DIMS, .bare_order = YES, .no_checksum = YES},
      {SAMPLE_NERSC, SAMPLE_DIMS, .bare_order = YES, .no_checksum = YES, .little = YES},
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(samples); i++) {
    const Bytes bytes = SampleMake(&samples[i]);

    TestContext("sample %zu", i);
    PetscCall(ExpectLoads(&samples[i], &bytes));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EverySplit(void)
{
  const char *const grids[] = {"-1,1,1,1", "1,-1,1,1", "1,1,-1,1", "1,1,1,-1"};
  const Sample      sample  = {SAMPLE_SCIDAC, .dims = {6, 6, 6, 6}};

  PetscFunctionBeginUser;
  for (int mu = 0; mu < 4; mu++) {
    const Bytes bytes = SampleMake(&sample);

    TestContext("ranks %s", grids[mu]);
    PetscCall(PetscOptionsSetValue(NULL, "-lattice_ranks", grids[mu]));
    PetscCall(ExpectLoads(&sample, &bytes));
  }
  PetscCall(PetscOptionsClearValue(NULL, "-lattice_ranks"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UntidyNERSC(void)
{
  const char *const edits[][2] = {{"BEGIN_HEADER", "\xef\xbb\xbf\nBEGIN_HEADER "},
                                  {"FLOATING_POINT = IEEE32BIG\n", ""},
                                  {"_3x3", "_3X3"},
                                  {"INFO = a", "DIMENSION_4 = 8"},
                                  {"END_HEADER", " END_HEADER\t"}};
  const Sample      sample     = {SAMPLE_NERSC, .dims = SAMPLE_DIMS};
  Bytes             bytes      = SampleMake(&sample);
  char              line[5000] = "";

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(edits); i++) BytesReplace(&bytes, edits[i][0], edits[i][1]);
  BytesReplace(&bytes, "no entry", memset(line, 'x', sizeof(line) - 1));
  BytesAppend(&bytes, "padding", 7);
  PetscCall(ExpectLoads(&sample, &bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second field's checksum must not be taken for the first's. */
static PetscErrorCode SecondFieldInLIME(void)
{
  const Sample sample = {SAMPLE_ILDG, SAMPLE_DIMS, .no_checksum = YES};
  const Bytes  second = SampleMake(&(Sample){SAMPLE_ILDG, .dims = {2, 2, 2, 2}});
  Bytes        bytes  = SampleMake(&sample);

  PetscFunctionBeginUser;
  BytesAppend(&bytes, second.data, second.size);
  free(second.data);
  PetscCall(ExpectLoads(&sample, &bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file fails one check, which its own override lifts, as a flag or as an option, and which the other two do not. */
static PetscErrorCode ExpectOverridable(const Bytes *bytes, const char cause[], PetscInt flag, const char option[])
{
  const PetscInt all = GAUGE_IGNORE_CHECKSUM | GAUGE_IGNORE_UNITARITY | GAUGE_IGNORE_PLAQUETTE;
  char           path[PETSC_MAX_PATH_LEN];
  Gauge          gauge;

  PetscFunctionBeginUser;
  TestScratchFile("doubtful", path);
  PetscCall(BytesWrite(bytes, path));
  ExpectError(GaugeLoad(PETSC_COMM_WORLD, path, GAUGE_IGNORE_NOTHING, NULL, &gauge), cause);
  ExpectError(GaugeLoad(PETSC_COMM_WORLD, path, all & ~flag, NULL, &gauge), option);
  Expect(!gauge, "a refused field is handed out");
  PetscCall(LoadWithNotice(PETSC_COMM_WORLD, path, flag, cause, &gauge));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscOptionsSetValue(NULL, option, NULL));
  PetscCall(LoadWithNotice(PETSC_COMM_WORLD, path, GAUGE_IGNORE_NOTHING, cause, &gauge));
  PetscCall(PetscOptionsClearValue(NULL, option));
  PetscCall(GaugeDestroy(&gauge));
  free(bytes->data);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last bit of the last link, which only the last rank reads. */
static PetscErrorCode WrongChecksum(void)
{
  const SampleFormat formats[] = {SAMPLE_MILC, SAMPLE_ILDG, SAMPLE_SCIDAC, SAMPLE_NERSC};

  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) {
    Bytes bytes = SampleMake(&(Sample){formats[i], .dims = SAMPLE_DIMS});

    TestContext("format %d", formats[i]);
    bytes.data[bytes.links + bytes.links_size - 1] ^= 1;
    PetscCall(ExpectOverridable(&bytes, "checksum is wrong", GAUGE_IGNORE_CHECKSUM, "-gauge_ignore_checksum"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NotUnitary(void)
{
  const double stretches[] = {1e-3, -1, NAN, INFINITY};

  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) {
    const Bytes bytes = SampleMake(&(Sample){SAMPLE_MILC, SAMPLE_DIMS, .stretch = stretches[i]});

    TestContext("stretch %g", stretches[i]);
    PetscCall(ExpectOverridable(&bytes, "not unitary: 1 of 1536", GAUGE_IGNORE_UNITARITY, "-gauge_ignore_unitarity"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HeaderDisagrees(void)
{
  const char *const edits[][3] = {{"PLAQUETTE  =", "PLAQUETTE = 0.5\nWAS =", "plaquette in its header"},
                                  {"LINK_TRACE =", "LINK_TRACE = 0.5\nWAS =", "link trace in its header"}};

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    Bytes bytes = SampleMake(&(Sample){SAMPLE_NERSC, .dims = SAMPLE_DIMS});

    BytesReplace(&bytes, edits[i][0], edits[i][1]);
    PetscCall(ExpectOverridable(&bytes, edits[i][2], GAUGE_IGNORE_PLAQUETTE, "-gauge_ignore_plaquette"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectReference(const char row[])
{
  char   name[128] = "gauge/", dims[32], numbers[2][32], verdict[16], path[PETSC_MAX_PATH_LEN];
  double plaquette, trace;
  Gauge  gauge;

  PetscFunctionBeginUser;
  ExpectEqual(sscanf(row, "%100[^\t]\t%*[^\t]\t%*s %31s %*s %31s %31s %15s", name + 6, dims, numbers[0], numbers[1], verdict), 5);
  TestContext("%s", name);
  Expect(TestReferenceFile(name, path), "it is missing");
  /* 4^4 does not split in three. */
  const MPI_Comm  comm    = PetscGlobalSize == 3 && !strcmp(dims, "4x4x4x4") ? PETSC_COMM_SELF : PETSC_COMM_WORLD;
  const PetscBool damaged = (PetscBool)!strcmp(verdict, "FAIL");

  if (damaged) ExpectError(GaugeLoad(comm, path, GAUGE_IGNORE_NOTHING, NULL, &gauge), "checksum is wrong");
  if (damaged) PetscCall(LoadWithNotice(comm, path, GAUGE_IGNORE_CHECKSUM | GAUGE_IGNORE_UNITARITY, "not unitary", &gauge));
  else PetscCall(LoadWithNotice(comm, path, GAUGE_IGNORE_NOTHING, !strcmp(verdict, "none") ? "no checksum" : NULL, &gauge));
  PetscCall(GaugeGetPlaquette(gauge, &plaquette));
  PetscCall(GaugeGetLinkTrace(gauge, &trace));
  ExpectAtMost(fabs(plaquette - strtod(numbers[0], NULL)), 1e-13);
  ExpectAtMost(fabs(trace - strtod(numbers[1], NULL)), 1e-13);
  PetscCall(GaugeDestroy(&gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FilesOfMILCAndGrid(void)
{
  char  path[PETSC_MAX_PATH_LEN], row[512];
  FILE *table;
  int   rows = 0;

  PetscFunctionBeginUser;
  if (!TestReferenceFile("gauge/files.tsv", path) || !(table = fopen(path, "r"))) TestSkip("no reference gauge files");
  while (fgets(row, sizeof(row), table))
    if (rows++) PetscCall(ExpectReference(row));
  fclose(table);
  Expect(rows > 1, "the table is empty");
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(EveryFormat), TEST(EverySplit), TEST(UntidyNERSC), TEST(SecondFieldInLIME), TEST(WrongChecksum), TEST(NotUnitary), TEST(HeaderDisagrees),
          TEST(FilesOfMILCAndGrid))
