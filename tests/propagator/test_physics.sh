# Correlators against closed forms and symmetries, with no reference data.
. tests/propagator/common.sh
FIELD=$SCRATCH/field.ildg
"$TOOL" -lattice 4,4,4,6 -beta 5.7 -heatbath_sweeps 10 -gauge_save_file "$FIELD" >/dev/null

# free ACTION MASSES PHASES: the free correlator on 4x2x6x6 from a point, as a sum over momenta.
# Both propagators have the form (f0 - i Gamma.f) / (f0^2 + f^2), with anticommuting Gammas whose cross terms drop out of the sum.
free() {
  awk -v action="$1" -v masses="$2" -v phases="$3" 'BEGIN {
    split("4 2 6 6", L); split(phases, phase, ","); pi = atan2(0, -1); sites = L[1] * L[2] * L[3]
    for (i = 1; i <= split(masses, mass, ","); i++) for (t = 0; t < L[4]; t++) {
      m = mass[i]; sum = 0
      for (k = 0; k < sites; k++) {
        n[1] = k % L[1]; n[2] = int(k / L[1]) % L[2]; n[3] = int(k / L[1] / L[2])
        for (a = 0; a <= 4; a++) re[a] = im[a] = 0
        for (n[4] = 0; n[4] < L[4]; n[4]++) {
          f[0] = action == "wilson" ? 1 : m; square = 0
          for (mu = 1; mu <= 4; mu++) {
            p = pi * (2 * n[mu] + phase[mu]) / L[mu]
            f[mu] = (action == "wilson" ? 2 * m : 1) * sin(p); square += f[mu] ^ 2
            if (action == "wilson") f[0] -= 2 * m * cos(p)
          }
          for (a = 0; a <= 4; a++) { z = f[a] / (f[0] ^ 2 + square) / L[4]; re[a] += z * cos(p * t); im[a] += z * sin(p * t) }
        }
        for (a = 0; a <= 4; a++) sum += re[a] ^ 2 + im[a] ^ 2
      }
      printf "%s\t%d\t%.16e\n", m, t, (action == "wilson" ? 12 : 3) * sum / sites
    }
  }' >"$SCRATCH/exact.tsv"
}

free_wilson() {
  free wilson 0.11,0.08,0.12 0.3,0,1,0.5
  propagator 3 -lattice 4,2,6,6 -beta inf -kappas 0.11,0.08,0.12 -boundary_phases 0.3,0,1,0.5 -source_position 1,0,2,4
  agree "$SCRATCH/exact.tsv" "$C"
}

free_staggered() {
  free staggered 0.5,0,0.1,0.5 0,0,0,1
  propagator 2 -lattice 4,2,6,6 -beta inf -masses 0.5,0,0.1,0.5
  agree "$SCRATCH/exact.tsv" "$C"
}

# A free wall source has no momentum. On a long lattice, its correlator falls with twice the quark's energy log(1 / 2 kappa - 3).
free_effective_mass() {
  propagator 1 -lattice 2,2,2,64 -beta inf -kappas 0.11 -source wall -source_components 0 -effective_mass_file "$SCRATCH/m.tsv"
  awk '$2 == 3 { ok = ($3 / (2 * log(1 / 0.22 - 3)) - 1) ^ 2 < 1e-8 } END { exit !ok }' "$SCRATCH/m.tsv"
}

# same "OPTIONS" "OTHER OPTIONS" COMMON...: the second set, on two ranks, gives the correlator of the first.
same() {
  local first=$1 second=$2
  shift 2
  # shellcheck disable=SC2086
  propagator 1 -gauge_file "$FIELD" "$@" $first
  mv "$C" "$SCRATCH/first.tsv"
  # shellcheck disable=SC2086
  propagator 2 -gauge_file "$FIELD" "$@" $second
  agree "$SCRATCH/first.tsv" "$C"
}

products() { sed -n 's/^Dirac products: \([0-9]*\),.*/\1/p' "$SCRATCH/out"; }

# A point lies on one parity and noise on both, and more masses cost nothing.
products_counted() {
  local one many both
  propagator 1 -gauge_file "$FIELD" -kappas 0.14
  one=$(products)
  propagator 1 -gauge_file "$FIELD" -kappas 0.1,0.14,0.12,0.13
  many=$(products)
  propagator 1 -gauge_file "$FIELD" -kappas 0.14 -source noise
  both=$(products)
  [ $((many * 10)) -le $((one * 11)) ]
  [ $((both * 10)) -ge $((one * 18)) ]
}

example() {
  propagator 1 -gauge_file "$FIELD" -kappas 0.12,0.14,0.15 -source_components 0
  on 2 "$BUILD/examples/lattice/propagator" -gauge_file "$FIELD" -ksp_rtol "$(tol 1e-12 1e-5)" >"$SCRATCH/example.tsv"
  agree "$C" "$SCRATCH/example.tsv"
  [ "$("$BUILD/examples/lattice/propagator" | wc -l)" = 24 ]
}

check "free Wilson quarks with twisted boundaries" free_wilson
check "free staggered quarks" free_staggered
check "free effective mass" free_effective_mass
check "staggered gauge invariance" same "" "-gauge_fix coulomb" -masses 0.05,0.3 -source_position 1,0,0,2
check "clover gauge invariance" same "" "-gauge_fix coulomb" -csw 1.5678 -kappas 0.11,0.125
check "the parity split against the full operator" same "-action wilson" "-action clover -csw 0" -kappas 0.12,0.14 -source gaussian -source_radius 2 -gauge_fix coulomb
check "cgm against stock cg" same "" "-ksp_type cg" -masses 0.05,0.3 -source noise
check "bicgstabm against stock gmres" same "" "-ksp_type gmres" -csw 1 -kappas 0.11,0.125 -source wall -source_components 5
check "products" products_counted
check "the example" example
