#include <lattice/io/block.h>
#include <zlib.h>

static MPI_Comm Comm(const GaugeBlock *block)
{
  return PetscObjectComm((PetscObject)block->lattice);
}

static size_t Size(const GaugeBlock *block, const GaugeHeader *h)
{
  return (size_t)block->lattice->volume * GaugeSiteBytes(h);
}

PetscErrorCode GaugeBlockCreate(Lattice lattice, const GaugeHeader *h, GaugeBlock *block)
{
  PetscFunctionBegin;
  block->lattice = lattice;
  PetscCall(PetscMalloc1(Size(block, h), &block->bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SU3 GaugeBlockGetLink(const GaugeBlock *block, const GaugeHeader *h, size_t link)
{
  const unsigned char *p         = block->bytes + link * (size_t)(GaugeSiteBytes(h) / 4);
  double               reals[18] = {0};
  SU3                  u;

  for (int i = 0; i < 6 * h->rows; i++) {
    if (h->real_bytes == 8) {
      const uint64_t bits = GetUnsigned(p + 8 * i, 8, h->big_endian);

      memcpy(&reals[i], &bits, 8);
    } else {
      const uint32_t bits = (uint32_t)GetUnsigned(p + 4 * i, 4, h->big_endian);
      float          value;

      memcpy(&value, &bits, 4);
      reals[i] = value;
    }
  }
  memcpy(&u, reals, sizeof(u));
  return h->rows == 2 ? SU3CompleteRows(u) : u;
}

/* We write all three rows, big-endian. */
void GaugeBlockSetLink(GaugeBlock *block, const GaugeHeader *h, size_t link, const SU3 *u)
{
  unsigned char *p = block->bytes + link * (size_t)(GaugeSiteBytes(h) / 4);
  double         reals[18];

  memcpy(reals, u, sizeof(reals));
  for (int i = 0; i < 18; i++) {
    if (h->real_bytes == 8) {
      uint64_t bits;

      memcpy(&bits, &reals[i], 8);
      PutBigEndian(p + 8 * i, 8, bits);
    } else {
      const float value = (float)reals[i];
      uint32_t    bits;

      memcpy(&bits, &value, 4);
      PutBigEndian(p + 4 * i, 4, bits);
    }
  }
}

/* MILC's and SciDAC's sums: the k-th value enters rotated left by k mod 29 and by k mod 31. */
static inline void AddRotated(uint32_t sums[2], uint32_t value, uint64_t k)
{
  const unsigned a = k % 29, b = k % 31;

  sums[0] ^= value << a | value >> (-a & 31);
  sums[1] ^= value << b | value >> (-b & 31);
}

PetscErrorCode GaugeBlockChecksum(const GaugeBlock *block, const GaugeHeader *h, uint32_t checksum[2])
{
  const int bytes = GaugeSiteBytes(h), words = bytes / 4;

  PetscFunctionBegin;
  checksum[0] = checksum[1] = 0;
  for (PetscInt s = 0; s < block->lattice->volume; s++) {
    const unsigned char *p    = block->bytes + (size_t)s * bytes;
    const uint64_t       site = LatticeNaturalSite(block->lattice, s);

    switch (h->checksum_type) {
    case GAUGE_CHECKSUM_MILC:
      for (int w = 0; w < words; w++) AddRotated(checksum, (uint32_t)GetUnsigned(p + 4 * w, 4, h->big_endian), site * words + w);
      break;
    case GAUGE_CHECKSUM_SCIDAC:
      AddRotated(checksum, (uint32_t)crc32(0, p, bytes), site);
      break;
    case GAUGE_CHECKSUM_NERSC:
      for (int w = 0; w < words; w++) checksum[0] += (uint32_t)GetUnsigned(p + 4 * w, 4, h->big_endian);
      break;
    }
  }
  if (h->checksum_type == GAUGE_CHECKSUM_NERSC) {
    /* Vectorised MPI reductions may saturate where the sum must wrap, so it is taken in 64 bits. */
    uint64_t sum = checksum[0];

    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, Comm(block)));
    checksum[0] = (uint32_t)sum;
  } else PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, checksum, 2, MPI_UINT32_T, MPI_BXOR, Comm(block)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the worst of the ranks' MPI return codes known to all. */
static PetscErrorCode Agree(const GaugeBlock *block, int code, char why[MPI_MAX_ERROR_STRING])
{
  int class = MPI_SUCCESS, n;

  PetscFunctionBegin;
  if (code != MPI_SUCCESS) PetscCallMPI(MPI_Error_class(code, &class));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &class, 1, MPI_INT, MPI_MAX, Comm(block)));
  if (class != MPI_SUCCESS && !why[0]) PetscCallMPI(MPI_Error_string(class, why, &n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In pieces below 2 GB. Writes are independent: a collective one hangs in Open MPI when the disk fills. */
static PetscErrorCode MovePieces(GaugeBlock *block, const GaugeHeader *h, MPI_File file, MPI_Datatype site, PetscBool write, char why[])
{
  const int mine = (int)block->lattice->volume, piece = 1 << 16;
  int       most = mine;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_INT, MPI_MAX, Comm(block)));
  for (int first = 0; first < most && !why[0]; first += piece) {
    const int      done = PetscMin(first, mine), count = PetscMin(piece, mine - done);
    unsigned char *p = block->bytes + (size_t)done * GaugeSiteBytes(h);

    if (write) PetscCall(Agree(block, MPI_File_write(file, p, count, site, MPI_STATUS_IGNORE), why));
    else PetscCall(Agree(block, MPI_File_read_all(file, p, count, site, MPI_STATUS_IGNORE), why));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Move(GaugeBlock *block, const GaugeHeader *h, const char path[], PetscBool write, char why[MPI_MAX_ERROR_STRING])
{
  int          dims[4], start[4], extent[4];
  MPI_Datatype site, view;
  MPI_File     file;

  PetscFunctionBegin;
  for (int mu = 0; mu < 4; mu++) {
    const int k = h->odd_sites && mu < 3 ? 2 - mu : mu;

    dims[k]   = (int)block->lattice->global[mu];
    start[k]  = (int)block->lattice->start[mu];
    extent[k] = (int)block->lattice->local[mu];
  }
  why[0] = 0;
  PetscCall(Agree(block, MPI_File_open(Comm(block), path, write ? MPI_MODE_WRONLY : MPI_MODE_RDONLY, MPI_INFO_NULL, &file), why));
  if (why[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_contiguous(GaugeSiteBytes(h), MPI_BYTE, &site));
  PetscCallMPI(MPI_Type_commit(&site));
  PetscCallMPI(MPI_Type_create_subarray(4, dims, extent, start, MPI_ORDER_FORTRAN, site, &view));
  PetscCallMPI(MPI_Type_commit(&view));
  PetscCall(Agree(block, MPI_File_set_view(file, h->offset, MPI_BYTE, view, "native", MPI_INFO_NULL), why));
  PetscCall(MovePieces(block, h, file, site, write, why));
  if (write && !why[0]) PetscCall(Agree(block, MPI_File_sync(file), why));
  PetscCall(Agree(block, MPI_File_close(&file), why));
  PetscCallMPI(MPI_Type_free(&view));
  PetscCallMPI(MPI_Type_free(&site));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GaugeBlockRead(GaugeBlock *block, const GaugeHeader *h, const char path[], char why[MPI_MAX_ERROR_STRING])
{
  PetscFunctionBegin;
  PetscCall(PetscMemzero(block->bytes, Size(block, h)));
  PetscCall(Move(block, h, path, PETSC_FALSE, why));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GaugeBlockWrite(GaugeBlock *block, const GaugeHeader *h, const char path[], char why[MPI_MAX_ERROR_STRING])
{
  const size_t bytes = Size(block, h);
  const uLong  crc   = crc32_z(0, block->bytes, bytes);

  PetscFunctionBegin;
  PetscCall(Move(block, h, path, PETSC_TRUE, why));
  /* MPI-IO libraries let a full disk pass unreported. */
  if (!why[0]) PetscCall(GaugeBlockRead(block, h, path, why));
  PetscCall(Agree(block, crc32_z(0, block->bytes, bytes) == crc ? MPI_SUCCESS : MPI_ERR_IO, why));
  PetscFunctionReturn(PETSC_SUCCESS);
}
