# The shift-and-invert benchmark on a tiny grid. It recomputes every residual, and refuses to compare if one is too large.
. tests/support/harness.sh
BENCH=$BUILD/examples/bench/shiftinvert
OPTIONS=(-points 8 -count 6 -rtol 1e-4)

compares() { on 2 "$BENCH" "${OPTIONS[@]}" -each_pc_type redundant "$@" | grep speed-up; }
check "diffusion" compares -dim 3
[ -z "$(conf PETSC_COMPLEX)" ] || check "sweep" compares -sweep -top 8 -damping 0.2
check "no comparison with a wrong answer" fails_with "tolerance was missed" "$BENCH" "${OPTIONS[@]}" -each_pc_type jacobi
