# Reads the benchmark's tables, prints each figure that has a goal, and writes the columns that plots.gp draws.

function goal(text, value, relation, bound) {
  printf "%-76s %8.2f  %s %-5s %s\n", text, value, relation, bound, (value "" !~ /nan|inf/ && (relation == ">=" ? value >= bound : value <= bound) ? "met" : "MISSED")
}

function larger(a, b) { return a > b ? a : b }

function timed(seconds) { return seconds ~ /^[0-9]/ }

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

# The best time of the shifted method, and of the stock ones. Solves that missed the tolerance have none.
FILENAME ~ /(solves|large|matrix|reduced).txt$/ {
  key = row["problem"] SUBSEP row["ranks"] SUBSEP row["shifts"]
  if (!timed(row["seconds"])) missed = missed "\n  " row["problem"] ", " row["method"] ", " row["shifts"] " shifts"
  else if (FILENAME ~ /reduced.txt$/) reduced[row["problem"], row["side"]] = row["seconds"]
  else if (row["side"] == "ours") { add("cases", key); ours[key] = row["seconds"]; method[key] = row["method"] }
  else if (!(key in stock) || row["seconds"] < stock[key]) stock[key] = row["seconds"]
}

FILENAME ~ /sweeps.txt$/ {
  if (row["residual"] > (row["pc"] == "gamg" ? 1.01e-6 : 1.01e-8)) missed = missed "\n  " row["problem"] ", " row["method"] ", " row["pc"]
  else swept[row["pc"], row["method"], row["loads"], row["at_once"]] = row["seconds"]
  if (row["problem"] row["method"] row["pc"] == "cavityrbmcholesky") goal("rbm, cavity: GB besides the solutions", row["extra_GB"], "<=", 1)
}

FILENAME ~ /propagator.txt$/ {
  add("works", row["work"])
  if (timed(row["whole_s"])) whole[row["work"], row["route"]] = row["whole_s"]
  else missed = missed "\n  " row["work"] " propagator, " row["route"]
  if (row["route"] == "default") resident[row["work"]] = row["peak_GB"]
}

FILENAME ~ /(routes|masses).txt$/ {
  add("routes", row["work"])
  key = row["work"] SUBSEP (row["route"] == "default" ? "default" : "other")
  if (!timed(row["seconds"])) missed = missed "\n  " row["work"] " quarks, " row["route"] " route"
  else if (!(key in routed) || row["seconds"] < routed[key]) routed[key] = row["seconds"]
}

FILENAME ~ /projections.txt$/ { green[row["scalars"], (row["frequencies"] > 1)] = row["seconds"] }

# Sets a ratio of two times beside its goal, if both were measured.
function ratio(text, times, above, below, relation, bound) {
  if (above in times && below in times) goal(text, times[above] / times[below], relation, bound)
}

function propagators(i, w) {
  for (i = 1; i <= count["works"]; i++) {
    w = item["works", i]
    ratio(w " propagator: speed over plain double", whole, w SUBSEP "double", w SUBSEP "default", ">=", 0.95)
    ratio(w " propagator: speed over one column at a time", whole, w SUBSEP "by_column", w SUBSEP "default", ">=", 1)
    ratio(w " propagator: time with AVX2 over the default", whole, w SUBSEP "avx2", w SUBSEP "default", "<=", 1.4)
    if (w ~ /^(wilson|kappas)$/ && w in resident) goal(w " propagator: peak GB of all ranks", resident[w], "<=", 4)
  }
  for (i = 1; i <= count["routes"]; i++) {
    w = item["routes", i]
    ratio(w " quarks: time of the tool's choice over the best other", routed, w SUBSEP "default", w SUBSEP "other", "<=", 1.3)
  }
}

function basis(text, problem, rival, bound) { ratio("rbm, " text, reduced, rival, problem SUBSEP "ours", ">=", bound) }

function sweep(pc, method, loads, together) { return pc SUBSEP method SUBSEP loads SUBSEP together }

function bases() {
  ratio("rbm, cavity: speed over a complex LDL^T a frequency", swept, sweep("cholesky", "eachm", 1, 1), sweep("cholesky", "rbm", 1, 1), ">=", 150)
  ratio("rbm, cavity with GAMG: speed over eachm", swept, sweep("gamg", "eachm", 1, 1), sweep("gamg", "rbm", 1, 1), ">=", 7)
  ratio("rbm, eight loads: speed over one at a time", swept, sweep("cholesky", "rbm", 8, 1), sweep("cholesky", "rbm", 8, 8), ">=", 3)
  basis("diffusion, 30 shifts: speed over eachm with GAMG", "diffusion30", "diffusion30" SUBSEP "stock", 2.2)
  basis("diffusion, 300 shifts: speed over eachm with GAMG", "diffusion300", "diffusion300" SUBSEP "stock", 9)
  basis("sweep to 20: speed over shiftinvert with complex scalars", "sweep20", "sweep20_complex" SUBSEP "ours", 2)
  basis("sweep to 60: speed over a factorization a shift", "sweep60", "sweep60_complex" SUBSEP "stock", 3)
  basis("eddy currents: speed over eachm with GAMG", "eddy", "eddy" SUBSEP "stock", 2)
}

function projections() {
  ratio("Green's function: time of all frequencies over the hardest, complex scalars", green, "complex" SUBSEP 1, "complex" SUBSEP 0, "<=", 1.3)
  ratio("Green's function: time of all frequencies over the hardest, real scalars", green, "real" SUBSEP 1, "real" SUBSEP 0, "<=", 1.3)
  ratio("Green's function: speed with real scalars over complex ones", green, "complex" SUBSEP 1, "real" SUBSEP 1, ">=", 1.5)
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
    if (!(key in ours) || !(key in stock)) continue
    if (part[3] == 1 && part[1] != "clover") goal(part[1] ", " part[2] " ranks, one shift: speed of " method[key] " over its stock twin", stock[key] / ours[key], ">=", 1)
    if (part[2] != most) continue
    if (part[3] == 12 && method[key] == "cgm" && part[1] != "matrix") goal(part[1] ", 12 shifts: speed of cgm over twelve cg solves", stock[key] / ours[key], ">=", 3)
    if (part[1] != last) printf "%s%s\n", (last ? "\n\n" : ""), part[1] > (out "/solves.dat")
    last = part[1]
    print part[3], ours[key], stock[key] > (out "/solves.dat")
  }
}

END {
  windows()
  allowed["cgm"] = 2; allowed["bicgstabm"] = 3
  # A solve adds a few reductions at its start and end, so the counts are rounded.
  for (i = 1; i <= count["reducers"]; i++) {
    kind = item["reducers", i]
    goal(kind ": most reductions an iteration", int(reductions[kind] + 0.5), "<=", kind in allowed ? allowed[kind] : 1)
  }
  if (iterated) goal("allocations within the iterations", allocated, "<=", 0)
  if (volumes == 2) goal("time a site and iteration at ten times the volume, relative", site[2] / site[1], "<=", 1.2)
  solves()
  propagators()
  bases()
  projections()
  if (missed) print "Left out for missing the tolerance:" missed
}
