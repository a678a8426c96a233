"""The arrays of a solve have one dtype, also where a rank's rows are real."""

import numpy as np
from petsc4py import PETSc
from shiftksp import MultiShift

rank = PETSc.COMM_WORLD.rank
A = PETSc.Mat().createAIJ(((2, None), (2, None)), nnz=1)
for i in range(*A.getOwnershipRange()):
    A[i, i] = i + 1
A.assemble()
x, b = A.createVecs()
b.array[:] = rank
ksp = PETSc.KSP().create()
ksp.setOperators(A)
ksp.setType("cgm")
ms = MultiShift(ksp)

ms.setShifts([1j])
ksp.solve(b, x)
arrays = [ms.getSolutionArray(0), ms.getMatSolutionArray(0)]
for shift, residue in (1j, 1), (1, 1j):
    ms.setShifts([shift])
    ms.setResidues([residue])
    ksp.solve(b, x)
    arrays += [ms.getSumArray(), ms.getMatSumArray()]
assert all(map(np.iscomplexobj, arrays)), [array.dtype for array in arrays]
