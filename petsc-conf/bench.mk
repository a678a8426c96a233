# make bench [QUICK=1] [GAUGE=file] [MATRIX=file] [PARTS="hops solves"] [RANKS="1 2"]; see docs/performance.md.

.PHONY: bench
bench: $(filter $(BUILD)/examples/bench/%,$(EXAMPLES))
	@command -v gnuplot >/dev/null || petsc-conf/install-packages gnuplot-nox
	@QUICK='$(QUICK)' GAUGE='$(GAUGE)' MATRIX='$(MATRIX)' PARTS='$(PARTS)' RANKS='$(RANKS)' BENCH_OPTIONS='$(BENCH_OPTIONS)' examples/bench/run $(BUILD)
