/* -ksp_shifts_compare, read back from its CSV. */
#include <support/outputs.h>
#include <multishift/multishiftimpl.h>

typedef struct {
  char   method[128], kind[16], reason[32];
  double seconds, products, reductions, bytes, residual, shifts, timed, columns, ratio;
} Row;

/* The file must have a heading and one pair of rows. An absent ratio reads as 0. */
static PetscErrorCode ReadRows(const char path[], Row rows[2])
{
  char  line[512], *fields[12];
  FILE *file;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  file = fopen(path, "r");
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "No comparison was written");
  Expect(fgets(line, sizeof(line), file) && !strncmp(line, "method,seconds,products,reductions,bytes,residual,", 50), "no heading");
  for (Row *row = rows; row < rows + 2; row++) {
    double *const numbers[] = {NULL, &row->seconds, &row->products, &row->reductions, &row->bytes,   &row->residual,
                               NULL, NULL,          &row->shifts,   &row->timed,      &row->columns, &row->ratio};
    char         *rest      = fgets(line, sizeof(line), file);

    *row = (Row){0};
    for (int k = 0; k < 12; k++) {
      fields[k] = strsep(&rest, ",");
      if (numbers[k] && fields[k]) *numbers[k] = strtod(fields[k], NULL);
    }
    Expect(fields[11] && !rest, "a row does not have 12 fields");
    if (!fields[11]) continue;
    snprintf(row->method, sizeof(row->method), "%s", fields[0]);
    snprintf(row->kind, sizeof(row->kind), "%s", fields[6]);
    snprintf(row->reason, sizeof(row->reason), "%s", fields[7]);
  }
  Expect(!fgets(line, sizeof(line), file), "more than two rows");
  fclose(file);
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ExpectRace(const Row rows[2], const char rival[])
{
  Expect(strstr(rows[1].method, rival), "the rival is %s, not %s", rows[1].method, rival);
  for (int k = 0; k < 2; k++) {
    Expect(rows[k].seconds > 0 && rows[k].products > 0 && rows[k].residual > 0, "%s has no costs", rows[k].method);
    ExpectAtMost(rows[k].residual, RTOL);
    ExpectAtMost(fabs(rows[k].ratio * rows[0].seconds / rows[k].seconds - 1), 1e-4);
  }
}

/* The shell counts the products of both sides, and a solve without the option tells what ours must be. */
static PetscErrorCode ResultsAreUntouchedAndCountsTrue(void)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  TestScratchFile("compare.csv", path);
  for (int k = 0; k < 2; k++) {
    const char *const type = k ? KSPBICGSTABM : KSPCGM;
    Problem           p;
    Row               rows[2];
    Vec               alone;
    PetscInt          products, its;
    PetscBool         same;
    double            worst = 0, residual;

    PetscCall(ProblemCreate(&p, k ? KIND_GENERAL : KIND_HERMITIAN, 40));
    PetscCall(ProblemUse(&p, p.shell, type, "-ksp_shifts 0,1,2"));
    PetscCall(ProblemSolve(&p, 0, NULL));
    products = p.products;
    its      = Iterations(&p, -1);
    PetscCall(VecDuplicate(p.x, &alone));
    PetscCall(VecCopy(p.x, alone));
    PetscCall(ProblemUse(&p, p.shell, type, "-ksp_shifts 0,1,2 -ksp_shifts_compare :%s", path));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectSolved(&p, RTOL, 10));
    PetscCall(VecEqual(p.x, alone, &same));
    Expect(same && Iterations(&p, -1) == its, "the comparison has changed the results");
    PetscCall(ReadRows(path, rows));
    ExpectRace(rows, k ? "eachm: bcgs" : "eachm: cg");
    ExpectEqual(rows[0].products, products);
    ExpectEqual(rows[1].products, p.products - products);
    for (PetscInt i = 0; i < 3; i++) {
      PetscCall(ProblemResidual(&p, p.ms->sigma[i], p.ms->x[i].re, &residual));
      worst = fmax(worst, residual);
    }
    ExpectAtMost(fabs(rows[0].residual - worst), 0.1 * worst);
    PetscCall(VecDestroy(&alone));
    PetscCall(ProblemDestroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RivalFollowsThePreconditioner(void)
{
  const struct {
    const char *type, *options, *rival;
  } cases[] = {
      {KSPCGM, "", "cg + "},
      {KSPCGM, "-pc_type shiftinvert", "eachm: "},
      {KSPCGM, "-pc_type shiftinvert -shiftinvert_pc_type jacobi", "cg + jacobi"},
      {KSPCGM, "-each_ksp_type gmres -each_pc_type jacobi", "gmres + jacobi"},
      {KSPCGM, "-ksp_shifts_verify 0 -pc_type none", "cg"},
      {KSPRBM, "-pc_type jacobi", "cg + jacobi"},
  };
  char    path[PETSC_MAX_PATH_LEN];
  Problem p;
  Row     rows[2];

  PetscFunctionBeginUser;
  TestScratchFile("compare.csv", path);
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  PetscCall(ProblemAddMass(&p));
  for (int k = 0; k < LENGTH(cases); k++) {
    PetscCall(ProblemUse(&p, p.A, cases[k].type, "-ksp_shifts 0,1,2+1i %s -ksp_rtol %g -ksp_shifts_compare :%s", cases[k].options, RTOL, path));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ReadRows(path, rows));
    ExpectRace(rows, cases[k].rival);
    Expect(!strcmp(rows[0].kind, "true"), "the residual is %s", rows[0].kind);
    /* The rival has had the same PC. */
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectOutput(&p, 20 * RTOL));
  }
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumsProjectionsAndColumns(void)
{
  const PetscScalar residues[] = {1, 2, 3};
  char              path[PETSC_MAX_PATH_LEN];
  Problem           p;
  Row               rows[2];
  Mat               B, X;

  PetscFunctionBeginUser;
  TestScratchFile("compare.csv", path);
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  for (int k = 0; k < 2; k++) {
    PetscCall(ProblemUse(&p, p.A, KSPCGM, "-ksp_shifts 0,1,1i -ksp_shifts_compare :%s", path));
    if (k) PetscCall(MultiShiftSetResidues(p.ms, 0, 3, residues));
    else PetscCall(MultiShiftSetProjectionVecs(p.ms, 1, &p.b));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ExpectOutput(&p, 20 * RTOL));
    PetscCall(ReadRows(path, rows));
    ExpectRace(rows, "eachm: ");
  }
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, p.n, 3, NULL, &B));
  PetscCall(MatSetRandom(B, NULL));
  PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
  PetscCall(ProblemUse(&p, p.shell, KSPCGM, "-ksp_shifts 0,1,1i -ksp_shifts_compare :%s", path));
  p.products = 0;
  PetscCall(KSPMatSolve(p.ksp, B, X));
  PetscCall(ReadRows(path, rows));
  ExpectRace(rows, "eachm: ");
  ExpectEqual(rows[1].columns, 3);
  ExpectEqual(rows[0].products + rows[1].products, p.products);
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailedRivalGetsNoRatio(void)
{
  char    path[PETSC_MAX_PATH_LEN];
  Problem p;
  Row     rows[2];

  PetscFunctionBeginUser;
  TestScratchFile("compare.csv", path);
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  PetscCall(ProblemUse(&p, p.A, KSPCGM, "-ksp_shifts 0,1 -ksp_error_if_not_converged -each_ksp_type richardson -pc_type none -ksp_shifts_compare :%s", path));
  PetscCall(ProblemSolve(&p, 0, NULL));
  PetscCall(ExpectSolved(&p, RTOL, 10));
  PetscCall(ReadRows(path, rows));
  Expect(strstr(rows[1].reason, "DIVERGED") && rows[0].ratio == 0 && rows[1].ratio == 0, "%s with the ratio %g", rows[1].reason, rows[1].ratio);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Close shifts make good guesses, which a sample must not deny the rival. */
static PetscErrorCode SampleStandsForAll(void)
{
  char    path[PETSC_MAX_PATH_LEN];
  Problem p;
  Row     rows[2][2];

  PetscFunctionBeginUser;
  TestScratchFile("compare.csv", path);
  PetscCall(ProblemCreate(&p, KIND_HERMITIAN, 30));
  for (int k = 0; k < 2; k++) {
    PetscCall(ProblemUse(&p, p.shell, KSPCGM, "-ksp_shifts_linspace 0,0.5,60 -ksp_shifts_compare :%s -ksp_shifts_compare_sample %d", path, 12 * k));
    PetscCall(ProblemSolve(&p, 0, NULL));
    PetscCall(ReadRows(path, rows[k]));
    ExpectEqual(rows[k][1].timed, k ? 12 : 60);
  }
  ExpectAtMost(p.products, 0.4 * rows[0][1].products);
  ExpectAtMost(fabs(rows[1][1].products / rows[0][1].products - 1), 0.05);
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(ResultsAreUntouchedAndCountsTrue), TEST(RivalFollowsThePreconditioner), TEST(SumsProjectionsAndColumns), TEST(FailedRivalGetsNoRatio),
          TEST(SampleStandsForAll))
