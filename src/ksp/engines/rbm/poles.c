#include <ksp/engines/rbm/poles.h>
#include <inner/inner.h>
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/*
  Relative residuals of one application. A factorization is exact if it is of any use, since rounding is all that it
  suffers from.
*/
#define EXACT_ERROR  pow(PETSC_MACHINE_EPSILON, 2.0 / 3)
#define FACTOR_ERROR pow(PETSC_MACHINE_EPSILON, 1.0 / 4)

/* How far a pole moves off an eigenvalue: relative to itself, and at least relative to the scale of the spectrum. */
#define SIDESTEP           1e-2
#define SIDESTEP_FROM_ZERO (100 * PETSC_SQRT_MACHINE_EPSILON)

/* A failure at one pole is no error, since there are others. */
static PetscErrorCode SetUpLeniently(PC pc)
{
  const PetscBool strict = pc->erroriffailure;

  PetscFunctionBegin;
  PetscCall(PCSetErrorIfFailure(pc, PETSC_FALSE));
  PCFailedReason failure;
  PetscCall(PCTreeSetUp(pc, &failure));
  PetscCall(PCSetFailedReason(pc, failure));
  PetscCall(PCSetErrorIfFailure(pc, strict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Whether the PC may be set up on the application's own matrix. An in-place factorization would overwrite it, also in a
  block.
*/
static PetscErrorCode MaySetUpUnshifted(PC pc, PetscBool *may)
{
  PetscBool factor, inplace = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factor, PCLU, PCCHOLESKY, PCILU, PCICC, ""));
  if (factor) PetscCall(PCFactorGetUseInPlace(pc, &inplace));
  *may = (PetscBool)(!inplace && pc->pmat == pc->mat);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether there can be new poles, and whether those are factorizations of our own. */
static PetscErrorCode ChooseKind(Poles *poles, PetscBool nonzero)
{
  const Problem *problem = poles->operators->problem;
  const PC       pc      = problem->ksp->pc;
  MatFactorType  overwritten;

  PetscFunctionBegin;
  PetscCall(MatGetFactorType(pc->pmat, &overwritten));
  poles->fixed = (PetscBool)(poles->none || !nonzero || overwritten != MAT_FACTOR_NONE);
  /* With a single shift, a matrix of its own for the PC is taken to be made for that shift. */
  if (problem->ms->n == 1 && !poles->itself) poles->fixed = PETSC_TRUE;
  if (pc->reusepreconditioner && pc->setupcalled && !poles->factors.n) poles->fixed = PETSC_TRUE;
  if (!poles->fixed) PetscCall(FactorsBegin(&poles->factors, pc, problem->M, &poles->factored));
  /* A first solve with a PC that is to be reused still chooses its factorizations. */
  if (pc->reusepreconditioner && (!poles->factored || poles->factors.n)) poles->fixed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesBegin(Poles *poles, const Operators *operators)
{
  const Problem *problem = operators->problem;
  const PC       pc      = problem->ksp->pc;
  PetscBool      zero = PETSC_FALSE, nonzero = PETSC_FALSE, symmetric, direct, may = PETSC_FALSE;

  PetscFunctionBegin;
  *poles = (Poles){.operators = operators, .factors = poles->factors, .borrower = poles->borrower};
  for (PetscInt i = 0; i < problem->ms->n; i++) {
    if (problem->ms->shifts[i] == 0) zero = PETSC_TRUE;
    else nonzero = PETSC_TRUE;
  }
  /* One that has never read its options gets PETSc's default type in this way. */
  if (!((PetscObject)pc)->type_name) PetscCall(SetUpLeniently(pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &poles->none));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &symmetric, PCCHOLESKY, PCICC, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &poles->incomplete, PCILU, PCICC, PCBJACOBI, PCASM, ""));
  direct = PCHasTraits(pc, TRAIT_DIRECT);
  PetscCall(MaySetUpUnshifted(pc, &may));
  poles->itself   = (PetscBool)(pc->pmat == pc->mat);
  poles->anywhere = (PetscBool)(PetscDefined(USE_COMPLEX) && (!symmetric || operators->symmetric));
  PetscCall(ChooseKind(poles, nonzero));

  const PetscBool ready = (PetscBool)(pc->setupcalled && (pc->reusepreconditioner || pc->matstate == ((PetscObject)pc->pmat)->state));

  poles->unshifted = (PetscBool)(ready || (zero && may));
  if (direct && operators->nullspace) poles->unshifted = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesEnd(Poles *poles)
{
  PetscFunctionBegin;
  PetscCall(InnerKSPEnd(poles->borrower));
  poles->borrowed = PETSC_FALSE;
  poles->pc       = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesReset(Poles *poles)
{
  PetscFunctionBegin;
  PetscCall(PolesEnd(poles));
  PetscCall(InnerKSPReset(poles->borrower));
  PetscCall(KSPDestroy(&poles->borrower));
  PetscCall(FactorsReset(&poles->factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesAdvise(const Poles *poles)
{
  const Problem *problem = poles->operators->problem;
  const char    *type    = ((PetscObject)problem->ksp->pc)->type_name;
  const char    *sequel  = poles->incomplete ? "so that shift went on without it" : "as it does if that is singular or needs pivoting";

  PetscFunctionBegin;
  PetscCall(
      PetscSNPrintf(problem->ms->advice, sizeof(problem->ms->advice),
                    "The preconditioner %s failed for A + tau M at tau = %g%+gi, %s: try another -pc_type, -pc_factor_shift_type or -pc_factor_mat_solver_type",
                    type, creal(poles->tau), cimag(poles->tau), sequel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PolesSwapOperators(PETSC_UNUSED Poles *poles) {}

static PetscErrorCode Apply(Poles *poles, Vec r, Vec z)
{
  PetscBool transpose = (PetscBool)(poles->operators->problem->transpose && !poles->operators->symmetric), sor = PETSC_FALSE;

  PetscFunctionBegin;
  if (poles->borrowed) {
    poles->applications++;
    PetscCall(InnerKSPApplyPC(poles->borrower, transpose, 1, &r, &(SplitVec){z, NULL}));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A PC without a transpose is still some approximation, and the inner solves take any. SOR only claims one. */
  if (transpose) PetscCall(PetscObjectTypeCompare((PetscObject)poles->pc, PCSOR, &sor));
  if (sor) transpose = PETSC_FALSE;
  if (transpose) PetscCall(PCApplyTransposeExists(poles->pc, &transpose));
  PetscCall((transpose ? PCApplyTranspose : PCApply)(poles->pc, r, z));
  PetscCall(VecFlag(z, poles->pc->failedreason));
  poles->applications++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesApply(Poles *poles, Point sigma, Vec r, Vec z)
{
  const Operators *operators = poles->operators;
  Vec              range;

  PetscFunctionBegin;
  if (poles->failed) PetscCall(VecFlag(z, 1));
  else if (!operators->nullspace || poles->tau != 0 || sigma == 0) PetscCall(Apply(poles, r, z));
  else {
    /* A preconditioner of the singular K says nothing of its null space, on which K + sigma M is sigma M. */
    const double inverse = 1 / (creal(DefinitePole(poles, cabs(sigma))) * operators->mass);

    PetscCall(VecPoolGet(operators->problem->pool, 1, &range));
    PetscCall(VecCopy(r, range));
    PetscCall(MatNullSpaceRemove(operators->nullspace, range));
    PetscCall(Apply(poles, range, z));
    PetscCall(MatNullSpaceRemove(operators->nullspace, z));
    PetscCall(VecAXPBYPCZ(z, (PetscReal)inverse, (PetscReal)-inverse, 1, r, range));
    PetscCall(VecPoolRestore(operators->problem->pool, 1, &range));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The relative residual of z as a solution for r, at the pole or else at the shift that fits best. That finds the pole
  of an exact PC which has one of its own: a shell that is never rebuilt, or one on a matrix that is shifted already.
*/
static PetscErrorCode MeasureError(Poles *poles, Vec r, Vec z, double *error)
{
  const Operators *operators = poles->operators;
  Vec              work[2];
  PetscScalar      dot;
  PetscReal        rnorm, norm, mass;

  PetscFunctionBegin;
  PetscCall(VecPoolGet(operators->problem->pool, 2, work));
  PetscCall(OperatorsMult(operators, OPERATOR_K, z, work[0]));
  PetscCall(OperatorsMult(operators, OPERATOR_M, z, work[1]));
  PetscCall(VecAXPBYPCZ(work[0], 1, (PetscScalar)-poles->tau, -1, r, work[1]));
  PetscCall(VecNorm(r, NORM_2, &rnorm));
  PetscCall(VecNorm(work[0], NORM_2, &norm));
  PetscCall(VecNorm(work[1], NORM_2, &mass));
  *error = norm / rnorm;
  if (*error > EXACT_ERROR && mass > 0 && isfinite(*error)) {
    PetscCall(VecDot(work[0], work[1], &dot));
    dot = dot / mass / mass;
    PetscCall(VecAXPY(work[0], -dot, work[1]));
    PetscCall(VecNorm(work[0], NORM_2, &norm));
    if (norm / rnorm <= EXACT_ERROR && *error > FACTOR_ERROR) {
      *error = norm / rnorm;
      poles->tau += dot;
      poles->fixed = PETSC_TRUE;
    }
  }
  PetscCall(VecPoolRestore(operators->problem->pool, 2, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of B, given Bx[i] = B x[i] for two vectors of real noise. */
static PetscErrorCode JudgeSymmetry(const Vec x[2], const Vec Bx[2], PetscBool *symmetric, PetscBool *hermitian)
{
  PetscScalar dots[2];
  PetscReal   norms[2], tolerance;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) PetscCall(VecDot(Bx[i], x[1 - i], &dots[i]));
  for (int i = 0; i < 2; i++) PetscCall(VecNorm(Bx[i], NORM_2, &norms[i]));
  tolerance  = PETSC_SQRT_MACHINE_EPSILON * (norms[0] + norms[1]);
  *symmetric = (PetscBool)(PetscAbsScalar(dots[0] - dots[1]) <= tolerance);
  *hermitian = (PetscBool)(PetscAbsScalar(dots[0] - PetscConj(dots[1])) <= tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Learns from noise whether the present PC has failed, is exact, or is symmetric. */
static PetscErrorCode Probe(Poles *poles)
{
  const Operators *operators = poles->operators;
  const Problem   *problem   = operators->problem;
  const PC         given     = problem->ksp->pc;
  Vec              r[2], z[2];
  PetscBool        direct;
  PetscReal        size;
  double           error = INFINITY;

  PetscFunctionBegin;
  PetscCall(VecPoolGet(problem->pool, 2, r));
  PetscCall(VecPoolGet(problem->pool, 2, z));
  for (unsigned i = 0; i < 2; i++) {
    PetscCall(VecSetNoise(r[i], i));
    if (operators->nullspace && poles->tau == 0) PetscCall(MatNullSpaceRemove(operators->nullspace, r[i]));
  }
  PetscCall(Apply(poles, r[0], z[0]));
  PetscCall(MeasureError(poles, r[0], z[0], &error));
  direct = PCHasTraits(poles->pc, TRAIT_DIRECT);
  direct = (PetscBool)(direct && poles->itself && !given->reusepreconditioner);

  PetscCall(VecNorm(z[0], NORM_1, &size));
  poles->failed = (PetscBool)!isfinite(size);
  poles->exact  = (PetscBool)(error <= (direct ? FACTOR_ERROR : EXACT_ERROR));
  poles->poor   = (PetscBool)(poles->failed || (direct && !poles->exact));
  if (operators->nullspace && poles->tau == 0) poles->exact = PETSC_FALSE;
  poles->symmetric = (PetscBool)(poles->exact && operators->symmetric);
  poles->hermitian = (PetscBool)(poles->exact && cimag(poles->tau) == 0);
  if (!poles->exact && !poles->failed && (operators->symmetric || operators->hermitian[OPERATOR_K])) {
    PetscCall(Apply(poles, r[1], z[1]));
    PetscCall(JudgeSymmetry(r, z, &poles->symmetric, &poles->hermitian));
  }
  PetscCall(VecPoolRestore(problem->pool, 2, r));
  PetscCall(VecPoolRestore(problem->pool, 2, z));
  PetscCall(PetscInfo(problem->ksp, "At the pole %g%+gi one application leaves the residual %g\n", creal(poles->tau), cimag(poles->tau), error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseUnshifted(Poles *poles)
{
  PetscFunctionBegin;
  poles->pc  = poles->operators->problem->ksp->pc;
  poles->tau = 0;
  PetscCall(SetUpLeniently(poles->pc));
  PetscCall(Probe(poles));
  if (!poles->failed || poles->fixed) PetscFunctionReturn(PETSC_SUCCESS);
  /* Other poles will do the work, so the failure must not stay. Whoever applies the PC next sets it up anew. */
  poles->pc->matstate = poles->pc->matnonzerostate = -1;
  PetscCall(PCSetFailedReason(poles->pc, PC_NOERROR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseFactor(Poles *poles, Factor *factor)
{
  PetscFunctionBegin;
  PetscCall(FactorsUse(&poles->factors, factor));
  poles->pc  = factor->pc;
  poles->tau = factor->tau;
  PetscCall(Probe(poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pole may well be an eigenvalue, since it is put on a shift. */
static PetscErrorCode Factorize(Poles *poles, Point tau)
{
  const Operators *operators = poles->operators;
  const Point      aside     = tau + DefinitePole(poles, PetscMax(SIDESTEP * cabs(tau), SIDESTEP_FROM_ZERO * operators->scale));

  PetscFunctionBegin;
  for (int attempt = tau == 0 && operators->nullspace; attempt < 2; attempt++) {
    if (poles->poor && poles->factors.last && poles->pc == poles->factors.last->pc) PetscCall(FactorsDropLast(&poles->factors));
    PetscCall(FactorsAdd(&poles->factors, operators->problem->ksp->pc, attempt ? aside : tau));
    PetscCall(UseFactor(poles, poles->factors.last));
    poles->setups++;
    if (!poles->poor) break;
  }
  if (poles->failed) {
    PetscCall(FactorsDropLast(&poles->factors));
    poles->pc = operators->problem->ksp->pc;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Borrow(Poles *poles, Point tau)
{
  const Problem  *problem = poles->operators->problem;
  PC              pc;
  const PetscBool known = (PetscBool)(poles->pc && !poles->exact && !poles->poor && cimag(tau) == 0 && cimag(poles->tau) == 0);

  PetscFunctionBegin;
  PetscCall(KSPGetApplicationPC(problem->ksp, &pc));
  if (!poles->borrower) PetscCall(InnerKSPCreateForShifts(problem->ksp, "rbm_", INNER_FOR_POLES, &poles->borrower));
  if (!poles->borrowed) {
    PetscCall(InnerKSPBegin(poles->borrower, problem->ksp, &problem->family, problem->P, INNER_PC_FOLLOWS, problem->pool));
    poles->A         = pc->mat;
    poles->P         = pc->pmat;
    poles->borrowed  = PETSC_TRUE;
    poles->unshifted = PETSC_FALSE;
  }
  PetscCall(InnerKSPSetShift(poles->borrower, (PetscScalar)tau, NULL));
  poles->setups++;
  poles->pc  = pc;
  poles->tau = tau;
  if (known) PetscCall(InnerKSPHasFailed(poles->borrower, &poles->failed));
  else PetscCall(Probe(poles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolesMove(Poles *poles, Point tau, double slack)
{
  const PetscBool unshifted = (PetscBool)(!poles->borrowed && (poles->unshifted || (poles->fixed && !poles->factored)));
  Factor         *factor    = poles->factored ? FactorsNearest(&poles->factors, tau) : NULL;
  const double    present   = poles->pc && (!poles->poor || poles->tau == tau || poles->fixed) ? cabs(tau - poles->tau) : INFINITY;
  const double    tofactor  = factor ? cabs(tau - factor->tau) : INFINITY;
  const double    tozero    = unshifted ? cabs(tau) : INFINITY;
  const double    least     = PetscMin(present, PetscMin(tofactor, tozero));

  PetscFunctionBegin;
  if (isfinite(least) && (least <= slack || poles->fixed)) {
    if (least == present || (poles->fixed && poles->pc && !poles->factored)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(factor && least == tofactor ? UseFactor(poles, factor) : UseUnshifted(poles));
    if (!poles->poor || poles->fixed) PetscFunctionReturn(PETSC_SUCCESS);
    if (poles->tau == 0) poles->unshifted = PETSC_FALSE;
  }
  PetscCall((poles->factored ? Factorize : Borrow)(poles, tau));
  PetscFunctionReturn(PETSC_SUCCESS);
}
