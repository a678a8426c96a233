# Builds the examples in this folder against an installed shiftksp, which PKG_CONFIG_PATH must lead to.

CC       := $(shell pkg-config --variable=ccompiler shiftksp)
FC       := $(shell pkg-config --variable=fcompiler shiftksp)
FFLAGS   += $(shell pkg-config --variable=fflags shiftksp)
CPPFLAGS += $(shell pkg-config --cflags shiftksp)
LDLIBS   += $(shell pkg-config --libs shiftksp)
PROGRAMS := $(basename $(wildcard *.c $(if $(FC),*.F90)))

.PHONY: all clean
all: $(PROGRAMS)

%: %.F90
	$(FC) $(CPPFLAGS) $(FFLAGS) $(LDFLAGS) $< $(LDLIBS) -o $@

clean:
	rm -f $(PROGRAMS)
