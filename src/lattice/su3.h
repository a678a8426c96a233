/* Complex 3x3 matrices in double precision, for work that is not bound by speed. */
#pragma once

#include <sys/wide.h>

typedef struct {
  Wide e[3][3];
} SU3;

/* a b without the recovery of infinities that slows C's operator */
static inline Wide SU3Times(Wide a, Wide b)
{
  return __builtin_complex(creal(a) * creal(b) - cimag(a) * cimag(b), creal(a) * cimag(b) + cimag(a) * creal(b));
}

static inline SU3 SU3Identity(void)
{
  return (SU3){{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
}

static inline SU3 SU3Adjoint(SU3 a)
{
  SU3 c;

  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) c.e[i][j] = conj(a.e[j][i]);
  return c;
}

/* a + s b */
static inline SU3 SU3AddScaled(SU3 a, double s, SU3 b)
{
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) a.e[i][j] += s * b.e[i][j];
  return a;
}

/* a b */
static inline SU3 SU3Mul(SU3 a, SU3 b)
{
  SU3 c;

  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) c.e[i][j] = SU3Times(a.e[i][0], b.e[0][j]) + SU3Times(a.e[i][1], b.e[1][j]) + SU3Times(a.e[i][2], b.e[2][j]);
  return c;
}

/* a b^H */
static inline SU3 SU3MulAdj(SU3 a, SU3 b)
{
  return SU3Mul(a, SU3Adjoint(b));
}

/* a^H b */
static inline SU3 SU3AdjMul(SU3 a, SU3 b)
{
  return SU3Mul(SU3Adjoint(a), b);
}

static inline double SU3RealTrace(SU3 a)
{
  return creal(a.e[0][0]) + creal(a.e[1][1]) + creal(a.e[2][2]);
}

/* Replaces the third row by the conjugate cross product of the first two. */
static inline SU3 SU3CompleteRows(SU3 a)
{
  for (int j = 0; j < 3; j++) {
    const int k = (j + 1) % 3, l = (j + 2) % 3;

    a.e[2][j] = conj(SU3Times(a.e[0][k], a.e[1][l]) - SU3Times(a.e[0][l], a.e[1][k]));
  }
  return a;
}

static inline void SU3NormalizeRow(Wide row[3])
{
  double square = 0;

  for (int j = 0; j < 3; j++) square += creal(row[j]) * creal(row[j]) + cimag(row[j]) * cimag(row[j]);
  const double scale = 1 / sqrt(square);
  for (int j = 0; j < 3; j++) row[j] *= scale;
}

/* The SU(3) matrix from Gram-Schmidt on the first two rows. */
static inline SU3 SU3Reunitarize(SU3 a)
{
  Wide overlap = 0;

  SU3NormalizeRow(a.e[0]);
  for (int j = 0; j < 3; j++) overlap += SU3Times(conj(a.e[0][j]), a.e[1][j]);
  for (int j = 0; j < 3; j++) a.e[1][j] -= SU3Times(overlap, a.e[0][j]);
  SU3NormalizeRow(a.e[1]);
  return SU3CompleteRows(a);
}
