#pragma once

#include <inner/inner.h>
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/* A default preconditioner. */
typedef struct {
  PCType        type;
  MatSolverType package;
  const char   *note;   /* what it lacks, if anything */
  PetscBool     narrow; /* the fronts are small */
} Factorization;

typedef struct _n_Level Level;

/* How the application's PC follows the shifts. */
typedef enum {
  LOAN_UNDECIDED,
  LOAN_AS_IT_IS,  /* it stays a preconditioner for A */
  LOAN_OPERATORS, /* it gets the pencils as its operators */
  LOAN_LEVELS     /* each level of a multigrid gets a pencil of its own */
} LoanKind;

typedef struct {
  PC        pc; /* NULL if none is borrowed */
  LoanKind  kind;
  Mat       A, P;                    /* its own operators */
  PetscBool erroriffailure, inplace; /* its own settings */
  PetscBool optional, bypassed;      /* whether a shift for which it fails may go without it, and does */

  /* These outlast a loan, so that the next one can go on with the same symbolic set-up. */
  PetscObjectState state, nonzerostate;
  PetscInt         nlevels;
  Level           *levels;
} Loan;

/* What an inner KSP has beyond a KSP. */
typedef struct {
  Pencil    A, P; /* P is empty if it would equal A */
  Mat       lumped;
  MatStamp  lumpedfrom;
  PetscBool shifted, mass;
  Point     sigma;
  Loan      loan;

  /* The types that were set by default, which may be chosen anew; NULL where the user chose. */
  Factorization factorization;
  PCType        pctype;
  KSPType       ksptype;
  KSPType       method;
  PetscBool     once;  /* each factorization serves one solve, or few */
  PetscInt      slack; /* MUMPS's extra workspace, in percent */

  /* The state of the preconditioner */
  PetscBool      reuse;
  PetscBool      exact;    /* it is made from the operator as that is now */
  PetscBool      singular; /* which has a null space */
  MatStamp       built;
  PetscBool      untried; /* no solve has used it yet */
  PCFailedReason failure; /* the same on all ranks */
} Inner;

PetscErrorCode InnerGet(KSP ksp, Inner **inner);

/* factor.c */
PetscErrorCode FactorizationChoose(Mat P, Factorization *factorization);
PetscErrorCode FactorizationChooseForFewSolves(Mat P, Factorization *factorization);
PetscErrorCode FactorizationConfigure(const Factorization *factorization, PC pc);
PetscErrorCode FactorizationSetUp(Inner *inner, PC pc);

/* loan.c: gives the borrowed PC the operators for this shift. A and P are those of the inner KSP. */
PetscErrorCode LoanSetShift(Loan *loan, Mat A, Mat P, Mat M, PetscScalar sigma);
PetscErrorCode LoanReset(Loan *loan);

/* multigrid.c */
PetscErrorCode LevelsBorrow(Loan *loan, Mat M, PetscBool *can);
PetscErrorCode LevelsSetShift(Loan *loan, PetscScalar sigma);
PetscErrorCode LevelsReturn(Loan *loan);
PetscErrorCode LevelsReset(Loan *loan);

/* Whether pc can be set up on a pencil made from P. */
PetscErrorCode PCCanFollow(PC pc, Mat P, PetscBool *can);

/* Whether pc may rely on the blocks of a nest, or on its Vecs. */
PetscErrorCode PCWantsFields(PC pc, PetscBool *fields);
