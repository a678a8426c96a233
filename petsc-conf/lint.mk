# clang-format and clang-tidy on all C code. make tidy/FILE checks one file.

TIDIED := $(addprefix tidy/,$(LIB_SOURCES) $(TOOL_SOURCES) $(TEST_SOURCES) $(EXAMPLE_SOURCES))
MPI_INCLUDES = $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(PETSC_CC) -show 2>/dev/null)))

.PHONY: lint lint-format $(TIDIED)
lint: lint-format $(TIDIED)

lint-format:
	@clang-format --dry-run -Werror $(FORMATTED)

$(TIDIED): tidy/%:
	@out=$$(clang-tidy --quiet $* -- -std=gnu11 $(DEFINES) $(INCLUDES) $(MPI_INCLUDES) \
	  $(if $(filter %_simd.c,$*),$(ISA_FLAGS_$(lastword $(ISAS)))) 2>&1) || { echo "$$out"; exit 1; }
