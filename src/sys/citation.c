#include <sys/citation.h>

Citation JegerlehnerCitation = {.key     = "Jegerlehner1996",
                                .author  = "B. Jegerlehner",
                                .title   = "{K}rylov space solvers for shifted linear systems",
                                .journal = "arXiv:hep-lat/9612014",
                                .year    = 1996};

static PetscErrorCode RegisterField(const char name[], const char value[])
{
  char line[512];

  PetscFunctionBegin;
  if (!value) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSNPrintf(line, sizeof(line), "  %-7s = {%s},\n", name, value));
  PetscCall(PetscCitationsRegister(line, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CitationRegister(Citation *citation)
{
  char line[128];

  PetscFunctionBegin;
  if (!citation || citation->registered) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSNPrintf(line, sizeof(line), "@article{%s,\n", citation->key));
  PetscCall(PetscCitationsRegister(line, NULL));
  PetscCall(RegisterField("author", citation->author));
  PetscCall(RegisterField("title", citation->title));
  PetscCall(RegisterField("journal", citation->journal));
  PetscCall(RegisterField("volume", citation->volume));
  PetscCall(RegisterField("pages", citation->pages));
  PetscCall(PetscSNPrintf(line, sizeof(line), "  year    = {%d}\n}\n", citation->year));
  PetscCall(PetscCitationsRegister(line, &citation->registered));
  PetscFunctionReturn(PETSC_SUCCESS);
}
