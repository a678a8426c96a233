/* The Dirac object: what all the Mats of one action on one gauge field share. */
#include <dirac/diracimpl.h>
#include <petscviewer.h>

static PetscErrorCode DiracSetUp(Dirac dirac, Gauge gauge)
{
  PetscBool  compress = PETSC_TRUE;
  const SU3 *U        = NULL;

  PetscFunctionBegin;
  PetscObjectOptionsBegin((PetscObject)dirac);
  PetscCall(PetscOptionsBool("-dirac_compress_links", "Store links as floats or as two rows where that loses nothing", "Dirac", compress, &compress, NULL));
  PetscOptionsEnd();
  PetscCall(PetscLogEventBegin(DIRAC_SetUp, dirac, 0, 0, 0));
  dirac->kernels = DiracIsStaggered(dirac) ? SHIFTKSP_SIMD_SELECT(dirac->isa, DiracStaggeredKernels) : SHIFTKSP_SIMD_SELECT(dirac->isa, DiracWilsonKernels);
  for (LatticeParity parity = LATTICE_EVEN; parity <= LATTICE_ODD; parity++) PetscCall(DiracSetUpStencil(dirac, parity));
  for (LatticeParity parity = LATTICE_EVEN; parity <= LATTICE_ODD; parity++) PetscCall(DiracSetUpFusion(dirac, parity));
  PetscCall(GaugeGetGhostedLinks(gauge, &U));
  PetscCall(DiracSetUpLinks(dirac, U, gauge->phases, compress));
  if (dirac->csw != 0) PetscCall(DiracSetUpClover(dirac, U));
  PetscCall(LatticeMallocAligned(DiracHalfSize(dirac) * sizeof(PetscScalar), &dirac->between_memory, &dirac->between));
  PetscCall(PetscLogEventEnd(DIRAC_SetUp, dirac, 0, 0, 0));
  PetscCall(PetscObjectViewFromOptions((PetscObject)dirac, NULL, "-dirac_view"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DiracCreate(Gauge gauge, PetscInt dof, PetscReal weight, double csw, Dirac *dirac)
{
  ShiftKSPISA isa;
  Dirac       d;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  PetscAssertPointer(dirac, 2);
  *dirac = NULL;
  PetscCheck(isfinite(csw), PetscObjectComm((PetscObject)gauge), PETSC_ERR_ARG_OUTOFRANGE, "The clover coefficient must be finite, not %g", csw);
  PetscCall(ShiftKSPGetISA(&isa));
  PetscCall(PetscHeaderCreate(d, DIRAC_CLASSID, "Dirac", "Dirac operator", "Lattice", PetscObjectComm((PetscObject)gauge), DiracDestroy, DiracView));
  PetscCall(PetscObjectChangeTypeName((PetscObject)d, dof == LATTICE_STAGGERED_DOF ? "staggered" : csw != 0 ? "clover" : "wilson"));
  PetscCall(PetscObjectReference((PetscObject)gauge->lattice));
  d->lattice = gauge->lattice;
  d->dof     = dof;
  d->weight  = weight;
  d->csw     = csw;
  d->isa     = isa;
  PetscCall(DiracSetUp(d, gauge));
  *dirac = d;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracCreateStaggered - Creates the staggered operator A = D, for which M = A + m

  Collective

  Input Parameter:
. gauge - the links and boundary phases; they are copied, so the field may then change or be destroyed

  Output Parameter:
. dirac - the operator

  Options Database Keys:
+ -dirac_compress_links <true>         - store links as floats or as two rows where that loses nothing
. -shiftksp_isa <portable,avx2,avx512> - use narrower kernels than the processor allows
- -dirac_view                          - call `DiracView()`

  Level: beginner

  Note:
  D psi(x) = (1/2) sum_mu eta_mu(x) (U_mu(x) psi(x+mu) - U_mu(x-mu)^H psi(x-mu)), with eta = 1, (-1)^x, (-1)^(x+y), (-1)^(x+y+z).

.seealso: `Dirac`, `DiracCreateMat()`, `DiracCreateWilson()`, `DiracDestroy()`
@*/
PetscErrorCode DiracCreateStaggered(Gauge gauge, Dirac *dirac)
{
  PetscFunctionBegin;
  PetscCall(DiracCreate(gauge, LATTICE_STAGGERED_DOF, 0.5, 0, dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracCreateWilson - Creates the Wilson operator A = -H, for which M / kappa = A + 1 / kappa

  Collective

  Input Parameter:
. gauge - the links and boundary phases, which are copied

  Output Parameter:
. dirac - the operator

  Level: beginner

  Note:
  H psi(x) = sum_mu (1 - gamma_mu) U_mu(x) psi(x+mu) + (1 + gamma_mu) U_mu(x-mu)^H psi(x-mu), with the gamma matrices of DeGrand and Rossi.
  The options are those of `DiracCreateStaggered()`.

.seealso: `Dirac`, `DiracCreateMat()`, `DiracCreateClover()`, `DiracDestroy()`
@*/
PetscErrorCode DiracCreateWilson(Gauge gauge, Dirac *dirac)
{
  PetscFunctionBegin;
  PetscCall(DiracCreate(gauge, LATTICE_WILSON_DOF, -1, 0, dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracCreateClover - Creates the clover operator A = -H - csw sum_{mu<nu} sigma_munu F_munu, for which M / kappa = A + 1 / kappa

  Collective

  Input Parameters:
+ gauge - the links and boundary phases, which are copied
- csw   - the clover coefficient; 0 gives the Wilson operator

  Output Parameter:
. dirac - the operator

  Level: beginner

  Note:
  sigma_munu = (i/2) [gamma_mu, gamma_nu] and F_munu = (Q - Q^H) / 8i, where Q is the sum of the four plaquettes around the site.
  The options are those of `DiracCreateStaggered()`.

.seealso: `Dirac`, `DiracCreateMat()`, `DiracCreateSchur()`, `DiracCreateWilson()`, `DiracDestroy()`
@*/
PetscErrorCode DiracCreateClover(Gauge gauge, double csw, Dirac *dirac)
{
  PetscFunctionBegin;
  PetscCall(DiracCreate(gauge, LATTICE_WILSON_DOF, -1, csw, dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracView - Prints the action, the kernels, the storage of the links and the lattice of an operator

  Collective

  Input Parameters:
+ dirac  - the operator
- viewer - an ASCII viewer, or `NULL` for standard output

  Level: beginner

.seealso: `Dirac`
@*/
PetscErrorCode DiracView(Dirac dirac, PetscViewer viewer)
{
  const char *const formats[] = {"floats", "two rows of doubles", "doubles"};

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dirac, DIRAC_CLASSID, 1);
  PetscCall(LatticeViewHeader((PetscObject)dirac, &viewer));
  if (!viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  if (dirac->csw != 0) PetscCall(PetscViewerASCIIPrintf(viewer, "csw %g\n", dirac->csw));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s kernels, links stored as %s\n", ShiftKSPISAs[dirac->isa], formats[dirac->links.format]));
  PetscCall(LatticeView(dirac->lattice, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracDestroy - Releases a reference to an operator; its `Mat`s hold their own

  Collective

  Input Parameter:
. dirac - the operator, which is set to `NULL`

  Level: beginner

.seealso: `Dirac`
@*/
PetscErrorCode DiracDestroy(Dirac *dirac)
{
  Dirac d = *dirac;

  PetscFunctionBegin;
  if (!d) PetscFunctionReturn(PETSC_SUCCESS);
  PetscValidHeaderSpecific(d, DIRAC_CLASSID, 1);
  *dirac = NULL;
  if (--((PetscObject)d)->refct > 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (int parity = 0; parity < 2; parity++) {
    PetscCall(DiracStencilDestroy(&d->stencil[parity]));
    PetscCall(PetscFree3(d->fusion[parity].first, d->fusion[parity].second, d->fusion[parity].ready));
  }
  PetscCall(PetscFree(d->link_memory));
  PetscCall(PetscFree(d->clover_memory));
  PetscCall(PetscFree(d->between_memory));
  PetscCall(LatticeDestroy(&d->lattice));
  PetscCall(PetscHeaderDestroy(&d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracGetLattice - Gets the lattice of an operator

  Not Collective

  Input Parameter:
. dirac - the operator

  Output Parameter:
. lattice - the lattice, borrowed

  Level: beginner

.seealso: `Dirac`, `Lattice`
@*/
PetscErrorCode DiracGetLattice(Dirac dirac, Lattice *lattice)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(dirac, DIRAC_CLASSID, 1);
  *lattice = dirac->lattice;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracGetDof - Gets the number of scalars on a site of the operator's fields

  Not Collective

  Input Parameter:
. dirac - the operator

  Output Parameter:
. dof - `LATTICE_STAGGERED_DOF` or `LATTICE_WILSON_DOF`

  Level: beginner

.seealso: `Dirac`, `LatticeCreateField()`
@*/
PetscErrorCode DiracGetDof(Dirac dirac, PetscInt *dof)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(dirac, DIRAC_CLASSID, 1);
  *dof = dirac->dof;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracGetLinkBytes - Gets the bytes in which the operator stores a link: 72 as floats, 96 as two rows or 144 as doubles

  Not Collective

  Input Parameter:
. dirac - the operator

  Output Parameter:
. bytes - the size; a hop reads eight links for each site

  Level: advanced

.seealso: `Dirac`, `DiracView()`
@*/
PetscErrorCode DiracGetLinkBytes(Dirac dirac, PetscInt *bytes)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(dirac, DIRAC_CLASSID, 1);
  *bytes = (PetscInt)DiracLinkBytes(dirac->links.format);
  PetscFunctionReturn(PETSC_SUCCESS);
}
