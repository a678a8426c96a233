/* The vector kernels on floats. */
typedef float Element;
typedef float Real;
#define REAL_BYTES 4
#include <vec/kernelbody.h>

const VectorKernels SHIFTKSP_SIMD(narrowKernels) = {Combine, Update};
