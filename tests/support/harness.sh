# Sourced by the test scripts, tests/**/test_*.sh, which tests/run starts from the top folder with BUILD set.
# Like the C tests, they print "ok NAME", "not ok NAME" or "skip NAME: why".
set -u
. petsc-conf/mpi-env.sh
REFERENCE=${SHIFTKSP_REFERENCE_DIR:-../shared}
SCRATCH=$(mktemp -d)
trap 'rm -rf "$SCRATCH"' EXIT

# conf NAME: a variable of the build's configuration, such as PETSC_COMPLEX.
conf() { sed -n "s/^$1 := *//p" "$BUILD/conf.mk"; }

# petsc_defines NAME: whether the build's PETSc has that macro, such as PETSC_HAVE_MUMPS.
# shellcheck disable=SC2046
petsc_defines() { $(conf PETSC_CC) $(conf PETSC_INCLUDES) -E -dM -include petscconf.h -x c /dev/null | grep "define $1 " >/dev/null; }

# on RANKS COMMAND...
on() { if [ "$1" = 1 ]; then "${@:2}"; else $MPIEXEC -n "$@"; fi </dev/null; }

skip() { echo "skip $1: $2"; }

# check NAME COMMAND...: passes if the command does. A shell function stops at its first failing line.
check() {
  local name=$1 status
  shift
  (set -eo pipefail; "$@") >"$SCRATCH/check.log" 2>&1
  status=$?
  if [ $status = 0 ]; then echo "ok $name"; else tail -n 40 "$SCRATCH/check.log" | sed 's/^/# /'; echo "not ok $name"; fi
}

# fails_with TEXT COMMAND...: the command must fail and say TEXT.
fails_with() {
  local text=$1 output
  shift
  if output=$("$@" 2>&1); then echo "$output"; echo "succeeded, but should fail with: $text"; return 1; fi
  grep -qF -- "$text" <<<"$output" || { echo "$output"; echo "the output lacks: $text"; return 1; }
}
