# Runs the commands of the README, and the manual's first ones, as they stand there and on the PETSc that they are meant for.
. tests/embedding/common.sh
SOURCE=$PWD
FLAVOR_UNDER_TEST=$(conf DEBIAN_FLAVOR)
TUTORIAL=$(grep -o '/usr/share/[^ ]*ex45\.c' docs/methods.md)

# blocks LANGUAGE FILE SECTION: the lines of a section's code blocks in that language.
blocks() {
  awk -v fence="\`\`\`$1" -v wanted="$3" '/^## / { section = substr($0, 4) } /^```/ { inside = $0 == fence; next }
    inside && section == wanted' "$SOURCE/$2"
}

# The README's commands fall into these three kinds.
commands() { blocks sh README.md "First results"; }
real_commands() { commands | grep FLAVOR=real; }
test_commands() { commands | grep '^make test'; }
lattice_commands() { commands | grep -v -e FLAVOR=real -e '^make test'; }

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

# shows FILE SECTION: the file "printed" has every line of output that this section shows, but for the numbers.
shows() {
  blocks text "$@" | words | grep . >shown
  if grep -vxFf <(words <printed | sed 's|build/real/||g') shown; then echo "$1 shows these lines, which were not printed"; false; fi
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
  eval "$(real_commands)" | tee printed
  shows docs/solve.md "A damped frequency sweep"
  response_is_right build/real/response.csv
  is_png build/real/response.png
  eval "$(blocks sh docs/methods.md "Does it pay?")" | tee printed
  shows docs/methods.md "Does it pay?"
  # Both sides of the race must meet their tolerance.
  awk '/gamg +[0-9]/ && $NF <= 1e-8 { sides++ } END { exit sides != 2 }' printed
  # ex45 recomputes the residual of the shift 0 itself.
  ./ex45 -da_refine 2 -dll_append "$HOME/.local/lib/libshiftksp.so" -ksp_type rbm -pc_type gamg -ksp_rtol 1e-8 \
    -ksp_shifts 0,0.01,0.1+0.1i,1 -ksp_shifts_view | tee printed
  awk '/^Residual norm/ { small = $3 < 1e-6 } /CONVERGED_RTOL$/ { shifts++ } END { exit !small || shifts != 4 }' printed
}

lattice_result() {
  enter default
  eval "$(lattice_commands)" | tee printed
  shows docs/propagator.md "A correlator"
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
  eval "$(test_commands)" | grep -x 'tests/run build/default build/real'
}

check "the README has no other commands" test "$(grep -c '^```sh' README.md)" = 1

if [ -n "$SANITIZE" ] || [[ $FLAVOR_UNDER_TEST != real && $FLAVOR_UNDER_TEST != complex ]]; then
  skip README "its commands are for Debian's real and complex PETSc, without sanitizers"
elif ! command -v gnuplot >/dev/null; then
  skip README "gnuplot is missing"
elif [ "$FLAVOR_UNDER_TEST" = complex ]; then
  check "a lattice correlator" lattice_result
  check "make test" test_command
elif [ -f "$TUTORIAL" ]; then
  check "a sweep and a race" petsc_result
else
  skip "a sweep and a race" "PETSc's tutorials are missing (Debian: libpetsc3.18-dev-examples)"
fi
