# Installs from a tarball and from a clone, deletes the source, and uses what is left.
. tests/embedding/common.sh
if [ -n "$SANITIZE" ]; then
  skip install "it links without sanitizers"
  exit
fi
unset MAKEFLAGS MAKELEVEL BUILD_FLAGS FLAVOR PETSC_DIR PETSC_ARCH SLEPC_DIR DESTDIR LD_LIBRARY_PATH
PC_PATH=$(conf PETSC_PC_PATH) COMPLEX=$(conf PETSC_COMPLEX) FORTRAN=$(conf PETSC_FC) SLEPC=$(conf HAVE_SLEPC)

# The same PETSc as in $BUILD, found through pkg-config.
MATIO=$([ -n "$(conf MATIO_LIBS)" ] && echo yes || echo no)
build() { PKG_CONFIG_PATH=$PC_PATH make -s -C "$1" BUILD=build/default CFLAGS=-O0 PRECOMPILE= SLEPC="${SLEPC:-no}" MATIO="$MATIO" "${@:2}"; }

# install_from TREE VARIABLE...: the objects of $BUILD serve again, but for one. They come with their lists of headers,
# so a file that the tree lacks still fails its build.
install_from() {
  local objects=$1/build/default/obj
  build "$1" build/default/conf.mk
  mkdir "$objects"
  cp -r "$BUILD/obj/src" "$objects"
  find "$objects" -name '*.d' -exec sed -i 's|^[^ ]*/obj/src/|build/default/obj/src/|' {} +
  rm "$objects/src/package.o"
  build "$1" install "${@:2}"
}

# use PREFIX
use() {
  export PKG_CONFIG_PATH=$1/lib/pkgconfig
  cp -r "$1/share/shiftksp/examples" "$1.work"
  cd "$1.work"
  make -s -j2
  ./shell -ksp_rtol $RTOL | second_difference 0.01 0.1 1
  [ -z "$FORTRAN" ] || ./fortran -ksp_rtol $RTOL | second_difference 0.01 0.1 1
  if find_python; then
    PYTHONPATH=$PETSC4PY:$(pkg-config --variable=pythondir shiftksp) "$PYTHON" solutions.py -ksp_rtol $RTOL | second_difference 0.01 0.1 1
  fi
  # A compiler that knows nothing of MPI will do, and one PETSc is loaded.
  # shellcheck disable=SC2046
  cc three_lines.c $(pkg-config --cflags --libs shiftksp) -o plain
  ./plain -ksp_shifts 0.1,1 -ksp_rtol $RTOL | second_difference 0.1
  [ "$(ldd plain | grep -c libpetsc)" = 1 ]
  printf '%%%%MatrixMarket matrix array real general\n1 1\n3\n' >A.mtx
  "$1/bin/shiftksp-solve" -matrix A.mtx -ksp_shifts 1,2 | grep '2 of 2 shifts converged'
  [ -z "$COMPLEX" ] || "$1/bin/shiftksp-propagator" -lattice 4,4,4,4 -beta 5.7 -action staggered -masses 0.5,1 -source point
}

tarball() {
  make -s dist DIST="$SCRATCH/dist.tar.gz"
  tar -xzf "$SCRATCH/dist.tar.gz" -C "$SCRATCH"
  mv "$SCRATCH"/shiftksp-[0-9]* "$SCRATCH/source"
  cp -a "$SCRATCH/source" "$SCRATCH/origin"
  install_from "$SCRATCH/source" PREFIX="$SCRATCH/tarball"
  build "$SCRATCH/source" install PREFIX=/opt/shiftksp DESTDIR="$SCRATCH/a stage"
  rm "$SCRATCH/source/include/shiftkspsys.h"
  fails_with "shiftkspsys.h: No such file" build "$SCRATCH/source" -j1
  rm -r "$SCRATCH/source"
  use "$SCRATCH/tarball"
}
check "from a tarball" tarball

# with_cmake PACKAGE FOLDER: builds the installed example in that folder, with a compiler that knows nothing of MPI.
with_cmake() {
  mkdir "$2"
  cp "$SCRATCH"/tarball/share/shiftksp/examples/shell.c "$2"
  sed "s/find_package(shiftksp /find_package($1 /" "$SCRATCH"/tarball/share/shiftksp/examples/CMakeLists.txt >"$2/CMakeLists.txt"
  cmake -S "$2" -B "$2/build" -DCMAKE_PREFIX_PATH="$SCRATCH/tarball"
  cmake --build "$2/build"
  "$2/build/shell" -ksp_rtol $RTOL | second_difference 0.01 0.1 1
}

find_package() {
  with_cmake shiftksp "$SCRATCH/cmake"
  [ -z "$(conf DEBIAN_FLAVOR)" ] || with_cmake "shiftksp-$(conf DEBIAN_FLAVOR)" "$SCRATCH/cmake-flavor"
  sed -i 's/(shiftksp 0.1 /(shiftksp 99 /' "$SCRATCH/cmake/CMakeLists.txt"
  fails_with 'requested version "99"' cmake "$SCRATCH/cmake/build"
}
if command -v cmake >/dev/null; then check "CMake's find_package()" find_package; else skip CMake "cmake is missing"; fi

# A build for another PETSc, installed later, replaces the plain names. Here an empty file stands in for its library.
shared_prefix() {
  local prefix=$SCRATCH/tarball
  cp "$prefix"/lib/libshiftksp.so "$SCRATCH/library"
  : >"$prefix/lib/libshiftksp.so"
  cd "$prefix.work"
  # shellcheck disable=SC2046
  cc three_lines.c $(PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --cflags --libs "shiftksp-$(conf DEBIAN_FLAVOR)") -o named
  for program in ./plain ./named; do $program -ksp_shifts 0.1,1 -ksp_rtol $RTOL | second_difference 0.1; done
  "$prefix/bin/shiftksp-solve" -matrix A.mtx -ksp_shifts 1,2 | grep '2 of 2 shifts converged'
  cp "$SCRATCH/library" "$prefix/lib/libshiftksp.so"
}
[ -z "$(conf DEBIAN_FLAVOR)" ] || check "Debian's flavors share a prefix" shared_prefix

destdir() {
  local root="$SCRATCH/a stage/opt/shiftksp"
  diff <(cd "$root" && find . ! -type d | sort) <(cd "$SCRATCH/tarball" && find . ! -type d ! -name '*.pyc' | sort)
  grep -x prefix=/opt/shiftksp "$root/lib/pkgconfig/shiftksp.pc"
  if grep -F "$SCRATCH" "$root/lib/pkgconfig/shiftksp.pc"; then false; fi
  touch "$root/lib/libother.so"
  make -s uninstall PREFIX=/opt/shiftksp DESTDIR="$SCRATCH/a stage"
  [ "$(find "$SCRATCH/a stage" ! -type d)" = "$root/lib/libother.so" ]
  make -s uninstall PREFIX="$SCRATCH/tarball"
  [ -z "$(find "$SCRATCH/tarball" ! -type d)" ]
}
check "DESTDIR and uninstall" destdir

clone() {
  git -C "$SCRATCH/origin" init -q
  git -C "$SCRATCH/origin" add -A
  git -C "$SCRATCH/origin" -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm "The source"
  git clone -q "file://$SCRATCH/origin" "$SCRATCH/source"
  diff -r -x .git "$SCRATCH/origin" "$SCRATCH/source"
  install_from "$SCRATCH/source" PREFIX=../clone
  rm -rf "$SCRATCH/source" "$SCRATCH/origin"
  use "$SCRATCH/clone"
}
if command -v git >/dev/null; then check "from a clone" clone; else skip "from a clone" "git is missing"; fi
