/*
  Moebius domain-wall quarks: the operator, and the maps between four and five dimensions.

  R. C. Brower, H. Neff and K. Orginos, The Moebius domain wall fermion algorithm, Comput. Phys. Commun. 220 (2017) 1.
*/
#include <dirac/diracimpl.h>

/*@C
  DiracMobiusCheckParameters - Raises the error that `DiracCreateMobius()` or its `Mat`s would, before there is a gauge field

  Collective

  Input Parameters:
+ comm - the communicator of the error
. ls   - the extent of the fifth dimension: even, from 2 to 64
. m5   - the height of the wall, between 0 and 2, where the free theory has one flavour
. b    - with c, the Moebius coefficients; b + c must be positive, and c - b below 2 / (4 - m5)
. c    - see b
- mass - the quark mass, above -1

  Level: advanced

.seealso: `DiracCreateMobius()`
@*/
PetscErrorCode DiracMobiusCheckParameters(MPI_Comm comm, PetscInt ls, double m5, double b, double c, double mass)
{
  PetscFunctionBegin;
  PetscCheck(ls >= 2 && ls <= DIRAC_MAX_COLUMNS && ls % 2 == 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "Ls must be even and from 2 to %d, not %" PetscInt_FMT,
             DIRAC_MAX_COLUMNS, ls);
  PetscCheck(m5 > 0 && m5 < 2, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "M5 must lie between 0 and 2, not at %g: below there is no light quark, and above it has doublers", m5);
  PetscCheck(isfinite(b + c) && b + c > 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "The Moebius scale b + c must be positive and finite, not %g", b + c);
  /* These two keep |r| < 1 and 1 + m r^Ls > 0 in the inverse of Q. */
  PetscCheck((4 - m5) * (c - b) < 2, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "With b = %g and c = %g the Moebius kernel has a pole inside the Wilson spectrum: c - b must be below 2 / (4 - M5) = %g", b, c, 2 / (4 - m5));
  PetscCheck(isfinite(mass) && mass > -1, comm, PETSC_ERR_ARG_OUTOFRANGE, "The mass of a domain-wall quark must be finite and above -1, not %g", mass);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracMobiusCheckMass(Dirac dirac, PetscReal mass)
{
  const DiracMobius *mobius = &dirac->mobius;

  return DiracMobiusCheckParameters(PetscObjectComm((PetscObject)dirac), mobius->slices, mobius->m5, mobius->b, mobius->c, mass);
}

/*@C
  DiracCreateMobius - Creates the five-dimensional operator of Moebius domain-wall quarks, for all masses

  Collective

  Input Parameters:
+ gauge - the links and boundary phases, which are copied
. ls    - the extent of the fifth dimension: even, from 2 to 64
. m5    - the height of the wall, between 0 and 2
. b     - with c, the Moebius coefficients; b = 1 and c = 0 give Shamir's operator
- c     - see b

  Output Parameter:
. dirac - the operator

  Level: beginner

  Notes:
  With the hop H of `DiracCreateWilson()`, D_W = 4 - m5 - H / 2, and P+- = (1 +- gamma5) / 2, the matrix for the mass m is
.vb
  M = (1 + b D_W) - (1 - c D_W) L
  (L psi)_s = P- psi_(s+1) + P+ psi_(s-1),  psi_ls = -m psi_0,  psi_(-1) = -m psi_(ls-1)
.ve
  as in Grid. The mass is no shift, so each has its own `Mat`, from `DiracMobiusCreateMat()` or `DiracCreateSchur()`.

  A field has 12 ls scalars on a site, indexed 12 s + 3 spin + colour. The parity of a site does not depend on s.
  The options are those of `DiracCreateStaggered()`.

.seealso: `Dirac`, `DiracMobiusCreateMat()`, `DiracCreateSchur()`, `DiracCreateNormal()`, `DiracMobiusImportSource()`, `DiracMobiusCheckParameters()`
@*/
PetscErrorCode DiracCreateMobius(Gauge gauge, PetscInt ls, double m5, double b, double c, Dirac *dirac)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  PetscCall(DiracMobiusCheckParameters(PetscObjectComm((PetscObject)gauge), ls, m5, b, c, 0));
  PetscCall(DiracCreate(&(DiracAction){.name = "mobius", .dof = ls * LATTICE_WILSON_DOF, .gauge = gauge, .mobius = {(int)ls, m5, b, c}}, dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIsMobius(Dirac dirac)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(dirac, DIRAC_CLASSID, 1);
  PetscCheck(DiracIsMobius(dirac), PetscObjectComm((PetscObject)dirac), PETSC_ERR_ARG_WRONG, "The operator is not from DiracCreateMobius()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracMobiusCreateMat - Creates a shell `Mat` for the domain-wall matrix M of one mass, on all sites

  Collective

  Input Parameters:
+ dirac - the operator, from `DiracCreateMobius()`
- mass  - the quark mass; 1 gives the Pauli-Villars matrix

  Output Parameter:
. M - the `Mat`, with the operations of those from `DiracCreateMat()`

  Level: beginner

.seealso: `DiracCreateMobius()`, `DiracCreateSchur()`, `DiracCreateNormal()`
@*/
PetscErrorCode DiracMobiusCreateMat(Dirac dirac, PetscReal mass, Mat *M)
{
  PetscFunctionBegin;
  PetscCall(CheckIsMobius(dirac));
  PetscAssertPointer(M, 3);
  PetscCall(DiracMobiusCheckMass(dirac, mass));
  PetscCall(DiracMatCreate(&(DiracMatParameters){.dirac = dirac, .form = DIRAC_FULL, .sigma = mass, .outer.scale = 1}, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFields(Dirac dirac, Vec four, Vec five)
{
  PetscFunctionBegin;
  PetscCall(LatticeCheckField(dirac->lattice, four, LATTICE_WILSON_DOF, LATTICE_FULL));
  PetscCall(LatticeCheckField(dirac->lattice, five, dirac->dof, LATTICE_FULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies a four-dimensional field to the walls, P+ to s = 0 and P- to s = Ls - 1; or takes each from the opposite wall. */
static PetscErrorCode CopyWalls(Dirac dirac, PetscBool import, Vec x, Vec y)
{
  const PetscScalar *from;
  PetscScalar       *to;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &from));
  PetscCall(VecGetArray(y, &to));
  for (PetscInt slot = 0; slot < dirac->lattice->volume; slot += LATTICE_LANES)
    for (PetscInt lower = 0; lower < 2; lower++) {
      const PetscInt s    = lower == (PetscInt)import ? dirac->mobius.slices - 1 : 0;
      const size_t   four = LatticeFieldIndex(slot, LATTICE_WILSON_DOF, 6 * lower),
                   five   = LatticeFieldIndex(slot, dirac->dof, LATTICE_WILSON_DOF * s + 6 * lower);

      PetscCall(PetscArraycpy(to + (import ? five : four), from + (import ? four : five), 6 * LATTICE_LANES));
    }
  PetscCall(VecRestoreArray(y, &to));
  PetscCall(VecRestoreArrayRead(x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracMobiusImportSource - Makes the five-dimensional source b_s = (1 - c D_W) (delta_(s,0) P+ + delta_(s,Ls-1) P-) eta

  Collective

  Input Parameters:
+ dirac - the operator, from `DiracCreateMobius()`
- eta   - a full field with `LATTICE_WILSON_DOF` scalars on a site

  Output Parameter:
. b - a full field of the operator

  Level: beginner

.seealso: `DiracCreateMobius()`, `DiracMobiusExportSolution()`
@*/
PetscErrorCode DiracMobiusImportSource(Dirac dirac, Vec eta, Vec b)
{
  Vec walls;

  PetscFunctionBegin;
  PetscCall(CheckIsMobius(dirac));
  PetscValidHeaderSpecific(eta, VEC_CLASSID, 2);
  PetscValidHeaderSpecific(b, VEC_CLASSID, 3);
  PetscCall(CheckFields(dirac, eta, b));
  PetscCall(DiracCreateVecs(dirac, LATTICE_FULL, &walls, NULL));
  PetscCall(CopyWalls(dirac, PETSC_TRUE, eta, walls));
  PetscCall(DiracMobiusMultiplyWilson(dirac, -dirac->mobius.c, 1, walls, b));
  PetscCall(VecDestroy(&walls));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracMobiusExportSolution - Takes the four-dimensional quark field q = P- psi_0 + P+ psi_(Ls-1) from the walls

  Logically Collective

  Input Parameters:
+ dirac - the operator, from `DiracCreateMobius()`
- psi   - a full field of the operator

  Output Parameter:
. q - a full field with `LATTICE_WILSON_DOF` scalars on a site

  Level: beginner

  Note:
  If M psi = b for a source from `DiracMobiusImportSource()`, q is a column of the quark propagator, in Grid's normalization.

.seealso: `DiracCreateMobius()`, `DiracMobiusImportSource()`
@*/
PetscErrorCode DiracMobiusExportSolution(Dirac dirac, Vec psi, Vec q)
{
  PetscFunctionBegin;
  PetscCall(CheckIsMobius(dirac));
  PetscValidHeaderSpecific(psi, VEC_CLASSID, 2);
  PetscValidHeaderSpecific(q, VEC_CLASSID, 3);
  PetscCall(CheckFields(dirac, q, psi));
  PetscCall(CopyWalls(dirac, PETSC_FALSE, psi, q));
  PetscFunctionReturn(PETSC_SUCCESS);
}
