# Rewrites tests/testthat/fixtures/sweep.csv from the installed package. Read the difference before
# you commit it: each changed cell is a call that now fits, or is now refused. A set of options that
# fails a check of the sweep is reported, and keeps its row.
#
# An argument is a pattern, and only the sets that match it or are new are run again.
Sys.setenv(OPENBLAS_NUM_THREADS = 1)
path <- "tests/testthat/fixtures/sweep.csv"
load_helpers <- function() {
  helpers <<- new.env(parent = asNamespace("semisar"))
  library(testthat)
  library(semisar)
  testthat::local_edition(3, .env = globalenv())
  invisible(testthat::source_test_helpers("tests/testthat", helpers))
}
helpers <- NULL
load_helpers()
plan <- helpers$sweep_plan()
labels <- vapply(plan$sets, paste, "", collapse = " ")
old <- if (file.exists(path)) read.csv(path, colClasses = "character")
again <- which(grepl(c(commandArgs(TRUE), ".")[1], labels) | !labels %in% old$options)

row_of <- function(set, order) {
  tryCatch(helpers$sweep_row(set, order), error = function(error) {
    cat("FAILED ", toString(set), ": ", conditionMessage(error), "\n", sep = "")
  })
}
workers <- parallel::makePSOCKcluster(2, outfile = "")
invisible(parallel::clusterCall(workers, load_helpers))
rows <- parallel::clusterMap(
  workers, row_of, plan$sets[again], plan$orders[again],
  .scheduling = "dynamic"
)
parallel::stopCluster(workers)

table <- do.call(rbind, c(rows, list(old)))
table <- table[stats::na.omit(match(labels, table$options)), ]
write.csv(table, path, row.names = FALSE, quote = FALSE)
quit(status = as.integer(any(lengths(rows) == 0)))
