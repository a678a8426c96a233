"""Three shifts of the second difference on 101 points, each solution a Vec."""

import sys

import petsc4py

petsc4py.init(sys.argv)

from petsc4py import PETSc  # noqa: E402
from shiftksp import MultiShift  # noqa: E402

n = 101
A = PETSc.Mat().createAIJ(n, nnz=(3, 2))
for i in range(*A.getOwnershipRange()):
    for j in range(max(i - 1, 0), min(i + 2, n)):
        A[i, j] = 2 if i == j else -1
A.assemble()
x, b = A.createVecs()
b.set(1)

ksp = PETSc.KSP().create()
ksp.setOperators(A)
ksp.setType("cgm")
ms = MultiShift(ksp)
ms.setShifts([0.01, 0.1, 1])
ksp.setFromOptions()
ksp.solve(b, x)
if ksp.getConvergedReason() < 0:
    sys.exit("not every shift converged")

for shift, solution in zip(ms.getShifts(), ms.getSolutions()):
    largest = solution.norm(PETSc.NormType.INFINITY)
    PETSc.Sys.Print(f"shift {shift.real:g} largest entry {largest:.10g}")
