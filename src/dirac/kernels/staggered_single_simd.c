#define SPINS        1
#define LANES_SINGLE 1
#include <dirac/kernels/hop.h>

const DiracKernels SHIFTKSP_SIMD(DiracStaggeredSingle) = {Hop, Pack};
