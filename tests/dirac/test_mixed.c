/* Single precision inside a double solve. The truth is the residual from MatMult(), which is in double. */
#include <support/problem.h>
#include <shiftksplattice.h>
#include <multishift/multishiftimpl.h>

/* A product in single precision costs a little over half of one in double. */
#define SINGLE_SAVING 0.45

/* The even-site operator on random links, or on periodic unit links, where it is singular. */
static PetscErrorCode Create(PetscBool wilson, PetscBool free, Problem *p)
{
  Lattice lattice;
  Gauge   gauge;
  Dirac   dirac;

  PetscFunctionBeginUser;
  *p = (Problem){0};
  PetscCall(LatticeCreate(PETSC_COMM_WORLD, (PetscInt[]){4, 4, 4, PetscGlobalSize == 3 ? 6 : 4}, &lattice));
  PetscCall(GaugeCreate(lattice, &gauge));
  PetscCall(free ? GaugeSetBoundaryPhases(gauge, (double[]){0, 0, 0, 0}) : GaugeSetRandom(gauge, 7));
  PetscCall((wilson ? DiracCreateWilson : DiracCreateStaggered)(gauge, &dirac));
  PetscCall(DiracCreateMat(dirac, DIRAC_EVEN, &p->A));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(LatticeDestroy(&lattice));
  PetscCall(MatCreateVecs(p->A, &p->x, &p->b));
  PetscCall(VecFillRandom(p->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(const Problem *p, PetscScalar sigma, Vec x, PetscReal *norm)
{
  Vec r;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(p->b, &r));
  PetscCall(MatMult(p->A, x, r));
  PetscCall(VecAXPBYPCZ(r, -1, sigma, 1, p->b, x));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectResiduals(const Problem *p, double rtol)
{
  PetscReal bnorm, rnorm;
  Vec       x;

  PetscFunctionBeginUser;
  Expect(Reason(p, -1) > 0, "%s", KSPConvergedReasons[Reason(p, -1)]);
  PetscCall(VecNorm(p->b, NORM_2, &bnorm));
  for (PetscInt i = 0; i < p->ms->n; i++) {
    PetscCall(MultiShiftGetSolution(p->ms, i, &x));
    PetscCall(Residual(p, p->ms->sigma[i], x, &rnorm));
    ExpectAtMost(rnorm, 1.001 * rtol * bnorm);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EveryToleranceIsMetWithFewMoreProducts(void)
{
  const char *const uses[][2] = {{"cgm", "0.01,0.1,1+1i"},     {"cgm", "0.01"},     {"crm", "0.05,1"},
                                 {"bicgstabm", "25,30,40+5i"}, {"bicgstabm", "25"}, {"tfqmrm", "25,30"}};

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("PETSc itself is in single precision");
  for (PetscInt k = 0; k < LENGTH(uses); k++) {
    Problem p;

    PetscCall(Create((PetscBool)(k >= 3), PETSC_FALSE, &p));
    for (int digits = 3; digits <= 13; digits += 5) {
      PetscInt plain = 0;

      if (PetscGlobalSize > 1 && digits != 8) continue;
      for (int mixed = 0; mixed < 2; mixed++) {
        PetscCall(ProblemUse(&p, p.A, uses[k][0], "-ksp_shifts %s -ksp_rtol 1e-%d %s", uses[k][1], digits, mixed ? "" : "-ksp_shifts_precision double"));
        PetscCall(ProblemSolve(&p, 0, NULL));
        PetscCall(ExpectResiduals(&p, pow(10, -digits)));
        ExpectEqual(p.ms->singleproducts > 0, mixed);
        if (!mixed) plain = p.ms->products;
      }
      ExpectAtMost(p.ms->products, 1.15 * plain + 6);
    }
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WhatIsNotVerifiedStaysDouble(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_FALSE, PETSC_FALSE, &p));
  for (int sum = 0; sum < 2; sum++) {
    PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0.1 -ksp_rtol 1e-3 -ksp_shifts_verify %d", sum));
    PetscCall(MultiShiftSetResidues(p.ms, 0, sum, (PetscScalar[]){1}));
    PetscCall(ProblemSolve(&p, 0, NULL));
    Expect(p.ms->products > 0 && !p.ms->singleproducts, "%d products in single", (int)p.ms->singleproducts);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shift is below a float's rounding of the operator, and all that keeps it regular. */
static PetscErrorCode WhatSingleCannotDoDoubleDoes(void)
{
  Problem p;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("PETSc itself is in single precision");
  PetscCall(Create(PETSC_FALSE, PETSC_TRUE, &p));
  for (int k = 0; k < 4; k++) {
    if (k == 2) PetscCall(MatShift(p.A, 1e-8));
    PetscCall(ProblemUse(&p, p.A, k % 2 ? "bicgstabm" : "cgm", "-ksp_shifts %g -ksp_rtol 1e-3 -ksp_divtol 1e30", k < 2 ? 1e-8 : 0));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectResiduals(&p, 1e-3));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Wilson quarks on a thermalized field, or on unit links. */
static PetscErrorCode CreateLight(PetscBool free, Problem *p)
{
  Lattice lattice;
  Gauge   gauge;
  Dirac   dirac;
  Vec     point;

  PetscFunctionBeginUser;
  *p = (Problem){0};
  PetscCall(LatticeCreate(PETSC_COMM_WORLD, (PetscInt[]){4, 4, 4, free ? 12 : 6}, &lattice));
  PetscCall(GaugeCreate(lattice, &gauge));
  if (!free) PetscCall(GaugeHeatbath(gauge, 5.7, 1, 8, 1, NULL, NULL));
  PetscCall(DiracCreateWilson(gauge, &dirac));
  PetscCall(DiracCreateMat(dirac, DIRAC_EVEN, &p->A));
  PetscCall(MatCreateVecs(p->A, &p->x, &p->b));
  PetscCall(LatticeCreateField(lattice, LATTICE_WILSON_DOF, LATTICE_FULL, &point));
  PetscCall(LatticeFieldSetPointSource(lattice, point, 0, (PetscInt[]){0, 0, 0, 0}));
  PetscCall(LatticeFieldGetParity(lattice, point, LATTICE_EVEN, p->b));
  PetscCall(VecDestroy(&point));
  PetscCall(DiracDestroy(&dirac));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(LatticeDestroy(&lattice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The products in double that the solve is worth. */
static PetscErrorCode SolveLight(Problem *p, const char type[], const char shifts[], const char precision[], double *cost)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemUse(p, p->A, type, "-ksp_shifts %s -ksp_rtol 1e-10 -ksp_shifts_precision %s", shifts, precision));
  PetscCall(ProblemSolve(p, 0, NULL));
  PetscCall(ExpectResiduals(p, 1e-10));
  *cost = (double)p->ms->products - SINGLE_SAVING * (double)p->ms->singleproducts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  BiCG is the measure for BiCGstab in double.
  Past the critical kappa rounding alone changes a count by 15%, so the costs are summed over the solves on a field.
*/
static PetscErrorCode LightQuarksCostNoMoreThanInDouble(void)
{
  const char *const shifts[2][5] = {{"38", "33", "29", "29,33,38"}, {"65"}}; /* 1 / kappa^2 */
  const char *const uses[][2]    = {{"bicgg5m", "double"}, {"bicgstabm", "double"}, {"bicgstabm", "mixed"}};

  PetscFunctionBeginUser;
  if (PetscGlobalSize > 1) TestSkip("the ranks change only the rounding");
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("PETSc itself is in single precision");
  for (int free = 0; free < 2; free++) {
    double  cost[3] = {0};
    Problem p;

    PetscCall(CreateLight((PetscBool)free, &p));
    for (const char *const *list = shifts[free]; *list; list++)
      for (int i = 0; i < 3; i++) {
        double part = 0;

        PetscCall(SolveLight(&p, uses[i][0], *list, uses[i][1], &part));
        cost[i] += part;
      }
    ExpectAtMost(cost[1], 4 * cost[0]);
    ExpectAtMost(cost[2], 1.1 * cost[1]);
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SlowSquaredMethodsStayDouble(void)
{
  Problem p;
  double  plain = 0, mixed = 0;

  PetscFunctionBeginUser;
  if (PetscGlobalSize > 1) TestSkip("the ranks change only the rounding");
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("PETSc itself is in single precision");
  PetscCall(CreateLight(PETSC_FALSE, &p));
  for (int k = 0; k < 2; k++) {
    PetscCall(SolveLight(&p, k ? "cgsm" : "tfqmrm", "31", "double", &plain));
    PetscCall(SolveLight(&p, k ? "cgsm" : "tfqmrm", "31", "mixed", &mixed));
    ExpectAtMost(mixed, 1.1 * plain);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On unit links the shadow vector never meets most of the rounding, and without a new one BiCGstab stalls for thousands of steps. */
static PetscErrorCode MultipleEigenvaluesDoNotStall(void)
{
  Problem p;
  double  cost = 0;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("PETSc itself is in single precision");
  PetscCall(CreateLight(PETSC_TRUE, &p));
  /* The critical shift is 64. Furthest past it, rounding changes the cost tenfold, and only the residual is checked. */
  PetscCall(SolveLight(&p, "bicgstabm", "39.0625", "mixed", &cost));
  PetscCall(SolveLight(&p, "bicgstabm", "44", "mixed", &cost));
  ExpectAtMost(cost, 400);
  PetscCall(VecSetRandom(p.b, NULL));
  PetscCall(SolveLight(&p, "bicgstabm", "65.036", "mixed", &cost));
  ExpectAtMost(cost, 400);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The replaced residuals are all that is left in double, also where the product for the next step has been made already. */
static PetscErrorCode ALoneShiftStaysInSingle(void)
{
  Problem p;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("PETSc itself is in single precision");
  PetscCall(Create(PETSC_FALSE, PETSC_FALSE, &p));
  for (int reductions = 1; reductions <= 2; reductions++) {
    PetscInt plain = 0;

    for (int mixed = 0; mixed < 2; mixed++) {
      PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0.003 -ksp_rtol 1e-12 -ksp_cgm_single_reduction %d -ksp_shifts_precision %s", reductions == 1,
                           mixed ? "mixed" : "double"));
      PetscCall(ProblemSolve(&p, 0, NULL));
      PetscCall(ExpectResiduals(&p, 1e-12));
      if (!mixed) plain = p.ms->products;
    }
    ExpectAtMost(p.ms->products, 1.25 * plain);
    ExpectAtMost(p.ms->products - p.ms->singleproducts, 0.05 * plain);
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Look(KSP ksp, PETSC_UNUSED PetscInt its, PetscReal announced, void *ctx)
{
  const Problem *p = (Problem *)ctx;
  PetscReal      rnorm;
  Vec            x;

  PetscFunctionBeginUser;
  PetscCall(KSPBuildSolution(ksp, NULL, &x));
  PetscCall(Residual(p, 0.1, x, &rnorm));
  ExpectAtMost(fabs(rnorm / announced - 1), 0.2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MonitorsSeeTheWholeIterate(void)
{
  Problem p;

  PetscFunctionBeginUser;
  if (PetscDefined(USE_REAL_SINGLE)) TestSkip("PETSc itself is in single precision");
  PetscCall(Create(PETSC_FALSE, PETSC_FALSE, &p));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0.1,1 -ksp_rtol 1e-8"));
  PetscCall(KSPMonitorSet(p.ksp, Look, &p, NULL));
  PetscCall(ProblemSolve(&p, 0, NULL));
  Expect(p.ms->singleproducts > 0, "no product was in single");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(EveryToleranceIsMetWithFewMoreProducts), TEST(WhatIsNotVerifiedStaysDouble), TEST(WhatSingleCannotDoDoubleDoes),
          TEST(LightQuarksCostNoMoreThanInDouble), TEST(SlowSquaredMethodsStayDouble), TEST(MultipleEigenvaluesDoNotStall), TEST(ALoneShiftStaysInSingle),
          TEST(MonitorsSeeTheWholeIterate))
