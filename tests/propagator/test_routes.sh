# The tool's choice between a shifted system and an even-odd solve for each mass, and its hand-over from a method that stalls.
. tests/propagator/common.sh

FIELD=$SCRATCH/field
"$TOOL" -lattice 4,4,4,6 -beta 5.7 -heatbath_sweeps 8 -gauge_save_file "$FIELD" >/dev/null

run() { propagator "$1" -gauge_file "$FIELD" -source_components 0,7 "${@:2}"; }
products() { sed -n 's/^Dirac products: \([0-9]*\),.*/\1/p' "$SCRATCH/out"; }
said() { grep -e "$1" "$SCRATCH/out"; }

# routes RANKS TYPE OPTION...: the default takes the even-odd route, and agrees with this type on the shifted one.
routes() {
  run 1 "${@:3}" -ksp_type "$2"
  said '^route: shifted'
  said "solved by $2"
  mv "$C" "$SCRATCH/shifted.tsv"
  run "$1" "${@:3}"
  said '^route: schur'
  agree "$SCRATCH/shifted.tsv" "$C"
}

# past_critical TYPE OPTION...: without the hand-over, BiCGstab takes ten times the products of this type, or fails.
past_critical() {
  local best
  run 1 "${@:2}" -ksp_type "$1"
  best=$(products)
  mv "$C" "$SCRATCH/shifted.tsv"
  run 1 "${@:2}"
  said "$1 takes over"
  agree "$SCRATCH/shifted.tsv" "$C"
  [ $(($(products) * 10)) -le $((best * 13)) ]
}

maximal_twist() {
  routes 1 cgm -action twisted -csw 1.57 -kappas 0.16 -mus 0.01,-0.02
  said 'cgm takes over'
}

# Many masses of like cost share a system; many that are heavy beside the lightest do not.
many_masses() {
  run 1 -csw 1.57 -kappas "$(seq -s, 0.1 0.001 0.115)"
  said '^route: shifted'
  run 1 -csw 1.57 -kappas 0.05,0.06,0.07,0.08,0.09,0.1,0.135
  said '^route: schur'
}

# Four neighbours leave far less of the residual than the one before alone, whose mass is as close in the second solve.
earlier_masses_give_a_guess() {
  run 1 -csw 1.57 -kappas 0.12,0.1201,0.1202,0.1203,0.1204
  awk '$4 == "converged" { its[n++] = $2 } END { exit !(n == 5 && its[4] < 0.6 * its[1]) }' "$SCRATCH/out"
}

close_masses_start_from_each_other() {
  run 1 -csw 1.57 -kappas 0.12,0.1200001
  awk '$4 == "converged" { its[n++] = $2 } END { exit !(n == 2 && its[1] < 0.7 * its[0]) }' "$SCRATCH/out"
}

forced() {
  run 1 -kappas 0.12,0.14
  said '^route: shifted'
  mv "$C" "$SCRATCH/shifted.tsv"
  for type in gmres cg; do
    run 1 -kappas 0.12,0.14 -route schur -ksp_type $type
    said '^route: schur'
    said "solved by $type"
    agree "$SCRATCH/shifted.tsv" "$C"
  done
  fails_with 'route schur is for Wilson' "$TOOL" -gauge_file "$FIELD" -masses 0.1 -route schur
}

check "clover" routes 3 bicgg5m -csw 1.57 -kappas 0.13,0.11,0.135
check "Wilson from a wall" routes 2 bicgstabm -kappas 0.14 -source wall
check "twisted" routes 2 cgm -action twisted -kappas 0.14 -mus 0.1,-0.1,0
check "clover past the critical kappa" past_critical bicgg5m -csw 1.57 -kappas 0.16
check "Wilson past the critical kappa" past_critical bicgg5m -kappas 0.15,0.19
check "five such and a heavy one" past_critical bicgg5m -csw 1.57 -kappas 0.16,0.1,0.161,0.162,0.163,0.164
check "twisted past the critical kappa" maximal_twist
check "five twisted masses there" past_critical cgm -action twisted -csw 1.57 -kappas 0.16 -mus 0.01,-0.01,0.011,0.012,0.013
check "many masses" many_masses
check "close masses" close_masses_start_from_each_other
check "a guess from several masses" earlier_masses_give_a_guess
check "a route that the user names" forced

patient() { run 1 -kappas 0.15,0.19 -ksp_shifts_patience 100000; }
check "a patience alone does not end BiCGstab past the critical kappa" patient
