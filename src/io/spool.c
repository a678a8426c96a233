#include <io/spool.h>
#include <sys/memory.h>

static long long Lesser(const Triplet *triplet)
{
  return PetscMin(triplet->row, triplet->column);
}

static long long Greater(const Triplet *triplet)
{
  return PetscMax(triplet->row, triplet->column);
}

/* A position and its mirror image are equal. */
static int ComparePlaces(const void *x, const void *y)
{
  const Triplet *a = (const Triplet *)x, *b = (const Triplet *)y;

  if (Lesser(a) != Lesser(b)) return Lesser(a) < Lesser(b) ? -1 : 1;
  return (Greater(a) > Greater(b)) - (Greater(a) < Greater(b));
}

/* Counts the entries that repeat a position or its mirror image, and among them those of the second kind. */
static PetscErrorCode CountRepeats(Spool *spool, long long *repeats, long long *mirrored)
{
  long long counts[2] = {0, 0};

  PetscFunctionBegin;
  if (spool->n) qsort(spool->list, spool->n, sizeof(Triplet), ComparePlaces);
  for (size_t k = 1; k < spool->n; k++) {
    if (ComparePlaces(&spool->list[k - 1], &spool->list[k])) continue;
    counts[0]++;
    counts[1] += spool->list[k - 1].row != spool->list[k].row;
  }
  PetscCallMPI(MPI_Bcast(counts, 2, MPI_LONG_LONG, 0, spool->entries->comm));
  *repeats  = counts[0];
  *mirrored = counts[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing says how long the file is, so this is where one without end stops. */
static PetscErrorCode Grow(Spool *spool)
{
  Entries *const entries = spool->entries;
  long long      repeats = 0, mirrored;
  PetscMPIInt    rank;

  PetscFunctionBegin;
  if (spool->count >= FEW_ENTRIES) PetscCall(CountRepeats(spool, &repeats, &mirrored));
  EntriesRequire(entries, spool->count <= MOST_REPEATS * (spool->count - repeats), "the %lld entries so far repeat %lld positions over and over", spool->count,
                 spool->count - repeats);
  spool->capacity = spool->capacity ? 2 * spool->capacity : 1024;
  PetscCallMPI(MPI_Comm_rank(entries->comm, &rank));
  PetscCall(MemoryCheck(entries->comm, rank ? 0 : (double)spool->capacity * sizeof(Triplet), "%s: a list of more than %lld entries", EntriesWhere(entries),
                        spool->count));
  if (!rank) PetscCall(PetscRealloc(spool->capacity * sizeof(Triplet), &spool->list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpoolAdd(Spool *spool, long long row, long long column, double re, double im)
{
  Text text = spool->entries->text;

  PetscFunctionBeginHot;
  PetscCall(EntriesCheckValue(spool->entries, re, im));
  if ((size_t)spool->count == spool->capacity) PetscCall(Grow(spool));
  if (spool->list) spool->list[spool->n++] = (Triplet){row, column, TextLineNumber(text), re, im};
  spool->count++;
  spool->rows    = PetscMax(spool->rows, row + 1);
  spool->columns = PetscMax(spool->columns, column + 1);
  TextCountValue(text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpoolHasPairs(Spool *spool, PetscBool *pairs)
{
  long long repeats = 0, mirrored = 0;

  PetscFunctionBegin;
  PetscCall(CountRepeats(spool, &repeats, &mirrored));
  *pairs = (PetscBool)(mirrored > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpoolNumberKeys(Spool *spool)
{
  Entries *const entries = spool->entries;
  long long     *keys;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * spool->n, &keys));
  for (size_t k = 0; k < spool->n; k++) {
    keys[2 * k]     = spool->list[k].row;
    keys[2 * k + 1] = spool->list[k].column;
  }
  ierr = LabelsCreate(entries->comm, 2 * spool->n, keys, &entries->labels);
  PetscCall(PetscFree(keys));
  PetscCall(ierr);
  for (size_t k = 0; k < spool->n; k++) {
    spool->list[k].row    = LabelsFind(entries->labels, spool->list[k].row);
    spool->list[k].column = LabelsFind(entries->labels, spool->list[k].column);
  }
  spool->rows = spool->columns = entries->labels->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Next(void *ctx, Triplet *triplet)
{
  Spool *const spool = (Spool *)ctx;

  if (spool->next == spool->n) return PETSC_FALSE;
  *triplet = spool->list[spool->next++];
  return PETSC_TRUE;
}

PetscErrorCode SpoolDeliver(Spool *spool, long long rows, long long columns)
{
  PetscFunctionBegin;
  /* What goes wrong from here on is not about the last line. */
  spool->entries->text = NULL;
  PetscCall(EntriesSetSizes(spool->entries, rows, columns));
  PetscCall(EntriesExpect(spool->entries, spool->count));
  PetscCall(EntriesAddFromFirstRank(spool->entries, Next, spool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpoolFindRow(const Spool *spool, double node, double dof, long long *row)
{
  const Entries *entries = spool->entries;

  PetscFunctionBeginHot;
  EntriesRequire(entries, LabelToKey(node, dof, row), "%.15g and %.15g are not a node and a degree of freedom", node, dof);
  if (spool->keys) PetscFunctionReturn(PETSC_SUCCESS);
  EntriesRequire(entries, entries->known,
                 "this names a node, but the matrix has none; they come from Abaqus's FORMAT=MATRIX INPUT, or from CalculiX's .dof or Ansys's .mapping file "
                 "beside the matrix");
  *row = LabelsFind(entries->known, *row);
  EntriesRequire(entries, *row >= 0, "the first matrix has no row for degree of freedom %.15g of node %.15g, which may be fixed", dof, node);
  PetscFunctionReturn(PETSC_SUCCESS);
}
