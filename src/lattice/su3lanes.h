/*
  Complex 3x3 matrices in double-precision registers, for *_simd.c files, in two forms:
  Rows has the rows of one matrix in registers, and a Batch has one entry of several matrices.
*/
#pragma once

#define LANES_SINGLE 0
#include <lattice/lanes.h>
#include <lattice/su3.h>

#define PARTS ((3 + WIDTH - 1) / WIDTH) /* the registers of a row, whose load may read one number too far */
#define BATCH (2 * WIDTH)               /* the sites updated together */

typedef union {
  Lanes  parts[3][PARTS];
  double reals[3][2 * WIDTH * PARTS];
} Rows;

#define ZERO_ROWS ((Rows){{{{0}}}})

INLINE void PrefetchMatrix(const SU3 *a)
{
  UNROLL
  for (size_t i = 0; i < sizeof(SU3); i += 64) __builtin_prefetch((const char *)a + i);
}

INLINE Rows RowsOf(const SU3 *a)
{
  Rows r;

  UNROLL
  for (int i = 0; i < 3 * PARTS; i++) r.parts[i / PARTS][i % PARTS] = Load((const Wide *)a + 3 * (i / PARTS) + WIDTH * (i % PARTS));
  return r;
}

INLINE Rows RowsOfAdjoint(const SU3 *a)
{
  Rows r;

#define TRANSPOSED(k) ((const double *)a)[6 * ((WIDTH * (i % PARTS) + (k) / 2) % 3) + 2 * (i / PARTS) + (k) % 2]
  UNROLL
  for (int i = 0; i < 3 * PARTS; i++) r.parts[i / PARTS][i % PARTS] = CONJUGATE * (Lanes){EACH(TRANSPOSED)};
  return r;
}

/* c + a b, or c + a^H b */
INLINE Rows AddProduct(Rows c, const SU3 *a, PetscBool adjoint, Rows b)
{
  UNROLL
  for (int n = 0; n < 3 * PARTS; n++) {
    const int i = n / PARTS, part = n % PARTS;
    Lanes     re = c.parts[i][part], im = {0};

    UNROLL
    for (int k = 0; k < 3; k++) {
      const double *entry = (const double *)(adjoint ? &a->e[k][i] : &a->e[i][k]);

      re += entry[0] * b.parts[k][part];
      im += entry[1] * b.parts[k][part];
    }
    c.parts[i][part] = PlusI(re, adjoint ? -im : im);
  }
  return c;
}

INLINE Rows Product(const SU3 *a, Rows b)
{
  return AddProduct(ZERO_ROWS, a, PETSC_FALSE, b);
}

/* A complex number for each site of a batch. */
typedef struct {
  Lanes re, im;
} Batch;

INLINE Batch Conj(Batch a)
{
  return (Batch){a.re, -a.im};
}

INLINE Batch Negative(Batch a)
{
  return (Batch){-a.re, -a.im};
}

/* a b + c d */
INLINE Batch TwoProducts(Batch a, Batch b, Batch c, Batch d)
{
  return (Batch){a.re * b.re - a.im * b.im + c.re * d.re - c.im * d.im, a.re * b.im + a.im * b.re + c.re * d.im + c.im * d.re};
}

INLINE Lanes SquareRoot(Lanes v)
{
  for (int k = 0; k < BATCH; k++) v[k] = sqrt(v[k]);
  return v;
}
