# The benchmark's counters and verdicts, on a tiny problem. No time is tested.
. tests/support/harness.sh
BENCH=$BUILD/examples/bench
tabulate() { awk -v problem="$1" -v ranks=2 -f examples/bench/compare.awk; }
summarize() { awk -v out="$SCRATCH" -v most=2 -f examples/bench/summary.awk "$@" | tee "$SCRATCH/summary"; }

# column NAME: that column of a table.
column() { awk -v name="$1" '/^#/ { for (i = 2; i <= NF; i++) if ($i == name) at = i - 1; next } { print $at }'; }

# Each side has one row, and cgm needs fewer products than four cg solves.
counters() {
  on 2 "$BENCH/matrix" -n 8 -counts 4 | tabulate laplacian | tee "$SCRATCH/table"
  [ "$(column side <"$SCRATCH/table" | xargs)" = "ours stock" ]
  read -r ours stock < <(column products <"$SCRATCH/table" | xargs)
  [ "$ours" -gt 10 ]
  [ "$ours" -lt "$stock" ]
}

# The faster of two runs counts, and a solve that failed does not.
verdicts() {
  local heading=method,seconds,products,reductions,bytes,residual,reason,shifts,timed
  printf '%s\n' $heading cgm,{3,2},9,9,9,0,CONVERGED_RTOL,1,1 "eachm: cg,1,9,9,9,0,CONVERGED_RTOL,1,1" | tabulate slow >"$SCRATCH/matrix.txt"
  printf '%s\n' $heading cgm,0.1,9,9,9,1,DIVERGED_ITS,1,1 "eachm: cg,1,9,9,9,0,CONVERGED_RTOL,1,1" | tabulate wrong >>"$SCRATCH/matrix.txt"
  printf '%s\n' "# work route whole_s peak_GB" "kappas default 10 4.5" "kappas double 9 1" "kappas by_column nan 1" >"$SCRATCH/propagator.txt"
  summarize "$SCRATCH/matrix.txt" "$SCRATCH/propagator.txt"
  grep -q '^slow.* 0.50 .*MISSED' "$SCRATCH/summary"
  grep -q '^  wrong, cgm' "$SCRATCH/summary"
  grep -q '^kappas.*double.* 0.90 .*MISSED' "$SCRATCH/summary"
  grep -q '^kappas.*GB.* 4.50 .*MISSED' "$SCRATCH/summary"
  grep -q '^  kappas propagator, by_column' "$SCRATCH/summary"
  [ "$(grep -c ' met$' "$SCRATCH/summary")" = 0 ]
}

# A propagator has a time only if its recomputed residuals are within the tolerance.
propagator() {
  local solve=("$BENCH/lattice/propagator" -lattice 4,4,4,4 -work staggered -ksp_rtol 1e-3)
  "${solve[@]}" | column whole_s | grep '^[0-9]'
  "${solve[@]}" -ksp_max_it 5 | column whole_s | grep -x nan
}

shiftinvert() {
  CASES=diffusion-2d-default BENCH_OPTIONS="-points 8 -count 4 -rtol 1e-4 -each_pc_factor_mat_solver_type petsc" examples/bench/shiftinvert.sh "$BUILD" "$BUILD" |
    tee "$SCRATCH/table"
  [ "$(column seconds <"$SCRATCH/table" | grep -c '^[0-9]')" = 2 ]
}

# The halo exchange included.
no_allocations() {
  on 2 "$BENCH/lattice/iterations" -cases volume -lattice 4,4,4,4 | tee "$SCRATCH/table"
  awk '!/^#/ { rows++; if ($NF != 0) bad = 1 } END { exit bad || !rows }' "$SCRATCH/table"
}

[ -z "$(conf PETSC_COMPLEX)" ] || check no_allocations no_allocations
[ -z "$(conf PETSC_COMPLEX)" ] || check propagator propagator
check shiftinvert shiftinvert
check counters counters
check verdicts verdicts
