/*
  The low modes of the overlap kernel K, and a bound on the rest.

  An EPS works on a polynomial in K^2 that lifts them above the rest, which saves most of its orthogonalization. It may
  miss copies of a multiple eigenvalue, or mix lambda with -lambda. So only vectors that prove to be eigenvectors of K are
  kept, and the bound comes from a second run, on what they leave.
*/
#include <overlap/sign.h>
#include <spectral/spectral.h>
#include <sys/memory.h>
#include <vec/vectors.h>
#include <petscblaslapack.h>
#include <slepceps.h>

/* The polynomial is Chebyshev's, and at most 1 above this part of high. At 0 it is about 200, so rounding costs no digits. */
#define FILTER_EDGE   0.25
#define FILTER_DEGREE 12

#define SPARE_VECTORS 16 /* beyond twice the number wanted */
#define MOST_RESTARTS 5000

/* A mode's residual, over high, enters every product with the sign function. */
#define MODE_TOLERANCE (5 * PETSC_MACHINE_EPSILON)
#define MODE_RESIDUAL  (200 * PETSC_MACHINE_EPSILON)

/* The second run must tell apart eigenvalues of K^2 near 0, and its Ritz value lies above the truth. */
#define BOUND_TOLERANCE PETSC_SQRT_MACHINE_EPSILON
#define BOUND_MARGIN    0.95

typedef struct {
  Sign *sign;
  Mat   mapped; /* K^2, with what is above the edge mapped to [-1, 1] */
  Vec   work[3];
} Filter;

static PetscErrorCode MatMult_Filter(Mat F, Vec x, Vec y)
{
  Filter *filter;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(F, &filter));
  Vec *T = filter->work;

  PetscCall(VecCopy(x, T[0]));
  PetscCall(MatMult(filter->mapped, T[0], T[1]));
  for (int k = 2; k <= FILTER_DEGREE; k++) {
    PetscCall(MatMult(filter->mapped, T[(k - 1) % 3], T[k % 3]));
    PetscCall(VecAXPBY(T[k % 3], -1, 2, T[(k - 2) % 3]));
  }
  PetscCall(VecCopy(T[FILTER_DEGREE % 3], y));
  filter->sign->products += 2 * FILTER_DEGREE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveEPS(Sign *sign, Mat F, PetscReal tol, PetscInt *n, Vec V[])
{
  PetscInt N, found;
  EPS      eps;

  PetscFunctionBegin;
  PetscCall(MatGetSize(F, &N, NULL));
  PetscCall(SpectralStartSLEPc());
  PetscCall(EPSCreate(PetscObjectComm((PetscObject)F), &eps));
  PetscCall(EPSSetOptionsPrefix(eps, "overlap_"));
  PetscCall(EPSSetOperators(eps, F, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_LARGEST_REAL));
  PetscCall(EPSSetDimensions(eps, *n, PetscMin(N - sign->n, 2 * *n + SPARE_VECTORS), PETSC_DEFAULT));
  PetscCall(EPSSetTolerances(eps, tol, MOST_RESTARTS));
  PetscCall(EPSSetDeflationSpace(eps, sign->n, sign->modes));
  /* The first run's start has no part in the copies that it missed. */
  PetscCall(VecSetNoise(V[0], (unsigned)sign->n));
  PetscCall(EPSSetInitialSpace(eps, 1, V));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &found));
  *n = PetscMin(*n, found);
  for (PetscInt i = 0; i < *n; i++) PetscCall(EPSGetEigenvector(eps, i, V[i], NULL));
  PetscCall(EPSDestroy(&eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Up to *n of the lowest eigenvectors of K^2 that are orthogonal to the modes so far. */
static PetscErrorCode FindLowest(Sign *sign, PetscReal tol, PetscInt *n, Vec V[])
{
  const double top = PetscSqr(sign->high), edge = PetscSqr(FILTER_EDGE) * top;
  Filter       filter = {.sign = sign};
  PetscInt     rows;
  Mat          F;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(sign->square, MAT_COPY_VALUES, &filter.mapped));
  PetscCall(MatScale(filter.mapped, (PetscReal)(-2 / (top - edge))));
  PetscCall(MatShift(filter.mapped, (PetscReal)((top + edge) / (top - edge))));
  for (int k = 0; k < 3; k++) PetscCall(VecDuplicate(V[0], &filter.work[k]));
  PetscCall(VecGetLocalSize(V[0], &rows));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)sign->X), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, &filter, &F));
  PetscCall(MatShellSetOperation(F, MATOP_MULT, ShiftKSPMatOp(MatMult_Filter)));
  PetscCall(SolveEPS(sign, F, tol, n, V));
  PetscCall(MatDestroy(&F));
  for (int k = 0; k < 3; k++) PetscCall(VecDestroy(&filter.work[k]));
  PetscCall(MatDestroy(&filter.mapped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues of V^H K V, and its eigenvectors as the columns of G. */
static PetscErrorCode Project(Sign *sign, PetscInt n, Vec V[], PetscReal values[], PetscScalar G[])
{
  PetscBLASInt order, length, info;
  PetscScalar *work;
  PetscReal   *rwork;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(SignMultiplyKernel(sign, V[j], sign->work[1]));
    PetscCall(VecMDot(sign->work[1], n, V, G + j * n));
  }
  PetscCall(PetscBLASIntCast(n, &order));
  PetscCall(PetscBLASIntCast(3 * n, &length));
  PetscCall(PetscMalloc2(length, &work, length, &rwork));
  PetscCallBLAS("LAPACKsyev", LAPACKsyev_("V", "U", &order, G, &order, values, work, &length, rwork, &info));
  PetscCall(PetscFree2(work, rwork));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's eigensolver failed with the code %d", (int)info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the Ritz vectors of K in the span of V to the modes, if they are accurate. */
static PetscErrorCode KeepEigenvectors(Sign *sign, PetscInt n, Vec V[])
{
  PetscScalar *G;
  PetscReal   *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n * n, &G, n, &values));
  PetscCall(Project(sign, n, V, values, G));
  for (PetscInt j = 0; j < n; j++) {
    PetscReal residual;
    Vec       mode;

    PetscCall(MatCreateVecs(sign->X, &mode, NULL));
    PetscCall(VecMAXPY(mode, n, G + j * n, V));
    PetscCall(SignMultiplyKernel(sign, mode, sign->work[1]));
    PetscCall(VecAXPY(sign->work[1], -values[j], mode));
    PetscCall(VecNorm(sign->work[1], NORM_2, &residual));
    PetscCall(PetscInfo(sign->X, "Eigenvalue %g of the overlap kernel has the residual %g\n", (double)values[j], (double)residual));
    if (residual <= MODE_RESIDUAL * sign->high) {
      sign->values[sign->n]  = values[j];
      sign->modes[sign->n++] = mode;
    } else PetscCall(VecDestroy(&mode));
  }
  PetscCall(PetscFree2(G, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindBound(Sign *sign)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)sign->X);
  PetscInt       n    = 1;
  PetscReal      norm;

  PetscFunctionBegin;
  PetscCall(FindLowest(sign, BOUND_TOLERANCE, &n, &sign->work[1]));
  PetscCheck(n, comm, PETSC_ERR_NOT_CONVERGED, "The eigensolver found no lower bound for the overlap kernel; see -overlap_eps_max_it");
  PetscCall(SignMultiplyKernel(sign, sign->work[1], sign->work[1]));
  PetscCall(VecNorm(sign->work[1], NORM_2, &norm));
  /* Above its edge the filter does not keep the eigenvalues in order. */
  sign->low = BOUND_MARGIN * fmin(norm, FILTER_EDGE * sign->high);
  PetscCheck(sign->low > sqrt(BOUND_TOLERANCE) * sign->high, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The overlap kernel for rho = %g has an eigenvalue of %.1e that is not deflated: deflate more modes, or change rho", sign->rho, (double)norm);
  for (PetscInt i = 0; i < sign->n; i++)
    PetscCheck(fabs(sign->values[i]) > MODE_RESIDUAL * sign->high, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "The overlap kernel for rho = %g is singular on this field, so it has no sign: change rho", sign->rho);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SignFindModes(Sign *sign, PetscInt wanted)
{
  PetscInt N, rows;
  Vec     *V;

  PetscFunctionBegin;
  PetscCall(VecGetSize(sign->work[0], &N));
  PetscCheck(wanted <= N / 4, PetscObjectComm((PetscObject)sign->X), PETSC_ERR_ARG_OUTOFRANGE,
             "At most a quarter of the overlap kernel's %" PetscInt_FMT " modes can be deflated, not %" PetscInt_FMT, N, wanted);
  PetscCall(VecGetLocalSize(sign->work[0], &rows));
  PetscCall(MemoryCheck(PetscObjectComm((PetscObject)sign->X), (3.0 * (double)wanted + SPARE_VECTORS) * (double)rows * sizeof(PetscScalar),
                        "The eigensolver for %" PetscInt_FMT " overlap modes", wanted));
  PetscCall(PetscMalloc3(wanted, &sign->modes, wanted, &sign->values, wanted, &sign->weights));
  if (wanted) {
    PetscInt n = wanted;

    PetscCall(VecDuplicateVecs(sign->work[0], wanted, &V));
    PetscCall(FindLowest(sign, MODE_TOLERANCE, &n, V));
    if (n) PetscCall(KeepEigenvectors(sign, n, V));
    PetscCall(VecDestroyVecs(wanted, &V));
  }
  PetscCall(FindBound(sign));
  PetscFunctionReturn(PETSC_SUCCESS);
}
