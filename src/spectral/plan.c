#include <spectral/plan.h>

#define SIMPLE_POLES 1e-12 /* partial fractions that are less accurate than this, and than the tolerance, have multiple poles */

/* Turns r(y) into a function of x = sign y. */
static void Reflect(double sign, Fractions *r)
{
  for (int j = 0; j < r->n; j++) {
    r->shift[j] *= sign;
    r->residue[j] *= sign;
  }
}

/* y^p for y = sign x, as y^k y^-a with 0 <= a < 1. */
static PetscErrorCode PlanPower(const Function *f, double tolerance, double negligible, Plan *plan)
{
  const double p = f->exponent, sign = f->sign, a = ceil(p) - p;
  const double high = sign > 0 ? plan->high : -plan->low;
  double       low  = sign > 0 ? plan->low : -plan->high;

  PetscFunctionBegin;
  plan->after = f->squared ? 1 : (int)ceil(p);
  plan->r     = (Fractions){.polynomial = {1}};
  if (FunctionIsRoot(f)) {
    /* Below the cut the approximation lies between 0 and the root. */
    const double cut = fmin(high, fmax(pow(negligible / cabs(f->scale), 1 / p), high / FRACTIONS_WIDEST));

    if (low < cut) {
      plan->offset = FunctionModulus(f, cut);
      low          = cut;
    }
  }
  if (a > 0) PetscCall(FractionsOfPower(a, low, high, tolerance, &plan->r));
  else if (p < 0) {
    plan->r = (Fractions){.n = 1, .degree = -1, .residue = {1}};
    plan->after++;
  }
  Reflect(sign, &plan->r);
  if (plan->after % 2) plan->scale *= sign;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The logarithm has a zero, so its error is absolute. */
static PetscErrorCode PlanLogarithm(const Function *f, double negligible, Plan *plan)
{
  const double low = f->sign > 0 ? plan->low : -plan->high, high = f->sign > 0 ? plan->high : -plan->low;

  PetscFunctionBegin;
  PetscCall(FractionsOfLogarithm(low, high, negligible / cabs(f->scale), &plan->r));
  Reflect(f->sign, &plan->r);
  plan->r.polynomial[0] += f->constant;
  plan->offset  = cabs(f->scale) * plan->r.error;
  plan->r.error = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlanCreateExponential(const Function *f, const double bounds[2], PetscInt m, const double t[], double negligible, Point weights[], Plan *plan)
{
  const double low = f->sign > 0 ? bounds[0] : -bounds[1];
  Fractions   *r   = &plan->r;

  PetscFunctionBegin;
  *plan = (Plan){.scale = 1, .low = f->sign > 0 ? low : -INFINITY, .high = f->sign > 0 ? INFINITY : -low, .outputs = m, .weights = weights};
  PetscCall(FractionsOfPhi(f->index, low, m, t, negligible, r, weights));
  /* Complex scalars need the other half of the contour too. Conjugates stay together, so the poles go outwards. */
  for (int j = r->n - 1; j >= 0 && PetscDefined(USE_COMPLEX); j--) {
    r->shift[2 * j]     = r->shift[j];
    r->shift[2 * j + 1] = conj(r->shift[j]);
    for (Point *row = weights; row < weights + m * FRACTIONS_MAX; row += FRACTIONS_MAX) {
      row[2 * j]     = row[j] / 2;
      row[2 * j + 1] = conj(row[2 * j]);
    }
  }
  if (PetscDefined(USE_COMPLEX)) r->n *= 2;
  for (int j = 0; j < r->n; j++) {
    r->shift[j] *= f->sign;
    for (Point *row = weights; row < weights + m * FRACTIONS_MAX; row += FRACTIONS_MAX) {
      row[j] *= f->sign;
      if (cabs(row[j]) > cabs(r->residue[j])) r->residue[j] = row[j];
    }
  }
  plan->offset = r->error;
  r->error     = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With real scalars a sum gives its real part, so one pole with twice the residue stands for a conjugate pair. */
static void MergeConjugates(Fractions *r)
{
  const int n = r->n;

  r->n = 0;
  for (int j = 0; j < n; j++) {
    if (cimag(r->shift[j]) < 0) continue;
    r->residue[r->n] = r->residue[j] * (cimag(r->shift[j]) > 0 ? 2 : 1);
    r->shift[r->n++] = r->shift[j];
  }
}

static PetscErrorCode PlanRational(MPI_Comm comm, const Function *f, double tolerance, double negligible, Plan *plan)
{
  const double floor = f->scale == 0 ? 0 : negligible / cabs(f->scale) / tolerance;
  double       overall;

  PetscFunctionBegin;
  PetscCall(FractionsOfQuotient(f->np, f->p, f->nq, f->q, plan->low, plan->high, floor, &plan->r, &overall));
  plan->offset = plan->r.error * floor * cabs(f->scale);
  PetscCheck(overall <= fmax(tolerance, SIMPLE_POLES), comm, PETSC_ERR_SUP,
             "The rational function has multiple or nearly multiple poles: use -mfn_type krylov");
  if (!PetscDefined(USE_COMPLEX)) MergeConjugates(&plan->r);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlanCreate(MPI_Comm comm, const Function *f, const double bounds[2], double tolerance, double negligible, Plan *plan)
{
  PetscFunctionBegin;
  *plan = (Plan){.scale = f->scale, .outputs = 1, .squared = f->squared, .low = bounds[0], .high = bounds[1]};
  if (f->rational) PetscCall(PlanRational(comm, f, tolerance, negligible, plan));
  else if (f->logarithm) PetscCall(PlanLogarithm(f, negligible, plan));
  else PetscCall(PlanPower(f, tolerance, negligible, plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Prefactor(const Plan *plan, double x)
{
  return cabs(plan->scale) * pow(fabs(x), plan->squared ? 0.5 * plan->after : plan->after);
}

double PlanGrowth(const Plan *plan)
{
  return fmax(Prefactor(plan, plan->low), Prefactor(plan, plan->high));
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
