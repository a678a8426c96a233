/* The rational approximations of an RHMC run, which io/rationalfile.c reads. */
#include <lattice/rationals.h>

/*@C
  LatticeRationalsDestroy - Frees the rational functions of an RHMC run

  Not Collective

  Input Parameter:
. rationals - the functions, which are set to `NULL`

  Level: intermediate

.seealso: `LatticeRationals`, `LatticeRationalsLoad()`
@*/
PetscErrorCode LatticeRationalsDestroy(LatticeRationals *rationals)
{
  PetscFunctionBegin;
  PetscAssertPointer(rationals, 1);
  if (!*rationals) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < (*rationals)->n; i++)
    for (int use = 0; use < RATIONAL_USES; use++) {
      RationalFunction *f = &(*rationals)->pseudofermions[i].functions[use];

      PetscCall(PetscFree2(f->residues, f->shifts));
    }
  PetscCall(PetscFree((*rationals)->pseudofermions));
  PetscCall(PetscFree(*rationals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeRationalsGetSize - Gets the number of pseudofermions

  Not Collective

  Input Parameter:
. rationals - the functions

  Output Parameter:
. pseudofermions - their number

  Level: intermediate

.seealso: `LatticeRationals`, `LatticeRationalsGetFunction()`
@*/
PetscErrorCode LatticeRationalsGetSize(LatticeRationals rationals, PetscInt *pseudofermions)
{
  PetscFunctionBegin;
  PetscAssertPointer(rationals, 1);
  PetscAssertPointer(pseudofermions, 2);
  *pseudofermions = rationals->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIndex(LatticeRationals rationals, PetscInt i)
{
  PetscFunctionBegin;
  PetscAssertPointer(rationals, 1);
  PetscCheck(i >= 0 && i < rationals->n, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no pseudofermion %" PetscInt_FMT ": they run from 0 to %" PetscInt_FMT, i, rationals->n - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Find(LatticeRationals rationals, PetscInt i, LatticeRationalUse use, const RationalFunction **f)
{
  PetscFunctionBegin;
  PetscCall(CheckIndex(rationals, i));
  PetscCheck((unsigned)use < RATIONAL_USES, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "%d is no LatticeRationalUse", (int)use);
  *f = &rationals->pseudofermions[i].functions[use];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeRationalsGetNaikEpsilon - Gets the Naik epsilon of a pseudofermion's operator

  Not Collective

  Input Parameters:
+ rationals - the functions
- i         - the pseudofermion, from 0

  Output Parameter:
. naik_epsilon - for `DiracCreateHISQ()`

  Level: intermediate

.seealso: `LatticeRationals`, `LatticeRationalsGetFunction()`
@*/
PetscErrorCode LatticeRationalsGetNaikEpsilon(LatticeRationals rationals, PetscInt i, double *naik_epsilon)
{
  PetscFunctionBegin;
  PetscCall(CheckIndex(rationals, i));
  PetscAssertPointer(naik_epsilon, 3);
  *naik_epsilon = rationals->pseudofermions[i].naik_epsilon;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeRationalsGetFunction - Gets a rational function as c0 + sum_k residues[k] / (A + shifts[k])

  Not Collective

  Input Parameters:
+ rationals - the functions
. i         - the pseudofermion, from 0
- use       - which of its three functions

  Output Parameters:
+ c0       - the constant term, or `NULL`
. n        - the number of poles, or `NULL`
. residues - borrowed, or `NULL`
- shifts   - borrowed, or `NULL`

  Level: intermediate

  Note:
  A is the massless operator of `DIRAC_EVEN`, and the quark masses are inside the shifts. MILC's variable is 4 A, so the
  shifts and residues are a quarter of those in the file, and the function has the value that it has in MILC.

.seealso: `LatticeRationals`, `LatticeRationalsGetTarget()`, `MultiShiftSetShifts()`, `MultiShiftSetResidues()`
@*/
PetscErrorCode LatticeRationalsGetFunction(LatticeRationals rationals, PetscInt i, LatticeRationalUse use, PetscScalar *c0, PetscInt *n,
                                           const PetscScalar *residues[], const PetscScalar *shifts[])
{
  const RationalFunction *f = NULL;

  PetscFunctionBegin;
  PetscCall(Find(rationals, i, use, &f));
  if (c0) *c0 = f->c0;
  if (n) *n = f->n;
  if (residues) *residues = f->residues;
  if (shifts) *shifts = f->shifts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeRationalsGetTarget - Gets what a rational function approximates: the product of (4 (A + masses[j]^2))^powers[j]

  Not Collective

  Input Parameters:
+ rationals - the functions
. i         - the pseudofermion, from 0
- use       - which of its three functions

  Output Parameters:
+ masses - `LATTICE_RATIONAL_FACTORS` quark masses, borrowed, or `NULL`
. powers - as many powers, 0 for a factor that is not used, borrowed, or `NULL`
- error  - the largest relative error that `LatticeRationalsLoad()` measured, or `NULL`

  Level: intermediate

  Note:
  MILC writes masses with six decimals. If they had more, the error includes their rounding.

.seealso: `LatticeRationals`, `LatticeRationalsGetFunction()`
@*/
PetscErrorCode LatticeRationalsGetTarget(LatticeRationals rationals, PetscInt i, LatticeRationalUse use, const double *masses[], const double *powers[],
                                         double *error)
{
  const RationalFunction *f = NULL;

  PetscFunctionBegin;
  PetscCall(Find(rationals, i, use, &f));
  if (masses) *masses = f->masses;
  if (powers) *powers = f->powers;
  if (error) *error = f->error;
  PetscFunctionReturn(PETSC_SUCCESS);
}
