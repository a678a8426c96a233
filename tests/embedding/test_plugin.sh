# The library both linked and loaded, and PETSc started twice in one process.
. tests/embedding/common.sh

both() {
  no_leak on 2 "$BUILD/examples/shell" -dll_append "$LIB/libshiftksp.so" -ksp_rtol $RTOL | second_difference 0.01 0.1 1
  no_leak "$BUILD/examples/shell" -dll_prepend "$LIB/libshiftksp.so.0" -dll_append "$LIB/libshiftksp.so" -ksp_rtol $RTOL | second_difference 0.01 0.1 1
}
check "linked and loaded" both

# twice SOURCE FLAG...: builds a program that runs the example's main() two times.
twice() {
  local source=$1
  shift
  cat >"$SCRATCH/twice.c" <<END
#define main once
#include "$source"
#undef main
int main(int argc, char **argv)
{
  return MPI_Init(&argc, &argv) || once(argc, argv) || once(argc, argv) || MPI_Finalize();
}
END
  compile "$(conf PETSC_CC)" twice.c twice -I"$PWD/include" "$@"
}
OPTIONS=(-ksp_type cgm -ksp_shifts "0.1,1" -pc_type shiftinvert -ksp_rtol "$RTOL" -log_view ":$SCRATCH/log")

linked() {
  twice "$PWD/examples/three_lines.c" -L"$LIB" "-Wl,-rpath,$LIB" -lshiftksp
  no_leak on 2 "$SCRATCH/twice" "${OPTIONS[@]}" | second_difference 0.1 0.1
  grep '^ShiftVerify' "$SCRATCH/log"
}
check "initialized twice, linked" linked

loaded() {
  grep -v '/\* added \*/' examples/three_lines.c >"$SCRATCH/plain.c"
  twice plain.c
  no_leak "$SCRATCH/twice" "${OPTIONS[@]}" -dll_append "$LIB/libshiftksp.so" | second_difference 0.1 0.1
  grep '^ShiftVerify' "$SCRATCH/log"
}
check "initialized twice, loaded" loaded

# Exactly what the headers and the Fortran module declare, and the entry for -dll_append.
symbols() {
  local headers
  headers=$(ls include/*.h)
  [ -n "$(conf PETSC_COMPLEX)" ] || headers=$(grep -v lattice <<<"$headers")
  [ -n "$(conf HAVE_SLEPC)" ] || headers=$(grep -v mfn <<<"$headers")
  {
    # shellcheck disable=SC2086
    sed -nE 's/^SHIFTKSP_EXTERN ([^([;]*).*/\1/p' $headers | tr , '\n' | grep -oE '[A-Za-z0-9_]+$'
    sed -nE 's/^ *subroutine ([A-Za-z]+).*/\L\1/p' src/bindings/shiftksp.F90
    # Fortran has all of the MFN header too, outside the module.
    [ -z "$(conf HAVE_SLEPC)" ] || sed -nE 's/^SHIFTKSP_EXTERN PetscErrorCode ([A-Za-z]+).*/\L\1/p' include/shiftkspmfn.h
    echo PetscDLLibraryRegister_shiftksp
  } | sort -u >"$SCRATCH/declared"
  nm -D --defined-only "$LIB/libshiftksp.so" | awk '$3 !~ /^_/ { sub(/_$/, "", $3); print $3 }' | sort | diff "$SCRATCH/declared" -
  readelf -d "$LIB/libshiftksp.so" | grep -E 'SONAME.*\[libshiftksp\.so\.[0-9]+\]'
}
check "exported symbols and soname" symbols
