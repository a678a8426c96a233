# make install, uninstall and dist.

ifneq ($(filter install uninstall,$(MAKECMDGOALS)),)
  ifneq ($(words $(PREFIX)),1)
    $(error PREFIX must be one path without blanks, since pkg-config's flags cannot carry them)
  endif
endif
# Not every shell expands the tilde in PREFIX=~/dir.
FULL_PREFIX = $(abspath $(patsubst ~/%,$(HOME)/%,$(PREFIX)))
ROOT        = '$(DESTDIR)$(FULL_PREFIX)'

HEADERS            = $(filter-out $(if $(HAVE_SLEPC),,include/shiftkspmfn.h) $(if $(PETSC_COMPLEX),,include/shiftksplattice%),$(wildcard include/*.h))
INSTALLED_EXAMPLES = examples/makefile examples/CMakeLists.txt $(wildcard $(addprefix examples/,*.c *.F90 *.py *.gp \
                       $(if $(PETSC_COMPLEX),lattice/*.[ch]) $(if $(HAVE_SLEPC),spectral/*.[ch] spectral/*.gp)))
# With the flags that MPI's wrapper adds, a plain cc or a build system's own compiler will do.
MPI_FLAGS = $(shell $(PETSC_CC) -show 2>/dev/null)
PC_CFLAGS = $(subst -isystem ,-I,$(PETSC_INCLUDES)) $(filter -I%,$(MPI_FLAGS))
PC_LIBS   = $(PETSC_LIBS) $(filter -L% -l%,$(MPI_FLAGS)) -lm

# Debian's builds can share a prefix. Each has its own folder and package name, and the last one installed has the plain ones too.
OWN = $(if $(DEBIAN_FLAVOR),/shiftksp/$(DEBIAN_FLAVOR))

FILL_IN = sed -e 's|@PREFIX@|$(FULL_PREFIX)|; s|@VERSION@|$(VERSION)|; s|@CC@|$(PETSC_CC)|; s|@FC@|$(PETSC_FC)|; s|@FFLAGS@|$(PETSC_FFLAGS)|' \
              -e 's|@PETSC_PREFIX@|$(PETSC_PREFIX)|; s|@PETSC_VERSION@|$(PETSC_VERSION)|'
# The manual refers to these comments, and an installation has no source.
MANUAL_PAGES = find include src -name '*.[ch]' | sort | xargs sed -nE '/^\/\*(@C?|MC|[SEJ])$$/,/^[@MSEJ]\*\/$$/ { s/^\/\*.*/----/; /^.\*\/$$/d; p; }'
cmake_list = $(subst $() ,;,$(strip $(1)))

# $(call install_library,SUBDIR,PACKAGE_NAME)
define install_library
	install -d $(ROOT)/lib$(1)/_shiftksp $(ROOT)/lib/cmake/$(2)
	install -m 755 $(LIBRARY).$(VERSION) $(ROOT)/lib$(1)
	ln -sf libshiftksp.so.$(VERSION) $(ROOT)/lib$(1)/libshiftksp.so.$(SOVERSION)
	ln -sf libshiftksp.so.$(SOVERSION) $(ROOT)/lib$(1)/libshiftksp.so
	install -m 644 $(PYTHON_MODULE) $(if $(1),$(FORTRAN_MODULE)) $(ROOT)/lib$(1)
	install -m 644 $(PYTHON_PARTS) $(ROOT)/lib$(1)/_shiftksp
	@$(FILL_IN) -e 's|@CFLAGS@|$(PC_CFLAGS)|; s|@LIBS@|$(PC_LIBS)|' \
	  -e 's|@SUBDIR@|$(1)|; s|@MODULES@|$(if $(1),-I$${libdir} )|; s|@RPATH@|$(if $(1),,$(if $(OWN),-Wl$(COMMA)-rpath$(COMMA)$${libdir}$(OWN) ))|' \
	  petsc-conf/shiftksp.pc.in >$(ROOT)/lib/pkgconfig/$(2).pc
	@$(FILL_IN) -e 's|@NAME@|$(2)|; s|@SUBDIR@|$(OWN)|' \
	  -e 's|@INCLUDES@|$(call cmake_list,$(PC_CFLAGS:-I%=%))|; s|@LIBS@|$(call cmake_list,$(PC_LIBS))|' \
	  petsc-conf/config.cmake.in >$(ROOT)/lib/cmake/$(2)/$(2)-config.cmake
	@$(FILL_IN) petsc-conf/config-version.cmake.in >$(ROOT)/lib/cmake/$(2)/$(2)-config-version.cmake
	@chmod 644 $(ROOT)/lib/pkgconfig/$(2).pc $(ROOT)/lib/cmake/$(2)/*
endef
COMMA := ,

.PHONY: install uninstall dist
install: all
	install -d $(addprefix $(ROOT)/,bin include lib/pkgconfig share/shiftksp/examples share/shiftksp/docs)
	$(call install_library,,shiftksp)
	$(if $(OWN),$(call install_library,$(OWN),shiftksp-$(DEBIAN_FLAVOR)))
	install -m 755 $(TOOLS) $(ROOT)/bin
	install -m 644 $(HEADERS) $(FORTRAN_MODULE) $(ROOT)/include
	install -m 644 $(INSTALLED_EXAMPLES) $(ROOT)/share/shiftksp/examples
	install -m 644 README.md $(ROOT)/share/shiftksp
	$(MANUAL_PAGES) >$(ROOT)/share/shiftksp/manual-pages.txt && chmod 644 $(ROOT)/share/shiftksp/manual-pages.txt
	cp -R docs/. $(ROOT)/share/shiftksp/docs && chmod -R a+rX $(ROOT)/share/shiftksp/docs
	@echo "Installed for the PETSc with $(if $(PETSC_COMPLEX),complex,real) scalars in $(PETSC_PREFIX)."
	@echo "  To load it into a program:  -dll_append $(FULL_PREFIX)/lib/libshiftksp.so"
	@echo "  To build against it:        export PKG_CONFIG_PATH=$(FULL_PREFIX)/lib/pkgconfig"
	$(if $(filter default-complex,$(FLAVOR)-$(DEBIAN_FLAVOR)),@echo "Debian's default PETSc is real. For programs on that one: make install FLAVOR=real PREFIX=$(FULL_PREFIX)")

# Folders that other packages share stay.
uninstall:
	rm -f $(addprefix $(ROOT)/,$(wildcard include/*.h) include/shiftksp.mod $(patsubst src/tools/%/,bin/shiftksp-%,$(filter %/,$(wildcard src/tools/*/))))
	rm -f $(addprefix $(ROOT)/lib/,libshiftksp.so libshiftksp.so.$(SOVERSION) libshiftksp.so.$(VERSION) pkgconfig/shiftksp.pc pkgconfig/shiftksp-*.pc shiftksp.py __pycache__/shiftksp.*.pyc)
	rm -rf $(addprefix $(ROOT)/,share/shiftksp lib/shiftksp lib/_shiftksp lib/cmake/shiftksp lib/cmake/shiftksp-*)

# An unpacked tarball has no git, and can be packed again all the same.
DIST_FILES = if [ -e .git ]; then git ls-files; else find . -type f ! -path './build/*' ! -name 'shiftksp-*.tar.gz' ! -name '*.pyc' | cut -c3- | sort; fi
DIST      ?= shiftksp-$(VERSION).tar.gz
dist:
	@files=$$($(DIST_FILES)) && echo "$$files" | tar -czf '$(DIST)' --owner=0 --group=0 --transform 's|^|shiftksp-$(VERSION)/|S' -T -
	@echo "Wrote $(DIST)"
