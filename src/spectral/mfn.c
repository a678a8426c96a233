/*
  The MFN type: its interface to SLEPc and to the user. A solve

    1. finds an interval that holds the spectrum (interval.c);
    2. approximates f there by partial fractions (plan.c), after Zolotarev [1] or along a contour [2];
    3. sums their terms from one multi-shift solve, whose residuals bound the error (poles.c).

  Exponentials with one factorization take steps 2 and 3 in one (inverse.c).

  References:
  [1] J. van den Eshof, A. Frommer, Th. Lippert, K. Schilling and H. A. van der Vorst, "Numerical methods for the QCD overlap
      operator. I. Sign-function and error bounds", Comput. Phys. Commun. 146 (2002), 203-224.
  [2] J. A. C. Weideman and L. N. Trefethen, "Parabolic and hyperbolic contours for computing the Bromwich integral", Math. Comp. 76
      (2007), 1341-1356.
*/
#include <spectral/mfn.h>
#include <sys/citation.h>

static const PetscReal ONE_TIME = 1;

/* An interval is found for the singular points of one function. */
static PetscBool HaveSameDomain(const Function *f, const Function *g)
{
  if (f->nsingular != g->nsingular || f->sign != g->sign || f->exponential != g->exponential) return PETSC_FALSE;
  if ((FunctionIsRoot(f) || FunctionIsRoot(g)) && f->exponent != g->exponent) return PETSC_FALSE;
  for (int j = 0; j < f->nsingular; j++)
    if (f->singular[j] != g->singular[j]) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscErrorCode Solve(MFN mfn, Vec b, Vec x)
{
  MFN_MultiShift *data = MFNData(mfn);
  Function        f;
  PetscBool       shifted, changed, like = PETSC_FALSE;
  double          longest = 0;

  PetscFunctionBegin;
  PetscCall(FunctionFromFN(mfn->fn, &f));
  PetscCheck(f.exponential || data->times.t == &ONE_TIME, PetscObjectComm((PetscObject)mfn), PETSC_ERR_SUP,
             "MFNMultiShiftSolveTimes() takes the functions exp and phi only");
  for (PetscInt i = 0; i < data->times.n; i++) longest = fmax(longest, data->times.t[i]);
  f.time *= longest;
  if (!f.rational && !f.exponential) PetscCall(Cite("VanDenEshofEtAl2002"));
  PetscCall(KSPIsMultiShiftType(data->ksp, &shifted));
  PetscCheck(shifted, PetscObjectComm((PetscObject)mfn), PETSC_ERR_SUP, "The KSP of the MFN type multishift must have a multi-shift type, such as cgm");
  if (mfn->nwork) PetscCall(VecIsLike(mfn->work[0], x, &like));
  if (!like) {
    PetscCall(VecDestroyVecs(mfn->nwork, &mfn->work));
    PetscCall(VecDuplicateVecs(x, mfn->nwork = 3, &mfn->work));
  }
  PetscCall(MFNSetUpOperators(mfn, f.squared, x, &changed));
  if (changed || !HaveSameDomain(&f, &data->f)) {
    data->whole = data->part = (Interval){0};
    data->assumptions        = 0;
  }
  data->f           = f;
  data->corrections = 0;
  PetscCall(VecCopy(b, mfn->work[0]));
  PetscCall(MFNApplyFunction(mfn, mfn->work[0], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNSolve_MultiShift(MFN mfn, Vec b, Vec x)
{
  MFN_MultiShift *data = MFNData(mfn);
  KSP             ksp;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPGetMultiShift(ksp, &data->ms));
  PetscCall(MultiShiftGetVerify(data->ms, &data->verify));
  if (!data->times.n) data->times = (Times){1, &ONE_TIME, &x};
  ierr                       = Solve(mfn, b, x);
  data->times                = (Times){0};
  data->gains                = NULL;
  data->ms->spectrum.lanczos = NULL;
  data->ms->spectrum.tau     = 0;
  data->ms->model            = NULL;
  PetscCall(TridiagonalReset(&data->lanczos));
  PetscCall(MultiShiftSetVerify(data->ms, data->verify));
  /* MFNSolve() will not get to unlock the user's b. */
  if (ierr && b != x) PetscCall(VecLockReadPop(b));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNSetUp_MultiShift(MFN mfn)
{
  if (mfn->max_it < 1) mfn->max_it = 100000;
  return PETSC_SUCCESS;
}

static PetscErrorCode MFNSetFromOptions_MultiShift(MFN mfn, ShiftKSPOptionItems PetscOptionsObject)
{
  PetscScalar *values;
  PetscInt     n;
  KSP          ksp;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "MFN multishift options");
  PetscCall(NumbersOption((PetscObject)mfn, PetscOptionsObject, "-mfn_multishift_interval", "The spectrum lies in low,high", "MFNMultiShiftSetInterval", 2, &n,
                          &values));
  if (values) {
    const PetscReal low = PetscRealPart(values[0]), high = PetscRealPart(values[1]);

    PetscCall(PetscFree(values));
    PetscCall(MFNMultiShiftSetInterval(mfn, low, high));
  }
  PetscOptionsHeadEnd();
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPSetFromOptions(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ends that were given, unless the last solve saw eigenvalues outside them or none were; then the outermost that it saw. */
static PetscBool GetEnds(const MFN_MultiShift *data, double ends[2])
{
  const Interval *interval = &data->interval;
  PetscBool       given    = data->given;

  for (int end = 0; end < 2 && interval->reason; end++) {
    const double claim = data->ends[end] * (data->f.squared ? data->ends[end] : 1);

    ends[end] = data->f.squared ? sqrt(fmax(0, interval->ritz[end])) : interval->ritz[end];
    if ((end ? interval->ritz[end] - claim : claim - interval->ritz[end]) > EIGENVALUE_ROUNDING * interval->size) given = PETSC_FALSE;
  }
  for (int end = 0; end < 2 && given; end++) ends[end] = data->ends[end];
  return given;
}

static PetscErrorCode MFNView_MultiShift(MFN mfn, PetscViewer viewer)
{
  const MFN_MultiShift *data     = MFNData(mfn);
  const PetscBool       absolute = (PetscBool)(data->f.exponential || data->f.logarithm);
  PetscBool             ascii, given;
  double                ends[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii || !data->S) PetscFunctionReturn(PETSC_SUCCESS);
  given = GetEnds(data, ends);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  spectrum%s %s as [%g, %g]\n", data->f.squared ? "'s modulus" : "", given ? "given" : "found", ends[0], ends[1]));
  if (data->given && !given) PetscCall(PetscViewerASCIIPrintf(viewer, "  the interval given, [%g, %g], does not hold it\n", data->ends[0], data->ends[1]));
  if (data->interval.steps)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt_FMT " Lanczos steps for the interval, %" PetscInt_FMT " of them with a solve\n",
                                     data->interval.steps, data->interval.solves));
  if (data->inverse) PetscCall(PetscViewerASCIIPrintf(viewer, "  the Lanczos process on one inverse, with no poles\n"));
  else
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %d poles, with %s error of %.1e\n", data->plan.r.n, absolute ? "an absolute" : "a relative",
                                     absolute ? data->plan.offset : data->plan.r.error));
  if (data->corrections) PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt_FMT " solves refined single poles\n", data->corrections));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  estimated relative error of the result: %.1e\n", (double)mfn->errest));
  PetscCall(KSPView(data->ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNReset_MultiShift(MFN mfn)
{
  MFN_MultiShift *data = MFNData(mfn);

  PetscFunctionBegin;
  if (data->ksp) PetscCall(KSPReset(data->ksp));
  PetscCall(MatDestroy(&data->S));
  PetscCall(VecDestroy(&data->square));
  PetscCall(VecDestroy(&data->product));
  data->interval = (Interval){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MFNDestroy_MultiShift(MFN mfn)
{
  PetscFunctionBegin;
  PetscCall(MFNReset_MultiShift(mfn));
  PetscCall(KSPDestroy(&MFNData(mfn)->ksp));
  PetscCall(PetscFree(mfn->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  MFNMULTISHIFT - f(A) b for a Hermitian A, from a rational approximation of f and one multi-shift solve

  Options Database Keys:
+ -fn_type TYPE                     - exp, phi, log, invsqrt, sqrt, power, sign or rational
. -mfn_tol TOL                      - the error, relative to the norm of the result
. -mfn_multishift_interval LOW,HIGH - bounds of the spectrum
- -multishift_ksp_type TYPE         - and all other options of the `KSP`, which is `KSPCGM` by default

  Level: beginner

  Notes:
  With a mass matrix it is f(M^-1 A) b. -multishift_ksp_type rbm takes any preconditioner, such as multigrid.

  An iteration is one of the `KSP`. The error is bounded through true residuals or, near rounding, estimated by refinement.
  The Lanczos process finds the spectral interval, once for each matrix. With -multishift_ksp_shifts_verify 0 the residuals that
  the `KSP` estimates, and an interval that is given, are trusted.

  The approximation gets a tenth of the tolerance. Near rounding the solutions are kept and refined, at a vector a pole, which is dear
  for a tolerance below epsilon times the condition number. A sum that is solved again can exceed -mfn_max_it.

  A positive power p takes an eigenvalue that rounding cannot tell from zero as zero; if the spectrum reaches 0 with no gap, the result is
  good to about epsilon^p. Each whole step of a power below -1 is one more solve. For a negative power with a smooth b and a loose
  tolerance, finding the interval can cost more than the solve. With a preconditioner a lone negative eigenvalue can go unnoticed.
  A negative inner scale serves a negative definite A.

  sign works with the square of A, so it refuses a condition number above about 1e7. A PC that needs entries gets that square assembled.

  exp and phi need only the end of the spectrum where they are largest. The other end, as `MFNMultiShiftGetInterval()` gives it, is
  then a rough guess. With a preconditioner, the flag `MAT_SPD` or a dominant diagonal saves the products that rule out growing modes.
  With `KSPCGM` and `PCSHIFTINVERT` they take one factorization, and store a vector for each iteration. The monitors of the `KSP` then
  stay silent, unless that misses the tolerance and the poles of a contour take over.

.seealso: `MFNMultiShiftSolveTimes()`, `MFNMultiShiftSetInterval()`, `MFNMultiShiftSetMassMatrix()`, `MFNMultiShiftGetKSP()`, `FNPOWER`, `FNSIGN`
M*/
PetscErrorCode MFNCreate_MultiShift(MFN mfn)
{
  MFN_MultiShift *data;

  PetscFunctionBegin;
  PetscCall(PetscNew(&data));
  mfn->data                = data;
  mfn->ops->solve          = MFNSolve_MultiShift;
  mfn->ops->setup          = MFNSetUp_MultiShift;
  mfn->ops->setfromoptions = MFNSetFromOptions_MultiShift;
  mfn->ops->view           = MFNView_MultiShift;
  mfn->ops->reset          = MFNReset_MultiShift;
  mfn->ops->destroy        = MFNDestroy_MultiShift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL if mfn has another type, which is an error if the data is required. */
static PetscErrorCode GetData(MFN mfn, PetscBool required, MFN_MultiShift **data)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(mfn, MFN_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)mfn, MFNMULTISHIFT, &same));
  PetscCheck(same || !required, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The MFN is not of type multishift");
  *data = same ? MFNData(mfn) : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNMultiShiftSolveTimes - Computes x[i] = f(t[i] A) b for many times from one multi-shift solve, where f is exp or phi

  Collective

  Input Parameters:
+ mfn - the solver
. b   - the vector, such as an initial state
. n   - the number of times
- t   - the times, not negative, in any order

  Output Parameter:
. x - n different vectors like b, which the caller has made; none may be b

  Level: intermediate

  Notes:
  The scales of the `FN` apply, so `FNSetScale`(fn, -1, 1) gives exp(-t A) b; with a mass matrix that solves M u' + A u = 0.

  It has converged if every x[i] is within the tolerance, relative to its own norm. Rounding forbids that if b has next to nothing of
  the slowest mode and the rest has decayed; x[i] is then still accurate relative to b.

  One solve serves times that differ by up to a factor of 1e4, or for phi_k without `PCSHIFTINVERT` of 100^(1/k).
  Others take further solves.

.seealso: `MFNMULTISHIFT`, `MFNSolve()`, `MFNGetConvergedReason()`, `MFNMultiShiftSetMassMatrix()`
@*/
PetscErrorCode MFNMultiShiftSolveTimes(MFN mfn, Vec b, PetscInt n, const PetscReal t[], Vec x[])
{
  MFN_MultiShift *data = NULL;
  PetscReal       norm;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  PetscCall(GetData(mfn, PETSC_TRUE, &data));
  PetscValidHeaderSpecific(b, VEC_CLASSID, 2);
  PetscValidLogicalCollectiveInt(mfn, n, 3);
  const MPI_Comm comm = PetscObjectComm((PetscObject)mfn);

  PetscCheck(n > 0 && t && x, comm, PETSC_ERR_ARG_OUTOFRANGE, "There must be at least one time, and a vector for each");
  for (PetscInt i = 0; i < n; i++) {
    PetscLayout layouts[2];
    PetscBool   same;

    PetscValidHeaderSpecific(x[i], VEC_CLASSID, 5);
    PetscCheck(t[i] >= 0 && isfinite(t[i]), comm, PETSC_ERR_ARG_OUTOFRANGE, "Time %" PetscInt_FMT " is %g, but must be finite and not negative", i,
               (double)t[i]);
    PetscCall(VecGetLayout(b, &layouts[0]));
    PetscCall(VecGetLayout(x[i], &layouts[1]));
    PetscCall(PetscLayoutCompare(layouts[0], layouts[1], &same));
    PetscCheck(same, comm, PETSC_ERR_ARG_SIZ, "Vector %" PetscInt_FMT " has another size or layout than b", i);
    for (PetscInt j = 0; j <= i; j++) PetscCheck(x[i] != (j < i ? x[j] : b), comm, PETSC_ERR_ARG_IDN, "Vector %" PetscInt_FMT " is b, or is given twice", i);
  }
  PetscCall(VecNorm(b, NORM_2, &norm));
  if (norm == 0) { /* which MFNSolve() refuses */
    for (PetscInt i = 0; i < n; i++) PetscCall(VecZeroEntries(x[i]));
    mfn->its    = 0;
    mfn->errest = 0;
    mfn->reason = MFN_CONVERGED_TOL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  data->times = (Times){n, t, x};
  ierr        = MFNSolve(mfn, b, x[0]);
  data->times = (Times){0};
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNMultiShiftSetInterval - Gives bounds of the spectrum, which saves computing them

  Logically Collective

  Input Parameters:
+ mfn  - the solver
. low  - a lower bound of the eigenvalues; for `FNSIGN`, of their moduli
- high - an upper bound

  Options Database Key:
. -mfn_multishift_interval LOW,HIGH - the bounds

  Level: intermediate

  Notes:
  They are checked, and replaced if they are wrong. With `KSPCGM`, and neither a preconditioner nor deflation, the Ritz values of the
  solve do that at no cost. They overlook only a part of b that is below the tolerance.

  Without them the Lanczos process finds them, once for each matrix. If options with the prefix -spectrum_ are set, an `EPS` proposes
  them first; -spectrum_eps_max_it alone only limits the Lanczos process.

.seealso: `MFNMULTISHIFT`, `MFNMultiShiftGetInterval()`
@*/
PetscErrorCode MFNMultiShiftSetInterval(MFN mfn, PetscReal low, PetscReal high)
{
  MFN_MultiShift *data = NULL;

  PetscFunctionBegin;
  PetscCall(GetData(mfn, PETSC_FALSE, &data));
  PetscCheck(low <= high && isfinite(high - low), PetscObjectComm((PetscObject)mfn), PETSC_ERR_ARG_OUTOFRANGE, "[%g, %g] is not a finite interval", (double)low,
             (double)high);
  if (!data) PetscFunctionReturn(PETSC_SUCCESS);
  if (data->given && data->ends[0] == low && data->ends[1] == high) PetscFunctionReturn(PETSC_SUCCESS);
  data->interval = (Interval){0};
  data->given    = PETSC_TRUE;
  data->ends[0]  = low;
  data->ends[1]  = high;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNMultiShiftGetInterval - Gets the bounds that were given or, if none were or they proved wrong, the extreme eigenvalues that the last solve found

  Not Collective

  Input Parameter:
. mfn - the solver

  Output Parameters:
+ low  - the lower end, or `NULL`
- high - the upper end, or `NULL`

  Level: intermediate

.seealso: `MFNMULTISHIFT`, `MFNMultiShiftSetInterval()`
@*/
PetscErrorCode MFNMultiShiftGetInterval(MFN mfn, PetscReal *low, PetscReal *high)
{
  MFN_MultiShift *data    = NULL;
  double          ends[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(GetData(mfn, PETSC_TRUE, &data));
  PetscCheck(data->given || data->interval.reason, PETSC_COMM_SELF, PETSC_ERR_ORDER, "The interval is not known before the first solve");
  GetEnds(data, ends);
  if (low) *low = (PetscReal)ends[0];
  if (high) *high = (PetscReal)ends[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNMultiShiftSetMassMatrix - Makes the solver compute f(M^-1 A) b

  Collective

  Input Parameters:
+ mfn - the solver
- M   - a Hermitian positive definite matrix, or `NULL` for the identity

  Level: intermediate

  Notes:
  With the stiffness matrix as A, b and the result are coefficients of finite element functions. For a load vector, solve with M first.

  The tolerance stays one of the 2-norm. The solves are with A + sigma M; a few are with M alone, under the prefix -multishift_mass_.

.seealso: `MFNMULTISHIFT`, `MFNMultiShiftGetMassMatrix()`, `MultiShiftSetMassMatrix()`
@*/
PetscErrorCode MFNMultiShiftSetMassMatrix(MFN mfn, Mat M)
{
  KSP        ksp;
  MultiShift ms;

  PetscFunctionBegin;
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftSetMassMatrix(ms, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNMultiShiftGetMassMatrix - Gets the mass matrix

  Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. M - the matrix, borrowed, or `NULL` for the identity

  Level: intermediate

.seealso: `MFNMULTISHIFT`, `MFNMultiShiftSetMassMatrix()`
@*/
PetscErrorCode MFNMultiShiftGetMassMatrix(MFN mfn, Mat *M)
{
  KSP        ksp;
  MultiShift ms;

  PetscFunctionBegin;
  PetscCall(MFNMultiShiftGetKSP(mfn, &ksp));
  PetscCall(KSPGetMultiShift(ksp, &ms));
  PetscCall(MultiShiftGetMassMatrix(ms, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MFNMultiShiftGetKSP - Gets the multi-shift solver

  Collective

  Input Parameter:
. mfn - the solver

  Output Parameter:
. ksp - its `KSP`, borrowed; the options have the prefix -multishift_

  Level: intermediate

  Note:
  Each solve sets its shifts and tolerances. Deflation, the window and the preconditioner are the user's to set.

.seealso: `MFNMULTISHIFT`
@*/
PetscErrorCode MFNMultiShiftGetKSP(MFN mfn, KSP *ksp)
{
  MFN_MultiShift *data = NULL;
  PC              pc;

  PetscFunctionBegin;
  PetscCall(GetData(mfn, PETSC_TRUE, &data));
  PetscAssertPointer(ksp, 2);
  if (!data->ksp) {
    PetscCall(InnerKSPCreate((PetscObject)mfn, "multishift_", &data->ksp));
    PetscCall(KSPSetType(data->ksp, KSPCGM));
    PetscCall(KSPGetPC(data->ksp, &pc));
    PetscCall(PCSetType(pc, PCNONE));
    PetscCall(KSPMonitorSet(data->ksp, MFNMultiShiftMonitor, mfn, NULL));
  }
  *ksp = data->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}
