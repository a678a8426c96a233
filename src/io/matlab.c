/*
  MATLAB's .mat files, through matio. The first rank reads the variable whole.

  matio trusts the file. So matfile.c checks an older one first, and one of version 7.3, which is HDF5, is read by a child process.
*/
#include <io/child.h>
#include <io/formats.h>
#include <io/matfile.h>
#include <sys/memory.h>
#include <math.h>
#include <strings.h>
#include <sys/stat.h>

typedef enum {
  VERSION_NONE,
  VERSION_5, /* as from -v6 and -v7 */
  VERSION_HDF5
} Version;

static PetscErrorCode GetVersion(const Entries *entries, Version *version)
{
  char        header[128] = "";
  int         found       = VERSION_NONE;
  struct stat status;
  PetscMPIInt rank;
  FILE       *file;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(entries->comm, &rank));
  if (!rank && !stat(entries->file, &status) && S_ISREG(status.st_mode) && (file = fopen(entries->file, "rb"))) {
    if (fread(header, 1, sizeof(header), file) && !strncmp(header, "MATLAB ", 7) && !strncmp(header + 10, " MAT-file", 9))
      found = header[124] == 2 || header[125] == 2 ? VERSION_HDF5 : VERSION_5;
    fclose(file);
  }
  PetscCallMPI(MPI_Bcast(&found, 1, MPI_INT, 0, entries->comm));
  *version = (Version)found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(SHIFTKSP_HAVE_MATIO)
  #include <matio.h>

  /* Of structs in structs. */
  #define DEEPEST 4

  /* What zlib can make of a byte, and what matio may need for a value and its index. */
  #define MOST_UNPACKED 1032
  #define VALUE_BYTES   32

  /* The child has time to unpack all that the file could hold at this pace, and some more to start. */
  #define BYTES_A_SECOND 5e7
  #define SPARE_SECONDS  1.5

/* How well a variable suits. */
typedef enum {
  FIT_NONE,
  FIT_LOOSE, /* its name but for the case; or, if no name was given, any */
  FIT_EXACT  /* its name, or else its size */
} Fit;

/* What all ranks learn of the search. */
typedef struct {
  PetscBool damaged;
  int       error; /* the errno of starting a child */
  Fit       fit;
  int       ties; /* the variables that fit so well */
  PetscBool full;
  long long rows, columns;
  long long count, filled; /* the values that are stored, and those that become entries */
  char      names[400];    /* of all, with their sizes */
} Finding;

typedef struct {
  Entries  *entries;
  Version   version;
  PetscInt  length; /* of the model, or 0 */
  Finding   finding;
  mat_t    *file;
  matvar_t *top, *variable; /* the second is the first, or a field in it */
  int       element;        /* the place of top in the file */
  size_t    next, column;   /* the entry that is yet to be handed over, and its column */
  double    most;           /* the bytes that a file of this size can hold */
  Child     child;
} Matlab;

static PetscBool IsNumeric(const matvar_t *variable)
{
  return (PetscBool)(variable->class_type >= MAT_C_SPARSE && variable->class_type <= MAT_C_UINT64 && variable->dims[0] && variable->dims[1]);
}

static Fit Judge(const Matlab *matlab, const char name[], size_t rows, size_t columns)
{
  const Entries *entries = matlab->entries;
  const size_t   length  = (size_t)matlab->length;

  if (entries->name) return !strcmp(name, entries->name) ? FIT_EXACT : !strcasecmp(name, entries->name) ? FIT_LOOSE : FIT_NONE;
  if (entries->wanted == READ_MATRIX) return rows == columns && rows > 1 ? FIT_EXACT : FIT_LOOSE;
  if (entries->wanted == READ_SHIFTS) return (rows == 1) != (columns == 1) ? FIT_EXACT : FIT_LOOSE;
  return (rows == length) != (columns == length) ? FIT_EXACT : FIT_LOOSE;
}

/* Returns whether it has found a better variable than all before. */
static PetscBool Visit(Matlab *matlab, matvar_t *variable, const char name[], int depth)
{
  Finding *const finding = &matlab->finding;
  const size_t   used    = strlen(finding->names);
  PetscBool      better  = PETSC_FALSE;
  Fit            fit;

  if (variable->rank != 2 || !variable->dims) return PETSC_FALSE;
  if (variable->class_type == MAT_C_STRUCT && variable->dims[0] == 1 && variable->dims[1] == 1 && depth < DEEPEST) {
    char *const *fields = Mat_VarGetStructFieldnames(variable);

    for (unsigned k = 0; fields && variable->data && k < Mat_VarGetNumberOfFields(variable); k++) {
      matvar_t *field = Mat_VarGetStructFieldByIndex(variable, k, 0);
      char      full[256];

      snprintf(full, sizeof(full), "%.120s.%.120s", name, fields[k] ? fields[k] : "");
      if (field && Visit(matlab, field, full, depth + 1)) better = PETSC_TRUE;
    }
  }
  if (!IsNumeric(variable)) return better;
  snprintf(finding->names + used, sizeof(finding->names) - used, "%s%s (%zu x %zu)", used ? ", " : "", name, variable->dims[0], variable->dims[1]);
  fit = Judge(matlab, name, variable->dims[0], variable->dims[1]);
  finding->ties += fit == finding->fit;
  if (fit <= finding->fit) return PETSC_FALSE;
  finding->fit     = fit;
  finding->ties    = 1;
  finding->full    = (PetscBool)(variable->class_type != MAT_C_SPARSE);
  finding->rows    = (long long)PetscMin(variable->dims[0], (size_t)LLONG_MAX);
  finding->columns = (long long)PetscMin(variable->dims[1], (size_t)LLONG_MAX);
  matlab->variable = variable;
  return PETSC_TRUE;
}

static void Search(Matlab *matlab)
{
  matvar_t *top;

  if (matlab->version == VERSION_HDF5 || MatFileIsSound(matlab->entries->file, -1)) matlab->file = Mat_Open(matlab->entries->file, MAT_ACC_RDONLY);
  matlab->finding.damaged = (PetscBool)!matlab->file;
  for (int k = 0; matlab->file && (top = Mat_VarReadNextInfo(matlab->file)); k++) {
    if (top->name && Visit(matlab, top, top->name, 0)) {
      Mat_VarFree(matlab->top);
      matlab->top     = top;
      matlab->element = k;
    } else Mat_VarFree(top);
  }
}

static PetscBool HasParts(const matvar_t *variable, const void *data)
{
  const mat_complex_split_t *parts = (const mat_complex_split_t *)data;

  return (PetscBool)(data && (!variable->isComplex || (parts->Re && parts->Im)));
}

/* The number of entries, or -1 if matio has not delivered them. */
static long long CountEntries(const matvar_t *variable)
{
  const mat_sparse_t *sparse  = (const mat_sparse_t *)variable->data;
  const size_t        columns = variable->dims[1];
  size_t              count   = variable->dims[0] * columns;

  if (!variable->data || variable->data_type > MAT_T_UINT64 || !Mat_SizeOf(variable->data_type)) return -1;
  if (variable->class_type != MAT_C_SPARSE)
    return HasParts(variable, variable->data) && variable->nbytes >= count * Mat_SizeOf(variable->data_type) ? (long long)count : -1;
  if (!sparse->jc || sparse->njc != columns + 1 || sparse->jc[0]) return -1;
  for (size_t j = 0; j < columns; j++)
    if (sparse->jc[j] > sparse->jc[j + 1]) return -1;
  count = sparse->jc[columns];
  return !count || (sparse->ir && count <= sparse->nir && count <= sparse->ndata && HasParts(variable, sparse->data)) ? (long long)count : -1;
}

static double Number(const void *data, enum matio_types type, size_t k)
{
  /* clang-format off */
  switch (type) {
  case MAT_T_INT8:   return ((const int8_t *)data)[k];
  case MAT_T_UINT8:  return ((const uint8_t *)data)[k];
  case MAT_T_INT16:  return ((const int16_t *)data)[k];
  case MAT_T_UINT16: return ((const uint16_t *)data)[k];
  case MAT_T_INT32:  return ((const int32_t *)data)[k];
  case MAT_T_UINT32: return ((const uint32_t *)data)[k];
  case MAT_T_INT64:  return (double)((const int64_t *)data)[k];
  case MAT_T_UINT64: return (double)((const uint64_t *)data)[k];
  case MAT_T_SINGLE: return ((const float *)data)[k];
  default:           return ((const double *)data)[k];
  }
  /* clang-format on */
}

/* Leaves out the zeros of a full matrix. */
static PetscBool Next(void *ctx, Triplet *triplet)
{
  Matlab *const              matlab   = (Matlab *)ctx;
  const matvar_t            *variable = matlab->variable;
  const mat_sparse_t        *sparse   = variable->class_type == MAT_C_SPARSE ? (const mat_sparse_t *)variable->data : NULL;
  const void                *data     = sparse ? sparse->data : variable->data;
  const mat_complex_split_t *parts    = (const mat_complex_split_t *)data;

  while (data && matlab->next < (size_t)matlab->finding.count) {
    const size_t k = matlab->next++;

    while (k >= (sparse ? sparse->jc[matlab->column + 1] : (matlab->column + 1) * variable->dims[0])) matlab->column++;
    triplet->row    = (long long)(sparse ? sparse->ir[k] : k % variable->dims[0]);
    triplet->column = (long long)matlab->column;
    triplet->place  = (long long)k + 1;
    triplet->re     = Number(variable->isComplex ? parts->Re : data, variable->data_type, k);
    triplet->im     = variable->isComplex ? Number(parts->Im, variable->data_type, k) : 0;
    if (sparse || triplet->re != 0 || triplet->im != 0) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static void ReadData(Matlab *matlab)
{
  Finding *const finding = &matlab->finding;
  Triplet        triplet;

  finding->count = -1;
  if (matlab->version == VERSION_HDF5 || MatFileIsSound(matlab->entries->file, matlab->element))
    if (!Mat_VarReadDataAll(matlab->file, matlab->variable)) finding->count = CountEntries(matlab->variable);
  finding->damaged = (PetscBool)(finding->count < 0);
  while (!finding->damaged && Next(matlab, &triplet)) finding->filled++;
  matlab->next = matlab->column = 0;
}

/*
  The child's work: it sends what it has found, then what it has read, and then the entries. matio does not tell how many
  a sparse variable has before it unpacks them, so only a limit on memory stops a false number.
*/
static void Work(void *ctx, FILE *output)
{
  Matlab *const  matlab  = (Matlab *)ctx;
  const Finding *finding = &matlab->finding;
  Triplet        triplet;

  ChildLimitMemory(SPARE_BYTES + matlab->most);
  Search(matlab);
  if (!fwrite(finding, sizeof(*finding), 1, output) || fflush(output) || !matlab->variable) return;
  ChildLimitMemory(SPARE_BYTES + fmin(matlab->most, VALUE_BYTES * (double)finding->rows * (double)finding->columns));
  ReadData(matlab);
  if (!fwrite(finding, sizeof(*finding), 1, output)) return;
  while (!finding->damaged && Next(matlab, &triplet) && fwrite(&triplet, sizeof(triplet), 1, output)) continue;
}

static void Listen(Matlab *matlab)
{
  Finding *const finding = &matlab->finding;

  if (!fread(finding, sizeof(*finding), 1, matlab->child.output)) *finding = (Finding){.damaged = PETSC_TRUE};
  finding->names[sizeof(finding->names) - 1] = 0;
}

static void SearchInChild(Matlab *matlab)
{
  struct stat status;

  matlab->most          = stat(matlab->entries->file, &status) ? 0 : MOST_UNPACKED * (double)status.st_size;
  matlab->finding.error = ChildStart(&matlab->child, Work, matlab, SPARE_SECONDS + matlab->most / BYTES_A_SECOND);
  if (!matlab->finding.error) Listen(matlab);
}

static PetscBool NextFromChild(void *ctx, Triplet *triplet)
{
  Matlab *const matlab = (Matlab *)ctx;

  if (matlab->next++ >= (size_t)matlab->finding.filled) return PETSC_FALSE;
  matlab->finding.damaged = (PetscBool)!fread(triplet, sizeof(*triplet), 1, matlab->child.output);
  return (PetscBool)!matlab->finding.damaged;
}

static PetscErrorCode Share(Matlab *matlab)
{
  const Finding *finding = &matlab->finding;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&matlab->finding, sizeof(Finding), MPI_BYTE, 0, matlab->entries->comm));
  EntriesRequire(matlab->entries, !finding->error, "cannot start a process to read this MATLAB file: %s", strerror(finding->error));
  EntriesRequire(matlab->entries, !finding->damaged, "this MATLAB file is cut short or damaged%s",
                 matlab->version == VERSION_HDF5 ? ", or its variable does not fit in memory" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Find(Matlab *matlab)
{
  const Entries *entries = matlab->entries;
  double         largest = 0;
  PetscMPIInt    rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(entries->comm, &rank));
  if (entries->model) PetscCall(VecGetSize(entries->model, &matlab->length));
  if (!rank && matlab->version == VERSION_5) matlab->finding.damaged = (PetscBool)!MatFileMeasure(entries->file, &largest);
  PetscCall(Share(matlab));
  /* matio unpacks a struct as soon as it meets one. */
  PetscCall(MemoryCheck(entries->comm, largest, "%s: the largest variable", entries->path));
  if (!rank) (matlab->version == VERSION_HDF5 ? SearchInChild : Search)(matlab);
  PetscCall(Share(matlab));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(Matlab *matlab)
{
  Entries *const  entries = matlab->entries;
  const Finding  *finding = &matlab->finding;
  const PetscBool child = (PetscBool)(matlab->child.output != NULL), here = (PetscBool)(child || matlab->variable);

  PetscFunctionBegin;
  EntriesRequire(entries, finding->names[0], "this MATLAB file has no numeric matrix; the matrices of an object such as ss must be saved by themselves");
  EntriesRequire(entries, finding->fit != FIT_NONE && finding->ties == 1, "name one of its variables, as in %s:NAME; it has %s%s", entries->file,
                 finding->names, strlen(finding->names) + 1 == sizeof(finding->names) ? "..." : "");
  entries->name = NULL;
  PetscCall(EntriesSetSizes(entries, finding->rows, finding->columns));
  PetscCall(MemoryCheck(entries->comm, here && finding->full ? (double)sizeof(double) * (double)finding->rows * (double)finding->columns : 0,
                        "%s: a full %lld x %lld matrix", entries->path, finding->rows, finding->columns));
  if (here) (child ? Listen : ReadData)(matlab);
  PetscCall(Share(matlab));
  PetscCall(EntriesExpect(entries, finding->filled));
  PetscCall(EntriesAddFromFirstRank(entries, child ? NextFromChild : Next, matlab));
  PetscCall(Share(matlab));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the variable, unless it is only asked whether it is there. */
static PetscErrorCode UseMatio(Entries *entries, Version version, PetscBool *has)
{
  Matlab         matlab = {.entries = entries, .version = version};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  ierr = Find(&matlab);
  if (has) *has = (PetscBool)(matlab.finding.fit != FIT_NONE);
  else if (!ierr) ierr = Read(&matlab);
  ChildStop(&matlab.child);
  Mat_VarFree(matlab.top);
  if (matlab.file) Mat_Close(matlab.file);
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

static PetscErrorCode UseMatio(Entries *entries, PETSC_UNUSED Version version, PETSC_UNUSED PetscBool *has)
{
  PetscFunctionBegin;
  SETERRQ(entries->comm, PETSC_ERR_SUP, "%s is a MATLAB file, and this shiftksp was built without matio; install that (Debian: libmatio-dev) and build again",
          entries->path);
}

#endif

PetscErrorCode ReadMatlab(Entries *entries, PetscBool *recognized)
{
  Version version = VERSION_NONE;

  PetscFunctionBegin;
  PetscCall(GetVersion(entries, &version));
  *recognized = (PetscBool)(version != VERSION_NONE);
  if (*recognized) PetscCall(UseMatio(entries, version, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatlabHasVariable(Entries *entries, PetscBool *has)
{
  Version version = VERSION_NONE;

  PetscFunctionBegin;
  PetscCall(GetVersion(entries, &version));
  PetscCheck(version != VERSION_NONE, entries->comm, PETSC_ERR_FILE_OPEN, "%s is missing, or not a MATLAB file as saved with -v6, -v7 or -v7.3", entries->file);
  PetscCall(UseMatio(entries, version, has));
  PetscFunctionReturn(PETSC_SUCCESS);
}
