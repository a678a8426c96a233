# What the tests of embedding and installing share.
. tests/support/harness.sh
BUILD=$(cd "$BUILD" && pwd)
LIB=$BUILD/lib
PETSC=$(conf PETSC_PREFIX)
FC="$(conf PETSC_FC) $(conf PETSC_FFLAGS)"
if [ -n "$(conf PETSC_SINGLE)" ]; then TOL=1e-2 RTOL=1e-3; else TOL=1e-8 RTOL=1e-11; fi

# A library built with sanitizers loads only into programs that have them too.
SANITIZE=$(conf BUILD_FLAGS | grep -o -- '-fsanitize=[^ ]*' | sort -u | tr '\n' ' ')

# compile COMPILER SOURCE PROGRAM [FLAG...]: against PETSc alone, unless the flags add more.
compile() {
  local compiler=$1 source=$2 program=$3
  shift 3
  # shellcheck disable=SC2046,SC2086
  (cd "$SCRATCH" && $compiler $SANITIZE -w $(conf PETSC_INCLUDES | sed 's/-isystem /-I/g') "$source" "$@" $(conf PETSC_LIBS) -lm -o "$program")
}

# no_leak COMMAND...: runs a PETSc program, which must free all that it allocates.
no_leak() {
  "$@" -malloc_dump >"$SCRATCH/leak.log" 2>&1 || { cat "$SCRATCH/leak.log" >&2; return 1; }
  if grep -E '^\[ *[0-9]+\] *(Total space|[0-9]+ bytes)' "$SCRATCH/leak.log" >&2; then return 1; fi
  cat "$SCRATCH/leak.log"
}

# second_difference SHIFT...: the input's lines end in the largest entry of (T + shift)^-1 1, where T is the second difference on 101 points.
second_difference() {
  awk -v tol="$TOL" -v list="$*" 'BEGIN { n = split(list, shift) } { print }
    /largest entry/ {
      s = shift[++seen]; root = 1 + s / 2 + sqrt(s + s * s / 4); exact = (1 - 2 / (root ^ 51 + root ^ -51)) / s
      if ($NF !~ /^[0-9]/ || ($NF / exact - 1) ^ 2 > tol ^ 2) { print "expected", exact; bad = 1 }
    }
    END { exit bad || seen != n }'
}

# Sets PYTHON to a command that finds the petsc4py of this PETSc, or fails.
find_python() {
  local folder
  for folder in "$PETSC/lib/python3/dist-packages" "$PETSC/lib"; do
    [ -d "$folder/petsc4py" ] || continue
    for PYTHON in /usr/bin/python3 python3; do
      PETSC4PY=$folder
      PYTHONPATH=$folder $PYTHON -B -c 'import numpy, petsc4py.lib as lib; lib.ImportPETSc()' 2>/dev/null && return
    done
  done
  return 1
}
