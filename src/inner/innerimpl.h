/* The data of an inner KSP, and what the files of this folder call in each other. */
#pragma once

#include <inner/inner.h>

/* How the model, which is the application's PC or the inner KSP's own, comes to be a preconditioner for other coefficients. */
typedef enum {
  WAY_AS_IT_IS,  /* it stays a preconditioner for its own matrix */
  WAY_OPERATORS, /* it gets the pencils as its operators */
  WAY_LEVELS,    /* each of its levels gets a pencil */
  WAY_COPY,      /* a copy of it is factored */
  WAY_AFRESH     /* a new PC is made each time, by the user's callback or from the options */
} Way;

/* What we have chosen for a factorization of our own, and what its analysis relies on. */
typedef struct {
  const char *note;   /* what the default lacks, if anything */
  PetscBool   pivots; /* it is the default, and a zero pivot proves the matrix singular */
  PetscBool   narrow; /* it is the default, and the fronts are small */
  PetscBool   singular, definite;
  PetscInt    slack; /* MUMPS's extra workspace, in percent */
} Factorization;

/* All that a PC which we have made depends on, but for its matrix. */
typedef struct {
  PetscObjectId   model;
  PetscInt        optionreads;
  PCShiftSetUpFn *setup;
  void           *ctx;
  FactorSettings  factor;
} Origin;

typedef struct _n_Level    Level;
typedef struct _n_Progress Progress;

typedef struct {
  KSP       ksp;   /* which holds this struct */
  PC        shell; /* applies the PC in hand, so that the KSP changes neither its operators nor its settings */
  InnerUse  use;
  KSPType   method;
  PetscBool reuse;

  /* From the beginning on, all borrowed */
  Family    family;
  Mat       P;
  VecPool  *pool;
  PC        model;
  KSP       outer;  /* whose PC the model is, if it is to be given back */
  PetscBool chosen; /* by the user */
  Way       way;

  /* The PC in hand: the model, one that we have made, or NULL */
  PC             pc, made;
  Origin         origin;
  Point          sigma, pole[FAMILY_MAX]; /* what was asked for */
  Point          h[FAMILY_MAX];           /* the coefficients of its matrix */
  MatStamp       stamps[FAMILY_MAX];
  Pencil         p;       /* that matrix */
  PCFailedReason failure; /* the same on all ranks */
  InnerStatus    status;
  Factorization  factorization;
  PetscInt       nlevels;
  Level         *levels;

  /* What the model had, while it has pencils. With WAY_LEVELS the levels keep the rest. */
  struct {
    Mat       A, P;
    PetscBool setup;
  } lent;

  /* The matrix in hand */
  Point              c[FAMILY_MAX];
  Pencil             a;      /* where p cannot serve as that */
  double             onnull; /* its size on the null space of a PC for A alone; else 0 */
  KSPConvergedReason reason;

  /* For InnerKSPSolve() */
  Progress     *progress; /* during it */
  Mat           T;        /* the shell that the KSP iterates with */
  PetscBool     split;    /* T has twice the size */
  PetscScalar   sign;     /* of the imaginary part in its unknown */
  VecPool       doubled;  /* Vecs of that size */
  MatStamp      judged[FAMILY_MAX];
  PetscObjectId judgedpc;
  PetscBool     hermitian, hermitianpc;
  PetscBool     cgfailed, bcgsfailed; /* since the beginning */
} Inner;

/* ---- inner.c ---- */

Inner *InnerOf(KSP ksp);

/* Gives the KSP this type unless the user has chosen one, and reads its options. */
PetscErrorCode InnerSetMethod(Inner *inner, KSPType type);

/* ---- shiftedpc.c ---- */

/* Chooses the way for the model, and keeps the PC in hand if that still holds. */
PetscErrorCode InnerBeginPC(Inner *inner, PetscBool follow);
PetscErrorCode InnerEndPC(Inner *inner);
PetscErrorCode InnerGetMatrix(Inner *inner, const Point c[], Mat *S);

/* Whether the terms are known to be symmetric. */
PetscBool InnerIsSymmetric(const Inner *inner);

/* ---- apply.c ---- */

/* The PC in hand, on Vecs of the size of its matrix. A failure fills y with infinities. */
PetscErrorCode InnerApplyPC(Inner *inner, PetscBool transpose, PetscInt n, const Vec x[], const Vec y[]);

/* One solve by the KSP, which sets inner->reason: with the matrix T and inner->shell, or for NULL with its own operators and PC. */
PetscErrorCode InnerRun(Inner *inner, Mat T, PetscBool transpose, Vec b, Vec x);

/* ---- factor.c ---- */

/* Makes pc the default factorization for P. once says that each factorization serves one solve, or few. */
PetscErrorCode FactorizationChoose(Factorization *factorization, PC pc, Mat P, PetscBool symmetric, PetscBool once);

/* Gives a PCFactor of ours the operators, and sets it up. like is what it was copied from, if anything. */
PetscErrorCode FactorizationSetUp(Factorization *factorization, PC pc, PC like, Mat A, Mat P, PCFailedReason *failure);

/* What the application's PCFactor needs before it is passed over for a copy. */
PetscErrorCode FactorizationPassOver(PC pc);

/* The package of a complete factorization; empty for PETSc's choice, and for any other PC. */
const char *FactorizationPackage(PC pc);

/* The form of pencil that pc wants for P. With isdefault, pc is to become the default factorization. */
PetscErrorCode PCGetPencilForm(PC pc, PetscBool isdefault, Mat P, int *form);

/* ---- multigrid.c ---- */

/* The model is set up for the first matrix of the family. This borrows nothing if a smoother cannot follow. */
PetscErrorCode LevelsBorrow(Inner *inner, const Family *family, PetscBool *can);
PetscErrorCode LevelsSetCoefficients(Inner *inner, const Point c[]);
PetscErrorCode LevelsReturn(Inner *inner);
PetscErrorCode LevelsReset(Inner *inner);

/* ---- method.c ---- */

typedef struct {
  PetscBool *failed;    /* where to note its failure, if it has a successor */
  double     reduction; /* by which the residual must fall now and then; 0 for no such demand */
  double     patience;  /* the iterations that it may take for that, if more than usual */
} InnerMethod;

/* Gives the KSP its default method and norm. It may probe the matrices and the PC. */
PetscErrorCode InnerChooseMethod(Inner *inner, InnerSystem *system, InnerMethod *method);

/* ---- doubled.c. A Vec u of twice the size holds x.re, and sign times x.im. ---- */

PetscErrorCode DoubledSetUp(Inner *inner);
PetscErrorCode DoubledPack(SplitVec x, PetscScalar sign, Vec u);
PetscErrorCode DoubledUnpack(Vec u, PetscScalar sign, SplitVec x);

/* The real coefficients of the matrix H that PRESB inverts; and PRESB itself, for the matrix in hand. */
PetscErrorCode PRESBGetCoefficients(PetscInt n, const Point c[], Point h[]);
PetscErrorCode PRESBApply(Inner *inner, PetscBool transpose, SplitVec r, SplitVec z);
