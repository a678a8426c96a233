# Runs the README's commands as they stand there, each section on the PETSc that it is meant for, and checks their results.
. tests/embedding/common.sh
SOURCE=$PWD
FLAVOR_UNDER_TEST=$(conf DEBIAN_FLAVOR)
PETSC_SECTION="A first result with PETSc" LATTICE_SECTION="A first lattice correlator" TESTS_SECTION="Tests"
TUTORIAL=$(grep -o '/usr/share/[^ ]*ex45\.c' README.md)

# blocks LANGUAGE [SECTION]: the lines of the README's code blocks in that language.
blocks() {
  awk -v fence="\`\`\`$1" -v wanted="${2:-}" '/^## / { section = substr($0, 4) } /^```/ { inside = $0 == fence; next }
    inside && (wanted == "" || section == wanted)' "$SOURCE/README.md"
}

# enter FOLDER: goes to a new home with a source tree, in which the build under test is build/FOLDER.
enter() {
  HOME=$(mktemp -d -p "$SCRATCH")
  mkdir -p "$HOME/shiftksp/build/$1"
  ln -s "$SOURCE"/{README.md,makefile,petsc-conf,include,src,examples,docs,tests} "$HOME/shiftksp"
  ln -s "$BUILD"/{bin,lib,include} "$HOME/shiftksp/build/$1"
  cd "$HOME/shiftksp"
  unset MAKEFLAGS MAKELEVEL BUILD FLAVOR PREFIX DESTDIR PETSC_DIR PETSC_ARCH SLEPC_DIR PKG_CONFIG_PATH
}

# That build counts as up to date, so nothing is compiled again.
make() { command make -o all -o test-programs "$@"; }

# The words of each line, without its numbers.
words() { sed -E 's/[-+]?[0-9][-+.e0-9]*//g; s/ +/ /g; s/^ //; s/ $//'; }

# follow SECTION: runs its commands, which must print every line that it shows, but for the numbers.
follow() {
  eval "$(blocks sh "$1")" | tee printed
  blocks text "$1" | words | grep . >shown
  if grep -vxFf <(words <printed) shown; then echo "the README shows these lines, which were not printed"; false; fi
}

is_png() { head -c 4 "$1" | grep -qa PNG; }

# The string of make run has known modes, so between the load (17) and the dashpot (190) its responses are sums over
# them. The dashpot then changes the matrix by rank one.
response_is_right() {
  awk -F, -v pi=3.141592653589793 'function respond(p, q,   k, c, a, b, weight) {
      re = im = 0
      for (k = 1; k <= 200; k++) {
        c = cos(k * pi / 201); a = 43292.3 * (1 - c); b = 0.002 * a; a -= w * w * (2.15589e-6 + 2 * 5.38972e-7 * c)
        weight = 2 / 201 * sin(p * k * pi / 201) * sin(q * k * pi / 201) / (a * a + b * b); re += weight * a; im -= weight * b
      }
    }
    NR > 1 {
      w = 2 * pi * $1
      respond(17, 190); x = re * re - im * im; y = 2 * re * im
      respond(190, 190); u = re; v = im - 1 / (0.03 * w)
      respond(17, 17); re -= (x * u + y * v) / (u * u + v * v); im -= (y * u - x * v) / (u * u + v * v)
      if (($2 - re) ^ 2 + ($3 - im) ^ 2 > 1e-8 * (re * re + im * im) || $NF != 1) { print "expected", re, im, "in", $0; bad = 1 }
    }
    END { exit bad || NR <= 401 }' "$1"
}

petsc_result() {
  enter real
  follow "$PETSC_SECTION"
  response_is_right build/real/response.csv
  is_png build/real/response.png
  # Both sides of the race must meet their tolerance.
  awk '/gamg +[0-9]/ && $NF <= 1e-8 { sides++ } END { exit sides != 2 }' printed
  # ex45 recomputes the residual of the shift 0 itself.
  ./ex45 -da_refine 2 -dll_append "$HOME/.local/lib/libshiftksp.so" -ksp_type rbm -pc_type gamg -ksp_rtol 1e-8 \
    -ksp_shifts 0,0.01,0.1+0.1i,1 -ksp_shifts_view | tee printed
  awk '/^Residual norm/ { small = $3 < 1e-6 } /CONVERGED_RTOL$/ { shifts++ } END { exit !small || shifts != 4 }' printed
}

lattice_result() {
  enter default
  follow "$LATTICE_SECTION"
  is_png pion.png
  awk '$NF == "converged" && $3 <= 1e-12 { masses++ } END { exit masses != 3 }' printed
  # Three masses of 16 time slices. Halfway round, each correlator has fallen, and the more so the heavier its quark.
  awk '/^#/ { next } { rows++ } $2 == 0 { first = $3 }
    $2 == 8 { fall = $3 / first; if (fall <= 0 || fall >= (last ? last : 1)) bad = 1; last = fall }
    END { exit bad || rows != 48 }' pion.tsv
}

# This script is part of make test, so here make only says what it would do.
test_command() {
  enter default
  make() { command make -n -o all -o test-programs "$@"; }
  eval "$(blocks sh "$TESTS_SECTION")" | grep -x 'tests/run build/default build/real'
}

every_command() { diff <(blocks sh) <(blocks sh "$PETSC_SECTION"; blocks sh "$LATTICE_SECTION"; blocks sh "$TESTS_SECTION"); }
check "every command is in a section that is run" every_command

if [ -n "$SANITIZE" ] || [[ $FLAVOR_UNDER_TEST != real && $FLAVOR_UNDER_TEST != complex ]]; then
  skip README "its commands are for Debian's real and complex PETSc, without sanitizers"
elif ! command -v gnuplot >/dev/null; then
  skip README "gnuplot is missing"
elif [ "$FLAVOR_UNDER_TEST" = complex ]; then
  check "$LATTICE_SECTION" lattice_result
  check "$TESTS_SECTION" test_command
elif [ -f "$TUTORIAL" ]; then
  check "$PETSC_SECTION" petsc_result
else
  skip "$PETSC_SECTION" "PETSc's tutorials are missing (Debian: libpetsc3.18-dev-examples)"
fi
