/*
  Registers of complex numbers as (real, imaginary) pairs, for *_simd.c files. Define LANES_SINGLE as 1 for floats, or as 0.
  A register holds WIDTH numbers in either precision, so that floats widen to doubles lane by lane.
*/
#pragma once

#include <sys/isa.h>
#if SHIFTKSP_SIMD_BYTES > 16
  #include <immintrin.h>
#endif

#define WIDTH  (SHIFTKSP_SIMD_BYTES / 16)
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 18")

#if LANES_SINGLE
typedef float   LaneReal;
typedef int32_t LaneInt;
#else
typedef double  LaneReal;
typedef int64_t LaneInt;
#endif
typedef LaneReal Lanes __attribute__((vector_size(2 * WIDTH * sizeof(LaneReal))));
typedef LaneInt  LaneIndex __attribute__((vector_size(2 * WIDTH * sizeof(LaneReal))));
typedef double   WideLanes __attribute__((vector_size(2 * WIDTH * sizeof(double))));
typedef float    FloatLanes __attribute__((vector_size(2 * WIDTH * sizeof(float))));

/* An initialiser with f(i) as element i. */
#if WIDTH == 4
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

/* GCC would convert the two halves apart. */
INLINE WideLanes Widen(FloatLanes v)
{
#if WIDTH == 4
  return _mm512_cvtps_pd(v);
#elif WIDTH == 2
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

/* a + i b. With a = u Reals(v) and b = u Imags(v), or sums of such, this is u v. */
INLINE Lanes PlusI(Lanes a, Lanes b)
{
  return a - CONJUGATE * Swap(b);
}

/* a b + i c, which x86 does in one multiply-add */
INLINE Lanes ProductPlusI(Lanes a, Lanes b, Lanes c)
{
#if WIDTH == 4 && !LANES_SINGLE
  return _mm512_fmaddsub_pd(a, b, Swap(c));
#elif WIDTH == 2 && !LANES_SINGLE
  return _mm256_fmaddsub_pd(a, b, Swap(c));
#else
  return PlusI(a * b, c);
#endif
}
