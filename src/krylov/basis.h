/*
  A stored basis V with orthonormal columns. Host Vecs share contiguous storage and go through BLAS; any other type goes
  through Vec calls. Storage grows with the number of columns.
*/
#pragma once

#include <vec/vectors.h>

extern PetscLogEvent SHIFTKSP_Basis;

/* Classical Gram-Schmidt with a second pass if needed, always or never; or modified Gram-Schmidt. */
typedef enum {
  BASIS_CGS_IFNEEDED,
  BASIS_CGS_ALWAYS,
  BASIS_CGS_NEVER,
  BASIS_MGS
} BasisOrthogonalization;

typedef struct {
  BasisOrthogonalization orthogonalization;

  PetscInt n;       /* the columns in use; lowering it drops the last ones */
  Vec     *columns; /* to read. They have the model's layout but not its ghosts or DM, so a Mat gets a copy instead */

  PetscInt      allocated, length; /* columns, and their local length */
  PetscScalar **panels;            /* the arrays behind host columns; NULL for other types */
} Basis;

/*
  Empties a basis, which starts as all zeros, for Vecs like model. It keeps storage that fits, and no reference to
  model.
*/
PetscErrorCode BasisSetUp(Basis *basis, Vec model);
PetscErrorCode BasisReset(Basis *basis);

/* dots[j * basis->n + k] = v_k^H x[j], in one pass and one reduction. */
PetscErrorCode BasisDots(const Basis *basis, PetscInt nx, const Vec x[], PetscScalar dots[]);

/* x[j] += sum_{k < m} y[j * m + k] v_k, in one pass. */
PetscErrorCode BasisCombine(const Basis *basis, PetscInt m, const PetscScalar y[], PetscInt nx, const Vec x[]);

/*
  Orthogonalizes z. On return z_old = V h + norm z with |z| = 1, and z is the new last column as well. If z_old lies in the span,
  norm is 0; if it is not finite, nor is norm. In those two cases no column is added. h has an entry for each old column, and may
  be NULL.
*/
PetscErrorCode BasisExtend(Basis *basis, Vec z, PetscScalar h[], PetscReal *norm);

/* Adds a copy of z as it is. */
PetscErrorCode BasisAppend(Basis *basis, Vec z);

/* V = V U in place. U has basis->n rows and m <= basis->n columns, stored by columns with the leading dimension ld. */
PetscErrorCode BasisCompress(Basis *basis, PetscInt m, const PetscScalar U[], PetscInt ld);
