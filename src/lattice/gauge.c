/* The Gauge object: the links in double precision and local site order. The Dirac operators pack their own copies. */
#include <lattice/latticeimpl.h>
#include <petscviewer.h>

/*@C
  GaugeCreate - Creates a gauge field with all links 1, periodic in space and antiperiodic in time

  Collective

  Input Parameter:
. lattice - the lattice, which the field keeps a reference to

  Output Parameter:
. gauge - the field

  Level: beginner

.seealso: `Gauge`, `GaugeHeatbath()`, `GaugeGetLinks()`, `GaugeDestroy()`
@*/
PetscErrorCode GaugeCreate(Lattice lattice, Gauge *gauge)
{
  Gauge g;
  SU3  *links;

  PetscFunctionBegin;
  PetscAssertPointer(gauge, 2);
  *gauge = NULL;
  PetscCall(LatticeSetUp(lattice));
  const size_t count = 4 * (size_t)(lattice->volume + lattice->ghosts + 1);

  PetscCall(PetscMalloc1(count, &links));
  for (size_t i = 0; i < count; i++) links[i] = SU3Identity();
  PetscCall(PetscHeaderCreate(g, GAUGE_CLASSID, "Gauge", "SU(3) gauge field", "Lattice", PetscObjectComm((PetscObject)lattice), GaugeDestroy, GaugeView));
  PetscCall(PetscObjectReference((PetscObject)lattice));
  g->lattice   = lattice;
  g->links     = links;
  g->phases[3] = 1;
  g->cF        = 1;
  *gauge       = g;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeDestroy - Releases a reference to a gauge field

  Collective

  Input Parameter:
. gauge - the field, which is set to `NULL`

  Level: beginner

.seealso: `Gauge`, `GaugeCreate()`
@*/
PetscErrorCode GaugeDestroy(Gauge *gauge)
{
  Gauge g = *gauge;

  PetscFunctionBegin;
  if (!g) PetscFunctionReturn(PETSC_SUCCESS);
  PetscValidHeaderSpecific(g, GAUGE_CLASSID, 1);
  *gauge = NULL;
  if (--((PetscObject)g)->refct > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(g->links));
  PetscCall(LatticeDestroy(&g->lattice));
  PetscCall(PetscHeaderDestroy(&g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeView - Prints the lattice, plaquette, link trace and boundary phases of a gauge field

  Collective

  Input Parameters:
+ gauge  - the field
- viewer - an ASCII viewer, or `NULL` for standard output

  Level: beginner

.seealso: `Gauge`
@*/
PetscErrorCode GaugeView(Gauge gauge, PetscViewer viewer)
{
  double plaquette, trace;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  PetscCall(LatticeViewHeader((PetscObject)gauge, &viewer));
  if (!viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GaugeGetPlaquette(gauge, &plaquette));
  PetscCall(GaugeGetLinkTrace(gauge, &trace));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "plaquette %.12f, link trace %.12f\n", plaquette, trace));
  PetscCall(PetscViewerASCIIPrintf(viewer, "boundary phases %g %g %g %g times pi\n", gauge->phases[0], gauge->phases[1], gauge->phases[2], gauge->phases[3]));
  PetscCall(LatticeView(gauge->lattice, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeGetLattice - Gets the lattice of a gauge field

  Not Collective

  Input Parameter:
. gauge - the field

  Output Parameter:
. lattice - the lattice, borrowed

  Level: beginner

.seealso: `Gauge`, `Lattice`
@*/
PetscErrorCode GaugeGetLattice(Gauge gauge, Lattice *lattice)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  *lattice = gauge->lattice;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeGetLinks - Gives access to this rank's links, for reading and writing

  Logically Collective

  Input Parameter:
. gauge - the field

  Output Parameter:
. links - `GAUGE_SITE_REALS` doubles for each site, in local site order

  Level: intermediate

  Note:
  The links carry no boundary phases. A `Dirac` made earlier keeps the links it was made from.

.seealso: `Gauge`, `GaugeRestoreLinks()`, `GaugeGetLinksRead()`, `LatticeGetCorners()`
@*/
PetscErrorCode GaugeGetLinks(Gauge gauge, double *links[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  *links = (double *)gauge->links;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeRestoreLinks - Ends the access of `GaugeGetLinks()`

  Logically Collective

  Input Parameters:
+ gauge - the field
- links - the array, which is set to `NULL`

  Level: intermediate

.seealso: `Gauge`, `GaugeGetLinks()`
@*/
PetscErrorCode GaugeRestoreLinks(Gauge gauge, double *links[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  *links = NULL;
  PetscCall(PetscObjectStateIncrease((PetscObject)gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeGetLinksRead - Gives access to this rank's links, for reading

  Not Collective

  Input Parameter:
. gauge - the field

  Output Parameter:
. links - as in `GaugeGetLinks()`

  Level: intermediate

.seealso: `Gauge`, `GaugeRestoreLinksRead()`
@*/
PetscErrorCode GaugeGetLinksRead(Gauge gauge, const double *links[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  *links = (const double *)gauge->links;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeRestoreLinksRead - Ends the access of `GaugeGetLinksRead()`

  Not Collective

  Input Parameters:
+ gauge - the field
- links - the array, which is set to `NULL`

  Level: intermediate

.seealso: `Gauge`, `GaugeGetLinksRead()`
@*/
PetscErrorCode GaugeRestoreLinksRead(Gauge gauge, const double *links[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  *links = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GaugeGetGhostedLinks(Gauge gauge, const SU3 **links)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  PetscCall(LatticeUpdateGhosts(gauge->lattice, 4 * sizeof(SU3), gauge->links));
  *links = gauge->links;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeSetBoundaryPhases - Sets the boundary conditions of the Dirac operators made from now on

  Logically Collective

  Input Parameters:
+ gauge  - the field
- phases - for each direction, in units of pi: psi(x + L) = exp(i pi phase) psi(x). The default is 0, 0, 0, 1.

  Level: intermediate

.seealso: `Gauge`, `GaugeGetBoundaryPhases()`, `Dirac`
@*/
PetscErrorCode GaugeSetBoundaryPhases(Gauge gauge, const double phases[4])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  for (int mu = 0; mu < 4; mu++)
    PetscCheck(isfinite(phases[mu]), PetscObjectComm((PetscObject)gauge), PETSC_ERR_ARG_OUTOFRANGE, "Boundary phases must be finite, not %g", phases[mu]);
  PetscCall(PetscArraycpy(gauge->phases, phases, 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeGetBoundaryPhases - Gets the boundary conditions

  Not Collective

  Input Parameter:
. gauge - the field

  Output Parameter:
. phases - as in `GaugeSetBoundaryPhases()`

  Level: intermediate

.seealso: `Gauge`, `GaugeSetBoundaryPhases()`
@*/
PetscErrorCode GaugeGetBoundaryPhases(Gauge gauge, double phases[4])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  PetscCall(PetscArraycpy(phases, gauge->phases, 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeSetOpenBoundaries - Sets whether the Dirac operators made afterwards have open boundaries in time

  Logically Collective

  Input Parameters:
+ gauge - the field, whose links do not change
. open  - whether they do
- cF    - the coefficient of the boundary improvement term, which needs a clover term unless it is 1

  Level: intermediate

  Notes:
  As in openQCD, quarks then live on the time slices 1 to T - 2, and cF - 1 is added to D_W + m on the first and last of these.
  The slices 0 and T - 1 are coupled to nothing, so keep sources off them. Only Wilson, clover and twisted mass quarks take such a field.

  `GaugeLoad()` sets this, with cF = 1, for a field whose links from the last time slice to the first are all zero.

.seealso: `Gauge`, `GaugeGetOpenBoundaries()`, `GaugeSetBoundaryPhases()`
@*/
PetscErrorCode GaugeSetOpenBoundaries(Gauge gauge, PetscBool open, double cF)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  PetscCheck(isfinite(cF), PetscObjectComm((PetscObject)gauge), PETSC_ERR_ARG_OUTOFRANGE, "The boundary coefficient cF must be finite, not %g", cF);
  PetscCheck(!open || gauge->lattice->global[3] > 2, PetscObjectComm((PetscObject)gauge), PETSC_ERR_ARG_OUTOFRANGE,
             "Open boundaries leave no time slice between them on this lattice");
  gauge->open = open;
  gauge->cF   = cF;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeGetOpenBoundaries - Gets whether a field has open boundaries in time

  Not Collective

  Input Parameter:
. gauge - the field

  Output Parameters:
+ open - whether it does, or `NULL`
- cF   - the boundary coefficient, or `NULL`

  Level: intermediate

.seealso: `Gauge`, `GaugeSetOpenBoundaries()`
@*/
PetscErrorCode GaugeGetOpenBoundaries(Gauge gauge, PetscBool *open, double *cF)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  if (open) *open = gauge->open;
  if (cF) *cF = gauge->cF;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double SitePlaquette(Lattice lattice, const SU3 U[], PetscInt x)
{
  double sum = 0;

  for (int mu = 0; mu < 4; mu++)
    for (int nu = 0; nu < mu; nu++) {
      const SU3 a = SU3Mul(U[4 * x + mu], U[4 * LatticeUp(lattice, x, mu) + nu]);
      const SU3 b = SU3Mul(U[4 * x + nu], U[4 * LatticeUp(lattice, x, nu) + mu]);

      sum += SU3RealTrace(SU3MulAdj(a, b));
    }
  return sum / 18;
}

static double SiteLinkTrace(PETSC_UNUSED Lattice lattice, const SU3 U[], PetscInt x)
{
  double sum = 0;

  for (int mu = 0; mu < 4; mu++) sum += SU3RealTrace(U[4 * x + mu]);
  return sum / 12;
}

static PetscErrorCode SiteMean(Gauge gauge, double (*f)(Lattice, const SU3[], PetscInt), double *mean)
{
  const SU3  *U   = NULL;
  long double sum = 0; /* keeps twelve digits on any volume */

  PetscFunctionBegin;
  PetscCall(GaugeGetGhostedLinks(gauge, &U));
  PetscAssertPointer(mean, 2);
  for (PetscInt x = 0; x < gauge->lattice->volume; x++) sum += f(gauge->lattice, U, x);
  *mean = (double)(sum / LatticeGlobalVolume(gauge->lattice));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, mean, 1, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)gauge)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeGetPlaquette - Computes the mean of Re tr / 3 over all plaquettes

  Collective

  Input Parameter:
. gauge - the field

  Output Parameter:
. plaquette - the mean, 1 for unit links

  Level: beginner

.seealso: `Gauge`, `GaugeGetLinkTrace()`
@*/
PetscErrorCode GaugeGetPlaquette(Gauge gauge, double *plaquette)
{
  PetscFunctionBegin;
  PetscCall(SiteMean(gauge, SitePlaquette, plaquette));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeGetLinkTrace - Computes the mean of Re tr / 3 over all links

  Collective

  Input Parameter:
. gauge - the field

  Output Parameter:
. trace - the mean, 1 for unit links

  Level: beginner

.seealso: `Gauge`, `GaugeGetPlaquette()`
@*/
PetscErrorCode GaugeGetLinkTrace(Gauge gauge, double *trace)
{
  PetscFunctionBegin;
  PetscCall(SiteMean(gauge, SiteLinkTrace, trace));
  PetscFunctionReturn(PETSC_SUCCESS);
}
