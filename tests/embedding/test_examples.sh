# The examples, against closed forms, and the Fortran and Python interfaces.
. tests/embedding/common.sh

three_lines() {
  no_leak "$BUILD/examples/three_lines" -ksp_shifts 0.1,0.01,1 -ksp_rtol $RTOL | second_difference 0.1
  [ "$(grep -c '/\* added \*/' examples/three_lines.c)" = 3 ]
  # Without the three lines it is a plain PETSc program.
  grep -v '/\* added \*/' examples/three_lines.c >"$SCRATCH/plain.c"
  compile "$(conf PETSC_CC)" plain.c plain
}
check "three lines" three_lines

shell() {
  no_leak on 3 "$BUILD/examples/shell" -ksp_rtol $RTOL | second_difference 0.01 0.1 1
  no_leak "$BUILD/examples/shell" -ksp_rtol $RTOL -ksp_type bicgstabm -ksp_shifts 2,0.5 | second_difference 2 0.5
}
check "a shell Mat" shell

# The rod's amplitude is |tan(k) / (k (1 + i eta))| with k^2 = omega^2 / (1 + i eta). The elements are good to a part in 1000 near resonance.
sweep() {
  no_leak on 2 "$BUILD/examples/sweep" -ksp_rtol 1e-7 | awk -v eta=0.02 '!/^#/ {
      size = sqrt(1 + eta ^ 2); k = $1 / sqrt(size); a = k * cos(atan2(eta, 1) / 2); b = k * sin(atan2(eta, 1) / 2)
      sinh2 = ((exp(b) - exp(-b)) / 2) ^ 2; exact = sqrt((sin(a) ^ 2 + sinh2) / (cos(a) ^ 2 + sinh2)) / (k * size)
      if ($2 !~ /^[0-9]/ || ($2 / exact - 1) ^ 2 > 1e-6) { print $0, "expected", exact; bad = 1 }
      seen++
    }
    END { exit bad || seen != 40 }'
}
if [ -n "$(conf PETSC_SINGLE)" ]; then skip "frequency sweep" "1000 elements need double precision"; else check "frequency sweep" sweep; fi

fortran() {
  local link=(-I"$LIB/../include" -L"$LIB" "-Wl,-rpath,$LIB" -lshiftksp)
  compile "$FC" "$PWD/examples/fortran.F90" fortran "${link[@]}"
  no_leak on 2 "$SCRATCH/fortran" -ksp_rtol $RTOL | second_difference 0.01 0.1 1
  for program in interface family; do
    compile "$FC" "$PWD/tests/embedding/$program.F90" $program "${link[@]}"
    no_leak "$SCRATCH/$program"
  done
}
if [ -n "$(conf PETSC_FC)" ]; then check Fortran fortran; else skip Fortran "this PETSc has no Fortran modules, or their compiler is missing"; fi

python() {
  export PYTHONPATH=$PETSC4PY:$LIB
  on 2 "$PYTHON" -B examples/solutions.py -ksp_rtol $RTOL | second_difference 0.01 0.1 1
  # Debian keeps slepc4py beside the SLEPc that goes with this PETSc.
  [ -z "$(conf HAVE_SLEPC)" ] || PYTHONPATH+=:$(echo "$PETSC4PY" | sed 's/petscdir\/petsc/slepcdir\/slepc/')
  "$PYTHON" -B tests/embedding/interface.py
  on 2 "$PYTHON" -B tests/embedding/interface_ranks.py
}

python_solve() {
  export PYTHONPATH=$PETSC4PY:$LIB
  "$PYTHON" -B examples/arrays.py | second_difference 0.01 0.1 1
  "$PYTHON" -B tests/embedding/interface_solve.py
  "$PYTHON" -B tests/embedding/interface_sweep.py
  [ -z "$(conf HAVE_SLEPC)" ] || "$PYTHON" -B tests/embedding/interface_funm.py
}

# Two PETScs in one process would crash it.
other_python() {
  PYTHONPATH=$OTHER:$LIB fails_with "built for another PETSc" "$PYTHON" -B -c 'import shiftksp'
  PYTHONPATH=$OTHER:$LIB fails_with "FLAVOR=real" "$PYTHON" -B -c 'import shiftksp'
}

if [ -n "$SANITIZE" ]; then
  skip Python "the interpreter has no sanitizers"
elif find_python; then
  check Python python
  if "$PYTHON" -c 'import scipy' 2>/dev/null; then check "Python's solve()" python_solve; else skip "Python's solve()" "scipy is missing"; fi
  OTHER=/usr/lib/petscdir/petsc-real/lib/python3/dist-packages
  if [ -n "$(conf PETSC_COMPLEX)" ] && [ -d $OTHER/petsc4py ]; then check "petsc4py of another PETSc" other_python; fi
else
  skip Python "this PETSc has no petsc4py (Debian: python3-petsc4py-complex or -real)"
fi
