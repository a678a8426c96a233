#include <spectral/function.h>

void FunctionSetPower(Function *f, double sign, double exponent)
{
  *f = (Function){.scale = 1, .sign = sign, .exponent = exponent, .nsingular = exponent < 0 || exponent != ceil(exponent)};
}

/* The coefficients of c(alpha x), without leading zeros. SLEPc's empty polynomial is 1. */
static PetscErrorCode GetPolynomial(FN fn, PetscErrorCode (*get)(FN, PetscInt *, PetscScalar *[]), Point alpha, int *n, Point c[])
{
  PetscScalar *given;
  PetscInt     count;

  PetscFunctionBegin;
  PetscCall(get(fn, &count, &given));
  *n   = 0;
  c[0] = count ? 0 : 1;
  for (PetscInt i = 0; i < count && count <= FRACTIONS_MAX; i++) {
    for (int k = 0; k < *n; k++) c[k] *= alpha;
    if (*n || given[i] != 0) c[(*n)++] = given[i];
  }
  *n = PetscMax(*n, 1);
  PetscCall(PetscFree(given));
  PetscCheck(count <= FRACTIONS_MAX, PetscObjectComm((PetscObject)fn), PETSC_ERR_SUP, "A rational function may have degree %d at most", FRACTIONS_MAX - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetRational(FN fn, Point alpha, Function *f)
{
  PetscFunctionBegin;
  *f = (Function){.rational = PETSC_TRUE, .scale = 1};
  PetscCall(GetPolynomial(fn, FNRationalGetNumerator, alpha, &f->np, f->p));
  PetscCall(GetPolynomial(fn, FNRationalGetDenominator, alpha, &f->nq, f->q));
  PetscCheck(f->q[0] != 0, PetscObjectComm((PetscObject)fn), PETSC_ERR_ARG_WRONG, "The denominator of the rational function is zero");
  f->nsingular = f->nq - 1;
  if (f->nsingular) PetscCall(PolynomialRoots(f->nq, f->q, f->singular));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetExponential(FN fn, PetscBool phi, PetscScalar alpha, Function *f)
{
  PetscInt index = 0;

  PetscFunctionBegin;
  PetscCheck(PetscImaginaryPart(alpha) == 0 && WideIsFinite(alpha), PetscObjectComm((PetscObject)fn), PETSC_ERR_SUP,
             "The MFN type multishift takes exp and phi with a finite, real inner scale only: use -mfn_type krylov for oscillations");
  if (phi) PetscCall(FNPhiGetIndex(fn, &index));
  *f = (Function){.exponential = PETSC_TRUE, .scale = 1, .sign = PetscRealPart(alpha) > 0 ? -1 : 1, .index = (int)index, .time = PetscAbsScalar(alpha)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FunctionFromFN(FN fn, Function *f)
{
  const char *const types[] = {FNRATIONAL, FNSIGN, FNEXP, FNPHI, FNLOG, FNPOWER, FNSQRT, FNINVSQRT};
  enum {
    RATIONAL,
    SIGN,
    EXP,
    PHI,
    LOG,
    POWER,
    SQRT,
    INVSQRT,
    NTYPES
  };
  FNType      name;
  PetscInt    type;
  PetscScalar alpha, beta;
  PetscBool   known = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(FNGetType(fn, &name));
  if (name) PetscCall(PetscEListFind(NTYPES, types, name, &type, &known));
  PetscCheck(known, PetscObjectComm((PetscObject)fn), PETSC_ERR_SUP,
             "The MFN type multishift takes the functions exp, phi, log, invsqrt, sqrt, power, sign and rational, not %s", name ? name : "one without a type");
  PetscCall(FNGetScale(fn, &alpha, &beta));
  const double sign = PetscImaginaryPart(alpha) == 0 && PetscRealPart(alpha) < 0 ? -1 : 1;

  if (type == RATIONAL) PetscCall(SetRational(fn, alpha, f));
  else if (type == EXP || type == PHI) PetscCall(SetExponential(fn, (PetscBool)(type == PHI), alpha, f));
  else if (type == LOG) *f = (Function){.logarithm = PETSC_TRUE, .scale = 1, .sign = sign, .constant = clog(sign * (Point)alpha), .nsingular = 1};
  else if (type == SIGN) {
    FunctionSetPower(f, 1, -0.5);
    f->squared = PETSC_TRUE;
    f->scale   = PetscSign(PetscRealPart(alpha));
  } else {
    PetscReal p = type == SQRT ? 0.5 : -0.5;

    if (type == POWER) PetscCall(FNPowerGetExponent(fn, &p));
    FunctionSetPower(f, sign, p);
    f->scale = cpow(sign * (Point)alpha, p);
  }
  f->scale *= beta;
  PetscFunctionReturn(PETSC_SUCCESS);
}

double FunctionModulus(const Function *f, double x)
{
  if (f->rational) return cabs(f->scale * PolynomialValue(f->np, f->p, x) / PolynomialValue(f->nq, f->q, x));
  if (f->logarithm) return cabs(f->scale * (log(fabs(x)) + f->constant));
  return cabs(f->scale) * (f->squared ? 1 : pow(fabs(x), f->exponent));
}

Point FunctionNextSingularity(const Function *f, double x, double side)
{
  Point next = INFINITY;

  for (int j = 0; j < f->nsingular; j++)
    if (side * (creal(f->singular[j]) - x) >= 0 && cabs(f->singular[j] - x) < cabs(next - x)) next = f->singular[j];
  return next;
}

/* The index of a pole in the interval, or -1. */
static int FindPole(const Function *f, const double ends[2], double noise)
{
  for (int j = 0; j < f->nsingular; j++)
    if (cabs(f->singular[j] - fmin(fmax(creal(f->singular[j]), ends[0]), ends[1])) <= noise) return j;
  return -1;
}

PetscBool FunctionIsDefinedOn(const Function *f, const double ends[2], double noise)
{
  const double least = f->sign > 0 ? ends[0] : -ends[1];

  if (f->rational || !f->nsingular) return (PetscBool)(FindPole(f, ends, noise) < 0);
  return (PetscBool)(FunctionIsRoot(f) ? least >= -noise : least > noise);
}

PetscErrorCode FunctionCheckDomain(MPI_Comm comm, const Function *f, const double ends[2], double noise)
{
  PetscFunctionBegin;
  if (FunctionIsDefinedOn(f, ends, noise)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!f->rational, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The spectrum, which spans %g to %g, is outside the domain of the rational function, which has a pole at %g", ends[0], ends[1],
             creal(f->singular[FindPole(f, ends, noise)]));
  PetscCheck(!f->squared, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The spectrum is outside the domain of the sign function: the matrix is singular, or too near to that for its square");
  PetscCheck(!f->logarithm, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The spectrum, which spans %g to %g, is outside the domain of the logarithm, which needs a %s definite matrix", ends[0], ends[1],
             f->sign > 0 ? "positive" : "negative");
  SETERRQ(comm, PETSC_ERR_ARG_OUTOFRANGE, "The spectrum, which spans %g to %g, is outside the domain of the power %g, which needs a %s %sdefinite matrix",
          ends[0], ends[1], f->exponent, f->sign > 0 ? "positive" : "negative", FunctionIsRoot(f) ? "semi" : "");
}
