# make bench-shiftinvert [CASES=pattern]; see docs/shiftinvert.md. The diffusion problem is real, and uses Debian's real PETSc if ours is Debian's.

.PHONY: bench-shiftinvert
bench-shiftinvert: $(BUILD)/examples/bench/shiftinvert
	$(if $(ALSO_REAL),@$(MAKE) --no-print-directory FLAVOR=real BUILD=build/real build/real/examples/bench/shiftinvert)
	@CASES='$(or $(CASES),$(if $(PETSC_COMPLEX),.,diffusion))' BENCH_OPTIONS='$(BENCH_OPTIONS)' examples/bench/shiftinvert.sh $(BUILD) $(if $(ALSO_REAL),build/real,$(BUILD))
