/* The settings of the recurrences, the polynomials and the spectrum can be read back. */
#include <support/problem.h>

static PetscErrorCode OptionsAreReadBack(void)
{
  Problem         p;
  PC              pc;
  PetscBool       single;
  PetscReal       omega;
  PetscScalar     a;
  PetscInt        n;
  PCShiftPolyType type;
  const char     *name;
  const Vec      *V;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 20));
  PetscCall(ProblemUse(&p, p.A, "mrm", "-ksp_mrm_omega 1.25 -pc_type shiftpoly -pc_shiftpoly_degree 3"));
  PetscCall(KSPGetPC(p.ksp, &pc));
  PetscCall(KSPMRMGetOmega(p.ksp, &omega));
  PetscCall(PCShiftPolyGetType(pc, &type));
  PetscCall(PCShiftPolyGetDegree(pc, &n));
  Expect(omega == 1.25 && type == PC_SHIFTPOLY_CHEBYSHEV && n == 3, "omega %g, type %d, degree %d", (double)omega, (int)type, (int)n);
  ExpectError(KSPCGMGetSingleReduction(p.ksp, &single), "not cgm");

  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_cgm_single_reduction -pc_type shiftpoly -ksp_shifts_spectrum_interval 0.5,4.5"));
  PetscCall(ProblemSolve(&p, 2, (PetscScalar[]){0, 1}));
  PetscCall(KSPGetPC(p.ksp, &pc));
  PetscCall(KSPCGMGetSingleReduction(p.ksp, &single));
  PetscCall(PCShiftPolyGetConstant(pc, &a));
  PetscCall(MultiShiftGetSpectrumEstimator(p.ms, &name));
  Expect(single && a == 5 && !strcmp(name, "arnoldi"), "single %d, a %g, estimator %s", (int)single, (double)PetscRealPart(a), name);
  PetscCall(PCSetType(pc, PCNONE));
  ExpectError(PCShiftPolyGetDegree(pc, &n), "not shiftpoly");

  PetscCall(MultiShiftSetDeflationSpace(p.ms, 1, &p.b));
  PetscCall(MultiShiftGetDeflationSpace(p.ms, &n, &V));
  PetscCall(VecEqual(V[0], p.b, &single));
  Expect(n == 1 && single, "the deflation space is not the one given");
  PetscCall(MultiShiftGetDeflationSize(p.ms, &n));
  ExpectEqual(n, 0);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(OptionsAreReadBack))
