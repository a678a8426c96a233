# What the tests of shiftksp-solve share. Starting the tool is most of their cost, so one run serves several checks where it can.
. tests/support/harness.sh
BUILD=$(cd "$BUILD" && pwd)
TOOL=$BUILD/bin/shiftksp-solve
cd "$SCRATCH" || exit

# quietly RANKS OPTION...: runs the tool into the file "out", with no warning and no leak.
quietly() {
  local launcher=(on "$1")
  [ "$1" != 1 ] || launcher=()
  "${launcher[@]}" "$TOOL" -malloc_dump "${@:2}" 2>&1 | tee out
  if grep -E '^\[ *[0-9]+\] *(Total space|[0-9]+ bytes)|warning' out; then false; fi
}
