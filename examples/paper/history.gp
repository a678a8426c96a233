# gnuplot -c history.gp STEM "KAPPA..." ACTION OUTPUT: the paper's convergence figure, from two histories of solve.
set terminal pngcairo noenhanced size 1000,720 font 'sans,11'
set output ARG4
set encoding utf8
set datafile missing NaN
colours = '#0072B2 #D55E00 #009E73 #CC79A7 #E69F00 #000000'
stats ARG1.'-bcgs.history' using 1:3 name 'continued' nooutput
stats ARG1.'-bicgstabm.history' using 1:3 name 'shifted' nooutput
set xrange [0:1.02 * (continued_max_x > shifted_max_x ? continued_max_x : shifted_max_x)]
set yrange [1e-6:3 * (continued_max_y > shifted_max_y ? continued_max_y : shifted_max_y)]
set logscale y
set format y '%.0e'
set ylabel 'relative residual'
set grid lt 1 lc rgb '#dddddd'
set key outside right top Left reverse samplen 2
set multiplot layout 2,1
do for [method in 'bcgs bicgstabm'] {
  set title ARG3.' quarks: '.(method eq 'bcgs' ? 'even-odd bcgs with continued guesses' : 'bicgstabm with the linear preconditioner')
  if (method eq 'bicgstabm') { set xlabel 'Dirac products' }
  plot for [i = 1:words(ARG2)] ARG1.'-'.method.'.history' using 1:($2 == i - 1 ? $3 : NaN) with lines lw 1.5 lc rgb word(colours, i) title 'κ = '.word(ARG2, i)
}
unset multiplot
