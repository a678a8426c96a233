/* Sources: fields that live on one time slice, in one spin-colour component. */
#include <shiftksplatticeio.h>
#include <lattice/latticeimpl.h>
#include <lattice/random.h>

typedef struct {
  PetscInt   centre[4];
  PetscInt   component;
  double     radius;
  PetscInt64 seed;
} Source;

/* The value at a local site of the source's time slice. */
typedef Wide ProfileFn(Lattice lattice, const Source *source, PetscInt site);

/* To the centre's nearest periodic image. */
static double SquaredDistance(Lattice lattice, const Source *source, PetscInt site)
{
  PetscInt x[4];
  double   sum = 0;

  LatticeCoordinates(lattice, site, x);
  for (int mu = 0; mu < 3; mu++) {
    const PetscInt d = PetscAbsInt(x[mu] - source->centre[mu]), nearest = PetscMin(d, lattice->global[mu] - d);

    sum += (double)nearest * (double)nearest;
  }
  return sum;
}

static Wide PointSource(Lattice lattice, const Source *source, PetscInt site)
{
  return SquaredDistance(lattice, source, site) == 0;
}

static Wide Wall(PETSC_UNUSED Lattice lattice, PETSC_UNUSED const Source *source, PETSC_UNUSED PetscInt site)
{
  return 1;
}

static Wide Gaussian(Lattice lattice, const Source *source, PetscInt site)
{
  const double value = exp(-SquaredDistance(lattice, source, site) / source->radius / source->radius);

  /* A tail far below rounding would only bring slow subnormal numbers into the solve. */
  return value < (double)PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON ? 0 : value;
}

static Wide Noise(Lattice lattice, const Source *source, PetscInt site)
{
  LatticeRandom stream = LatticeRandomStream(source->seed, LATTICE_RANDOM_SOURCE, LatticeNaturalSite(lattice, site), 0, (int)source->component);
  double        u[4];

  LatticeRandomNext(&stream, u);
  return __builtin_complex(u[0] < 0.5 ? -M_SQRT1_2 : M_SQRT1_2, u[1] < 0.5 ? -M_SQRT1_2 : M_SQRT1_2);
}

static PetscErrorCode SetSource(Lattice lattice, Vec full, const Source *source, ProfileFn *profile)
{
  PetscScalar *array;
  PetscInt     dof;

  PetscFunctionBegin;
  PetscCall(LatticeFieldGetDof(lattice, full, &dof));
  const MPI_Comm comm  = PetscObjectComm((PetscObject)lattice);
  const PetscInt slice = lattice->volume / lattice->local[3], t = source->centre[3] - lattice->start[3];

  PetscCheck(source->component >= 0 && source->component < dof, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The source's component %" PetscInt_FMT " is not in 0 to %" PetscInt_FMT, source->component, dof - 1);
  for (int mu = 0; mu < 4; mu++) {
    const PetscInt x = source->centre[mu], last = lattice->global[mu] - 1;

    PetscCheck(x >= 0 && x <= last, comm, PETSC_ERR_ARG_OUTOFRANGE, "The source at %c = %" PetscInt_FMT " lies outside the lattice, 0 to %" PetscInt_FMT,
               "xyzt"[mu], x, last);
  }
  PetscCall(VecZeroEntries(full));
  PetscCall(VecGetArray(full, &array));
  if (t >= 0 && t < lattice->local[3])
    for (PetscInt site = t * slice; site < (t + 1) * slice; site++)
      array[LatticeFieldIndex(lattice->slot_of[site], dof, source->component)] = (PetscScalar)profile(lattice, source, site);
  PetscCall(VecRestoreArray(full, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeFieldSetPointSource - Sets a field to 1 in one component of one site, and to 0 elsewhere

  Logically Collective

  Input Parameters:
+ lattice   - the lattice
. full      - a full field
. component - 3 * spin + colour
- site      - the coordinates x, y, z, t

  Level: beginner

.seealso: `LatticeCreateField()`, `LatticeFieldSetWallSource()`, `LatticeFieldSetGaussianSource()`, `LatticeFieldSetNoiseSource()`
@*/
PetscErrorCode LatticeFieldSetPointSource(Lattice lattice, Vec full, PetscInt component, const PetscInt site[4])
{
  PetscFunctionBegin;
  PetscAssertPointer(site, 4);
  PetscCall(SetSource(lattice, full, &(Source){.centre = {site[0], site[1], site[2], site[3]}, .component = component}, PointSource));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeFieldSetWallSource - Sets a field to 1 in one component of every site of a time slice, and to 0 elsewhere

  Logically Collective

  Input Parameters:
+ lattice   - the lattice
. full      - a full field
. component - 3 * spin + colour
- t         - the time slice

  Level: beginner

  Note:
  The source is not gauge covariant, so fix the gauge first.

.seealso: `GaugeFixCoulomb()`, `LatticeFieldSetGaussianSource()`
@*/
PetscErrorCode LatticeFieldSetWallSource(Lattice lattice, Vec full, PetscInt component, PetscInt t)
{
  PetscFunctionBegin;
  PetscCall(SetSource(lattice, full, &(Source){.centre = {0, 0, 0, t}, .component = component}, Wall));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeFieldSetGaussianSource - Sets a field to exp(-r^2 / radius^2) in one component on a time slice, and to 0
  elsewhere

  Logically Collective

  Input Parameters:
+ lattice   - the lattice
. full      - a full field
. component - 3 * spin + colour
. centre    - the coordinates x, y, z, t; r is the distance to its nearest periodic image
- radius    - in lattice spacings

  Level: beginner

  Note:
  The source is not gauge covariant, so fix the gauge first.

.seealso: `GaugeFixCoulomb()`, `LatticeFieldSetWallSource()`, `LatticeFieldSetPointSource()`
@*/
PetscErrorCode LatticeFieldSetGaussianSource(Lattice lattice, Vec full, PetscInt component, const PetscInt centre[4], double radius)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(lattice, LATTICE_CLASSID, 1);
  PetscAssertPointer(centre, 4);
  PetscCheck(radius > 0, PetscObjectComm((PetscObject)lattice), PETSC_ERR_ARG_OUTOFRANGE, "The radius of a Gaussian source must be positive, not %g", radius);
  PetscCall(SetSource(lattice, full, &(Source){.centre = {centre[0], centre[1], centre[2], centre[3]}, .component = component, .radius = radius}, Gaussian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  LatticeFieldSetNoiseSource - Sets a field to random values (+-1 +- i) / sqrt(2) in one component on a time slice,
  and to 0 elsewhere

  Logically Collective

  Input Parameters:
+ lattice   - the lattice
. full      - a full field
. component - 3 * spin + colour; each has noise of its own
. t         - the time slice
- seed      - gives the same noise on any rank count

  Level: beginner

.seealso: `LatticeFieldSetWallSource()`
@*/
PetscErrorCode LatticeFieldSetNoiseSource(Lattice lattice, Vec full, PetscInt component, PetscInt t, PetscInt64 seed)
{
  PetscFunctionBegin;
  PetscCall(SetSource(lattice, full, &(Source){.centre = {0, 0, 0, t}, .component = component, .seed = seed}, Noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}
