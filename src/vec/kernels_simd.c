/* The vector kernels on PETSc's own reals. */
#include <vec/kernels.h>

typedef PetscReal Element;
typedef double    Real;
#define REAL_BYTES 8
#include <vec/kernelbody.h>

const VectorKernels SHIFTKSP_SIMD(vectorKernels) = {Combine, Update};
