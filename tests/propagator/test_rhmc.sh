# The RHMC example, which fails by itself unless heatbath, action and force agree to their approximations' errors.
. tests/propagator/common.sh
RHMC=$BUILD/examples/lattice/rhmc

# undone PSEUDOFERMIONS BOUND: so many agree within the bound.
undone() {
  awk -v count="$1" -v bound="$2" '/undo each other/ { n += $8 + 0 < bound } END { exit n != count }' "$SCRATCH/out"
}

computed() {
  on 3 "$RHMC" -lattice 4,4,4,6 -mass 0.1 | tee "$SCRATCH/out"
  undone 1 "$(tol 1e-5 1e-3)"
}

# function_of TAG POWERS RESIDUE POLE: a quotient of x + 1 and x + 4, which one pole gives exactly.
function_of() {
  printf 'y_%s %s 0 0\nz_%s 1 1 1 1\nm_%s 0.5 1 1 1\norder_%s 1\n' "$1" "$2" "$1" "$1" "$1"
  printf 'res_%s 1\nres_%s %s\npole_%s 99.9\npole_%s %s\n' "$1" "$1" "$3" "$1" "$1" "$4"
}

from_file() {
  {
    echo "n_pseudo 1 naik_term_epsilon -0.2"
    function_of MD "-1 1" 3 1
    function_of GR "1 -1" -3 4
    function_of FA "-1 1" 3 1
  } >"$SCRATCH/rationals"
  on 2 "$RHMC" -lattice 4,4,4,4 -rationals "$SCRATCH/rationals" | tee "$SCRATCH/out"
  grep 'Naik epsilon -0.2' "$SCRATCH/out"
  undone 1 "$(tol 1e-9 1e-3)"
}

from_milc() {
  "$RHMC" -gauge_file "$REFERENCE/gauge/lat.sample.l4448" -rationals "$REFERENCE/gauge/rationals.sample.su3_rhmc_hisq" | tee "$SCRATCH/out"
  undone 4 "$(tol 3e-8 1e-3)"
}

mobius() {
  on 3 "$BUILD/examples/lattice/mobius_rhmc" -lattice 2,2,4,6 -ls 4 | tee "$SCRATCH/out"
  undone 1 "$(tol 1e-9 1e-2)"
}

# The tool's table for x^(-1/4), summed at points across its interval.
table_of_poles() {
  "$TOOL" -rational_power -0.25 -rational_interval 1e-3,50 -rational_tol 1e-4 | awk '
    $2 == "constant" { c = $3 } !/^#/ { s[++n] = $1; r[n] = $2 }
    END { for (x = 1e-3; x <= 50; x *= 1.1) { y = c; for (j = 1; j <= n; j++) y += r[j] / (x + s[j]); if ((y * x ^ 0.25 - 1) ^ 2 > 1e-8) exit 1 } }'
  fails_with "needs -rational_interval" "$TOOL" -rational_power 0.5
  fails_with "between -1 and 1" "$TOOL" -rational_power 2 -rational_interval 1,2
  fails_with "raise -rational_tol" "$TOOL" -rational_power 0.5 -rational_interval 1,2 -rational_tol 1e-30
}

check "Moebius ratio" mobius
check "a loose Moebius solve is noticed" fails_with "less accurate" "$BUILD/examples/lattice/mobius_rhmc" -lattice 2,2,2,2 -ls 2 -ksp_rtol 0.1
check "the tool's poles" table_of_poles
check "computed functions" computed
check "functions from a file" from_file
check "a loose solve is noticed" fails_with "less accurate" "$RHMC" -lattice 4,4,4,4 -action_ksp_rtol 0.1
if [ -r "$REFERENCE/gauge/rationals.sample.su3_rhmc_hisq" ]; then check "MILC's functions" from_milc; else skip "MILC's functions" "no sample"; fi
