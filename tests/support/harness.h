/*
  The harness of the C tests. A test is a collective PetscErrorCode f(void), and a file ends in

    TEST_MAIN(TEST(First), TEST(Second))

  The program prints "ok NAME", "not ok NAME" or "skip NAME" for each; -test TEXT runs those with TEXT in their name.
  A failed expectation is recorded and the test goes on, so that no rank is left waiting.
*/
#pragma once

#include <sys/compat.h>

typedef struct {
  const char *name;
  PetscErrorCode (*run)(void);
} TestCase;

int  TestMain(int argc, char **argv, const TestCase tests[], size_t count);
void TestFail(const char *file, int line, const char *format, ...) __attribute__((format(printf, 3, 4)));
void TestMarkSkipped(const char *why);
void TestBeginError(void);
void TestEndError(const char *file, int line, PetscErrorCode code, const char *text);

/* Names the case in hand, for the messages of failed expectations. */
void TestContext(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Sets path to a file of the optional reference data, such as "gauge/pion.tsv", and returns whether it exists. */
PetscBool TestReferenceFile(const char *name, char path[PETSC_MAX_PATH_LEN]);

/* Sets path to a name in a scratch folder that all ranks share and that is removed at the end. */
void TestScratchFile(const char *name, char path[PETSC_MAX_PATH_LEN]);

/* The next number in [0, 1) of a sequence that is the same on all ranks and restarts with each test. */
double TestRandom(void);

#define TEST(f) \
  { \
    #f, f \
  }

#define TEST_MAIN(...) \
  int main(int argc, char **argv) \
  { \
    const TestCase tests[] = {__VA_ARGS__}; \
    return TestMain(argc, argv, tests, PETSC_STATIC_ARRAY_LENGTH(tests)); \
  }

/* A bound for double precision and one for single. */
#if defined(PETSC_USE_REAL_SINGLE)
  #define TOL(double_tol, single_tol) (single_tol)
#else
  #define TOL(double_tol, single_tol) (double_tol)
#endif

#define Expect(condition, ...) \
  do { \
    if (!(condition)) TestFail(__FILE__, __LINE__, __VA_ARGS__); \
  } while (0)

/* NaN fails it. */
#define ExpectAtMost(value, bound) \
  do { \
    const double value_ = (double)(value), bound_ = (double)(bound); \
    Expect(value_ <= bound_, "%s = %g exceeds %g", #value, value_, bound_); \
  } while (0)

#define ExpectEqual(value, expected) \
  do { \
    const long long value_ = (long long)(value), expected_ = (long long)(expected); \
    Expect(value_ == expected_, "%s = %lld, not %lld", #value, value_, expected_); \
  } while (0)

/* The call must raise, on every rank, an error whose message holds text. */
#define ExpectError(call, text) \
  do { \
    TestBeginError(); \
    TestEndError(__FILE__, __LINE__, (call), text); \
  } while (0)

#define TestSkip(why) \
  do { \
    TestMarkSkipped(why); \
    PetscFunctionReturn(PETSC_SUCCESS); \
  } while (0)
