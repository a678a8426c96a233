# make [all]    the library and the tools, in build/default
# make run      a first result: a quark propagator, or where PETSc is real a damped frequency sweep
# make test     the tests, on this PETSc and on Debian's real one
# make check    the tests on this PETSc alone; TESTS=pattern and RANKS="1 2" pick some
# make lint     clang-format, clang-tidy, mypy, flake8 and the direction of includes; make format rewrites the files
# make install  into PREFIX (below DESTDIR); make uninstall takes it out again
# make dist     a tarball of the source
#
# FLAVOR=real|complex|real64|complex64 picks one of Debian's PETSc builds: programs on its default one need real, lattices complex.
# BUILD names the output directory.

VERSION   := 0.1.0
SOVERSION := 0
FLAVOR    ?= default
BUILD     ?= build/$(FLAVOR)
PREFIX    ?= /usr/local
CFLAGS    ?= -O3 -g

.PHONY: all run test check clean
all:

# Some goals need no PETSc, and must not install one.
ifneq ($(filter-out clean dist format uninstall,$(or $(MAKECMDGOALS),all)),)
  include petsc-conf/rules.mk
  include $(filter-out petsc-conf/rules.mk petsc-conf/install.mk,$(wildcard petsc-conf/*.mk))
endif
include petsc-conf/install.mk

run: all
	@examples/first-run $(BUILD)

check: all test-programs
	@tests/run $(BUILD)

# Debian's real PETSc joins in only where ours is Debian's too: a user's own PETSc never triggers an install.
ALSO_REAL := $(and $(PETSC_COMPLEX),$(filter /usr/lib/petscdir/%,$(PETSC_PREFIX)))
test: all test-programs
	$(if $(ALSO_REAL),@$(MAKE) --no-print-directory FLAVOR=real BUILD=build/real all test-programs)
	@tests/run $(BUILD) $(if $(ALSO_REAL),build/real)

.PHONY: format
FORMATTED = $(shell find include src tests examples petsc-conf -name '*.[ch]' 2>/dev/null)
format:
	clang-format -i $(FORMATTED)

clean:
	rm -rf build
