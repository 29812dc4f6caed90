# What the Monte Carlo studies share. Run each from the root of the repository.
library(semisar)
options(semisar.threads = 1, semisar.progress = FALSE, width = 160)

samples <- as.integer(Sys.getenv("SAMPLES", "1000"))
replicates <- 199 # makes a bootstrap test at 5% exact for a pivotal statistic
cores <- if (.Platform$OS.type == "windows") 1 else parallel::detectCores()

# Errors with mean 0 and variance 1.
draw_errors <- function(n, shape) {
  switch(shape,
    normal = rnorm(n),
    uniform = runif(n, -sqrt(3), sqrt(3)),
    skewed = (rchisq(n, 3) - 3) / sqrt(6)
  )
}

# A matrix with the result of one() for each sample. A cell's number fixes the seeds, so results do
# not depend on the number of cores.
monte_carlo <- function(cell, one, count = samples) {
  results <- parallel::mclapply(seq_len(count), mc.cores = cores, function(sample) {
    set.seed(1e5 * cell + sample)
    suppressMessages(suppressWarnings(one()))
  })
  failed <- vapply(results, inherits, logical(1), "try-error")
  if (any(failed)) stop("Cell ", cell, ": ", results[failed][[1]])
  do.call(rbind, results)
}

# Binds the summaries that run(cell, number) gives to the rows of `cells`, and saves the table.
run_study <- function(name, cells, run) {
  rows <- lapply(seq_len(nrow(cells)), function(row) signif(run(cells[row, ], row), 4))
  table <- cbind(cells, do.call(rbind, rows), row.names = NULL)
  write.csv(table, file.path("inst/validation/results", paste0(name, ".csv")), row.names = FALSE)
  print(table)
}

covers <- function(fit, truth) {
  limits <- confint(fit, names(truth))
  limits[, 1] <= truth & truth <= limits[, 2]
}

rejects <- function(test) test$p.value <= 0.05

grid <- function(...) rev(do.call(expand.grid, c(rev(list(...)), stringsAsFactors = FALSE)))
