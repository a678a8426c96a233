#define LANES_SINGLE 0
#include <dirac/mobius/kernels.h>

const DiracFifthKernels SHIFTKSP_SIMD(DiracFifthDouble) = {.apply = Apply, .then = Then};
