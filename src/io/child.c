#include <io/child.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* A child that blocks uses no processor. It gets this many times its time by the clock, as a slow disk or a full node may need. */
#define WAIT_FACTOR 100

/* Only the soft limit is set, so that it can be raised again. */
static void Limit(int resource, double value)
{
  struct rlimit limit;

  if (getrlimit(resource, &limit)) return;
  limit.rlim_cur = value < (double)limit.rlim_max ? (rlim_t)value : limit.rlim_max;
  setrlimit(resource, &limit);
}

/* Only Linux tells the present size. Elsewhere there is no limit. */
void ChildLimitMemory(double bytes)
{
  const double page = (double)sysconf(_SC_PAGESIZE);
  FILE        *file = fopen("/proc/self/statm", "r");
  char         line[128];

  if (file && fgets(line, sizeof(line), file)) Limit(RLIMIT_AS, strtod(line, NULL) * page + fmin(bytes, (double)sysconf(_SC_PHYS_PAGES) * page / 2));
  if (file) fclose(file);
}

/* PETSc's handlers of signals would abort the whole job, and the child's complaints are not for the user. */
static void Isolate(double seconds)
{
  const int     nowhere = open("/dev/null", O_WRONLY);
  struct rlimit memory;

  for (int number = 1; number < NSIG; number++) signal(number, SIG_DFL);
  if (nowhere >= 0) {
    dup2(nowhere, STDOUT_FILENO);
    dup2(nowhere, STDERR_FILENO);
    close(nowhere);
  }
  Limit(RLIMIT_CORE, 0);
  Limit(RLIMIT_CPU, ceil(seconds));
  alarm((unsigned)fmin(WAIT_FACTOR * seconds, INT_MAX));
  /* The user's own limit must not be raised. */
  if (getrlimit(RLIMIT_AS, &memory)) return;
  memory.rlim_max = memory.rlim_cur;
  setrlimit(RLIMIT_AS, &memory);
}

int ChildStart(Child *child, void (*work)(void *ctx, FILE *output), void *ctx, double seconds)
{
  int ends[2], error;

  if (pipe(ends)) return errno;
  child->pid = fork();
  if (!child->pid) {
    FILE *output = fdopen(ends[1], "wb");

    close(ends[0]);
    Isolate(seconds);
    if (output) work(ctx, output);
    /* Unlike exit(), this leaves the parent's buffers and MPI alone. */
    _exit(!output || fclose(output));
  }
  child->output = child->pid > 0 ? fdopen(ends[0], "rb") : NULL;
  error         = child->output ? 0 : errno;
  if (!child->output) close(ends[0]);
  close(ends[1]);
  return error;
}

void ChildStop(Child *child)
{
  if (child->pid > 0) {
    kill(child->pid, SIGKILL);
    while (waitpid(child->pid, NULL, 0) < 0 && errno == EINTR) continue;
  }
  if (child->output) fclose(child->output);
  *child = (Child){0};
}
