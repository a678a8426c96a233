/*
  Arnoldi's method on T = (K + tau M)^-1 M, from (K + tau M)^-1 b. With T V_m = V_{m+1} H, the reduced model is

    (I + (sigma - tau) H_m) y = beta e_1.

  Shifts converge in the order of their distance from tau. When the basis is full, or no shift has converged for as
  long as a factorization takes, the next part of the band gets a pole and a basis of its own.
*/
#include <ksp/engines/rbm/rbmimpl.h>

#define PATIENCE   30  /* solves, which cost about as much as a sparse factorization */
#define LOOK_AHEAD 0.8 /* a new pole is expected to reach this fraction as far as the last one did */
#define FLOOR      0.1 /* where Arnoldi's own residual is this far below the true one, the rest is the error of the solves */
#define INNER_AIM  0.5 /* of the goal, for the inner solve that then removes it */
#define MAX_BARREN 3   /* poles in a row that finish no shift, after which the method gives up */

/* A residual that stays above this is no rounding, but that of a singular shift. */
#define HIGHEST_FLOOR pow(PETSC_MACHINE_EPSILON, 0.3)

typedef struct {
  Subspace *subspace;
  Poles    *poles;
  Shifts   *shifts; /* by their distance from the pole */
  double    reach;  /* the distance up to which the pole has finished all shifts */
  PetscInt  finished;
} Window;

/*
  The middle of a band among the eigenvalues. Away from them, shifts tend to be spaced by ratios, and it is their
  median.
*/
Point RBMFirstExactPole(const Poles *poles, Shifts *shifts)
{
  ShiftsSort(shifts, 0);
  const Point median = shifts->at[shifts->n / 2].sigma;

  if (creal(median / DefinitePole(poles, 1)) >= -fabs(cimag(median))) return NearestPole(poles, median);
  ShiftsSort(shifts, (shifts->at[0].sigma + shifts->at[shifts->n - 1].sigma) / 2);
  return NearestPole(poles, shifts->at[0].sigma);
}

/*
  Whether a pole of its own would be much better for this shift: at half the distance, or where the modulus counts, a
  third.
*/
static PetscBool NewPoleHelps(const Poles *poles, Point sigma)
{
  const Point tau = NearestPole(poles, sigma);

  if (poles->fixed) return PETSC_FALSE;
  if (cabs(sigma - tau) < 0.5 * cabs(sigma - poles->tau)) return PETSC_TRUE;
  return (PetscBool)(cabs(poles->tau) < cabs(tau) / 3);
}

/* The norm of the residual that exact solves would leave, (sigma - tau) h_{m+1,m} y_m (K + tau M) v_{m+1}. */
static double ArnoldiResidual(const Subspace *subspace, Point sigma)
{
  const Reduced *model  = &subspace->model;
  const PetscInt m      = model->m;
  double         square = 0;

  if (subspace->basis.n == m) return 0;
  for (PetscInt i = m * SKETCH_ROWS; i < (m + 1) * SKETCH_ROWS; i++) square += PetscSqr(cabs(model->SK[i] + model->origin * model->SM[i]));
  return cabs((sigma - model->origin) * model->M[(m - 1) * model->ld + m] * model->y[m - 1]) * sqrt(square);
}

/* Finishes the shift if the model meets its goal, or can do no more for it and an inner solve does the rest. */
static PetscErrorCode Try(Window *window, Shift *shift, double *rnorm)
{
  Subspace *subspace = window->subspace;
  SplitVec  x;
  Single    result;

  PetscFunctionBegin;
  *rnorm = 0;
  if (ShiftIsDone(shift)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SubspaceTry(subspace, shift, rnorm));
  const PetscBool stuck = (PetscBool)(!shift->finished && *rnorm < HIGHEST_FLOOR && ArnoldiResidual(subspace, shift->sigma) < FLOOR * *rnorm);

  if (stuck && !shift->system) shift->finished = PETSC_TRUE;
  else if (stuck && !shift->spent) {
    PetscCall(SubspaceSolve(subspace, shift, window->poles, INNER_AIM, &x, &result));
    if (result.reason > 0) PetscCall(SubspaceFinish(subspace, shift, x, &result));
    PetscCall(VecPoolRestoreSplit(subspace->operators->problem->pool, &x));
  }
  if (shift->finished) window->finished++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Goes outward from the pole until a shift fails, or through all. rnorm is that of the first that fails or of the last,
  if larger.
*/
static PetscErrorCode Survey(Window *window, PetscBool all, double *rnorm)
{
  PetscBool gap = PETSC_FALSE;
  double    estimate;

  PetscFunctionBegin;
  *rnorm = 0;
  for (PetscInt i = 0; i < window->shifts->n; i++) {
    if (gap && !all) i = window->shifts->n - 1;
    PetscCall(Try(window, &window->shifts->at[i], &estimate));
    *rnorm = PetscMax(*rnorm, estimate);
    if (!ShiftIsDone(&window->shifts->at[i])) gap = PETSC_TRUE;
    if (!gap) window->reach = PetscMax(window->reach, window->shifts->at[i].distance);
  }
  ShiftsDropDone(window->shifts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  T is all but self-adjoint for a Hermitian pencil, so z lies mostly along the last two columns. With those parts gone,
  one pass over the whole basis is enough.
*/
static PetscErrorCode RemoveRecent(const Basis *basis, Vec z, PetscInt *n, PetscScalar minus[2])
{
  PetscFunctionBegin;
  *n = PetscMin(basis->n, 2);
  PetscCall(VecMDot(z, *n, basis->columns + basis->n - *n, minus));
  for (PetscInt k = 0; k < *n; k++) minus[k] = -minus[k];
  PetscCall(VecMAXPY(z, *n, minus, basis->columns + basis->n - *n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of Arnoldi's method. norm is h_{m+1,m}: 0 for an invariant subspace, and not finite after a failure. */
static PetscErrorCode Step(Window *window, Vec z, PetscReal *norm)
{
  Subspace      *subspace = window->subspace;
  Reduced       *model    = &subspace->model;
  const PetscInt k        = model->m;
  PetscScalar   *h, minus[2];
  PetscInt       nrecent, N;

  PetscFunctionBegin;
  PetscCall(ReducedReserve(model, k + 2));
  h = model->M + k * model->ld;
  PetscCall(PolesApply(window->poles, window->poles->tau, subspace->Mv, z));
  PetscCall(RemoveRecent(&subspace->basis, z, &nrecent, minus));
  PetscCall(BasisExtend(&subspace->basis, z, h, norm));
  if (PetscIsInfOrNanReal(*norm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(z, &N));
  if (subspace->basis.n > N) {
    subspace->basis.n = N;
    *norm             = 0;
  }
  for (PetscInt i = 0; i < nrecent; i++) h[k + 1 - nrecent + i] -= minus[i];
  h[k + 1]                    = *norm;
  model->K[k * model->ld + k] = 1;
  model->m++;
  if (*norm > 0) PetscCall(SubspaceMeasure(subspace, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunWindow(Window *window)
{
  Subspace *subspace = window->subspace;
  VecPool  *pool     = subspace->operators->problem->pool;
  Reduced  *model    = &subspace->model;
  PetscInt  idle     = 0;
  PetscBool over     = PETSC_FALSE;
  PetscReal norm;
  Vec       z;

  PetscFunctionBegin;
  ShiftsSort(window->shifts, window->poles->tau);
  window->reach    = 0;
  window->finished = 0;
  PetscCall(SubspaceRestart(subspace));
  PetscCall(VecPoolGet(pool, 1, &z));
  PetscCall(PolesApply(window->poles, window->poles->tau, subspace->b, z));
  PetscCall(BasisExtend(&subspace->basis, z, NULL, &norm));
  if (subspace->basis.n) {
    PetscCall(SubspaceMeasure(subspace, z));
    model->hessenberg = PETSC_TRUE;
    model->origin     = window->poles->tau;
    model->b[0]       = norm;
  }
  while (subspace->basis.n && !over) {
    const PetscInt before = window->finished;
    double         rnorm;

    PetscCall(Step(window, z, &norm));
    if (PetscIsInfOrNanReal(norm)) break;
    subspace->steps++;
    over = (PetscBool)(norm == 0 || subspace->basis.n >= subspace->maxcolumns);
    PetscCall(Survey(window, (PetscBool)(over || ++idle % PATIENCE == 0), &rnorm));
    PetscCall(SubspaceReport(subspace, rnorm));
    if (subspace->stop || !SubspaceHasSpareSteps(subspace)) ShiftsFinishPoints(window->shifts);
    ShiftsDropDone(window->shifts);
    if (window->finished > before) idle = 0;
    if (!window->shifts->n || (idle && idle % PATIENCE == 0 && NewPoleHelps(window->poles, window->shifts->at[0].sigma))) over = PETSC_TRUE;
  }
  PetscCall(VecPoolRestore(pool, 1, &z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The shift at which the next pole goes, from those on the same side of the last pole as the nearest. Among eigenvalues
  a pole reaches about as far as the last one did. Away from them its reach is a ratio, and a wide one, so bisection
  does better.
*/
static Shift *NextAnchor(const Window *window)
{
  const Point  tau = window->poles->tau, nearest = window->shifts->at[0].sigma;
  const double step   = LOOK_AHEAD * window->reach;
  Shift       *anchor = window->shifts->at;
  PetscInt     side   = 0;
  double       width  = 0, ahead;

  for (PetscInt i = 0; i < window->shifts->n; i++) {
    if (creal((window->shifts->at[i].sigma - tau) * conj(nearest - tau)) < 0) continue;
    width = PetscMax(width, cabs(window->shifts->at[i].sigma - nearest));
    side++;
  }
  ahead = creal(nearest / DefinitePole(window->poles, 1)) < 0 && step > 0 ? PetscMin(step, width / 2) : INFINITY;
  for (PetscInt i = 0, rank = 0; i < window->shifts->n && rank <= side / 2; i++) {
    if (creal((window->shifts->at[i].sigma - tau) * conj(nearest - tau)) < 0) continue;
    if (cabs(window->shifts->at[i].sigma - nearest) <= ahead) anchor = &window->shifts->at[i];
    rank++;
  }
  return anchor;
}

PetscErrorCode RBMArnoldi(Subspace *subspace, Shifts *shifts)
{
  Poles *poles  = subspace->poles;
  Window window = {.subspace = subspace, .poles = poles, .shifts = shifts};

  PetscFunctionBegin;
  for (int barren = 0; poles->exact;) {
    const Point last = poles->tau;
    Point       tau;

    PetscCall(RunWindow(&window));
    barren = window.finished ? 0 : barren + 1;
    if (!shifts->n || barren == MAX_BARREN) break;
    tau = NearestPole(poles, barren > 1 ? shifts->at[0].sigma : NextAnchor(&window)->sigma);
    PetscCall(PolesMove(poles, tau, barren ? 0 : cabs(tau - last) / 4));
    if (poles->tau == last) break;
  }
  if (!poles->fixed) ShiftsFinishPoints(shifts);
  ShiftsDropDone(shifts);
  PetscCall(PetscInfo(subspace->operators->problem->ksp, "The Krylov spaces leave %" PetscInt_FMT " shifts\n", shifts->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}
