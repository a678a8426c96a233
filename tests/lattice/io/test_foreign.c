/* openQCD's files, with and without open boundaries, and LIME files that hold nothing but links. */
#include "files.h"
#include <math.h>

static const int Dims[4] = {6, 8, 6, 6};

static void AppendLittle(Bytes *bytes, uint64_t value, int n)
{
  for (int i = 0; i < n; i++) BytesAppend(bytes, &(unsigned char){(unsigned char)(value >> 8 * i)}, 1);
}

static void AppendDouble(Bytes *bytes, double value)
{
  uint64_t bits;

  memcpy(&bits, &value, sizeof(bits));
  AppendLittle(bytes, bits, 8);
}

/* The link along mu that starts at x, or ends there. */
static void AppendLink(Bytes *bytes, const int x[4], int mu, int down, PetscBool open)
{
  int            y[4] = {x[0], x[1], x[2], x[3]};
  double complex u[9];

  y[mu] = (y[mu] - down + Dims[mu]) % Dims[mu];
  SampleLink(y[0] + Dims[0] * (y[1] + Dims[1] * (y[2] + Dims[2] * y[3])), mu, u);
  for (int i = 0; i < 18; i++) AppendDouble(bytes, open && mu == 3 && y[3] == Dims[3] - 1 ? 0 : ((double *)u)[i]);
}

static Bytes MakeOpenQCD(PetscBool open, double plaquette)
{
  const int order[4] = {3, 0, 1, 2};
  Bytes     bytes    = {0};
  int       x[4];

  for (int k = 0; k < 4; k++) AppendLittle(&bytes, Dims[order[k]], 4);
  AppendDouble(&bytes, 3 * plaquette);
  for (x[3] = 0; x[3] < Dims[3]; x[3]++)
    for (x[0] = 0; x[0] < Dims[0]; x[0]++)
      for (x[1] = 0; x[1] < Dims[1]; x[1]++)
        for (x[2] = 1 - (x[3] + x[0] + x[1]) % 2; x[2] < Dims[2]; x[2] += 2)
          for (int k = 0; k < 8; k++) AppendLink(&bytes, x, order[k / 2], k % 2, open);
  return bytes;
}

static PetscErrorCode Write(Bytes bytes, char path[PETSC_MAX_PATH_LEN])
{
  PetscFunctionBeginUser;
  TestScratchFile("field", path);
  PetscCall(BytesWrite(&bytes, path));
  free(bytes.data);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenQCDOnEverySplit(void)
{
  const char *const grids[] = {"-1,1,1,1", "1,-1,1,1", "1,1,-1,1", "1,1,1,-1"};
  char              path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(Write(MakeOpenQCD(PETSC_FALSE, SamplePlaquette(Dims)), path));
  for (int mu = 0; mu < 4; mu++) {
    PetscBool open;
    Gauge     gauge;
    double    distance;

    TestContext("ranks %s", grids[mu]);
    PetscCall(PetscOptionsSetValue(NULL, "-lattice_ranks", grids[mu]));
    PetscCall(LoadWithNotice(PETSC_COMM_WORLD, path, GAUGE_IGNORE_NOTHING, NULL, &gauge));
    PetscCall(DistanceFromSample(gauge, PETSC_TRUE, &distance));
    PetscCall(GaugeGetOpenBoundaries(gauge, &open, NULL));
    ExpectAtMost(distance, 0);
    ExpectEqual(open, PETSC_FALSE);
    PetscCall(GaugeDestroy(&gauge));
  }
  PetscCall(PetscOptionsClearValue(NULL, "-lattice_ranks"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DamagedOpenQCD(void)
{
  char  path[PETSC_MAX_PATH_LEN];
  Bytes bytes = MakeOpenQCD(PETSC_FALSE, SamplePlaquette(Dims));
  Gauge gauge;

  PetscFunctionBeginUser;
  bytes.size -= 8;
  PetscCall(Write(bytes, path));
  ExpectError(GaugeLoad(PETSC_COMM_WORLD, path, 0, NULL, &gauge), "openQCD file, but it is truncated");
  PetscCall(Write(MakeOpenQCD(PETSC_FALSE, SamplePlaquette(Dims) + 1e-3), path));
  ExpectError(GaugeLoad(PETSC_COMM_WORLD, path, 0, NULL, &gauge), "the plaquette in its header");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenBoundariesOutlastAConversion(void)
{
  char      path[PETSC_MAX_PATH_LEN];
  PetscBool open;
  Gauge     gauge;

  PetscFunctionBeginUser;
  PetscCall(Write(MakeOpenQCD(PETSC_TRUE, 0.9), path));
  PetscCall(LoadWithNotice(PETSC_COMM_WORLD, path, GAUGE_IGNORE_PLAQUETTE | GAUGE_IGNORE_UNITARITY, "plaquette", &gauge));
  PetscCall(GaugeSave(gauge, path, GAUGE_FILE_NERSC, 64));
  for (int loads = 0; loads < 3; loads++) {
    PetscCall(GaugeGetOpenBoundaries(gauge, &open, NULL));
    ExpectEqual(open, loads < 2);
    PetscCall(GaugeDestroy(&gauge));
    if (loads < 2) PetscCall(LoadWithNotice(PETSC_COMM_WORLD, path, loads ? GAUGE_IGNORE_UNITARITY : 0, loads ? "not unitary" : NULL, &gauge));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BareLIME(void)
{
  const PetscInt extents[4] = SAMPLE_DIMS, longer[4] = {4, 2, 6, 12};
  char           path[PETSC_MAX_PATH_LEN];
  Gauge          gauge;
  double         distance;

  PetscFunctionBeginUser;
  for (int wide = 0; wide < 2; wide++) {
    const Bytes whole = SampleMake(&(Sample){SAMPLE_ILDG, SAMPLE_DIMS, .wide = (PetscBool)wide});
    Bytes       bare  = {0};

    BytesAppendRecord(&bare, "ildg-binary-data", whole.data + whole.links, whole.links_size);
    PetscCall(Write(bare, path));
    ExpectError(GaugeLoad(PETSC_COMM_WORLD, path, 0, NULL, &gauge), "-lattice X,Y,Z,T");
    ExpectError(GaugeLoadWithExtents(PETSC_COMM_WORLD, path, longer, 0, NULL, &gauge), "neither precision");
    PetscCall(GaugeLoadWithExtents(PETSC_COMM_WORLD, path, extents, 0, NULL, &gauge));
    PetscCall(DistanceFromSample(gauge, (PetscBool)wide, &distance));
    ExpectAtMost(distance, 0);
    PetscCall(GaugeDestroy(&gauge));
    PetscCall(Write(whole, path));
    ExpectError(GaugeLoadWithExtents(PETSC_COMM_WORLD, path, longer, 0, NULL, &gauge), "4x2x6x8, not those given");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(OpenQCDOnEverySplit), TEST(DamagedOpenQCD), TEST(OpenBoundariesOutlastAConversion), TEST(BareLIME))
