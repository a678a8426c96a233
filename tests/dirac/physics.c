#include "physics.h"

Wave WaveDraw(const Plain *plain, double m5)
{
  double real = 4 - m5, length = 0;
  Wave   wave;

  for (int mu = 0; mu < 4; mu++) {
    wave.momentum[mu] = M_PI * (2 * floor(TestRandom() * (double)plain->extents[mu]) + plain->phases[mu]) / (double)plain->extents[mu];
    real -= cos(wave.momentum[mu]);
    length = hypot(length, sin(wave.momentum[mu]));
  }
  for (int mu = 0; mu < 4; mu++) wave.direction[mu] = sin(wave.momentum[mu]) / length;
  for (int i = 0; i < LATTICE_WILSON_DOF; i++) wave.spinor[i] = cexp(2 * M_PI * I * TestRandom());
  wave.z = real + I * length;
  return wave;
}

PetscErrorCode WaveToVec(const Plain *plain, const Wave *wave, Wide f, Vec *v)
{
  Wide spinor[LATTICE_WILSON_DOF], *field;

  PetscFunctionBeginUser;
  for (int i = 0; i < LATTICE_WILSON_DOF; i++) {
    spinor[i] = creal(f) * wave->spinor[i];
    for (int mu = 0; mu < 4; mu++)
      for (int spin = 0; spin < 4; spin++) spinor[i] += I * cimag(f) * wave->direction[mu] * PlainGamma[mu][i / 3][spin] * wave->spinor[3 * spin + i % 3];
  }
  PetscCall(PetscMalloc1(LATTICE_WILSON_DOF * plain->volume, &field));
  for (PetscInt site = 0; site < plain->volume; site++) {
    double   angle = 0;
    PetscInt x[4];

    PlainCoordinates(plain, site, x);
    for (int mu = 0; mu < 4; mu++) angle += wave->momentum[mu] * (double)x[mu];
    for (int i = 0; i < LATTICE_WILSON_DOF; i++) field[LATTICE_WILSON_DOF * site + i] = cexp(I * angle) * spinor[i];
  }
  PetscCall(PlainToVec(plain, LATTICE_FULL, field, v));
  PetscCall(PetscFree(field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Rotate(Wide g[3][3], Wide v[3])
{
  const Wide old[3] = {v[0], v[1], v[2]};

  for (int i = 0; i < 3; i++) v[i] = g[i][0] * old[0] + g[i][1] * old[1] + g[i][2] * old[2];
}

PetscErrorCode PlainTransform(Plain *plain, int n, Wide *fields[])
{
  PetscFunctionBeginUser;
  for (PetscInt site = 0; site < plain->volume; site++) {
    Wide g[3][3];

    PlainRandomSU3(g);
    for (int mu = 0; mu < 4; mu++) {
      const PetscInt below = PlainMove(plain, site, mu, -1);

      PlainProduct(g, 0, plain->U[site][mu], 0, plain->U[site][mu]);
      PlainProduct(plain->U[below][mu], 0, g, 1, plain->U[below][mu]);
    }
    for (int k = 0; k < n; k++)
      for (int i = 0; i < LATTICE_WILSON_DOF; i += 3) Rotate(g, &fields[k][LATTICE_WILSON_DOF * site + i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlainFromVec(const Plain *plain, Vec v, Wide **field)
{
  const PetscScalar *values;
  VecScatter         scatter;
  Vec                natural, all;

  PetscFunctionBeginUser;
  PetscCall(LatticeCreateNaturalField(plain->lattice, plain->dof, &natural));
  PetscCall(LatticeFieldToNatural(plain->lattice, v, natural));
  PetscCall(VecScatterCreateToAll(natural, &scatter, &all));
  PetscCall(VecScatterBegin(scatter, natural, all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, natural, all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(PetscMalloc1(plain->dof * plain->volume, field));
  PetscCall(VecGetArrayRead(all, &values));
  for (PetscInt i = 0; i < plain->dof * plain->volume; i++) (*field)[i] = values[i];
  PetscCall(VecRestoreArrayRead(all, &values));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(VecDestroy(&all));
  PetscCall(VecDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpectNear(Vec v, Vec expected, double tol)
{
  PetscReal error, norm;
  Vec       difference;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(v, &difference));
  PetscCall(VecWAXPY(difference, -1, expected, v));
  PetscCall(VecNorm(difference, NORM_2, &error));
  PetscCall(VecNorm(expected, NORM_2, &norm));
  ExpectAtMost(error / norm, tol);
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}
