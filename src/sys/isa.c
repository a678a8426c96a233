#include <sys/isa.h>

const char *const ShiftKSPISAs[] = {"portable", "avx2", "avx512", "ShiftKSPISA", "SHIFTKSP_ISA_", NULL};

ShiftKSPISA ShiftKSPBestISA(void)
{
#if defined(__x86_64__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return SHIFTKSP_ISA_PORTABLE;
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) return SHIFTKSP_ISA_AVX512;
  return SHIFTKSP_ISA_AVX2;
#else
  return SHIFTKSP_ISA_PORTABLE;
#endif
}

PetscErrorCode ShiftKSPGetISA(ShiftKSPISA *isa)
{
  const ShiftKSPISA best = ShiftKSPBestISA();

  PetscFunctionBegin;
  *isa = best;
  PetscCall(PetscOptionsGetEnum(NULL, NULL, "-shiftksp_isa", ShiftKSPISAs, (PetscEnum *)isa, NULL));
  PetscCheck(*isa <= best, PETSC_COMM_SELF, PETSC_ERR_SUP_SYS, "-shiftksp_isa %s: this processor runs %s at most", ShiftKSPISAs[*isa], ShiftKSPISAs[best]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
