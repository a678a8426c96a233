/*
  Overlap quarks: M = s D + m, with s = 1 - m / (2 rho). D is normal, and M M^H = t D^H D + m^2 with t = 1 - m^2 / (4 rho^2).

    B = D^H D,  shift = m^2 / t,  c = b,  x = M^H y / t

  A source of one chirality keeps it, so that an iteration takes one sign function.
*/
#include "../arguments.h"
#include "../quarks.h"
#include <shiftksplatticeoverlap.h>

/* At its best the sign function is off by this many roundings, which a tolerance of 0 must allow for. */
#define SIGN_ROUNDINGS 100

enum {
  RHO,
  MODES
};

static PetscReal Squeeze(const Options *o, PetscInt i)
{
  return (PetscReal)(1 - PetscSqr(o->masses[i] / (2 * o->parameters[RHO])));
}

static PetscErrorCode Reconstruct_Overlap(Quarks *q, PetscInt i, PETSC_UNUSED int part, PETSC_UNUSED Vec b, Vec y, Vec x)
{
  const Flavor   *f      = &q->flavors[i];
  const PetscReal factor = f->scale / Squeeze(q->options, i);

  PetscFunctionBeginUser;
  PetscCall(MatMultHermitianTranspose(q->A, y, x));
  PetscCall(VecAXPBY(x, factor * f->sigma, factor, y));
  q->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tool checks every solution itself, and a second check would cost a sign function a mass. */
static PetscErrorCode Prepare_Overlap(Quarks *q, KSP ksp)
{
  MultiShift ms;

  PetscFunctionBeginUser;
  PetscCall(DiracOverlapRelaxInSolves(q->A, ksp));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  if (!Given("-ksp_shifts_verify")) PetscCall(MultiShiftSetVerify(ms, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe_Overlap(Quarks *q)
{
  PetscInt   modes;
  PetscReal  least, low;
  PetscInt64 products;

  PetscFunctionBeginUser;
  PetscCall(DiracOverlapGetKernelInfo(q->A, &modes, &least, &low, &products));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "overlap kernel: %" PetscInt_FMT " modes deflated, from |lambda| = %.4f, and the rest above %.4f; %" PetscInt64_FMT
                        " Wilson products\n",
                        modes, (double)least, (double)low, products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check_Overlap(const Options *o)
{
  const double rho   = o->parameters[RHO];
  PetscInt     modes = 0;

  PetscFunctionBeginUser;
  PetscCall(ToCounts("-overlap_modes", 1, &o->parameters[MODES], &modes));
  PetscCall(DiracOverlapCheckParameters(PETSC_COMM_WORLD, rho, modes));
  for (PetscInt i = 0; i < o->n; i++)
    Require(
        o->masses[i] > 0 && o->masses[i] < 2 * rho,
        "An overlap mass must lie between 0, where a field with topological charge makes the matrix singular, and 2 rho = %g, where the quark stops moving; %g does not",
        2 * rho, o->masses[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp_Overlap(Quarks *q, Gauge gauge)
{
  static const Route route = {.reduce      = QuarksReduceCopy,
                              .reconstruct = Reconstruct_Overlap,
                              .residual    = QuarksResidualShifted,
                              .prepare     = Prepare_Overlap,
                              .describe    = Describe_Overlap};
  const Options     *o     = q->options;
  const double       rho   = o->parameters[RHO];
  Mat                B;

  PetscFunctionBeginUser;
  q->route = &route;
  for (PetscInt i = 0; i < o->n; i++) {
    const PetscReal mass = (PetscReal)o->masses[i], scale = (PetscReal)(1 - mass / (2 * rho));

    q->flavors[i] = (Flavor){.scale = scale, .sigma = mass / scale, .norm = SIGN_ROUNDINGS * rho, .shift = mass * mass / Squeeze(o, i)};
  }
  PetscCall(DiracCreateOverlap(gauge, rho, (PetscInt)o->parameters[MODES], &q->A));
  PetscCall(DiracOverlapCreateNormal(q->A, &B));
  PetscCall(QuarksShare(q, 0, &B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Action Overlap = {
    .name       = "overlap",
    .usage      = "-masses LIST [-m5 RHO (1.4)] [-overlap_modes N (24)]",
    .list       = "-masses",
    .mass_name  = "mass",
    .parameters = {[RHO] = {.option = "-m5", .fallback = 1.4}, [MODES] = {.option = "-overlap_modes", .fallback = 24}},
    .dof        = LATTICE_WILSON_DOF,
    .ksp_type   = KSPCGM,
    .check      = Check_Overlap,
    .setup      = SetUp_Overlap,
};
