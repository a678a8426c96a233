# The benchmark's counters and verdicts, on a tiny problem. No time is tested.
. tests/support/harness.sh

# Three more cg solves hold three more vectors, and cgm needs fewer products than four of them.
counters() {
  on 2 "$BUILD/examples/bench/matrix" -n 16 -counts 1,4 -methods 1 | tee "$SCRATCH/table"
  awk '!/^#/ { products[$4, $3] = $7; reductions[$4, $3] = $8; vectors[$4, $3] = $11; if ($6 !~ /^[0-9]/) bad = 1 }
    END { more = vectors["cg", 4] - vectors["cg", 1]
          exit bad || more < 2.5 || more > 3.9 || products["cgm", 4] < 10 || products["cgm", 4] >= products["cg", 4] || reductions["cgm", 4] < 10 }' "$SCRATCH/table"
}

verdicts() {
  cat >"$SCRATCH/matrix.txt" <<END
# problem ranks shifts method guess seconds vectors
slow 2 1 cgm - 2.0 9
slow 2 1 cg zero 1.0 5
wrong 2 1 cgm - nan 9
wrong 2 1 cg zero 1.0 5
END
  awk -v out="$SCRATCH" -v most=2 -f examples/bench/summary.awk "$SCRATCH/matrix.txt" | tee "$SCRATCH/summary"
  grep -q '^slow.* 0.50 .*MISSED' "$SCRATCH/summary"
  grep -q '^  wrong, cgm' "$SCRATCH/summary"
  [ "$(grep -c ' met$' "$SCRATCH/summary")" = 0 ]
}

# The halo exchange included.
no_allocations() {
  on 2 "$BUILD/examples/bench/lattice/iterations" -cases volume -lattice 4,4,4,4 | tee "$SCRATCH/table"
  awk '!/^#/ { rows++; if ($NF != 0) bad = 1 } END { exit bad || !rows }' "$SCRATCH/table"
}

[ -z "$(conf PETSC_COMPLEX)" ] || check no_allocations no_allocations
check counters counters
check verdicts verdicts
