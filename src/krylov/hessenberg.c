#include <krylov/hessenberg.h>

PetscErrorCode HessenbergQRReserve(HessenbergQR *qr, PetscInt n)
{
  const size_t ld = (size_t)n + 1;

  PetscFunctionBegin;
  if (n < qr->ld) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HessenbergQRReset(qr));
  PetscCall(PetscMalloc4(ld * ld, &qr->R, ld, &qr->cosines, ld, &qr->sines, ld, &qr->g));
  qr->ld = n + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HessenbergQRReset(HessenbergQR *qr)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(qr->R, qr->cosines, qr->sines, qr->g));
  *qr = (HessenbergQR){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

double HessenbergGivens(Point a, Point b, Point *cosine, Point *sine)
{
  const double size = PointSize(a) + PointSize(b);
  double       r;

  *cosine = 0;
  *sine   = 1;
  if (size == 0) return 0;
  a /= size;
  b /= size;
  r       = sqrt(creal(a) * creal(a) + cimag(a) * cimag(a) + creal(b) * creal(b) + cimag(b) * cimag(b));
  *cosine = a / r;
  *sine   = b / r;
  return r * size;
}

/* Applies the first n rotations. */
static void Rotate(const HessenbergQR *qr, PetscInt n, Point v[])
{
  Point upper = v[0];

  for (PetscInt i = 0; i < n; i++) {
    const Point cosine = qr->cosines[i], sine = qr->sines[i], lower = v[i + 1];

    v[i]  = conj(cosine) * upper + conj(sine) * lower;
    upper = cosine * lower - sine * upper;
  }
  v[n] = upper;
}

void HessenbergQRFactor(HessenbergQR *qr, PetscInt rows, PetscInt n, const PetscScalar H[], const PetscScalar T[], PetscInt ld, Point eta)
{
  qr->n = n;
  for (PetscInt j = 0; j < n; j++) {
    const size_t   column = (size_t)j * ld;
    const PetscInt length = PetscMin(j + 2, rows);
    Point         *r      = qr->R + (size_t)j * qr->ld;

    r[j + 1] = 0;
    for (PetscInt i = 0; i < length; i++) r[i] = T ? H[column + i] + eta * T[column + i] : H[column + i];
    if (!T) r[j] += eta;
    Rotate(qr, j, r);
    r[j] = HessenbergGivens(r[j], r[j + 1], &qr->cosines[j], &qr->sines[j]);
  }
}

void HessenbergQRRotate(HessenbergQR *qr)
{
  Rotate(qr, qr->n, qr->g);
}

PetscBool HessenbergQRSubstitute(const HessenbergQR *qr, PetscInt k, Point y[])
{
  for (PetscInt j = 0; j < qr->n; j++) y[j] = j < k ? qr->g[j] : 0;
  for (PetscInt j = k - 1; j >= 0; j--) {
    const Point *r = qr->R + (size_t)j * qr->ld;

    if (r[j] == 0) return PETSC_FALSE;
    y[j] /= creal(r[j]);
    for (PetscInt i = 0; i < j; i++) y[i] -= r[i] * y[j];
  }
  return PETSC_TRUE;
}

PetscBool HessenbergSolve(HessenbergQR *qr, PetscInt n, const PetscScalar H[], const PetscScalar T[], PetscInt ld, Point eta, const PetscScalar c[], Point y[])
{
  HessenbergQRFactor(qr, n, n, H, T, ld, eta);
  for (PetscInt i = 0; i <= n; i++) qr->g[i] = i < n ? c[i] : 0;
  HessenbergQRRotate(qr);
  return HessenbergQRSubstitute(qr, n, y);
}
