# Times every case in cases.R and writes results/timings.csv and results/machine.dcf. Run it from
# the root of the repository, with `make bench`. An argument is a pattern that picks cases, and the
# others then keep their results.
#
# Each method runs in a process of its own, so that its peak memory is its own.
source("inst/bench/cases.R")
options(width = 160)

pattern <- commandArgs(trailingOnly = TRUE)
chosen <- if (length(pattern) > 0) grep(pattern, names(cases), value = TRUE) else names(cases)

measure <- function(case, method, inputs) {
  output <- tempfile()
  arguments <- shQuote(c("inst/bench/measure.R", case, method, inputs, output))
  if (system2(file.path(R.home("bin"), "Rscript"), arguments) != 0) {
    stop(case, ": ", method, " failed")
  }
  cbind(case, method, readRDS(output))
}

time_case <- function(case, definition) {
  inputs <- tempfile()
  on.exit(unlink(inputs))
  set.seed(1)
  saveRDS(definition$inputs(), inputs, compress = FALSE)
  do.call(rbind, lapply(names(definition$methods), measure, case = case, inputs = inputs))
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
