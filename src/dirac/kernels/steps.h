/*
  The arithmetic of the bare hop, on the lanes of one register.

  Steps down are summed as complex conjugates, since conj(U^H v) = U^T conj(v) costs the same as U v.
*/
#pragma once

#include <dirac/kernels/prefetch.h>

INLINE void BeginStep(const Pass *p, LinkForm form, unsigned step, Lanes U[9])
{
  __asm__ volatile("" ::: "memory"); /* or GCC loads what all copies of the code share ahead of them, and spills it */
  LookAheadInStep(p, form, step, 0);
  FetchLink(p, form, step, U);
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
  Lanes re[3 * GROUP] = {{0}}, im[3 * GROUP] = {{0}};

  NO_UNROLL
  for (unsigned mu = 0; mu < 4; mu++) {
    const unsigned step = first + 4 * down + mu % 4;
    Lanes          U[9], v[3];

    BeginStep(p, form, step, U);
    UNROLL
    for (int g = 0; g < p->n; g++) {
      UNROLL
      for (int k = 0; k < 3; k++) v[k] = Hold(Entry(At(p->at->psi[g][step]), k));
      ExchangeLanes(p->task->steps[step].spinor, 3, v);
      UNROLL
      for (int entry = 0; entry < 9; entry++) {
        const int   k = entry / 3, i = 3 * g + entry % 3;
        const Lanes u = REGISTERS >= 32 ? LinkEntry(U, down, entry % 3, k) : Hold(LinkEntry(U, down, entry % 3, k));

        re[i] = Hold(re[i] + u * Reals(v[k]));
        im[i] = Hold(im[i] + u * Imags(v[k]));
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

  BeginStep(p, form, step, U);
  AskInTurn(p, turn);
  const char       *psi    = At(p->at->psi[0][step]);
  const DiracSource source = p->task->steps[step].spinor;

  UNROLL
  for (int a = 0; a < 2; a++) {
    Lanes h[3], re[3], im[3];

    UNROLL
    for (int j = 0; j < 3; j++) h[j] = Project(s, step, psi, 3 * a + j);
    ExchangeLanes(source, 3, h);
    UNROLL
    for (int j = 0; j < 3; j++) {
      re[j] = Reals(h[j]);
      im[j] = Imags(h[j]);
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
  if (p->tour->hops->s > 0) SignedSteps(p, form, 1, y);
  else SignedSteps(p, form, -1, y);
  AskInTurn(p, 8);
}
#endif
