# make bench-spectral: the figures of docs/functions.md, on two ranks.

SPECTRAL := $(BUILD)/examples/spectral
.PHONY: bench-spectral
bench-spectral: $(filter $(SPECTRAL)/%,$(EXAMPLES))
	@test -n "$(and $(HAVE_SLEPC),$(PETSC_COMPLEX))" || { echo "shiftksp: this benchmark needs SLEPc and complex scalars" >&2; exit 1; }
	@. petsc-conf/mpi-env.sh; set -e; \
	  $$MPIEXEC -n 2 $(SPECTRAL)/bench_projections; \
	  $$MPIEXEC -n 2 $(SPECTRAL)/bench_functions; \
	  $$MPIEXEC -n 2 $(SPECTRAL)/lattice/bench_deflation -lattice 8,8,8,16
