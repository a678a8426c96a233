/* What we know of PETSc's preconditioners, and how one is given other matrices, at any depth. */
#pragma once

#include <shiftksp.h>
#include <sys/objects.h>
#include <sys/private.h>

/* ---- pctypes.c ---- */

typedef enum {
  TRAIT_FACTORS     = 1 << 0,  /* it has the PCFactor interface */
  TRAIT_DIRECT      = 1 << 1,  /* it is an exact inverse */
  TRAIT_BLOCKS      = 1 << 2,  /* it takes dense and block matrices, and may pivot in them */
  TRAIT_SPARSE      = 1 << 3,  /* but for the dense ones */
  TRAIT_NEST        = 1 << 4,  /* it may rely on the blocks of a nest, or on its Vecs */
  TRAIT_NO_ENTRIES  = 1 << 5,  /* it can be set up for a shell */
  TRAIT_USER_CODE   = 1 << 6,  /* which may expect its own context in a shell */
  TRAIT_RESETTABLE  = 1 << 7,  /* PCReset() loses nothing that the user gave it */
  TRAIT_PARTS       = 1 << 8,  /* its parts are out of the user's reach until it is set up */
  TRAIT_MULTIGRID   = 1 << 9,  /* it is a PCMG */
  TRAIT_ONE_PATTERN = 1 << 10, /* it takes another pattern only after a reset */
  TRAIT_FIXED       = 1 << 11, /* it cannot follow new values */
  TRAIT_AMS         = 1 << 12, /* it can, after PCHYPRERenewAMS() */
  TRAIT_AFRESH      = 1 << 13, /* it serves one matrix only, but its options make another like it */
  TRAIT_ONE_SIDED   = 1 << 14  /* it claims a transpose that does not work */
} PCTrait;

/* Whether its type has all these traits. */
PetscBool PCHasTraits(PC pc, int traits);

static inline PetscBool PCIsType(PC pc, PCType type)
{
  return (PetscBool)(((PetscObject)pc)->type_name && !strcmp(((PetscObject)pc)->type_name, type));
}

/* Whether it can be set up for pencils whose first matrix is P. */
PetscErrorCode PCCanFollow(PC pc, Mat P, PetscBool *can);

/* Whether the user chose the type, and not PETSc or we. The answer is the same on all ranks. */
PetscErrorCode PCIsChosen(PC pc, PetscBool *chosen);
PetscErrorCode KSPIsChosen(KSP ksp, PetscBool *chosen);

/* Notes that this type of a KSP or PC is our choice, and that any other is the user's. NULL takes the note away. */
PetscErrorCode ShiftKSPNoteDefaultType(PetscObject object, const char type[]);
PetscErrorCode ShiftKSPGetDefaultType(PetscObject object, const char *type[]);

/* A PC with the options, prefix and DM of like, and nothing else. */
PetscErrorCode PCCreateBeside(PC like, MPI_Comm comm, PC *pc);
PetscErrorCode PCSetShell(PC pc, const char name[], void *ctx, PetscErrorCode (*apply)(PC, Vec, Vec), PetscErrorCode (*applytranspose)(PC, Vec, Vec));

/* ---- pctree.c: a PC together with all that it contains ---- */

/* Notes the factors inside it, which the user may hold. They serve for other matrices with their pattern, until PCTreeSettle(). */
PetscErrorCode PCTreeMarkFactors(PC pc);

/* Gives it these operators, or new values in them, so that its next set-up follows. samepattern compares P with the one that it has. */
PetscErrorCode PCTreeSetOperators(PC pc, Mat A, Mat P, PetscBool samepattern);

/* A zero pivot is no error here, and all ranks learn of a failure in any part. */
PetscErrorCode PCTreeSetUp(PC pc, PCFailedReason *failure);
PetscErrorCode PCTreeGetFailure(PC pc, PCFailedReason *failure);
PetscErrorCode PCTreeClearFailure(PC pc);

/* After an error in an application. */
PetscErrorCode PCTreeCloseSolves(PC pc);

/* For traits whose types have the same parts on all ranks. */
PetscErrorCode PCTreeHasTraits(PC pc, int traits, PetscBool *all);

/*
  Leaves nothing in it that was made for earlier operators, which a reuse would keep. What loses nothing by a reset gets one, and the
  rest is set up. With setup, so is pc itself.
*/
PetscErrorCode PCTreeSettle(PC pc, PetscBool setup);

/* Does as much of a set-up as lets the user reach its parts and factors, and factors nothing. */
PetscErrorCode PCTreeOpen(PC pc);

/* PCReset() that keeps the operators. */
PetscErrorCode PCRestart(PC pc);

/* A PCSetUp() of our own accord, whose error is none of the user's. */
PetscErrorCode PCTrySetUp(PC pc, PetscBool *done);

/* ---- standin.c ---- */

/*
  Between the first two, the KSP holds a stand-in for its PC. That has the same operators and applies the PC, but has no set-up and
  changes no system. With once, the PC comes back when the stand-in is set up. Both are harmless a second time.
*/
PetscErrorCode KSPSetPCAside(KSP ksp, PetscBool once);
PetscErrorCode KSPPutPCBack(KSP ksp);
PetscErrorCode KSPGetApplicationPC(KSP ksp, PC *pc);

/* ---- factor.c ---- */

/* Makes it the default factorization for P, or PCNONE if there is none. symmetric says that P and all that follows it are. */
PetscErrorCode PCSetDefaultFactorization(PC pc, Mat P, PetscBool symmetric);

/* The order of the largest front in the factors of a sequential AIJ matrix, roughly. */
PetscErrorCode MatEstimateFront(Mat P, PetscInt *front);

/* Whether the package of a PCFactor takes the type of P. */
PetscErrorCode PCFactorIsAvailable(PC pc, Mat P, PetscBool *available);
