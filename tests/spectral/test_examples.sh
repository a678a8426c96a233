# The examples against dense diagonalization, and the MFN type in a program that knows nothing of it.
. tests/embedding/common.sh
[ -n "$(conf HAVE_SLEPC)" ] || { skip "spectral examples" "this build has no SLEPc"; exit; }
EXAMPLES=$BUILD/examples/spectral

loaded() {
  compile "$(conf PETSC_CC)" "$PWD/tests/spectral/programs/plain_mfn.c" plain_mfn
  no_leak on 2 "$SCRATCH/plain_mfn" -dll_append "$LIB/libshiftksp.so" -mfn_type multishift -mfn_tol $RTOL -fn_type power -fn_power_exponent -0.3 -mfn_view -mfn_monitor |
    awk -v tol="$TOL" '{ print } /poles, with a relative error/ { viewed = 1 } /MFN Error estimate/ { monitored = 1 }
      $1 == "sum" { for (i = 1; i <= 100; i++) exact += i ^ -0.3; good = ($2 / exact - 1) ^ 2 < tol ^ 2 }
      END { exit !(good && viewed && monitored) }'
}
check "multishift through -dll_append" loaded

fortran() {
  compile "$FC" "$PWD/tests/spectral/programs/mass.F90" mass -I"$LIB/../include" -L"$LIB" "-Wl,-rpath,$LIB" -lshiftksp
  no_leak "$SCRATCH/mass" -mfn_type multishift -fn_type power -mfn_tol 1e-3
}
if [ -n "$(conf PETSC_FC)" ]; then check "multishift from Fortran" fortran; else skip "multishift from Fortran" "this PETSc has no Fortran"; fi

# The continuum's lowest eigenvalue is 2 pi^2, which 33 by 33 nodes have to a part in 1000. The interval must not take the hundred
# steps of a solve without multigrid.
fractional() {
  local ranks=2
  # On two ranks the calls nest more than 64 deep, and a debugging PETSc's malloc then writes past its record of them.
  if petsc_defines PETSC_USE_DEBUG; then ranks=1; fi
  no_leak on $ranks "$EXAMPLES/fractional" -da_refine 3 -s 0.7 -mfn_tol "$TOL" -mfn_view |
    awk -v tol="$TOL" '/Lanczos steps/ { print; steps = $1 } /^mode/ { print; good += $5 ~ /^[0-9]/ && ($5 - $7) ^ 2 < (10 * tol) ^ 2 }
      /^mode 1 1/ { near = ($7 * 19.7392 ^ 0.7 - 1) ^ 2 < 1e-6 } END { exit !(good == 3 && near && steps > 0 && steps < 20) }'
}
check "a fractional Laplacian with multigrid" fractional

# The example fails by itself if it is off. At t = 0.1 the continuum has 0.2251 in the middle.
heat() { no_leak on "$@" -da_refine 3 -mfn_tol "$TOL" | awk '{ print } /^t = / { rows++; peak = $6 } END { exit !(rows == 7 && (peak - 0.2251) ^ 2 < 1e-6) }'; }
check "heat conduction with a factorization" heat 2 "$EXAMPLES/heat"
check "heat conduction with multigrid" heat 1 "$EXAMPLES/heat" -multishift_ksp_type rbm -multishift_pc_type gamg

# The MFN type, the engine and the method each name their source once, although the run has many solves.
citations() { [ "$("$EXAMPLES/heat" -da_refine 1 -mfn_tol "$TOL" -multishift_pc_type none -citations | grep -cE '^@article.(Weideman|Jegerlehner|Paige)')" = 3 ]; }
check "-citations" citations

[ -n "$(conf PETSC_COMPLEX)" ] || exit 0

# differences COUNT: the input holds that many, and all are small.
differences() {
  awk -v tol="$TOL" -v count="$1" '{ print } /relative difference/ { good += $NF ~ /^[0-9]/ && $NF < tol } END { exit good != count }'
}

fourth_root() { no_leak on 2 "$EXAMPLES/lattice/fourth_root" -lattice 2,2,4,4 -check -mfn_tol $RTOL | differences 1; }
check "the inverse fourth root of the staggered operator" fourth_root

overlap_sign() { no_leak "$EXAMPLES/lattice/overlap_sign" -lattice 2,2,2,2 -check -mfn_tol $RTOL | differences 2; }
check "the sign of the Hermitian Wilson operator" overlap_sign

spin_chain() {
  no_leak "$EXAMPLES/spin_chain" -spins 8 -frequencies 30 -check -ksp_rtol $RTOL |
    awk -v tol="$TOL" '{ print } !/^#/ { good += $2 > 0 && ($2 / $3 - 1) ^ 2 < tol ^ 2 } END { exit good != 30 }'
}
check "the spectral function of a spin chain" spin_chain
