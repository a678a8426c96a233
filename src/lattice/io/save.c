/* Writing a gauge file. It is built beside its destination and takes that name only once it is whole. */
#include <shiftksplatticeio.h>
#include <lattice/io/block.h>
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

const char *const GaugeFileFormats[] = {"milc", "ildg", "nersc", "GaugeFileFormat", "GAUGE_FILE_", NULL};

/* Rank 0 fills this in and sends it to the others. */
typedef struct {
  GaugeHeader header;
  char        target[PATH_MAX], draft[PATH_MAX + 64];
  PetscBool   created; /* the draft exists */
} Save;

static PetscBool CloseDurably(FILE *file, GaugeHeader *h)
{
  const int error = fflush(file) || ferror(file) || fsync(fileno(file)) ? errno : 0;

  GaugeHeaderCheck(!fclose(file) && !error, h, "%s", strerror(error ? error : errno));
  return PETSC_TRUE;
}

/* Creates the draft and writes what comes before the links. */
static PetscBool Begin(const GaugeFormat *format, const char path[], Save *save)
{
  GaugeHeader *h = &save->header;
  struct stat  old;
  const int    exists = !stat(path, &old);
  FILE        *file   = NULL;

  GaugeHeaderCheck(!exists || S_ISREG(old.st_mode), h, "it is not a regular file");
  GaugeHeaderCheck(!exists || !access(path, W_OK), h, "%s", strerror(errno));
  /* A symbolic link stays one, and the file it names is replaced. */
  if (!realpath(path, save->target)) snprintf(save->target, sizeof(save->target), "%s", path);
  for (int attempt = 0; !file; attempt++) {
    snprintf(save->draft, sizeof(save->draft), "%s.partial-%ld-%d", save->target, (long)getpid(), attempt);
    file = fopen(save->draft, "wbx");
    GaugeHeaderCheck(file || errno == EEXIST, h, "%s", strerror(errno));
  }
  save->created = PETSC_TRUE;
  if (exists) (void)fchmod(fileno(file), old.st_mode & 0777);
  format->head(file, h);
  h->offset = ftello(file);
  return CloseDurably(file, h);
}

/* Writes what comes after the links and renames the draft. */
static PetscBool Commit(const GaugeFormat *format, Save *save)
{
  GaugeHeader *h    = &save->header;
  FILE        *file = fopen(save->draft, "ab");

  GaugeHeaderCheck(file, h, "%s", strerror(errno));
  if (format->tail) format->tail(file, h);
  if (!CloseDurably(file, h)) return PETSC_FALSE;
  GaugeHeaderCheck(!rename(save->draft, save->target), h, "%s", strerror(errno));
  return PETSC_TRUE;
}

static PetscErrorCode Write(const GaugeFormat *format, const char path[], GaugeBlock *block, Save *save)
{
  const MPI_Comm comm                      = PetscObjectComm((PetscObject)block->lattice);
  GaugeHeader   *h                         = &save->header;
  char           why[MPI_MAX_ERROR_STRING] = "";
  PetscMPIInt    rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (!rank) Begin(format, path, save);
  PetscCallMPI(MPI_Bcast(save, sizeof(*save), MPI_BYTE, 0, comm));
  if (!h->error[0]) PetscCall(GaugeBlockWrite(block, h, save->draft, why));
  if (why[0]) GaugeHeaderRefuse(h, "writing the links failed, as on a full disk (%s)", why);
  if (!rank && save->created && (h->error[0] || !Commit(format, save))) unlink(save->draft);
  PetscCallMPI(MPI_Bcast(h->error, sizeof(h->error), MPI_CHAR, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 32 if that loses nothing, else 64. */
static PetscErrorCode LosslessBits(Gauge gauge, PetscInt *bits)
{
  const double *reals = (const double *)gauge->links;

  PetscFunctionBegin;
  *bits = 32;
  for (size_t i = 0; i < (size_t)gauge->lattice->volume * GAUGE_SITE_REALS && *bits == 32; i++)
    if (reals[i] != (float)reals[i]) *bits = 64;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bits, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)gauge)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeSave - Writes a gauge field to a MILC, ILDG or NERSC file

  Collective

  Input Parameters:
+ gauge  - the field; its boundary phases are not saved
. path   - the file
. format - `GAUGE_FILE_MILC`, `GAUGE_FILE_ILDG` or `GAUGE_FILE_NERSC`
- bits   - 32, 64, or `PETSC_DECIDE` for the fewer of the two that loses nothing. MILC files always have 32.

  Level: beginner

  Notes:
  All three formats are written big-endian and with a checksum. An ILDG file has SciDAC's records too, and the logical file name
  lfn://unregistered. A NERSC file is 4D_SU3_GAUGE_3x3. A MILC file rounds a generated or gauge-fixed field.

  The links are read back before the file takes its name, so a failed or interrupted write leaves an existing file intact. A killed
  program may leave path.partial-* behind. A symbolic link stays one, and a replaced file keeps its permissions.

  tests/lattice/io/written/ keeps files from each release, which must still load.

.seealso: `Gauge`, `GaugeLoad()`
@*/
PetscErrorCode GaugeSave(Gauge gauge, const char path[], GaugeFileFormat format, PetscInt bits)
{
  const GaugeFormat *const formats[] = {[GAUGE_FILE_MILC] = &GaugeFormat_MILC, [GAUGE_FILE_ILDG] = &GaugeFormat_LIME, [GAUGE_FILE_NERSC] = &GaugeFormat_NERSC};
  Save                     save      = {.header = {.rows = 3, .big_endian = PETSC_TRUE}};
  GaugeHeader             *h         = &save.header;
  GaugeBlock               block;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  PetscAssertPointer(path, 2);
  const MPI_Comm comm = PetscObjectComm((PetscObject)gauge);

  PetscCheck((unsigned)format <= GAUGE_FILE_NERSC, comm, PETSC_ERR_ARG_OUTOFRANGE, "Unknown GaugeFileFormat %d", (int)format);
  PetscCheck(bits == 32 || bits == 64 || bits == PETSC_DECIDE, comm, PETSC_ERR_ARG_OUTOFRANGE, "A gauge file has 32 or 64 bits, not %" PetscInt_FMT, bits);
  PetscCheck(bits != 64 || format != GAUGE_FILE_MILC, comm, PETSC_ERR_ARG_INCOMP, "A MILC file has 32 bits; for 64, write ILDG or NERSC");
  PetscCheck(path[0] && strlen(path) < PATH_MAX, comm, PETSC_ERR_ARG_OUTOFRANGE, "The name of the gauge file is empty or too long");
  if (bits == PETSC_DECIDE && format != GAUGE_FILE_MILC) PetscCall(LosslessBits(gauge, &bits));
  for (int mu = 0; mu < 4; mu++) h->dims[mu] = gauge->lattice->global[mu];
  h->real_bytes    = bits == 64 ? 8 : 4;
  h->length        = GaugeVolume(h) * GaugeSiteBytes(h);
  h->checksum_type = formats[format]->checksum_type;
  PetscCall(GaugeGetPlaquette(gauge, &h->plaquette));
  PetscCall(GaugeGetLinkTrace(gauge, &h->link_trace));
  PetscCheck(isfinite(h->plaquette), comm, PETSC_ERR_FP, "Cannot write the gauge file %s: some links are not finite", path);
  PetscCall(GaugeBlockCreate(gauge->lattice, h, &block));
  for (size_t link = 0; link < 4 * (size_t)gauge->lattice->volume; link++) GaugeBlockSetLink(&block, h, link, &gauge->links[link]);
  PetscCall(GaugeBlockChecksum(&block, h, h->checksum));
  PetscCall(Write(formats[format], path, &block, &save));
  PetscCall(PetscFree(block.bytes));
  PetscCheck(!h->error[0], comm, PETSC_ERR_FILE_WRITE, "Cannot write the gauge file %s: %s", path, h->error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
