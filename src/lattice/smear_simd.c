/* The sums over paths of hisq.h, with a row of a matrix in a register. */
#include <lattice/hisq.h>
#include <lattice/su3lanes.h>

#define AHEAD 4 /* sites; the staples wait for memory, and later sites mostly have later neighbours */

/* a + s b */
INLINE Rows AddScaled(Rows a, double s, Rows b)
{
  UNROLL
  for (int n = 0; n < 3 * PARTS; n++) a.parts[n / PARTS][n % PARTS] += s * b.parts[n / PARTS][n % PARTS];
  return a;
}

INLINE Rows Scaled(double s, Rows a)
{
  return AddScaled(ZERO_ROWS, s, a);
}

INLINE void StoreRows(SU3 *a, Rows r)
{
  UNROLL
  for (int i = 0; i < 3; i++) __builtin_memcpy(a->e[i], r.reals[i], sizeof(a->e[i]));
}

/* sum + T_nu X at x, for the direction nu = mu + 1 + k. The middle link at a site y is X[stride * y]. */
INLINE Rows AddStaples(Rows sum, const Smearing *s, PetscInt x, int k, const SU3 X[], size_t stride)
{
  const int    nu     = (s->mu + 1 + k) % 4;
  const SU3   *U      = s->links + nu;
  const size_t ahead  = (size_t)LatticeUp(s->lattice, x, s->mu);
  const size_t above  = (size_t)LatticeUp(s->lattice, x, nu);
  const size_t below  = (size_t)LatticeDown(s->lattice, x, nu);
  const size_t corner = (size_t)LatticeDown(s->lattice, (PetscInt)ahead, nu);
  const Rows   upper  = Product(X + stride * above, RowsOfAdjoint(U + 4 * ahead));
  const Rows   lower  = Product(X + stride * below, RowsOf(U + 4 * corner));

  PrefetchMatrix(X + stride * (above + AHEAD));
  PrefetchMatrix(X + stride * (below + AHEAD));
  PrefetchMatrix(U + 4 * (ahead + AHEAD));
  PrefetchMatrix(U + 4 * (corner + AHEAD));
  PrefetchMatrix(U + 4 * ((size_t)x + AHEAD));
  PrefetchMatrix(U + 4 * (below + AHEAD));
  sum = AddProduct(sum, U + 4 * (size_t)x, PETSC_FALSE, upper);
  return AddProduct(sum, U + 4 * below, PETSC_TRUE, lower);
}

void SHIFTKSP_SIMD(SmearInner)(const Smearing *s)
{
  const SU3   *U     = s->links + s->mu;
  const double ratio = s->weights.staple7 / s->weights.staple5;

  for (PetscInt x = 0; x < s->lattice->volume; x++)
    for (int k = 0; k < 3; k++) {
      const Rows staples = AddStaples(ZERO_ROWS, s, x, k, U, 4);

      PrefetchMatrix(s->inner + 3 * ((size_t)x + AHEAD) + k);
      StoreRows(s->inner + 3 * (size_t)x + k, AddScaled(RowsOf(U + 4 * (size_t)x), ratio, staples));
    }
}

void SHIFTKSP_SIMD(SmearMiddle)(const Smearing *s)
{
  const PathWeights w = s->weights;
  /* T_nu U is a multiple of inner_nu - U. */
  const double of_inner = w.lepage * w.staple5 / w.staple7, of_link = w.staple3 - of_inner;

  for (PetscInt x = 0; x < s->lattice->volume; x++)
    for (int k = 0; k < 3; k++) {
      const int rho = (k + 1) % 3, sigma = (k + 2) % 3;
      Rows      sum = AddStaples(ZERO_ROWS, s, x, rho, s->inner + sigma, 3);

      sum = Scaled(w.staple5, AddStaples(sum, s, x, sigma, s->inner + rho, 3));
      sum = AddScaled(sum, of_inner, RowsOf(s->inner + 3 * (size_t)x + k));
      sum = AddScaled(sum, of_link, RowsOf(s->links + 4 * (size_t)x + s->mu));
      PrefetchMatrix(s->middle + 3 * ((size_t)x + AHEAD) + k);
      StoreRows(s->middle + 3 * (size_t)x + k, sum);
    }
}

void SHIFTKSP_SIMD(SmearOuter)(const Smearing *s)
{
  for (PetscInt x = 0; x < s->lattice->volume; x++) {
    const size_t link = 4 * (size_t)x + s->mu;
    Rows         sum  = Scaled(s->weights.link - 6 * s->weights.lepage, RowsOf(s->links + link));

    for (int k = 0; k < 3; k++) sum = AddStaples(sum, s, x, k, s->middle + k, 3);
    PrefetchMatrix(s->smeared + link + 4 * AHEAD);
    StoreRows(s->smeared + link, sum);
  }
}

void SHIFTKSP_SIMD(LinksExtend)(Lattice lattice, double factor, const SU3 U[], const SU3 next[], SU3 product[])
{
  for (PetscInt x = 0; x < lattice->volume; x++)
    for (int mu = 0; mu < 4; mu++) {
      const size_t here = 4 * (size_t)x + mu, ahead = 4 * (size_t)LatticeUp(lattice, x, mu) + mu;

      StoreRows(product + here, Scaled(factor, Product(U + here, RowsOf(next + ahead))));
    }
}
