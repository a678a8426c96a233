# make paper             the experiments of the paper's section 5 on a small lattice, into $(BUILD)/paper/small
# make paper SIZE=full   the same at the paper's 16^3 x 48; examples/paper/run lists the other settings

.PHONY: paper
paper: all $(filter $(BUILD)/examples/paper/%,$(EXAMPLES))
	@test -n "$(PETSC_COMPLEX)" || { echo "shiftksp: the paper's experiments need a complex PETSc, and $(PETSC_PREFIX) is real" >&2; exit 1; }
	@command -v gnuplot >/dev/null || petsc-conf/install-packages gnuplot-nox
	@examples/paper/run $(BUILD) $(or $(SIZE),small)
