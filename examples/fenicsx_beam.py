"""A steel cantilever that is shaken at its root, with FEniCSx.

It has Rayleigh damping, and a dashpot at its tip. With s = i w the system is
(K + s C + s^2 M) u = b0 + s b1 + s^2 b2, where the loads come from the root.

    mpiexec -n 2 python3 fenicsx_beam.py [PETSc options]
"""

import logging
import sys
from typing import Any

import petsc4py

petsc4py.init(sys.argv)
logging.disable(logging.INFO)  # the form compiler is talkative

import numpy as np  # noqa: E402
import ufl  # noqa: E402
from dolfinx import fem, mesh  # noqa: E402
from dolfinx.fem import petsc  # noqa: E402
from mpi4py import MPI  # noqa: E402
from petsc4py import PETSc  # noqa: E402
from shiftksp import KSPChooseMultiShiftType, MultiShift  # noqa: E402

SIZE = np.array([1, 0.1, 0.06])  # m
YOUNG, POISSON, DENSITY = 210e9, 0.3, 7850
ALPHA, BETA, DASHPOT = 10, 2e-6, 200  # 1/s, s, N s/m
HERTZ = np.linspace(10, 1000, 100)

box = mesh.create_box(MPI.COMM_WORLD, [0 * SIZE, SIZE], [30, 3, 2],
                      mesh.CellType.hexahedron)
V = fem.VectorFunctionSpace(box, ("Lagrange", 1))
u, v = ufl.TrialFunction(V), ufl.TestFunction(V)
root = mesh.locate_entities_boundary(box, 2, lambda x: np.isclose(x[0], 0))
tip = mesh.locate_entities_boundary(box, 2, lambda x: np.isclose(x[0], 1))
on_tip = ufl.Measure("ds", box, subdomain_data=mesh.meshtags(
    box, 2, np.sort(tip), np.ones(len(tip), np.int32)))(1)
bcs = [fem.dirichletbc(np.array([0, 0, 1], PETSc.ScalarType),
                       fem.locate_dofs_topological(V, 2, root), V)]

mu = YOUNG / (2 + 2 * POISSON)
lam = 2 * mu * POISSON / (1 - 2 * POISSON)
stress = 2 * mu * ufl.sym(ufl.grad(u)) + lam * ufl.div(u) * ufl.Identity(3)
area = SIZE[1] * SIZE[2]
k = ufl.inner(stress, ufl.grad(v)) * ufl.dx
m = DENSITY * ufl.inner(u, v) * ufl.dx
c = ALPHA * m + BETA * k + DASHPOT / area * ufl.inner(u[2], v[2]) * on_tip
forms = fem.form([k, c, m])
w = petsc.assemble_vector(fem.form(ufl.conj(v[2]) / area * on_tip))
w.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)


def assemble(form: Any, diagonal: float) -> tuple[PETSc.Mat, PETSc.Vec]:
    """One term, and the load that the root's motion causes through it."""
    A = petsc.assemble_matrix(form, bcs, diagonal=diagonal)
    A.assemble()
    b = w.duplicate()  # zero, and with ghosts
    petsc.apply_lifting(b, [form], [bcs])
    b.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    petsc.set_bc(b, bcs, scale=diagonal)
    return A, b


def main() -> None:
    # The Dirichlet rows are K's alone, and about as large as its others.
    K, b0 = assemble(forms[0], YOUNG * SIZE[2])
    C, b1 = assemble(forms[1], 0)
    M, b2 = assemble(forms[2], 0)

    ksp = PETSc.KSP().create(box.comm)
    ksp.setOperators(K)
    ksp.setTolerances(rtol=1e-9)
    ms = MultiShift(ksp)
    ms.setShifts(2j * np.pi * HERTZ)
    ms.setTerms([C, M])
    ms.setLoads([b1, b2])
    ms.setProjectionVecs([w])  # keeps the tip's mean motion, and no field
    ms.setEstimateErrors(True)
    KSPChooseMultiShiftType(ksp)  # rbm, with a factorization
    ksp.setFromOptions()
    ksp.solve(b0, b0.duplicate())
    if ksp.getConvergedReason() < 0:
        sys.exit("not every frequency converged")

    PETSc.Sys.Print("# Hz, and the tip's motion over the root's: real part, "
                    "imaginary part, estimated error")
    for i, f in enumerate(HERTZ):
        (y,), (error,) = ms.getProjection(i), ms.getProjectionErrors(i)
        PETSc.Sys.Print(f"{f:6g} {y.real:16.9e} {y.imag:16.9e} {error:8.1e}")


if __name__ == "__main__":
    main()
