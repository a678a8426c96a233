#define SPINS        2
#define LANES_SINGLE 1
#include <dirac/kernels/hop.h>

const DiracKernels SHIFTKSP_SIMD(DiracWilsonSingle) = {.run = Hop, .pack = Pack};
