# The FEniCSx example on two ranks, against direct solves.
. tests/embedding/common.sh

beam() {
  export PYTHONPATH=$PETSC4PY:$LIB:$PWD/examples PETSC_DIR=$PETSC XDG_CACHE_HOME=$SCRATCH
  on 2 "$PYTHON" -B examples/fenicsx_beam.py | tee "$SCRATCH/table"
  "$PYTHON" -B tests/embedding/fenicsx_truth.py <"$SCRATCH/table"
}

if [ -z "$SANITIZE" ] && find_python && [ -d "$PETSC4PY/dolfinx" ]; then
  check "FEniCSx" beam
else
  skip FEniCSx "this PETSc has no dolfinx (Debian: python3-dolfinx-real), or the build has sanitizers"
fi
