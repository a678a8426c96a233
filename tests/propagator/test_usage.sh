# The tool's output, files, exit status and refusals.
. tests/propagator/common.sh
FIELD=$SCRATCH/field.nersc
"$TOOL" -lattice 4,4,4,6 -beta 5.7 -heatbath_sweeps 10 -gauge_save_file "$FIELD" >"$SCRATCH/generated"

converts() {
  grep -E '^plaquette 0\.[56][0-9]{11}' "$SCRATCH/generated"
  head -n 1 "$FIELD" | grep BEGIN_HEADER
  on 3 "$TOOL" -gauge_file "$FIELD" -gauge_save_file "$SCRATCH/copy" -gauge_save_format ildg
  grep -qa ildg-binary-data "$SCRATCH/copy"
  [ "$("$TOOL" -gauge_file "$SCRATCH/copy" | grep plaquette | cut -c1-23)" = "$(grep plaquette "$SCRATCH/generated" | cut -c1-23)" ]
}

# A hundred masses: the list has no cap, and each is spelled as it was given.
output_format() {
  propagator 1 -gauge_file "$FIELD" -masses "0.123456789012, $(seq -s, 1 99)"
  [ "$(head -n 1 "$C")" = "$(printf '# mass\tt\tC')" ]
  sed -n 2p "$C" | grep -P '^0\.123456789012\t0\t\d\.\d{16}e[+-]\d\d$'
  [ "$(wc -l <"$C")" = 601 ]
  [ "$(grep -c ' converged$' "$SCRATCH/out")" = 100 ]
  grep '^products saved: about [1-9]' "$SCRATCH/out"
}

tolerance_per_mass() {
  propagator 1 -gauge_file "$FIELD" -masses 0.1,0.2 -ksp_shifts_rtol 1e-2,1e-5
  awk '$4 == "converged" && ($1 == 0.1 ? $3 > 1e-3 && $3 <= 1e-2 : $3 <= 1e-5) { n++ } END { exit n != 2 }' "$SCRATCH/out"
}

# The square of so light a quark's operator cannot reach the tolerance, and the corrections on the full system must.
corrections() {
  propagator 1 -lattice 4,4,4,4 -beta inf -boundary_phases 0,0,0,0 -masses "$(tol 1e-4 2e-2)" -ksp_rtol "$(tol 1e-11 1e-5)"
}

# As far as it goes, which for a singular matrix is no success.
zero_tolerance() {
  local type
  for type in cgm cg; do
    propagator 1 -gauge_file "$FIELD" -masses 0.1,0.2 -ksp_shifts_rtol 0,1e-3 -ksp_type $type
    awk -v tol="$(tol 1e-14 1e-5)" '$4 == "converged" && ($1 == 0.1 ? $3 < tol : $3 > 1e-4) { n++ } END { exit n != 2 }' "$SCRATCH/out"
  done
  fails_with FAILED "$TOOL" -lattice 4,4,4,4 -beta inf -boundary_phases 0,0,0,0 -masses 0 -ksp_rtol 0 -ksp_max_it 200
  fails_with FAILED "$TOOL" -gauge_file "$FIELD" -kappas 0.14 -ksp_type preonly -ksp_rtol 0
}

# A free correlator at this mass is not convex, so it has no effective mass in places.
no_effective_mass() {
  propagator 1 -lattice 4,4,4,8 -beta inf -masses 0.05 -effective_mass_file "$SCRATCH/m.tsv"
  grep nan "$SCRATCH/m.tsv"
  grep -E '^ +[0-9]+ +-$' "$SCRATCH/out"
  if grep -i nan "$SCRATCH/out"; then return 1; fi
}

compares() {
  propagator 1 -gauge_file "$FIELD" -masses 0.1,0.2
  mv "$C" "$SCRATCH/plain.tsv"
  propagator 1 -gauge_file "$FIELD" -masses 0.1,0.2 -ksp_shifts_compare
  grep -i 'ratio' "$SCRATCH/out"
  cmp "$SCRATCH/plain.tsv" "$C"
}

# Only the heavy mass converges, and only it is written.
failure_is_reported() {
  local status=0
  on 2 "$TOOL" -gauge_file "$FIELD" -masses 0.01,10 -ksp_max_it 15 -correlator_file "$C" >"$SCRATCH/out" || status=$?
  [ $status = 2 ]
  grep -E '^ *0.01 .*FAILED: DIVERGED_ITS' "$SCRATCH/out"
  [ "$(tail -n +2 "$C" | cut -f1 | uniq)" = 10 ]
}

# The KSP's own test is switched off or believes its estimate, so only the true residual can tell.
false_convergence() {
  echo precious >"$C"
  fails_with FAILED "$TOOL" -gauge_file "$FIELD" -masses 0.1 -ksp_rtol 1e-25 -ksp_shifts_verify 0 -correlator_file "$C"
  fails_with FAILED "$TOOL" -gauge_file "$FIELD" -kappas 0.14 -ksp_type preonly -correlator_file "$C"
  [ "$(cat "$C")" = precious ]
}

# Two masses times three colours of 3 x 384 numbers, whose squares add up to the correlators.
saves_propagators() {
  local real index
  real=$(tol 8 4)
  propagator 2 -gauge_file "$FIELD" -masses 0.1,0.2 -propagator_view "binary:$SCRATCH/x.bin"
  index=$((($(wc -c <"$SCRATCH/x.bin") / 6 - 2304 * real)))
  for column in 1 3 5; do od -An -v --endian=big -tf"$real" -w"$real" -j $((column * (2304 * real + index) + index)) -N $((2304 * real)) "$SCRATCH/x.bin"; done |
    awk '{ C[int((NR - 1) % 2304 / 384)] += $1 ^ 2 } END { for (t = 0; t < 6; t++) printf "0.2\t%d\t%.16e\n", t, C[t] }' >"$SCRATCH/summed.tsv"
  agree "$SCRATCH/summed.tsv" <(grep '^0.2' "$C")
}

plots() {
  LC_ALL=C propagator 1 -gauge_file "$FIELD" -masses 0.1,0.2 -correlator_plot "$SCRATCH/pion's.svg"
  grep 'Effective mass' "$SCRATCH/pion's.svg"
  grep 'mass 0.2' "$SCRATCH/pion's.svg"
}

notices() {
  "$TOOL" -gauge_file "$FIELD" -masses 1 -source wall -sorce_radius 2 >"$SCRATCH/out" 2>&1
  grep 'not in Coulomb gauge' "$SCRATCH/out"
  grep -- '-sorce_radius had no effect' "$SCRATCH/out"
  "$TOOL" -help >"$SCRATCH/out"
  grep -- -correlator_plot "$SCRATCH/out"
  grep -- -ksp_shifts_window "$SCRATCH/out"
}

# Each is refused before a heatbath that would take days.
refusals() {
  while IFS='|' read -r text options; do
    # shellcheck disable=SC2086
    fails_with "$text" timeout 20 "$TOOL" -lattice 4,4,4,4 -beta 5.7 -heatbath_sweeps 2000000000 $options
  done <<EOF
but not both|-gauge_file $FIELD
four numbers|-lattice 4,4,4,4,4
whole numbers|-lattice 4,4,4,4.5
even|-lattice 4,4,4,5
choose from staggered, wilson, clover|-action nosuch
needs -kappas|-action wilson
takes -masses, not -kappas|-action staggered -kappas 0.1
go together|-action clover -kappas 0.1
is for -action hisq|-action staggered -masses 0.1 -naik_epsilon -0.1
is for -action twisted|-action wilson -kappas 0.1 -mus 0.1
takes -kappas and -mus|-action twisted -masses 0.1
one value, not 2|-action twisted -kappas 0.1,0.12 -mus 0.1
one value, not 0|-mus 0.1
needs -mus|-action twisted -kappas 0.1
0.2|-kappas 0.1 -mus 0.1 0.2
leave out -ksp_shifts_linspace|-masses 0.1 -ksp_shifts_linspace 0,1,3
expected a finite number at "0.1;0.2"|-masses 0.1;0.2
expected a finite number|-masses 0.1,nan
out of range|-kappas 0
leave out -ksp_shifts|-masses 0.1 -ksp_shifts 1
2 tolerances for 3 masses|-masses 1,2,3 -ksp_shifts_rtol 1e-3,1e-4
must be positive|-masses 0.1 -ksp_matsolve_batch_size 0
nosuch|-masses 0.1 -ksp_type nosuch
go together|-masses 0.1 -source gaussian
outside the lattice|-masses 0.1 -source_position 0,0,4,0
distinct numbers from 0 to 2|-masses 0.1 -source_components 0,3
No such file|-masses 0.1 -correlator_file $SCRATCH/no/such
.png, .svg or .pdf|-masses 0.1 -correlator_plot $SCRATCH/plot.gif
EOF
  fails_with "Give -gauge_file" "$TOOL"
  fails_with "that is the input file" "$TOOL" -gauge_file "$FIELD" -masses 0.1 -correlator_file "$FIELD"
  fails_with "-gauge_fix_max_it" "$TOOL" -gauge_file "$FIELD" -gauge_fix coulomb -gauge_fix_max_it 3
}

one_error_for_all_ranks() {
  head -c 5000 "$FIELD" >"$SCRATCH/short"
  if on 3 "$TOOL" -gauge_file "$SCRATCH/short" -masses 0.1 >"$SCRATCH/out" 2>&1; then return 1; fi
  [ "$(grep -c 'error: .*truncated' "$SCRATCH/out")" = 1 ]
}

for test in converts output_format tolerance_per_mass corrections zero_tolerance no_effective_mass compares failure_is_reported \
  false_convergence saves_propagators notices refusals one_error_for_all_ranks; do
  check $test $test
done
if command -v gnuplot >/dev/null; then check plots plots; else skip plots "no gnuplot"; fi
