# Runs the tests against the installed package, and writes their times to .build/test-seconds.csv.
# An argument is a pattern that picks test files, so "." picks all. Without one, the longest are
# left out.
#
# Two processes take the files in turn. testthat's own parallel runner would keep a third busy with
# a message for every expectation. Threads in BLAS would only compete with them. BLAS reads that
# setting when R starts, so it holds for the workers and no test may run in this process.
Sys.setenv(OPENBLAS_NUM_THREADS = 1, TESTTHAT_PARALLEL = "false")
topics <- sub("^test-(.*)\\.R$", "\\1", list.files("tests/testthat", "^test-"))
longest <- c(
  "peers-large-knn", "peers-large-symmetric", "sweep-2", "arguments", "estimator-robust",
  "outcome-methods", "frame-data", "fast-paths", "peers", "frame-weights", "outcome-estimates",
  "panel-estimates", "files", "methods-others", "inference-wald", "runtime",
  "impacts-counterfactual", "estimator-curve-robust", "inference-bands", "methods-arguments",
  "model-large", "frame-order"
)
stopifnot(longest %in% topics)
pattern <- commandArgs(TRUE)
# The long files start first, so that both processes end at about the same time.
topics <- union(c("sweep-1", longest), topics)
topics <- if (length(pattern) > 0) {
  grep(pattern, topics, value = TRUE)
} else {
  cat("The", length(longest), "longest test files are left out. `make test FILES=.` runs all.\n")
  setdiff(topics, longest)
}
if (length(topics) == 0) stop("No test file matches.")

# A row for each test. A warning counts as a failure.
run_topic <- function(topic) {
  cat("Testing", topic, "\n")
  results <- suppressMessages(testthat::test_dir(
    "tests/testthat",
    filter = paste0("^", topic, "$"), package = "semisar", load_package = "installed",
    reporter = "silent", stop_on_failure = FALSE
  ))
  do.call(rbind, lapply(results, function(test) {
    of_kind <- function(kinds) {
      Filter(function(result) inherits(result, paste0("expectation_", kinds)), test$results)
    }
    problems <- vapply(of_kind(c("failure", "error", "warning")), function(result) {
      paste0("  Line ", result$srcref[1], ": ", paste(format(result), collapse = "\n"), "\n")
    }, character(1))
    data.frame(
      topic, test = c(test$test, NA)[1], seconds = c(test$real, NA)[1],
      skipped = length(of_kind("skip")) > 0, problems = paste(problems, collapse = "")
    )
  }))
}

# A shell starts the workers in the background, where SIGINT is ignored, and a current R hands that
# on to the process that a test has to interrupt. R cannot restore the signal, so Perl does.
rscript <- file.path(R.home("bin"), "Rscript")
restore_interrupts <- c("-e", '$SIG{INT} = "DEFAULT"; exec @ARGV', rscript)
workers <- parallel::makePSOCKcluster(
  2,
  outfile = "", rscript = "perl", rscript_args = shQuote(restore_interrupts), methods = FALSE
)
tests <- do.call(rbind, parallel::clusterApplyLB(workers, topics, run_topic))
parallel::stopCluster(workers)
write.csv(tests[c("topic", "test", "seconds")], ".build/test-seconds.csv", row.names = FALSE)

failed <- nzchar(tests$problems)
cat(sprintf("FAILED %s: %s\n%s", tests$topic, tests$test, tests$problems)[failed], sep = "")
summary <- sprintf(
  "%d passed, %d failed, %d skipped",
  sum(!failed & !tests$skipped), sum(failed), sum(!failed & tests$skipped)
)
writeLines(summary, ".build/test-summary")
writeLines(summary)
quit(status = as.integer(any(failed)))
