/* The site-local part of the clover operator, -csw sum_{mu<nu} sigma_munu F_munu, and its shifted inverse. */
#include <dirac/diracimpl.h>

typedef struct {
  Wide e[6][6];
} Chiral;

static Wide Gamma(int mu, int row, int column)
{
  const int upper = PetscMin(row, column), lower = PetscMax(row, column);

  if (upper > 1 || lower != DiracGammaColumn(mu, upper)) return 0;
  if (!DiracGammaIsImaginary(mu)) return DiracGammaSign(mu, upper);
  return DiracGammaSign(mu, upper) * (row < column ? I : -I);
}

/* sigma_munu = (i/2) [gamma_mu, gamma_nu] = i gamma_mu gamma_nu */
static Wide Sigma(int mu, int nu, int row, int column)
{
  Wide sum = 0;

  for (int k = 0; k < 4; k++) sum += I * Gamma(mu, row, k) * Gamma(nu, k, column);
  return sum;
}

/* i F_munu = (Q - Q^H) / 8, where Q is the sum of the four plaquettes around x */
static SU3 FieldStrength(Lattice lattice, const SU3 U[], PetscInt x, int mu, int nu)
{
  const int turns[4] = {mu, nu, mu + 4, nu + 4};
  SU3       Q        = {{{0}}};

  for (int leaf = 0; leaf < 4; leaf++) {
    PetscInt site = x;
    SU3      path;

    for (int side = 0; side < 4; side++) {
      const int      step = turns[(leaf + side) % 4];
      const PetscInt next = step < 4 ? LatticeUp(lattice, site, step) : LatticeDown(lattice, site, step - 4);
      const SU3      link = step < 4 ? U[4 * site + step] : SU3Adjoint(U[4 * next + step - 4]);

      path = side ? SU3Mul(path, link) : link;
      site = next;
    }
    Q = SU3AddScaled(Q, 0.125, path);
  }
  return SU3AddScaled(Q, -1, SU3Adjoint(Q));
}

static size_t ChiralIndex(PetscInt slot, int half, int entry)
{
  return LatticeFieldIndex(slot, 2 * DIRAC_CHIRAL_ENTRIES, half * DIRAC_CHIRAL_ENTRIES + entry);
}

static void StoreChiral(const Chiral *M, PetscInt slot, int half, PetscScalar array[])
{
  for (int i = 0; i < 6; i++) {
    ((PetscReal *)&array[ChiralIndex(slot, half, i / 2)])[i % 2] = (PetscReal)creal(M->e[i][i]);
    for (int j = i + 1; j < 6; j++) array[ChiralIndex(slot, half, DiracChiralEntry(i, j))] = (PetscScalar)M->e[i][j];
  }
}

static void LoadChiral(const PetscScalar array[], PetscInt slot, int half, Chiral *M)
{
  for (int i = 0; i < 6; i++) {
    M->e[i][i] = ((const PetscReal *)&array[ChiralIndex(slot, half, i / 2)])[i % 2];
    for (int j = i + 1; j < 6; j++) {
      M->e[i][j] = array[ChiralIndex(slot, half, DiracChiralEntry(i, j))];
      M->e[j][i] = conj(M->e[i][j]);
    }
  }
}

/* M += spin (x) colour */
static void AddProduct(Wide spin[2][2], const SU3 *colour, Chiral *M)
{
  for (int i = 0; i < 6; i++)
    for (int j = i; j < 6; j++) M->e[i][j] += SU3Times(spin[i / 3][j / 3], colour->e[i % 3][j % 3]);
}

PetscErrorCode DiracSetUpClover(Dirac dirac, const SU3 U[])
{
  const Lattice lattice      = dirac->lattice;
  const int     planes[6][2] = {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}};
  DiracArray   *clover       = &dirac->data[DIRAC_NATIVE].clover;
  Wide          spin[6][2][2][2]; /* [plane][chirality]: the factor of i F */

  PetscFunctionBegin;
  PetscCall(DiracArrayReserve(clover, sizeof(PetscScalar) * ChiralIndex(lattice->volume, 0, 0)));
  for (int p = 0; p < 6; p++)
    for (int row = 0; row < 4; row++)
      for (int column = 0; column < 2; column++)
        spin[p][row / 2][row % 2][column] = I * dirac->csw * Sigma(planes[p][0], planes[p][1], row, row / 2 * 2 + column);
  for (PetscInt site = 0; site < lattice->volume; site++) {
    Chiral M[2] = {{{{0}}}};

    for (int p = 0; p < 6; p++) {
      const SU3 iF = FieldStrength(lattice, U, site, planes[p][0], planes[p][1]);

      for (int half = 0; half < 2; half++) AddProduct(spin[p][half], &iF, &M[half]);
    }
    for (int half = 0; half < 2; half++) StoreChiral(&M[half], lattice->slot_of[site], half, (PetscScalar *)clover->data);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Size(Wide a)
{
  return fabs(creal(a)) + fabs(cimag(a));
}

/* Gauss-Jordan with row pivoting, as the blocks may be indefinite; at this size LAPACK's overhead would dominate. False if singular. */
static PetscBool Invert(Chiral *M)
{
  Wide rows[6][12] = {{0}}, *row[6];

  for (int i = 0; i < 6; i++) {
    row[i]        = memcpy(rows[i], M->e[i], sizeof(M->e[i]));
    row[i][6 + i] = 1;
  }
  for (int k = 0; k < 6; k++) {
    int best = k;

    for (int i = k + 1; i < 6; i++) best = Size(row[i][k]) > Size(row[best][k]) ? i : best;
    Wide *pivot = row[best];

    row[best] = row[k];
    row[k]    = pivot;
    if (pivot[k] == 0) return PETSC_FALSE;
    const Wide scale = 1 / pivot[k];

    for (int j = k + 1; j < 12; j++) pivot[j] = SU3Times(scale, pivot[j]);
    for (int i = 0; i < 6; i++)
      for (int j = k + 1; j < 12 && i != k; j++) row[i][j] -= SU3Times(row[i][k], pivot[j]);
  }
  for (int i = 0; i < 6; i++) memcpy(M->e[i], row[i] + 6, sizeof(M->e[i]));
  return PETSC_TRUE;
}

/* Stores M as inverse[0] + i inverse[1]. The second is left out where M is Hermitian. */
static void StoreInverse(const Chiral *M, PetscInt slot, int half, DiracArray inverse[2])
{
  Chiral parts[2];

  for (int i = 0; i < 6; i++)
    for (int j = i; j < 6; j++) {
      parts[0].e[i][j] = 0.5 * (M->e[i][j] + conj(M->e[j][i]));
      parts[1].e[i][j] = SU3Times(-0.5 * I, M->e[i][j] - conj(M->e[j][i]));
    }
  for (int k = 0; k < 2 && inverse[k].data; k++) StoreChiral(parts + k, slot, half, (PetscScalar *)inverse[k].data);
}

PetscErrorCode DiracInvertClover(Dirac dirac, PetscReal sigma, DiracArray inverse[2])
{
  const PetscScalar *clover  = (const PetscScalar *)dirac->data[DIRAC_NATIVE].clover.data;
  const PetscInt     slots   = dirac->lattice->volume / 2;
  int                regular = 1;

  PetscFunctionBegin;
  for (int k = 0; k < (dirac->mu != 0 ? 2 : 1); k++) PetscCall(DiracArrayReserve(inverse + k, sizeof(PetscScalar) * ChiralIndex(slots, 0, 0)));
  for (PetscInt slot = 0; slot < slots; slot++)
    for (int half = 0; half < 2; half++) {
      Chiral M;

      LoadChiral(clover, slots + slot, half, &M);
      for (int i = 0; i < 6; i++) M.e[i][i] += sigma + DiracTwist(dirac, half);
      if (!Invert(&M)) regular = 0;
      StoreInverse(&M, slot, half, inverse);
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &regular, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)dirac)));
  for (int k = 0; k < 2 && !regular; k++) PetscCall(DiracArrayDestroy(inverse + k));
  PetscCheck(regular, PetscObjectComm((PetscObject)dirac), PETSC_ERR_MAT_LU_ZRPVT, "The clover term plus the shift %g is singular on an odd site",
             (double)sigma);
  PetscFunctionReturn(PETSC_SUCCESS);
}
