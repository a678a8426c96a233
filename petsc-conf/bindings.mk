# The Python module, which lies beside the library, and the Fortran module if PETSc has Fortran.

PYTHON_MODULE  := $(BUILD)/lib/shiftksp.py
PYTHON_PARTS   := $(patsubst src/bindings/python/%,$(BUILD)/lib/%,$(wildcard src/bindings/python/_shiftksp/*.py))
FORTRAN_MODULE := $(if $(PETSC_FC),$(BUILD)/include/shiftksp.mod)
all: $(PYTHON_MODULE) $(PYTHON_PARTS) $(FORTRAN_MODULE)

$(BUILD)/lib/%.py: src/bindings/python/%.py
	$(call show,CP) cp $< $@

# The module holds only interfaces, so its object is not needed. Compilers leave an unchanged module's date alone.
$(BUILD)/include/shiftksp.mod: src/bindings/shiftksp.F90 $(BUILD)/conf.mk
	$(call show,FC) cd $(@D) && $(PETSC_FC) $(subst -isystem ,-I,$(PETSC_INCLUDES)) -c '$(abspath $<)' -o unused.o && rm unused.o && touch $(@F)
