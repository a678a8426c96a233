#include <support/harness.h>
#include <petsctime.h>
#include <stdarg.h>
#include <unistd.h>

static struct {
  int         failures;
  const char *skipped;
  char        context[256], error[2048], scratch[PETSC_MAX_PATH_LEN / 2];
  uint64_t    random;
#if defined(PETSC_USE_DEBUG)
  int stack;
#endif
} state;

void TestFail(const char *file, int line, const char *format, ...)
{
  char    text[4096];
  va_list args;

  va_start(args, format);
  vsnprintf(text, sizeof(text), format, args); // NOLINT(clang-analyzer-valist.Uninitialized)
  va_end(args);
  if (state.failures++ < 20) printf("# [%d] %s:%d: %s%s%s\n", PetscGlobalRank, file, line, state.context, state.context[0] ? ": " : "", text);
}

void TestContext(const char *format, ...)
{
  va_list args;

  va_start(args, format);
  vsnprintf(state.context, sizeof(state.context), format, args); // NOLINT(clang-analyzer-valist.Uninitialized)
  va_end(args);
}

void TestMarkSkipped(const char *why)
{
  state.skipped = why;
}

static PetscErrorCode RecordError(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function, PETSC_UNUSED const char *file,
                                  PetscErrorCode code, PetscErrorType type, const char *message, PETSC_UNUSED void *ctx)
{
  if (type == PETSC_ERROR_INITIAL && message) snprintf(state.error, sizeof(state.error), "%s", message);
  return code;
}

void TestBeginError(void)
{
  state.error[0] = 0;
#if defined(PETSC_USE_DEBUG)
  state.stack = petscstack.currentsize;
#endif
  PetscCallAbort(PETSC_COMM_SELF, PetscPushErrorHandler(RecordError, NULL));
}

void TestEndError(const char *file, int line, PetscErrorCode code, const char *text)
{
#if defined(PETSC_USE_DEBUG)
  /* An error leaves its frames on PETSc's stack, which the next return would trip over. */
  petscstack.currentsize = state.stack;
#endif
  PetscCallAbort(PETSC_COMM_SELF, PetscPopErrorHandler());
  if (!code) TestFail(file, line, "no error, expected one with \"%s\"", text);
  else if (!strstr(state.error, text)) TestFail(file, line, "the error \"%s\" lacks \"%s\"", state.error, text);
}

PetscBool TestReferenceFile(const char *name, char path[PETSC_MAX_PATH_LEN])
{
  const char *dir = getenv("SHIFTKSP_REFERENCE_DIR");

  snprintf(path, PETSC_MAX_PATH_LEN, "%s/%s", dir ? dir : "../shared", name);
  return (PetscBool)(access(path, R_OK) == 0);
}

void TestScratchFile(const char *name, char path[PETSC_MAX_PATH_LEN])
{
  snprintf(path, PETSC_MAX_PATH_LEN, "%s/%s", state.scratch, name);
}

double TestRandom(void)
{
  state.random = state.random * 6364136223846793005ULL + 1442695040888963407ULL;
  return (double)(state.random >> 11) / 9007199254740992.0;
}

static PetscErrorCode RunTest(const TestCase *test, int *failed)
{
  PetscLogDouble before, after;

  PetscFunctionBeginUser;
  state.failures   = 0;
  state.skipped    = NULL;
  state.context[0] = 0;
  state.random     = 1996;
  PetscCall(PetscTime(&before));
  PetscCall(test->run());
  PetscCall(PetscTime(&after));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &state.failures, 1, MPI_INT, MPI_SUM, PETSC_COMM_WORLD));
  if (state.failures) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "not ok %s\n", test->name));
  else if (state.skipped) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "skip %s: %s\n", test->name, state.skipped));
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "ok %s (%.1f s)\n", test->name, after - before));
  *failed += state.failures > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int TestMain(int argc, char **argv, const TestCase tests[], size_t count)
{
  const char *tmp       = getenv("TMPDIR");
  char        only[128] = "";
  int         failed    = 0;

  setvbuf(stdout, NULL, _IOLBF, 0);
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-test", only, sizeof(only), NULL));
  snprintf(state.scratch, sizeof(state.scratch), "%s/shiftksp-test-XXXXXX", tmp ? tmp : "/tmp");
  if (!PetscGlobalRank) PetscCheck(mkdtemp(state.scratch), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot create %s", state.scratch);
  PetscCallMPI(MPI_Bcast(state.scratch, sizeof(state.scratch), MPI_CHAR, 0, PETSC_COMM_WORLD));
  for (size_t i = 0; i < count; i++)
    if (strstr(tests[i].name, only)) PetscCall(RunTest(&tests[i], &failed));
  if (!PetscGlobalRank) PetscCall(PetscRMTree(state.scratch));
  PetscCall(PetscFinalize());
  return failed > 0;
}
