/*
  Run-time choice of vector kernels.

  A file named *_simd.c is compiled once per instruction set, with SHIFTKSP_SIMD_BYTES as its register width, and names
  what it exports SHIFTKSP_SIMD(name). Other files declare the variants with SHIFTKSP_SIMD_DECLARE() and pick one with
  SHIFTKSP_SIMD_SELECT().
*/
#pragma once

#include <sys/compat.h>

typedef enum {
  SHIFTKSP_ISA_PORTABLE,
  SHIFTKSP_ISA_AVX2,
  SHIFTKSP_ISA_AVX512
} ShiftKSPISA;

extern const char *const ShiftKSPISAs[];

/* The widest instruction set of this processor. */
ShiftKSPISA ShiftKSPBestISA(void);

/* The instruction set to use: the widest, unless -shiftksp_isa asks for a narrower one. */
PetscErrorCode ShiftKSPGetISA(ShiftKSPISA *isa);

#define SHIFTKSP_SIMD_PASTE_(name, isa) name##_##isa
#define SHIFTKSP_SIMD_PASTE(name, isa)  SHIFTKSP_SIMD_PASTE_(name, isa)
#define SHIFTKSP_SIMD(name)             SHIFTKSP_SIMD_PASTE(name, SHIFTKSP_SIMD_ISA)

#if defined(__x86_64__)
  #define SHIFTKSP_SIMD_DECLARE(type, name) extern type name##_portable, name##_avx2, name##_avx512
  #define SHIFTKSP_SIMD_SELECT(isa, name)   ((isa) == SHIFTKSP_ISA_AVX512 ? &name##_avx512 : (isa) == SHIFTKSP_ISA_AVX2 ? &name##_avx2 : &name##_portable)
#else
  #define SHIFTKSP_SIMD_DECLARE(type, name) extern type name##_portable
  #define SHIFTKSP_SIMD_SELECT(isa, name)   ((void)(isa), &name##_portable)
#endif
