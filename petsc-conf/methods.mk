# make bench-methods: the table of docs/methods.md, on two ranks.

.PHONY: bench-methods
bench-methods: $(BUILD)/examples/bench/lattice/methods
	@. petsc-conf/mpi-env.sh; $$MPIEXEC -n 2 $< -lattice 8,8,8,16
