#include <ksp/engines/recurrence/window.h>

PetscErrorCode WindowSetUp(Window *window, const Space *space, VecPool *pool, PetscInt nshifts, PetscBool twins)
{
  const int      length = WindowRingLength(window), ntwins = twins ? length : 0;
  const PetscInt nvalues = window->functionals ? window->functionals->n * window->capacity : 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(length, &window->ring, window->capacity, &window->columns, ntwins, &window->twins, ntwins, &window->weighed));
  PetscCall(
      PetscCalloc4(STEP_MAX_VECS * WindowRowLength(window), &window->units, nshifts, &window->pending, nshifts, &window->groups, nvalues, &window->values));
  PetscCall(VecPoolGet(pool, length, window->ring));
  PetscCall(VecPoolGet(pool, ntwins, window->twins));
  PetscCall(BlockUpdateSetUp(&window->update, space, pool, window->m, nshifts, window->capacity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WindowReset(Window *window, VecPool *pool)
{
  PetscFunctionBegin;
  if (window->twins) PetscCall(VecPoolRestore(pool, WindowRingLength(window), window->twins));
  if (window->ring) PetscCall(VecPoolRestore(pool, WindowRingLength(window), window->ring));
  PetscCall(PetscFree4(window->ring, window->columns, window->twins, window->weighed));
  PetscCall(PetscFree4(window->units, window->pending, window->groups, window->values));
  PetscCall(BlockUpdateReset(&window->update));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Vec WindowClaimTwin(Window *window, Vec x)
{
  for (int at = 0; window->twins && at < WindowRingLength(window); at++) {
    if (window->ring[at] != x) continue;
    window->weighed[at] = PETSC_TRUE;
    return window->twins[at];
  }
  return NULL;
}

void WindowForgetTwins(Window *window)
{
  for (int at = 0; window->twins && at < WindowRingLength(window); at++) window->weighed[at] = PETSC_FALSE;
}

PetscErrorCode WindowAdvance(Window *window, const Operator *op, const Step *step, const Point *rows[])
{
  const int length = WindowRowLength(window);

  PetscFunctionBegin;
  for (int i = 0; i < step->nvecs; i++) {
    const int at  = WindowPosition(window, i);
    Point    *row = window->units + (size_t)i * length;

    for (int k = 0; k < length; k++) row[k] = k == window->m - 1 + window->used;
    rows[i] = row;
    if (window->twins && !window->weighed[at]) PetscCall(OperatorWeigh(op, window->ring[at], window->twins[at]));
    window->columns[window->used++] = window->twins ? window->twins[at] : window->ring[at];
  }
  WindowForgetTwins(window);
  window->head = WindowPosition(window, step->nvecs);
  if (window->record) PetscCall(RecordStep(window->record, step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void WindowTouch(Window *window, Shifted *shifted)
{
  if (!shifted->pending) {
    /* The rows restart as the stored vectors. Before the first flush the directions are zero, and so are their rows. */
    for (int s = 0; s < window->m; s++)
      for (int k = 0; k < WindowRowLength(window); k++) shifted->group.row[s][k] = shifted->its && k == s - 1;
    window->pending[window->npending++] = shifted;
    shifted->pending                    = PETSC_TRUE;
  }
  shifted->length = window->m - 1 + window->used;
}

/* What BlockUpdateApply() does to a shift's vectors, done to their functionals. */
static void UpdateValues(const Window *window, Shifted *shifted)
{
  const PetscInt n          = window->functionals->n;
  const int      directions = window->m - 1;

  for (PetscInt i = 0; i < n; i++) {
    Point *stored = shifted->values + i * directions, updated[GROUP_MAX_VECS] = {0};

    for (int s = 0; s < window->m; s++) {
      const Point *row = shifted->group.row[s];

      for (int k = 0; k < directions; k++) updated[s] += row[k] * stored[k];
      for (int k = 0; k < window->used; k++) updated[s] += row[directions + k] * window->values[k * n + i];
    }
    shifted->system->values[i] += shifted->factor * updated[0];
    for (int k = 0; k < directions; k++) stored[k] = updated[k + 1];
  }
}

PetscErrorCode WindowFlush(Window *window)
{
  PetscInt ngroups = 0;

  PetscFunctionBegin;
  if (!window->used) PetscFunctionReturn(PETSC_SUCCESS);
  if (window->functionals) PetscCall(window->functionals->apply(window->functionals, window->used, window->columns, window->values));
  if (window->record) PetscCall(RecordVectors(window->record, window->used, window->values));
  for (PetscInt j = 0; j < window->npending; j++) {
    Shifted *shifted = window->pending[j];

    shifted->pending = PETSC_FALSE;
    if (shifted->overflowed) continue;
    if (window->functionals) UpdateValues(window, shifted);
    if (shifted->group.vec[0].re) window->groups[ngroups++] = &shifted->group;
  }
  PetscCall(BlockUpdateApply(&window->update, ngroups, window->groups, window->used, window->columns));
  window->npending = window->used = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
