/*
  The arithmetic of the bare hop, on the lanes of one register.

  Steps down are summed as complex conjugates, since conj(U^H v) = U^T conj(v) costs the same as U v.
*/
#pragma once

#include <dirac/kernels/prefetch.h>

/* One register's worth of n columns of a task. */
typedef struct {
  int              n, s;
  const uintptr_t *U;
  uintptr_t (*psi)[STEPS];
  size_t     lanes; /* the offset of the register in an entry */
  Lookahead *ahead;
  PetscBool  square;
  Lanes (*third_rows)[3]; /* [step]: where a square keeps those that it has rebuilt */
} Pass;

INLINE void BeginStep(const Pass *p, LinkForm form, unsigned step, unsigned turn, Lanes U[9])
{
  __asm__ volatile("" ::: "memory"); /* or GCC loads what all copies of the code share ahead of them, and spills it */
  LookAheadForSpinors(p->ahead, p->n, turn);
  if (p->square) LookAheadForSquare(p->ahead, form, turn, 0);
  else LookAheadForLinks(p->ahead, form, turn);
  LoadLink(At(p->U[step]), form, p->lanes, U);
  if (!p->square || !HasTwoRows(form)) return;
  UNROLL
  for (int i = 6; i < 9; i++) p->third_rows[step][i - 6] = U[i];
}

INLINE const char *Neighbour(const Pass *p, int g, unsigned step)
{
  return At(p->psi[g][step]) + p->lanes;
}

/* The sign of the entry in row a of -s gamma_mu for a step up, or of s gamma_mu for a step down. */
INLINE int ProjectorSign(int s, int direction, int a)
{
  return (direction < 4 ? -s : s) * DiracGammaSign(direction % 4, a);
}

/* Component i of the upper half of the projected spinor, which fixes the lower. */
INLINE Lanes Project(int s, int direction, const char *psi, int i)
{
  if (SPINS == 1) return Entry(psi, i);
  const Lanes u = Entry(psi, i), v = Entry(psi, 3 * DiracGammaColumn(direction % 4, i / 3) + i % 3);

  if (DiracGammaIsImaginary(direction % 4)) return ProjectorSign(s, direction, i / 3) > 0 ? PlusI(u, v) : MinusI(u, v);
  return ProjectorSign(s, direction, i / 3) > 0 ? u + v : u - v;
}

/* The entry (row, k) of a link, or of its transpose. */
INLINE Lanes LinkEntry(const Lanes U[9], int transpose, int row, int k)
{
  return U[transpose ? 3 * k + row : 3 * row + k];
}

#if SPINS == 1
/* y += the four steps up from the given one, or y -= the four down. U v = U Re v + i U Im v, and the i is applied once for all. */
INLINE void FourSteps(const Pass *p, LinkForm form, unsigned first, int down, Lanes y[])
{
  Lanes re[3 * GROUP] = {{0}}, im[3 * GROUP] = {{0}}, U[9];

  UNROLL
  for (int kind = 0; kind < 3; kind++) LookAheadForFresh(p->ahead, p->n, kind);
  NO_UNROLL
  for (unsigned step = first + 4 * down; step < first + 4 * down + 4; step++) {
    BeginStep(p, form, step, step, U);
    UNROLL
    for (int k = 0; k < 3; k++) {
      const Lanes u[3] = {Hold(LinkEntry(U, down, 0, k)), Hold(LinkEntry(U, down, 1, k)), Hold(LinkEntry(U, down, 2, k))};

      UNROLL
      for (int g = 0; g < p->n; g++) {
        const Lanes v = Hold(Entry(Neighbour(p, g, step), k));

        UNROLL
        for (int row = 0, i = 3 * g; row < 3; row++, i++) {
          re[i] = Hold(re[i] + u[row] * Reals(v));
          im[i] = Hold(im[i] + u[row] * Imags(v));
        }
      }
    }
  }
  UNROLL
  for (int i = 0; i < 3 * p->n; i++) y[i] += down ? -Conjugate(MinusI(re[i], im[i])) : PlusI(re[i], im[i]);
}

INLINE void EightSteps(const Pass *p, LinkForm form, unsigned first, Lanes y[])
{
  FourSteps(p, form, first, 0, y);
  FourSteps(p, form, first, 1, y);
}
#else
/* Adds the transported half spinor to the upper spins, and to the lower ones with the sign but not the i of its gamma matrix. */
INLINE void Step(const Pass *p, LinkForm form, int s, int step, int turn, Lanes y[])
{
  const int down = step >= 4;
  Lanes     U[9];

  BeginStep(p, form, step, turn, U);
  LookAheadForFresh(p->ahead, 1, turn % 3);
  UNROLL
  for (int i = 0; i < 9; i++) U[i] = SHIFTKSP_SIMD_BYTES == 64 ? Hold(U[i]) : U[i]; /* where there are 32 registers */
  UNROLL
  for (int a = 0; a < 2; a++) {
    Lanes re[3], im[3];

    UNROLL
    for (int j = 0; j < 3; j++) {
      const Lanes h = Project(s, step, Neighbour(p, 0, step), 3 * a + j);

      re[j] = Reals(h);
      im[j] = Imags(h);
    }
    UNROLL
    for (int row = 0; row < 3; row++) {
      const Lanes u0 = LinkEntry(U, down, row, 0), u1 = LinkEntry(U, down, row, 1), u2 = LinkEntry(U, down, row, 2);
      const Lanes imaginary = u0 * im[0] + u1 * im[1] + u2 * im[2];
      const Lanes first     = down ? ProductMinusI(u0, re[0], imaginary) : ProductPlusI(u0, re[0], imaginary);
      const Lanes product   = first + u1 * re[1] + u2 * re[2];
      const int   lower     = 3 * DiracGammaColumn(step % 4, a) + row;

      y[3 * a + row] = Hold(y[3 * a + row] + product);
      y[lower]       = Hold(y[lower] + (ProjectorSign(s, step, a) > 0 ? product : -product));
    }
  }
}

/* The steps along x and z are taken together, so that the i of their gamma matrices goes in and out of the lower spins once. */
INLINE void SignedSteps(const Pass *p, LinkForm form, int s, Lanes y[])
{
  Step(p, form, s, 7, 0, y);
  Step(p, form, s, 5, 1, y);
  UNROLL
  for (int i = 6; i < DOF; i++) y[i] = TimesMinusI(y[i]);
  Step(p, form, s, 6, 2, y);
  Step(p, form, s, 4, 3, y);
  UNROLL
  for (int i = 0; i < DOF; i++) y[i] = Conjugate(y[i]);
  Step(p, form, s, 0, 4, y);
  Step(p, form, s, 2, 5, y);
  UNROLL
  for (int i = 6; i < DOF; i++) y[i] = TimesMinusI(y[i]);
  Step(p, form, s, 1, 6, y);
  Step(p, form, s, 3, 7, y);
}

INLINE void EightSteps(const Pass *p, LinkForm form, unsigned first, Lanes y[])
{
  (void)first;
  if (p->s > 0) SignedSteps(p, form, 1, y);
  else SignedSteps(p, form, -1, y);
}
#endif
