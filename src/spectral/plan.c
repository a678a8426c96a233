#include <spectral/plan.h>

/* The share of the tolerance that the approximation gets. Poles are cheaper than iterations. */
#define APPROXIMATION_SHARE 0.1

PetscErrorCode PlanNeedsSquare(FN fn, PetscBool *squared)
{
  PetscBool known;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)fn, &known, FNINVSQRT, FNSQRT, FNPOWER, FNSIGN, FNRATIONAL, ""));
  PetscCheck(known, PetscObjectComm((PetscObject)fn), PETSC_ERR_SUP,
             "The MFN type multishift takes the functions invsqrt, sqrt, power, sign and rational, not %s", ((PetscObject)fn)->type_name);
  PetscCall(PetscObjectTypeCompare((PetscObject)fn, FNSIGN, squared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y^p for y = sign x, as y^k y^-a with 0 <= a < 1. */
static PetscErrorCode PlanPower(MPI_Comm comm, double p, double sign, PetscBool margin, double tolerance, Plan *plan)
{
  const double least = sign > 0 ? plan->low : -plan->high, greatest = sign > 0 ? plan->high : -plan->low, a = ceil(p) - p;
  const double noise = margin ? 40 * PETSC_MACHINE_EPSILON * fmax(fabs(least), fabs(greatest)) : 0;
  double       low = margin ? least / 2 : least, high = margin ? 1.1 * greatest : greatest;

  PetscFunctionBegin;
  plan->products = (int)ceil(p);
  plan->scale *= plan->products % 2 ? sign : 1;
  plan->r = (Fractions){.polynomial = {1}};
  if (a == 0 && p >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!plan->squared || least > noise, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The spectrum is outside the domain of the sign function: the matrix is singular, or too near to that for its square");
  PetscCheck(greatest > 0 && (p > 0 ? least >= -noise : least > noise), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The spectrum, from %g to %g, is outside the domain of the power %g, which needs a positive %sdefinite matrix", least, greatest, p,
             p > 0 ? "semi" : "");
  /* Below this point a positive power is too small to matter. */
  if (p > 0 && low < high * pow(1e-3 * tolerance, 1 / p)) {
    low          = fmax(high * pow(1e-3 * tolerance, 1 / p), high * 1e-30);
    plan->offset = cabs(plan->scale) * pow(low, p);
  }
  if (a > 0) PetscCall(FractionsOfPower(a, low, high, APPROXIMATION_SHARE * tolerance, &plan->r));
  else {
    plan->r = (Fractions){.n = 1, .degree = -1, .residue = {1}};
    plan->products++;
    plan->scale *= sign;
  }
  for (int j = 0; j < plan->r.n; j++) {
    plan->r.shift[j] *= sign;
    plan->r.residue[j] *= sign;
  }
  if (plan->offset > 0) low = 0;
  plan->low  = sign > 0 ? low : -high;
  plan->high = sign > 0 ? high : -low;
  PetscFunctionReturn(PETSC_SUCCESS);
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

static double DistanceToSpectrum(const Plan *plan, Point z)
{
  return cabs(z - fmin(fmax(creal(z), plan->low), plan->high));
}

static PetscErrorCode PlanRational(FN fn, Point alpha, double tolerance, Plan *plan)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)fn);
  Point          p[FRACTIONS_MAX], q[FRACTIONS_MAX];
  int            np, nq;

  PetscFunctionBegin;
  PetscCall(GetPolynomial(fn, FNRationalGetNumerator, alpha, &np, p));
  PetscCall(GetPolynomial(fn, FNRationalGetDenominator, alpha, &nq, q));
  PetscCheck(q[0] != 0, comm, PETSC_ERR_ARG_WRONG, "The denominator of the rational function is zero");
  PetscCall(FractionsOfQuotient(np, p, nq, q, plan->low, plan->high, &plan->r));
  for (int j = 0; j < plan->r.n; j++)
    PetscCheck(!(DistanceToSpectrum(plan, -plan->r.shift[j]) <= 40 * PETSC_MACHINE_EPSILON * fmax(plan->high, -plan->low)), comm, PETSC_ERR_ARG_OUTOFRANGE,
               "The spectrum, from %g to %g, is outside the domain of the rational function, which has a pole at %g", plan->low, plan->high,
               -creal(plan->r.shift[j]));
  PetscCheck(plan->r.error <= fmax(tolerance, 1e-12), comm, PETSC_ERR_SUP, "The rational function has multiple or nearly multiple poles: use -mfn_type krylov");
  for (int j = 0; j < plan->r.n; j++)
    PetscCheck(PetscDefined(USE_COMPLEX) || cimag(plan->r.shift[j]) == 0, comm, PETSC_ERR_SUP,
               "The rational function has complex poles, which need a PETSc with complex scalars, or -mfn_type krylov");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlanCreate(FN fn, const double ends[2], PetscBool margin, double tolerance, Plan *plan)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)fn);
  PetscScalar    alpha, beta;
  PetscBool      rational, power, root;
  PetscReal      p;

  PetscFunctionBegin;
  PetscCall(FNGetScale(fn, &alpha, &beta));
  PetscCall(PetscObjectTypeCompare((PetscObject)fn, FNRATIONAL, &rational));
  PetscCall(PetscObjectTypeCompare((PetscObject)fn, FNPOWER, &power));
  PetscCall(PetscObjectTypeCompare((PetscObject)fn, FNSQRT, &root));
  *plan = (Plan){.scale = beta, .low = ends[0], .high = ends[1]};
  PetscCall(PlanNeedsSquare(fn, &plan->squared));
  if (rational) PetscCall(PlanRational(fn, alpha, tolerance, plan));
  else if (plan->squared) {
    plan->scale *= PetscSign(PetscRealPart(alpha));
    PetscCall(PlanPower(comm, -0.5, 1, margin, tolerance, plan));
    plan->products = 1;
  } else {
    const double sign = PetscImaginaryPart(alpha) == 0 && PetscRealPart(alpha) < 0 ? -1 : 1;

    p = root ? 0.5 : -0.5;
    if (power) PetscCall(FNPowerGetExponent(fn, &p));
    plan->scale *= cpow(sign * (Point)alpha, p);
    PetscCall(PlanPower(comm, p, sign, margin, tolerance, plan));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Prefactor(const Plan *plan, double x)
{
  return cabs(plan->scale) * pow(fabs(x), plan->squared ? 0.5 : plan->products);
}

double PlanModulus(const Plan *plan, double x)
{
  return Prefactor(plan, x) * cabs(FractionsEvaluate(&plan->r, x));
}

/* The greatest value of prefactor / |x + shift| is at an end, opposite the pole or, for the sign function, at x = shift. */
double PlanGain(const Plan *plan, int j)
{
  const Point  shift        = plan->r.shift[j];
  const double candidates[] = {plan->low, plan->high, creal(shift), -creal(shift)};
  double       gain         = 0;

  for (int i = 0; i < 4; i++) {
    const double x = fmin(fmax(candidates[i], plan->low), plan->high);

    gain = fmax(gain, Prefactor(plan, x) / cabs(x + shift));
  }
  return gain * cabs(plan->r.residue[j]);
}

void PlanConjugate(Plan *plan)
{
  plan->scale = conj(plan->scale);
  for (int j = 0; j < FRACTIONS_MAX; j++) {
    plan->r.shift[j]      = conj(plan->r.shift[j]);
    plan->r.residue[j]    = conj(plan->r.residue[j]);
    plan->r.polynomial[j] = conj(plan->r.polynomial[j]);
  }
}
