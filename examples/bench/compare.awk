# Turns the CSV of -ksp_shifts_compare into rows of a table, for the variables `problem` and `ranks`. Other lines are dropped.
# Of repeated solves the fastest is kept. One that failed gets NaN for its time, and so enters no comparison.

function shown(value, format) { return value == "" ? "-" : sprintf(format, value) }

BEGIN { FS = "," }
$1 == "method" { fields = NF; for (i = 1; i <= NF; i++) column[$i] = i; next }
!fields || NF != fields { next }
{
  for (name in column) row[name] = $column[name]
  gsub(/ /, "", row["method"])
  key = row["shifts"] SUBSEP row["method"]
  good = row["reason"] ~ /^CONVERGED/
  if (!(key in line)) order[++rows] = key
  else if (!good || (key in best && best[key] <= row["seconds"] + 0)) next
  if (good) best[key] = row["seconds"] + 0
  line[key] = sprintf("%-21s %5d %6d %5d %-5s %-24s %8s %8s %10s %8s %8.1e", problem, ranks, row["shifts"], row["timed"],
                      row["method"] ~ /^(eachm|schur):/ ? "stock" : "ours", row["method"], good ? sprintf("%.4g", row["seconds"]) : "nan",
                      shown(row["products"], "%d"), shown(row["reductions"], "%d"), shown(row["bytes"] == "" ? "" : row["bytes"] / 1e6, "%.1f"), row["residual"])
}

END {
  printf "%-21s %5s %6s %5s %-5s %-24s %8s %8s %10s %8s %8s\n", "# problem", "ranks", "shifts", "timed", "side", "method", "seconds", "products", "reductions",
         "peak_MB", "residual"
  for (i = 1; i <= rows; i++) print line[order[i]]
}
