/* A rank's block of a gauge file: the bytes as stored, their checksum, and their place in the file. */
#pragma once

#include <lattice/io/format.h>
#include <lattice/latticeimpl.h>

typedef struct {
  Lattice        lattice;
  unsigned char *bytes; /* the box's sites in the file's order; release with PetscFree() */
} GaugeBlock;

PetscErrorCode GaugeBlockCreate(Lattice lattice, const GaugeHeader *h, GaugeBlock *block);

/* Collective. why describes a failure, alike on all ranks. Writing needs the file to exist, and reads it back. */
PetscErrorCode GaugeBlockRead(GaugeBlock *block, const GaugeHeader *h, const char path[], char why[MPI_MAX_ERROR_STRING]);
PetscErrorCode GaugeBlockWrite(GaugeBlock *block, const GaugeHeader *h, const char path[], char why[MPI_MAX_ERROR_STRING]);

/* Of the whole field. Collective. */
PetscErrorCode GaugeBlockChecksum(const GaugeBlock *block, const GaugeHeader *h, uint32_t checksum[2]);

/* Link 4 s + mu leaves the local site s in direction mu. */
SU3  GaugeBlockGetLink(const GaugeBlock *block, const GaugeHeader *h, size_t link);
void GaugeBlockSetLink(GaugeBlock *block, const GaugeHeader *h, size_t link, const SU3 *u);

/* Fills the links of a field from a file that has only the odd sites. Collective. */
PetscErrorCode GaugeBlockDecodeOddSites(const GaugeBlock *block, const GaugeHeader *h, Gauge gauge);
