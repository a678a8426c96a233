/*
  Moebius domain-wall quarks, in five dimensions. The mass is no shift, so each has its own Schur complement S:

    B = S^H S,  shift = 0,  c = S^H (the even source),  x = y and the odd sites that follow from it

  Here the residual of y is not that of x, and a short correction may follow.
*/
#include "../arguments.h"
#include "../quarks.h"
#include <math.h>

enum {
  LS,
  M5,
  MOBIUS_B,
  MOBIUS_C
};

typedef struct {
  Dirac dirac;
  Mat  *M, *S; /* by mass */
  Vec   even;
} Walls;

static PetscErrorCode Reduce_Mobius(Quarks *q, PetscInt i, PETSC_UNUSED int part, Vec b, Vec c)
{
  const Walls *walls = q->data;

  PetscFunctionBeginUser;
  PetscCall(DiracSchurPrepare(walls->S[i], b, walls->even));
  PetscCall(MatMultHermitianTranspose(walls->S[i], walls->even, c));
  q->products += 1.5;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reconstruct_Mobius(Quarks *q, PetscInt i, PETSC_UNUSED int part, Vec b, Vec y, Vec x)
{
  PetscFunctionBeginUser;
  PetscCall(DiracSchurReconstruct(((Walls *)q->data)->S[i], b, y, x));
  q->products += 0.5;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual_Mobius(Quarks *q, PetscInt i, Vec b, Vec x, Vec r)
{
  PetscFunctionBeginUser;
  PetscCall(MatMult(((Walls *)q->data)->M[i], x, r));
  PetscCall(VecAYPX(r, -1, b));
  q->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Import_Mobius(Quarks *q, Vec source, Vec b)
{
  return DiracMobiusImportSource(((Walls *)q->data)->dirac, source, b);
}

static PetscErrorCode Export_Mobius(Quarks *q, Vec x, Vec quark)
{
  return DiracMobiusExportSolution(((Walls *)q->data)->dirac, x, quark);
}

static PetscErrorCode Reset_Mobius(Quarks *q)
{
  Walls *walls = q->data;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < q->options->n; i++) {
    PetscCall(MatDestroy(&walls->M[i]));
    PetscCall(MatDestroy(&walls->S[i]));
  }
  PetscCall(PetscFree2(walls->M, walls->S));
  PetscCall(VecDestroy(&walls->even));
  PetscCall(DiracDestroy(&walls->dirac));
  PetscCall(PetscFree(q->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check_Mobius(const Options *o)
{
  const double *p  = o->parameters;
  PetscInt      ls = 0;

  PetscFunctionBeginUser;
  PetscCall(ToCounts("-ls", 1, &p[LS], &ls));
  PetscCall(QuarksCheckMasses(o));
  for (PetscInt i = 0; i < o->n; i++) PetscCall(DiracMobiusCheckParameters(PETSC_COMM_WORLD, ls, p[M5], p[MOBIUS_B], p[MOBIUS_C], o->masses[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp_Mobius(Quarks *q, Gauge gauge)
{
  static const Route route = {.reduce      = Reduce_Mobius,
                              .reconstruct = Reconstruct_Mobius,
                              .residual    = Residual_Mobius,
                              .import      = Import_Mobius,
                              .export      = Export_Mobius,
                              .reset       = Reset_Mobius};
  const Options     *o     = q->options;
  const double      *p = o->parameters, wilson = 8 - p[M5]; /* a bound on the norm of D_W */
  Walls             *walls;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&walls));
  PetscCall(PetscCalloc2(o->n, &walls->M, o->n, &walls->S));
  q->route = &route;
  q->data  = walls;
  q->cost  = 2;
  PetscCall(DiracCreateMobius(gauge, (PetscInt)p[LS], p[M5], p[MOBIUS_B], p[MOBIUS_C], &walls->dirac));
  for (PetscInt i = 0; i < o->n; i++) {
    PetscCall(DiracMobiusCreateMat(walls->dirac, (PetscReal)o->masses[i], &walls->M[i]));
    PetscCall(DiracCreateSchur(walls->dirac, (PetscReal)o->masses[i], &walls->S[i]));
    PetscCall(DiracCreateNormal(walls->S[i], &q->flavors[i].B[0]));
    q->flavors[i].norm = 1 + fabs(p[MOBIUS_B]) * wilson + (1 + fabs(p[MOBIUS_C]) * wilson) * fmax(1, o->masses[i]);
  }
  PetscCall(MatDuplicate(walls->M[0], MAT_COPY_VALUES, &q->A));
  PetscCall(MatCreateVecs(walls->S[0], &walls->even, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Action Mobius = {
    .name       = "mobius",
    .usage      = "-masses LIST -ls N [-m5 M5 (1.8)] [-mobius_b B (1.5)] [-mobius_c C (0.5)]",
    .list       = "-masses",
    .mass_name  = "mass",
    .parameters = {[LS]       = {.option = "-ls", .required = PETSC_TRUE},
                   [M5]       = {.option = "-m5", .fallback = 1.8},
                   [MOBIUS_B] = {.option = "-mobius_b", .fallback = 1.5},
                   [MOBIUS_C] = {.option = "-mobius_c", .fallback = 0.5}},
    .dof        = LATTICE_WILSON_DOF,
    .ksp_type   = KSPCGM,
    .check      = Check_Mobius,
    .setup      = SetUp_Mobius,
};
