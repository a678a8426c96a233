# A newcomer's mistakes: another PETSc, a list typed with blanks, shifts that no solver uses.
. tests/embedding/common.sh
PLUGIN=$LIB/libshiftksp.so
LINK=(-I"$PWD/include" -L"$LIB" "-Wl,-rpath,$LIB" -lshiftksp)
grep -v '/\* added \*/' examples/three_lines.c >"$SCRATCH/plain.c"
compile "$(conf PETSC_CC)" plain.c plain
PLAIN=("$SCRATCH/plain" -dll_append "$PLUGIN")

if [ -n "$(conf PETSC_COMPLEX)" ]; then OURS=complex OTHER=real; else OURS=real OTHER=complex; fi
OTHER_DIR=/usr/lib/petscdir/petsc-$OTHER
other() { PKG_CONFIG_PATH=$OTHER_DIR/lib/pkgconfig pkg-config "$@" PETSc; }

# refused VERB COMMAND...: it fails before any solve, with both builds and the command that fits.
refused() {
  local verb=$1
  shift
  if "$@" >"$SCRATCH/out" 2>&1; then false; fi
  grep "built for PETSc .* $OURS scalars.* but the program $verb PETSc .* $OTHER scalars" "$SCRATCH/out"
  grep "make install FLAVOR=$OTHER " "$SCRATCH/out"
  if grep -E 'Caught signal|largest entry' "$SCRATCH/out"; then false; fi
}

# shellcheck disable=SC2046,SC2086
other_petsc() {
  local cc="$(conf PETSC_CC) -w $(other --cflags)"
  $cc "$SCRATCH/plain.c" $(other --libs) -o "$SCRATCH/loaded"
  refused "runs on" "$SCRATCH/loaded" -dll_append "$PLUGIN" -ksp_type cgm -ksp_shifts 0,1
  $cc -Iinclude -c examples/three_lines.c -o "$SCRATCH/other.o"
  $cc "$SCRATCH/other.o" $(other --libs) "${LINK[@]}" -o "$SCRATCH/linked"
  refused "runs on" "$SCRATCH/linked"
  $cc "$SCRATCH/other.o" "${LINK[@]}" $(conf PETSC_LIBS) $(other --libs) -o "$SCRATCH/linked"
  refused "was compiled for" "$SCRATCH/linked"
  if PETSC=$OTHER_DIR find_python; then PYTHONPATH=$PETSC4PY:$LIB refused "runs on" "$PYTHON" -B -c 'import shiftksp'; fi
}
if [ -n "$(conf DEBIAN_FLAVOR)" ] && [ -d $OTHER_DIR ] && [ -z "$SANITIZE" ]; then
  check "a PETSc with other scalars" other_petsc
else
  skip "a PETSc with other scalars" "it needs both of Debian's, and no sanitizer"
fi

# The program stands in for a PETSc of another kind, by answering the library's questions itself.
other_traits() {
  cat "$SCRATCH/plain.c" - >"$SCRATCH/disguised.c" <<'END'
PetscErrorCode PetscGetVersionNumber(PetscInt *major, PetscInt *minor, PetscInt *subminor, PetscInt *release)
{
  const int64_t version[] = {3, getenv("VERSION") ? 99 : PETSC_VERSION_MINOR};

  memcpy(major, &version[0], 8);
  memcpy(minor, &version[1], 8);
  return 0;
}
PetscErrorCode PetscDataTypeGetSize(PetscDataType type, size_t *size)
{
  if (type == PETSC_INT) *size = getenv("INDEX") ? 12 - sizeof(PetscInt) : sizeof(PetscInt);
  else *size = (getenv("PRECISION") ? 16 : sizeof(PetscReal)) * (type == PETSC_COMPLEX ? 2 : 1);
  return 0;
}
PetscErrorCode PetscGetPetscDir(const char **dir)
{
  *dir = "/opt/petsc";
  return 0;
}
END
  compile "$(conf PETSC_CC)" disguised.c disguised -rdynamic
  local run=("$SCRATCH/disguised" -dll_append "$PLUGIN")
  VERSION=1 fails_with "runs on PETSc 3.99 with" "${run[@]}"
  PRECISION=1 fails_with "quadruple precision" "${run[@]}"
  INDEX=1 fails_with "make install PETSC_DIR=/opt/petsc PETSC_ARCH=" "${run[@]}"
  "${run[@]}" -ksp_type cgm -ksp_shifts 0.1 -ksp_rtol $RTOL | second_difference 0.1
}
check "another version, precision or index size" other_traits

# warns_with TEXT COMMAND...: the text is on standard error, whether or not the rest of the list lets it run.
warns_with() {
  local text=$1
  shift
  "$@" >/dev/null 2>"$SCRATCH/warnings" || true
  grep -F -- "$text" "$SCRATCH/warnings" | grep -q '^shiftksp: warning'
}

blanks() {
  local run=("${PLAIN[@]}" -ksp_type cgm)
  warns_with '-ksp_shifts 0 is followed by "0.5"' "${run[@]}" -ksp_shifts 0 0.5 1
  warns_with '-ksp_shifts 1, is followed by "-2"' "${run[@]}" -ksp_shifts 1, -2
  warns_with 'is followed by "1e-3"' "${run[@]}" -ksp_shifts 0,1 -prefix_push ksp_ -shifts_rtol 1e-8 1e-3 -prefix_pop
  PETSC_OPTIONS="-ksp_shifts 1 + 2i" warns_with 'is followed by "+"' "${run[@]}"
  # A list in quotes, the program's own arguments and a mention that a later one replaces.
  "${run[@]}" -ksp_rtol $RTOL -ksp_shifts 7 8 -n 101 5 -ksp_shifts "0.1 1" ./2d.msh 2>"$SCRATCH/warnings" | second_difference 0.1
  [ ! -s "$SCRATCH/warnings" ]
  # A number may be the program's own too, so it still runs.
  "${run[@]}" -ksp_rtol $RTOL -ksp_shifts 0.1,1 100 2>/dev/null | second_difference 0.1
}
check "a list typed with blanks" blanks

unused() {
  "${PLAIN[@]}" -ksp_type gmres -ksp_shifts 0.5,1 -sub_ksp_shifts_file none >"$SCRATCH/out" 2>&1
  grep 'warning: the option -ksp_shifts had no effect' "$SCRATCH/out"
  grep 'warning: the option -sub_ksp_shifts_file had no effect.* -sub_ksp_type' "$SCRATCH/out"
  "${PLAIN[@]}" -ksp_type cgm -ksp_shifts 0.5,1 2>"$SCRATCH/out"
  [ ! -s "$SCRATCH/out" ]
  on 2 "$BUILD/examples/shell" -ksp_type cg -pc_type none >/dev/null 2>"$SCRATCH/out" || true
  [ "$(grep -c 'warning: the KSP has shifts, but its type cg ignored them' "$SCRATCH/out")" = 1 ]
}
check "shifts that no solver uses" unused
