/* Every type and output on a device, against elimination on the host, with no copies to the host in the iteration. */
#include <support/outputs.h>
#include <vec/vectors.h>

#if defined(PETSC_HAVE_CUDA)
  #define DEVICE_MAT MATAIJCUSPARSE
#elif defined(PETSC_HAVE_HIP) && defined(MATAIJHIPSPARSE)
  #define DEVICE_MAT MATAIJHIPSPARSE
#elif defined(PETSC_HAVE_VIENNACL)
  #define DEVICE_MAT MATAIJVIENNACL
#elif defined(PETSC_HAVE_KOKKOS_KERNELS)
  #define DEVICE_MAT MATAIJKOKKOS
#else
  #define DEVICE_MAT NULL
#endif

#if defined(PETSC_HAVE_DEVICE) && defined(PETSC_USE_LOG)
  #define COPIES_TO_HOST petsc_gtoc_ct
#else
  #define COPIES_TO_HOST 0
#endif

#define N     150 /* more than a sketch has rows */
#define BOUND (100 * RTOL)

static const char *const deviceMat = DEVICE_MAT;
static const PetscReal   re[] = {0.1, 1, 5}, im[] = {0.5, 0, -2};

#define SkipWithoutDevice() \
  if (!deviceMat) TestSkip("this PETSc has no device type")

static PetscErrorCode CreateOnDevice(Problem *p, Kind kind, PetscBool mass)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(p, kind, N));
  if (mass) PetscCall(ProblemAddMass(p));
  PetscCall(MatConvert(p->A, deviceMat, MAT_INPLACE_MATRIX, &p->A));
  if (mass) PetscCall(MatConvert(p->M, deviceMat, MAT_INPLACE_MATRIX, &p->M));
  PetscCall(VecDestroy(&p->x));
  PetscCall(VecDestroy(&p->b));
  PetscCall(MatCreateVecs(p->A, &p->x, &p->b));
  PetscCall(VecFillRandom(p->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ViennaCL multiplies by a transpose on the host. For a Hermitian matrix this does it on the device. */
static PetscErrorCode MultiplyTransposed(Mat A, Vec x, Vec y)
{
  Vec conjugate;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &conjugate));
  PetscCall(VecCopy(x, conjugate));
  PetscCall(VecConjugate(conjugate));
  PetscCall(MatMult(A, conjugate, y));
  PetscCall(VecConjugate(y));
  PetscCall(VecDestroy(&conjugate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With real scalars these methods take no complex shift. */
static PetscBool TakesComplexShifts(const char method[])
{
  return (PetscBool)(PetscDefined(USE_COMPLEX) || !IsOneOf(method, "crm bicgstabm mrm"));
}

/* Solutions, a sum or projections. Gives the copies to the host that a solve to this tolerance makes, and its products. */
static PetscErrorCode Solve(Problem *p, const char method[], const char options[], int output, PetscBool split, double rtol, double *copies, PetscInt *products)
{
  const PetscScalar residues[] = {1, -0.5, 2};
  const PetscReal   none[3]    = {0};

  PetscFunctionBeginUser;
  PetscCall(ProblemUse(p, p->A, method, "-ksp_rtol %g %s", rtol, options));
  TestContext("%s %s, output %d, %s shifts", method, options, output, split ? "complex" : "real");
  PetscCall(MultiShiftSetComplexShifts(p->ms, LENGTH(re), re, split ? im : none));
  if (output == 1) PetscCall(MultiShiftSetResidues(p->ms, 0, LENGTH(residues), residues));
  if (output == 2) PetscCall(MultiShiftSetProjectionVecs(p->ms, 1, &p->b));
  *copies = -COPIES_TO_HOST;
  PetscCall(ProblemSolve(p, 0, NULL));
  *copies += COPIES_TO_HOST;
  PetscCall(MultiShiftGetProductCounts(p->ms, products, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies that belong to the iteration show as more of them in a longer solve. On several ranks the halo of a product is one. */
static PetscErrorCode Check(Problem *p, const char method[], const char options[], int output, PetscBool split)
{
  double      copies[2];
  PetscInt    products[2];
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(Solve(p, method, options, output, split, RTOL, &copies[1], &products[1]));
  PetscCall(ExpectOutput(p, BOUND));
  if (size > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Solve(p, method, options, output, split, 1e-2, &copies[0], &products[0]));
  Expect(copies[1] - copies[0] <= 0.4 * (double)(products[1] - products[0]), "%g copies to the host in %d products, and %g in %d", copies[0], (int)products[0],
         copies[1], (int)products[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TypesAndOutputs(void)
{
  Problem p;

  PetscFunctionBeginUser;
  SkipWithoutDevice();
  PetscCall(CreateOnDevice(&p, KIND_HERMITIAN, PETSC_FALSE));
  PetscCall(MatSetOperation(p.A, MATOP_MULT_TRANSPOSE, ShiftKSPMatOp(MultiplyTransposed)));
  FOR_TYPES(method)
  {
    for (int output = 0; output < 3; output++) PetscCall(Check(&p, method, "-pc_type none", output, PETSC_FALSE));
    if (TakesComplexShifts(method)) PetscCall(Check(&p, method, "-pc_type none", 0, PETSC_TRUE));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Preconditioners(void)
{
  const struct {
    Kind        kind;
    PetscBool   mass, split;
    const char *method, *options;
  } cases[] = {
      {KIND_HERMITIAN, PETSC_FALSE, PETSC_FALSE, "cgm", "-pc_type shiftpoly -pc_shiftpoly_degree 2"},
      {KIND_HERMITIAN, PETSC_TRUE, PETSC_TRUE, "cgm", "-mass_ksp_type cg -mass_pc_type jacobi"},
      {KIND_HERMITIAN, PETSC_TRUE, PETSC_FALSE, "cgm", "-pc_type shiftinvert -shiftinvert_ksp_type cg -shiftinvert_pc_type jacobi"},
      {KIND_GENERAL, PETSC_FALSE, PETSC_TRUE, "gmresm", "-ksp_gmres_restart 8"},
      {KIND_GENERAL, PETSC_FALSE, PETSC_FALSE, "bicgstabm", "-pc_type shiftpoly -pc_shiftpoly_type gmres -pc_shiftpoly_degree 2"},
      {KIND_HERMITIAN, PETSC_TRUE, PETSC_FALSE, "rbm", "-pc_type jacobi"},
      {KIND_HERMITIAN, PETSC_TRUE, PETSC_TRUE, "rbm", "-pc_type jacobi"},
      {KIND_GENERAL, PETSC_TRUE, PETSC_FALSE, "eachm", "-pc_type jacobi"},
      {KIND_HERMITIAN, PETSC_TRUE, PETSC_TRUE, "eachm", "-pc_type jacobi"},
  };

  PetscFunctionBeginUser;
  SkipWithoutDevice();
  for (PetscInt k = 0; k < LENGTH(cases); k++) {
    Problem p;

    PetscCall(CreateOnDevice(&p, cases[k].kind, cases[k].mass));
    PetscCall(Check(&p, cases[k].method, cases[k].options, 0, cases[k].split));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These go through the host by their nature, and must still be right. */
static PetscErrorCode FactorizationsAndTransposes(void)
{
  const char *const cases[][2] = {
      {"gmresm", "-pc_type shiftinvert"}, {"rbm", "-pc_type lu"}, {"eachm", "-pc_type lu"}, {"rbm", "-pc_type bjacobi"}, {"qmrm", "-pc_type none"}};

  PetscFunctionBeginUser;
  SkipWithoutDevice();
  for (PetscInt k = 0; k < 2 * LENGTH(cases); k++) {
    Problem     p;
    double      copies;
    PetscInt    products;
    PetscMPIInt size;

    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
    if (size > 1 && !strcmp(cases[k / 2][1], "-pc_type lu")) continue;
    PetscCall(CreateOnDevice(&p, KIND_GENERAL, PETSC_TRUE));
    p.transpose = (PetscBool)(k % 2);
    PetscCall(Solve(&p, cases[k / 2][0], cases[k / 2][1], 0, PETSC_TRUE, RTOL, &copies, &products));
    PetscCall(ExpectOutput(&p, BOUND));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B and X are on the host. */
static PetscErrorCode MatSolveFillsX(void)
{
  const PetscScalar sigma[] = {0.1, 2};
  Problem           p;
  Mat               B, X[2];
  Vec               column;
  PetscInt          rows;

  PetscFunctionBeginUser;
  SkipWithoutDevice();
  PetscCall(CreateOnDevice(&p, KIND_HERMITIAN, PETSC_FALSE));
  PetscCall(VecGetLocalSize(p.b, &rows));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, N, 3, NULL, &B));
  PetscCall(MatSetRandom(B, NULL));
  PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X[0]));
  PetscCall(MatCreateVecs(B, NULL, &column));
  FOR_TYPES(method)
  {
    PetscCall(ProblemUse(&p, p.A, method, "-pc_type none"));
    PetscCall(MultiShiftSetShifts(p.ms, 2, sigma));
    PetscCall(MatZeroEntries(X[0]));
    PetscCall(KSPMatSolve(p.ksp, B, X[0]));
    PetscCall(MultiShiftGetMatSolution(p.ms, 1, &X[1]));
    for (PetscInt k = 0; k < 6; k++) {
      double residual;

      PetscCall(MatGetColumnVector(B, p.b, k / 2));
      PetscCall(MatGetColumnVector(X[k % 2], column, k / 2));
      PetscCall(ProblemResidual(&p, sigma[k % 2], column, &residual));
      ExpectAtMost(residual, 1.2 * RTOL);
    }
  }
  PetscCall(VecDestroy(&column));
  PetscCall(MatDestroy(&X[0]));
  PetscCall(MatDestroy(&B));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y starts on the host, and the sum has a zero term. */
static PetscErrorCode ZeroCoefficients(void)
{
  Problem      p;
  Space        space;
  Vec          other;
  PetscScalar *b;
  double       error;

  PetscFunctionBeginUser;
  SkipWithoutDevice();
  PetscCall(CreateOnDevice(&p, KIND_HERMITIAN, PETSC_FALSE));
  PetscCall(SpaceInit(&space, p.b));
  PetscCall(VecDuplicate(p.b, &other));
  PetscCall(VecSet(other, 1));
  for (int route = 0; route < 2; route++) {
    PetscCall(VecGather(p.b, &b));
    PetscCall(VecScatterFrom(p.x, b));
    if (route) PetscCall(VecAddCombination(p.x, 2, (PetscScalar[]){0, 1}, (Vec[]){other, p.b}));
    else PetscCall(SpaceCombine(&space, p.x, TERMS({1, p.x}, {0, other}, {1, p.b}), NULL, NULL));
    for (PetscInt i = 0; i < N; i++) b[i] *= 2;
    PetscCall(RelativeError(p.x, b, &error));
    ExpectAtMost(error, PETSC_MACHINE_EPSILON);
    PetscCall(PetscFree(b));
  }
  PetscCall(VecDestroy(&other));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(TypesAndOutputs), TEST(Preconditioners), TEST(FactorizationsAndTransposes), TEST(MatSolveFillsX), TEST(ZeroCoefficients))
