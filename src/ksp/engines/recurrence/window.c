#include <ksp/engines/recurrence/window.h>

PetscErrorCode WindowSetUp(Window *window, const Space *space, VecPool *pool, PetscInt nshifts, PetscBool twins)
{
  const int      length = window->length = window->capacity + 2, ntwins = twins ? length : 0, middle = WindowRowLength(window);
  const PetscInt nvalues = window->functionals ? window->functionals->n * window->capacity : 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(length, &window->ring, window->capacity, &window->columns, ntwins, &window->twins));
  PetscCall(PetscCalloc4(2 * middle, &window->unit, nshifts, &window->pending, nshifts, &window->groups, nvalues, &window->values));
  window->unit[middle] = 1;
  PetscCall(VecPoolGet(pool, length, window->ring));
  PetscCall(VecPoolGet(pool, ntwins, window->twins));
  PetscCall(BlockUpdateSetUp(&window->update, space, pool, window->m, nshifts, window->capacity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WindowReset(Window *window, VecPool *pool)
{
  PetscFunctionBegin;
  if (window->twins) PetscCall(VecPoolRestore(pool, window->length, window->twins));
  if (window->ring) PetscCall(VecPoolRestore(pool, window->length, window->ring));
  PetscCall(PetscFree3(window->ring, window->columns, window->twins));
  PetscCall(PetscFree4(window->unit, window->pending, window->groups, window->values));
  PetscCall(BlockUpdateReset(&window->update));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WindowAdvance(Window *window, const Operator *op, const Step *step, PetscInt n, Shifted *const shifts[])
{
  const int    length = WindowRowLength(window);
  const Point *rows[STEP_MAX_VECS];

  PetscFunctionBegin;
  for (int i = 0; i < step->nvecs; i++) {
    const int at = WindowPosition(window, i);

    if (window->twins && !(window->weighed >> i & 1)) PetscCall(OperatorWeigh(op, window->ring[at], window->twins[at]));
    rows[i]                         = window->unit + length - (window->m - 1 + window->used);
    window->columns[window->used++] = window->twins ? window->twins[at] : window->ring[at];
  }
  window->weighed = 0;
  window->head    = WindowPosition(window, step->nvecs);
  if (window->record) PetscCall(RecordAppend(window->record, step, 0, NULL));
  for (PetscInt j = 0; j < n; j++) {
    Shifted *shifted = shifts[j];

    if (!shifted->pending) {
      /* The rows restart as the stored vectors. Before the first flush the directions are zero, and so are their rows. */
      for (int s = 0; s < window->m; s++)
        for (int k = 0; k < length; k++) shifted->group.row[s][k] = shifted->its && k == s - 1;
      window->pending[window->npending++] = shifted;
      shifted->pending                    = PETSC_TRUE;
    }
    shifted->length = window->m - 1 + window->used;
    ShiftedAdvance(shifted, step, rows);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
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
  if (window->record) PetscCall(RecordAppend(window->record, NULL, window->used, window->values));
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
