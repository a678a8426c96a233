# make bench [QUICK=1] [GAUGE=file] [MATRIX=file] [PARTS="hops solves"] [RANKS="1 2"]
# make bench-methods                       products and seconds of every method
# make bench-shiftinvert [CASES=pattern]   shift-and-invert against a solve a shift
# make bench-spectral                      projections, matrix functions and deflation
# docs/performance.md has the results.

BENCH          := $(BUILD)/examples/bench
BENCH_PROGRAMS := $(filter $(BENCH)/%,$(EXAMPLES))
BENCH_SUPPORT  := $(BUILD)/obj/examples/bench/libsupport.a

$(BENCH_PROGRAMS): $(BENCH_SUPPORT)
$(BENCH_SUPPORT): $(call objects,$(filter examples/bench/support/% examples/bench/lattice/support/%,$(EXAMPLE_SOURCES)))
	$(call show,AR) rm -f $@; $(AR) rcs $@ $^

# Real problems run on Debian's real PETSc if ours is Debian's. $(call real_bench,PROGRAMS) builds them there.
REAL_BUILD = $(if $(ALSO_REAL),build/real,$(BUILD))
real_bench = $(if $(ALSO_REAL),+@$(MAKE) --no-print-directory FLAVOR=real BUILD=$(REAL_BUILD) $(addprefix $(REAL_BUILD)/examples/bench/,$(1)))
REAL_PARTS = $(if $(PARTS),$(filter reduced projections,$(PARTS)),$(if $(GAUGE)$(MATRIX),,yes))

.PHONY: bench bench-methods bench-shiftinvert bench-spectral
bench: $(BENCH_PROGRAMS) $(TOOLS)
	@command -v gnuplot >/dev/null || petsc-conf/install-packages gnuplot-nox
	$(if $(REAL_PARTS),$(call real_bench,reduced projections))
	@QUICK='$(QUICK)' GAUGE='$(GAUGE)' MATRIX='$(MATRIX)' PARTS='$(PARTS)' RANKS='$(RANKS)' BENCH_OPTIONS='$(BENCH_OPTIONS)' \
	  examples/bench/run $(BUILD) $(REAL_BUILD)

bench-methods: $(BENCH)/lattice/methods
	@. petsc-conf/mpi-env.sh; $$MPIEXEC -n 2 $< -lattice 8,8,8,16

bench-shiftinvert: $(BENCH)/reduced
	$(call real_bench,reduced)
	@CASES='$(or $(CASES),$(if $(PETSC_COMPLEX),.,diffusion))' BENCH_OPTIONS='$(BENCH_OPTIONS)' examples/bench/shiftinvert.sh $(BUILD) $(REAL_BUILD)

bench-spectral: $(filter $(BENCH)/spectral/% $(BENCH)/projections,$(BENCH_PROGRAMS))
	@test -n "$(and $(HAVE_SLEPC),$(PETSC_COMPLEX))" || { echo "shiftksp: this benchmark needs SLEPc and complex scalars" >&2; exit 1; }
	$(call real_bench,spectral/heat)
	@. petsc-conf/mpi-env.sh; set -e; \
	  $(REAL_BUILD)/examples/bench/spectral/heat; \
	  $$MPIEXEC -n 2 $(BENCH)/projections; \
	  $$MPIEXEC -n 2 $(BENCH)/spectral/functions; \
	  $$MPIEXEC -n 2 $(BENCH)/spectral/lattice/deflation -lattice 8,8,8,16
