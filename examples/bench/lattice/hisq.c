static const char help[] = "Times building the HISQ links, building the operator with them, and its even-odd hop.\n"
                           "  -gauge_file F | -lattice X,Y,Z,T\n\n";

#include "../support/measure.h"
#include "support/field.h"

static PetscErrorCode BuildLinks(void *gauge)
{
  Gauge fat, naik;

  PetscFunctionBeginUser;
  PetscCall(GaugeCreateHISQLinks(gauge, 0, &fat, &naik));
  PetscCall(GaugeDestroy(&naik));
  PetscCall(GaugeDestroy(&fat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Gauge   gauge;
  Dirac   dirac;
  Product hop;
  double  links, start, end, each, sites;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(GetGauge(&gauge));
  PetscCall(TimeCalls(BuildLinks, gauge, 1, &links));
  PetscCall(Now(&start));
  PetscCall(DiracCreateHISQ(gauge, 0, &dirac));
  PetscCall(Now(&end));
  PetscCall(DiracCreateMat(dirac, DIRAC_HOP_EO, &hop.A));
  PetscCall(MatCreateVecs(hop.A, &hop.x, &hop.y));
  PetscCall(VecSetRandom(hop.x, NULL));
  PetscCall(TimeMedian(Multiply, &hop, &each));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, SETTING_HEADER "links_s operator_s  hop_ms\n"));
  PetscCall(PrintSetting(dirac, &sites));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%7.3f %10.3f %7.3f\n", links, end - start, 1e3 * each));
  PetscCall(VecDestroy(&hop.y));
  PetscCall(VecDestroy(&hop.x));
  PetscCall(MatDestroy(&hop.A));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFinalize());
  return 0;
}
