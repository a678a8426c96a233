/*
  Whether the library fits the program's PETSc.

  If it does not, two libpetsc may be in the process, and PETSc's types have other sizes than in our headers. So this
  file asks through dlsym(), calls only functions whose arguments are the same in all builds, and does without
  PetscCall() and its stack.
*/
#if !defined(_GNU_SOURCE)
  #define _GNU_SOURCE
#endif
#include <sys/build.h>
#include <dlfcn.h>
#include <link.h>
#include <unistd.h>

#define DEBIAN_DIR "/usr/lib/petscdir/"

typedef char Words[PETSC_MAX_PATH_LEN + 256];

/*
  Python loads its PETSc privately, so that our calls go to a second one, which nobody has started. The caller closes
  the handle.
*/
static void *OpenHiddenPetsc(void)
{
  void            *program = PETSC_COMM_WORLD == MPI_COMM_NULL ? dlopen(NULL, RTLD_LAZY) : NULL, *found = NULL;
  struct link_map *object = NULL;

  if (!program) return NULL;
  if (dlinfo(program, RTLD_DI_LINKMAP, &object)) object = NULL;
  for (; object && !found; object = object->l_next) {
    void           *handle = dlopen(object->l_name, RTLD_LAZY | RTLD_NOLOAD);
    const MPI_Comm *world  = handle ? (const MPI_Comm *)dlsym(handle, "PETSC_COMM_WORLD") : NULL;

    if (world && *world != MPI_COMM_NULL) found = handle;
    else if (handle) dlclose(handle);
  }
  dlclose(program);
  return found;
}

/* The size of the type called "int", "real" or "scalar", or 0. */
static int SizeOf(void *petsc, const char name[])
{
  int (*lookup)(const char *, PetscDataType *, void *) = dlsym(petsc, "PetscDataTypeFromString");
  int (*measure)(PetscDataType, size_t *)              = dlsym(petsc, "PetscDataTypeGetSize");
  PetscDataType type                                   = PETSC_DATATYPE_UNKNOWN;
  int64_t       found; /* room for any PetscBool */
  size_t        size;

  if (!strcmp(name, "int")) type = PETSC_INT;
  else if (lookup(name, &type, &found)) return 0;
  return measure(type, &size) ? 0 : (int)size;
}

/* False if this PETSc does not export its functions, as when it is linked statically. */
static PetscBool Identify(void *petsc, ShiftKSPBuild *build, Words arch)
{
  int (*version)(void *, void *, void *, void *) = dlsym(petsc, "PetscGetVersionNumber");
  int (*directory)(const char **)                = dlsym(petsc, "PetscGetPetscDir");
  int (*architecture)(char *, size_t)            = dlsym(petsc, "PetscGetArchType");
  union {
    int32_t narrow;
    int64_t wide;
  } major, minor;

  if (!version || !directory || !architecture || !dlsym(petsc, "PetscDataTypeFromString")) return PETSC_FALSE;
  if (version(&major, &minor, NULL, NULL) || directory(&build->dir) || architecture(arch, sizeof(Words))) return PETSC_FALSE;
  build->arch        = arch;
  build->scalarbytes = SizeOf(petsc, "scalar");
  build->realbytes   = SizeOf(petsc, "real");
  build->indexbytes  = SizeOf(petsc, "int");
  build->major       = build->indexbytes == 8 ? (int)major.wide : major.narrow;
  build->minor       = build->indexbytes == 8 ? (int)minor.wide : minor.narrow;
  return PETSC_TRUE;
}

/* Patch releases keep PETSc's structures as they are. */
static PetscBool Alike(const ShiftKSPBuild *a, const ShiftKSPBuild *b)
{
  if (a->major != b->major || a->minor != b->minor) return PETSC_FALSE;
  return (PetscBool)(a->scalarbytes == b->scalarbytes && a->realbytes == b->realbytes && a->indexbytes == b->indexbytes);
}

static const char *Scalars(const ShiftKSPBuild *build)
{
  return build->scalarbytes == build->realbytes ? "real" : "complex";
}

static const char *Describe(const ShiftKSPBuild *build, Words text)
{
  const char *precision = "double";

  if (build->realbytes < 8) precision = build->realbytes == 4 ? "single" : "half";
  if (build->realbytes > 8) precision = "quadruple";
  snprintf(text, sizeof(Words), "PETSc %d.%d with %s scalars, %s precision and %d-bit indices (%s%s%s)", build->major, build->minor, Scalars(build), precision,
           8 * build->indexbytes, build->dir, build->arch[0] ? "/" : "", build->arch);
  return text;
}

/* Finds the library that make install has put beside this one for that flavor. */
static PetscBool FindSibling(const char flavor[], Words path)
{
  static const char *const places[] = {"shiftksp", ".."};
  Dl_info                  self;
  const char              *slash;

  if (!dladdr(places, &self) || !(slash = strrchr(self.dli_fname, '/'))) return PETSC_FALSE;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(places); i++) {
    snprintf(path, sizeof(Words), "%.*s/%s/%s/libshiftksp.so", (int)(slash - self.dli_fname), self.dli_fname, places[i], flavor);
    if (!access(path, R_OK)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static PetscErrorCode Refuse(void *petsc, const ShiftKSPBuild *ours, const char verb[], const ShiftKSPBuild *theirs)
{
  int (*error)(MPI_Comm, int, const char *, const char *, int, PetscErrorType, const char *, ...) = dlsym(petsc, "PetscError");
  Words built, met, choice, sibling;
  char  flavor[16], installed[2 * sizeof(Words)] = "";

  snprintf(choice, sizeof(choice), "PETSC_DIR=%s PETSC_ARCH=%s", theirs->dir, theirs->arch);
  snprintf(flavor, sizeof(flavor), "%s%s", Scalars(theirs), theirs->indexbytes == 8 ? "64" : "");
  /* Debian's builds have a FLAVOR each, but for those with debugging. */
  if (!strncmp(theirs->dir, DEBIAN_DIR, strlen(DEBIAN_DIR)) && !strstr(theirs->dir, "debug")) {
    snprintf(choice, sizeof(choice), "FLAVOR=%s", flavor);
    if (FindSibling(flavor, sibling))
      snprintf(installed, sizeof(installed), "\nOr use the one installed: %s, which is shiftksp-%s to pkg-config", sibling, flavor);
  }
  if (!error) error = (__typeof__(error))PetscError;
  return (PetscErrorCode)error(MPI_COMM_SELF, __LINE__, "ShiftKSPCheckBuild", __FILE__, PETSC_ERR_ARG_INCOMP, PETSC_ERROR_INITIAL,
                               "This shiftksp was built for %s, but the program %s %s.\n"
                               "For one that fits, run in shiftksp's source: make install %s PREFIX=$HOME/.local%s",
                               Describe(ours, built), verb, Describe(theirs, met), choice, installed);
}

PetscErrorCode ShiftKSPCheckBuild(void)
{
  static const ShiftKSPBuild ours = SHIFTKSP_THIS_BUILD;
  void *const hidden = OpenHiddenPetsc(), *const petsc = hidden ? hidden : RTLD_DEFAULT;
  ShiftKSPBuild  running;
  Words          arch;
  PetscErrorCode ierr = PETSC_SUCCESS;

  if (Identify(petsc, &running, arch) && (hidden || !Alike(&ours, &running))) ierr = Refuse(petsc, &ours, "runs on", &running);
  else if (!Alike(&ours, &ShiftKSPProgramBuild)) ierr = Refuse(petsc, &ours, "was compiled for", &ShiftKSPProgramBuild);
  if (hidden) dlclose(hidden);
  return ierr;
}
