/* Random numbers addressed by seed, site and purpose, so that they do not depend on the rank count. */
#pragma once

#include <sys/compat.h>
#include <Random123/philox.h>

/* What the numbers are for. Different purposes are independent under one seed. */
typedef enum {
  LATTICE_RANDOM_LINKS,
  LATTICE_RANDOM_HEATBATH,
  LATTICE_RANDOM_SOURCE
} LatticeRandomPurpose;

typedef struct {
  philox4x64_key_t key;
  philox4x64_ctr_t counter;
} LatticeRandom;

/* The stream of a site in natural order; step and part tell apart the streams of one site. */
static inline LatticeRandom LatticeRandomStream(PetscInt64 seed, LatticeRandomPurpose purpose, PetscInt64 site, PetscInt64 step, int part)
{
  return (LatticeRandom){{{(uint64_t)seed, purpose}}, {{0, (uint64_t)site, (uint64_t)step, (uint64_t)part}}};
}

/* The next four numbers, uniform in (0, 1). */
static inline void LatticeRandomNext(LatticeRandom *stream, double u[4])
{
  const philox4x64_ctr_t bits = philox4x64(stream->counter, stream->key);

  stream->counter.v[0]++;
  for (int i = 0; i < 4; i++) u[i] = ((double)(int64_t)(bits.v[i] >> 12) + 0.5) * 0x1p-52;
}
