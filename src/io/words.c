#include <io/words.h>
#include <sys/warn.h>
#include <strings.h>

/* PETSc's own limit on nested -prefix_push. */
#define MAX_PREFIXES 25

#define LIST_ADVICE "write a list with commas and no blanks, or put it in quotes"

typedef struct {
  MPI_Comm    comm;
  const char *key;   /* the option to check, with its prefix and without the hyphen; NULL for all */
  const char *value; /* its value in the database, which tells an overridden mention from the one that counts */
} Search;

/* Other words may be the program's own arguments, such as the name of a file. */
static PetscBool ContinuesList(const char word[])
{
  if (!word[0] || word[strspn(word, "0123456789+-.,;()[]eEdDijIJm* ")]) return PETSC_FALSE;
  return (PetscBool)(strpbrk(word, "0123456789") || strchr("+-,;", word[0]));
}

static PetscErrorCode CheckStray(const Search *search, const char prefix[], const char option[], const char value[], const char stray[])
{
  const size_t length = strlen(prefix);

  PetscFunctionBegin;
  if (search->key) {
    if (!value || strcmp(value, search->value) != 0 || !ContinuesList(stray)) PetscFunctionReturn(PETSC_SUCCESS);
    if (strncasecmp(search->key, prefix, length) != 0 || strcasecmp(search->key + length, option + 1) != 0) PetscFunctionReturn(PETSC_SUCCESS);
    /* No error, since the number may yet be an argument of the program's own. */
    PetscCall(ShiftKSPWarn(search->comm, "%s %s is followed by \"%s\", which is ignored: %s", option, value, stray, LIST_ADVICE));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(value, search->comm, PETSC_ERR_USER_INPUT, "\"%s\" belongs to no option; -help lists the options", stray);
  SETERRQ(search->comm, PETSC_ERR_USER_INPUT, "%s %s is followed by \"%s\", which would be ignored: %s", option, value, stray,
          ContinuesList(stray) ? LIST_ADVICE : "an option takes one word, so put a name with blanks in quotes");
}

/* Walks through the words as PetscOptionsInsertArgs() does. */
static PetscErrorCode CheckWords(const Search *search, int n, char *const words[])
{
  char        prefix[256] = "";
  size_t      lengths[MAX_PREFIXES];
  int         depth  = 0;
  const char *option = NULL, *value = NULL;

  PetscFunctionBegin;
  for (int i = 0; i < n; i++) {
    PetscBool key;

    PetscCall(PetscOptionsValidKey(words[i], &key));
    if (!strcasecmp(words[i], "-prefix_push") && i + 1 < n && depth < MAX_PREFIXES) {
      lengths[depth++] = strlen(prefix);
      PetscCall(PetscStrlcat(prefix, words[++i], sizeof(prefix)));
      option = value = NULL;
    } else if (!strcasecmp(words[i], "-prefix_pop") && depth) {
      prefix[lengths[--depth]] = 0;
      option = value = NULL;
    } else if (key) {
      option = words[i];
      value  = NULL;
    } else if (option && !value) value = words[i];
    else if (words[i][0]) {
      PetscCall(CheckStray(search, prefix, option, value, words[i]));
      option = value = NULL;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Options files need no check: PETSc refuses a third word on a line. */
static PetscErrorCode CheckSources(const Search *search)
{
  const char    *environment = getenv("PETSC_OPTIONS");
  char         **words;
  int            n;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscGetArgs(&n, &words));
  if (n > 1) PetscCall(CheckWords(search, n - 1, words + 1));
  /* Quotes there follow rules of their own, and whoever uses them knows of the blanks. */
  if (!environment || strchr(environment, '"')) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrToArray(environment, ' ', &n, &words));
  ierr = CheckWords(search, n, words);
  PetscCall(PetscStrToArrayDestroy(n, words));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckListIsOneWord(PetscObject object, const char name[])
{
  char      key[512];
  Search    search = {object->comm, key, NULL};
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(object->options, object->prefix, name, &search.value, &given));
  if (!given || !search.value) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSNPrintf(key, sizeof(key), "%s%s", object->prefix ? object->prefix : "", name + 1));
  PetscCall(CheckSources(&search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckNoStrayWords(MPI_Comm comm)
{
  const Search search = {comm, NULL, NULL};

  PetscFunctionBegin;
  PetscCall(CheckSources(&search));
  PetscFunctionReturn(PETSC_SUCCESS);
}
