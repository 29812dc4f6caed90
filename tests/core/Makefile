# Builds the core and its tests without R. Each toolchain has a NAME, and a folder of that name.
NAME ?= native
OUT ?= ../../.build/core/$(NAME)
EIGEN ?= /usr/include/eigen3
DOCTEST ?= /usr/include/doctest
BOOST ?= /usr/include/boost
OPTIMISE ?= -O2
TIMEOUT ?= 900
# If this is empty, as for a cross-compiler, lapack.cpp stands in.
LAPACK ?= -llapack

# BUILT=yes links the objects of the installed package, so that nothing is compiled twice.
CORE := ../../src/foundations.cpp ../../src/models.cpp
CORE_OBJECTS := $(if $(BUILT),$(CORE:.cpp=.o),$(CORE:../../%.cpp=$(OUT)/%.o))
TESTS := $(filter-out $(if $(LAPACK),lapack.cpp),$(wildcard *.cpp))
OBJECTS := $(TESTS:%.cpp=$(OUT)/%.o) $(CORE_OBJECTS)
PROGRAM := $(OUT)/tests$(SUFFIX)
COMPILE = mkdir -p $(@D) && $(CXX) -std=c++17 -pthread $(WARNINGS) $(SANITIZE) -MMD -MP \
  -I../../src -isystem $(EIGEN) -isystem $(DOCTEST) \
  -isystem $(OUT)/include -c $< -o $@

$(PROGRAM): $(OBJECTS)
	$(CXX) -pthread $(SANITIZE) $(LDFLAGS) $^ $(LAPACK) -o $@

.PHONY: run
run: $(PROGRAM)
	timeout $(TIMEOUT) env $(RUNNER) $(PROGRAM)

# A cross-compiler must not see the rest of the system's headers.
$(OUT)/include/boost:
	mkdir -p $(@D) && ln -sfn $(BOOST) $@

$(OUT)/src/%.o: ../../src/%.cpp | $(OUT)/include/boost
	$(COMPILE) $(OPTIMISE)

# The oracles are small, and take longer to optimise than to run.
$(OUT)/%.o: %.cpp
	$(COMPILE) -O0

-include $(wildcard $(OUT)/*.d $(OUT)/src/*.d)
