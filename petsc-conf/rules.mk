# Compiling and linking. Sources are found by their place in the tree:
#   src/**/*_simd.c      compiled once per instruction set, see src/sys/isa.h
#   src/tools/NAME/**    bin/shiftksp-NAME, together with src/tools/*.c
#   tests/**/test_*.c    a test program, together with the other C files of its folder and of tests/support
#   examples/**/*.c      a program each, but for those in folders named support

WARNINGS := -Wall -Wextra $(if $(WERROR),-Werror)
ifneq ($(shell BUILD_FLAGS='$(CFLAGS) $(LDFLAGS) $(WARNINGS)' PETSC_DIR='$(PETSC_DIR)' PETSC_ARCH='$(PETSC_ARCH)' SLEPC_DIR='$(SLEPC_DIR)' \
               SLEPC='$(or $(SLEPC),yes)' MATIO='$(or $(MATIO),yes)' petsc-conf/configure $(FLAVOR) $(BUILD)/conf.mk && echo ok),ok)
  $(error no usable PETSc, see above)
endif
include $(BUILD)/conf.mk
ifeq ($(MAKELEVEL)$(filter -j%,$(MAKEFLAGS)),0)
  MAKEFLAGS += -j$(shell getconf _NPROCESSORS_ONLN)
endif

# Folders of these names are left out, wherever they are.
NEED_COMPLEX := $(if $(PETSC_COMPLEX),,lattice dirac overlap propagator paper)
NEED_SLEPC   := $(if $(HAVE_SLEPC),,spectral)
LEFT_OUT     := $(NEED_COMPLEX) $(NEED_SLEPC)
sources       = $(sort $(shell find $(1) $(foreach d,$(LEFT_OUT),-name $(d) -prune -o) -name '*.c' -print 2>/dev/null))

ISAS := portable $(if $(filter x86_64%,$(shell $(PETSC_CC) -dumpmachine)),avx2 avx512)
ISA_FLAGS_portable := -DSHIFTKSP_SIMD_ISA=portable -DSHIFTKSP_SIMD_BYTES=16
ISA_FLAGS_avx2     := -DSHIFTKSP_SIMD_ISA=avx2 -DSHIFTKSP_SIMD_BYTES=32 -mavx2 -mfma
ISA_FLAGS_avx512   := -DSHIFTKSP_SIMD_ISA=avx512 -DSHIFTKSP_SIMD_BYTES=64 -mavx512f -mavx512dq -mavx512vl -mfma
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(filter-out %_simd.c,$(1))) \
          $(foreach isa,$(ISAS),$(patsubst %.c,$(BUILD)/obj/%.$(isa).o,$(filter %_simd.c,$(1))))

DEFINES  := -DSHIFTKSP_VERSION='"$(VERSION)"' $(if $(HAVE_SLEPC),-DSHIFTKSP_HAVE_SLEPC)
INCLUDES := -Iinclude -Isrc -Itests $(PETSC_INCLUDES)
COMPILE   = $(PETSC_CC) -std=gnu11 -fPIC -fvisibility=hidden -fno-math-errno $(WARNINGS) $(DEFINES) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) -MMD -MP
LINK      = $(PETSC_CC) $(CFLAGS) $(LDFLAGS)
LIBS     := $(PETSC_LIBS) $(MATIO_LIBS) -lz -ldl -lm
show      = $(if $(V),,@echo '  $(1) $@';) mkdir -p $(@D);

LIB_SOURCES     := $(filter-out src/tools/%,$(call sources,src))
TOOL_SOURCES    := $(call sources,src/tools)
TEST_SOURCES    := $(call sources,tests)
EXAMPLE_SOURCES := $(call sources,examples)

LIBRARY  := $(BUILD)/lib/libshiftksp.so
ARCHIVE  := $(BUILD)/obj/libshiftksp.a
TOOLS    := $(patsubst src/tools/%/main.c,$(BUILD)/bin/shiftksp-%,$(filter %/main.c,$(TOOL_SOURCES)))
TEST_MAINS    := $(foreach f,$(TEST_SOURCES),$(if $(filter test_%,$(notdir $(f))),$(f)))
TEST_PROGRAMS := $(TEST_MAINS:%.c=$(BUILD)/%)
EXAMPLES      := $(patsubst %.c,$(BUILD)/%,$(foreach f,$(EXAMPLE_SOURCES),$(if $(findstring /support/,$(f)),,$(f))))

.PHONY: test-programs examples
.SECONDEXPANSION:
all: $(LIBRARY) $(TOOLS)
examples: $(EXAMPLES)
test-programs: $(TEST_PROGRAMS) $(EXAMPLES)

# tests/run fails a test whose program is missing, unless this file says why.
$(TEST_PROGRAMS): | $(BUILD)/left-out
$(BUILD)/left-out: $(BUILD)/conf.mk petsc-conf/rules.mk
	@{ for folder in $(NEED_COMPLEX); do echo "$$folder it needs complex scalars"; done; \
	   for folder in $(NEED_SLEPC); do echo "$$folder it needs SLEPc"; done; } >$@

# PRECOMPILE=1 parses PETSc's headers once, which is most of a build's time, but leaves it to make lint to find a missing #include.
# A file that asks for the GNU extensions must do so before any header.
PRECOMPILED := $(if $(PRECOMPILE),$(BUILD)/obj/precompiled.h)
GNU_SOURCES := $(if $(PRECOMPILE),$(shell grep -rl 'define _GNU_SOURCE' src tests examples))
$(BUILD)/obj/precompiled.h.gch: $(BUILD)/conf.mk
	$(call show,CC) printf '\043include <%s>\n' petscksp.h petsc/private/petscimpl.h >$(PRECOMPILED) && $(COMPILE) -c -x c-header $(PRECOMPILED) -o $@

$(BUILD)/obj/%.o: %.c $(BUILD)/conf.mk $(PRECOMPILED:=.gch)
	$(call show,CC) $(COMPILE) $(if $(filter $<,$(GNU_SOURCES)),,$(addprefix -include ,$(PRECOMPILED))) -c $< -o $@

%/matlab.o %/test_matlab.o %/matlab.c %/test_matlab.c: DEFINES += $(MATIO_FLAGS)

define ISA_RULE
$$(BUILD)/obj/%.$(1).o: %.c $$(BUILD)/conf.mk
	$$(call show,CC) $$(COMPILE) $$(ISA_FLAGS_$(1)) -ffp-contract=fast -c $$< -o $$@
endef
$(foreach isa,$(ISAS),$(eval $(call ISA_RULE,$(isa))))

$(LIBRARY).$(VERSION): $(call objects,$(LIB_SOURCES))
	$(call show,LD) $(LINK) -shared -Wl,-soname,libshiftksp.so.$(SOVERSION) $^ $(LIBS) -o $@

$(LIBRARY): $(LIBRARY).$(VERSION)
	@ln -sf $(<F) $@.$(SOVERSION) && ln -sf $(<F) $@

# Tests link the archive, where the internal symbols are still visible.
$(ARCHIVE): $(call objects,$(LIB_SOURCES))
	$(call show,AR) rm -f $@; $(AR) rcs $@ $^

# The tools have their own copy of these, which the library does not export.
SHARED_WITH_TOOLS := src/io/numbers.c src/io/spacing.c src/io/words.c src/sys/memory.c
# An installed tool keeps its own flavor's library when another flavor joins it in the prefix.
TOOL_RPATH := $(if $(DEBIAN_FLAVOR),$$ORIGIN/../lib/shiftksp/$(DEBIAN_FLAVOR):)$$ORIGIN/../lib
$(TOOLS): $(BUILD)/bin/shiftksp-%: $$(call objects,$$(call sources,src/tools/$$*) $$(wildcard src/tools/*.c) $(SHARED_WITH_TOOLS)) $(LIBRARY)
	$(call show,LD) $(LINK) $(filter %.o,$^) -L$(BUILD)/lib -lshiftksp -Wl,-rpath,'$(TOOL_RPATH)' $(LIBS) -o $@

test_helpers = $(call objects,$(filter-out $(TEST_MAINS),$(wildcard tests/support/*.c $(dir tests/$(1))*.c)))
$(TEST_PROGRAMS): $(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $$(call test_helpers,$$*) $(ARCHIVE)
	$(call show,LD) $(LINK) $^ $(LIBS) -o $@

$(EXAMPLES): $(BUILD)/%: $(BUILD)/obj/%.o $(LIBRARY)
	$(call show,LD) $(LINK) $(filter %.o %.a,$^) -L$(BUILD)/lib -lshiftksp -Wl,-rpath,$(abspath $(BUILD)/lib) $(LIBS) -o $@

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)

# Making hypre's AMS afresh takes its headers, which PETSc's own flags may leave out.
HYPRE_FLAGS = $(shell sed -n '/^HYPRE_INCLUDE *=/{s/^[^=]*=//;s/-I/-isystem /g;p;}' '$(PETSC_PREFIX)/lib/petsc/conf/petscvariables' 2>/dev/null)
%/sys/private.o %/sys/private.c: INCLUDES += $(HYPRE_FLAGS)
