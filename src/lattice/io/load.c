/* Reading a gauge file, and deciding whether to trust it. */
#include <shiftksplatticeio.h>
#include <lattice/io/block.h>
#include <petscviewer.h>
#include <errno.h>
#include <sys/stat.h>

/* Both leave room for what 32-bit programs accumulate. */
#define UNITARITY_TOL 1e-4
#define HEADER_TOL    1e-5

typedef struct {
  MPI_Comm    comm;
  const char *path;
  PetscInt    ignore;
  PetscViewer notices;
  GaugeHeader header;
} Load;

static const struct {
  PetscInt    flag;
  const char *option, *help;
} overrides[] = {
    {GAUGE_IGNORE_CHECKSUM, "-gauge_ignore_checksum", "Load a file whose checksum is wrong"},
    {GAUGE_IGNORE_UNITARITY, "-gauge_ignore_unitarity", "Load links that are not unitary"},
    {GAUGE_IGNORE_PLAQUETTE, "-gauge_ignore_plaquette", "Load a file whose header gives another plaquette or link trace"},
};

static PetscErrorCode SetFromOptions(Load *load)
{
  PetscFunctionBegin;
  PetscOptionsBegin(load->comm, NULL, "Gauge file options", "Lattice");
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(overrides); i++) {
    PetscBool on = (PetscBool)((load->ignore & overrides[i].flag) != 0);

    PetscCall(PetscOptionsBool(overrides[i].option, overrides[i].help, "GaugeLoad", on, &on, NULL));
    load->ignore = on ? load->ignore | overrides[i].flag : load->ignore & ~overrides[i].flag;
  }
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the failed check in header.error into a notice if it is overridden, and else names the override. */
static PetscErrorCode Override(Load *load, PetscInt flag)
{
  char  *error = load->header.error;
  size_t i     = 0;

  PetscFunctionBegin;
  if (!error[0]) PetscFunctionReturn(PETSC_SUCCESS);
  while (overrides[i].flag != flag) i++;
  if (load->ignore & flag) {
    PetscCall(PetscViewerASCIIPrintf(load->notices, "Notice: loading %s although %s\n", load->path, error));
    error[0] = 0;
  } else snprintf(error + strlen(error), sizeof(load->header.error) - strlen(error), ". To load it anyway, use %s", overrides[i].option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool ParsePath(const char path[], const PetscInt extents[4], GaugeHeader *h)
{
  struct stat status;
  FILE       *file;
  PetscBool   ok;

  /* Opening a pipe could wait for ever. */
  GaugeHeaderCheck(!stat(path, &status), h, "%s", strerror(errno));
  GaugeHeaderCheck(S_ISREG(status.st_mode), h, "it is not a regular file");
  file = fopen(path, "rb");
  GaugeHeaderCheck(file, h, "%s", strerror(errno));
  ok = GaugeHeaderParse(file, status.st_size, extents, h);
  fclose(file);
  for (int mu = 0; ok && mu < 4; mu++) GaugeHeaderCheck(h->dims[mu] % 2 == 0, h, "its extent %" PRId64 " is odd, and all must be even", h->dims[mu]);
  return ok;
}

/* The largest entry of |u u^H - 1|, or infinity if one is not a number. */
static double NonUnitarity(SU3 u)
{
  const SU3 d      = SU3AddScaled(SU3MulAdj(u, u), -1, SU3Identity());
  double    square = 0;

  for (int i = 0; i < 3; i++)
    for (int j = i; j < 3; j++) {
      const double entry = creal(SU3Times(d.e[i][j], conj(d.e[i][j])));

      if (!(entry <= square)) square = isnan(entry) ? INFINITY : entry;
    }
  return sqrt(square);
}

/* The first link along t from the last time slice of this rank's box, if that is the lattice's last; or one past all links. */
static size_t FirstClosingLink(Lattice lattice)
{
  const PetscBool last = (PetscBool)(lattice->start[3] + lattice->local[3] == lattice->global[3]);

  return 4 * (size_t)(lattice->volume - (last ? lattice->volume / lattice->local[3] : 0)) + 3;
}

/*
  Open boundaries show as zero links from the last time slice to the first. In formats other than openQCD's they might be
  meant as plain links, which is what ignoring unitarity gives.
*/
static PetscErrorCode DetectOpenBoundaries(const Load *load, Gauge gauge)
{
  const Lattice lattice = gauge->lattice;
  int           open    = load->header.odd_sites || !(load->ignore & GAUGE_IGNORE_UNITARITY);

  PetscFunctionBegin;
  for (size_t link = FirstClosingLink(lattice); open && link < 4 * (size_t)lattice->volume; link += 4)
    for (int i = 0; i < 9; i++) open = open && gauge->links[link].e[i / 3][i % 3] == 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &open, 1, MPI_INT, MPI_MIN, load->comm));
  gauge->open = (PetscBool)open;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the links, and counts those that are not unitary. */
static PetscErrorCode Decode(Load *load, const GaugeBlock *block, Gauge gauge, PetscInt64 *bad, double *worst)
{
  const size_t links = 4 * (size_t)gauge->lattice->volume, closing = FirstClosingLink(gauge->lattice);

  PetscFunctionBegin;
  *bad   = 0;
  *worst = 0;
  if (load->header.odd_sites) PetscCall(GaugeBlockDecodeOddSites(block, &load->header, gauge));
  else
    for (size_t link = 0; link < links; link++) gauge->links[link] = GaugeBlockGetLink(block, &load->header, link);
  PetscCall(DetectOpenBoundaries(load, gauge));
  for (size_t link = 0; link < links; link++) {
    const double deviation = gauge->open && link >= closing && link % 4 == 3 ? 0 : NonUnitarity(gauge->links[link]);

    *bad += deviation > UNITARITY_TOL;
    *worst = PetscMax(*worst, deviation);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bad, 1, MPIU_INT64, MPI_SUM, load->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, worst, 1, MPI_DOUBLE, MPI_MAX, load->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The checksum decides. Where there is none, or it fits neither order, unitarity does. */
static PetscErrorCode ChooseByteOrder(Load *load, const GaugeBlock *block, Gauge gauge)
{
  GaugeHeader *h = &load->header;
  PetscInt64   bad[2];
  int          fits[2];

  PetscFunctionBegin;
  for (int big = 0; big < 2; big++) {
    uint32_t sum[2];
    double   worst;

    h->big_endian = (PetscBool)big;
    PetscCall(GaugeBlockChecksum(block, h, sum));
    PetscCall(Decode(load, block, gauge, &bad[big], &worst));
    fits[big] = h->has_checksum && sum[0] == h->checksum[0];
  }
  h->big_endian = (PetscBool)(fits[0] != fits[1] ? fits[1] : bad[1] <= bad[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckChecksum(Load *load, const GaugeBlock *block)
{
  GaugeHeader *h = &load->header;
  uint32_t     sum[2];

  PetscFunctionBegin;
  if (!h->has_checksum) {
    /* openQCD never writes one, and its plaquette is checked instead. */
    if (!h->odd_sites) PetscCall(PetscViewerASCIIPrintf(load->notices, "Notice: %s has no checksum\n", load->path));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GaugeBlockChecksum(block, h, sum));
  if (sum[0] == h->checksum[0] && sum[1] == h->checksum[1]) PetscFunctionReturn(PETSC_SUCCESS);
  if (h->checksum_type == GAUGE_CHECKSUM_NERSC)
    GaugeHeaderRefuse(h, "its checksum is wrong: the file says %08x, and its links give %08x", h->checksum[0], sum[0]);
  else GaugeHeaderRefuse(h, "its checksum is wrong: the file says %08x %08x, and its links give %08x %08x", h->checksum[0], h->checksum[1], sum[0], sum[1]);
  PetscCall(Override(load, GAUGE_IGNORE_CHECKSUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckQuoted(Load *load, Gauge gauge, const char name[], double quoted, PetscErrorCode (*measure)(Gauge, double *))
{
  double value;

  PetscFunctionBegin;
  if (isnan(quoted) || load->header.error[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(measure(gauge, &value));
  if (!(fabs(value - quoted) <= HEADER_TOL))
    GaugeHeaderRefuse(&load->header, "the %s in its header, %.10g, disagrees with its links' %.10g%s", name, quoted, value,
                      load->header.odd_sites ? ", as it would with openQCD's Schroedinger functional boundaries, which are not supported" : "");
  PetscCall(Override(load, GAUGE_IGNORE_PLAQUETTE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stops at the first check that fails, with its cause in header.error. */
static PetscErrorCode ReadLinks(Load *load, GaugeBlock *block, Gauge gauge)
{
  GaugeHeader *h = &load->header;
  char         why[MPI_MAX_ERROR_STRING];
  PetscInt64   bad;
  double       worst;

  PetscFunctionBegin;
  PetscCall(GaugeBlockRead(block, h, load->path, why));
  if (why[0]) GaugeHeaderRefuse(h, "reading it failed (%s)", why);
  if (h->error[0]) PetscFunctionReturn(PETSC_SUCCESS);
  if (h->order_unknown) PetscCall(ChooseByteOrder(load, block, gauge));
  PetscCall(CheckChecksum(load, block));
  if (h->error[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Decode(load, block, gauge, &bad, &worst));
  if (bad) GaugeHeaderRefuse(h, "it has links that are not unitary: %" PetscInt64_FMT " of %" PRId64 ", by up to %.2g", bad, 4 * GaugeVolume(h), worst);
  PetscCall(Override(load, GAUGE_IGNORE_UNITARITY));
  PetscCall(CheckQuoted(load, gauge, "plaquette", h->plaquette, GaugeGetPlaquette));
  PetscCall(CheckQuoted(load, gauge, "link trace", h->link_trace, GaugeGetLinkTrace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateAndRead(Load *load, Gauge *gauge)
{
  const int64_t *dims       = load->header.dims;
  const PetscInt extents[4] = {(PetscInt)dims[0], (PetscInt)dims[1], (PetscInt)dims[2], (PetscInt)dims[3]};
  Lattice        lattice;
  GaugeBlock     block;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(LatticeCreate(load->comm, extents, &lattice));
  code = LatticeSetFromOptions(lattice);
  if (!code) code = GaugeCreate(lattice, gauge);
  /* The field holds its own reference, and a rank count that does not fit leaks nothing. */
  PetscCall(LatticeDestroy(&lattice));
  PetscCall(code);
  PetscCall(GaugeBlockCreate((*gauge)->lattice, &load->header, &block));
  PetscCall(ReadLinks(load, &block, *gauge));
  PetscCall(PetscFree(block.bytes));
  if (load->header.error[0]) PetscCall(GaugeDestroy(gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeLoad - Creates a gauge field, and its lattice, from a MILC, ILDG, SciDAC, NERSC or openQCD file

  Collective

  Input Parameters:
+ comm    - the ranks that share the field; each reads its own part
. path    - the file, whose format is recognised by content
. ignore  - `GAUGE_IGNORE_NOTHING`, or those of `GAUGE_IGNORE_CHECKSUM`, `GAUGE_IGNORE_UNITARITY` and
            `GAUGE_IGNORE_PLAQUETTE` to be mere notices
- notices - an ASCII viewer for notices, or `NULL` for standard error

  Output Parameter:
. gauge - the field, with the links as stored; `NULL` after an error

  Options Database Keys:
+ -gauge_ignore_checksum     - load a file whose checksum is wrong
. -gauge_ignore_unitarity    - load links that are not unitary to 1e-4
. -gauge_ignore_plaquette    - load a NERSC or openQCD file whose plaquette or link trace is not that of its header to 1e-5
- -lattice_ranks px,py,pz,pt - see `LatticeSetRanks()`

  Level: beginner

  Notes:
  The links are checked for their checksum, for unitarity and against the header, in that order. A missing checksum gets a notice,
  except in openQCD's files, which never have one. -info prints the format. All ranks raise the same error, and leave nothing allocated.

  These faults are found before the field is allocated, and have no override: a truncated or gzipped file, a group other than SU(3),
  an extent that is odd or not from 1 to 65536, more than 1e15 sites, a NERSC header beyond 1 MiB, more than 10000 LIME records,
  a MILC checkpoint with a site list, and a partitioned SciDAC field.

  MILC and NERSC files may have either byte order. Bytes after their links are ignored if there is a checksum.
  A NERSC header may have CRLF line ends, a byte-order mark, any spacing, empty values and repeated keys, of which the last counts.
  Without FLOATING_POINT its links are 32-bit big-endian. For a bare IEEE32 or IEEE64 the checksum, or else unitarity, tells the byte order.

  Of an ILDG or SciDAC file the first field is read. Unknown records are skipped, and the XML need not be well formed.

  openQCD's directions 0, 1, 2, 3 become t, x, y, z. Its block-wise and per-rank files are not read, and fields with Schroedinger
  functional boundaries fail the check of the plaquette.

  If all links from the last time slice to the first are zero, the field has open boundaries. In formats other than
  openQCD's, ignoring unitarity takes them as plain links instead.

.seealso: `Gauge`, `GaugeLoadWithExtents()`, `GaugeSave()`, `GaugeGetLattice()`, `GaugeSetOpenBoundaries()`
@*/
PetscErrorCode GaugeLoad(MPI_Comm comm, const char path[], PetscInt ignore, PetscViewer notices, Gauge *gauge)
{
  PetscFunctionBegin;
  PetscCall(GaugeLoadWithExtents(comm, path, NULL, ignore, notices, gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeLoadWithExtents - Is `GaugeLoad()`, also for a LIME file that holds links but no record of their format

  Collective

  Input Parameters:
+ comm    - the ranks that share the field
. path    - the file
. extents - those along x, y, z and t, or `NULL`; a file that has its own must agree
. ignore  - as in `GaugeLoad()`
- notices - likewise

  Output Parameter:
. gauge - the field; `NULL` after an error

  Level: intermediate

  Note:
  The precision follows from the length. Wrong extents of the right volume pass every check, but give a plaquette that is too small.

.seealso: `Gauge`, `GaugeLoad()`
@*/
PetscErrorCode GaugeLoadWithExtents(MPI_Comm comm, const char path[], const PetscInt extents[4], PetscInt ignore, PetscViewer notices, Gauge *gauge)
{
  Load         load = {.comm = comm, .path = path, .ignore = ignore, .notices = notices};
  GaugeHeader *h    = &load.header;
  PetscMPIInt  rank;

  PetscFunctionBegin;
  PetscAssertPointer(path, 2);
  PetscAssertPointer(gauge, 6);
  *gauge = NULL;
  if (!notices) PetscCall(PetscViewerASCIIGetStderr(comm, &load.notices));
  PetscCall(SetFromOptions(&load));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (!rank) ParsePath(path, extents, h);
  PetscCallMPI(MPI_Bcast(h, sizeof(*h), MPI_BYTE, 0, comm));
  if (!h->error[0]) PetscCall(CreateAndRead(&load, gauge));
  PetscCheck(!h->error[0], comm, PETSC_ERR_FILE_READ, "Cannot load the gauge file %s: %s", path, h->error);
  PetscCall(PetscInfo(*gauge, "%s: %s, %d bits, %d rows, %s-endian\n", path, h->format, 8 * h->real_bytes, h->rows, h->big_endian ? "big" : "little"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
