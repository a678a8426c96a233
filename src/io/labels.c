#include <io/labels.h>
#include <io/text.h>
#include <sys/warn.h>
#include <math.h>
#include <unistd.h>

PetscBool LabelToKey(double node, double dof, long long *key)
{
  if (node != floor(node) || fabs(node) > 1e12 || dof != floor(dof) || dof < 0 || dof >= DOFS_OF_A_NODE) return PETSC_FALSE;
  *key = (long long)node * DOFS_OF_A_NODE + (long long)dof;
  return PETSC_TRUE;
}

/* Also of Labels, which start with their key. */
static int CompareKeys(const void *x, const void *y)
{
  const long long a = *(const long long *)x, b = *(const long long *)y;

  return (a > b) - (a < b);
}

PetscInt LabelsFind(const Labels *labels, long long key)
{
  const Label *found = (const Label *)bsearch(&key, labels->list, (size_t)labels->n, sizeof(Label), CompareKeys);

  return found ? found->row : -1;
}

PetscErrorCode LabelsCreate(MPI_Comm comm, size_t n, long long keys[], Labels **labels)
{
  long long different = 0;

  PetscFunctionBegin;
  if (n) qsort(keys, n, sizeof(*keys), CompareKeys);
  for (size_t k = 0; k < n; k++)
    if (!different || keys[k] != keys[different - 1]) keys[different++] = keys[k];
  PetscCallMPI(MPI_Bcast(&different, 1, MPI_LONG_LONG, 0, comm));
  PetscCheck(different < INT_MAX / (int)sizeof(Label), comm, PETSC_ERR_SUP, "%lld rows are too many to be named by their nodes", different);
  PetscCall(PetscCalloc(sizeof(Labels) + (size_t)different * sizeof(Label), labels));
  (*labels)->n = (PetscInt)different;
  for (PetscInt i = 0; n && i < different; i++) (*labels)->list[i] = (Label){keys[i], i};
  PetscCallMPI(MPI_Bcast((*labels)->list, (int)different * (int)sizeof(Label), MPI_BYTE, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CalculiX writes 12.3 for degree of freedom 3 of node 12. */
static PetscBool ParseCalculiX(const char line[], long long *key)
{
  char        *point, *end;
  const double node = (double)strtoll(line, &point, 10);
  double       dof;

  if (point == line || *point != '.') return PETSC_FALSE;
  dof = (double)strtoll(point + 1, &end, 10);
  return (PetscBool)(end > point + 1 && !*end && LabelToKey(node, dof, key));
}

/* Ansys writes the row, the node and a name. The names get Abaqus's numbers. */
static PetscBool ParseAnsys(const char line[], PetscInt row, long long *key)
{
  static const char *const names[] = {[1] = "UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ", [8] = "PRES", "VOLT", [11] = "TEMP"};
  char                    *end;
  const long long          number = strtoll(line, &end, 10), node = strtoll(end, &end, 10);

  for (size_t dof = 0; dof < PETSC_STATIC_ARRAY_LENGTH(names); dof++)
    if (names[dof] && !strcmp(SkipBlanks(end), names[dof])) return (PetscBool)(number == row + 1 && LabelToKey((double)node, (double)dof, key));
  return PETSC_FALSE;
}

typedef struct {
  MPI_Comm comm;
  Labels **labels;
} LabelFile;

/* Labels serve only to place loads, so a file that cannot be understood costs no more than them. */
static PetscErrorCode Drop(const LabelFile *file, Text text, const char why[])
{
  PetscFunctionBegin;
  PetscCall(ShiftKSPWarn(file->comm, "%s: %s, so loads and sensors cannot be given by their nodes", TextWhere(text), why));
  PetscCall(PetscFree(*file->labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sort(const LabelFile *file, Text text)
{
  Labels *const labels = *file->labels;

  PetscFunctionBegin;
  qsort(labels->list, (size_t)labels->n, sizeof(Label), CompareKeys);
  for (PetscInt i = 1; i < labels->n; i++)
    if (labels->list[i].key == labels->list[i - 1].key) PetscFunctionReturn(Drop(file, text, "two rows have the same node and degree of freedom"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLabels(Text text, void *ctx)
{
  const LabelFile *file = (const LabelFile *)ctx;
  const PetscInt   rows = (*file->labels)->n;
  PetscInt         row  = 0;
  char            *line;

  PetscFunctionBegin;
  for (;;) {
    long long key;

    PetscCall(TextNextLine(text, &line));
    if (!line) break;
    if (!*line || (!row && strstr(line, "Eqn"))) continue;
    if (!ParseCalculiX(line, &key) && !ParseAnsys(line, row, &key)) PetscFunctionReturn(Drop(file, text, "this is no node and degree of freedom that we know"));
    if (row == rows) break;
    TextCountValue(text);
    (*file->labels)->list[row] = (Label){key, row};
    row++;
  }
  if (line || row < rows) PetscCall(Drop(file, text, "this file and the matrix differ in their rows, as if one were cut short or from another job"));
  else PetscCall(Sort(file, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LabelsLoad(MPI_Comm comm, const char matrix[], const char ending[], PetscInt rows, Labels **labels)
{
  LabelFile file = {comm, labels};
  char      path[PETSC_MAX_PATH_LEN + 16], *dot;
  int       exists;

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(path, matrix, PETSC_MAX_PATH_LEN));
  if ((dot = strrchr(path, '.')) && !strcmp(dot, ".gz")) *dot = 0;
  if ((dot = strrchr(path, '.')) && !strchr(dot, '/')) *dot = 0;
  PetscCall(PetscStrlcat(path, ending, sizeof(path)));
  exists = !access(path, R_OK);
  PetscCallMPI(MPI_Bcast(&exists, 1, MPI_INT, 0, comm));
  if (!exists) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc(sizeof(Labels) + (size_t)rows * sizeof(Label), labels));
  (*labels)->n = rows;
  PetscCall(TextParse(comm, path, ReadLabels, &file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
