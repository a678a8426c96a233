/*
  Polynomial preconditioning that keeps the shift structure [1]. For a polynomial Pi that is small on the spectrum,

    (A + sigma) P_sigma(A) = Pi(-sigma) - Pi(A),   with   P_sigma(z) = (Pi(-sigma) - Pi(z)) / (z + sigma),

  so the preconditioned systems are shifts of -Pi(A) again. Pi is quadratic [1], Chebyshev's, or has Leja points [2] or harmonic
  Ritz values [3] as its roots; see polynomial.c.

  References:
  [1] B. Jegerlehner, "Krylov space solvers for shifted linear systems", hep-lat/9612014 (1996).
  [2] L. Reichel, "The application of Leja points to Richardson iteration and polynomial preconditioning", Linear Algebra Appl.
      154-156 (1991), 389.
  [3] J. A. Loe and R. B. Morgan, "Toward efficient polynomial preconditioning for GMRES", Numer. Linear Algebra Appl. 29 (2022),
      e2427.
*/
#include <pc/polynomial.h>
#include <pc/transform.h>
#include <petsc/private/pcimpl.h>
#include <io/text.h>
#include <sys/citation.h>

const char *const PCShiftPolyTypes[] = {"linear", "chebyshev", "leja", "gmres", "PCShiftPolyType", "PC_SHIFTPOLY_", NULL};

typedef struct {
  PCShiftPolyType type;
  PetscBool       typegiven, agiven;
  PetscInt        degree; /* 0 until it is given */
  PetscScalar     a;

  MultiShift unshifted; /* stands in when the method is one of PETSc's */
  Vec       *work;

  /* The polynomial, and what it was made for */
  Polynomial       pi;
  MatStamp         A;
  PetscObjectId    ms;
  PetscObjectState state;
  PetscBool        real;
} PC_ShiftPoly;

static PCShiftPolyType Type(const PC_ShiftPoly *poly)
{
  return poly->typegiven ? poly->type : poly->degree > 1 ? PC_SHIFTPOLY_CHEBYSHEV : PC_SHIFTPOLY_LINEAR;
}

static int Degree(const PC_ShiftPoly *poly)
{
  return poly->degree ? (int)poly->degree : Type(poly) == PC_SHIFTPOLY_LINEAR ? 1 : 4;
}

/* Pi(z) = z (z - a), so that (A + sigma)(sigma + a - A) = Pi(-sigma) - Pi(A). */
static PetscErrorCode BuildLinear(PC pc, MultiShift ms, PetscBool real)
{
  PC_ShiftPoly *poly = (PC_ShiftPoly *)pc->data;
  Ellipse       region;
  PetscScalar   H[2];
  double        size;

  PetscFunctionBegin;
  PetscCheck(Degree(poly) == 1, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
             "The linear preconditioner has degree 1, not %d: use -pc_shiftpoly_type chebyshev, leja or gmres", Degree(poly));
  if (poly->agiven) {
    PetscCheck(!real || PetscImaginaryPart(poly->a) == 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
               "With a complex -pc_shiftpoly_a the operator is not Hermitian: give a real one, or use -ksp_type bicgstabm");
    PetscCall(ArnoldiProcess(pc->mat, NULL, ms->model, &(PetscInt){1}, H));
    ms->otherproducts++;
    size = PetscAbsScalar(H[0]) + PetscAbsScalar(H[1]) + PetscAbsScalar(poly->a);
  } else {
    PetscCall(MultiShiftGetRegion(ms, pc->mat, &region));
    poly->a = (PetscScalar)(2 * (real ? creal(region.center) : region.center));
    size    = cabs(region.center) + region.a + region.b;
  }
  poly->pi = (Polynomial){.n = 2, .scale = size > 0 ? 1 / size : 1, .root = {0, poly->a}};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(PC pc, MultiShift ms, PetscBool real)
{
  PC_ShiftPoly     *poly   = (PC_ShiftPoly *)pc->data;
  const PetscObject object = (PetscObject)ms;
  const int         n      = Degree(poly) + 1;
  Ellipse           region;

  PetscFunctionBegin;
  if (poly->pi.n && MatHasStamp(pc->mat, poly->A) && object->id == poly->ms && object->state == poly->state && real == poly->real)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Cite("Jegerlehner1996"));
  if (Type(poly) == PC_SHIFTPOLY_LINEAR) PetscCall(BuildLinear(pc, ms, real));
  else {
    PetscCall(MultiShiftGetRegion(ms, pc->mat, &region));
    if (real) region = (Ellipse){creal(region.center), region.a > 0 ? region.a : region.b, 0};
    const Point pole = EllipsePoleOfHardestShift(region, ms->n, ms->shifts);

    if (Type(poly) == PC_SHIFTPOLY_CHEBYSHEV) PolynomialChebyshev(&poly->pi, n, region);
    else if (Type(poly) == PC_SHIFTPOLY_LEJA) PetscCall(PolynomialLeja(&poly->pi, n, region, pole));
    else PetscCall(PolynomialGMRES(&poly->pi, n, region, pole, pc->mat, ms->model, real, &ms->otherproducts));
  }
  poly->A     = MatGetStamp(pc->mat);
  poly->ms    = object->id;
  poly->state = object->state;
  poly->real  = real;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = -Pi(A) x */
static PetscErrorCode ApplyOperator(void *ctx, PetscBool transpose, Vec x, Vec y)
{
  PC_ShiftPoly *poly = (PC_ShiftPoly *)((PC)ctx)->data;

  return PolynomialApply(&poly->pi, NULL, ((PC)ctx)->mat, transpose, x, y, &poly->work);
}

static void Map(const Transform *transform, Point sigma, Point *eta, Point *factor)
{
  Wide c[POLYNOMIAL_MAX_ROOTS];

  *eta = PolynomialDivide(&((PC_ShiftPoly *)((PC)transform->ctx)->data)->pi, (Wide)-sigma, TRANSFORM_HUGE, c, factor);
}

/* x = P_sigma(A) y, but for the factor */
static PetscErrorCode ApplyQuotient(void *ctx, Wide sigma, PetscBool transpose, Vec y, Vec x)
{
  PC_ShiftPoly *poly = (PC_ShiftPoly *)((PC)ctx)->data;
  Wide          c[POLYNOMIAL_MAX_ROOTS];
  Point         factor;

  PolynomialDivide(&poly->pi, -sigma, TRANSFORM_HUGE, c, &factor);
  return PolynomialApply(&poly->pi, c, ((PC)ctx)->mat, transpose, y, x, &poly->work);
}

static PetscErrorCode PCGetTransform_ShiftPoly(PC pc, MultiShift ms, PetscBool hermitian, Transform *transform)
{
  PC_ShiftPoly *poly = (PC_ShiftPoly *)pc->data;

  PetscFunctionBegin;
  PetscCheck(!ms->M, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP, "A polynomial in A cannot serve a mass matrix: use -pc_type shiftinvert or none");
  PetscCheck(MultiShiftKeepsSolutions(ms), PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "-pc_type shiftpoly recovers each solution by itself, so it cannot give sums or projections: use -pc_type none or shiftinvert");
  for (PetscInt i = 0; i < ms->n; i++)
    PetscCheck(!ShiftIsSplit(ms->shifts[i]), PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
               "With real scalars -pc_type shiftpoly takes real shifts only: use -pc_type none or shiftinvert, or -ksp_type rbm or eachm");
  PetscCall(Build(pc, ms, hermitian));
  PetscCall(MatCreateFromFunction(pc->mat, ApplyOperator, pc, &transform->F));
  for (int i = 0; i < poly->pi.n; i++)
    if (WideImag(poly->pi.root[i]) != 0) transform->real = PETSC_FALSE;
  transform->cost    = poly->pi.n;
  transform->map     = Map;
  transform->recover = ApplyQuotient;
  transform->ctx     = pc;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own methods get the polynomial for sigma = 0. */
static PetscErrorCode Apply(PC pc, PetscBool transpose, Vec x, Vec y)
{
  PC_ShiftPoly *poly = (PC_ShiftPoly *)pc->data;
  PetscBool     hermitian;

  PetscFunctionBegin;
  if (!poly->unshifted) {
    PetscOptions options;
    const char  *prefix;

    PetscCall(PetscObjectGetOptions((PetscObject)pc, &options));
    PetscCall(PCGetOptionsPrefix(pc, &prefix));
    PetscCall(MultiShiftCreate(PetscObjectComm((PetscObject)pc), &poly->unshifted));
    PetscCall(PetscObjectSetOptions((PetscObject)poly->unshifted, options));
    PetscCall(MultiShiftSetOptionsPrefix(poly->unshifted, prefix));
    PetscObjectOptionsBegin((PetscObject)poly->unshifted);
    PetscCall(MultiShiftSpectrumOptions(poly->unshifted, PetscOptionsObject));
    PetscOptionsEnd();
  }
  PetscCall(MatIsFlaggedHermitian(pc->mat, &hermitian));
  PetscCall(Build(pc, poly->unshifted, hermitian));
  PetscCall(ApplyQuotient(pc, 0, transpose, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_ShiftPoly(PC pc, Vec x, Vec y)
{
  return Apply(pc, PETSC_FALSE, x, y);
}

static PetscErrorCode PCApplyTranspose_ShiftPoly(PC pc, Vec x, Vec y)
{
  return Apply(pc, PETSC_TRUE, x, y);
}

/*@
  PCShiftPolySetType - Chooses the polynomial of `PCSHIFTPOLY`

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- type - the polynomial; by default linear, or Chebyshev if a higher degree is set

  Options Database Key:
. -pc_shiftpoly_type linear|chebyshev|leja|gmres - the polynomial

  Level: intermediate

.seealso: `PCSHIFTPOLY`, `PCShiftPolyType`, `PCShiftPolySetDegree()`
@*/
PetscErrorCode PCShiftPolySetType(PC pc, PCShiftPolyType type)
{
  PC_ShiftPoly *poly;

  PetscFunctionBegin;
  PetscCall(PCGetDataOfType(pc, PCSHIFTPOLY, PETSC_FALSE, &poly));
  PetscCheck((unsigned)type <= PC_SHIFTPOLY_GMRES, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "Unknown polynomial type %d", (int)type);
  if (!poly) PetscFunctionReturn(PETSC_SUCCESS);
  poly->type      = type;
  poly->typegiven = PETSC_TRUE;
  poly->pi.n      = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCShiftPolySetDegree - Sets the degree of the polynomial of `PCSHIFTPOLY`

  Logically Collective

  Input Parameters:
+ pc     - the preconditioner
- degree - from 1 to 256; by default 1 for the linear type and 4 for the others

  Options Database Key:
. -pc_shiftpoly_degree D - the degree

  Level: intermediate

  Note:
  Each product of the method takes degree + 1 products with A, and recovering a solution takes degree more.

.seealso: `PCSHIFTPOLY`, `PCShiftPolySetType()`
@*/
PetscErrorCode PCShiftPolySetDegree(PC pc, PetscInt degree)
{
  PC_ShiftPoly *poly;

  PetscFunctionBegin;
  PetscCall(PCGetDataOfType(pc, PCSHIFTPOLY, PETSC_FALSE, &poly));
  PetscCheck(degree >= 1 && degree <= POLYNOMIAL_MAX_DEGREE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The degree is %" PetscInt_FMT ", but must be from 1 to %d", degree, POLYNOMIAL_MAX_DEGREE);
  if (!poly) PetscFunctionReturn(PETSC_SUCCESS);
  poly->degree = degree;
  poly->pi.n   = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCShiftPolySetConstant - Sets the constant a of the linear preconditioner sigma + a - A

  Logically Collective

  Input Parameters:
+ pc - the preconditioner
- a  - the constant; by default twice the center of the spectrum of A

  Options Database Key:
. -pc_shiftpoly_a A - the constant

  Level: intermediate

  Note:
  For Wilson and clover fermions take 0, which gives sigma^2 - A^2 and needs no estimate of the spectrum.

.seealso: `PCSHIFTPOLY`, `PCShiftPolySetType()`
@*/
PetscErrorCode PCShiftPolySetConstant(PC pc, PetscScalar a)
{
  PC_ShiftPoly *poly;

  PetscFunctionBegin;
  PetscCall(PCGetDataOfType(pc, PCSHIFTPOLY, PETSC_FALSE, &poly));
  PetscCheck(WideIsFinite(a), PetscObjectComm((PetscObject)pc), PETSC_ERR_FP, "The constant a is not a finite number");
  if (!poly) PetscFunctionReturn(PETSC_SUCCESS);
  poly->a      = a;
  poly->agiven = PETSC_TRUE;
  poly->pi.n   = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCShiftPolyGetType - Gets the polynomial of `PCSHIFTPOLY`

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. type - the polynomial

  Level: intermediate

.seealso: `PCSHIFTPOLY`, `PCShiftPolySetType()`
@*/
PetscErrorCode PCShiftPolyGetType(PC pc, PCShiftPolyType *type)
{
  PC_ShiftPoly *poly;

  PetscFunctionBegin;
  PetscCall(PCGetDataOfType(pc, PCSHIFTPOLY, PETSC_TRUE, &poly));
  PetscAssertPointer(type, 2);
  *type = Type(poly);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCShiftPolyGetDegree - Gets the degree of the polynomial of `PCSHIFTPOLY`

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. degree - the degree

  Level: intermediate

.seealso: `PCSHIFTPOLY`, `PCShiftPolySetDegree()`
@*/
PetscErrorCode PCShiftPolyGetDegree(PC pc, PetscInt *degree)
{
  PC_ShiftPoly *poly;

  PetscFunctionBegin;
  PetscCall(PCGetDataOfType(pc, PCSHIFTPOLY, PETSC_TRUE, &poly));
  PetscAssertPointer(degree, 2);
  *degree = Degree(poly);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCShiftPolyGetConstant - Gets the constant of the linear preconditioner

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. a - the constant that was set, or that the last solve chose; 0 before either

  Level: intermediate

.seealso: `PCSHIFTPOLY`, `PCShiftPolySetConstant()`
@*/
PetscErrorCode PCShiftPolyGetConstant(PC pc, PetscScalar *a)
{
  PC_ShiftPoly *poly;

  PetscFunctionBegin;
  PetscCall(PCGetDataOfType(pc, PCSHIFTPOLY, PETSC_TRUE, &poly));
  PetscAssertPointer(a, 2);
  *a = poly->a;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_ShiftPoly(PC pc, ShiftKSPOptionItems PetscOptionsObject)
{
  PC_ShiftPoly   *poly = (PC_ShiftPoly *)pc->data;
  PCShiftPolyType type;
  PetscInt        degree;
  PetscScalar     a;
  PetscBool       given;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Shifted polynomial options");
  PetscCall(
      PetscOptionsEnum("-pc_shiftpoly_type", "The polynomial", "PCShiftPolySetType", PCShiftPolyTypes, (PetscEnum)Type(poly), (PetscEnum *)&type, &given));
  if (given) PetscCall(PCShiftPolySetType(pc, type));
  PetscCall(PetscOptionsInt("-pc_shiftpoly_degree", "Its degree", "PCShiftPolySetDegree", Degree(poly), &degree, &given));
  if (given) PetscCall(PCShiftPolySetDegree(pc, degree));
  PetscCall(ScalarOption((PetscObject)pc, PetscOptionsObject, "-pc_shiftpoly_a", "The constant of the linear one", "PCShiftPolySetConstant", &a, &given));
  if (given) PetscCall(PCShiftPolySetConstant(pc, a));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_ShiftPoly(PC pc, PetscViewer viewer)
{
  PC_ShiftPoly *poly = (PC_ShiftPoly *)pc->data;
  PetscBool     ascii;
  char          text[SCALAR_TEXT_LENGTH];

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s polynomial of degree %d\n", PCShiftPolyTypes[Type(poly)], poly->pi.n ? poly->pi.n - 1 : Degree(poly)));
  if (poly->pi.n && Type(poly) == PC_SHIFTPOLY_LINEAR)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  a = %s\n", FormatScalar((PetscScalar)poly->pi.root[1], PETSC_TRUE, text)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_ShiftPoly(PC pc)
{
  PC_ShiftPoly *poly = (PC_ShiftPoly *)pc->data;

  PetscFunctionBegin;
  if (poly->work) PetscCall(VecDestroyVecs(3, &poly->work));
  PetscCall(MultiShiftDestroy(&poly->unshifted));
  poly->pi.n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_ShiftPoly(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_ShiftPoly(pc));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, PC_GET_TRANSFORM, NULL));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCSHIFTPOLY - Polynomial preconditioning that keeps the shift structure

  Options Database Keys:
+ -pc_shiftpoly_type linear|chebyshev|leja|gmres - the polynomial
. -pc_shiftpoly_degree D                         - its degree
- -pc_shiftpoly_a A                              - the constant of the linear one

  Level: intermediate

  Note:
  For a polynomial Pi that is small on the spectrum, each shift is preconditioned by (Pi(-sigma) - Pi(A)) / (A + sigma).
  That saves iterations, and with them reductions and vector work, but seldom products.
  The spectral region comes from `MultiShiftSetSpectrum()`, or is estimated.

.seealso: `PCShiftPolySetType()`, `PCShiftPolySetDegree()`, `PCShiftPolySetConstant()`, `PCSHIFTINVERT`
M*/
PetscErrorCode PCCreate_ShiftPoly(PC pc)
{
  PC_ShiftPoly *poly;

  PetscFunctionBegin;
  PetscCall(PetscNew(&poly));
  pc->data                = poly;
  pc->ops->apply          = PCApply_ShiftPoly;
  pc->ops->applytranspose = PCApplyTranspose_ShiftPoly;
  pc->ops->setfromoptions = PCSetFromOptions_ShiftPoly;
  pc->ops->view           = PCView_ShiftPoly;
  pc->ops->reset          = PCReset_ShiftPoly;
  pc->ops->destroy        = PCDestroy_ShiftPoly;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, PC_GET_TRANSFORM, PCGetTransform_ShiftPoly));
  PetscFunctionReturn(PETSC_SUCCESS);
}
