#pragma once

#include <inner/inner.h>

/* ---- factor.c: complete factorizations that are ours ---- */

typedef struct {
  const char *note; /* what the default lacks, if anything */
  PetscBool   isdefault;
  PetscBool   narrow;   /* the fronts are small */
  PetscBool   singular; /* the flags of the matrix that was analysed */
  PetscBool   definite;
  PetscInt    slack; /* MUMPS's extra workspace, in percent */
} Factorization;

/* once says that each factorization serves one solve, or few. */
PetscErrorCode FactorizationChoose(Factorization *factorization, PC pc, Mat P, PetscBool symmetric, PetscBool once);

/* A new PC of this type with the settings of the PCFactor like, which does not factor in place. */
PetscErrorCode FactorizationCopy(PC like, PCType type, PC *pc);
PetscErrorCode FactorizationHasSettings(PC copy, PC like, PetscBool *same);

/* Gives pc the operators and sets it up. like is what it was copied from, if anything. */
PetscErrorCode FactorizationSetUp(Factorization *factorization, PC pc, PC like, Mat A, Mat P, PCFailedReason *failure);

/* What the application's factorization needs before it is passed over for a copy. */
PetscErrorCode FactorizationPassOver(PC pc);

/* The package that a complete factorization has or will get from the options; empty for PETSc's choice, and for any other PC. */
#define PACKAGE_LENGTH 64
PetscErrorCode FactorizationGetPackage(PC pc, char package[PACKAGE_LENGTH]);

/* By name, or as PETSc's choice for AIJ matrices. */
PetscErrorCode FactorizationUsesSuperLUDist(PC pc, PetscBool *uses);

/* ---- multigrid.c: a multigrid for A whose levels get the other terms ---- */

typedef struct _n_Level Level;
typedef struct {
  PetscInt n;
  Level   *levels;
} Levels;

/* pc is set up. Borrows nothing if a smoother cannot follow. */
PetscErrorCode LevelsBorrow(Levels *levels, PC pc, const Family *family, PetscBool *can);
PetscErrorCode LevelsSetCoefficients(Levels *levels, const Point c[]);
PetscErrorCode LevelsReturn(Levels *levels, PC pc);
PetscErrorCode LevelsReset(Levels *levels);

/* ---- shiftedpc.c: a PC for one set of coefficients after another ---- */

typedef enum {
  WAY_AS_IT_IS,  /* the model stays a preconditioner for its own matrix */
  WAY_OPERATORS, /* it gets the pencils as its operators */
  WAY_LEVELS,    /* each of its levels gets a pencil */
  WAY_COPY,      /* a copy of it is factored */
  WAY_AFRESH     /* a new PC is made each time, by the user's callback or from the options */
} Way;

typedef struct {
  /* Set by the caller before ShiftedPCBegin() */
  InnerUse  use;
  Family    family;
  Mat       P;
  PC        model; /* borrowed: the application's PC, or our own */
  KSP       outer; /* whose PC that is; NULL for our own */
  PetscBool forcecopy;

  Way       way;
  PetscBool optional; /* the model is only a default, and a shift for which it fails goes without */
  Pencil    a, p;     /* the operator, where p cannot serve as that; and the preconditioner's matrix */

  /* The preconditioner in hand */
  PC             pc; /* borrowed */
  PetscBool      held;
  Point          pole[FAMILY_MAX];
  MatStamp       stamps[FAMILY_MAX];
  PCFailedReason failure; /* the same on all ranks */
  PetscBool      bypassed;
  MatNullSpace   null;    /* borrowed: of the matrix that it is for, if the operator does not share it */
  PetscReal      onnull;  /* the inverse of the operator there, roughly */
  PetscBool      untried; /* it has not been applied yet */
  PetscInt       setups, applications;

  /* What is ours, and outlasts a solve */
  PC            made; /* the copy, or the one made afresh */
  PetscObjectId madefrom;
  PetscInt      optionreads;
  Factorization factorization;
  Levels        levels;

  /* What the model gets back */
  struct {
    Mat       A, P; /* NULL unless it is lent */
    PetscBool setup, typed;
  } loan;
} ShiftedPC;

PetscErrorCode ShiftedPCBegin(ShiftedPC *shifted, PetscBool follow);
PetscErrorCode ShiftedPCEnd(ShiftedPC *shifted);
PetscErrorCode ShiftedPCReset(ShiftedPC *shifted);

/* With real scalars these two take the real parts of c. */
PetscErrorCode ShiftedPCSetPole(ShiftedPC *shifted, Point sigma, const Point c[]);
PetscErrorCode ShiftedPCGetMatrix(ShiftedPC *shifted, const Point c[], Mat *S);

/* A preconditioner for a singular A says nothing of its null space. This finds what the operator for c does there. */
PetscErrorCode ShiftedPCFitNullSpace(ShiftedPC *shifted, const Point c[], VecPool *pool);

/* Whether it is a complete factorization: in general, and now of just this matrix. */
PetscErrorCode ShiftedPCIsDirect(const ShiftedPC *shifted, PetscBool *direct);
PetscErrorCode ShiftedPCIsExact(const ShiftedPC *shifted, const Point c[], PetscBool *exact);
PetscErrorCode ShiftedPCIsNone(const ShiftedPC *shifted, PetscBool *none);

/* Whether the terms are known to be symmetric. */
PetscBool ShiftedPCIsSymmetric(const ShiftedPC *shifted);

/* A failure fills y with infinities. */
PetscErrorCode ShiftedPCApply(ShiftedPC *shifted, PetscBool transpose, PetscInt n, const Vec x[], const Vec y[]);

/* Collective: notes a failure that has shown itself in y = P^-1 x, or in a solve with these Vecs. */
PetscErrorCode ShiftedPCCheck(ShiftedPC *shifted, Vec x, Vec y);

/* The form of pencil that this PC wants for P. */
PetscErrorCode PCGetPencilForm(PC pc, Mat P, int *form);
PetscErrorCode PCCanFollow(PC pc, Mat P, PetscBool *can);

/* ---- The inner KSP ---- */

/* With real scalars, the system for complex coefficients. See doubled.c. */
typedef struct {
  KSP       ksp;
  Mat       shell, Z; /* the matrix; and its entries, for a factorization */
  Mat       terms[FAMILY_MAX];
  MatStamp  stamps[FAMILY_MAX];
  PC        own;
  ShiftedPC factors;
  Point     pole[FAMILY_MAX];
  Vec       v[4];
} Doubled;

/* The kinds of system that have default methods of their own. */
typedef enum {
  SYSTEM_HERMITIAN,
  SYSTEM_GENERAL,
  SYSTEM_DOUBLED,
  SYSTEM_KINDS
} SystemKind;

typedef struct _n_Progress Progress;

typedef struct {
  KSP       ksp;        /* which holds this struct */
  PC        own, shell; /* the KSP's own PC, which is aside while it holds the shell; the shell applies the one in hand */
  ShiftedPC shifted;
  VecPool  *pool;
  PetscBool reuse;
  PetscBool optionsread;
  KSPType   method;

  /* The matrix in hand */
  Point              sigma, c[FAMILY_MAX], pole[FAMILY_MAX];
  const char        *mass; /* for messages: the second matrix of a pencil; else NULL */
  Doubled            doubled;
  PetscBool          split;    /* the doubled system is at work */
  PetscBool          factored; /* and has a factorization of its own */
  KSPConvergedReason reason;

  /* method.c */
  MatStamp      judged[FAMILY_MAX];
  PetscBool     hermitian;
  PetscObjectId judgedpc;
  PetscBool     hermitianpc;
  PetscBool     gaveup[SYSTEM_KINDS]; /* the first choice of method has failed in this solve */

  Progress *progress; /* during InnerKSPSolve() */
} Inner;

PetscErrorCode InnerGet(KSP ksp, Inner **inner);

/* The stock solver and the preconditioner that are at work. */
static inline KSP InnerSolver(const Inner *inner)
{
  return inner->split ? inner->doubled.ksp : inner->ksp;
}

static inline ShiftedPC *InnerPC(Inner *inner)
{
  return inner->factored ? &inner->doubled.factors : &inner->shifted;
}

/* For a PC of our own, whose type PETSc never chooses. */
PetscErrorCode PCTakeTypeFromOptions(PC pc);

PetscErrorCode InnerIsExact(Inner *inner, PetscBool *exact);

/* Gives the solver at work this type unless the user has chosen one, and reads its options. */
PetscErrorCode InnerSetMethod(Inner *inner, KSPType type);

/* One solve by it, which sets inner->reason. */
PetscErrorCode InnerRun(Inner *inner, PetscBool transpose, Vec b, Vec x);

/* A stock KSP with the tolerances and the test of InnerKSPSolve(), and a shell PC that calls apply with the Inner. */
PetscErrorCode InnerSetUpSolver(Inner *inner, KSP ksp);
PetscErrorCode InnerCreateShell(Inner *inner, PetscErrorCode (*apply)(PC, Vec, Vec), PetscErrorCode (*applytranspose)(PC, Vec, Vec), PC *shell);

/* ---- method.c ---- */

typedef struct {
  SystemKind kind;
  PetscBool  fallback;  /* there is a second choice */
  double     reduction; /* by which the residual must fall now and then; 0 for no such demand */
  double     patience;  /* the iterations that it may take for that, if more than usual */
  PetscBool  truenorm;  /* its norm estimates that of the residual */
} InnerMethod;

/* Gives the solver at work its default method and norm. It may probe the matrices and the PC. */
PetscErrorCode InnerChooseMethod(Inner *inner, InnerSystem *system, InnerMethod *method);

/* The products with its operator that the last solve of ksp took. */
PetscErrorCode KSPCountProducts(KSP ksp, PetscInt *products);

/* ---- doubled.c. Its right-hand side holds re and im, and its unknown re and -im, entry by entry. ---- */

PetscErrorCode DoubledBegin(Inner *inner);
PetscErrorCode DoubledSetPole(Inner *inner, Point sigma, const Point c[]);
PetscErrorCode DoubledSetUpSolver(Inner *inner);
PetscErrorCode DoubledApplyPC(Inner *inner, PetscBool transpose, PetscInt n, const Vec r[], const SplitVec z[]);
PetscErrorCode DoubledPack(SplitVec x, PetscScalar sign, Vec u);
PetscErrorCode DoubledUnpack(Vec u, PetscScalar sign, SplitVec x);
PetscErrorCode DoubledReset(Doubled *doubled);
