# PETSc's own tutorials, unchanged and not linked with shiftksp.
. tests/embedding/common.sh
for SOURCES in "$PETSC/share/petsc/examples/src" "$PETSC/src" "$PETSC/../src" ""; do [ ! -f "$SOURCES/ksp/ksp/tutorials/ex2.c" ] || break; done
if [ -z "$SOURCES" ]; then
  skip tutorials "this PETSc came without its tutorials (Debian: libpetsc3.18-dev-examples)"
  exit
fi
PLUGIN=(-dll_append "$LIB/libshiftksp.so")
[ -z "$(conf PETSC_SINGLE)" ] || RTOL=1e-4

iterations() { sed -n 's/.*[Ii]terations *=\? *\([0-9][0-9]*\) *$/\1/p' | tail -n 1; }

# converged COUNT: the table of -ksp_shifts_view has so many rows, all converged.
converged() { awk -v n="$1" '{ print } / CONVERGED_RTOL$/ { good++ } /DIVERGED/ { bad++ } END { exit bad || good != n }'; }

# like_cg RANKS PROGRAM OPTION...: with 0 as the slowest shift, cgm takes the iterations of unpreconditioned cg.
like_cg() {
  local cg
  cg=$(on "$@" -ksp_type cg -pc_type none -ksp_converged_reason | iterations)
  no_leak on "$@" "${PLUGIN[@]}" -ksp_type cgm -ksp_shifts 0,1 -ksp_shifts_view -ksp_converged_reason | converged 2 | tee "$SCRATCH/out"
  [ "$cg" -gt 5 ]
  [ "$(iterations <"$SCRATCH/out")" = "$cg" ]
}

ex2() {
  compile "$(conf PETSC_CC)" "$SOURCES/ksp/ksp/tutorials/ex2.c" ex2
  like_cg 1 "$SCRATCH/ex2"
  like_cg 3 "$SCRATCH/ex2" -m 30 -n 20
  # ex2 knows the solution for the shift 0.
  awk '/^Norm of error/ { found = $4 < 1e-2 } END { exit !found }' "$SCRATCH/out"
}
check "ksp ex2" ex2

# Every option that the solver's source declares.
help() {
  local option
  {
    "$SCRATCH/ex2" "${PLUGIN[@]}" -help -ksp_type cgm -pc_type shiftinvert -ksp_shifts 0,1
    "$SCRATCH/ex2" "${PLUGIN[@]}" -help -ksp_type mrm -pc_type shiftpoly -ksp_shifts 0,1
  } >"$SCRATCH/help"
  grep -rhoE '"-(ksp|pc)_(shift|cgm|mrm)[a-z_]*"' src/multishift src/ksp src/pc | tr -d '"' | sort -u >"$SCRATCH/options"
  [ "$(wc -l <"$SCRATCH/options")" -ge 15 ]
  while read -r option; do grep -qE -- "^ *$option[ :]" "$SCRATCH/help" || { echo "-help lacks $option"; false; }; done <"$SCRATCH/options"
}
check "-help" help

# The sixth column is the most flops on a rank.
flops() {
  "$SCRATCH/ex2" "${PLUGIN[@]}" -m 30 -n 30 -ksp_type cgm -ksp_shifts 0,0.1,1 -log_view |
    awk '$1 ~ /^(ShiftCombine|ShiftWindow|ShiftVerify|MatMult)$/ { print; seen += $6 > 0 } END { exit seen != 4 }'
}
check "-log_view" flops

# Its boundary rows make the matrix unsymmetric. The DM builds it only inside KSPSolve().
ex45() {
  compile "$(conf PETSC_CC)" "$SOURCES/ksp/ksp/tutorials/ex45.c" ex45
  no_leak on 2 "$SCRATCH/ex45" "${PLUGIN[@]}" -ksp_type bicgstabm -ksp_shifts 0,0.1,1 -ksp_rtol $RTOL -ksp_shifts_view | converged 3 |
    awk -v tol=$TOL '{ print } /^Residual norm/ { found = $3 < tol } END { exit !found }'
  no_leak "$SCRATCH/ex45" "${PLUGIN[@]}" -ksp_type bicgstabm -ksp_shifts 0,0.1,1 -pc_type shiftinvert -ksp_shifts_view | converged 3
}
check "ksp ex45, with a DM" ex45

ex2f() {
  compile "$FC" "$SOURCES/ksp/ksp/tutorials/ex2f.F90" ex2f
  like_cg 2 "$SCRATCH/ex2f" -m 12 -n 12
}
if [ -n "$(conf PETSC_FC)" ]; then check "ksp ex2f" ex2f; else skip "ksp ex2f" "this PETSc has no Fortran"; fi

# Newton's method takes the same steps as with a direct solver, with an ordinary PC and with a second shift along for the ride.
ex5() {
  local newton=(-da_grid_x 12 -da_grid_y 12 -par 5 -snes_converged_reason -snes_rtol 1e-4 -ksp_rtol "$RTOL") options
  compile "$(conf PETSC_CC)" "$SOURCES/snes/tutorials/ex5.c" ex5
  "$SCRATCH/ex5" "${newton[@]}" -ksp_type preonly -pc_type lu | grep 'solve converged' | tee "$SCRATCH/direct"
  for options in "-ksp_type cgm -pc_type jacobi" "-ksp_type bicgstabm -ksp_shifts 0,1"; do
    # shellcheck disable=SC2086
    no_leak on 2 "$SCRATCH/ex5" "${newton[@]}" "${PLUGIN[@]}" $options | grep 'solve converged' | diff - "$SCRATCH/direct"
  done
}
check "snes ex5" ex5

# any_pc RANKS SOURCE OPTION...: a tutorial that sets its own PC, with rbm. Every solve converges, and the output is left in out.
any_pc() {
  local ranks=$1 source=$2 program
  shift 2
  program=$(tr / _ <<<"$source")
  [ -x "$SCRATCH/$program" ] || compile "$(conf PETSC_CC)" "$SOURCES/$source.c" "$program"
  no_leak on "$ranks" "$SCRATCH/$program" "${PLUGIN[@]}" -ksp_type rbm -ksp_shifts 0,1 -ksp_rtol "$RTOL" -ksp_shifts_view "$@" | tee "$SCRATCH/out"
  awk '/ CONVERGED_[AR]TOL$/ { good++ } /DIVERGED/ { bad++ } END { exit bad || !good || good % 2 }' "$SCRATCH/out"
}

# These know the solution for the shift 0.
is_accurate() { awk '/^(Norm of error|Residual norm)/ { seen++; bad += !($4 + $3 < 1e-3) } END { exit bad || !seen }' "$SCRATCH/out"; }

shell_pc() {
  any_pc 2 ksp/ksp/tutorials/ex15 -user_defined_pc
  is_accurate
}
check "rbm: ksp ex15, with a shell PC" shell_pc

# Each block has its own solver, which the program sets after KSPSetUp().
blocks() {
  any_pc 1 ksp/ksp/tutorials/ex7
  is_accurate
}
check "rbm: ksp ex7, with block Jacobi" blocks

multigrid() {
  any_pc 2 ksp/ksp/tutorials/ex45 -da_grid_x 9 -da_grid_y 9 -da_grid_z 9 -pc_type mg -pc_mg_levels 2
  is_accurate
}
check "rbm: ksp ex45, with multigrid on a DM" multigrid

if [ -z "$(conf PETSC_COMPLEX)$(conf PETSC_SINGLE)" ]; then
  check "rbm: snes ex70, with a Schur complement in a nest" any_pc 2 snes/tutorials/ex70 -nx 6 -ny 6 -pc_type fieldsplit -pc_fieldsplit_type schur -user_pc
fi
