/* The smeared links of the HISQ action: Follana et al., Phys. Rev. D 75, 054502 (2007). */
#pragma once

#include <lattice/latticeimpl.h>
#include <sys/isa.h>

extern PetscLogEvent GAUGE_Smear;

/* The weights of the paths from x to x + mu. Lepage's paths go two steps aside, and need unitary links. */
typedef struct {
  double link, staple3, staple5, staple7, lepage;
} PathWeights;

/*
  The smearing of the links along mu. Let T_nu X be the two staples along +nu and -nu that have X as their middle
  link. The paths of 3, 5 and 7 links are T_nu U, T_nu T_rho U and T_nu T_rho T_sigma U, and Horner's rule sums all 78
  with 24 staples:

    inner_sigma = U + (staple7 / staple5) T_sigma U
    middle_nu   = staple3 U + lepage T_nu U + staple5 (T_rho inner_sigma + T_sigma inner_rho)
    smeared     = (link - 6 lepage) U + sum over nu of T_nu middle_nu

  The last line takes out of T_nu T_nu U the two paths that step aside and straight back.
*/
typedef struct {
  Lattice     lattice;
  int         mu;
  PathWeights weights;
  const SU3  *links;          /* [4 * site + direction], with ghosts */
  SU3        *inner, *middle; /* [3 * site + k] for the direction mu + 1 + k, with ghosts and a spare site */
  SU3        *smeared;        /* like links */
} Smearing;

/* Each computes one of the three lines on the local sites. */
typedef void SmearingFn(const Smearing *smearing);
SHIFTKSP_SIMD_DECLARE(SmearingFn, SmearInner);
SHIFTKSP_SIMD_DECLARE(SmearingFn, SmearMiddle);
SHIFTKSP_SIMD_DECLARE(SmearingFn, SmearOuter);

/* Sets product_mu(x) = factor U_mu(x) next_mu(x + mu) on the local sites. product may be U. */
typedef void LinksExtendFn(Lattice lattice, double factor, const SU3 U[], const SU3 next[], SU3 product[]);
SHIFTKSP_SIMD_DECLARE(LinksExtendFn, LinksExtend);

/* Replaces each V by the nearest unitary matrix, V (V^H V)^(-1/2). */
typedef void LinksUnitarizeFn(size_t count, SU3 V[]);
SHIFTKSP_SIMD_DECLARE(LinksUnitarizeFn, LinksUnitarize);

/* The same for one finite matrix, slowly, however singular. Of several nearest matrices it gives one. */
SU3 SU3PolarFactor(SU3 V);
