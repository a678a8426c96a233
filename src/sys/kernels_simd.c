/* The vector kernels on PETSc's own reals. */
#include <sys/kernels.h>

typedef PetscReal Element;
typedef double    Real;
#define REAL_BYTES 8
#include <sys/kernelbody.h>

const VectorKernels SHIFTKSP_SIMD(vectorKernels) = {Combine, Update};
