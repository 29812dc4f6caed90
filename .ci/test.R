# Runs the tests against the installed package, and writes their times to .build/test-seconds.csv.
# An argument is a pattern that picks test files, so "." picks all. Without one, the longest are
# left out. A warning counts as a failure.
#
# testthat runs the files in two processes, with which threads in BLAS would only compete.
Sys.setenv(OPENBLAS_NUM_THREADS = 1, TESTTHAT_CPUS = 2)
longest <- c(
  "peers-large-knn", "peers-large-symmetric", "sweep-2", "arguments", "estimator-robust",
  "outcome-methods", "frame-data", "fast-paths", "peers", "frame-weights", "outcome-estimates",
  "panel-estimates", "files", "methods-others", "inference-wald", "runtime",
  "impacts-counterfactual", "estimator-curve-robust", "inference-bands", "methods-arguments",
  "model-large", "frame-order"
)
stopifnot(file.exists(sprintf("tests/testthat/test-%s.R", longest)))
pattern <- commandArgs(TRUE)
is_quick <- length(pattern) == 0
if (is_quick) {
  cat("The", length(longest), "longest test files are left out. `make test FILES=.` runs all.\n")
  pattern <- paste0("^(", paste(longest, collapse = "|"), ")$")
}

tests <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = pattern, invert = is_quick, package = "semisar", load_package = "installed",
  reporter = "check", stop_on_failure = FALSE
))
write.csv(tests[c("file", "test", "real")], ".build/test-seconds.csv", row.names = FALSE)

failed <- tests$failed > 0 | tests$error | tests$warning > 0
summary <- sprintf(
  "%d passed, %d failed, %d skipped",
  sum(!failed & !tests$skipped), sum(failed), sum(!failed & tests$skipped)
)
writeLines(summary, ".build/test-summary")
writeLines(summary)
quit(status = as.integer(any(failed)))
