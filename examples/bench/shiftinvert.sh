#!/usr/bin/env bash
# Usage: shiftinvert.sh COMPLEX_BUILD REAL_BUILD
# Shift-and-invert against a solve a shift. CASES picks by a regular expression on the name, and BENCH_OPTIONS adds options.
set -euo pipefail
here=$(dirname "$0")
. "$here/../../petsc-conf/mpi-env.sh"
sweep="$1/examples/bench/reduced -problem sweep -methods bicgg5m" diffusion="$2/examples/bench/reduced -problem diffusion -methods cgm"

# Of PETSc's and MUMPS's LU and Cholesky, this is the fastest for one factorization a shift.
each_direct="-each_pc_type cholesky -each_pc_factor_mat_solver_type mumps -ksp_shifts_compare_sample 8"
cholesky="-shiftinvert_pc_type cholesky"
mumps="$cholesky -shiftinvert_pc_factor_mat_solver_type mumps"
gamg="-shiftinvert_ksp_type cg -shiftinvert_pc_type gamg -shiftinvert_ksp_norm_type unpreconditioned -shiftinvert_ksp_rtol 1e-9"

while read -r name command; do
  grep -qE "${CASES:-.}" <<<"$name" || continue
  # shellcheck disable=SC2086
  $command -pc_type shiftinvert -ksp_shifts_compare ::ascii_csv ${BENCH_OPTIONS:-} </dev/null | awk -v problem="$name" -v ranks=1 -f "$here/compare.awk"
done <<END | awk '!/^#/ || NR == 1 { print; fflush() }'
sweep-2d-default $sweep $each_direct
sweep-2d-cholesky $sweep $cholesky $each_direct
sweep-2d-wide $sweep -top 60 $cholesky $each_direct
sweep-2d-few $sweep -count 5 $cholesky $each_direct
sweep-3d-mumps $sweep -dim 3 -top 12 $mumps $each_direct
diffusion-2d-default $diffusion -dim 2 $each_direct
diffusion-3d-mumps $diffusion $mumps $each_direct
diffusion-2d-gamg $diffusion -dim 2 $gamg
diffusion-2d-gamg-tau $diffusion -dim 2 $gamg -pc_shiftinvert_shift 500
diffusion-3d-gamg $diffusion $gamg
END
