/*
  exp(-t B) b and phi_k(-t B) b for many times t. They share the poles of one contour (rational/exponential.c), so the solutions
  of one multi-shift solve give them all. Times that are too far apart for that are taken in groups.
  With one factorization for all poles, inverse.c is tried first, and needs no contour.
*/
#include <spectral/mfn.h>
#include <sys/citation.h>

/* The greatest ratio of two times of a group. For phi_k it is that of their powers k, since terms of that size cancel. */
#define EXP_SPAN 1e4
#define PHI_SPAN 1e2

/* Over the geometric mean of the times: the tau of shift-and-invert at which the first and the last poles converge together. */
#define TAU 15

#define FIRST_GUESS 0.1 /* of the norm of a result, against its upper bound. One that proves too high costs a second solve. */
#define ATTEMPTS    3

/* The lower bound of sign B, where the function is greatest. */
static double Lowest(const MFN_MultiShift *data)
{
  return data->f.sign * data->interval.bounds[data->f.sign < 0];
}

/* x[i] = the function at t[i], divided by its greatest value on the spectrum, times b. */
static PetscErrorCode SolveGroup(MFN mfn, Vec b, PetscInt m, const double t[], const Vec x[], double tolerance, double *estimate)
{
  MFN_MultiShift *data       = MFNData(mfn);
  const double    distortion = data->mass.distortion, aim = fmax(tolerance, PETSC_MACHINE_EPSILON);
  const double    low    = Lowest(data);
  Budget          budget = {0};
  Point          *weights;
  PetscReal       bnorm;
  double          reference;

  PetscFunctionBegin;
  PetscCall(Cite("WeidemanTrefethen2007"));
  PetscCall(PetscMalloc1(m * FRACTIONS_MAX, &weights));
  PetscCall(VecNorm(b, NORM_2, &bnorm));
  reference              = FIRST_GUESS * bnorm;
  data->ms->spectrum.tau = data->f.sign * (TAU / (sqrt(t[0]) * sqrt(t[m - 1])) - fmin(low, 0));
  for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
    double least = INFINITY;

    budget          = (Budget){.share = SOLVES_SHARE * aim, .keep = budget.summed};
    data->reference = reference;
    PetscCall(PlanCreateExponential(&data->f, data->interval.bounds, m, t, APPROXIMATION_SHARE * aim * reference / (bnorm * distortion), weights, &data->plan));
    PetscCall(MFNApplyFractions(mfn, &data->plan, &budget, b, x));
    for (PetscInt i = 0; i < m; i++) {
      PetscReal norm;

      PetscCall(VecNorm(x[i], NORM_2, &norm));
      least = PetscIsInfOrNanReal(norm) ? 0 : fmin(least, norm);
    }
    *estimate = (budget.error + distortion * data->plan.offset * bnorm) / least;
    if (isnan(*estimate)) *estimate = INFINITY;
    PetscCall(
        PetscInfo(mfn, "%" PetscInt_FMT " times, %d poles, %" PetscInt_FMT " iterations so far, estimated error %g\n", m, data->plan.r.n, mfn->its, *estimate));
    if (*estimate <= tolerance || mfn->its >= mfn->max_it) break;
    /* Another solve helps if the guess was too high, or if solutions that are kept can be refined. */
    if (least < reference) reference = fmax(least / 2, PETSC_MACHINE_EPSILON * bnorm);
    else if (!budget.summed || !data->verify) break;
  }
  data->plan.weights = NULL;
  PetscCall(PetscFree(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MFNApplyExponential(MFN mfn, Vec b, double tolerance, double *estimate)
{
  const MFN_MultiShift *data  = MFNData(mfn);
  const Function       *f     = &data->f;
  const Times          *times = &data->times;
  const PetscInt        n     = times->n;
  const double          span  = f->index && !data->inverse ? pow(PHI_SPAN, 1.0 / f->index) : EXP_SPAN;
  const double          low   = Lowest(data);
  PetscInt             *order;
  double               *t;
  Vec                  *x;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(n, &order, n, &t, n, &x));
  for (PetscInt i = 0; i < n; i++) order[i] = i;
  PetscCall(PetscSortRealWithPermutation(n, times->t, order));
  for (PetscInt i = 0; i < n; i++) {
    t[i] = times->t[order[i]] == 0 ? 0 : f->time * ((double)times->t[order[i]] / times->t[order[n - 1]]);
    x[i] = times->x[order[i]];
  }
  *estimate = 0;
  for (PetscInt first = 0, end = 1; first < n; first = end++) {
    double error = 0;

    /* So short a time leaves b as it is, and its poles would overflow. */
    if (t[first] * data->interval.size <= PetscSqr(DBL_EPSILON)) PetscCall(VecCopy(b, x[first]));
    else {
      while (end < n && t[end] <= span * t[first]) end++;
      if (data->inverse) PetscCall(MFNSolveByInverse(mfn, b, low, end - first, t + first, x + first, tolerance, &error));
      else PetscCall(SolveGroup(mfn, b, end - first, t + first, x + first, tolerance, &error));
    }
    *estimate = fmax(*estimate, error);
    if (data->inverse && error > tolerance) break;
  }
  for (PetscInt i = 0; i < n; i++) {
    const PetscScalar scale = (PetscScalar)((mfn->transpose_solve ? conj(f->scale) : f->scale) * PhiValue(f->index, -t[i] * low));
    PetscReal         norm;

    PetscCall(VecScale(x[i], scale));
    PetscCall(VecNorm(x[i], NORM_INFINITY, &norm));
    if (PetscIsInfOrNanReal(norm)) *estimate = INFINITY;
  }
  PetscCall(PetscFree3(order, t, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
