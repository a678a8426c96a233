# The tail of a heavy quark's correlator, against the closed form for a wall source on unit links.
. tests/propagator/common.sh
if [ -n "$(conf PETSC_SINGLE)" ]; then
  skip heavy "the tail is out of the range of floats"
  exit
fi
KAPPA=0.07 T=96
HEAVY="-lattice 2,2,2,$T -beta inf -kappas $KAPPA -source wall -source_components 0"

# At rest M = a - 2 kappa (P- T + P+ T^H), with a = 1 - 6 kappa. Each projector has half of the source, and carries it one way.
awk -v kappa=$KAPPA -v T=$T 'BEGIN {
  a = 1 - 6 * kappa; q = 2 * kappa / a
  for (t = 0; t < T; t++) printf "%s\t%d\t%.16e\n", kappa, t, 4 * (q ^ (2 * t) + q ^ (2 * ((T - t) % T))) / (a * (1 + q ^ T)) ^ 2
}' >"$SCRATCH/exact.tsv"

# The warning must cover every slice that is off by a percent, and spare those near the source.
# shellcheck disable=SC2086
warns() {
  propagator 1 $HEAVY
  read -r first last < <(sed -n 's/^Warning: for kappa 0.07 .* from t = \([0-9]*\) to \([0-9]*\),.*/\1 \2/p' "$SCRATCH/out")
  paste "$SCRATCH/exact.tsv" <(tail -n +2 "$C") | awk -v first="$first" -v last="$last" '
    ($6 / $3 - 1) ^ 2 > 1e-4 { wrong++; missed += $2 < first || $2 > last } END { exit missed || !wrong || first < 10 }'
}

# shellcheck disable=SC2086
resolves() {
  propagator "$1" $HEAVY -site_rtol 1e-9 "${@:2}"
  agree "$SCRATCH/exact.tsv" "$C" 1e-7
  grep 'site residual' "$SCRATCH/out"
  if grep Warning "$SCRATCH/out"; then return 1; fi
}

light_quarks_get_no_warning() {
  propagator 1 -lattice 2,2,2,16 -beta 5.7 -heatbath_sweeps 5 -masses 0.1,0.9
  if grep -E 'Warning|site residual' "$SCRATCH/out"; then return 1; fi
}

check "the warning covers the noise" warns
check "-site_rtol resolves the tail" resolves 3
check "also with a stock solver" resolves 1 -ksp_type gmres
check "light quarks get no warning" light_quarks_get_no_warning
# shellcheck disable=SC2086
check "a bound below rounding fails" fails_with FAILED "$TOOL" $HEAVY -site_rtol 1e-20
