#define SPINS 1
#include <dirac/hop.h>

const DiracKernels SHIFTKSP_SIMD(DiracStaggeredKernels) = {Hop, Pack};
