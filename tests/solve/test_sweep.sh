# The frequency sweeps of shiftksp-solve, against elimination in awk.
. tests/solve/common.sh
if [ -n "$(conf PETSC_SINGLE)" ]; then RTOL=1e-5 CLOSE=1e-2; else RTOL=1e-11 CLOSE=1e-7; fi
# This name gets no plot, which saves time.
echo "-response_file response.txt" >.petscrc

# A chain of 30 unknowns, with a dashpot at the last. It is driven at 3, and watched at 3 and 20.
chain() {
  awk -v d="$1" -v e="$2" 'BEGIN {
    print "%%MatrixMarket matrix coordinate real symmetric\n30 30 59"
    for (i = 1; i <= 30; i++) { print i, i, d; if (i < 30) print i + 1, i, e }
  }'
}
chain 2000 -1000 >K.mtx
chain 0.004 0.001 >M.mtx
printf '%%%%MatrixMarket matrix coordinate real general\n30 30 1\n30 30 0.7\n' >C.mtx
seq 30 | awk '{ print $1 == 3 }' >b.txt
printf '%%%%MatrixMarket matrix coordinate real general\n2 30 2\n1 3 1\n2 20 1\n' >W.mtx
MODEL=(-matrix K.mtx -rhs b.txt -project W.mtx -ksp_rtol "$RTOL")

# solve(f) sets ur and ui. The variables m and c switch M and C on.
EXACT='function solve(f,   w, dr, di, er, ei, i, n, pr, pi, qr, qi, lr, li, t) {
  w = 2 * atan2(0, -1) * f
  dr = 2000 - m * 0.004 * w * w; di = 2000 * (eta + w * beta) + m * 0.004 * w * alpha
  er = -1000 - m * 0.001 * w * w; ei = -1000 * (eta + w * beta) + m * 0.001 * w * alpha
  for (i = 1; i <= 30; i++) {
    pr[i] = dr; pi[i] = di + (i == 30) * c * 0.7 * w; qr[i] = i == 3 && !power; qi[i] = (i == 3) * power * w
    if (i == 1) continue
    n = pr[i - 1] ^ 2 + pi[i - 1] ^ 2; lr = (er * pr[i - 1] + ei * pi[i - 1]) / n; li = (ei * pr[i - 1] - er * pi[i - 1]) / n
    pr[i] -= lr * er - li * ei; pi[i] -= lr * ei + li * er
    qr[i] -= lr * qr[i - 1] - li * qi[i - 1]; qi[i] -= lr * qi[i - 1] + li * qr[i - 1]
  }
  for (i = 30; i >= 1; i--) {
    lr = qr[i] - er * ur[i + 1] + ei * ui[i + 1]; li = qi[i] - er * ui[i + 1] - ei * ur[i + 1]; n = pr[i] ^ 2 + pi[i] ^ 2
    ur[i] = (lr * pr[i] + li * pi[i]) / n; ui[i] = (li * pr[i] - lr * pi[i]) / n
  }
}
function expect(re, im, i) {
  if (!((re - ur[i]) ^ 2 + (im - ui[i]) ^ 2 <= near ^ 2 * (ur[i] ^ 2 + ui[i] ^ 2))) { print "expected", ur[i], ui[i], "in", $0; bad = 1 }
}'

# agrees ROWS VARIABLE=VALUE...: response.txt is right, and has so many rows unless that is 0.
agrees() {
  awk -F, -v rows="$1" -v near=$CLOSE "$EXACT"'
    NR == 1 { if ($0 !~ /^frequency,w1_re,w1_im,w2_re,w2_im,relative_residual,converged/) bad = 1; next }
    { solve($1); expect($2, $3, 3); expect($4, $5, 20); if ($7 != 1) bad = 1 }
    END { exit bad || NR < 2 || (rows && NR != rows + 1) }' "${@:2}" response.txt
}

# sweep RANKS OPTION...
sweep() {
  rm -f response.txt
  quietly "$1" "${MODEL[@]}" "${@:2}"
}
frequencies() { sed 1d response.txt | cut -d, -f1 | xargs; }

proportional() {
  sweep 1 -mass M.mtx -rayleigh 3,1e-5 -loss_factor 0.01 -frequencies 0,40,5
  agrees 5 m=1 alpha=3 beta=1e-5 eta=0.01
  [ "$(frequencies)" = "0 10 20 30 40" ]
}
check "Rayleigh damping and a loss factor" proportional

dashpot() {
  sweep 2 -mass M.mtx -damping C.mtx -rayleigh 1,1e-5 -load_power 1 -frequencies_geomspace 1,100,21 -solution_file u.mtx
  agrees 21 m=1 c=1 alpha=1 beta=1e-5 power=1
  frequencies | grep -E '^1 .* 10 .* 100$'
  awk -v near=$CLOSE "$EXACT"'
    /^% column/ { f[n++] = $5 + 0 } /^%/ || !sized++ { next }
    { if (k % 30 == 0) solve(f[k / 30]); expect($1, $2, k++ % 30 + 1) }
    END { exit bad || k != 30 * 21 }' m=1 c=1 alpha=1 beta=1e-5 power=1 u.mtx
}
check "a damping matrix, with the solutions" dashpot

first_order() {
  printf 'mode,f\nsecond,70\nfirst,2.5\n' >f.csv
  sweep 1 -damping C.mtx -frequencies_file f.csv:f
  agrees 2 c=1
  [ "$(frequencies)" = "70 2.5" ]
}
check "no mass, and frequencies from a file" first_order

# With a loss factor each peak stands at its eigenfrequency, and is a hundredth as wide as a step.
refine() {
  sweep "$1" -mass M.mtx -loss_factor 0.002 -frequencies 1,24,12 -frequencies_refine "${@:2}"
  agrees 0 m=1 eta=0.002
  awk -F, "$EXACT"'
    NR > 2 && $1 <= last { bad = 1 }
    NR > 1 { last = $1; k = int($1 / 6.6 + 0.5); top[k] = top[k] > $2 ^ 2 + $3 ^ 2 ? top[k] : $2 ^ 2 + $3 ^ 2 }
    END {
      for (k = 1; k <= 3; k++) {
        x = cos(atan2(0, -1) * k / 31); solve(sqrt((2000 - 2000 * x) / (0.004 + 0.002 * x)) / 2 / atan2(0, -1))
        ratio = sqrt(top[k] / (ur[3] ^ 2 + ui[3] ^ 2)); print "peak", k, ratio; if (ratio < 0.99) bad = 1
      }
      exit bad || NR > 200
    }' m=1 eta=0.002 response.txt
}
check "refining finds the top of each peak" refine 1
check "refining with no model to evaluate" refine 1 -ksp_type eachm -solution_file u.bin

refine_limits() {
  "$TOOL" "${MODEL[@]}" -mass M.mtx -loss_factor 0.002 -frequencies 1,24,12 -frequencies_refine 7 2>&1 | grep 'need more than 7'
  agrees 19 m=1 eta=0.002
  "$TOOL" "${MODEL[@]}" -mass M.mtx -frequencies 1,24,12 -frequencies_refine 2>&1 | grep 'no value shows any damping'
  agrees 12 m=1
}
check "refining stops" refine_limits

# Heat hardly reaches the far sensor at high frequencies.
unresolved() {
  "$TOOL" -matrix K.mtx -rhs b.txt -project W.mtx -damping M.mtx -frequencies_geomspace 1,1e5,30 -response_errors "${@:1}" 2>&1 | tee out
  grep -E 'values of the response are not resolved, in w2:' out
  head -n 1 response.txt | grep ',converged,w1_error,w2_error$'
  # M is now the damping, which is ALPHA = 1 without the inertia.
  awk -F, "${EXACT//w \* w/0}"'
    NR > 1 { solve($1); size = sqrt($4 ^ 2 + $5 ^ 2); if (sqrt(($4 - ur[20]) ^ 2 + ($5 - ui[20]) ^ 2) > 0.1 * size) { wrong++; if ($9 <= 0.1 * size) bad = 1 } }
    END { print wrong, "wrong"; exit bad || !wrong }' m=1 alpha=1 response.txt
}
check "values that are not resolved" unresolved
if command -v gnuplot >/dev/null; then
  marks() {
    unresolved -solution_file u.bin -plot_file plot.svg
    grep 'w2, not resolved' plot.svg
    grep 'frequency, in Hz' plot.svg
  }
  check "and their marks, also when the solutions are kept" marks
  check "a line break in the name of a plot" fails_with "line break" "$TOOL" -matrix K.mtx -plot_file $'a\nb.svg'
fi

# The model is in Abaqus's form, with a fixed node that has been left empty.
empty_rows() {
  awk 'NR > 2 { print 10 * $1 ",1, " 10 * $2 ",1, " $3 } END { print "999,1, 999,1, 0" }' K.mtx >STIF.mtx
  awk 'NR > 2 { print 10 * $1 ",1, " 10 * $2 ",1, " $3 }' M.mtx >MASS.mtx
  printf '*CLOAD\n30,1,1\n' >load.txt
  printf '*CLOAD\n30,1,1\n*CLOAD\n200,1,1\n' >sensors.txt
  local model=(-matrix STIF.mtx -mass MASS.mtx -loss_factor 0.01 -frequencies "1,30,4" -ksp_rtol "$RTOL")
  on 2 "$TOOL" "${model[@]}" -rhs load.txt -project sensors.txt 2>&1 | grep 'every matrix is empty in row 31, where'
  agrees 4 m=1 eta=0.01
  fails_with "empty in row 31, but b is not zero there" "$TOOL" "${model[@]}"
}
check "loads by their nodes, and empty rows" empty_rows

# held PENALTY VALUE RANKS: the first unknown is held at that value, and the last at 0. Without a load between them, the rest lie on a line.
held() {
  awk -v penalty="$1" 'NR > 2 { print $1 ",1, " $2 ",1, " ($1 == $2 && $1 % 29 == 1 ? penalty : $3) }' K.mtx >held.mtx
  awk "BEGIN { print \"*CLOAD\\n1,1,\" $1 * $2 }" >held.txt
  quietly "$3" -matrix held.mtx -rhs held.txt -ksp_rtol "$RTOL" -solution_file u.mtx
  awk -v near=$CLOSE -v g="$2" '/^%/ || !sized++ { next } !(($1 / g - (30 - ++i) / 29) ^ 2 < near ^ 2 / 4) { bad = 1 } END { exit bad || i != 30 }' u.mtx
}
penalty() {
  held 1e36 2 2
  held 1e30 1e-15 1
}
if [ -n "$(conf PETSC_SINGLE)" ]; then skip "a prescribed value" "the square of a penalty overflows"; else check "a prescribed value" penalty; fi

# A plane truss of 10 x 10 nodes, on springs at its left end. Three ranks would cut through a node.
blocks() {
  awk 'function bar(p, q, x, y,   a, b, d) {
         d[0] = x; d[1] = y
         for (a = 0; a < 2; a++) for (b = 0; b < 2; b++) {
           K[2 * p + a + 1 " " 2 * p + b + 1] += d[a] * d[b]; K[2 * q + a + 1 " " 2 * q + b + 1] += d[a] * d[b]
           K[2 * p + a + 1 " " 2 * q + b + 1] -= d[a] * d[b]; K[2 * q + a + 1 " " 2 * p + b + 1] -= d[a] * d[b]
         }
       }
       BEGIN {
         for (p = 0; p < 100; p++) {
           x = p % 10; y = int(p / 10); print x, y >"nodes.txt"; print 1, 0, -y "\n" 0, 1, x >"modes.txt"; print 1, 2, x "\n" 0, 0, y >"twice.txt"
           if (x < 9) bar(p, p + 1, 1, 0); if (y < 9) bar(p, p + 10, 0, 1); if (x < 9 && y < 9) bar(p, p + 11, 1, 1)
           if (!x) { K[2 * p + 1 " " 2 * p + 1] += 1; K[2 * p + 2 " " 2 * p + 2] += 1 }
         }
         for (k in K) print k, K[k]
       }' >truss.txt
  local truss=("$TOOL" -matrix truss.txt -block_size 2 -loss_factor 0.1 -frequencies "0,0.001,3" -pc_type gamg -ksp_view_mat ::ascii_info)
  on 3 "${truss[@]}" -coordinates nodes.txt | tee out
  grep 'bs=2' out
  grep 'has attached near null space' out
  "${truss[@]}" -near_null_space modes.txt | grep -x 'near-null space: 3 vectors'
  fails_with "twice.txt: column 2 is zero, or a combination" "${truss[@]}" -near_null_space twice.txt
}
check "blocks and rigid-body modes" blocks

# Two states, so that C is square: H = C (s E - A)^-1 B + D.
write_model() {
  "$1" -c 'import numpy as np, scipy.io
m = dict(a=[[-1., 2.], [0., -3.]], B=[[1., 0., 2.], [1., 1., 0.]], C=[[1., 5.], [0., 2.]], D=[[0., 0., 7.], [4., 0., 1.]], E=[[2., 0.], [1., 1.]])
scipy.io.savemat("model.mat", {"sys": m}, do_compression=True)
H = [(m["C"] @ np.linalg.solve(2j * np.pi * f * np.array(m["E"]) - m["a"], m["B"]) + m["D"]).T.ravel() for f in (0, .5, 1)]
np.savetxt("H.csv", np.array(H).view(float), delimiter=",")' 2>/dev/null
}
state_space() {
  quietly 2 -state_space model.mat:sys -frequencies 0,1,3 -ksp_rtol $RTOL
  sed 1d response.txt | paste -d, H.csv - |
    awk -F, -v near=$CLOSE '{ for (i = 1; i <= 12; i++) if (!(($i - $(13 + i)) ^ 2 < near ^ 2 / 2)) bad = 1 } END { exit bad || NR != 3 }'
  fails_with "that is the input file" "$TOOL" -state_space model.mat:sys -solution_file model.mat
}
if [ -n "$(conf MATIO_LIBS)" ] && { write_model /usr/bin/python3 || write_model python3; }; then
  check "a state-space model" state_space
else
  skip "a state-space model" "it needs matio and scipy"
fi

mistakes() {
  fails_with "-rayleigh needs frequencies" "$TOOL" -matrix K.mtx -rayleigh 1,2
  fails_with "-loss_factor takes one number" "$TOOL" -matrix K.mtx -frequencies 1,2,3 -loss_factor 0,02
  fails_with "Give -frequencies or -ksp_shifts, not both" "$TOOL" -matrix K.mtx -frequencies 1,2,3 -ksp_shifts 1
  printf '%%%%MatrixMarket matrix coordinate real general\n400000 400000 0\n' >large.mtx
  fails_with "does not fit in memory: it needs about" "$TOOL" -matrix large.mtx -ksp_type cgm -frequencies 1,2,1000000 -solution_file u.bin
}
check "mistakes" mistakes
