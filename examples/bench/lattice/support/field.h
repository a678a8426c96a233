/* Gauge fields and sources for the lattice benchmarks. */
#pragma once

#include <shiftksplattice.h>

#define SETTING_HEADER "# lattice    ranks link_B "

/* Unit links on -lattice X,Y,Z,T. */
PetscErrorCode CreateUnitGauge(Gauge *gauge);

/* -gauge_file F, or random links on -lattice, rounded as in a 32-bit file. */
PetscErrorCode GetGauge(Gauge *gauge);

/* -gauge_file F, or a quenched field at beta = 5.7 on -lattice. */
PetscErrorCode GetQuenchedGauge(Gauge *gauge);

/* The columns that open a row: lattice, ranks and bytes a link. Also gives the sites of one parity. */
PetscErrorCode PrintSetting(Dirac dirac, double *sites);

/* A source at the origin, as a full or an even field. */
PetscErrorCode CreatePointSource(Dirac dirac, LatticeParity parity, PetscInt component, Vec *b);
