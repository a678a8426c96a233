# Every method of the paper's experiments solves its systems, on a lattice small enough for a test.
. tests/propagator/common.sh

solves() {
  local way
  "$TOOL" -lattice 4,4,4,4 -beta 5.7 -heatbath_sweeps 10 -gauge_save_file "$SCRATCH/field"
  for way in "continued -ksp_type bcgs" "split -ksp_type bicgstabm" "shifted -ksp_type bicgstabm -pc_type shiftpoly -pc_shiftpoly_type linear"; do
    # shellcheck disable=SC2086
    "$BUILD/examples/paper/solve" -gauge_file "$SCRATCH/field" -masses 0.13,0.15 -rtols 1e-5,1e-4 -radius 2 -pc_type none -way $way | tee "$SCRATCH/row"
    # Each iteration of the lighter mass takes at least two products.
    awk '{ exit !($4 <= 1e-5 && $6 <= 1e-4 && $6 > 1e-7 && $5 > 3 && $1 >= 2 * $5) }' "$SCRATCH/row"
  done
}

tables_and_plots() {
  OUT=$SCRATCH/paper LATTICE=4,4,4,4 CONFIGS=1 COMPONENTS=0 CASES='wilson-2.*(bcgs|lightest|bicgstabm)' examples/paper/run "$BUILD" small
  grep -E '^\| wilson \| 1 \| [0-9]+ \| [0-9]+ \| [0-9.]+ ' "$SCRATCH/paper/tables.md"
  [ -s "$SCRATCH/paper/wilson.png" ]
  awk 'NF != 3 { exit 1 }' "$SCRATCH"/paper/*.history
}

check solves solves
if command -v gnuplot >/dev/null; then check tables_and_plots tables_and_plots; else skip tables_and_plots "no gnuplot"; fi
