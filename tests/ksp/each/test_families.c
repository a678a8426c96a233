/* Seeded families of terms and loads for eachm, the rescue and the comparison, judged by dense elimination; and the choice of a type. */
#include <support/outputs.h>
#include <multishift/multishiftimpl.h>

#define SIZE   18
#define NTERMS 3

/* A loss factor, a damper and a mass. The first is complex also at a real shift. */
static PetscErrorCode Terms(PetscReal re, PetscReal im, PETSC_UNUSED PetscInt n, PetscReal fre[], PetscReal fim[], void *real)
{
  const Point sigma = re + I * im, f[] = {*(PetscBool *)real ? 0.05 : 0.05 * I, 0.1 * csqrt(sigma), sigma};

  for (int k = 0; k < NTERMS; k++) {
    fre[k] = (PetscReal)creal(f[k]);
    fim[k] = (PetscReal)cimag(f[k]);
  }
  return PETSC_SUCCESS;
}

/* A delayed load. */
static PetscErrorCode Delay(PetscReal re, PETSC_UNUSED PetscReal im, PETSC_UNUSED PetscInt n, PetscReal gre[], PetscReal gim[], PETSC_UNUSED void *ctx)
{
  gre[0] = PetscCosReal(re);
  gim[0] = PetscSinReal(re);
  return PETSC_SUCCESS;
}

typedef struct {
  Problem   p, terms[NTERMS - 1]; /* the last term is the identity, and the b of the first is the load */
  PetscBool real, loaded;
} Sweep;

static PetscErrorCode SweepCreate(Sweep *sweep)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&sweep->p, TestRandom() < 0.5 ? KIND_HERMITIAN : KIND_GENERAL, SIZE));
  PetscCall(ProblemCreate(&sweep->terms[0], KIND_LAPLACE, SIZE));
  PetscCall(ProblemCreate(&sweep->terms[1], TestRandom() < 0.5 ? KIND_HERMITIAN : KIND_GENERAL, SIZE));
  sweep->real   = (PetscBool)(TestRandom() < 0.5);
  sweep->loaded = (PetscBool)(TestRandom() < 0.6);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepDestroy(Sweep *sweep)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemDestroy(&sweep->p));
  for (int k = 0; k < NTERMS - 1; k++) PetscCall(ProblemDestroy(&sweep->terms[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepUse(Sweep *sweep, const char type[], const char options[], PetscBool shell)
{
  const Mat terms[NTERMS] = {sweep->terms[0].A, shell ? sweep->terms[1].shell : sweep->terms[1].A, NULL};

  PetscFunctionBeginUser;
  PetscCall(ProblemUse(&sweep->p, sweep->p.A, type, "-ksp_shifts 0,2,0.5-1i,1+1i %s", options));
  PetscCall(MultiShiftSetTerms(sweep->p.ms, NTERMS, terms, Terms, &sweep->real));
  PetscCall(MultiShiftSetLoads(sweep->p.ms, sweep->loaded ? 1 : 0, &sweep->terms[0].b, Delay, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSweepSolved(Sweep *sweep)
{
  const Problem *p = &sweep->p;
  PetscScalar   *b, *load;

  PetscFunctionBeginUser;
  Expect(Reason(p, -1) > 0, "%s", KSPConvergedReasons[Reason(p, -1)]);
  PetscCall(VecGather(p->b, &b));
  PetscCall(VecGather(sweep->terms[0].b, &load));
  for (PetscInt i = 0; i < p->ms->n; i++) {
    const PetscReal re = (PetscReal)creal(p->ms->shifts[i]), im = (PetscReal)cimag(p->ms->shifts[i]);
    PetscReal       f[2][NTERMS], g[2];
    Point           S[SIZE * (SIZE + 1)], x[SIZE];
    PetscScalar    *parts[2];
    Vec             solution[2];
    double          error = 0, size = 0;

    PetscCall(Terms(re, im, NTERMS, f[0], f[1], &sweep->real));
    PetscCall(Delay(re, im, 1, &g[0], &g[1], NULL));
    for (int r = 0; r < SIZE; r++) {
      for (int c = 0; c < SIZE; c++) {
        const int at = p->transpose ? c + r * SIZE : r + c * SIZE;

        S[r + c * SIZE] = p->a[at] + (r == c) * (f[0][2] + I * f[1][2]);
        for (int k = 0; k < NTERMS - 1; k++) S[r + c * SIZE] += (f[0][k] + I * f[1][k]) * sweep->terms[k].a[at];
      }
      S[r + SIZE * SIZE] = b[r] + (sweep->loaded ? (g[0] + I * g[1]) * load[r] : 0);
    }
    Eliminate(SIZE, S, x);
    PetscCall(MultiShiftGetSolution(p->ms, i, &solution[0]));
    solution[1] = MultiShiftKept(p->ms, 0)[i].im;
    for (int k = 0; k < 2; k++) PetscCall(VecGather(solution[k] ? solution[k] : p->b, &parts[k]));
    for (int r = 0; r < SIZE; r++) {
      error = hypot(error, cabs(parts[0][r] + (solution[1] ? I * parts[1][r] : 0) - x[r]));
      size  = hypot(size, cabs(x[r]));
    }
    ExpectAtMost(error, 20 * RTOL * size);
    for (int k = 0; k < 2; k++) PetscCall(PetscFree(parts[k]));
  }
  PetscCall(PetscFree(b));
  PetscCall(PetscFree(load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last use leaves all shifts to the rescuer. */
static PetscErrorCode EachMSolvesFamilies(void)
{
  const char *const uses[] = {"-pc_type redundant",
                              "-pc_type gamg -pc_gamg_coarse_eq_limit 6",
                              "-pc_type none",
                              "-pc_type jacobi",
                              "-default",
                              "-pc_type shiftinvert",
                              "-pc_type fieldsplit -pc_fieldsplit_block_size 3",
                              "-pc_type jacobi -ksp_shifts_equilibrate",
                              "-pc_type none -ksp_max_it 2 -ksp_shifts_rescue"};

  PetscFunctionBeginUser;
  for (int k = 0; k < (PetscGlobalSize == 1 ? 4 * LENGTH(uses) : CasesToRun(LENGTH(uses))); k++) {
    const int use = k % LENGTH(uses);
    Sweep     sweep;
    PetscBool rescued;

    PetscCall(SweepCreate(&sweep));
    PetscCall(SweepUse(&sweep, KSPEACHM, uses[use], (PetscBool)(use < LENGTH(uses) - 2 && TestRandom() < 0.3)));
    for (int pass = 0; pass < 2; pass++) {
      sweep.p.transpose = (PetscBool)(pass && use != 1);
      PetscCall(ProblemSolve(&sweep.p, 0, NULL));
      PetscCall(ExpectSweepSolved(&sweep));
      PetscCall(MultiShiftGetRescued(sweep.p.ms, 1, &rescued));
      ExpectEqual(rescued, use == LENGTH(uses) - 1);
    }
    PetscCall(SweepDestroy(&sweep));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectTypes(KSP ksp, KSPType type, PCType pctype)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  Expect(!strcmp(((PetscObject)ksp)->type_name, type), "the type is %s", ((PetscObject)ksp)->type_name);
  Expect(pctype ? PCIsType(pc, pctype) : PCHasTraits(pc, TRAIT_DIRECT), "the PC is %s", ((PetscObject)pc)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rival's row must report the residual of the family, which it would not meet with other terms. */
static PetscErrorCode FamilyGetsRBMAndARival(void)
{
  char  path[PETSC_MAX_PATH_LEN], options[2 * PETSC_MAX_PATH_LEN], line[512] = "";
  Sweep sweep;
  FILE *file;

  PetscFunctionBeginUser;
  TestScratchFile("compare.csv", path);
  snprintf(options, sizeof(options), "-ksp_shifts_compare :%s", path);
  PetscCall(SweepCreate(&sweep));
  sweep.loaded = PETSC_TRUE;
  PetscCall(SweepUse(&sweep, KSPCGM, options, PETSC_FALSE));
  PetscCall(KSPChooseMultiShiftType(sweep.p.ksp));
  PetscCall(ExpectTypes(sweep.p.ksp, KSPRBM, NULL));
  PetscCall(ProblemSolve(&sweep.p, 0, NULL));
  PetscCall(ExpectSweepSolved(&sweep));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  file = fopen(path, "r");
  for (int k = 0; k < 3 && file; k++) Expect(fgets(line, sizeof(line), file), "the comparison has no row %d", k);
  if (file) fclose(file);
  Expect(!strncmp(line, "eachm: ", 7) && strstr(line, "true,CONVERGED_RTOL,4,4"), "the rival's row is %s", line);
  PetscCall(SweepDestroy(&sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factorization that was chosen for rbm is not the user's, and must not be held against another type. */
static PetscErrorCode ChosenPCGivesWayToAnotherType(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_GENERAL, SIZE));
  PetscCall(ProblemAddMass(&p));
  PetscCall(ProblemUse(&p, p.A, KSPGMRESM, "-ksp_shifts 1,2"));
  PetscCall(KSPChooseMultiShiftType(p.ksp));
  PetscCall(ExpectTypes(p.ksp, KSPRBM, NULL));
  PetscCall(KSPSetFromOptions(p.ksp));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectTypes(p.ksp, KSPGMRESM, PCNONE));
  PetscCall(ExpectSolved(&p, RTOL, 10));

  PetscCall(ProblemUse(&p, p.A, KSPEACHM, "-ksp_shifts 1,2"));
  PetscCall(KSPChooseMultiShiftType(p.ksp));
  PetscCall(ExpectTypes(p.ksp, KSPEACHM, NULL));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lightly damped oscillators, on which a restarted GMRES stalls. */
static PetscErrorCode SmallModelNeedsNoRescue(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemFill(&p, KIND_ZERO, 60));
  for (PetscInt i = 0; i < p.n; i += 2) {
    const PetscReal w = (PetscReal)(0.5 * pow(1.08, (double)i));

    ENTRY(&p, i, i + 1)     = -w;
    ENTRY(&p, i + 1, i)     = w;
    ENTRY(&p, i + 1, i + 1) = (PetscReal)0.01 * w;
  }
  PetscCall(ProblemAssemble(&p));
  PetscCall(ProblemUse(&p, p.A, KSPCGM, "-ksp_shifts 0.1i,1i,10i -ksp_rtol %g", TOL(1e-8, 1e-3)));
  PetscCall(KSPChooseMultiShiftType(p.ksp));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectOutput(&p, TOL(1e-5, 1e-1)));
  ExpectAtMost(Iterations(&p, -1), p.n + 2);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A contour around the negative axis keeps away from the spectrum, and so must the pole. */
static PetscErrorCode DefaultPoleOfAContourIsPositive(void)
{
  PetscScalar tau;
  Problem     p;
  PC          pc;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_LAPLACE, 100));
  PetscCall(ProblemUse(&p, p.A, KSPCGM, "-ksp_shifts 0.1+0.03i,0.2i,-0.3+0.4i,-0.8+0.55i -pc_type shiftinvert"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectOutput(&p, 100 * RTOL));
  PetscCall(KSPGetPC(p.ksp, &pc));
  PetscCall(PCShiftInvertGetShift(pc, &tau));
  Expect(PetscRealPart(tau) > 0, "tau = %g", (double)PetscRealPart(tau));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(EachMSolvesFamilies), TEST(FamilyGetsRBMAndARival), TEST(ChosenPCGivesWayToAnotherType), TEST(SmallModelNeedsNoRescue),
          TEST(DefaultPoleOfAContourIsPositive))
