static const char help[] = "What one step of RHMC with HISQ quarks asks of a solver: the heatbath, the action and the force's solutions.\n"
                           "  -rationals FILE    MILC's rational functions; without it, those of one flavour are computed, with -mass M (0.05)\n"
                           "  -gauge_file FILE   the gauge field; without it, one is generated on -lattice X,Y,Z,T (4,4,4,8)\n"
                           "The three solvers have the prefixes -heatbath_, -action_ and -force_.\n\n";

/*
  A pseudofermion phi lives on the even sites and has the action phi^H f(A) phi, where A = -D_eo D_oe.

    heatbath   phi = f(A)^(-1/2) eta, for Gaussian noise eta      a sum over poles
    action     S = |f(A)^(1/2) phi|^2                             a sum over poles
    force      (A + shift_k)^-1 phi, and D_oe times it            one solution a pole of f

  The gauge field does not move here, so the action's vector must be eta again, and phi^H f(A) phi must be S.
*/
#include "quenched.h"
#include <shiftksp.h>

#define SPECTRUM_END 22.5 /* MILC's bound on A, four times that of free quarks */
#define POLES        24   /* of a computed function */
#define TOLERANCE    (PetscDefined(USE_REAL_SINGLE) ? 1e-5 : 1e-10)

/* c0 + sum of residues[k] / (A + shifts[k]) */
typedef struct {
  PetscScalar        c0;
  PetscInt           n;
  const PetscScalar *residues, *shifts;
} Rational;

typedef struct {
  double   naik_epsilon;
  Rational force, heatbath, action;
} Pseudofermion;

/*
  y^p for y = A + mass^2 and |p| < 1: the trapezoidal rule in log t for the integral of t^p / (y + t). Its two tails
  are geometric series, which go into the first pole and the constant. The Remez algorithm needs far fewer poles.
*/
static Rational Power(double mass, double p, PetscScalar residues[POLES], PetscScalar shifts[POLES])
{
  const double first = 1e-3 * mass * mass, last = 1e6 * (1 + mass * mass);
  const double step = log(last / first) / (POLES - 1), weight = -step * sin(M_PI * p) / M_PI;

  for (int k = 0; k < POLES; k++) {
    const double t = first * exp(k * step), tail = k ? 1 : -1 / expm1(-step * (1 + p));

    residues[k] = (PetscReal)(tail * weight * pow(t, 1 + p));
    shifts[k]   = (PetscReal)(mass * mass + t);
  }
  return (Rational){(PetscReal)(weight * pow(last, p) / expm1(-step * p)), POLES, residues, shifts};
}

static double Evaluate(Rational r, double lambda)
{
  double sum = PetscRealPart(r.c0);

  for (PetscInt k = 0; k < r.n; k++) sum += PetscRealPart(r.residues[k]) / (lambda + PetscRealPart(r.shifts[k]));
  return sum;
}

/* How far the three approximations are from fitting together, at worst over the spectrum. */
static void ApproximationErrors(const Pseudofermion *p, double *inverse, double *square)
{
  *inverse = *square = 0;
  for (int i = 0; i < 1000; i++) {
    const double lambda = SPECTRUM_END * pow(0.97, i), action = Evaluate(p->action, lambda);

    *inverse = fmax(*inverse, fabs(action * Evaluate(p->heatbath, lambda) - 1));
    *square  = fmax(*square, fabs(Evaluate(p->force, lambda) / (action * action) - 1));
  }
}

static PetscErrorCode CreateSolver(const char prefix[], Mat A, Rational r, KSP *ksp, MultiShift *ms)
{
  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetType(*ksp, KSPCGM));
  PetscCall(KSPSetTolerances(*ksp, TOLERANCE, PETSC_DEFAULT, PETSC_DEFAULT, 100000));
  PetscCall(KSPSetErrorIfNotConverged(*ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscCall(KSPGetMultiShift(*ksp, ms));
  PetscCall(MultiShiftSetShifts(*ms, r.n, r.shifts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinishSolver(const char name[], Rational r, KSP *ksp)
{
  PetscInt its;

  PetscFunctionBeginUser;
  PetscCall(KSPGetIterationNumber(*ksp, &its));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %-8s %2" PetscInt_FMT " poles in %" PetscInt_FMT " iterations\n", name, r.n, its));
  PetscCall(KSPDestroy(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = r(A) b, without a vector for each pole */
static PetscErrorCode Apply(const char name[], Mat A, Rational r, Vec b, Vec y)
{
  char       prefix[32];
  KSP        ksp;
  MultiShift ms;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(prefix, sizeof(prefix), "%s_", name));
  PetscCall(CreateSolver(prefix, A, r, &ksp, &ms));
  PetscCall(MultiShiftSetResidues(ms, r.c0, r.n, r.residues));
  PetscCall(KSPSolve(ksp, b, y));
  PetscCall(FinishSolver(name, r, &ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Returns phi^H r(A) phi. Each pole gives phi^H x = |D_oe x|^2 + shift |x|^2, which puts both of its vectors to the
  test.
*/
static PetscErrorCode Force(Mat A, Mat hop, Rational r, Vec phi, double *action)
{
  KSP        ksp;
  MultiShift ms;
  Vec        x, odd;
  PetscReal  norm, odd_norm;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(hop, &x, &odd));
  PetscCall(CreateSolver("force_", A, r, &ksp, &ms));
  PetscCall(KSPSolve(ksp, phi, x));
  PetscCall(VecNorm(phi, NORM_2, &norm));
  *action = PetscRealPart(r.c0) * norm * norm;
  for (PetscInt k = 0; k < r.n; k++) {
    Vec even;

    PetscCall(MultiShiftGetSolution(ms, k, &even));
    PetscCall(MatMult(hop, even, odd));
    /* Here a lattice code adds residues[k] times the outer products of even and odd along each link to its force. */
    PetscCall(VecNorm(even, NORM_2, &norm));
    PetscCall(VecNorm(odd, NORM_2, &odd_norm));
    *action += PetscRealPart(r.residues[k] * (odd_norm * odd_norm + r.shifts[k] * norm * norm));
  }
  PetscCall(FinishSolver("force", r, &ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&odd));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Complex Gaussian noise with the weight exp(-|eta|^2) */
static PetscErrorCode SetGaussian(PetscRandom random, Vec eta)
{
  PetscScalar *z;
  PetscInt     n;

  PetscFunctionBeginUser;
  PetscCall(VecSetRandom(eta, random));
  PetscCall(VecGetLocalSize(eta, &n));
  PetscCall(VecGetArray(eta, &z));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal radius = PetscSqrtReal(-PetscLogReal(PetscMax(PetscRealPart(z[i]), PETSC_MACHINE_EPSILON)));

    z[i] = radius * PetscExpScalar(2 * PETSC_PI * PETSC_i * PetscImaginaryPart(z[i]));
  }
  PetscCall(VecRestoreArray(eta, &z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The solvers add their tolerance, times the range of a function over the spectrum, which is below 100 for quarks in
  use.
*/
static PetscErrorCode Check(const char what[], double difference, double approximation)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %s to %.1e, and the approximations to %.1e\n", what, difference, approximation));
  PetscCheck(difference <= approximation + 100 * TOLERANCE, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "The solves are less accurate than the approximations");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Step(Gauge gauge, PetscRandom random, PetscInt number, const Pseudofermion *p)
{
  Dirac     dirac;
  Mat       A, hop;
  Vec       eta, phi, back;
  PetscReal noise, root, difference;
  double    action = 0, inverse_error, square_error;

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "pseudofermion %" PetscInt_FMT ", Naik epsilon %g\n", number, p->naik_epsilon));
  PetscCall(DiracCreateHISQ(gauge, p->naik_epsilon, &dirac));
  PetscCall(DiracCreateMat(dirac, DIRAC_EVEN, &A));
  PetscCall(DiracCreateMat(dirac, DIRAC_HOP_OE, &hop));
  PetscCall(MatCreateVecs(A, &eta, &phi));
  PetscCall(VecDuplicate(phi, &back));

  PetscCall(SetGaussian(random, eta));
  PetscCall(Apply("heatbath", A, p->heatbath, eta, phi));
  PetscCall(Apply("action", A, p->action, phi, back));
  PetscCall(Force(A, hop, p->force, phi, &action));

  PetscCall(VecNorm(eta, NORM_2, &noise));
  PetscCall(VecNorm(back, NORM_2, &root));
  PetscCall(VecAXPY(back, -1, eta));
  PetscCall(VecNorm(back, NORM_2, &difference));
  ApproximationErrors(p, &inverse_error, &square_error);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  S = %.10g\n", (double)(root * root)));
  PetscCall(Check("heatbath and action undo each other", difference / noise, inverse_error));
  PetscCall(Check("the force's solutions give S", fabs(action / (root * root) - 1), square_error));

  PetscCall(VecDestroy(&eta));
  PetscCall(VecDestroy(&phi));
  PetscCall(VecDestroy(&back));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&hop));
  PetscCall(DiracDestroy(&dirac));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepFromFile(Gauge gauge, PetscRandom random, const char path[])
{
  LatticeRationals file;
  PetscInt         n;

  PetscFunctionBeginUser;
  PetscCall(LatticeRationalsLoad(PETSC_COMM_WORLD, path, &file));
  PetscCall(LatticeRationalsGetSize(file, &n));
  for (PetscInt i = 0; i < n; i++) {
    Pseudofermion p;
    Rational     *f = &p.force, *h = &p.heatbath, *a = &p.action;

    PetscCall(LatticeRationalsGetNaikEpsilon(file, i, &p.naik_epsilon));
    PetscCall(LatticeRationalsGetFunction(file, i, LATTICE_RATIONAL_FORCE, &f->c0, &f->n, &f->residues, &f->shifts));
    PetscCall(LatticeRationalsGetFunction(file, i, LATTICE_RATIONAL_HEATBATH, &h->c0, &h->n, &h->residues, &h->shifts));
    PetscCall(LatticeRationalsGetFunction(file, i, LATTICE_RATIONAL_ACTION, &a->c0, &a->n, &a->residues, &a->shifts));
    PetscCall(Step(gauge, random, i, &p));
  }
  PetscCall(LatticeRationalsDestroy(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The determinant on the even sites is that of four flavours, so one flavour has f = (A + mass^2)^(-1/4). */
static PetscErrorCode StepOneFlavour(Gauge gauge, PetscRandom random)
{
  PetscScalar   residues[3][POLES], shifts[3][POLES];
  PetscReal     mass = 0.05;
  Pseudofermion p    = {.naik_epsilon = 0};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-mass", &mass, NULL));
  PetscCheck(mass > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-mass must be positive");
  p.force    = Power(mass, -1.0 / 4, residues[0], shifts[0]);
  p.heatbath = Power(mass, 1.0 / 8, residues[1], shifts[1]);
  p.action   = Power(mass, -1.0 / 8, residues[2], shifts[2]);
  PetscCall(Step(gauge, random, 0, &p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char        path[PETSC_MAX_PATH_LEN];
  PetscBool   given;
  PetscRandom random;
  Gauge       gauge;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ShiftKSPInitializePackage());
  PetscCall(CreateQuenchedGauge(&gauge));
  PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));
  PetscCall(PetscRandomSetFromOptions(random));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-rationals", path, sizeof(path), &given));
  if (given) PetscCall(StepFromFile(gauge, random, path));
  else PetscCall(StepOneFlavour(gauge, random));
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(GaugeDestroy(&gauge));
  PetscCall(PetscFinalize());
  return 0;
}
