/* The kernels of kernels.h, for a *_simd.c file that first names the types Element, as stored, and Real, as computed with. */
#pragma once

#include <vec/kernels.h>

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
#define LANES  ((size_t)SHIFTKSP_SIMD_BYTES / REAL_BYTES)
#define TILE   (KERNEL_TILE * sizeof(double) / REAL_BYTES)

/* Sums move from the registers into doubles after this many elements, before single precision loses digits. */
#define SUM_LENGTH (REAL_BYTES == 4 ? 4096 : SIZE_MAX)

typedef Real    Pack __attribute__((vector_size(SHIFTKSP_SIMD_BYTES)));
typedef Element Stored __attribute__((vector_size(LANES * sizeof(Element))));

#if SHIFTKSP_SIMD_BYTES / REAL_BYTES == 16
  #define SWAPPED 1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14
  #define SIGNS   -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1
#elif SHIFTKSP_SIMD_BYTES / REAL_BYTES == 8
  #define SWAPPED 1, 0, 3, 2, 5, 4, 7, 6
  #define SIGNS   -1, 1, -1, 1, -1, 1, -1, 1
#elif SHIFTKSP_SIMD_BYTES / REAL_BYTES == 4
  #define SWAPPED 1, 0, 3, 2
  #define SIGNS   -1, 1, -1, 1
#else
  #define SWAPPED 1, 0
  #define SIGNS   -1, 1
#endif

/* Half of the registers. */
#define ACCUMULATORS (SHIFTKSP_SIMD_BYTES == 64 ? 16 : 8)

/* count is LANES, known at compile time, except at the end of an array. */
INLINE Pack Load(const Element *p, size_t count)
{
  Stored v = {0};

  memcpy(&v, p, count * sizeof(Element));
  return __builtin_convertvector(v, Pack);
}

INLINE void Store(Element *p, Pack v, size_t count)
{
  const Stored s = __builtin_convertvector(v, Stored);

  memcpy(p, &s, count * sizeof(Element));
}

INLINE Pack TimesI(Pack v)
{
#if defined(__clang__)
  return __builtin_shufflevector(v, v, SWAPPED) * (Pack){SIGNS};
#else
  typedef __typeof__((v < v)[0]) Index;
  typedef Index                  Mask __attribute__((vector_size(SHIFTKSP_SIMD_BYTES)));
  return __builtin_shuffle(v, (Mask){SWAPPED}) * (Pack){SIGNS};
#endif
}

INLINE double Sum(Pack v)
{
  double sum = 0;

  for (size_t l = 0; l < LANES; l++) sum += v[l];
  return sum;
}

typedef struct {
  Element       *y;
  const Element *x[KERNEL_MAX_TERMS], *w;
  Real           re[KERNEL_MAX_TERMS], im[KERNEL_MAX_TERMS];
  PetscBool      real;
} Combination;

typedef struct {
  Pack re, im, square;
} Sums;

INLINE void CombinePack(const Combination *c, int n, size_t i, size_t count, Sums *sums)
{
  Pack y = {0}, im = {0};

  if (n == 0) y = Load(c->y + i, count);
  else {
    UNROLL for (int k = 0; k < n; k++)
    {
      const Pack x = Load(c->x[k] + i, count);

      y += c->re[k] * x;
      if (!c->real) im += c->im[k] * x;
    }
    if (!c->real) y += TimesI(im);
    Store(c->y + i, y, count);
  }
  sums->square += y * y;
  if (c->w) {
    const Pack w = Load(c->w + i, count);

    sums->re += w * y;
    if (WIDE_REALS == 2) sums->im += TimesI(w) * y;
  }
}

INLINE void CombineTerms(Combination c, int n, size_t i, size_t end, Wide sums[2])
{
  Sums even = {{0}, {0}, {0}}, odd = even; /* two chains hide the latency of the additions */

  for (; i + 2 * LANES <= end; i += 2 * LANES) {
    CombinePack(&c, n, i, LANES, &even);
    CombinePack(&c, n, i + LANES, LANES, &odd);
  }
  for (; i < end; i += LANES) CombinePack(&c, n, i, PetscMin(LANES, end - i), &even);
  if (!sums) return;
  sums[0] += Sum(even.re + odd.re);
#if defined(PETSC_USE_COMPLEX)
  sums[0] += I * Sum(even.im + odd.im);
#endif
  sums[1] += Sum(even.square + odd.square);
}

static void Combine(size_t length, void *y, int n, const Wide a[], const void *const x[], const void *w, Wide sums[2])
{
  Combination c = {.y = y, .w = w, .real = PETSC_TRUE};

  for (int k = 0; k < n; k++) {
    c.x[k]  = x[k];
    c.re[k] = (Real)WideReal(a[k]);
    c.im[k] = (Real)WideImag(a[k]);
    if (c.im[k] != 0) c.real = PETSC_FALSE;
  }
  if (sums) sums[0] = sums[1] = 0;
  for (size_t i = 0, end; i < length; i = end) {
    end = i + PetscMin(length - i, SUM_LENGTH);
    if (n == 0) CombineTerms(c, 0, i, end, sums);
    else if (n == 1) CombineTerms(c, 1, i, end, sums);
    else if (n == 2) CombineTerms(c, 2, i, end, sums);
    else if (n == 3) CombineTerms(c, 3, i, end, sums);
  }
}

/* One tile of one group. */
typedef struct {
  Element       *state[KERNEL_MAX_STATES];
  const Element *next[KERNEL_MAX_STATES]; /* the tile that follows this one */
  const double  *coefficients;
  const Pack    *columns;
  size_t         ncolumns;
} Tile;

/*
  A strip of the tile keeps all its results in registers, m * parts * width of them. A complex coefficient is two real
  ones (parts = 2) with an accumulator each, so the inner loop has no shuffle.
*/
INLINE void UpdateStrip(const Tile *tile, int m, int kept, int parts, int width, size_t at)
{
  const int     rows = m * parts;
  const double *c    = tile->coefficients;
  const Pack   *v    = tile->columns + at / LANES;
  Pack          sum[KERNEL_MAX_STATES][8];

  UNROLL for (int s = 0; s < m; s++)
  {
    UNROLL for (size_t i = 0; i < width * LANES; i += 64 / sizeof(Element)) __builtin_prefetch(tile->next[s] + at + i, 1, 2);
  }
  UNROLL for (int r = 0; r < rows; r++)
  {
    UNROLL for (int u = 0; u < width; u++) sum[r][u] = (Pack){0};
  }
  UNROLL for (int s = kept; s < m; s++, c += rows)
  {
    UNROLL for (int u = 0; u < width; u++)
    {
      const Pack old = Load(tile->state[s] + at + u * LANES, LANES);

      UNROLL for (int r = 0; r < rows; r++) sum[r][u] += (Real)c[r] * old;
    }
  }
  for (size_t k = 0; k < tile->ncolumns; k++, c += rows, v += TILE / LANES) {
    UNROLL for (int u = 0; u < width; u++)
    {
      UNROLL for (int r = 0; r < rows; r++) sum[r][u] += (Real)c[r] * v[u];
    }
  }
  UNROLL for (int s = 0; s < m; s++)
  {
    UNROLL for (int u = 0; u < width; u++)
    {
      Element *state = tile->state[s] + at + u * LANES;
      Pack     value = parts == 2 ? sum[2 * s][u] + TimesI(sum[2 * s + 1][u]) : sum[s][u];

      /* Last, so that a large state is rounded once and not for every column. */
      if (s < kept) value += Load(state, LANES);
      Store(state, value, LANES);
    }
  }
}

INLINE void UpdateStrips(Tile tile, int m, int kept, int parts, size_t length)
{
  const int rounded = m <= 2 ? m : (m + 3) / 4 * 4; /* to a power of two, so that strips fill a tile */
  const int width   = PetscMin(8, ACCUMULATORS / (parts * rounded));

  for (size_t at = 0; at < length; at += width * LANES) UpdateStrip(&tile, m, kept, parts, width, at);
}

/* Real coefficients, complex ones, or in a real build the two parts of complex vectors. */
static void UpdateTile(const Tile *tile, const KernelGroup *group, size_t length)
{
#define UPDATE_CASE(M) \
  case M: \
    if (WIDE_REALS == 1 && group->kept == 2) UpdateStrips(*tile, 2 * M, 2, 1, length); \
    else if (WIDE_REALS == 1 || group->real) UpdateStrips(*tile, M, 1, 1, length); \
    else UpdateStrips(*tile, M, 1, 2, length); \
    break
  switch (group->nstates / group->kept) {
    UPDATE_CASE(1);
    UPDATE_CASE(2);
    UPDATE_CASE(3);
    UPDATE_CASE(4);
  }
}

/* The end of the arrays goes through padded copies, so that strips need no masks. */
static void UpdateShortTile(const Tile *tile, const KernelGroup *group, size_t length)
{
  Element padded[KERNEL_MAX_STATES][TILE];
  Tile    copy = *tile;

  for (int s = 0; s < group->nstates; s++) {
    memcpy(padded[s], tile->state[s], length * sizeof(Element));
    memset(padded[s] + length, 0, (TILE - length) * sizeof(Element));
    copy.next[s] = copy.state[s] = padded[s];
  }
  UpdateTile(&copy, group, length);
  for (int s = 0; s < group->nstates; s++) memcpy(tile->state[s], padded[s], length * sizeof(Element));
}

/* Large Vecs start at the same offset in a page, so in place the columns would evict each other. */
static void GatherColumns(size_t ncolumns, const void *const columns[], size_t at, size_t length, Pack *packed)
{
  for (size_t k = 0; k < ncolumns; k++, packed += TILE / LANES) {
    const Element *column = (const Element *)columns[k] + at;

    if (length == TILE) {
      for (size_t i = 0; i < TILE; i += LANES) {
        __builtin_prefetch(column + i + TILE, 0, 2);
        packed[i / LANES] = Load(column + i, LANES);
      }
    } else {
      for (size_t i = 0; i < TILE; i += LANES) packed[i / LANES] = i < length ? Load(column + i, PetscMin(LANES, length - i)) : (Pack){0};
    }
  }
}

static void Update(size_t length, size_t ngroups, const KernelGroup groups[], size_t ncolumns, const void *const columns[], double *buffer)
{
  Pack *packed = (Pack *)(buffer + (64 - (size_t)buffer % 64) / sizeof(double));

  for (size_t at = 0; at < length; at += TILE) {
    const size_t count = PetscMin(TILE, length - at);

    GatherColumns(ncolumns, columns, at, count, packed);
    for (size_t g = 0; g < ngroups; g++) {
      const KernelGroup *group = &groups[g], *next = &groups[(g + 1) % ngroups];
      const size_t       nextat = g + 1 < ngroups ? at : at + count;
      Tile               tile   = {.coefficients = group->coefficients, .columns = packed, .ncolumns = ncolumns};

      for (int s = 0; s < group->nstates; s++) {
        tile.state[s] = (Element *)group->state[s] + at;
        tile.next[s]  = (Element *)next->state[PetscMin(s, next->nstates - 1)] + nextat;
      }
      if (count == TILE) UpdateTile(&tile, group, count);
      else UpdateShortTile(&tile, group, count);
    }
  }
}
