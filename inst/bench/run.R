# Times every case in cases.R and writes results/timings.csv and results/machine.dcf. Run it from
# the root of the repository, with `make bench`. An argument is a pattern that picks cases, and the
# others then keep their results.
#
# The methods of a case take turns, so that a slow spell of the machine falls on them all.
source("inst/bench/cases.R")
options(width = 160)

pattern <- commandArgs(trailingOnly = TRUE)
chosen <- if (length(pattern) > 0) grep(pattern, names(cases), value = TRUE) else names(cases)

# Up to 9 runs: as many as fit into about 5 seconds, and at least 3 if a run takes under 10.
needs_more <- function(seconds) {
  length(seconds) < 9 && (sum(seconds) < 5 || (length(seconds) < 3 && seconds[1] < 10))
}

time_case <- function(case, definition) {
  inputs <- tempfile()
  set.seed(1)
  saveRDS(definition$inputs(), inputs, compress = FALSE)
  methods <- names(definition$methods)
  workers <- parallel::makePSOCKcluster(length(methods))
  on.exit({
    parallel::stopCluster(workers)
    unlink(inputs)
  })
  ask <- function(j, call) parallel::clusterCall(workers[j], eval, call, globalenv())[[1]]
  runs <- lapply(seq_along(methods), function(j) {
    ask(j, quote(is.null(source("inst/bench/measure.R"))))
    ask(j, call("prepare", call("quote", definition$methods[[j]]), methods[j], inputs))
    ask(j, quote(run()))
  })
  while (length(open <- which(vapply(runs, function(done) needs_more(done$seconds), NA))) > 0) {
    for (j in open) runs[[j]] <- rbind(runs[[j]], ask(j, quote(run())))
  }
  do.call(rbind, Map(function(method, done) {
    data.frame(
      case, method, seconds = signif(median(done$seconds), 4), runs = nrow(done), done[1, -1]
    )
  }, methods, runs))
}

# The table is saved after each case.
file <- "inst/bench/results/timings.csv"
for (case in chosen) {
  rows <- time_case(case, cases[[case]])
  print(rows, digits = 7, row.names = FALSE)
  kept <- read.csv(file)
  timings <- rbind(kept[kept$case %in% setdiff(names(cases), case), ], rows)
  write.csv(timings[order(match(timings$case, names(cases))), ], file, row.names = FALSE)
}

if (length(pattern) == 0) {
  hardware <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
  processor <- grep("^model name", hardware, value = TRUE)
  packages <- c("semisar", "spatialreg", "Matrix")
  machine <- c(
    Processor = sub(".*: ", "", c(processor, Sys.info()[["machine"]])[1]),
    Cores = parallel::detectCores(), R = as.character(getRversion()),
    BLAS = if (grepl("openblas", extSoftVersion()[["BLAS"]])) "OpenBLAS" else "other than OpenBLAS",
    vapply(packages, utils::packageDescription, character(1), fields = "Version")
  )
  write.dcf(t(machine), "inst/bench/results/machine.dcf")
}
