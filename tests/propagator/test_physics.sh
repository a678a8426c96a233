# Correlators against closed forms and symmetries, with no reference data.
. tests/propagator/common.sh
FIELD=$SCRATCH/field.ildg
"$TOOL" -lattice 4,4,4,6 -beta 5.7 -heatbath_sweeps 10 -gauge_save_file "$FIELD" >/dev/null

# free ACTION MASSES PHASES [EPSILON or KAPPA]: the free correlator on 4x2x6x6 from a point, as a sum over momenta.
# All propagators have the form (f0 - i Gamma.f) / (f0^2 + f^2), with anticommuting Gammas whose cross terms drop out of the sum.
free() {
  awk -v action="$1" -v masses="$2" -v phases="$3" -v extra="${4:-0}" 'BEGIN {
    wilson = action == "wilson" || action == "twisted"
    split("4 2 6 6", L); split(phases, phase, ","); pi = atan2(0, -1); sites = L[1] * L[2] * L[3]
    for (i = 1; i <= split(masses, mass, ","); i++) for (t = 0; t < L[4]; t++) {
      m = mass[i]; sum = 0; kappa = action == "twisted" ? extra : m
      for (k = 0; k < sites; k++) {
        n[1] = k % L[1]; n[2] = int(k / L[1]) % L[2]; n[3] = int(k / L[1] / L[2])
        for (a = 0; a <= 5; a++) re[a] = im[a] = 0
        for (n[4] = 0; n[4] < L[4]; n[4]++) {
          f[0] = wilson ? 1 : m; f[5] = action == "twisted" ? 2 * kappa * m : 0; square = f[5] ^ 2
          for (mu = 1; mu <= 4; mu++) {
            p = pi * (2 * n[mu] + phase[mu]) / L[mu]
            f[mu] = (wilson ? 2 * kappa : 1) * sin(p)
            if (action == "hisq") f[mu] = (9 + extra) / 8 * sin(p) - (1 + extra) / 24 * sin(3 * p)
            if (wilson) f[0] -= 2 * kappa * cos(p)
            square += f[mu] ^ 2
          }
          for (a = 0; a <= 5; a++) { z = f[a] / (f[0] ^ 2 + square) / L[4]; re[a] += z * cos(p * t); im[a] += z * sin(p * t) }
        }
        for (a = 0; a <= 5; a++) sum += re[a] ^ 2 + im[a] ^ 2
      }
      printf "%s\t%d\t%.16e\n", m, t, (wilson ? 12 : 3) * sum / sites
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

free_hisq() {
  free hisq 0.8,0.05 0,0.5,0,1 -0.3
  propagator 3 -lattice 4,2,6,6 -beta inf -action hisq -masses 0.8,0.05 -naik_epsilon -0.3 -boundary_phases 0,0.5,0,1
  agree "$SCRATCH/exact.tsv" "$C"
}

free_twisted() {
  free twisted -0.2,0,0.05,0.2 0,0,0,1 0.13
  propagator 2 -lattice 4,2,6,6 -beta inf -action twisted -kappas 0.13 -mus -0.2,0,0.05,0.2 -ksp_matsolve_batch_size 5
  agree "$SCRATCH/exact.tsv" "$C"
  [ "$(head -n 1 "$C" | cut -f1)" = "# mu" ]
}

# The free correlator does not see the sign of mu. The sum over a periodic lattice is 1 / (1 - 8 kappa + 2 i kappa mu) for spin 0.
sign_of_mu() {
  local real
  real=$(tol 8 4)
  propagator 1 -lattice 2,2,2,2 -beta inf -boundary_phases 0,0,0,0 -kappas 0.1 -mus 1 -source_components 0 \
    -propagator_view "binary:$SCRATCH/x.bin"
  tail -c $((16 * 24 * real)) "$SCRATCH/x.bin" | od -An -v --endian=big -tf"$real" -w$((2 * real)) |
    awk '{ re += $1; im += $2 } END { print re, im; exit (re - 2.5) ^ 2 + (im + 2.5) ^ 2 > 1e-6 }'
}

twisted_clover() {
  propagator 1 -gauge_file "$FIELD" -csw 1.2 -kappas 0.12 -source_components 1,8
  sed 's/^0.12\t/0\t/' "$C" >"$SCRATCH/clover.tsv"
  propagator 2 -gauge_file "$FIELD" -action twisted -csw 1.2 -kappas 0.12 -mus 0.1,0 -source_components 1,8
  agree "$SCRATCH/clover.tsv" <(grep -P '^0\t' "$C")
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
  propagator 1 -gauge_file "$FIELD" -kappas 0.14 -source noise -route shifted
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
check "free HISQ quarks" free_hisq
check "free twisted quarks" free_twisted
check "the sign of mu" sign_of_mu
check "twisted clover quarks at mu = 0" twisted_clover
check "free effective mass" free_effective_mass
check "staggered gauge invariance" same "" "-gauge_fix coulomb" -masses 0.05,0.3 -source_position 1,0,0,2
check "HISQ gauge invariance" same "" "-gauge_fix coulomb" -action hisq -masses 0.05,0.3 -source_position 1,0,0,2
check "clover gauge invariance" same "" "-gauge_fix coulomb" -csw 1.5678 -kappas 0.11,0.125
check "the parity split against the full operator" same "-action wilson -route shifted" "-action clover -csw 0 -route shifted" -kappas 0.12,0.14 -source gaussian -source_radius 2 -gauge_fix coulomb
check "cgm against stock cg" same "" "-ksp_type cg" -masses 0.05,0.3 -source noise
check "bicgstabm against stock gmres" same "" "-ksp_type gmres" -csw 1 -kappas 0.11,0.125 -source wall -source_components 5
check "batches of one against uneven ones" same "-ksp_matsolve_batch_size 1" "-ksp_matsolve_batch_size 2" -masses 0.05,0.3 -source noise
check "cgm against eachm" same "" "-ksp_type eachm" -masses 0.05,0.3 -source noise
check "cgm against rbm" same "" "-ksp_type rbm" -masses 0.3,0.5 -source_components 0,2
check "products" products_counted
check "the example" example
