# Draws hops.png and solves.png in the folder `out`, from the columns that summary.awk writes there.
set terminal pngcairo noenhanced size 1100,420 font ",11"
set grid ytics
lines(name) = 0 + system(sprintf("grep -c . '%s/%s.dat' || true", out, name))

if (lines("hops") > 0) {
  set output out."/hops.png"
  set multiplot layout 1,2
  set style fill solid 0.7
  set boxwidth 0.7
  set xtics rotate by 30 right nomirror
  set yrange [0:*]
  set offsets 0.6, 0.6, graph 0.05, 0
  set title "Least traffic over time, as a share of the triad bandwidth"
  plot out."/hops.dat" using 0:2:xtic(1) with boxes lt 3 notitle
  set title "GFlop/s"
  plot out."/hops.dat" using 0:3:xtic(1) with boxes lt 2 notitle
  unset multiplot
  reset
}

if (lines("solves") > 0) {
  colours = "#9400d3 #009e73 #0072b2 #e69f00 #d62728 #555555"
  data = out."/solves.dat"
  last = system(sprintf("grep -c '^$' '%s' || true", data)) / 2
  set output out."/solves.png"
  set multiplot layout 1,2
  set logscale xy
  set grid
  set xrange [0.8:*]
  set xtics (1, 4, 12, 24, 100)
  set xlabel "shifts"
  set key top left Left reverse
  set title "Seconds for all shifts: shifted (solid), best stock method (dashed)"
  plot for [i=0:last] data index i using 1:2 with linespoints lc rgb word(colours, i+1) pt 7 lw 2 title columnheader(1), \
       for [i=0:last] data index i using 1:3 with linespoints lc rgb word(colours, i+1) pt 6 dt 2 notitle
  set title "Speed over the best stock method"
  set ytics (0.25, 0.5, 1, 2, 5, 10, 20, 50)
  plot for [i=0:last] data index i using 1:($3/$2) with linespoints lc rgb word(colours, i+1) pt 7 lw 2 title columnheader(1), 1 lc "black" dt 3 notitle
  unset multiplot
}
