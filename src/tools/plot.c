#include "plot.h"
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* gnuplot's point types */
#define NO_MARKER (-1)
#define CROSS     2
#define DISC      7

/* The script goes to a file, not down a pipe, so that a gnuplot that stops early raises no SIGPIPE. */
struct _n_Plot {
  MPI_Comm comm;
  char     path[PETSC_MAX_PATH_LEN], script_path[PETSC_MAX_PATH_LEN];
  FILE    *script; /* on rank 0 only */
  int      panel;
  int      curves, styles; /* of this panel; a curve with nothing to show still uses up a style */
  int      logy;
};

/* Okabe and Ito's colours, which colour-blind readers can tell apart. */
static const char *const colours[] = {"#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"};

static const char *Ending(const char path[])
{
  const char *dot = strrchr(path, '.');

  return dot ? dot : "";
}

/* In gnuplot's single quotes nothing is special but the quote and the line end. */
static void PutQuoted(FILE *script, const char before[], const char text[], const char after[])
{
  fprintf(script, "%s'", before);
  for (; *text; text++) {
    if (*text == '\'') fputc('\'', script);
    fputc(*text == '\n' ? ' ' : *text, script);
  }
  fprintf(script, "'%s", after);
}

/* Runs a shell command on rank 0 and tells all ranks whether it succeeded. */
static PetscErrorCode Run(MPI_Comm comm, const char command[], int *ok)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  *ok = !rank && system(command) == 0;
  PetscCallMPI(MPI_Bcast(ok, 1, MPI_INT, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlotIsPossible(MPI_Comm comm, PetscBool *possible)
{
  int found;

  PetscFunctionBeginUser;
  PetscCall(Run(comm, "command -v gnuplot >/dev/null", &found));
  *possible = (PetscBool)found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlotCheck(MPI_Comm comm, const char path[])
{
  const char *ending = Ending(path);
  PetscBool   found;

  PetscFunctionBeginUser;
  PetscCheck(!strcmp(ending, ".png") || !strcmp(ending, ".svg") || !strcmp(ending, ".pdf"), comm, PETSC_ERR_USER_INPUT,
             "The name of the plot %s must end in .png, .svg or .pdf", path);
  PetscCheck(!strpbrk(path, "\r\n"), comm, PETSC_ERR_USER_INPUT, "The name of a plot cannot have a line break, which gnuplot would not keep");
  PetscCall(PlotIsPossible(comm, &found));
  PetscCheck(found, comm, PETSC_ERR_SUP_SYS, "Plots need gnuplot, which is not on the PATH (Debian: gnuplot-nox)");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PutPreamble(Plot plot, int panels)
{
  const char *ending = Ending(plot->path);

  if (!strcmp(ending, ".pdf")) fprintf(plot->script, "set terminal pdfcairo noenhanced size %g,4 font 'sans,11'\n", 5.5 * panels);
  else
    fprintf(plot->script, "set terminal %s noenhanced size %d,480 font 'sans,11' background 'white'\n", strcmp(ending, ".svg") != 0 ? "pngcairo" : "svg",
            680 * panels);
  /* gnuplot takes a name that starts with | for a command. */
  PutQuoted(plot->script, plot->path[0] == '/' ? "set output " : "set output './'.", plot->path, "\n");
  fprintf(plot->script,
          "set encoding utf8\nset grid lt 1 lc rgb '#dddddd'\n"
          "set key outside right top Left reverse samplen 2\nset multiplot layout 1,%d\n",
          panels);
}

PetscErrorCode PlotCreate(MPI_Comm comm, const char path[], int panels, Plot *plot)
{
  const char *tmp = getenv("TMPDIR");
  PetscMPIInt rank;
  int         error = 0;

  PetscFunctionBeginUser;
  PetscCall(PlotCheck(comm, path));
  PetscCall(PetscNew(plot));
  (*plot)->comm = comm;
  PetscCall(PetscStrncpy((*plot)->path, path, PETSC_MAX_PATH_LEN));
  PetscCall(PetscSNPrintf((*plot)->script_path, PETSC_MAX_PATH_LEN, "%s/shiftksp-plot-XXXXXX", tmp && *tmp && !strchr(tmp, '\'') ? tmp : "/tmp"));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (!rank) {
    const int fd = mkstemp((*plot)->script_path);

    if (fd >= 0 && ((*plot)->script = fdopen(fd, "w"))) PutPreamble(*plot, panels);
    else error = errno;
  }
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, comm));
  if (error) PetscCall(PetscFree(*plot));
  PetscCheck(!error, comm, PETSC_ERR_FILE_OPEN, "Cannot create a temporary file for the plot: %s", strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DrawPanel(Plot plot)
{
  if (!plot->panel) return;
  /* With nothing to show, gnuplot could not choose the axes. */
  if (!plot->curves) {
    fprintf(plot->script, "plot [1:10] [1:10] NaN notitle\n");
    return;
  }
  for (int i = 0; i < plot->curves; i++) fprintf(plot->script, "%s $curve%d using 1:2 with @style%d ls %d title label%d", i ? "," : "plot", i, i, i + 1, i);
  fputc('\n', plot->script);
}

PetscErrorCode PlotPanel(Plot plot, const char title[], const char xlabel[], const char ylabel[], PetscBool logy)
{
  PetscFunctionBeginUser;
  if (!plot->script) PetscFunctionReturn(PETSC_SUCCESS);
  DrawPanel(plot);
  plot->panel++;
  plot->curves = plot->styles = 0;
  plot->logy                  = logy;
  PutQuoted(plot->script, "set title ", title, "\n");
  PutQuoted(plot->script, "set xlabel ", xlabel, "\n");
  PutQuoted(plot->script, "set ylabel ", ylabel, "\n");
  fputs("unset logscale x\nset format x\nset autoscale x\n", plot->script);
  fputs(logy ? "set logscale y\nset format y '%.0e'\n" : "unset logscale y\nset format y '%g'\n", plot->script);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlotSetLogX(Plot plot)
{
  PetscFunctionBeginUser;
  if (plot->script) fputs("set logscale x\nset format x '%.0e'\nset autoscale xfix\n", plot->script);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the latest style. */
static void PutCurve(Plot plot, const char label[], const char with[], int marker, PetscInt n, const double x[], const double y[])
{
  const int style  = plot->styles - 1;
  int       points = 0;

  fprintf(plot->script, "style%d = '%s'\n", plot->curves, with);
  fprintf(plot->script, "set style line %d lc rgb '%s' lw 1.5 dt %d pt %d ps 0.7\n", plot->curves + 1, colours[style % 8], 1 + style / 8 % 5, marker);
  fprintf(plot->script, "label%d = ", plot->curves);
  PutQuoted(plot->script, "", label ? label : "", "\n");
  fprintf(plot->script, "$curve%d << END\n", plot->curves);
  for (PetscInt i = 0; i < n; i++) {
    const int shown = isfinite(x[i]) && isfinite(y[i]) && (!plot->logy || y[i] > 0);

    if (shown) fprintf(plot->script, "%.10g %.10g", x[i], y[i]);
    fputc('\n', plot->script);
    points += shown;
  }
  fputs("END\n", plot->script);
  plot->curves += points > 0;
}

PetscErrorCode PlotCurve(Plot plot, const char label[], PetscBool markers, PetscInt n, const double x[], const double y[])
{
  PetscFunctionBeginUser;
  plot->styles++;
  if (plot->script) PutCurve(plot, label, "linespoints", markers ? DISC : NO_MARKER, n, x, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlotCrosses(Plot plot, const char label[], const char meaning[], PetscInt n, const double x[], const double y[])
{
  char both[256];

  PetscFunctionBeginUser;
  snprintf(both, sizeof(both), "%s%s%s", label ? label : "", label ? ", " : "", meaning);
  if (plot->script) PutCurve(plot, both, "points", CROSS, n, x, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlotFinish(Plot *plot)
{
  const struct _n_Plot p = **plot;
  char                 command[PETSC_MAX_PATH_LEN + 32];
  int                  ok;

  PetscFunctionBeginUser;
  if (p.script) {
    DrawPanel(*plot);
    fputs("unset multiplot\n", p.script);
    fclose(p.script);
  }
  PetscCall(PetscFree(*plot));
  /* In the C locale, as in many batch jobs, gnuplot would warn about the script's UTF-8. */
  PetscCall(PetscSNPrintf(command, sizeof(command), "LC_ALL=C.UTF-8 gnuplot -d '%s'", p.script_path));
  PetscCall(Run(p.comm, command, &ok));
  if (p.script) unlink(p.script_path);
  PetscCheck(ok, p.comm, PETSC_ERR_FILE_WRITE, "gnuplot could not draw %s", p.path);
  PetscFunctionReturn(PETSC_SUCCESS);
}
