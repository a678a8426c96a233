/* Every instruction set's kernels against plain loops, at lengths around the sizes of packs, strips and tiles. */
#include <support/harness.h>
#include <vec/kernels.h>

#define MOST    700
#define COLUMNS 7
#define GROUPS  3

static const size_t lengths[] = {0, 1, 3, 4, 7, 8, 9, 17, 63, 127, 128, 129, 256, 257, 513, MOST - 2};

static Wide Random(PetscBool real)
{
  const double re = 2 * TestRandom() - 1;

#if defined(PETSC_USE_COMPLEX)
  if (!real) return re + I * (2 * TestRandom() - 1);
#endif
  (void)real;
  return re;
}

static void Fill(PetscScalar *x, size_t n)
{
  for (size_t i = 0; i < n; i++) x[i] = (PetscScalar)Random(PETSC_FALSE);
}

static void CheckCombine(const VectorKernels *kernels, size_t length, int n, PetscBool real, PetscBool inplace)
{
  static PetscScalar x[KERNEL_MAX_TERMS][MOST], w[MOST], y[MOST], old[MOST];
  const void        *inputs[KERNEL_MAX_TERMS];
  Wide               a[KERNEL_MAX_TERMS], sums[2], dot = 0, square = 0;

  Fill(w, MOST);
  Fill(y, MOST);
  memcpy(old, y, sizeof(y));
  for (int k = 0; k < n; k++) {
    Fill(x[k], MOST);
    a[k]      = Random(real);
    inputs[k] = (PetscReal *)((inplace && k == n - 1 ? y : x[k]) + 1);
  }
  kernels->combine(length * WIDE_REALS, (PetscReal *)(y + 1), n, a, inputs, (PetscReal *)(w + 1), sums);
  for (size_t i = 1; i <= length; i++) {
    Wide expected = n ? 0 : old[i];

    for (int k = 0; k < n; k++) expected += a[k] * (inplace && k == n - 1 ? old[i] : x[k][i]);
    ExpectAtMost(WideAbs(y[i] - expected), 10 * PETSC_MACHINE_EPSILON);
    dot += WideConj((Wide)w[i]) * expected;
    square += WideConj(expected) * expected;
  }
  Expect(y[0] == old[0] && y[length + 1] == old[length + 1], "written outside the array");
  /* Sums are 64-bit in every build. */
  ExpectAtMost(WideAbs(sums[0] - dot) + WideAbs(sums[1] - square), 1e-14 * (double)length);
}

static PetscErrorCode CombineMatchesPlainLoops(void)
{
  PetscFunctionBeginUser;
  for (int isa = 0; isa <= (int)ShiftKSPBestISA(); isa++) {
    for (size_t l = 0; l < PETSC_STATIC_ARRAY_LENGTH(lengths); l++) {
      for (int variant = 0; variant < 4 * (KERNEL_MAX_TERMS + 1); variant++) {
        TestContext("%s, length %zu, variant %d", ShiftKSPISAs[isa], lengths[l], variant);
        CheckCombine(SHIFTKSP_SIMD_SELECT(isa, vectorKernels), lengths[l], variant / 4, (PetscBool)(variant & 1), (PetscBool)(variant >> 1 & 1));
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CheckUpdate(const VectorKernels *kernels, size_t length, int m)
{
  static PetscScalar columns[COLUMNS][MOST], state[GROUPS][KERNEL_MAX_STATES][MOST], old[GROUPS][KERNEL_MAX_STATES][MOST];
  static double      packed[GROUPS][2 * KERNEL_MAX_STATES * (COLUMNS + KERNEL_MAX_STATES)], tile[COLUMNS * KERNEL_TILE + 8];
  Wide               c[GROUPS][COLUMNS + KERNEL_MAX_STATES][KERNEL_MAX_STATES];
  const void        *inputs[COLUMNS];
  KernelGroup        groups[GROUPS];

  for (int k = 0; k < COLUMNS; k++) {
    Fill(columns[k], MOST);
    inputs[k] = (PetscReal *)columns[k];
  }
  for (int g = 0; g < GROUPS; g++) {
    double *out = packed[g];

    groups[g] = (KernelGroup){.nstates = m, .kept = 1, .coefficients = out, .real = (PetscBool)(g == 1 || WIDE_REALS == 1)};
    for (int s = 0; s < m; s++) {
      Fill(state[g][s], MOST);
      groups[g].state[s] = (PetscReal *)state[g][s];
    }
    for (int k = 0; k < (m - 1 + COLUMNS) * m; k++) {
      const Wide value = c[g][k / m][k % m] = Random(groups[g].real);

      *out++ = WideReal(value);
      if (!groups[g].real) *out++ = WideImag(value);
    }
  }
  memcpy(old, state, sizeof(state));
  kernels->update(length * WIDE_REALS, GROUPS, groups, COLUMNS, inputs, tile);
  for (int gs = 0; gs < GROUPS * m; gs++) {
    const int g = gs / m, s = gs % m;

    for (size_t i = 0; i < length; i++) {
      Wide expected = s ? 0 : old[g][0][i];

      for (int k = 0; k < m - 1 + COLUMNS; k++) expected += c[g][k][s] * (k < m - 1 ? old[g][k + 1][i] : columns[k - m + 1][i]);
      ExpectAtMost(WideAbs(state[g][s][i] - expected), 30 * PETSC_MACHINE_EPSILON);
    }
    Expect(state[g][s][length] == old[g][s][length], "written outside the array");
  }
}

static PetscErrorCode UpdateMatchesPlainLoops(void)
{
  PetscFunctionBeginUser;
  for (int isa = 0; isa <= (int)ShiftKSPBestISA(); isa++) {
    for (size_t l = 0; l < PETSC_STATIC_ARRAY_LENGTH(lengths); l++) {
      for (int m = 1; m <= KERNEL_MAX_STATES / 2; m++) {
        TestContext("%s, length %zu, %d states", ShiftKSPISAs[isa], lengths[l], m);
        CheckUpdate(SHIFTKSP_SIMD_SELECT(isa, vectorKernels), lengths[l], m);
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Longer than one run of sums, with a tail, and against the kernels above on the same numbers. */
static PetscErrorCode NarrowKernelsMatchWideOnes(void)
{
  enum {
    LENGTH = 9002
  };
  static float     narrow[4][LENGTH];
  static PetscReal wide[4][LENGTH];
  static double    tile[2 * KERNEL_TILE + 8], coefficients[12];
  const Wide       a[] = {Random(PETSC_FALSE), Random(PETSC_FALSE)};

  PetscFunctionBeginUser;
  for (int k = 0; k < 12; k++) coefficients[k] = TestRandom() - 0.5;
  for (int isa = 0; isa <= (int)ShiftKSPBestISA(); isa++) {
    Wide sums[2][2];

    TestContext("%s", ShiftKSPISAs[isa]);
    for (int k = 0; k < 4 * LENGTH; k++) wide[k % 4][k / 4] = narrow[k % 4][k / 4] = (float)(TestRandom() - 0.5);
    for (int single = 0; single < 2; single++) {
      const VectorKernels *kernels = single ? SHIFTKSP_SIMD_SELECT(isa, narrowKernels) : SHIFTKSP_SIMD_SELECT(isa, vectorKernels);
      void                *v[4];

      for (int k = 0; k < 4; k++) v[k] = single ? (void *)narrow[k] : (void *)wide[k];
      const KernelGroup group = {.nstates = 2, .kept = 1, .state = {v[0], v[1]}, .coefficients = coefficients, .real = (PetscBool)(WIDE_REALS == 1)};

      kernels->combine(LENGTH, v[0], 2, a, (const void *[]){v[0], v[1]}, v[2], sums[single]);
      kernels->update(LENGTH, 1, &group, 2, (const void *[]){v[2], v[3]}, tile);
    }
    for (int k = 0; k < 2 * LENGTH; k++) ExpectAtMost(fabs((double)narrow[k % 2][k / 2] - wide[k % 2][k / 2]), 10 * FLT_EPSILON);
    for (int k = 0; k < 2; k++) ExpectAtMost(WideAbs(sums[1][k] - sums[0][k]), 10 * FLT_EPSILON * WideAbs(sums[0][1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TEST(CombineMatchesPlainLoops), TEST(UpdateMatchesPlainLoops), TEST(NarrowKernelsMatchWideOnes))
