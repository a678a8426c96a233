#include <pc/models.h>
#include <mat/pencil.h>
#include <petscdmda.h>
#include <petscdmplex.h>
#include <petscds.h>
#include <petscsnes.h>

#define SIDE 9

/* Several ranks are slow on few cores, so they get a matrix that takes fewer iterations. */
#define REACTION (PetscGlobalSize == 1 ? 0.02 : 2)

/* Two coupled fields. The mass matrix may reach the corners that A leaves out. */
static PetscErrorCode AssembleFields(const Model *model, double a, double m, Mat S)
{
  const double  neighbour = model->mass ? 0.1 * m - a : -a, wind = a * model->wind, corner = model->mass == 2 ? 0.05 * m : 0;
  const double  values[] = {(4 + REACTION) * a + m, 0.01 * neighbour, neighbour, neighbour, neighbour - wind, neighbour + wind, corner, corner};
  DMDALocalInfo grid;
  PetscInt      sizes[SIDE * SIDE];

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(model->dm, &grid));
  for (PetscInt k = 0; k < 2 * grid.xm * grid.ym; k++) {
    const PetscInt   c = k % 2, i = grid.xs + k / 2 % grid.xm, j = grid.ys + k / 2 / grid.xm;
    const MatStencil at[] = {{0, j, i, c},     {0, j, i, 1 - c}, {0, j - 1, i, c},     {0, j + 1, i, c},
                             {0, j, i - 1, c}, {0, j, i + 1, c}, {0, j - 1, i - 1, c}, {0, j + 1, i + 1, c}};

    for (int e = 0; e < LENGTH(at); e++)
      if (values[e] != 0 && at[e].i >= 0 && at[e].j >= 0 && at[e].i < SIDE && at[e].j < SIDE)
        PetscCall(MatSetValuesStencil(S, 1, at, 1, &at[e], (PetscScalar[]){(PetscReal)values[e]}, INSERT_VALUES));
    sizes[k / 2] = 2;
  }
  PetscCall(MatAssemble(S));
  PetscCall(MatSetVariableBlockSizes(S, grid.xm * grid.ym, sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleCube(const Model *model, double a, double m, Mat S)
{
  DMDALocalInfo grid;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(model->dm, &grid));
  for (PetscInt p = 0; p < grid.xm * grid.ym * grid.zm; p++) {
    const PetscInt   i = grid.xs + p % grid.xm, j = grid.ys + p / grid.xm % grid.ym, k = grid.zs + p / grid.xm / grid.ym;
    const MatStencil at[] = {{k, j, i, 0}, {k - 1, j, i, 0}, {k + 1, j, i, 0}, {k, j - 1, i, 0}, {k, j + 1, i, 0}, {k, j, i - 1, 0}, {k, j, i + 1, 0}};

    for (int e = 0; e < LENGTH(at); e++)
      if (at[e].i >= 0 && at[e].j >= 0 && at[e].k >= 0 && at[e].i < grid.mx && at[e].j < grid.my && at[e].k < grid.mz)
        PetscCall(MatSetValuesStencil(S, 1, at, 1, &at[e], (PetscScalar[]){(PetscReal)(e ? -a : (6 + REACTION) * a + m)}, INSERT_VALUES));
  }
  PetscCall(MatAssemble(S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bilinear elements. A has a little mass, so that no subdomain floats. */
static PetscErrorCode AssembleElements(const Model *model, double a, double m, Mat S)
{
  const double    stiffness[] = {4, -1, -2, -1}, mass[] = {4, 2, 1, 2};
  const PetscInt *nodes;
  PetscInt        n, corners;
  PetscScalar     element[16];

  PetscFunctionBeginUser;
  for (int k = 0; k < 16; k++) element[k] = (PetscReal)(a * stiffness[(k + 3 * (k / 4)) % 4] / 6 + (0.1 * a + m) * mass[(k + 3 * (k / 4)) % 4] / 36);
  PetscCall(DMDAGetElements(model->dm, &n, &corners, &nodes));
  for (PetscInt e = 0; e < n; e++) PetscCall(MatSetValuesLocal(S, 4, nodes + 4 * e, 4, nodes + 4 * e, element, ADD_VALUES));
  PetscCall(DMDARestoreElements(model->dm, &n, &corners, &nodes));
  PetscCall(MatAssemble(S));
  PetscCall(MatSetOption(S, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arguments of a pointwise Jacobian, of which only the constants are wanted. */
#define POINTWISE(name, g) \
  static void name(PETSC_UNUSED PetscInt dim, PETSC_UNUSED PetscInt Nf, PETSC_UNUSED PetscInt NfAux, PETSC_UNUSED const PetscInt uOff[], \
                   PETSC_UNUSED const PetscInt uOff_x[], PETSC_UNUSED const PetscScalar u[], PETSC_UNUSED const PetscScalar u_t[], \
                   PETSC_UNUSED const PetscScalar u_x[], PETSC_UNUSED const PetscInt aOff[], PETSC_UNUSED const PetscInt aOff_x[], \
                   PETSC_UNUSED const PetscScalar a[], PETSC_UNUSED const PetscScalar a_t[], PETSC_UNUSED const PetscScalar a_x[], PETSC_UNUSED PetscReal t, \
                   PETSC_UNUSED PetscReal u_tShift, PETSC_UNUSED const PetscReal x[], PETSC_UNUSED PetscInt numConstants, const PetscScalar constants[], \
                   PetscScalar(g)[])

POINTWISE(Reaction, g0)
{
  g0[0] = constants[0] + 16 * constants[1];
}

POINTWISE(Diffusion, g3)
{
  g3[0] = g3[3] = constants[0];
}

static PetscErrorCode CreatePlex(DM *dm)
{
  PetscFE fe;
  PetscDS ds;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsInsertString(NULL, "-mesh_dm_plex_simplex 0 -mesh_dm_plex_box_faces 4,3"));
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMPLEX));
  PetscCall(DMSetOptionsPrefix(*dm, "mesh_"));
  /* The graph partitioner of Debian's PETSc crashes with 64-bit indices. */
  PetscCall(PetscOptionsSetValue(NULL, "-petscpartitioner_type", "simple"));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, 2, 1, PETSC_FALSE, 1, PETSC_DETERMINE, &fe));
  PetscCall(DMSetField(*dm, 0, NULL, (PetscObject)fe));
  PetscCall(PetscFEDestroy(&fe));
  PetscCall(DMCreateDS(*dm));
  PetscCall(DMGetDS(*dm, &ds));
  PetscCall(PetscDSSetJacobian(ds, 0, 0, Reaction, NULL, NULL, Diffusion));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssemblePlex(const Model *model, double a, double m, Mat S)
{
  PetscDS ds;
  Vec     u;

  PetscFunctionBeginUser;
  PetscCall(DMGetDS(model->dm, &ds));
  PetscCall(PetscDSSetConstants(ds, 2, (PetscScalar[]){(PetscReal)a, (PetscReal)m}));
  PetscCall(DMCreateLocalVector(model->dm, &u));
  PetscCall(DMPlexSNESComputeJacobianFEM(model->dm, u, S, S, NULL));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelAssemble(const Model *model, double a, double m, Mat *S)
{
  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(model->dm, S));
  if (model->form <= FORM_CUBE) PetscCall(MatSetOption(*S, MAT_SORTED_FULL, PETSC_FALSE));
  if (model->form == FORM_FIELDS) PetscCall(AssembleFields(model, a, m, *S));
  else if (model->form == FORM_ELEMENTS) PetscCall(AssembleElements(model, a, m, *S));
  else PetscCall((model->form == FORM_PLEX ? AssemblePlex : AssembleCube)(model, a, m, *S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelCreate(Model *model, Form form, double wind)
{
  const MatType        types[] = {MATAIJ, MATAIJ, "hyprestruct", "hypresstruct", MATIS, MATAIJ};
  const DMBoundaryType none    = DM_BOUNDARY_NONE;

  PetscFunctionBeginUser;
  *model = (Model){.form = form, .mass = form >= FORM_ELEMENTS};
  if (form == FORM_FIELDS) model->mass = (int)(3 * TestRandom());
  if (form == FORM_FIELDS) model->wind = wind;
  if (form == FORM_PLEX) PetscCall(CreatePlex(&model->dm));
  else if (form == FORM_FIELDS || form == FORM_ELEMENTS)
    PetscCall(
        DMDACreate2d(PETSC_COMM_WORLD, none, none, DMDA_STENCIL_BOX, SIDE, SIDE, 1, PETSC_DECIDE, form == FORM_FIELDS ? 2 : 1, 1, NULL, NULL, &model->dm));
  else PetscCall(DMDACreate3d(PETSC_COMM_WORLD, none, none, none, DMDA_STENCIL_STAR, 4, 4, 10, 1, 1, PETSC_DECIDE, 1, 1, NULL, NULL, NULL, &model->dm));
  PetscCall(DMSetMatType(model->dm, types[form]));
  if (form != FORM_PLEX) PetscCall(DMDASetElementType(model->dm, DMDA_ELEMENT_Q1));
  PetscCall(DMSetUp(model->dm));
  if (form == FORM_ELEMENTS) PetscCall(DMDASetUniformCoordinates(model->dm, 0, 1, 0, 1, 0, 1));
  PetscCall(DMSetMatrixPreallocateOnly(model->dm, (PetscBool)(form != FORM_PLEX)));
  if (model->mass) PetscCall(ModelAssemble(model, 0, 1, &model->M));
  PetscCall(ModelAssemble(model, 1, 0, &model->A));
  PetscCall(DMCreateGlobalVector(model->dm, &model->x));
  PetscCall(VecDuplicate(model->x, &model->b));
  PetscCall(VecSetNoise(model->b, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelDestroy(Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&model->b));
  PetscCall(VecDestroy(&model->x));
  PetscCall(MatDestroy(&model->A));
  PetscCall(MatDestroy(&model->M));
  PetscCall(DMDestroy(&model->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
