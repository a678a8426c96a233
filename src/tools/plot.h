/* Plots for the tools, drawn by gnuplot. */
#pragma once

#include <shiftkspsys.h>

typedef struct _n_Plot *Plot;

/* Whether there is a gnuplot. Collective. */
PetscErrorCode PlotIsPossible(MPI_Comm comm, PetscBool *possible);

/* Fails if path's ending is not .png, .svg or .pdf, or if there is no gnuplot: call it before long work. Collective. */
PetscErrorCode PlotCheck(MPI_Comm comm, const char path[]);

/* Starts a figure of panels side by side. Only rank 0's data is drawn; PlotCreate() and PlotFinish() are collective. */
PetscErrorCode PlotCreate(MPI_Comm comm, const char path[], int panels, Plot *plot);

/* Starts the next panel. */
PetscErrorCode PlotPanel(Plot plot, const char title[], const char xlabel[], const char ylabel[], PetscBool logy);

/* Makes the horizontal axis of this panel logarithmic. */
PetscErrorCode PlotSetLogX(Plot plot);

/* Adds a curve to the panel; label may be NULL. Values that are not finite leave gaps. */
PetscErrorCode PlotCurve(Plot plot, const char label[], PetscBool markers, PetscInt n, const double x[], const double y[]);

/* Adds crosses in the colour of the last curve, whose label that is. */
PetscErrorCode PlotCrosses(Plot plot, const char label[], const char meaning[], PetscInt n, const double x[], const double y[]);

/* Writes the file and frees the plot. */
PetscErrorCode PlotFinish(Plot *plot);
