#define SPINS        1
#define LANES_SINGLE 1
#include <dirac/kernels/square.h>

const DiracKernels SHIFTKSP_SIMD(DiracStaggeredSingle) = {Hop, Pack, Square, Unpack, Complete};
