# examples/frequency_response.c, against the sum over the grid's eigenfunctions.
. tests/embedding/common.sh

# On 23 by 19 points, counted from 1, the tap is at (7, 4) and the sensor at (14, 17).
matches_modes() {
  awk -v tolerance="$([ -n "$(conf PETSC_SINGLE)" ] && echo 1e-2 || echo 1e-6)" '!/^#/ {
      pi = atan2(0, -1); omega = $1; re = im = 0
      for (k = 1; k < 24; k++) for (l = 1; l < 20; l++) {
        a = pi * k / 24; b = pi * l / 20
        gap = (48 * sin(a / 2)) ^ 2 + (40 * sin(b / 2)) ^ 2 - omega ^ 2
        weight = 4 * sin(7 * a) * sin(4 * b) * sin(14 * a) * sin(17 * b) / (gap ^ 2 + (0.2 * omega) ^ 2)
        re += weight * gap; im -= weight * 0.2 * omega
      }
      if ($2 $3 ~ /nan/ || ($2 - re) ^ 2 + ($3 - im) ^ 2 > tolerance ^ 2 * (re ^ 2 + im ^ 2)) { print $0, "expected", re, im; bad = 1 }
      seen++
    }
    END { exit bad || seen != 47 }'
}

response() {
  no_leak on "$1" "$BUILD/examples/frequency_response" -da_grid_x 23 -da_grid_y 19 -frequencies 47 -ksp_rtol $RTOL "${@:2}" | tee "$SCRATCH/response" | matches_modes
}
check "frequency response" response 2
check "frequency response with gmresm" response 1 -ksp_type gmresm -pc_type shiftinvert -ksp_gmres_restart 60

plot() {
  gnuplot examples/frequency_response.gp <"$SCRATCH/response" >"$SCRATCH/response.png"
  grep -q PNG "$SCRATCH/response.png"
}
if command -v gnuplot >/dev/null; then check "its plot" plot; else skip "its plot" "gnuplot is missing"; fi
