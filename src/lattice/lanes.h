/*
  Registers of complex numbers as (real, imaginary) pairs, for *_simd.c files. Define LANES_SINGLE as 1 for floats, or as 0.
  A register holds WIDTH numbers.
*/
#pragma once

#include <sys/isa.h>
#if SHIFTKSP_SIMD_BYTES > 16
  #include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))

/* Given a count, Clang would also unroll loops whose bounds it learns only when they are inlined. */
#if defined(__clang__)
  #define UNROLL _Pragma("clang loop unroll(full)")
#else
  #define UNROLL _Pragma("GCC unroll 18")
#endif

#if LANES_SINGLE
  #define WIDTH (SHIFTKSP_SIMD_BYTES / 8)
typedef float   LaneReal;
typedef int32_t LaneInt;
#else
  #define WIDTH (SHIFTKSP_SIMD_BYTES / 16)
typedef double  LaneReal;
typedef int64_t LaneInt;
#endif
typedef LaneReal Lanes __attribute__((vector_size(SHIFTKSP_SIMD_BYTES)));
typedef LaneInt  LaneIndex __attribute__((vector_size(SHIFTKSP_SIMD_BYTES)));

/* A register of doubles, and the half register of floats that widens to it. */
typedef double WideLanes __attribute__((vector_size(SHIFTKSP_SIMD_BYTES)));
typedef float  FloatLanes __attribute__((vector_size(SHIFTKSP_SIMD_BYTES / 2)));

/* An initialiser with f(i) as element i. */
#if WIDTH == 8
  #define EACH(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)
#elif WIDTH == 4
  #define EACH(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#elif WIDTH == 2
  #define EACH(f) f(0), f(1), f(2), f(3)
#else
  #define EACH(f) f(0), f(1)
#endif
#define ITSELF(i) (i)
#define SIGN(i)   (1 - 2 * ((i) % 2))
#define IOTA      ((LaneIndex){EACH(ITSELF)})
#define CONJUGATE ((Lanes){EACH(SIGN)}) /* as a factor */

/* The x86 intrinsic of this name for Lanes. */
#if SHIFTKSP_SIMD_BYTES == 64 && LANES_SINGLE
  #define INTRINSIC(name) _mm512_##name##_ps
#elif SHIFTKSP_SIMD_BYTES == 64
  #define INTRINSIC(name) _mm512_##name##_pd
#elif SHIFTKSP_SIMD_BYTES == 32 && LANES_SINGLE
  #define INTRINSIC(name) _mm256_##name##_ps
#elif SHIFTKSP_SIMD_BYTES == 32
  #define INTRINSIC(name) _mm256_##name##_pd
#endif

INLINE Lanes Load(const void *p)
{
  Lanes v;

  __builtin_memcpy(&v, p, sizeof(v));
  return v;
}

INLINE void Store(void *p, Lanes v)
{
  __builtin_memcpy(p, &v, sizeof(v));
}

/* A store that bypasses the caches where it fills a line. p must be aligned, and StreamFence() must follow the last. */
INLINE void Stream(void *p, Lanes v)
{
#if SHIFTKSP_SIMD_BYTES == 64
  INTRINSIC(stream)((LaneReal *)p, v);
#else
  Store(p, v);
#endif
}

INLINE void StreamFence(void)
{
#if SHIFTKSP_SIMD_BYTES == 64
  _mm_sfence();
#endif
}

/* Keeps v in a register. GCC would load it anew for each use, and a core makes only two such loads a cycle. */
INLINE Lanes Hold(Lanes v)
{
#if defined(INTRINSIC)
  __asm__("" : "+v"(v));
#endif
  return v;
}

/* GCC would convert the two halves apart. */
INLINE WideLanes Widen(FloatLanes v)
{
#if SHIFTKSP_SIMD_BYTES == 64
  return _mm512_cvtps_pd(v);
#elif SHIFTKSP_SIMD_BYTES == 32
  return _mm256_cvtps_pd(v);
#else
  return __builtin_convertvector(v, WideLanes);
#endif
}

INLINE Lanes Shuffle(Lanes v, LaneIndex index)
{
#if defined(__clang__)
  #define PICK(i) v[index[i]]
  return (Lanes){EACH(PICK)};
#else
  return __builtin_shuffle(v, index);
#endif
}

INLINE Lanes Swap(Lanes v)
{
  return Shuffle(v, IOTA ^ 1);
}

/* The real part, or the imaginary one, in both places of each pair. */
INLINE Lanes Reals(Lanes v)
{
  return Shuffle(v, IOTA & ~1);
}

INLINE Lanes Imags(Lanes v)
{
  return Shuffle(v, IOTA | 1);
}

/* Changes the sign of the elements whose mask is all ones, without taking up a multiplier. */
INLINE Lanes Negate(Lanes v, LaneIndex mask)
{
  return (Lanes)((LaneIndex)v ^ (mask & (LaneIndex)(-(Lanes){0})));
}

INLINE Lanes Conjugate(Lanes v)
{
  return Negate(v, -(IOTA & 1));
}

INLINE Lanes TimesMinusI(Lanes v)
{
  return Conjugate(Swap(v));
}

/* a + i b. With a = u Reals(v) and b = u Imags(v), or sums of such, this is u v. */
INLINE Lanes PlusI(Lanes a, Lanes b)
{
  return a - CONJUGATE * Swap(b);
}

INLINE Lanes MinusI(Lanes a, Lanes b)
{
  return a + CONJUGATE * Swap(b);
}

/* a b + i c and a b - i c, which x86 does in one multiply-add each */
INLINE Lanes ProductPlusI(Lanes a, Lanes b, Lanes c)
{
#if defined(INTRINSIC)
  return INTRINSIC(fmaddsub)(a, b, Swap(c));
#else
  return PlusI(a * b, c);
#endif
}

INLINE Lanes ProductMinusI(Lanes a, Lanes b, Lanes c)
{
#if defined(INTRINSIC)
  return INTRINSIC(fmsubadd)(a, b, Swap(c));
#else
  return MinusI(a * b, c);
#endif
}
