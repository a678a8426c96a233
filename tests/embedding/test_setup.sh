# How the build finds PETSc, or gets one. Package tools are replaced by scripts that only take notes.
. tests/support/harness.sh
PC_PATH=$(conf PETSC_PC_PATH) PREFIX=$(conf PETSC_PREFIX)
unset PETSC_DIR PETSC_ARCH SLEPC_DIR SLEPC PKG_CONFIG_PATH

# mock NAME SCRIPT
mock() { printf '#!/bin/sh\n%s\n' "$2" >"$SCRATCH/bin/$1" && chmod +x "$SCRATCH/bin/$1"; }
mkdir "$SCRATCH/bin" "$SCRATCH/bare"
mock apt-get "echo \"\$*\" >>$SCRATCH/apt.log"
mock dpkg-query 'case $* in *" gcc") echo install ok installed ;; esac'
mock sudo "echo sudo >>$SCRATCH/apt.log; exec \"\$@\""
export PATH=$SCRATCH/bin:$PATH

configure() { petsc-conf/configure "${1:-default}" "$SCRATCH/conf.mk"; }
found() { grep -Fx -- "$1" "$SCRATCH/conf.mk"; }

named() {
  PETSC_DIR=$(dirname "$PREFIX") PETSC_ARCH=$(basename "$PREFIX") configure
  found "PETSC_PREFIX := $PREFIX"
  PETSC_DIR=$PREFIX configure
  found "PETSC_PREFIX := $PREFIX"
  PKG_CONFIG_PATH=$PC_PATH configure
  found "PETSC_PREFIX := $PREFIX"
  found "HAVE_SLEPC := $(conf HAVE_SLEPC)"
  PKG_CONFIG_PATH=$PC_PATH SLEPC=no configure
  found "HAVE_SLEPC := "
  if grep -E 'libpetsc|libslepc' "$SCRATCH/apt.log"; then false; fi
}
check "a PETSc that is named is used, and none installed" named

wrong() {
  PETSC_DIR=$SCRATCH/nowhere fails_with "name no built PETSc" configure
  PETSC_DIR=$PREFIX SLEPC_DIR=$SCRATCH/nowhere fails_with "names no built SLEPc" configure
  fails_with "unknown FLAVOR" configure quad
  mkdir -p "$SCRATCH/old/lib/pkgconfig"
  printf 'Name: PETSc\nDescription: old\nVersion: 3.12.4\n' >"$SCRATCH/old/lib/pkgconfig/PETSc.pc"
  PETSC_DIR=$SCRATCH/old fails_with "3.18 or later is needed" configure
}
check "a wrong or old PETSc is refused" wrong

# pkg-config finds nothing. Whether configure then succeeds depends on what this machine really has.
debian() {
  mock id 'echo 1000'
  PKG_CONFIG_LIBDIR=$SCRATCH/bare configure || true
  grep -E '^install .*libopenblas.* libpetsc-complex-dev libslepc-complex-dev' "$SCRATCH/apt.log"
  grep -x sudo "$SCRATCH/apt.log"
  if grep -w gcc "$SCRATCH/apt.log"; then false; fi
  rm "$SCRATCH/apt.log"
  mock id 'echo 0'
  configure real || true
  grep libpetsc-real-dev "$SCRATCH/apt.log"
  if grep -x sudo "$SCRATCH/apt.log"; then false; fi
}
check "without PETSc, Debian's missing packages are installed" debian

elsewhere() {
  ln -s "$(command -v dirname)" "$SCRATCH/bare/"
  fails_with "equivalents of these Debian packages: gcc" env PATH="$SCRATCH/bare" petsc-conf/configure default "$SCRATCH/conf.mk"
}
check "without apt, they are listed" elsewhere
