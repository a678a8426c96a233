/* Random gauge fields: uniform ones, and those of the quenched Wilson action. */
#include <lattice/heatbath.h>
#include <lattice/random.h>

/*@C
  GaugeSetRandom - Draws every link uniformly from SU(3): a hot start

  Collective

  Input Parameters:
+ gauge - the field
- seed  - the seed; it gives the same field on any rank count

  Level: intermediate

.seealso: `Gauge`, `GaugeHeatbath()`
@*/
PetscErrorCode GaugeSetRandom(Gauge gauge, PetscInt64 seed)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  for (PetscInt site = 0; site < gauge->lattice->volume; site++) {
    LatticeRandom stream = LatticeRandomStream(seed, LATTICE_RANDOM_LINKS, LatticeNaturalSite(gauge->lattice, site), 0, 0);

    for (int mu = 0; mu < 4; mu++) {
      SU3    gaussian = {{{0}}};
      double u[4];

      for (int j = 0; j < 3; j++) {
        LatticeRandomNext(&stream, u);
        for (int i = 0; i < 2; i++) gaussian.e[i][j] = sqrt(-log(u[2 * i])) * cexp(2 * M_PI * I * u[2 * i + 1]);
      }
      gauge->links[4 * site + mu] = SU3Reunitarize(gaussian);
    }
  }
  PetscCall(PetscObjectStateIncrease((PetscObject)gauge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GaugeUpdateAll(const GaugeUpdate *update)
{
  const Lattice lattice = update->lattice;
  PetscInt     *sites, next[2] = {0, lattice->volume / 2};
  ShiftKSPISA   isa;

  PetscFunctionBegin;
  PetscCall(ShiftKSPGetISA(&isa));
  PetscCall(PetscMalloc1(lattice->volume, &sites));
  for (PetscInt site = 0; site < lattice->volume; site++) sites[next[LatticeSiteParity(lattice, site)]++] = site;
  for (int parity = 0; parity < 2; parity++)
    for (int mu = 0; mu < 4; mu++) {
      PetscCall(LatticeUpdateGhosts(lattice, 4 * sizeof(SU3), update->links));
      SHIFTKSP_SIMD_SELECT(isa, GaugeUpdateLinks)(update, mu, sites + parity * (lattice->volume / 2), lattice->volume / 2);
    }
  PetscCall(PetscFree(sites));
  PetscCall(PetscLogFlops(4.0 * lattice->volume * (12 * 198 + 5 * 18 + 3 * 230) / LATTICE_FLOPS_PER_OP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  GaugeHeatbath - Evolves a gauge field under the quenched Wilson action

  Collective

  Input Parameters:
+ gauge           - the field to start from, which is overwritten
. beta            - the coupling 6 / g^2
. seed            - the seed; it gives the same field, bit for bit, on any rank count
. sweeps          - the number of sweeps
. overrelaxations - the overrelaxation passes of a sweep, which one heatbath pass follows
. monitor         - called after each sweep, or `NULL`
- ctx             - passed to monitor

  Level: beginner

  Notes:
  From unit links at beta = 5.7, the plaquette settles at 0.549 within about 50 sweeps with 4 overrelaxations.

  A second call on the same `Gauge` goes on with new random numbers. Kernels for different instruction sets round
  differently and so give different fields of the same ensemble; `-shiftksp_isa` picks one.

.seealso: `Gauge`, `GaugeSetRandom()`, `GaugeGetPlaquette()`
@*/
PetscErrorCode GaugeHeatbath(Gauge gauge, double beta, PetscInt64 seed, PetscInt sweeps, PetscInt overrelaxations, GaugeMonitorFn *monitor, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(gauge, GAUGE_CLASSID, 1);
  PetscCheck(isfinite(beta) && beta >= 0, PetscObjectComm((PetscObject)gauge), PETSC_ERR_ARG_OUTOFRANGE, "beta must be finite and not negative, not %g", beta);
  PetscCheck(sweeps >= 0 && overrelaxations >= 0, PetscObjectComm((PetscObject)gauge), PETSC_ERR_ARG_OUTOFRANGE,
             "The numbers of sweeps and overrelaxations cannot be negative: %" PetscInt_FMT " and %" PetscInt_FMT, sweeps, overrelaxations);
  for (PetscInt sweep = 1; sweep <= sweeps; sweep++) {
    GaugeUpdate update = {.lattice = gauge->lattice, .links = gauge->links, .beta = beta, .seed = seed, .sweep = gauge->sweeps++};

    PetscCall(PetscLogEventBegin(GAUGE_Heatbath, gauge, 0, 0, 0));
    for (PetscInt pass = 0; pass <= overrelaxations; pass++) {
      update.overrelax = (PetscBool)(pass < overrelaxations);
      PetscCall(GaugeUpdateAll(&update));
    }
    PetscCall(PetscLogEventEnd(GAUGE_Heatbath, gauge, 0, 0, 0));
    PetscCall(PetscObjectStateIncrease((PetscObject)gauge));
    if (monitor) PetscCall(monitor(gauge, sweep, ctx));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
