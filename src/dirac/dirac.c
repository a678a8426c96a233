/* The Dirac object: what all the Mats of one action on one gauge field share. */
#include <dirac/diracimpl.h>
#include <lattice/hisq.h>
#include <petscviewer.h>

const DiracKernels *DiracSelectKernels(Dirac dirac, PetscBool single)
{
  const ShiftKSPISA isa = dirac->isa;

  if (DiracIsStaggered(dirac)) return single ? SHIFTKSP_SIMD_SELECT(isa, DiracStaggeredSingle) : SHIFTKSP_SIMD_SELECT(isa, DiracStaggeredDouble);
  return single ? SHIFTKSP_SIMD_SELECT(isa, DiracWilsonSingle) : SHIFTKSP_SIMD_SELECT(isa, DiracWilsonDouble);
}

static PetscErrorCode DiracSetUp(Dirac dirac, const DiracAction *action)
{
  const Gauge gauge = action->gauge;
  const SU3  *U     = NULL;

  PetscFunctionBegin;
  dirac->compress = PETSC_TRUE;
  PetscObjectOptionsBegin((PetscObject)dirac);
  PetscCall(PetscOptionsBool("-dirac_compress_links", "Store links as floats or as two rows where that loses nothing", "Dirac", dirac->compress,
                             &dirac->compress, NULL));
  PetscOptionsEnd();
  PetscCall(PetscLogEventBegin(DIRAC_SetUp, dirac, 0, 0, 0));
  dirac->data[DIRAC_NATIVE].kernels = DiracSelectKernels(dirac, PetscDefined(USE_REAL_SINGLE));
  for (LatticeParity parity = LATTICE_EVEN; parity <= LATTICE_ODD; parity++) PetscCall(DiracSetUpStencil(dirac, parity));
  if (gauge->open) PetscCall(DiracSetUpOpenLinks(dirac, gauge));
  else PetscCall(DiracSetUpLinks(dirac, 0, gauge->links, gauge->phases));
  if (action->naik) PetscCall(DiracSetUpLinks(dirac, 1, action->naik->links, gauge->phases));
  if (dirac->csw != 0) {
    PetscCall(GaugeGetGhostedLinks(gauge, &U));
    PetscCall(DiracSetUpClover(dirac, U));
    if (gauge->open) DiracOpenClover(dirac, gauge->cF);
  }
  PetscCall(PetscLogEventEnd(DIRAC_SetUp, dirac, 0, 0, 0));
  PetscCall(PetscObjectViewFromOptions((PetscObject)dirac, NULL, "-dirac_view"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiracCreate(const DiracAction *action, Dirac *dirac)
{
  ShiftKSPISA isa;
  Dirac       d;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(action->gauge, GAUGE_CLASSID, 1);
  PetscAssertPointer(dirac, 2);
  const MPI_Comm comm = PetscObjectComm((PetscObject)action->gauge);

  *dirac = NULL;
  PetscCheck(isfinite(action->csw), comm, PETSC_ERR_ARG_OUTOFRANGE, "The clover coefficient must be finite, not %g", action->csw);
  PetscCheck(isfinite(action->mu), comm, PETSC_ERR_ARG_OUTOFRANGE, "The twisted mass must be finite, not %g", action->mu);
  PetscCall(DiracCheckOpen(action));
  PetscCall(ShiftKSPGetISA(&isa));
  PetscCall(PetscHeaderCreate(d, DIRAC_CLASSID, "Dirac", "Dirac operator", "Lattice", comm, DiracDestroy, DiracView));
  PetscCall(PetscObjectChangeTypeName((PetscObject)d, action->name));
  PetscCall(PetscObjectReference((PetscObject)action->gauge->lattice));
  d->lattice = action->gauge->lattice;
  d->dof     = action->dof;
  d->nsteps  = action->naik ? 16 : 8;
  d->weight  = DiracIsStaggered(d) ? 0.5 : -1;
  d->csw     = action->csw;
  d->mu      = action->mu;
  d->mobius  = action->mobius;
  d->isa     = isa;
  PetscCall(DiracSetUp(d, action));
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
  PetscCall(DiracCreate(&(DiracAction){.name = "staggered", .dof = LATTICE_STAGGERED_DOF, .gauge = gauge}, dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracCreateImprovedStaggered - Creates a staggered operator A = D from given fat and long links, as for asqtad or HISQ

  Collective

  Input Parameters:
+ fat  - the links F_mu(x) from x to x + mu, and the boundary phases
- naik - the links L_mu(x) from x to x + 3 mu, with their coefficient, on the same `Lattice`

  Output Parameter:
. dirac - the operator

  Level: intermediate

  Notes:
  D psi(x) = (1/2) sum_mu eta_mu(x) (F_mu(x) psi(x+mu) - F_mu(x-mu)^H psi(x-mu) + L_mu(x) psi(x+3mu) - L_mu(x-3mu)^H psi(x-3mu)).

  Fill both fields through `GaugeGetLinks()`. The links may be any 3x3 matrices, and are copied. They must hold neither the
  staggered phases eta nor the boundary phases, which this function applies.

  Every rank grid works, also with boxes thinner than three sites. The options are those of `DiracCreateStaggered()`.

.seealso: `Dirac`, `DiracCreateHISQ()`, `DiracCreateStaggered()`, `DiracCreateMat()`, `DiracDestroy()`
@*/
PetscErrorCode DiracCreateImprovedStaggered(Gauge fat, Gauge naik, Dirac *dirac)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(fat, GAUGE_CLASSID, 1);
  PetscValidHeaderSpecific(naik, GAUGE_CLASSID, 2);
  PetscCheck(fat->lattice == naik->lattice, PetscObjectComm((PetscObject)fat), PETSC_ERR_ARG_INCOMP, "The fat and the long links must be on the same Lattice");
  PetscCall(DiracCreate(&(DiracAction){.name = "improved staggered", .dof = LATTICE_STAGGERED_DOF, .gauge = fat, .naik = naik}, dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracCreateHISQ - Creates the highly improved staggered operator A = D, for which M = A + m

  Collective

  Input Parameters:
+ gauge        - the thin links and boundary phases; the field may then change or be destroyed
- naik_epsilon - the correction to the three-link term: 0 for light quarks

  Output Parameter:
. dirac - the operator

  Level: beginner

  Note:
  This smears the links and goes on as `DiracCreateImprovedStaggered()`. Masses with different epsilon have different operators,
  so they cannot share a multi-shift solve. MILC's matrix is 2 M.

.seealso: `Dirac`, `DiracCreateImprovedStaggered()`, `DiracCreateMat()`, `DiracDestroy()`
@*/
PetscErrorCode DiracCreateHISQ(Gauge gauge, double naik_epsilon, Dirac *dirac)
{
  DiracAction action = {.name = "hisq", .dof = LATTICE_STAGGERED_DOF};

  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  PetscCall(GaugeCreateHISQLinks(gauge, naik_epsilon, &action.gauge, &action.naik));
  const PetscErrorCode error = DiracCreate(&action, dirac);

  PetscCall(GaugeDestroy(&action.gauge));
  PetscCall(GaugeDestroy(&action.naik));
  PetscCall(error);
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
  PetscCall(DiracCreateClover(gauge, 0, dirac));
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
  PetscCall(DiracCreateTwistedMass(gauge, csw, 0, dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DiracCreateTwistedMass - Creates the operator of one twisted mass flavour: Wilson's or the clover operator, plus 2 i mu gamma5

  Collective

  Input Parameters:
+ gauge - the links and boundary phases, which are copied
. csw   - the clover coefficient, or 0
- mu    - the twisted mass, of either sign; 0 gives the Wilson or clover operator

  Output Parameter:
. dirac - the operator A, for which M / kappa = A + 1 / kappa

  Level: beginner

  Notes:
  M = W + 2 i kappa mu gamma5, where W is the Wilson or clover matrix. This operator serves one mu, and by its shifts any kappa.
  For many mu at one kappa, solve with `DiracCreateNormal()` of W, as M^H M = W^H W + (2 kappa mu)^2.

  The options are those of `DiracCreateStaggered()`.

.seealso: `Dirac`, `DiracCreateMat()`, `DiracCreateSchur()`, `DiracCreateNormal()`, `DiracCreateClover()`, `DiracDestroy()`
@*/
PetscErrorCode DiracCreateTwistedMass(Gauge gauge, double csw, double mu, Dirac *dirac)
{
  DiracAction action = {.name = csw != 0 ? "clover" : "wilson", .dof = LATTICE_WILSON_DOF, .gauge = gauge, .csw = csw, .mu = mu};

  PetscFunctionBegin;
  if (mu != 0) action.name = "twisted mass";
  PetscCall(DiracCreate(&action, dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *DescribeLinks(const DiracLinks *links)
{
  if (links->floats) return "floats";
  if (links->format == DIRAC_LINKS_SIGNED) return "two rows of doubles";
  return links->format == DIRAC_LINKS_SCALED ? "two rows of doubles and a factor" : "doubles";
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
  PetscFunctionBegin;
  PetscValidHeaderSpecific(dirac, DIRAC_CLASSID, 1);
  PetscCall(LatticeViewHeader((PetscObject)dirac, &viewer));
  if (!viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  if (dirac->csw != 0) PetscCall(PetscViewerASCIIPrintf(viewer, "csw %g\n", dirac->csw));
  if (dirac->mu != 0) PetscCall(PetscViewerASCIIPrintf(viewer, "mu %g\n", dirac->mu));
  if (DiracIsMobius(dirac))
    PetscCall(PetscViewerASCIIPrintf(viewer, "Ls %d, M5 %g, b %g, c %g\n", dirac->mobius.slices, dirac->mobius.m5, dirac->mobius.b, dirac->mobius.c));
  const DiracLinks *links = dirac->data[DIRAC_NATIVE].links;

  PetscCall(PetscViewerASCIIPrintf(viewer, "%s kernels, links stored as %s\n", ShiftKSPISAs[dirac->isa], DescribeLinks(links)));
  if (dirac->nsteps > 8) PetscCall(PetscViewerASCIIPrintf(viewer, "long links stored as %s\n", DescribeLinks(links + 1)));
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
  for (int parity = 0; parity < 2; parity++) PetscCall(DiracStencilDestroy(&d->stencil[parity]));
  for (DiracForm form = DIRAC_FULL; form <= DIRAC_ODD; form++) PetscCall(DiracPlanDestroy(&d->plans[form]));
  PetscCall(DiracPlanDestroy(&d->square));
  PetscCall(DiracArrayDestroy(&d->sums));
  for (DiracData *data = d->data; data < d->data + 2; data++) {
    for (int i = 0; i < 2; i++) PetscCall(PetscFree(data->links[i].memory));
    PetscCall(DiracArrayDestroy(&data->clover));
  }
  PetscCall(DiracArrayDestroy(&d->between));
  PetscCall(DiracArrayDestroy(&d->image));
  PetscCall(DiracArrayDestroy(&d->mixed));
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
. dof - `LATTICE_STAGGERED_DOF`, `LATTICE_WILSON_DOF`, or Ls times that for domain-wall quarks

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

  Note:
  With three-link hops this is a fat and a long link together. Long links that are multiples of unitary matrices take 112 bytes.

.seealso: `Dirac`, `DiracView()`
@*/
PetscErrorCode DiracGetLinkBytes(Dirac dirac, PetscInt *bytes)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(dirac, DIRAC_CLASSID, 1);
  *bytes = 0;
  for (int i = 0; i < dirac->nsteps / 8; i++) *bytes += (PetscInt)DiracLinkBytes(&dirac->data[DIRAC_NATIVE].links[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
