/* Sources, correlators and effective masses against their closed forms. */
#include <support/harness.h>
#include <shiftksplattice.h>
#include <math.h>

#define T   8
#define DOF LATTICE_WILSON_DOF

static const PetscInt dims[4] = {6, 4, 6, T}, centre[4] = {5, 1, 2, 6};

typedef struct {
  Lattice lattice;
  Vec     field;
} Fixture;

static PetscErrorCode Create(MPI_Comm comm, Fixture *f)
{
  PetscFunctionBeginUser;
  PetscCall(LatticeCreate(comm, dims, &f->lattice));
  PetscCall(LatticeCreateField(f->lattice, DOF, LATTICE_FULL, &f->field));
  PetscCall(VecSet(f->field, 7));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Fixture *f)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&f->field));
  PetscCall(LatticeDestroy(&f->lattice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Points are Gaussians of a tiny radius, and walls of a huge one. */
static PetscErrorCode ExpectGaussian(const Fixture *f, PetscInt component, double radius)
{
  const PetscScalar *values;
  PetscInt           first, end;
  Vec                natural;

  PetscFunctionBeginUser;
  PetscCall(LatticeCreateNaturalField(f->lattice, DOF, &natural));
  PetscCall(LatticeFieldToNatural(f->lattice, f->field, natural));
  PetscCall(VecGetOwnershipRange(natural, &first, &end));
  PetscCall(VecGetArrayRead(natural, &values));
  for (PetscInt i = first; i < end; i++) {
    PetscInt rest     = i / DOF;
    double   expected = i % DOF == component;

    for (int mu = 0; mu < 3; rest /= dims[mu++]) expected *= exp(-pow(remainder((double)(rest % dims[mu] - centre[mu]), (double)dims[mu]) / radius, 2));
    ExpectAtMost(PetscAbsScalar(values[i - first] - (rest == centre[3] ? expected : 0)), TOL(1e-15, 1e-7));
  }
  PetscCall(VecRestoreArrayRead(natural, &values));
  PetscCall(VecDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Shapes(void)
{
  Fixture f;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, &f));
  PetscCall(LatticeFieldSetPointSource(f.lattice, f.field, 11, centre));
  PetscCall(ExpectGaussian(&f, 11, 1e-3));
  PetscCall(LatticeFieldSetWallSource(f.lattice, f.field, 0, centre[3]));
  PetscCall(ExpectGaussian(&f, 0, 1e30));
  PetscCall(LatticeFieldSetGaussianSource(f.lattice, f.field, 4, centre, 1.7));
  PetscCall(ExpectGaussian(&f, 4, 1.7));
  PetscCall(LatticeFieldSetGaussianSource(f.lattice, f.field, 4, centre, 1e-300));
  PetscCall(ExpectGaussian(&f, 4, 1e-3));
  ExpectError(LatticeFieldSetPointSource(f.lattice, f.field, 12, centre), "component 12");
  ExpectError(LatticeFieldSetPointSource(f.lattice, f.field, 0, (PetscInt[]){0, 4, 0, 0}), "y = 4 lies outside");
  ExpectError(LatticeFieldSetWallSource(f.lattice, f.field, 0, -1), "t = -1 lies outside");
  ExpectError(LatticeFieldSetGaussianSource(f.lattice, f.field, 0, centre, NAN), "radius");
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over 100 seeds, the mean of z and of z^2 vanish to five standard deviations. */
static PetscErrorCode Noise(void)
{
  const double sites = 6 * 4 * 6, samples = 100 * sites;
  PetscScalar  mean = 0, square = 0;
  Fixture      all, alone;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, &all));
  PetscCall(Create(PETSC_COMM_SELF, &alone));
  for (int seed = 0; seed < 100; seed++) {
    PetscScalar sum, serial_sum, dot;
    PetscReal   norm;

    PetscCall(LatticeFieldSetNoiseSource(all.lattice, all.field, 3, 7, seed));
    PetscCall(LatticeFieldSetNoiseSource(alone.lattice, alone.field, 3, 7, seed));
    PetscCall(VecSum(all.field, &sum));
    PetscCall(VecSum(alone.field, &serial_sum));
    PetscCall(VecTDot(all.field, all.field, &dot));
    PetscCall(VecNorm(all.field, NORM_2, &norm));
    ExpectAtMost(PetscAbsScalar(sum - serial_sum), TOL(1e-13, 1e-4));
    ExpectAtMost(fabs(norm * norm - sites), TOL(1e-11, 1e-3));
    mean += sum / samples;
    square += dot / samples;
  }
  ExpectAtMost(PetscAbsScalar(mean), 5 / sqrt(samples));
  ExpectAtMost(PetscAbsScalar(square), 5 / sqrt(samples));
  PetscCall(Destroy(&all));
  PetscCall(Destroy(&alone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Correlator(void)
{
  double  C[T] = {0};
  Fixture f;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, &f));
  for (PetscInt t = 0; t < T; t++) {
    PetscCall(LatticeFieldSetWallSource(f.lattice, f.field, t, t));
    PetscCall(VecScale(f.field, PetscCMPLX((PetscReal)t, 1)));
    PetscCall(LatticeFieldAddToCorrelator(f.lattice, f.field, 3, C));
  }
  for (int t = 0; t < T; t++) ExpectAtMost(fabs(C[t] - 144 * (1 + pow((t + 3) % T, 2))), 0);
  ExpectError(LatticeFieldAddToCorrelator(f.lattice, f.field, T, C), "time slice 8");
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EffectiveMasses(void)
{
  const double exact[] = {0.01, 0.7, 30}, odd[T] = {1, 2, 0, 0, 1, NAN, 2, 4};
  double       C[T], masses[T];
  Fixture      f;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, &f));
  for (int i = 0; i < 3; i++) {
    for (int t = 0; t < T; t++) C[t] = exp(-exact[i] * t) + exp(-exact[i] * (T - t));
    PetscCall(LatticeGetEffectiveMasses(f.lattice, C, masses));
    for (int t = 0; t < T; t++) ExpectAtMost(fabs(masses[t] / exact[i] - 1), 1e-10);
  }
  PetscCall(LatticeGetEffectiveMasses(f.lattice, odd, masses));
  for (int t = 0; t < T; t++) Expect((t == 6) == !isnan(masses[t]), "the mass at t = %d is %g", t, masses[t]);
  PetscCall(Destroy(&f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(Shapes), TEST(Noise), TEST(Correlator), TEST(EffectiveMasses))
