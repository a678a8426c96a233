# clang-format and clang-tidy on all C code, mypy and flake8 on all Python, and the direction of includes.
# make tidy/FILE checks one file.

TIDIED := $(addprefix tidy/,$(LIB_SOURCES) $(TOOL_SOURCES) $(TEST_SOURCES) $(EXAMPLE_SOURCES))
MPI_INCLUDES = $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(PETSC_CC) -show 2>/dev/null)))

.PHONY: lint lint-python lint-format lint-includes $(TIDIED)
lint: lint-format lint-includes lint-python $(TIDIED)

lint-includes:
	@petsc-conf/check-includes

# petsc4py has no type stubs.
PYTHON_SOURCES = $(shell find src tests examples -name '*.py')
lint-python:
	@flake8 $(PYTHON_SOURCES)
	@mypy --strict --ignore-missing-imports --no-error-summary --cache-dir $(BUILD)/mypy $(PYTHON_SOURCES)

lint-format:
	@clang-format --dry-run -Werror $(FORMATTED)

# The analyzer's steps in one function. Its own limit, 225000, takes five times as long.
ANALYZER_STEPS ?= 10000
TIDY_FLAGS = -include petsc-conf/analyzer.h -Werror=implicit-function-declaration -Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_STEPS)

$(TIDIED): tidy/%:
	@out=$$(clang-tidy --quiet $* -- -std=gnu11 $(DEFINES) $(INCLUDES) $(MPI_INCLUDES) $(TIDY_FLAGS) \
	  $(if $(filter %_simd.c,$*),$(ISA_FLAGS_$(lastword $(ISAS)))) 2>&1) || { echo "$$out"; exit 1; }
