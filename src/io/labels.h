/* The node and the degree of freedom of each row, by which finite-element programs name their unknowns. */
#pragma once

#include <sys/compat.h>

/* What is composed with a Mat from a file, for the files that are read like it: its labels, and the name of its file. */
#define LABELS_KEY "ShiftKSPLabels"
#define PATH_KEY   "ShiftKSPPath"

/* A key is one number for both, and sorts by node and then by degree of freedom. */
#define DOFS_OF_A_NODE 1024

typedef struct {
  long long key;
  PetscInt  row;
} Label;

/* One allocation, whole on every rank. */
typedef struct {
  PetscInt n;
  Label    list[]; /* by ascending key */
} Labels;

/* False if the numbers cannot be a node and a degree of freedom. */
PetscBool LabelToKey(double node, double dof, long long *key);

/* The row, or -1. */
PetscInt LabelsFind(const Labels *labels, long long key);

/* Numbers the different keys in ascending order. Only the first rank has them, and they are sorted there. */
PetscErrorCode LabelsCreate(MPI_Comm comm, size_t n, long long keys[], Labels **labels);

/* From CalculiX's JOB.dof or Ansys's NAME.mapping beside the matrix's file. *labels stays NULL without one. */
PetscErrorCode LabelsLoad(MPI_Comm comm, const char matrix[], const char ending[], PetscInt rows, Labels **labels);
