#include <sys/memory.h>
#include <math.h>
#include <stdarg.h>
#include <sys/resource.h>
#include <unistd.h>

/* Less is not worth the system calls. */
#define NEGLIGIBLE_BYTES 1e7

/* The number after key on the first line that starts with it, or fallback. */
static double ReadNumber(const char path[], const char key[], double fallback)
{
  FILE  *file  = fopen(path, "r");
  double value = fallback;
  char   line[256], *end;

  while (file && fgets(line, sizeof(line), file)) {
    if (strncmp(line, key, strlen(key)) != 0) continue;
    value = strtod(line + strlen(key), &end);
    if (end == line + strlen(key)) value = fallback;
    break;
  }
  if (file) fclose(file);
  return value;
}

/* Linux tells what the process has; elsewhere it counts as nothing. */
static double LeftUnderLimit(int resource, const char key[])
{
  struct rlimit limit;

  return getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY ? INFINITY : (double)limit.rlim_cur - 1024 * ReadNumber("/proc/self/status", key, 0);
}

/* With swap, and within the limit of a container. What other programs hold is not counted, since they may give it up. */
static double MemoryOfNode(void)
{
  const double physical = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  const double allowed  = fmin(ReadNumber("/sys/fs/cgroup/memory.max", "", INFINITY), ReadNumber("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", INFINITY));

  return fmin(physical > 0 ? physical : INFINITY, allowed) + 1024 * ReadNumber("/proc/meminfo", "SwapTotal:", 0);
}

const char *FormatBytes(double bytes, char text[BYTES_TEXT_LENGTH])
{
  static const char *const units[] = {"bytes", "kB", "MB", "GB", "TB", "PB"};
  size_t                   unit    = 0;

  for (; bytes >= 999.5 && unit + 1 < PETSC_STATIC_ARRAY_LENGTH(units); unit++) bytes /= 1000;
  snprintf(text, BYTES_TEXT_LENGTH, "%.3g %s", bytes, units[unit]);
  return text;
}

PetscErrorCode MemoryCheck(MPI_Comm comm, double bytes, const char format[], ...)
{
  const char *where = "on this machine";
  double      most, left, sums[2]; /* what the node needs, and what it has */
  MPI_Comm    node;
  PetscMPIInt rank;
  char        subject[PETSC_MAX_PATH_LEN + 256], amounts[160], text[2][BYTES_TEXT_LENGTH];
  va_list     args;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(&bytes, &most, 1, MPI_DOUBLE, MPI_MAX, comm));
  if (most < NEGLIGIBLE_BYTES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Allreduce(((double[]){bytes, 1024 * ReadNumber("/proc/self/status", "RssAnon:", 0)}), sums, 2, MPI_DOUBLE, MPI_SUM, node));
  PetscCallMPI(MPI_Comm_free(&node));
  left = MemoryOfNode() - sums[1];
  if (sums[0] > left) bytes = sums[0];
  else {
    left  = fmin(LeftUnderLimit(RLIMIT_AS, "VmSize:"), LeftUnderLimit(RLIMIT_DATA, "VmData:"));
    where = "under the ulimit of a rank";
  }
  /* The last rank that falls short tells the amounts. */
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (bytes <= left) rank = -1;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &rank, 1, MPI_INT, MPI_MAX, comm));
  if (rank < 0) PetscFunctionReturn(PETSC_SUCCESS);
  snprintf(amounts, sizeof(amounts), "it needs about %s, with %s left %s", FormatBytes(bytes, text[0]), FormatBytes(fmax(left, 0), text[1]), where);
  PetscCallMPI(MPI_Bcast(amounts, sizeof(amounts), MPI_CHAR, rank, comm));
  va_start(args, format);
  vsnprintf(subject, sizeof(subject), format, args); // NOLINT(clang-analyzer-valist.Uninitialized)
  va_end(args);
  SETERRQ(comm, PETSC_ERR_MEM, "%s does not fit in memory: %s", subject, amounts);
}
