"""Judges the FEniCSx example's table, on standard input, by direct solves.

The root's motion is imposed on the whole complex matrix, with no lifting.
"""

import sys

import fenicsx_beam as beam
import numpy as np
from dolfinx.fem import petsc
from scipy import sparse
from scipy.sparse.linalg import spsolve

matrices = []
for form in beam.forms:
    A = petsc.assemble_matrix(form)
    A.assemble()
    matrices.append(sparse.csr_matrix(A.getValuesCSR()[::-1]))
K, C, M = matrices
root = np.repeat(np.isclose(beam.V.tabulate_dof_coordinates()[:, 0], 0), 3)
motion = root * np.resize([0, 0, 1], root.size)

table = np.loadtxt(sys.stdin)
np.testing.assert_allclose(table[:, 0], beam.HERTZ)
for f, real, imag, _ in table[::11]:
    s = 2j * np.pi * f
    T = sparse.diags(1.0 * ~root) @ (K + s * C + s * s * M) / beam.YOUNG
    u = spsolve((T + sparse.diags(1.0 * root)).tocsc(), motion)
    np.testing.assert_allclose(real + 1j * imag, beam.w.array @ u, 1e-6)
