# Everything is built and installed under .build, which git ignores.
BUILD := $(CURDIR)/.build
export R_LIBS := $(BUILD)/library:$(BUILD)/packages$(if $(R_LIBS),:$(R_LIBS))
export NOT_CRAN := true
JOBS ?= 2

# Eigen's headers raise this warning hundreds of times.
INSTALL := MAKEFLAGS='-s -j$(JOBS) SHLIB_CXXFLAGS=-Wno-ignored-attributes' R CMD INSTALL --no-docs
CPP_FILES := $(filter-out src/RcppExports.cpp,$(wildcard src/*.cpp src/*/*.cpp))
HEADERS := $(wildcard src/*.h src/*/*.h)
CPP_FLAGS = -std=c++17 -Isrc $(shell Rscript -e 'cat(paste("-isystem", c(R.home("include"), \
  file.path(find.package(c("Rcpp", "RcppEigen")), "include"))))')

.PHONY: demo test install document generated lint check bench validate sanitize clean

demo: install
	Rscript inst/examples/election.R $(BUILD)/election.png

test: install
	.ci/install test
	Rscript .ci/test.R

install: $(BUILD)/objects-current
	.ci/install run
	$(INSTALL) --library=$(BUILD)/library .

# R does not know which objects depend on which headers.
$(BUILD)/objects-current: $(HEADERS) src/Makevars
	mkdir -p $(BUILD)/library $(BUILD)/packages
	rm -f src/*.o src/*/*.o
	touch $@

# Rewrites the generated files: RcppExports, NAMESPACE and the help pages.
document: $(BUILD)/objects-current
	.ci/install develop
	Rscript -e 'Rcpp::compileAttributes()'
	$(INSTALL) --library=$(BUILD)/library .
	Rscript -e 'roxygen2::roxygenise(load_code = "installed")'

# Fails if `make document` would change anything.
generated:
	rm -rf $(BUILD)/before && mkdir -p $(BUILD)/before
	cp -R man NAMESPACE R/RcppExports.R src/RcppExports.cpp $(BUILD)/before
	$(MAKE) document
	for file in man NAMESPACE R/RcppExports.R src/RcppExports.cpp; do \
	  diff -r $(BUILD)/before/$$(basename $$file) $$file || exit 1; done

lint: install
	.ci/install develop
	Rscript .ci/lint.R
	clang-format --dry-run --Werror $(CPP_FILES) $(HEADERS)
	printf '%s\n' $(CPP_FILES) | xargs -P $(JOBS) -I FILE $(CXX) $(CPP_FLAGS) -fsyntax-only \
	  -Wall -Wextra -Wpedantic -Wshadow -Wold-style-cast -Werror FILE
	printf '%s\n' $(CPP_FILES) | xargs -P $(JOBS) -I FILE clang-tidy --quiet FILE -- $(CPP_FLAGS)

check: $(BUILD)/objects-current
	.ci/install develop
	.ci/check

bench: install
	.ci/install bench
	Rscript inst/bench/run.R $(CASES)

validate: install
	for study in linear series nonlinear varying; do Rscript inst/validation/$$study.R || exit 1; done

sanitize: $(BUILD)/objects-current
	.ci/install test
	.ci/sanitize

clean:
	rm -rf $(BUILD) src/*.o src/*/*.o src/*.so src/symbols.rds
