/*
  The frame of a MATLAB file before version 7.3: a header of 128 bytes, and for each variable an element, which may be
  compressed. matio trusts the lengths in it, and skips the checksums.
*/
#pragma once

#include <sys/compat.h>

/* Whether the file holds its elements whole. *largest is the most bytes that one of them says it unpacks to. */
PetscBool MatFileMeasure(const char path[], double *largest);

/*
  Whether that variable, counting from 0, has its checksum and as many values as its sizes call for. With a negative
  number, whether as much of each variable is sound as matio reads to list them.
*/
PetscBool MatFileIsSound(const char path[], int variable);
