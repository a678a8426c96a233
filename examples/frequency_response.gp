# frequency_response | gnuplot frequency_response.gp > frequency_response.png
set terminal pngcairo size 760,380 font ",11"
set title "Damped square membrane: response at the sensor to a unit force"
set xlabel "ω"
set ylabel "|u|"
set xrange [1:20]
set logscale y
set grid
plot "/dev/stdin" using 1:(sqrt($2 ** 2 + $3 ** 2)) with lines linewidth 2 notitle
