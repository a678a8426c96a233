#include <sys/kernels.h>

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
#define LANES  ((size_t)SHIFTKSP_SIMD_BYTES / sizeof(double))

typedef double    Pack __attribute__((vector_size(SHIFTKSP_SIMD_BYTES)));
typedef PetscReal Stored __attribute__((vector_size(LANES * sizeof(PetscReal))));

#if SHIFTKSP_SIMD_BYTES == 64
  #define SWAPPED      1, 0, 3, 2, 5, 4, 7, 6
  #define SIGNS        -1, 1, -1, 1, -1, 1, -1, 1
  #define ACCUMULATORS 16
#elif SHIFTKSP_SIMD_BYTES == 32
  #define SWAPPED      1, 0, 3, 2
  #define SIGNS        -1, 1, -1, 1
  #define ACCUMULATORS 8
#else
  #define SWAPPED      1, 0
  #define SIGNS        -1, 1
  #define ACCUMULATORS 8
#endif

/* count is LANES, known at compile time, except at the end of an array. */
INLINE Pack Load(const PetscReal *p, size_t count)
{
  Stored v = {0};

  memcpy(&v, p, count * sizeof(PetscReal));
  return __builtin_convertvector(v, Pack);
}

INLINE void Store(PetscReal *p, Pack v, size_t count)
{
  const Stored s = __builtin_convertvector(v, Stored);

  memcpy(p, &s, count * sizeof(PetscReal));
}

INLINE Pack TimesI(Pack v)
{
#if defined(__clang__)
  return __builtin_shufflevector(v, v, SWAPPED) * (Pack){SIGNS};
#else
  typedef long long Mask __attribute__((vector_size(SHIFTKSP_SIMD_BYTES)));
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
  PetscReal       *y;
  const PetscReal *x[KERNEL_MAX_TERMS], *w;
  double           re[KERNEL_MAX_TERMS], im[KERNEL_MAX_TERMS];
  PetscBool        real;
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

INLINE void CombineTerms(Combination c, int n, size_t length, Wide sums[2])
{
  Sums   even = {{0}, {0}, {0}}, odd = even; /* two chains hide the latency of the additions */
  size_t i = 0;

  for (; i + 2 * LANES <= length; i += 2 * LANES) {
    CombinePack(&c, n, i, LANES, &even);
    CombinePack(&c, n, i + LANES, LANES, &odd);
  }
  for (; i < length; i += LANES) CombinePack(&c, n, i, PetscMin(LANES, length - i), &even);
  if (!sums) return;
  sums[0] = Sum(even.re + odd.re);
#if defined(PETSC_USE_COMPLEX)
  sums[0] += I * Sum(even.im + odd.im);
#endif
  sums[1] = Sum(even.square + odd.square);
}

static void Combine(size_t length, PetscReal *y, int n, const Wide a[], const PetscReal *const x[], const PetscReal *w, Wide sums[2])
{
  Combination c = {.y = y, .w = w, .real = PETSC_TRUE};

  for (int k = 0; k < n; k++) {
    c.x[k]  = x[k];
    c.re[k] = WideReal(a[k]);
    c.im[k] = WideImag(a[k]);
    if (c.im[k] != 0) c.real = PETSC_FALSE;
  }
  if (n == 0) CombineTerms(c, 0, length, sums);
  else if (n == 1) CombineTerms(c, 1, length, sums);
  else if (n == 2) CombineTerms(c, 2, length, sums);
  else if (n == 3) CombineTerms(c, 3, length, sums);
}

/* One tile of one group. */
typedef struct {
  PetscReal       *state[KERNEL_MAX_STATES];
  const PetscReal *next[KERNEL_MAX_STATES]; /* the tile that follows this one */
  const double    *coefficients;
  const Pack      *columns;
  size_t           ncolumns;
} Tile;

/*
  A strip of the tile keeps all its results in registers, m * parts * width of them. A complex coefficient is two real
  ones (parts = 2) with an accumulator each, so the inner loop has no shuffle.
*/
INLINE void UpdateStrip(const Tile *tile, int m, int parts, int width, size_t at)
{
  const int     rows = m * parts;
  const double *c    = tile->coefficients;
  const Pack   *v    = tile->columns + at / LANES;
  Pack          sum[2 * KERNEL_MAX_STATES][8];

  UNROLL for (int s = 0; s < m; s++)
  {
    UNROLL for (size_t i = 0; i < width * LANES; i += 64 / sizeof(PetscReal)) __builtin_prefetch(tile->next[s] + at + i, 1, 2);
  }
  UNROLL for (int r = 0; r < rows; r++)
  {
    UNROLL for (int u = 0; u < width; u++) sum[r][u] = r ? (Pack){0} : Load(tile->state[0] + at + u * LANES, LANES);
  }
  UNROLL for (int s = 1; s < m; s++, c += rows)
  {
    UNROLL for (int u = 0; u < width; u++)
    {
      const Pack old = Load(tile->state[s] + at + u * LANES, LANES);

      UNROLL for (int r = 0; r < rows; r++) sum[r][u] += c[r] * old;
    }
  }
  for (size_t k = 0; k < tile->ncolumns; k++, c += rows, v += KERNEL_TILE / LANES) {
    UNROLL for (int u = 0; u < width; u++)
    {
      UNROLL for (int r = 0; r < rows; r++) sum[r][u] += c[r] * v[u];
    }
  }
  UNROLL for (int s = 0; s < m; s++)
  {
    UNROLL for (int u = 0; u < width; u++) Store(tile->state[s] + at + u * LANES, parts == 2 ? sum[2 * s][u] + TimesI(sum[2 * s + 1][u]) : sum[s][u], LANES);
  }
}

INLINE void UpdateStrips(Tile tile, int m, int parts, size_t length)
{
  const int width = PetscMin(8, ACCUMULATORS / (parts * (m == 3 ? 4 : m)));

  for (size_t at = 0; at < length; at += width * LANES) UpdateStrip(&tile, m, parts, width, at);
}

static void UpdateTile(const Tile *tile, int m, PetscBool real, size_t length)
{
#define UPDATE_CASE(M) \
  case M: \
    if (real || WIDE_REALS == 1) UpdateStrips(*tile, M, 1, length); \
    else UpdateStrips(*tile, M, 2, length); \
    break
  switch (m) {
    UPDATE_CASE(1);
    UPDATE_CASE(2);
    UPDATE_CASE(3);
    UPDATE_CASE(4);
  }
}

/* The end of the arrays goes through padded copies, so that strips need no masks. */
static void UpdateShortTile(const Tile *tile, int m, PetscBool real, size_t length)
{
  PetscReal padded[KERNEL_MAX_STATES][KERNEL_TILE];
  Tile      copy = *tile;

  for (int s = 0; s < m; s++) {
    memcpy(padded[s], tile->state[s], length * sizeof(PetscReal));
    memset(padded[s] + length, 0, (KERNEL_TILE - length) * sizeof(PetscReal));
    copy.next[s] = copy.state[s] = padded[s];
  }
  UpdateTile(&copy, m, real, length);
  for (int s = 0; s < m; s++) memcpy(tile->state[s], padded[s], length * sizeof(PetscReal));
}

/* Large Vecs start at the same offset in a page, so in place the columns would evict each other. */
static void GatherColumns(size_t ncolumns, const PetscReal *const columns[], size_t at, size_t length, Pack *packed)
{
  for (size_t k = 0; k < ncolumns; k++, packed += KERNEL_TILE / LANES) {
    const PetscReal *column = columns[k] + at;

    if (length == KERNEL_TILE) {
      for (size_t i = 0; i < KERNEL_TILE; i += LANES) {
        __builtin_prefetch(column + i + KERNEL_TILE, 0, 2);
        packed[i / LANES] = Load(column + i, LANES);
      }
    } else {
      for (size_t i = 0; i < KERNEL_TILE; i += LANES) packed[i / LANES] = i < length ? Load(column + i, PetscMin(LANES, length - i)) : (Pack){0};
    }
  }
}

static void Update(size_t length, int m, size_t ngroups, const KernelGroup groups[], size_t ncolumns, const PetscReal *const columns[], double *buffer)
{
  Pack *packed = (Pack *)(buffer + (64 - (size_t)buffer % 64) / sizeof(double));

  for (size_t at = 0; at < length; at += KERNEL_TILE) {
    const size_t count = PetscMin((size_t)KERNEL_TILE, length - at);

    GatherColumns(ncolumns, columns, at, count, packed);
    for (size_t g = 0; g < ngroups; g++) {
      Tile tile = {.coefficients = groups[g].coefficients, .columns = packed, .ncolumns = ncolumns};

      for (int s = 0; s < m; s++) {
        tile.state[s] = groups[g].state[s] + at;
        tile.next[s]  = g + 1 < ngroups ? groups[g + 1].state[s] + at : groups[0].state[s] + at + count;
      }
      if (count == KERNEL_TILE) UpdateTile(&tile, m, groups[g].real, count);
      else UpdateShortTile(&tile, m, groups[g].real, count);
    }
  }
}

const VectorKernels SHIFTKSP_SIMD(vectorKernels) = {Combine, Update};
