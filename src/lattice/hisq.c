/* HISQ's links: a fat7 smearing, a projection to U(3), and an asqtad smearing whose Lepage term is doubled. */
#include <lattice/hisq.h>

#define PRODUCT_FLOPS 216 /* to multiply two matrices and add the result to a third */

/* work has room for six matrices on each local, ghost and spare site. */
static PetscErrorCode Smear(ShiftKSPISA isa, Gauge gauge, PathWeights weights, SU3 work[], Gauge smeared)
{
  const Lattice lattice  = gauge->lattice;
  Smearing      smearing = {.lattice = lattice, .weights = weights, .inner = work, .smeared = smeared->links};

  PetscFunctionBegin;
  smearing.middle = work + 3 * (size_t)(lattice->volume + lattice->ghosts + 1);
  PetscCall(GaugeGetGhostedLinks(gauge, &smearing.links));
  for (smearing.mu = 0; smearing.mu < 4; smearing.mu++) {
    SHIFTKSP_SIMD_SELECT(isa, SmearInner)(&smearing);
    PetscCall(LatticeUpdateGhosts(lattice, 3 * sizeof(SU3), smearing.inner));
    SHIFTKSP_SIMD_SELECT(isa, SmearMiddle)(&smearing);
    PetscCall(LatticeUpdateGhosts(lattice, 3 * sizeof(SU3), smearing.middle));
    SHIFTKSP_SIMD_SELECT(isa, SmearOuter)(&smearing);
  }
  PetscCall(ShiftKSPLogRealFlops(4.0 * lattice->volume * 48 * PRODUCT_FLOPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the links, whose ghosts are up to date, by factor times the products of three in a row. */
static PetscErrorCode Lengthen(ShiftKSPISA isa, Gauge gauge, double factor, SU3 work[])
{
  const Lattice lattice = gauge->lattice;

  PetscFunctionBegin;
  SHIFTKSP_SIMD_SELECT(isa, LinksExtend)(lattice, 1, gauge->links, gauge->links, work);
  PetscCall(LatticeUpdateGhosts(lattice, 4 * sizeof(SU3), work));
  SHIFTKSP_SIMD_SELECT(isa, LinksExtend)(lattice, factor, gauge->links, work, gauge->links);
  PetscCall(ShiftKSPLogRealFlops(4.0 * lattice->volume * 2 * PRODUCT_FLOPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLike(Gauge model, Gauge *gauge)
{
  PetscFunctionBegin;
  PetscCall(GaugeCreate(model->lattice, gauge));
  PetscCall(GaugeSetBoundaryPhases(*gauge, model->phases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeCreateHISQLinks - Computes the fat and the long links of the HISQ action

  Collective

  Input Parameters:
+ gauge        - the field
- naik_epsilon - the correction to the Naik term: 0 for light quarks, and about -27/40 m^2 for heavy ones

  Output Parameters:
+ fat  - a new field with the links from x to x + mu
- naik - a new field with the links from x to x + 3 mu

  Level: advanced

  Notes:
  The links are general 3x3 matrices and include their coefficients: unit links give (9 + epsilon) / 8 and
  -(1 + epsilon) / 24. They hold neither staggered nor boundary phases. Both inherit the boundary conditions of gauge.

  Between the two smearings each link is replaced by the nearest matrix in U(3). That is stable however small the
  link's singular values, and no cut-off alters them. A singular link has several nearest matrices, and gets one of
  them.

.seealso: `Gauge`, `DiracCreateHISQ()`, `DiracCreateImprovedStaggered()`
@*/
PetscErrorCode GaugeCreateHISQLinks(Gauge gauge, double naik_epsilon, Gauge *fat, Gauge *naik)
{
  const PathWeights fat7   = {1.0 / 8, 1.0 / 16, 1.0 / 64, 1.0 / 384, 0};
  const PathWeights asqtad = {1 + naik_epsilon / 8, 1.0 / 16, 1.0 / 64, 1.0 / 384, -1.0 / 8};
  ShiftKSPISA       isa;
  SU3              *work;
  void             *memory;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  PetscAssertPointer(fat, 3);
  PetscAssertPointer(naik, 4);
  PetscCheck(!gauge->open, PetscObjectComm((PetscObject)gauge), PETSC_ERR_SUP, "The field has open boundaries in time, which HISQ quarks do not support");
  const Lattice lattice = gauge->lattice;

  PetscCheck(isfinite(naik_epsilon), PetscObjectComm((PetscObject)gauge), PETSC_ERR_ARG_OUTOFRANGE, "The Naik epsilon must be finite, not %g", naik_epsilon);
  PetscCall(ShiftKSPGetISA(&isa));
  PetscCall(PetscLogEventBegin(GAUGE_Smear, gauge, 0, 0, 0));
  PetscCall(CreateLike(gauge, fat));
  PetscCall(CreateLike(gauge, naik));
  PetscCall(LatticeMallocAligned(6 * sizeof(SU3) * (size_t)(lattice->volume + lattice->ghosts + 1), &memory, &work));
  /* The unitary links lie where the long ones will. */
  PetscCall(Smear(isa, gauge, fat7, work, *naik));
  SHIFTKSP_SIMD_SELECT(isa, LinksUnitarize)(4 * (size_t)lattice->volume, (*naik)->links);
  PetscCall(Smear(isa, *naik, asqtad, work, *fat));
  PetscCall(Lengthen(isa, *naik, -(1 + naik_epsilon) / 24, work));
  PetscCall(PetscFree(memory));
  PetscCall(PetscLogEventEnd(GAUGE_Smear, gauge, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
