#define LANES_SINGLE 1
#include <dirac/mobius/kernels.h>

const DiracFifthKernels SHIFTKSP_SIMD(DiracFifthSingle) = {.apply = Apply, .then = Then};
