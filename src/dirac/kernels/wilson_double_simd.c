#define SPINS        2
#define LANES_SINGLE 0
#include <dirac/kernels/hop.h>

const DiracKernels SHIFTKSP_SIMD(DiracWilsonDouble) = {.run = Hop, .pack = Pack};
