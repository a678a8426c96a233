/* What a MultiShift knows of the spectrum of A. */
#pragma once

#include <krylov/arnoldi.h>
#include <krylov/ellipse.h>
#include <krylov/tridiagonal.h>

#define SPECTRUM_POINTS ELLIPSE_MAX_POINTS

typedef struct {
  PetscBool given, eps;
  Ellipse   region; /* the user's, if given */
  PetscInt  n;      /* estimated eigenvalues of the Mat with this stamp */
  Point     points[SPECTRUM_POINTS];
  MatStamp  stamp;

  /* If not NULL, KSPCGM appends the Lanczos coefficients of its first run. Borrowed. */
  Tridiagonal *lanczos;

  /* If not 0, the default tau of PCSHIFTINVERT, from somebody who knows where the spectrum is. */
  double tau;
} Spectrum;
