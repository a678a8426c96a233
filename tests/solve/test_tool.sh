# shiftksp-solve. Residuals are recomputed here, from the files alone.
. tests/solve/common.sh
COMPLEX=$(conf PETSC_COMPLEX)
if [ -n "$(conf PETSC_SINGLE)" ]; then RTOL=1e-4; else RTOL=1e-10; fi
# PETSc's own factorizations do not pivot.
if petsc_defines PETSC_HAVE_MUMPS; then
  check_pivoting() { check "$@"; }
else
  check_pivoting() { skip "$1" "this PETSc has no MUMPS"; }
fi

# tridiagonal FILE BELOW DIAGONAL ABOVE: 40 rows, with each value as "re im".
tridiagonal() {
  awk -v below="$2" -v diagonal="$3" -v above="$4" 'BEGIN {
    print "%%MatrixMarket matrix coordinate complex general\n40 40 118"
    for (i = 1; i <= 40; i++) { if (i > 1) print i, i - 1, below; print i, i, diagonal; if (i < 40) print i, i + 1, above }
  }' >"$1"
}
tridiagonal identity.mtx "0 0" "1 0" "0 0"
tridiagonal mass.mtx "0.2 0" "1 0" "0.2 0"
tridiagonal indefinite.mtx "0.2 0" "-1 0" "0.2 0"
awk 'BEGIN { print "%%MatrixMarket matrix coordinate real general\n40 40 20"; for (i = 1; i < 40; i += 2) print i, i, 1 }' >massless.mtx
tridiagonal hollow.mtx "1 0" "0 0" "-1.5 0"
tridiagonal symmetric.mtx "-1 0" "2.5 0" "-1 0"
tridiagonal general.mtx "-1.3 0" "2.5 0" "-0.7 0"
tridiagonal hermitian.mtx "-1 0.3" "2.5 0" "-1 -0.3"
tridiagonal damped.mtx "-1 0.1" "2.5 0.5" "-1 0.1"
{ printf '%%%%MatrixMarket matrix array real general\n40 1\n' && seq 40; } >b.mtx

# residuals A M COUNT: x.mtx has COUNT columns, which solve (A + shift M) x = b for the shifts in its comments.
# Entry i of the right-hand side k is i ^ k.
residuals() {
  awk -v rtol=$RTOL -v count="$3" 'FNR == 1 { file++; sized = 0 }
    /^% column/ { n++; power[n] = /right-hand side/ ? $NF : 1; sr[n] = $5 + 0; si[n] = match($5, /[-+][0-9.]+i/) ? substr($5, RSTART) + 0 : 0 }
    /^%/ || !sized++ { next }
    file < 3 { re[file, $1, $2] = $3; im[file, $1, $2] = $4; next }
    $1 !~ /^-?[0-9]/ { bad = 1 }
    { xr[k + 0] = $1; xi[k++] = $2 }
    END {
      for (s = 1; s <= n; s++) {
        r = b = 0
        for (i = 1; i <= 40; i++) {
          yr = -i ^ power[s]; yi = 0
          for (j = i - 1; j <= i + 1; j++) {
            ar = re[1, i, j] + sr[s] * re[2, i, j]; ai = im[1, i, j] + si[s] * re[2, i, j]; at = 40 * (s - 1) + j - 1
            yr += ar * xr[at] - ai * xi[at]; yi += ar * xi[at] + ai * xr[at]
          }
          r += yr ^ 2 + yi ^ 2; b += i ^ (2 * power[s])
        }
        print "residual", sqrt(r / b); if (r > 1.01 * rtol ^ 2 * b) bad = 1
      }
      exit bad || n != count || k != 40 * n
    }' "$1" "$2" x.mtx
}

# solves RANKS METHOD A M OPTION...: the tool picks METHOD and solves for three shifts.
solves() {
  local ranks=$1 method=$2 A=$3.mtx M=$4.mtx mass=()
  shift 4
  [ "$M" = identity.mtx ] || mass=(-mass "$M")
  rm -f x.mtx
  quietly "$ranks" -matrix "$A" "${mass[@]}" -rhs b.mtx -ksp_rtol $RTOL -solution_file x.mtx "$@"
  grep -x "method: $method" out
  # Each row of the table ends in its residual over the norm of b.
  awk '/^b:/ { norm = $3 } $4 == "CONVERGED_RTOL" { n++; if (($5 * norm - $3) ^ 2 > 1e-4 * $3 ^ 2) bad = 1 } END { exit bad || n != 3 }' out
  residuals "$A" "$M" 3
}

printf '# shifts\r\n0\r\n1D-1\r\n0.25\r\n' >shifts.txt
check "symmetric" solves 1 cgm symmetric identity -ksp_shifts_file shifts.txt
check "not symmetric" solves 3 gmresm general identity -ksp_shifts 0,0.1,2
check "a method of the user's" solves 1 qmrm general identity -ksp_shifts 0,0.1,2 -ksp_type qmrm
check "a mass matrix" solves 2 cgm symmetric mass -ksp_shifts 0,0.1,2
check "a mass matrix that is not positive" solves 1 bicgg5m symmetric indefinite -ksp_shifts 0,-0.1,-2
check "the inverse of a mass matrix" solves 1 cgm symmetric mass -ksp_shifts 0,0.1,2 -mass_pc_type jacobi -mass_ksp_rtol 1e-14
check "an ordinary preconditioner" solves 1 rbm general mass -ksp_shifts 0,0.1,2 -pc_type jacobi
check "a mass matrix, not symmetric" solves 1 rbm hollow mass -ksp_shifts 0,0.1,2i
check_pivoting "eachm, with zeros on the diagonal" solves 2 eachm hollow identity -ksp_shifts 0,0.1,2i -ksp_type eachm -ksp_max_it 5
check "a damped sweep with shift-and-invert" solves 1 cgm symmetric mass -ksp_shifts_linspace -1+0.1i,-2+0.2i,3 -pc_type shiftinvert

compare() {
  solves 1 gmresm general identity -ksp_shifts_geomspace 0.1i,10i,3 -ksp_shifts_compare
  grep eachm out
}
check "complex shifts, not symmetric, and -ksp_shifts_compare" compare

singular_mass() {
  solves 2 rbm symmetric massless -ksp_shifts 0,1,1i
  grep -xE 'preconditioner: (lu|cholesky|redundant)' out
  if grep rescued out; then false; fi
}
check "a singular mass matrix" singular_mass

# Restarted after every second step, GMRES stalls on this matrix.
rescue() {
  local stall=(-ksp_shifts "0,1e-3,5" -ksp_gmres_restart 2 -ksp_gmresm_keep 0) status=0
  solves 2 gmresm hollow identity "${stall[@]}"
  grep -E '^ +0 .* rescued$' out
  grep -E 'applied [0-9]{1,3} times' out
  "$TOOL" -matrix hollow.mtx "${stall[@]}" -ksp_type gmresm -ksp_max_it 300 || status=$?
  [ $status = 2 ]
}
check_pivoting "what the chosen method fails on is rescued early" rescue

if [ -n "$COMPLEX" ]; then
  check "Hermitian" solves 2 cgm hermitian identity -ksp_shifts 0,-2+0.5i,1j
  check "complex symmetric" solves 1 bicgg5m damped identity -ksp_shifts 0,-0.2,1+2i
else
  check "a complex matrix" fails_with "hermitian.mtx, line 4: the value is complex" "$TOOL" -matrix hermitian.mtx
fi

awk 'BEGIN { print "f,g"; for (i = 1; i <= 40; i++) print i "," i * i }' >B.csv
columns() {
  on 3 "$TOOL" -matrix symmetric.mtx -mass mass.mtx -rhs B.csv -ksp_shifts 0,-1+0.1i,2 -ksp_rtol $RTOL -solution_file x.mtx | tee out
  grep '^b: 2 columns' out
  residuals symmetric.mtx mass.mtx 6
}
check "several right-hand sides" columns

# Of symmetric.mtx, sin(k pi i / 41) is an eigenvector with the eigenvalue 2.5 - 2 cos(k pi / 41) and the square norm 20.5.
awk 'BEGIN { for (i = 1; i <= 40; i++) printf "%.17g %.17g\n", sin(atan2(0, -1) * i / 41), sin(atan2(0, -1) * 7 * i / 41) }' >modes.txt
awk '{ printf "%.17g\n", $1 + 2 * $2 }' modes.txt >both.txt

# response FILE ROWS WEIGHTS...: each curve is a sum of the two modes' poles, with a pair of weights.
response() {
  awk -F, -v rows="$2" -v list="${*:3}" -v tol=$RTOL 'BEGIN { curves = split(list, weight, " ") / 2 }
    NR == 1 { if ($1 != "shift_re" || NF != 4 + 2 * curves) bad = 1; next }
    {
      for (c = 1; c <= curves; c++) {
        re = im = 0
        for (m = 0; m < 2; m++) {
          d = 2.5 - 2 * cos(atan2(0, -1) * (1 + 6 * m) / 41) + $1; w = 20.5 * weight[2 * c - 1 + m] / (d ^ 2 + $2 ^ 2)
          re += w * d; im -= w * $2
        }
        if (!(($(1 + 2 * c) - re) ^ 2 + ($(2 + 2 * c) - im) ^ 2 < (1e4 * tol) ^ 2) || $NF != 1) { print "expected", re, im, "in", $0; bad = 1 }
      }
    }
    END { exit bad || NR != rows + 1 }' "$1"
}

project() {
  local sweep=("$TOOL" -matrix symmetric.mtx -ksp_rtol "$RTOL" -ksp_shifts_linspace "0+0.05i,-1+0.05i,60")
  "${sweep[@]}" -rhs both.txt -project
  response response.csv 60 1 4
  on 2 "${sweep[@]}" -rhs both.txt -project modes.txt -response_file two.txt -solution_file x.bin
  response two.txt 60 1 0 0 2
  "${sweep[@]}" -rhs modes.txt -project both.txt -response_file two.txt
  response two.txt 60 1 0 0 2
  command -v gnuplot >/dev/null || return 0
  [ -s response.png ]
  "$TOOL" -matrix symmetric.mtx -ksp_shifts_geomspace 1e-3,10,9 -rhs modes.txt -project -plot_file plot.svg
  grep w2_b1 plot.svg
}
check "-project" project

# With complex shifts the binary file has complex values in any build, and reads back as shifts do.
complex_binary() {
  printf '%%%%MatrixMarket matrix array real general\n1 1\n1\n' >one.mtx
  on 2 "$TOOL" -matrix one.mtx -ksp_shifts 1i -solution_file x.bin
  "$TOOL" -matrix one.mtx -ksp_shifts_file x.bin | grep -E '^ +0.5-0.5i '
}
check "complex values in a binary file" complex_binary

# The binary file is PETSc's own, and serves as input again.
binary() {
  "$TOOL" -matrix general.mtx -ksp_shifts 0,1 -solution_file x.bin -ksp_shifts_view_solution binary:view.bin -ksp_view_mat binary:A.bin >first
  cmp x.bin view.bin
  "$TOOL" -matrix A.bin -ksp_shifts 0,1 | diff first -
  "$TOOL" -matrix <(gzip -c general.mtx) -rhs x.bin -ksp_shifts_file <(seq 3) | grep '^3 of 3 shifts converged'
}
check "binary files and pipes" binary

unconverged() {
  local status=0
  "$TOOL" -matrix symmetric.mtx -ksp_shifts 0,1e4 -ksp_max_it 3 -ksp_shifts_rescue 0 -solution_file x.mtx >out || status=$?
  [ $status = 2 ]
  grep '^1 of 2 shifts converged' out
  grep 'column 1: shift 0, DIVERGED_ITS' x.mtx
}
check "exit status 2 if a shift fails" unconverged

mistakes() {
  printf '%%%%MatrixMarket matrix array real general\n1 1\n1\n' >one.mtx
  cp b.mtx b.copy
  fails_with "Give a matrix" "$TOOL"
  fails_with "-rhs needs the name of a file" "$TOOL" -matrix general.mtx -rhs
  fails_with "b.mtx is 40 x 1, not square" on 2 "$TOOL" -matrix b.mtx
  fails_with "one.mtx has 1 rows, but general.mtx has 40" "$TOOL" -matrix general.mtx -mass one.mtx
  fails_with "gmres would ignore the shifts" "$TOOL" -matrix general.mtx -ksp_type gmres
  fails_with "that is the input file" "$TOOL" -matrix general.mtx -rhs b.mtx -solution_file ./b.mtx
  fails_with "that is the input file" "$TOOL" -matrix general.mtx -project b.mtx -response_file b.mtx
  cmp b.mtx b.copy
  fails_with '"general.mtx" belongs to no option' "$TOOL" general.mtx
  fails_with '-ksp_shifts 0 is followed by "-1"' "$TOOL" -matrix general.mtx -ksp_shifts 0 -1
  fails_with "Give -ksp_shifts or -ksp_shifts_linspace, not both" "$TOOL" -matrix general.mtx -ksp_shifts 0 -ksp_shifts_linspace 0,1,3
  "$TOOL" -help | grep -cE '^ *-(matrix|mass|rhs|solution_file|plot_file|ksp_shifts)[ :]' | grep -x 6
}
check "mistakes and -help" mistakes

plot() {
  on 2 "$TOOL" -matrix symmetric.mtx -ksp_shifts "$(seq -s, 20)" -plot_file plot.svg
  grep '12 of 20 shifts' plot.svg
  grep 'σ = 20' plot.svg
}
if command -v gnuplot >/dev/null; then check plot plot; else skip plot "gnuplot is missing"; fi
