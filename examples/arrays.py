"""Three shifts of the second difference on 101 points, from scipy."""

import numpy as np
from scipy import sparse
import shiftksp

n, shifts = 101, [0.01, 0.1, 1]
A = sparse.diags([-1, 2, -1], [-1, 0, 1], (n, n))

# A row for each shift. Shifts may be complex, and b may have several columns.
x = shiftksp.solve(A, np.ones(n), shifts)

for shift, solution in zip(shifts, x):
    print(f"shift {shift:g} largest entry {solution.max():.10g}")
