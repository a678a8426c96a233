# What the tests of shiftksp-propagator share.
. tests/support/harness.sh
if [ -z "$(conf PETSC_COMPLEX)" ]; then
  skip "$(basename "$0" .sh)" "the lattice tools need a complex PETSc"
  exit
fi
TOOL=$BUILD/bin/shiftksp-propagator
C=$SCRATCH/C.tsv

# tol DOUBLE SINGLE
tol() { if [ -n "$(conf PETSC_SINGLE)" ]; then echo "$2"; else echo "$1"; fi; }
TOL=$(tol 1e-9 1e-3)

# propagator RANKS OPTION...: runs the tool, which must not leak, and leaves the correlator in $C and the output in $SCRATCH/out.
propagator() {
  local ranks=$1 launch=
  shift
  rm -f "$C"
  [ "$ranks" = 1 ] || launch="on $ranks"
  $launch "$TOOL" -correlator_file "$C" -malloc_dump "$@" 2>&1 | tee "$SCRATCH/out"
  if grep -E '^\[ *[0-9]+\] *(Total space|[0-9]+ bytes)|warning' "$SCRATCH/out"; then return 1; fi
}

# agree EXPECTED FOUND [TOL]: two tables have the same masses and times, and values that agree relatively.
agree() {
  paste <(grep -v '^#' "$1") <(grep -v '^#' "$2") | awk -v tol="${3:-$TOL}" '
    NF != 6 || $1 != $4 || $2 != $5 || $6 !~ /^[0-9]/ || ($6 / $3 - 1) ^ 2 > tol ^ 2 { print "differs:", $0; bad = 1 }
    END { exit bad || !NR }'
}
