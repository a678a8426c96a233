static const char help[] = "Compares shifted and stock solvers on a Dirac operator. The stock ones always work on the even sites.\n"
                           "  -gauge_file F -action staggered|wilson|clover [-label TEXT]\n"
                           "  -shift_range SLOWEST,FASTEST -counts 1,4,12,24,100 -methods 2\n";

#include "../compare.h"
#include "support/field.h"

static PetscErrorCode ReduceToEvenSites(const Problem *problem, PetscReal sigma, Single *single)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&single->S));
  PetscCall(DiracCreateSchur(problem->ctx, sigma, &single->S));
  if (!single->c) PetscCall(MatCreateVecs(single->S, &single->y, &single->c));
  PetscCall(DiracSchurPrepare(single->S, problem->b, single->c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const char *const actions[] = {"staggered", "wilson", "clover"};
  /* The shifts are m^2, 1 / kappa^2 and 1 / kappa. Clover has no shifted even-odd form, so ours runs on all sites. */
  const Problem problems[] = {{.range = {0.01 * 0.01, 0.5 * 0.5}, .ours = {KSPCGM, KSPCRM}, .stock = {KSPCG, KSPCR}},
                              {.range = {1 / (0.165 * 0.165), 1 / (0.157 * 0.157)}, .ours = {KSPBICGSTABM}, .stock = {KSPBCGS, KSPGMRES}},
                              {.range   = {1 / 0.141, 1 / 0.136},
                               .ours    = {KSPBICGSTABM},
                               .stock   = {KSPBCGS, KSPGMRES},
                               .linear  = PETSC_TRUE,
                               .reduce  = ReduceToEvenSites,
                               .recover = DiracSchurReconstruct}};
  PetscInt      action = 0, two = 2;
  char          label[32] = "", name[64];
  Gauge         gauge;
  Dirac         dirac;

  PetscCall(StartCounting(&argc, &argv, help));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-action", actions, 3, &action, NULL));
  Problem problem = problems[action];

  PetscCall(PetscOptionsGetRealArray(NULL, NULL, "-shift_range", problem.range, &two, NULL));
  PetscCall(GetGauge(&gauge));
  if (action == 0) PetscCall(DiracCreateStaggered(gauge, &dirac));
  else PetscCall(DiracCreateClover(gauge, action == 2 ? 1.5678 : 0, &dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-label", label, sizeof(label), NULL));
  PetscCall(PetscSNPrintf(name, sizeof(name), "%s%s%s", actions[action], label[0] ? "_" : "", label));
  problem.name = name;
  problem.ctx  = dirac;
  PetscCall(DiracCreateMat(dirac, problem.reduce ? DIRAC_FULL : DIRAC_EVEN, &problem.A));
  PetscCall(CreatePointSource(dirac, problem.reduce ? LATTICE_FULL : LATTICE_EVEN, 0, &problem.b));
  PetscCall(Compare(&problem));
  PetscCall(VecDestroy(&problem.b));
  PetscCall(MatDestroy(&problem.A));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(PetscFinalize());
  return 0;
}
