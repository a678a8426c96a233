# Markdown tables from the results of solve, in files named SET-RADIUS-CONFIG-COMPONENT-METHOD.row.
BEGIN {
  count = split(rtols, rtol, ",")
  label["bcgs"] = "bcgs, even-odd, continued"
  label["cg"] = "cg, even-odd, continued"
  label["bicgstabm"] = "bicgstabm, linear"
  label["raw"] = "bicgstabm, linear, unverified"
  label["plain"] = "bicgstabm, no preconditioner"
  label["split"] = "bicgstabm, parity split"
  label["mr"] = "mrm, parity split"
  label["mrraw"] = "mrm, parity split, unverified"
  label["cgm"] = "cgm"
  label["crm"] = "crm"
}

{
  name = FILENAME
  sub(/.*\//, "", name)
  sub(/\.row$/, "", name)
  names[++cases] = name
  products[name] = $1
  seconds[name] = $2
  # A single mass is the lightest, so tolerances count from the end.
  for (i = 3; i < NF; i += 2) {
    iterations[name] += $i
    ratio = $(i + 1) ~ /^[0-9]/ ? $(i + 1) / rtol[count - (NF - 1 - i) / 2] : 1e99
    if (ratio > worst[name]) worst[name] = ratio
  }
}

function parse(name,    part) {
  split(name, part, "-")
  set = part[1]
  method = part[5]
  stem = set "-" part[2] "-" part[3] "-" part[4] "-"
  base = stem (set == "staggered" ? "cg" : "bcgs")
  source = sprintf("%s | %s | %s | %s", set, part[2] ? "radius " part[2] : "point", part[3], part[4])
}

function solved(name) { return (name in products) && worst[name] <= 1 }

function gain(value, name) { return solved(name) && solved(base) && value[name] > 0 ? sprintf("%.2f", value[base] / value[name]) : "" }

function every_solve(    k, name) {
  print "| Set | Source | Field | Component | Method | Products | Seconds | Gain in products | Gain in seconds | Worst residual / tolerance |"
  print "|---|---|---|---|---|---|---|---|---|---|"
  for (k = 1; k <= cases; k++) {
    parse(name = names[k])
    if (method in label)
      printf "| %s | %s | %d | %.2f | %s | %s | %.3g%s |\n", source, label[method], products[name], seconds[name], gain(products, name),
        gain(seconds, name), worst[name], solved(name) ? "" : ", missed"
  }
}

# The paper's formula: the shifted method wins if the sum of N_cont exceeds 2 N_zero.
function break_even(    k, name, sets) {
  print "\n| Set | Source | Field | Component | Σ N_cont | 2 N_zero | Gain by the formula | Gain in products |"
  print "|---|---|---|---|---|---|---|---|"
  for (k = 1; k <= cases; k++) {
    parse(name = names[k])
    if (method != "bicgstabm" || !solved(name) || !solved(base) || !solved(stem "lightest")) continue
    printf "| %s | %d | %d | %.2f | %s |\n", source, iterations[base], 2 * iterations[stem "lightest"], iterations[base] / (2 * iterations[stem "lightest"]),
      gain(products, name)
    sources[set]++
    sum[set, "base products"] += products[base]
    sum[set, "products"] += products[name]
    sum[set, "base seconds"] += seconds[base]
    sum[set, "seconds"] += seconds[name]
  }
  print "\n| Set | Sources that all solved | Mean products, bcgs | Mean products, bicgstabm | Gain in products | Gain in seconds |"
  print "|---|---|---|---|---|---|"
  for (k = 1; k <= split("wilson clover", sets); k++)
    if ((set = sets[k]) in sources)
      printf "| %s | %d | %.0f | %.0f | %.2f | %.2f |\n", set, sources[set], sum[set, "base products"] / sources[set], sum[set, "products"] / sources[set],
        sum[set, "base products"] / sum[set, "products"], sum[set, "base seconds"] / sum[set, "seconds"]
}

END {
  every_solve()
  break_even()
}
