/*
  Equations in mixed units. A diagonal D makes the rows and columns of D T(sigma) D alike in size, for typical coefficients.
  Its entries are powers of two, so scaling rounds nothing.

  D comes from Ruiz's iteration in the 1-norm [1] on the sum of |f_k| |A_k| and its transpose. That starts from the scaling
  to a unit diagonal, and so the result does not depend on the units in which the equations came.

  [1] P. A. Knight, D. Ruiz and B. Ucar, A symmetry preserving algorithm for matrix scaling,
      SIAM J. Matrix Anal. Appl. 35 (2014), 931-955.
*/
#pragma once

#include <mat/family.h>

/* What the scaled matrices were made from. */
typedef struct {
  MatStamp      stamps[FAMILY_MAX], pstamp;
  double        weights[FAMILY_MAX];
  PetscObjectId n, nullspaces; /* the sum of their ids, since a new one does not change the state of its Mat */
} EquilibrationSource;

/* Starts as all zeros. */
typedef struct {
  Vec                 D;
  Family              family; /* D A_k D, with the same coefficients */
  Mat                 P;      /* likewise */
  EquilibrationSource source;
} Equilibration;

/* weights[k] is the typical modulus of f_k. D is like model. If nothing has changed, it costs two products a term. */
PetscErrorCode EquilibrationSetUp(Equilibration *scaled, const Family *family, Mat P, const double weights[], Vec model);
PetscErrorCode EquilibrationReset(Equilibration *scaled);
