# Everything is built and installed under .build, which git ignores.
BUILD := $(CURDIR)/.build
export R_LIBS := $(BUILD)/library:$(BUILD)/packages$(if $(R_LIBS),:$(R_LIBS))
export NOT_CRAN := true
JOBS ?= 2
DEPTH ?= pairs
STUDIES ?= linear series nonlinear varying curves estimators panels applied roots several outcomes latent-panels smooths moments checks gaps intervals

INSTALL := MAKEFLAGS='-s -j$(JOBS)' DEBUG='$(DEBUG)' R_MAKEVARS_USER=$(CURDIR)/.ci/Makevars \
  R CMD INSTALL --no-docs --library=$(BUILD)/library .
CPP_FILES := $(filter-out %/RcppExports.cpp,$(wildcard src/*.cpp src/*/*.cpp tests/core/*.cpp))
HEADERS := $(wildcard src/*/*.h tests/core/*.h)
GENERATED := inst/extdata/arguments.csv man NAMESPACE R/core-RcppExports.R src/bindings/RcppExports.cpp
EIGEN = $(shell R_LIBS='$(R_LIBS)' Rscript -e 'cat(system.file("include", package = "RcppEigen"))')
CPP_FLAGS = -std=c++17 -Isrc -isystem $(EIGEN) -isystem /usr/include/doctest $(shell \
  R_LIBS='$(R_LIBS)' Rscript -e 'cat(paste("-isystem", c(R.home("include"), \
  file.path(find.package(c("Rcpp", "BH")), "include"))))')

.PHONY: demo test sweep sweep-table test-core install install-for-tests document generated lint check \
  portable bench current validate sanitize site clean

demo: install
	Rscript inst/examples/election.R $(BUILD)/election.png

test: test-core
	Rscript .ci/test.R $(FILES)

sweep: install-for-tests
	SEMISAR_SWEEP=$(DEPTH) Rscript .ci/test.R sweep

sweep-table: install-for-tests
	Rscript .ci/sweep-table.R $(SETS)

# A target of its own, because make looks for Eigen before it runs the first line of a recipe.
install-for-tests:
	.ci/install run
	.ci/install test & $(INSTALL) && wait $$!

test-core: install-for-tests
	$(MAKE) -s -j$(JOBS) -C tests/core run BUILT=yes EIGEN=$(EIGEN)

install:
	.ci/install run
	$(INSTALL)

# Rewrites the generated files.
document:
	.ci/install develop
	Rscript .ci/exports.R
	$(INSTALL) --no-test-load
	Rscript -e 'roxygen2::roxygenise(load_code = "installed")'
	Rscript .ci/arguments.R

# Fails if `make document` would change anything.
generated:
	rm -rf $(BUILD)/before && mkdir -p $(BUILD)/before
	cp -R $(GENERATED) $(BUILD)/before
	$(MAKE) document
	for file in $(GENERATED); do diff -r $(BUILD)/before/$$(basename $$file) $$file || exit 1; done

lint: install
	.ci/install develop
	.ci/layers
	if command -v actionlint >/dev/null; then actionlint; fi
	Rscript .ci/lint.R
	clang-format --dry-run --Werror $(CPP_FILES) $(HEADERS)
	JOBS=$(JOBS) CXX='$(CXX)' .ci/lint-cpp $(CPP_FLAGS)

portable:
	.ci/install portable
	JOBS=$(JOBS) .ci/portable

current:
	JOBS=$(JOBS) .ci/current $(FILES)

check:
	.ci/install develop
	.ci/check

site: install
	.ci/install site
	Rscript -e 'options(pkgdown.internet = FALSE)' \
	  -e 'pkgdown::build_site(override = list(destination = "$(BUILD)/site"), new_process = FALSE, install = FALSE)'

bench: install
	.ci/install bench
	Rscript inst/bench/run.R $(CASES)
	Rscript inst/bench/steps.R $(CASES)
	$(if $(CASES),,ulimit -v 3145728 && OPENBLAS_NUM_THREADS=1 Rscript inst/bench/refusals.R)

validate: install
	for study in $(STUDIES); do \
	  Rscript inst/validation/$$(echo $$study | sed -E 's/:|$$/.R /') || exit 1; \
	done

sanitize:
	.ci/install sanitize
	.ci/sanitize

clean:
	rm -rf $(BUILD) src/*.o src/*/*.o src/*.d src/*/*.d src/*.so src/symbols.rds
