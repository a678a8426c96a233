#define SPINS 2
#include <dirac/hop.h>

const DiracKernels SHIFTKSP_SIMD(DiracWilsonKernels) = {Hop, Pack};
