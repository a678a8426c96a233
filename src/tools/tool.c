#include "tool.h"
#include <io/words.h>
#include <sys/memory.h>
#include <errno.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define PROGRESS_SECONDS 2

typedef struct {
  const char *name;
  PetscBool   collective; /* all ranks raised the error */
} Errors;

/*
  The size of the allocation under way. PETSc 3.18 loses both it and the error code when one fails, and its allocators
  take no context.
*/
static size_t Requested;
static PetscErrorCode (*Allocate)(size_t, PetscBool, int, const char[], const char[], void **);
static PetscErrorCode (*Reallocate)(size_t, int, const char[], const char[], void **);

static PetscErrorCode AllocateAndNote(size_t size, PetscBool clear, int line, const char function[], const char file[], void **result)
{
  PetscErrorCode ierr;

  Requested = size;
  ierr      = Allocate(size, clear, line, function, file, result);
  Requested = 0;
  return ierr;
}

static PetscErrorCode ReallocateAndNote(size_t size, int line, const char function[], const char file[], void **result)
{
  PetscErrorCode ierr;

  Requested = size;
  ierr      = Reallocate(size, line, function, file, result);
  Requested = 0;
  return ierr;
}

static void NoteAllocations(void)
{
  Allocate       = PetscTrMalloc;
  Reallocate     = PetscTrRealloc;
  PetscTrMalloc  = AllocateAndNote;
  PetscTrRealloc = ReallocateAndNote;
}

static const char *DescribeShortage(char text[256])
{
  PetscLogDouble used = 0;
  char           asked[BYTES_TEXT_LENGTH], held[BYTES_TEXT_LENGTH];

  FormatBytes((double)Requested, asked);
  Requested = 0;
  (void)PetscMemoryGetCurrentUsage(&used);
  snprintf(text, 256, "Out of memory: this rank has filled %s, and could not get %s more", FormatBytes(used, held), asked);
  return text;
}

static PetscErrorCode PrintError(MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function, PETSC_UNUSED const char *file, PetscErrorCode code,
                                 PetscErrorType type, const char *message, void *ctx)
{
  Errors     *errors = ctx;
  PetscMPIInt rank, size, world;
  char        shortage[256];

  if (type != PETSC_ERROR_INITIAL) return code;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &size);
  MPI_Comm_size(PETSC_COMM_WORLD, &world);
  errors->collective = (PetscBool)(size == world);
  if (Requested) message = DescribeShortage(shortage);
  if (!message || !message[0] || !strcmp(message, " ")) (void)PetscErrorMessage(code, &message, NULL);
  fflush(stdout);
  if (!rank) fprintf(stderr, "%s: error: %s\n", errors->name, message ? message : "unknown");
  return code;
}

/* PetscFinalize() is yet to read its own options, and makes the library warn of those on shifts. */
static PetscBool IsLeftToFinalize(const char name[])
{
  static const char *const starts[] = {"options_", "malloc_", "log_", "citations", "ksp_shift"};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(starts); i++)
    if (!strncmp(name, starts[i], strlen(starts[i]))) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscErrorCode WarnOfUnusedOptions(const char tool[])
{
  PetscInt n;
  char   **names, **values;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt i = 0; i < n; i++)
    if (!IsLeftToFinalize(names[i]))
      PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "%s: warning: the option -%s had no effect; -help lists the options\n", tool, names[i]));
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int ToolMain(int argc, char **argv, const char help[], ToolFn *run)
{
  const char *slash  = strrchr(argv[0], '/');
  Errors      errors = {slash ? slash + 1 : argv[0], PETSC_FALSE};
  PetscBool   failed = PETSC_FALSE, traceback = PETSC_FALSE;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-traceback", &traceback, NULL));
  if (!traceback) PetscCall(PetscPushErrorHandler(PrintError, &errors));
  NoteAllocations();
  if (CheckNoStrayWords(PETSC_COMM_WORLD) || run(&failed)) {
    /* The other ranks may be waiting for this one. */
    if (!errors.collective) MPI_Abort(PETSC_COMM_WORLD, 1);
    MPI_Finalize();
    return 1;
  }
  if (!traceback) PetscCall(PetscPopErrorHandler());
  PetscCall(WarnOfUnusedOptions(errors.name));
  PetscCall(PetscFinalize());
  return failed ? 2 : 0;
}

static double Now(void)
{
  return MPI_Wtime() + 1; /* MPI's clock may start at 0 */
}

PetscBool ToolProgressIsDue(double *last)
{
  if (*last == 0) *last = Now();
  return (PetscBool)(Now() >= *last + PROGRESS_SECONDS);
}

PetscErrorCode ToolProgress(double *last, const char format[], ...)
{
  char    line[256];
  va_list args;

  PetscFunctionBeginUser;
  if (!ToolProgressIsDue(last)) PetscFunctionReturn(PETSC_SUCCESS);
  *last = Now();
  va_start(args, format);
  vsnprintf(line, sizeof(line), format, args); // NOLINT(clang-analyzer-valist.Uninitialized)
  va_end(args);
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "  %s\n", line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An input may be FILE:NAME. */
static PetscBool IsInput(const struct stat *out, const char input[])
{
  const char *colon = strrchr(input, ':');
  char        file[PETSC_MAX_PATH_LEN];
  struct stat in;

  snprintf(file, sizeof(file), "%.*s", colon ? (int)(colon - input) : 0, input);
  return (PetscBool)((!stat(input, &in) || !stat(file, &in)) && in.st_dev == out->st_dev && in.st_ino == out->st_ino);
}

/* An errno, or -1 if path is the input. */
static int WhyUnwritable(const char path[], const char input[])
{
  char        copy[PETSC_MAX_PATH_LEN];
  struct stat out;

  if (!stat(path, &out)) {
    if (IsInput(&out, input)) return -1;
    if (S_ISDIR(out.st_mode)) return EISDIR;
    return access(path, W_OK) ? errno : 0;
  }
  if (errno != ENOENT || !path[0] || path[strlen(path) - 1] == '/') return errno;
  snprintf(copy, sizeof(copy), "%s", path);
  return access(dirname(copy), W_OK | X_OK) ? errno : 0;
}

PetscErrorCode ToolCheckOutput(const char option[], const char path[], const char input[])
{
  PetscMPIInt rank;
  int         error = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (!rank) error = WhyUnwritable(path, input);
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCheck(!error, PETSC_COMM_WORLD, PETSC_ERR_FILE_OPEN, "Cannot write %s %s: %s", option, path, error < 0 ? "that is the input file" : strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWritten(const char path[], int error)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCheck(!error, PETSC_COMM_WORLD, PETSC_ERR_FILE_WRITE, "Cannot write %s: %s", path, strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolOpenOutput(const char path[], FILE **file)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  *file = rank ? NULL : fopen(path, "w");
  PetscCall(CheckWritten(path, *file ? 0 : errno));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolCloseOutput(const char path[], FILE *file)
{
  int error = file && ferror(file) ? EIO : 0;

  PetscFunctionBeginUser;
  if (file && fclose(file)) error = errno;
  PetscCall(CheckWritten(path, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
