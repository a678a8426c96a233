/* Small diffusion problems, in the forms that PETSc's preconditioners ask for. */
#pragma once

#include <support/problem.h>

typedef enum {
  FORM_FIELDS, /* AIJ, on a DMDA with two fields; it alone has a wind */
  FORM_CUBE,   /* AIJ, on a DMDA of three dimensions */
  FORM_STRUCT, /* the same in hypre's structured types */
  FORM_SSTRUCT,
  FORM_ELEMENTS, /* MATIS */
  FORM_PLEX      /* AIJ, from a PetscDS */
} Form;

typedef struct {
  Form   form;
  DM     dm;
  double wind;
  int    mass; /* 0 for the identity, 1 for a matrix on the pattern of A, 2 for a wider one */
  Mat    A, M;
  Vec    b, x;
} Model;

PetscErrorCode ModelCreate(Model *model, Form form, double wind);
PetscErrorCode ModelDestroy(Model *model);

/* a A + m M, assembled anew as an application would. The PetscDS of FORM_PLEX keeps these weights. */
PetscErrorCode ModelAssemble(const Model *model, double a, double m, Mat *S);
