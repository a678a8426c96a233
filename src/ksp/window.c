#include <ksp/window.h>

PetscErrorCode WindowReset(Window *window)
{
  PetscFunctionBegin;
  PetscCall(PetscFree5(window->ring, window->columns, window->basis, window->dirty, window->groups));
  PetscCall(BlockUpdateReset(&window->update));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WindowSetUp(Window *window, const Space *space, VecPool *pool, int m, int capacity, PetscInt ntracks, PetscInt nprojectors,
                           const Vec projectors[])
{
  PetscFunctionBegin;
  PetscCall(WindowReset(window));
  *window = (Window){.m = m, .capacity = capacity, .nprojectors = nprojectors, .projectors = projectors, .update.space = *space};
  PetscCall(PetscCalloc5(capacity + 1, &window->ring, capacity, &window->columns, STEP_MAX_VECS * WindowRowLength(window), &window->basis, ntracks,
                         &window->dirty, ntracks, &window->groups));
  PetscCall(VecPoolTake(pool, capacity + 1, window->ring));
  if (!nprojectors) PetscCall(BlockUpdateSetUp(&window->update, space, pool->model, m, ntracks, capacity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Project(const Window *window, const Operator *weigh, Vec v, Wide row[])
{
  Wide sums[2];

  PetscFunctionBegin;
  if (weigh) PetscCall(OperatorWeigh(weigh, v, weigh->work));
  for (PetscInt k = 0; k < window->nprojectors; k++) {
    PetscCall(SpaceCombine(&window->update.space, weigh ? weigh->work : v, 0, NULL, window->projectors[k], sums));
    row[k] = sums[0];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WindowAdvance(Window *window, int n, const Operator *weigh, const Wide *rows[])
{
  const int length = WindowRowLength(window);

  PetscFunctionBegin;
  for (int i = 0; i < n; i++) {
    Wide *row = window->basis + (size_t)i * length;

    rows[i] = row;
    if (window->nprojectors) PetscCall(Project(window, weigh, WindowSlot(window, i), row));
    else {
      for (int k = 0; k < length; k++) row[k] = k == window->m - 1 + window->used;
      window->columns[window->used++] = WindowSlot(window, i);
    }
  }
  if (window->nprojectors) PetscCall(SpaceReduce(&window->update.space, n * length, window->basis));
  window->head = (window->head + n) % (window->capacity + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void WindowTouch(Window *window, Track *track)
{
  if (window->nprojectors) return;
  if (!track->dirty) {
    /* The rows restart as the stored vectors. Before the first flush the directions are zero, and so are their rows. */
    for (int s = 0; s < window->m; s++)
      for (int k = 0; k < WindowRowLength(window); k++) track->group.row[s][k] = track->its && k == s - 1;
    window->dirty[window->ndirty++] = track;
    track->dirty                    = PETSC_TRUE;
  }
  track->length = window->m - 1 + window->used;
}

PetscErrorCode WindowFlush(Window *window)
{
  PetscInt n = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < window->ndirty; j++) {
    window->dirty[j]->dirty = PETSC_FALSE;
    if (!window->dirty[j]->spoiled) window->groups[n++] = &window->dirty[j]->group;
  }
  PetscCall(BlockUpdateApply(&window->update, n, window->groups, window->used, window->columns));
  window->ndirty = window->used = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
