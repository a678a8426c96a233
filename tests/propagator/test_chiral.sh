# Domain-wall and overlap quarks in the tool, against Grid and a dense diagonalization.
. tests/propagator/common.sh
GAUGE=$REFERENCE/gauge
TINY="-lattice 2,2,4,6 -beta 5.7 -heatbath_sweeps 10"

# as_grid RANKS FILE COLUMN OPTION...
as_grid() {
  awk -F'\t' -v OFS='\t' -v file="$2" -v column="$3" '$1 == file { print 0.01, $2, $column }' "$GAUGE/mobius.tsv" >"$SCRATCH/peer.tsv"
  propagator "$1" -gauge_file "$GAUGE/$2" -action mobius -masses 0.01 -ls 8 -m5 1.8 -mobius_b 1.5 -mobius_c 0.5 "${@:4}"
  agree "$SCRATCH/peer.tsv" "$C"
}

as_dense() {
  propagator 1 -gauge_file "$GAUGE/lat.sample.l4444" -action overlap -masses 0.02,0.1,0.4 -m5 1.4 -ksp_rtol "$(tol 1e-10 1e-4)"
  agree "$GAUGE/overlap.tsv" "$C"
}

# in_company OPTION...: a mass gets the same among others on three ranks as alone on one, also from a stock solver.
# shellcheck disable=SC2086
in_company() {
  propagator 3 $TINY -source_components 7 -masses 0.3,0.1,0.6 "$@"
  grep '^0.1' "$C" >"$SCRATCH/among.tsv"
  propagator 1 $TINY -source_components 7 -masses 0.1 -ksp_type cg "$@"
  agree "$SCRATCH/among.tsv" "$C"
}

# The file has four-dimensional fields: 12 x 96 complex numbers for the one component.
# shellcheck disable=SC2086
saves_the_quark_field() {
  propagator 1 $TINY -masses 0.1 -ls 4 -source_components 0 -propagator_view "binary:$SCRATCH/q.bin"
  [ $(($(wc -c <"$SCRATCH/q.bin") / (2304 * $(tol 8 4)))) = 1 ]
}

refusals() {
  while IFS='|' read -r text options; do
    # shellcheck disable=SC2086
    fails_with "$text" timeout 20 "$TOOL" -lattice 4,4,4,4 -beta 5.7 -heatbath_sweeps 2000000000 $options
  done
}

mobius_refusals() {
  refusals <<EOF
needs -ls|-action mobius -masses 0.1
whole numbers|-masses 0.1 -ls 8.5
above -1|-masses 0.1,-1 -ls 8
is for -action mobius|-action overlap -masses 0.1 -ls 8
EOF
}

overlap_refusals() {
  refusals <<EOF
between 0 and 2|-action overlap -masses 0.1 -m5 -1.4
makes the matrix singular|-action overlap -masses 0.1,0
2.8 does not|-action overlap -masses 2.8
EOF
}

# shellcheck disable=SC2086
failed_sign_function() {
  fails_with FAILED "$TOOL" $TINY -action overlap -masses 0.1 -source_components 0 -overlap_ksp_max_it 3
}

check "Moebius masses in turn" in_company -action mobius -ls 4
check "the quark field is saved" saves_the_quark_field
check "Moebius refusals" mobius_refusals
if [ -r "$GAUGE/mobius.tsv" ]; then
  check "Moebius as Grid" as_grid 1 lat.sample.l4444 3
  check "one Moebius column as Grid" as_grid 2 lat.sample.l4448 4 -source_components 0
else
  skip "Moebius as Grid" "no reference correlators"
fi

if [ -z "$(conf HAVE_SLEPC)" ]; then
  check "overlap names SLEPc" refusals <<<"need SLEPc|-action overlap -masses 0.1"
  exit
fi
check "overlap masses together" in_company -action overlap -ksp_rtol "$(tol 1e-11 1e-4)"
check "overlap refusals" overlap_refusals
check "a failed sign function fails the mass" failed_sign_function
if [ -r "$GAUGE/overlap.tsv" ]; then
  check "overlap as dense" as_dense
else
  skip "overlap as dense" "no reference correlators"
fi
