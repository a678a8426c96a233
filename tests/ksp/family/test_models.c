/* Three finite-element models from the optional reference data, swept by rbm over their bands, against direct solves. */
#include <support/problem.h>

#define MAX_COUNT   200
#define MAX_SENSORS 3

/* The frequencies that are also solved directly, from one end of the band to the other. */
#define SAMPLES 3

/* (K + i w C - w^2 M) u = b. Rayleigh damping makes C of M and K, eddy currents have no M, and in acoustics the load is i w b. */
typedef struct {
  const char *name, *damping, *mass;
  double      alpha, beta, low, high;
  PetscInt    count;
  PetscBool   geometric, acoustic;
} Model;

static PetscErrorCode LoadMat(const Model *model, const char name[], Vec layout, Mat *A)
{
  char file[64], path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  snprintf(file, sizeof(file), "matrices/%s/%s.mtx.gz", model->name, name);
  *A = NULL;
  if (TestReferenceFile(file, path)) PetscCall(layout ? ShiftKSPLoadColumns(path, layout, A) : ShiftKSPLoadMat(PETSC_COMM_WORLD, path, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The terms are {C, M} or {C}. */
static PetscErrorCode DirectSolve(const Model *model, Mat K, const Mat terms[], Vec b, double w, Vec parts[2])
{
  Mat blocks[4], nest, T;
  Vec rhs, x;
  IS  halves[2];
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  /* The real form [Re T, -Im T; Im T, Re T] serves both kinds of scalars. */
  PetscCall(MatDuplicate(K, MAT_COPY_VALUES, &blocks[0]));
  if (model->mass) PetscCall(MatAXPY(blocks[0], -w * w, terms[1], DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDuplicate(terms[0], MAT_COPY_VALUES, &blocks[2]));
  PetscCall(MatScale(blocks[2], w));
  PetscCall(MatDuplicate(blocks[2], MAT_COPY_VALUES, &blocks[1]));
  PetscCall(MatScale(blocks[1], -1));
  blocks[3] = blocks[0];
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &nest));
  PetscCall(MatNestGetISs(nest, halves, NULL));
  PetscCall(MatConvert(nest, MATAIJ, MAT_INITIAL_MATRIX, &T));
  PetscCall(MatCreateVecs(T, &x, &rhs));
  PetscCall(VecISCopy(rhs, halves[model->acoustic ? 1 : 0], SCATTER_FORWARD, b));
  if (model->acoustic) PetscCall(VecScale(rhs, w));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, T, T));
  PetscCall(KSPSetType(ksp, KSPRICHARDSON));
  PetscCall(KSPSetTolerances(ksp, 0, 0, PETSC_DEFAULT, 3));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  PetscCall(KSPSolve(ksp, rhs, x));
  for (int p = 0; p < 2; p++) PetscCall(VecISCopy(x, halves[p], SCATTER_REVERSE, parts[p]));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&rhs));
  PetscCall(MatDestroy(&T));
  PetscCall(MatDestroy(&nest));
  for (int k = 0; k < 3; k++) PetscCall(MatDestroy(&blocks[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the sensors read of re + i im. */
static PetscErrorCode Read(Mat W, const Vec parts[2], Point values[MAX_SENSORS])
{
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(W, NULL, &n));
  PetscCall(PetscArrayzero(values, MAX_SENSORS));
  for (PetscInt k = 0; k < n; k++) {
    PetscScalar dots[2];
    Vec         w;

    PetscCall(MatDenseGetColumnVecRead(W, k, &w));
    for (int p = 0; p < 2; p++) PetscCall(VecDot(parts[p], w, &dots[p]));
    PetscCall(MatDenseRestoreColumnVecRead(W, k, &w));
    values[k] = dots[0] + I * dots[1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSameReadings(Mat W, const Vec swept[2], const Vec direct[2])
{
  Point  values[MAX_SENSORS], exact[MAX_SENSORS];
  double error = 0, size = 0;

  PetscFunctionBeginUser;
  PetscCall(Read(W, swept, values));
  PetscCall(Read(W, direct, exact));
  for (int k = 0; k < MAX_SENSORS; k++) {
    error = hypot(error, cabs(values[k] - exact[k]));
    size  = hypot(size, cabs(exact[k]));
  }
  Expect(error < 1e-6 * size, "the sensors are off by %g", error / size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sweep(const Model *model)
{
  PetscReal   zeros[MAX_COUNT] = {0}, w[MAX_COUNT] = {0};
  Problem     p        = {0};
  Mat         terms[2] = {NULL, NULL}, B, W;
  Vec         load, direct[2], swept[2];
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (!PetscDefined(HAVE_MUMPS) || PetscDefined(USE_REAL_SINGLE) || size > 1)
    TestSkip("it needs MUMPS and double precision, and takes too long on several ranks");
  PetscCall(LoadMat(model, "K", NULL, &p.A));
  if (!p.A) TestSkip("the reference matrices are absent");
  PetscCall(LoadMat(model, model->damping, NULL, &terms[0]));
  if (model->mass) PetscCall(LoadMat(model, model->mass, NULL, &terms[1]));
  if (model->beta > 0) PetscCall(MatScale(terms[0], model->alpha));
  if (model->beta > 0) PetscCall(MatAXPY(terms[0], model->beta, p.A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatCreateVecs(p.A, &p.x, &p.b));
  PetscCall(LoadMat(model, "b", p.b, &B));
  PetscCall(LoadMat(model, "W", p.b, &W));
  PetscCall(VecDuplicate(p.b, &load));
  PetscCall(MatGetColumnVector(B, load, 0));
  if (!model->acoustic) PetscCall(VecCopy(load, p.b));
  for (PetscInt i = 0; i < model->count; i++) {
    const double t = (double)i / (double)(model->count - 1);

    w[i] = (PetscReal)(2 * M_PI * (model->geometric ? model->low * pow(model->high / model->low, t) : model->low + t * (model->high - model->low)));
  }
  PetscCall(ProblemUse(&p, p.A, KSPRBM, "-pc_type lu -pc_factor_mat_solver_type mumps -ksp_rtol 1e-8"));
  PetscCall(MultiShiftSetComplexShifts(p.ms, model->count, zeros, w));
  PetscCall(MultiShiftSetTerms(p.ms, model->mass ? 2 : 1, terms, NULL, NULL));
  PetscCall(MultiShiftSetLoads(p.ms, model->acoustic ? 1 : 0, &load, NULL, NULL));
  PetscCall(ProblemSolve(&p, 0, NULL));
  Expect(Reason(&p, -1) > 0, "%s", KSPConvergedReasons[Reason(&p, -1)]);
  for (int k = 0; k < 2; k++) PetscCall(VecDuplicate(load, &direct[k]));
  for (PetscInt k = 0; k < SAMPLES; k++) {
    const PetscInt i = k * (model->count - 1) / (SAMPLES - 1);

    TestContext("%s at %g Hz", model->name, w[i] / (2 * M_PI));
    PetscCall(DirectSolve(model, p.A, terms, load, w[i], direct));
    PetscCall(MultiShiftGetComplexSolution(p.ms, i, &swept[0], &swept[1]));
    PetscCall(ExpectSameReadings(W, swept, direct));
  }
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&direct[k]));
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&terms[k]));
  PetscCall(VecDestroy(&load));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&W));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeamWithRayleighDamping(void)
{
  return Sweep(&(Model){.name = "beam", .damping = "M", .mass = "M", .alpha = 10, .beta = 2e-6, .low = 10, .high = 2000, .count = 200});
}

static PetscErrorCode RoomWithAbsorbingFloor(void)
{
  return Sweep(&(Model){.name = "room", .damping = "C", .mass = "M", .low = 20, .high = 150, .count = 200, .acoustic = PETSC_TRUE});
}

static PetscErrorCode EddyCurrents(void)
{
  return Sweep(&(Model){.name = "eddy", .damping = "M_air1", .low = 1, .high = 1e4, .count = 50, .geometric = PETSC_TRUE});
}

TEST_MAIN(TEST(BeamWithRayleighDamping), TEST(RoomWithAbsorbingFloor), TEST(EddyCurrents))
