/* The MultiShift as a PETSc object: its options, viewers and misuse. */
#include <support/problem.h>
#include <petscdmda.h>

static PetscErrorCode ReadFile(const char *path, char text[], size_t size)
{
  FILE *file;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  file = fopen(path, "r");
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "%s was not written", path);
  text[fread(text, 1, size - 1, file)] = 0;
  fclose(file);
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OptionsFollowThePrefix(void)
{
  Problem            p;
  const PetscScalar *sigma;
  const PetscReal   *rtol;
  PetscInt           n, window;
  PetscBool          verify;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 20));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 9 -in_ksp_shifts -0.25,3 -in_ksp_shifts_rtol 1e-2,1e-5 -in_ksp_shifts_window 3 -in_ksp_shifts_verify 0"));
  PetscCall(KSPSetOptionsPrefix(p.ksp, "in_"));
  PetscCall(KSPSetFromOptions(p.ksp));
  PetscCall(MultiShiftGetShifts(p.ms, &n, &sigma));
  Expect(n == 2 && sigma[0] == -0.25 && sigma[1] == 3, "wrong shifts");
  PetscCall(MultiShiftGetTolerances(p.ms, &n, &rtol));
  Expect(n == 2 && rtol[1] == (PetscReal)1e-5, "wrong tolerances");
  PetscCall(MultiShiftGetWindow(p.ms, &window));
  PetscCall(MultiShiftGetVerify(p.ms, &verify));
  Expect(window == 3 && !verify, "wrong window or verification");
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectShiftSolved(&p, 0, 1e-2));
  PetscCall(ExpectShiftSolved(&p, 1, 1e-5));
  ExpectAtMost(Iterations(&p, 0), 8);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ThousandsOfShiftsInOneOption(void)
{
  static char list[20000];
  Problem     p;
  PetscInt    n;

  PetscFunctionBeginUser;
  for (int i = 0, length = 0; i < 3000; i++) length += snprintf(list + length, sizeof(list) - (size_t)length, i ? ",%d" : "%d", i);
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 10));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts_verify 0"));
  PetscCall(PetscOptionsSetValue(NULL, "-ksp_shifts", list));
  PetscCall(KSPSetFromOptions(p.ksp));
  PetscCall(MultiShiftGetShifts(p.ms, &n, NULL));
  ExpectEqual(n, 3000);
  PetscCall(ProblemSolve(&p, 0, NULL));
  for (PetscInt i = 0; i < n; i += 333) PetscCall(ExpectShiftSolved(&p, i, RTOL));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Viewers(void)
{
  char        monitor[PETSC_MAX_PATH_LEN], table[PETSC_MAX_PATH_LEN], solutions[PETSC_MAX_PATH_LEN], view[PETSC_MAX_PATH_LEN], text[4096], expected[256];
  Problem     p;
  PetscViewer viewer;
  PetscReal   rnorm;
  double      residual;

  PetscFunctionBeginUser;
  TestScratchFile("monitor.csv", monitor);
  TestScratchFile("table.csv", table);
  TestScratchFile("solutions", solutions);
  TestScratchFile("view.txt", view);
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 20));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 0.1,2 -ksp_shifts_monitor :%s -ksp_shifts_view :%s -ksp_shifts_view_solution binary:%s", monitor, table,
                       solutions));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(VecNorm(p.b, NORM_2, &rnorm));
  PetscCall(ReadFile(monitor, text, sizeof(text)));
  Expect(!strncmp(text, "iteration,0.1,2\n0,", 18) && fabs(strtod(text + 18, NULL) / rnorm - 1) < 1e-6, "the monitor starts %.60s", text);
  snprintf(expected, sizeof(expected), "\n%d,", (int)Iterations(&p, -1));
  Expect(strstr(text, expected), "the monitor lacks the last iteration");
  PetscCall(ReadFile(table, text, sizeof(text)));
  snprintf(expected, sizeof(expected), "shift,iterations,residual,kind,reason\n0.1,%d,", (int)Iterations(&p, 0));
  PetscCall(MultiShiftGetResidualNorm(p.ms, 0, &rnorm));
  Expect(!strncmp(text, expected, strlen(expected)) && (PetscReal)strtod(text + strlen(expected), NULL) == rnorm && strstr(text, ",true,CONVERGED_RTOL\n2,"),
         "the table is %s", text);

  PetscCall(ProblemUse(&p, p.A, "bicgstabm", "-ksp_shifts 1,2 -ksp_shifts_verify 0 -ksp_shifts_spectrum_interval 1,7"));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, view, &viewer));
  PetscCall(KSPView(p.ksp, viewer));
  PetscCall(PetscObjectView((PetscObject)p.ms, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(ReadFile(view, text, sizeof(text)));
  Expect(strstr(text, "BiCGstab-M") && strstr(text, "2 shifts: 1, 2") && strstr(text, "estimated residual") && strstr(text, "    4\n"), "the view is %s", text);

  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, solutions, FILE_MODE_READ, &viewer));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecLoad(p.x, viewer));
    PetscCall(ProblemResidual(&p, i ? 2 : 0.1, p.x, &residual));
    ExpectAtMost(residual, 1.1 * RTOL);
  }
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OutlivesItsSolver(void)
{
  const PetscScalar sigma[] = {1, 2};
  Problem           p;
  MultiShift        ms;
  Vec               x;
  double            residual;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 20));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-pc_type none"));
  PetscCall(MultiShiftCreate(PETSC_COMM_WORLD, &ms));
  PetscCall(MultiShiftSetShifts(ms, 2, sigma));
  PetscCall(KSPSetMultiShift(p.ksp, ms));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(KSPDestroy(&p.ksp));
  PetscCall(MultiShiftGetSolution(ms, 1, &x));
  PetscCall(ProblemResidual(&p, 2, x, &residual));
  ExpectAtMost(residual, 1.1 * RTOL);
  PetscCall(MultiShiftDestroy(&ms));
  Expect(!ms, "the handle is not cleared");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrices are a DMDA's, which numbers them otherwise than its files once it has several ranks. */
static PetscErrorCode MassMatrixFromAFile(void)
{
  char        path[PETSC_MAX_PATH_LEN];
  Problem     p = {0}, small;
  PetscViewer viewer;
  PetscReal   norms[2];
  DM          da;
  Mat         M;
  Vec         r;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 6, 3, PETSC_DECIDE, 1, 1, 1, NULL, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateMatrix(da, &p.A));
  PetscCall(DMCreateMatrix(da, &M));
  PetscCall(MatSetRandom(M, NULL));
  PetscCall(MatShift(M, 5));
  PetscCall(MatShift(p.A, 1));
  PetscCall(MatCreateVecs(p.A, &p.x, &p.b));
  PetscCall(VecDuplicate(p.b, &r));
  PetscCall(VecFillRandom(p.b));
  TestScratchFile("mass", path);
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_WRITE, &viewer));
  PetscCall(MatView(M, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  for (int k = 0; k < 2; k++) {
    PetscCall(ProblemUse(&p, p.A, k ? "rbm" : "gmresm", "-ksp_shifts 1,2 -ksp_shifts_mass %s", path));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(MatMultAdd(M, p.x, p.x, r));
    PetscCall(VecAXPY(r, -1, p.b));
    PetscCall(VecNorm(r, NORM_2, &norms[0]));
    PetscCall(VecNorm(p.b, NORM_2, &norms[1]));
    ExpectAtMost(norms[0], 1.1 * RTOL * norms[1]);
  }
  PetscCall(ProblemCreate(&small, KIND_HERMITIAN, 10));
  PetscCall(ProblemUse(&small, small.A, "rbm", "-ksp_shifts 1,2 -ksp_shifts_mass %s", path));
  ExpectError(ProblemSolve(&small, 0, NULL), "18");
  PetscCall(ProblemDestroy(&small));
  PetscCall(VecDestroy(&r));
  PetscCall(MatDestroy(&M));
  PetscCall(DMDestroy(&da));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SettingsReadBack(void)
{
  const PetscReal    re[] = {1, 2}, im[] = {3, 4}, *parts[2];
  const PetscScalar *c;
  const Mat         *terms;
  const Vec         *loads;
  const char        *prefix;
  Problem            p;
  PetscScalar        c0;
  PetscReal          rtol, atol;
  PetscInt           n;
  PetscBool          equilibrate;
  Mat                J;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 10));
  PetscCall(ProblemUse(&p, p.A, "rbm", "-in_ksp_shifts_equilibrate -in_ksp_shifts_projection_rtol 0.25 -in_ksp_shifts_projection_atol 2"));
  PetscCall(MultiShiftSetOptionsPrefix(p.ms, "in_"));
  PetscCall(MultiShiftSetFromOptions(p.ms));
  PetscCall(MultiShiftGetOptionsPrefix(p.ms, &prefix));
  PetscCall(MultiShiftGetEquilibrate(p.ms, &equilibrate));
  PetscCall(MultiShiftGetProjectionTolerances(p.ms, &rtol, &atol));
  Expect(!strcmp(prefix, "in_") && equilibrate && rtol == 0.25 && atol == 2, "wrong options");
  PetscCall(MultiShiftSetComplexResidues(p.ms, 5, 2, re, im));
  PetscCall(MultiShiftGetResidues(p.ms, &c0, &n, &c));
  PetscCall(MultiShiftGetComplexResidues(p.ms, NULL, NULL, &parts[0], &parts[1]));
  Expect(c0 == 5 && n == 2 && c[1] == Z(2, 4) && parts[0][1] == 2 && parts[1][0] == 3, "wrong residues");
  PetscCall(MultiShiftSetJ(p.ms, p.J));
  PetscCall(MultiShiftGetJ(p.ms, &J));
  PetscCall(MultiShiftSetTerms(p.ms, 2, (Mat[]){NULL, p.A}, NULL, NULL));
  PetscCall(MultiShiftGetTerms(p.ms, &n, &terms, NULL, NULL));
  Expect(J == p.J && n == 2 && !terms[0] && terms[1] == p.A, "wrong matrices");
  PetscCall(MultiShiftSetLoads(p.ms, 1, &p.b, NULL, NULL));
  PetscCall(MultiShiftGetLoads(p.ms, &n, &loads, NULL, NULL));
  Expect(n == 1 && loads[0] == p.b, "wrong loads");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Misuse(void)
{
  const PetscScalar sigma[] = {1, NAN};
  const PetscReal   rtol[]  = {1e-3, 1e-4, 1e-5, -1};
  Problem           p;
  Vec               x;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 10));
  PetscCall(ProblemUse(&p, p.A, "cgm", "-ksp_shifts 1,2"));
  ExpectError(MultiShiftGetSolution(p.ms, 0, &x), "call KSPSolve() first");
  ExpectError(MultiShiftSetShifts(p.ms, 0, sigma), "at least 1");
  ExpectError(MultiShiftSetShifts(p.ms, 2, sigma), "not a finite number");
  ExpectError(MultiShiftSetTolerances(p.ms, 4, rtol), "Tolerance 3 is -1");
  ExpectError(MultiShiftSetWindow(p.ms, 0), "at least 1");
  ExpectError(MultiShiftSetSpectrum(p.ms, 0, -1, 0), "not negative");
  ExpectError(MultiShiftGetConditionNumber(p.ms, 0, &(PetscReal){0}), "not known");
  PetscCall(MultiShiftSetTolerances(p.ms, 3, rtol));
  ExpectError(ProblemSolve(&p, 0, NULL), "2 shifts but 3 tolerances");
  PetscCall(MultiShiftSetTolerances(p.ms, 0, NULL));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 10));
  ExpectError(MultiShiftGetSolution(p.ms, 2, &x), "no shift 2");
  PetscCall(MultiShiftSetShifts(p.ms, 1, sigma));
  ExpectError(MultiShiftGetSolution(p.ms, 0, &x), "no results for these shifts");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The list that a getter lends may be given back in part. */
static PetscErrorCode DeflationSpaceFromItself(void)
{
  Problem    p;
  PetscInt   n;
  PetscBool  equal;
  const Vec *V;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 8));
  PetscCall(ProblemUse(&p, p.A, KSPCGM, "-ksp_shifts 1"));
  PetscCall(MultiShiftSetDeflationSpace(p.ms, 2, (Vec[]){p.x, p.b}));
  PetscCall(MultiShiftGetDeflationSpace(p.ms, &n, &V));
  PetscCall(MultiShiftSetDeflationSpace(p.ms, 1, V + 1));
  PetscCall(MultiShiftGetDeflationSpace(p.ms, &n, &V));
  PetscCall(VecEqual(V[0], p.b, &equal));
  Expect(n == 1 && equal, "the space is not the second vector");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(DeflationSpaceFromItself), TEST(OptionsFollowThePrefix), TEST(ThousandsOfShiftsInOneOption), TEST(Viewers), TEST(OutlivesItsSolver),
          TEST(MassMatrixFromAFile), TEST(SettingsReadBack), TEST(Misuse))
