#define SPINS        1
#define LANES_SINGLE 0
#include <dirac/kernels/square.h>

const DiracKernels SHIFTKSP_SIMD(DiracStaggeredDouble) = {Hop, Pack, Square, Unpack, Complete};
