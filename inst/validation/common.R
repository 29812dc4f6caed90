# What the Monte Carlo studies share. Run each from the root of the repository.
library(semisar)
options(semisar.threads = 1, semisar.progress = FALSE, width = 160)

samples <- as.integer(Sys.getenv("SAMPLES", "1000"))
replicates <- 199 # makes a bootstrap test at 5% exact for a pivotal statistic
cores <- as.integer(Sys.getenv("CORES", parallel::detectCores()))
if (.Platform$OS.type == "windows") cores <- 1

# From here on the models have `small_sample = FALSE`, or with `plain = FALSE` their defaults again.
# A study that calls this judges an estimator with its sandwich. intervals.R judges the rest.
use_plain_intervals <- function(plain = TRUE) {
  for (name in c("sar", "sar_error", "sarar", "slx", "sar_nonlinear", "sar_varying", "sdm")) {
    model <- getExportedValue("semisar", name)
    if (name == "sdm") environment(model) <- globalenv() else formals(model)$small_sample <- !plain
    assign(name, model, globalenv())
  }
}

# Errors with mean 0 and variance 1.
draw_errors <- function(n, shape) {
  switch(shape,
    normal = rnorm(n),
    uniform = runif(n, -sqrt(3), sqrt(3)),
    skewed = (rchisq(n, 3) - 3) / sqrt(6),
    heavy = rt(n, 5) / sqrt(5 / 3)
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

# Binds the summaries that run(cell, number) gives, as a vector or as rows of a table, to the rows
# of `cells`. The table is saved as it grows. A pattern in the variable CELLS, such as
# "house (normal|heavy)", picks cells, and the others then keep their results.
run_study <- function(name, cells, run) {
  # paste() spells 100000 in one way as an integer, and in another as a double.
  label <- function(table) {
    do.call(paste, lapply(table[names(cells)], function(x) if (is.numeric(x)) as.double(x) else x))
  }
  pattern <- Sys.getenv("CELLS")
  table <- if (nzchar(pattern)) read.csv(result_file(name), check.names = FALSE)
  for (row in grep(pattern, label(cells))) {
    seconds <- system.time(result <- run(cells[row, ], row))[["elapsed"]]
    if (!is.data.frame(result)) result <- data.frame(t(result))
    result[] <- lapply(result, function(x) if (is.double(x)) signif(x, 4) else x)
    if (!is.null(table)) table <- table[label(table) != label(cells)[row], ]
    table <- rbind(table, cbind(cells[row, ], result, row.names = NULL))
    table <- table[order(match(label(table), label(cells))), ]
    write.csv(table, result_file(name), row.names = FALSE)
    message(sprintf("%s: cell %d of %d, %.1f s", name, row, nrow(cells), seconds))
  }
  print(table)
}

result_file <- function(name) file.path("inst/validation/results", paste0(name, ".csv"))

# Among many cells, some miss their target by chance. To tell those from real misses, each cell of a
# finished study that is outside a target is run again with fresh seeds and ten times the
# samples. `targets` has a result of rate_target() for each column that has one.
follow_up <- function(name, cells, run, targets) {
  first <- read.csv(result_file(name))[names(targets)]
  outside <- mapply(function(rates, target) target(rates), first, targets)
  places <- which(outside, arr.ind = TRUE)
  missed <- unique(places[, "row"])
  again <- lapply(missed, function(row) run(cells[row, ], 1000 + row, 10 * samples))
  table <- data.frame(
    cells[places[, "row"], ],
    measure = names(targets)[places[, "col"]], first = first[places]
  )
  again <- Map(`[[`, again[match(places[, "row"], missed)], table$measure)
  table$again <- signif(as.numeric(again), 4)
  write.csv(table, result_file(paste0(name, "-follow-up")), row.names = FALSE)
  print(table)
}

rate_target <- function(lower, upper, applies = TRUE) {
  function(rates) applies & (rates < lower | rates > upper)
}

covers <- function(fit, truth, level = 0.95) {
  limits <- confint(fit, names(truth), level)
  limits[, 1] <= truth & truth <= limits[, 2]
}

rejects <- function(test) test$p.value <= 0.05

grid <- function(...) rev(do.call(expand.grid, c(rev(list(...)), stringsAsFactors = FALSE)))
