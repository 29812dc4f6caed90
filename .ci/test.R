# Runs the tests against the installed package. An argument is a pattern that picks test files.
# Files run in two processes, and threads in BLAS would only compete with them.
Sys.setenv(OPENBLAS_NUM_THREADS = 1)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE)[1], package = "semisar",
  load_package = "installed", reporter = "check", stop_on_failure = FALSE
))
write.csv(results[c("file", "test", "real")], ".build/test-seconds.csv", row.names = FALSE)
failed <- results$failed > 0 | results$error | results$warning > 0
summary <- sprintf(
  "%d passed, %d failed, %d skipped",
  sum(!failed & !results$skipped), sum(failed), sum(!failed & results$skipped)
)
if (any(failed)) print(paste(results$file, results$test, sep = ": ")[failed], quote = FALSE)
writeLines(summary, ".build/test-summary")
writeLines(summary)
quit(status = as.integer(any(failed)))
