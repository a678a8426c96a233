/*
  Cabibbo-Marinari updates: each link is multiplied in turn by elements of three SU(2) subgroups.
  The staples are multiplied with a row in a register. The SU(2) steps run with one site in each place of a register.
*/
#include <lattice/heatbath.h>
#include <lattice/su3lanes.h>
#include <lattice/random.h>

#define KENNEDY_PENDLETON_FROM 2      /* below this weight their method accepts less often than Creutz's */
#define FLAT_WEIGHT            1e-100 /* below this, exp(a x0) is 1, and dividing by a is unsafe */
#define TINY_STAPLE            1e-150 /* its square is still a normal number */

/* Asks for the link that the next batch will most likely want in this one's place. */
INLINE void PrefetchNext(const SU3 *link)
{
  PrefetchMatrix(link + 4 * 2 * BATCH);
}

/* The sum S of the six paths of three links beside U_mu(x), so that the action is -(beta / 3) Re tr U S^H. */
INLINE Rows Staples(Lattice lattice, const SU3 U[], PetscInt x, int mu)
{
  const PetscInt ahead = LatticeUp(lattice, x, mu);
  Rows           S     = ZERO_ROWS;

  for (int turn = 1; turn < 4; turn++) {
    const int      nu    = (mu + turn) % 4;
    const PetscInt above = LatticeUp(lattice, x, nu), below = LatticeDown(lattice, x, nu);
    const PetscInt corner = LatticeDown(lattice, ahead, nu);

    PrefetchNext(U + 4 * x + nu);
    PrefetchNext(U + 4 * above + mu);
    PrefetchNext(U + 4 * ahead + nu);
    PrefetchNext(U + 4 * below + mu);
    PrefetchNext(U + 4 * below + nu);
    PrefetchNext(U + 4 * corner + nu);
    S = AddProduct(S, U + 4 * x + nu, PETSC_FALSE, Product(U + 4 * above + mu, RowsOfAdjoint(U + 4 * ahead + nu)));
    S = AddProduct(S, U + 4 * below + nu, PETSC_TRUE, Product(U + 4 * below + mu, RowsOf(U + 4 * corner + nu)));
  }
  return S;
}

/* The matrix ((a, b), (-conj b, conj a)) */
typedef struct {
  Batch a, b;
} SU2;

INLINE SU2 SU2Mul(SU2 x, SU2 y)
{
  return (SU2){TwoProducts(x.a, y.a, x.b, Negative(Conj(y.b))), TwoProducts(x.a, y.b, x.b, Conj(y.a))};
}

/* Multiplies the column (*p, *q) by g. */
INLINE void Rotate(SU2 g, Batch *p, Batch *q)
{
  const Batch upper = TwoProducts(g.a, *p, g.b, *q);

  *q = TwoProducts(Negative(Conj(g.b)), *p, Conj(g.a), *q);
  *p = upper;
}

/* Draws x0 from sqrt(1 - x0^2) exp(a x0), by Kennedy and Pendleton's method or by Creutz's. */
static double DrawTrace(double a, LatticeRandom *stream)
{
  for (double u[4];;) {
    LatticeRandomNext(stream, u);
    if (!(a <= KENNEDY_PENDLETON_FROM)) {
      const double c = cos(2 * M_PI * u[2]), delta = -(log(u[0]) + c * c * log(u[1])) / a;

      /* Written so that links with NaN end the loop too. */
      if (!(u[3] * u[3] > 1 - delta / 2)) return 1 - delta;
    } else {
      const double x0 = a > FLAT_WEIGHT ? 1 + log1p(u[0] * expm1(-2 * a)) / a : 2 * u[0] - 1;

      if (u[1] * u[1] <= 1 - x0 * x0) return x0;
    }
  }
}

/* Draws x in SU(2) with the weight exp(a Re tr x / 2). */
INLINE SU2 Draw(Lanes a, LatticeRandom streams[BATCH])
{
  SU2 x = {{{0}, {0}}, {{0}, {0}}};

  for (int k = 0; k < BATCH; k++) {
    const double x0 = DrawTrace(a[k], streams + k);
    double       u[4], p = 1, q = 1;

    /* Marsaglia: a point of the unit disc gives a point of the sphere. */
    for (int used = 0; p * p + q * q >= 1; used = 2 - used) {
      if (!used) LatticeRandomNext(streams + k, u);
      p = 2 * u[used] - 1;
      q = 2 * u[used + 1] - 1;
    }
    const double radius = sqrt(1 - x0 * x0), square = p * p + q * q, across = 2 * radius * sqrt(1 - square);

    x.a.re[k] = x0;
    x.a.im[k] = radius * (1 - 2 * square);
    x.b.re[k] = across * p;
    x.b.im[k] = across * q;
  }
  return x;
}

/* Multiplies the rows i and j of U by an element g of SU(2). */
INLINE void UpdateSubgroup(const GaugeUpdate *update, int i, int j, Batch U[3][3], Batch S[3][3], LatticeRandom streams[BATCH])
{
  SU2   v = {{{0}, {0}}, {{0}, {0}}};
  Lanes size;

  /* The part of U S^H that g sees is size v / 2, with v in SU(2). */
  UNROLL
  for (int k = 0; k < 3; k++) {
    const Batch a = TwoProducts(U[i][k], Conj(S[i][k]), Conj(U[j][k]), S[j][k]);
    const Batch b = TwoProducts(U[i][k], Conj(S[j][k]), Negative(Conj(U[j][k])), S[i][k]);

    v = (SU2){{v.a.re + a.re, v.a.im + a.im}, {v.b.re + b.re, v.b.im + b.im}};
  }
  v.a.re += TINY_STAPLE; /* makes v = 1 where the staples vanish */
  size                = v.a.re * v.a.re + v.a.im * v.a.im + v.b.re * v.b.re + v.b.im * v.b.im;
  size                = SquareRoot(size);
  const Lanes scale   = 1 / size;
  const SU2   inverse = {{scale * v.a.re, -scale * v.a.im}, {-scale * v.b.re, -scale * v.b.im}};
  const SU2   x       = update->overrelax ? inverse : Draw(update->beta / 3 * size, streams);
  const SU2   g       = SU2Mul(x, inverse);

  UNROLL
  for (int k = 0; k < 3; k++) Rotate(g, &U[i][k], &U[j][k]);
}

static void UpdateBatch(const GaugeUpdate *update, int mu, const PetscInt sites[], int count)
{
  LatticeRandom streams[BATCH];
  Batch         U[3][3], S[3][3];

  /* A short batch repeats its last site, so that every site meets the same instructions on any rank count. */
  for (int k = 0; k < BATCH; k++) {
    const PetscInt x       = sites[PetscMin(k, count - 1)];
    const Rows     staples = Staples(update->lattice, update->links, x, mu);

    UNROLL
    for (int n = 0; n < 9; n++) {
      U[n / 3][n % 3].re[k] = creal(update->links[4 * x + mu].e[n / 3][n % 3]);
      U[n / 3][n % 3].im[k] = cimag(update->links[4 * x + mu].e[n / 3][n % 3]);
      S[n / 3][n % 3].re[k] = staples.reals[n / 3][2 * (n % 3)];
      S[n / 3][n % 3].im[k] = staples.reals[n / 3][2 * (n % 3) + 1];
    }
    if (update->overrelax) continue;
    const PetscInt64 site = LatticeNaturalSite(update->lattice, x);

    streams[k] = LatticeRandomStream(update->seed, LATTICE_RANDOM_HEATBATH, site, update->sweep, mu);
  }
  for (int i = 0; i < 3; i++) UpdateSubgroup(update, i, (i + 1) % 3, U, S, streams);
  for (int k = 0; k < count; k++) {
    SU3 *link = update->links + 4 * sites[k] + mu;

    UNROLL
    for (int n = 0; n < 9; n++) link->e[n / 3][n % 3] = __builtin_complex(U[n / 3][n % 3].re[k], U[n / 3][n % 3].im[k]);
    if (!update->overrelax) *link = SU3Reunitarize(*link);
  }
}

void SHIFTKSP_SIMD(GaugeUpdateLinks)(const GaugeUpdate *update, int mu, const PetscInt sites[], PetscInt count)
{
  for (PetscInt first = 0; first < count; first += BATCH) UpdateBatch(update, mu, sites + first, (int)PetscMin(BATCH, count - first));
}
