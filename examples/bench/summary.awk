# Reads the benchmark's tables, prints each figure that has a goal, and writes the columns that plots.gp draws.

function goal(text, value, relation, bound) {
  printf "%-76s %8.2f  %s %-5s %s\n", text, value, relation, bound, (value "" !~ /nan|inf/ && (relation == ">=" ? value >= bound : value <= bound) ? "met" : "MISSED")
}

function larger(a, b) { return a > b ? a : b }

# Lists are kept in the order of first appearance.
function add(list, key) { if (!((list, key) in seen)) { seen[list, key]; item[list, ++count[list]] = key } }

BEGIN { printf "" > (out "/hops.dat"); printf "" > (out "/solves.dat") }
/^#/ { for (i = 2; i <= NF; i++) column[$i] = i - 1; next }
{ for (name in column) row[name] = $column[name] }

FILENAME ~ /hops.txt$/ && row["ranks"] == most {
  add("hops", row["lattice"] " " row["link_B"])
  if (count["hops"] == 1) print row["operator"], row["share"], row["GFlop/s"] > (out "/hops.dat")
  if (row["operator"] ~ /_hop$/) goal(row["operator"] " on " row["lattice"] ", " row["link_B"] " B a link: share of the triad", row["share"], ">=", 0.5)
}

FILENAME ~ /(peers|window|volume).txt$/ {
  allocated = larger(allocated, row["allocations"]); iterated = 1
  kind = row["method"] (row["case"] == "one_reduction" ? " with one reduction" : "")
  if (row["ranks"] > 1 && row["case"] != "whole_solve") { add("reducers", kind); reductions[kind] = larger(reductions[kind], row["reductions"]) }
}
FILENAME ~ /window.txt$/ {
  add("windows", row["method"])
  ms[row["method"], row["case"], (row["shifts"] > 1), row["window"]] = row["window_ms"]
}
FILENAME ~ /volume.txt$/ { site[++volumes] = row["ns/site"] }

# The best time of the shifted methods, and of each stock one over its guesses. Solves that missed the tolerance have none.
FILENAME ~ /(solves|large|matrix).txt$/ {
  if (row["seconds"] !~ /^[0-9]/) { missed = missed "\n  " row["problem"] ", " row["method"] ", " row["shifts"] " shifts"; next }
  add("cases", key = row["problem"] SUBSEP row["ranks"] SUBSEP row["shifts"])
  if (row["method"] ~ /^(cgm|bicgstabm)$/) { ours[key] = row["seconds"]; method[key] = row["method"] }
  # Under a megabyte, the bookkeeping outweighs the vectors.
  if (row["method"] ~ /^(cgm|bicgstabm)$/ && row["peak_MB"] >= 1) vectors[key] = row["vectors"]
  if (row["guess"] != "-" && (!(key in best) || row["seconds"] < best[key])) best[key] = row["seconds"]
  if (row["method"] ~ /^(cg|bcgs)$/ && (!(key in twin) || row["seconds"] < twin[key])) twin[key] = row["seconds"]
}

function windows(i, m, direct, windowed) {
  for (i = 1; i <= count["windows"]; i++) {
    m = item["windows", i]
    direct = ms[m, "all_live", 1, 1] - ms[m, "all_live", 0, 1]
    windowed = ms[m, "all_live", 1, "default"] - ms[m, "all_live", 0, "default"]
    if (windowed > 0) goal(m ": cost of extra shifts, window 1 over the default", direct / windowed, ">=", 4)
    if (windowed > 0 && (m, "complex_shifts", 1, "default") in ms)
      goal(m ": window time with complex shifts over real ones", ms[m, "complex_shifts", 1, "default"] / ms[m, "all_live", 1, "default"], ">=", 1)
  }
}

function solves(i, key, part, last) {
  for (i = 1; i <= count["cases"]; i++) {
    split(key = item["cases", i], part, SUBSEP)
    if (!(key in ours) || !(key in twin)) continue
    if (part[3] == 1 && part[1] != "clover") goal(part[1] ", " part[2] " ranks, one shift: speed of " method[key] " over its stock twin", twin[key] / ours[key], ">=", 1)
    if (part[2] != most) continue
    if (part[3] == 12 && method[key] == "cgm" && part[1] != "matrix") goal(part[1] ", 12 shifts: speed of cgm over twelve cg solves", twin[key] / ours[key], ">=", 3)
    # The paper's two vectors for each shift; the difference of two rows leaves out the ring and the work set.
    if (part[3] == 12 && (part[1], most, 4) in vectors) goal(part[1] ": vectors for each further shift", int((vectors[key] - vectors[part[1], most, 4]) / 8 + 0.5), "<=", 2)
    if (part[1] != last) printf "%s%s\n", (last ? "\n\n" : ""), part[1] > (out "/solves.dat")
    last = part[1]
    print part[3], ours[key], best[key] > (out "/solves.dat")
  }
}

END {
  windows()
  # A solve adds a few reductions at its start and end, so the counts are rounded.
  for (i = 1; i <= count["reducers"]; i++) {
    kind = item["reducers", i]
    goal(kind ": most reductions an iteration", int(reductions[kind] + 0.5), "<=", kind == "cgm" ? 2 : kind == "bicgstabm" ? 3 : 1)
  }
  if (iterated) goal("allocations within the iterations", allocated, "<=", 0)
  if (volumes == 2) goal("time a site and iteration at ten times the volume, relative", site[2] / site[1], "<=", 1.2)
  solves()
  if (missed) print "Left out for missing the tolerance:" missed
}
