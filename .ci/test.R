# Runs the tests against the installed package, and writes their times to .build/test-seconds.csv.
# An argument is a pattern that picks test files.
#
# Two processes take the files in turn. testthat's own parallel runner would keep a third busy with
# a message for every expectation. Threads in BLAS would only compete with them.
Sys.setenv(OPENBLAS_NUM_THREADS = 1, TESTTHAT_PARALLEL = "false")
topics <- sub("^test-(.*)\\.R$", "\\1", list.files("tests/testthat", "^test-"))
topics <- grep(c(commandArgs(TRUE), "")[1], topics, value = TRUE)
if (length(topics) == 0) stop("No test file matches.")
topics <- topics[order(!grepl("^(sweep|peers-large|frame|fast)", topics))]

# A row for each test. A warning counts as a failure.
run_topic <- function(topic) {
  results <- testthat::test_dir(
    "tests/testthat",
    filter = paste0("^", topic, "$"), package = "semisar", load_package = "installed",
    reporter = "silent", stop_on_failure = FALSE
  )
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

workers <- parallel::makePSOCKcluster(2, outfile = "")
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
