# The project's own checks can fail: that of the includes, the runner's for a missing program, and clang-tidy.
. tests/support/harness.sh

# including FILE HEADER: checks a tree in which that file includes that header.
including() {
  rm -rf "$SCRATCH/src" && mkdir -p "$(dirname "$SCRATCH/src/$1")"
  echo "#include <$2>" >"$SCRATCH/src/$1"
  petsc-conf/check-includes "$SCRATCH/src"
}

includes() {
  including ksp/solve/a.c vec/vectors.h
  fails_with "vec/ must not include ksp/engine.h" including vec/a.c ksp/engine.h
  fails_with "dirac/ must not include multishift/a.h" including dirac/kernels/a.h multishift/a.h
  fails_with "ksp/ must not include lattice/a.h" including ksp/a.c lattice/a.h
  fails_with "must not include ../ksp/a.h" including vec/a.c ../ksp/a.h
  fails_with "new: this folder has no place" including new/a.c sys/compat.h
}
check "includes run one way" includes

missing_program() {
  local test
  test=$(find tests/spectral -name 'test_*.c' | sort | head -n 1)
  mkdir "$SCRATCH/build"
  export TESTS=$test RANKS=1
  fails_with "0 passed, 1 failed" tests/run "$SCRATCH/build"
  echo "spectral it needs SLEPc" >"$SCRATCH/build/left-out"
  fails_with "leaves out the tests in spectral/: it needs SLEPc" tests/run "$SCRATCH/build"
  fails_with "0 passed, 0 failed" tests/run "$SCRATCH/build"
}
check "a missing program fails, unless the build says why" missing_program

# tidy STATEMENT: lints a function that ends with it, after a hundred calls that can fail.
tidy() {
  {
    printf '#include <petscvec.h>\nPetscErrorCode f(Vec x, PetscReal *norm)\n{\n'
    for _ in $(seq 100); do echo '  PetscCall(VecNorm(x, NORM_2, norm));'; done
    printf '  %s\n  return 0;\n}\n' "$1"
  } >"$SCRATCH/a.c"
  cp .clang-tidy "$SCRATCH"
  MAKEFLAGS= PKG_CONFIG_PATH=$(conf PETSC_PC_PATH) make FLAVOR=default BUILD="$SCRATCH/lint" TIDIED="tidy/$SCRATCH/a.c" "tidy/$SCRATCH/a.c"
}

analyzer() {
  tidy 'if (norm) *norm = 0;'
  fails_with "NullDereference" tidy 'if (!norm) *norm = 0;'
  fails_with "implicit declaration" tidy 'PetscCall(MatDestroy(NULL));'
}
if command -v clang-tidy >/dev/null; then check "clang-tidy reaches the end of a long function" analyzer; else skip clang-tidy "it is missing"; fi
