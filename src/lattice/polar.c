/*
  The unitary polar factor of any 3x3 matrix, from a one-sided Jacobi SVD: rotations G make the rows of G V
  orthogonal, and with those rows normalized to N, the factor is G^H N. PETSc's LAPACK would do it in PETSc's
  precision, and links are always double.
*/
#include <lattice/hisq.h>

#define MAX_SWEEPS 30 /* convergence is quadratic, and takes about five */

/* conj(a) . b */
static Wide Overlap(const Wide a[3], const Wide b[3])
{
  return SU3Times(conj(a[0]), b[0]) + SU3Times(conj(a[1]), b[1]) + SU3Times(conj(a[2]), b[2]);
}

static double Length(const Wide row[3])
{
  return sqrt(creal(Overlap(row, row)));
}

/* Replaces the rows (a, b) by (c a - conj(s) b, s a + c b). */
static void Rotate(double c, Wide s, Wide a[3], Wide b[3])
{
  for (int j = 0; j < 3; j++) {
    const Wide first = c * a[j] - SU3Times(conj(s), b[j]);

    b[j] = SU3Times(s, a[j]) + c * b[j];
    a[j] = first;
  }
}

/* Makes the rows i < j of B orthogonal, the longer one first, and rotates G alike. Returns whether it rotated. */
static PetscBool Orthogonalize(SU3 *B, SU3 *G, int i, int j)
{
  const double a = Length(B->e[i]), b = Length(B->e[j]);
  const Wide   overlap = Overlap(B->e[i], B->e[j]);
  const double size    = cabs(overlap);

  /* Rows that are shorter than the rounding of V, whose largest entry is 1, have no direction. */
  if (a >= b && size <= DBL_EPSILON * a * PetscMax(b, DBL_EPSILON)) return PETSC_FALSE;
  const double angle = atan2(2 * size, (a - b) * (a + b)) / 2;
  const Wide   sine  = -sin(angle) * cexp(I * carg(overlap));

  Rotate(cos(angle), sine, B->e[i], B->e[j]);
  Rotate(cos(angle), sine, G->e[i], G->e[j]);
  return PETSC_TRUE;
}

/* The orthonormal rows that are nearest to B's, which are orthogonal and sorted by length. */
static SU3 NormalizeRows(SU3 B)
{
  SU3 N = B;

  if (Length(B.e[1]) <= DBL_EPSILON) {
    /* Any second row will do, and the axis along which the first is shortest is far from parallel to it. */
    int axis = 0;

    for (int j = 1; j < 3; j++)
      if (cabs(B.e[0][j]) < cabs(B.e[0][axis])) axis = j;
    for (int j = 0; j < 3; j++) N.e[1][j] = j == axis;
  }
  N = SU3Reunitarize(N);
  /* Two rows leave the third only its phase. */
  const Wide phase = cexp(I * carg(Overlap(N.e[2], B.e[2])));

  for (int j = 0; j < 3; j++) N.e[2][j] = SU3Times(phase, N.e[2][j]);
  return N;
}

SU3 SU3PolarFactor(SU3 V)
{
  SU3       G       = SU3Identity();
  double    largest = 0;
  PetscBool rotated = PETSC_TRUE;

  for (int n = 0; n < 9; n++) largest = fmax(largest, cabs(V.e[n / 3][n % 3]));
  if (largest == 0) return G;
  for (int n = 0; n < 9; n++) V.e[n / 3][n % 3] /= largest;
  for (int sweep = 0; sweep < MAX_SWEEPS && rotated; sweep++) {
    rotated = PETSC_FALSE;
    for (int i = 0; i < 2; i++)
      for (int j = i + 1; j < 3; j++)
        if (Orthogonalize(&V, &G, i, j)) rotated = PETSC_TRUE;
  }
  return SU3AdjMul(G, NormalizeRows(V));
}
