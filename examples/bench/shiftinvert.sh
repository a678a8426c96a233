#!/usr/bin/env bash
# Usage: shiftinvert.sh COMPLEX_BUILD REAL_BUILD
# The cases of docs/shiftinvert.md. CASES picks by a regular expression on the name, and BENCH_OPTIONS adds options.
set -eu
. "$(dirname "$0")/../../petsc-conf/mpi-env.sh"
sweep="$1/examples/bench/shiftinvert -sweep" diffusion=$2/examples/bench/shiftinvert

# Of PETSc's and MUMPS's LU and Cholesky, this is the fastest for one factorization a shift.
each_direct="-each_pc_type cholesky -each_pc_factor_mat_solver_type mumps"
cholesky="-shiftinvert_pc_type cholesky"
mumps="$cholesky -shiftinvert_pc_factor_mat_solver_type mumps"
gamg="-shiftinvert_ksp_type cg -shiftinvert_pc_type gamg -shiftinvert_ksp_norm_type unpreconditioned -shiftinvert_ksp_rtol 1e-9"
each_gamg="-each_ksp_type cg -each_pc_type gamg -each_ksp_norm_type unpreconditioned -each_pc_gamg_reuse_interpolation"
# Kept interpolation needs fresh estimates for the smoother, or the later shifts do not converge.
each_reused="$each_gamg true -each_pc_gamg_use_sa_esteig false -each_ksp_initial_guess_nonzero"

while read -r name command; do
  grep -qE "${CASES:-.}" <<<"$name" || continue
  printf '%s: ' "$name"
  # shellcheck disable=SC2086
  $command ${BENCH_OPTIONS:-} </dev/null
done <<END
sweep-2d-default $sweep -sample 10 $each_direct
sweep-2d-cholesky $sweep -sample 10 $cholesky $each_direct
sweep-2d-wide $sweep -top 60 -sample 10 $cholesky $each_direct
sweep-2d-few $sweep -count 5 $cholesky $each_direct
sweep-3d-mumps $sweep -dim 3 -top 12 -sample 34 $mumps $each_direct
diffusion-2d-default $diffusion -sample 3 $each_direct
diffusion-3d-mumps $diffusion -dim 3 -sample 10 $mumps $each_direct
diffusion-2d-gamg $diffusion $gamg $each_gamg false
diffusion-2d-gamg-tau $diffusion $gamg -pc_shiftinvert_shift 500 $each_gamg false
diffusion-2d-gamg-reused $diffusion $gamg $each_reused
diffusion-3d-gamg $diffusion -dim 3 -sample 3 $gamg $each_gamg false
END
