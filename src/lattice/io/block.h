/* A rank's block of a gauge file: the bytes as stored, their checksum, and their place in the file. */
#pragma once

#include <lattice/io/format.h>

typedef struct {
  MPI_Comm       comm;
  int            start[4], extent[4];
  size_t         sites;
  unsigned char *bytes; /* site after site, x fastest */
} GaugeBlock;

/* Collective. A failure is described in why, alike on all ranks. Writing needs the file to exist, and reads the bytes back. */
PetscErrorCode GaugeBlockRead(GaugeBlock *block, const GaugeHeader *h, const char path[], char why[MPI_MAX_ERROR_STRING]);
PetscErrorCode GaugeBlockWrite(GaugeBlock *block, const GaugeHeader *h, const char path[], char why[MPI_MAX_ERROR_STRING]);

/* Of the whole field. Collective. */
PetscErrorCode GaugeBlockChecksum(const GaugeBlock *block, const GaugeHeader *h, uint32_t checksum[2]);

/* A link is 9 complex numbers, row by row; link 4 s + mu leaves the block's site s in direction mu. */
void GaugeBlockGetLink(const GaugeBlock *block, const GaugeHeader *h, size_t link, double _Complex u[9]);
void GaugeBlockSetLink(GaugeBlock *block, const GaugeHeader *h, size_t link, const double _Complex u[9]);
