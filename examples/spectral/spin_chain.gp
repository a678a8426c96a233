# spin_chain | gnuplot spin_chain.gp > spin_chain.png
set terminal pngcairo size 760,380 font ",11"
set title "Heisenberg ring: spectral function at q = π, broadened by 0.05"
set xlabel "ω / J"
set ylabel "S(π, ω)"
set logscale y
set grid
plot "/dev/stdin" using 1:2 with lines linewidth 2 notitle
