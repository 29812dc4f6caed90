# Times one method of one case. Arguments: the case, the method, the file of inputs and the file for
# the result. The time is the median of up to 9 runs, as many as fit into about 10 seconds and at
# least 3 if a run takes under 30. The peak memory is that of the whole process, inputs included,
# after the first run. It is known only on Linux.
source("inst/bench/cases.R")
arguments <- commandArgs(trailingOnly = TRUE)
method <- cases[[arguments[1]]]$methods[[arguments[2]]]
inputs <- list2env(readRDS(arguments[3]))
peers <- c("spatialreg", "splm", "fixest", "mgcv", "pspatreg", "spdep", "RANN", "data.table")
used <- c(all.names(method), if (arguments[2] == "spdep and spatialreg") c("spdep", "spatialreg"))
for (package in intersect(used, peers)) loadNamespace(package)
# Its formulas look for pspl() on the search path.
if (isNamespaceLoaded("pspatreg")) attachNamespace("pspatreg")

peak_megabytes <- function() {
  if (!file.exists("/proc/self/status")) return(NA)
  line <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
  round(as.numeric(gsub("\\D", "", line)) / 1024)
}

run <- function() {
  set.seed(1)
  gc()
  # system.time() counts whole milliseconds, and the smallest fits take only a few.
  start <- Sys.time()
  value <- suppressMessages(suppressWarnings(eval(method, inputs)))
  list(
    seconds = as.numeric(Sys.time() - start, units = "secs"),
    value = if (is.numeric(value)) c(value, NA, NA)[1:2] else c(NA, NA)
  )
}

first <- run()
megabytes <- peak_megabytes()
seconds <- first$seconds
while (length(seconds) < 9 && (sum(seconds) < 10 || (length(seconds) < 3 && seconds[1] < 30))) {
  seconds <- c(seconds, run()$seconds)
}
result <- data.frame(
  seconds = signif(median(seconds), 4), runs = length(seconds), megabytes,
  estimate = unname(first$value[1]), std_error = unname(first$value[2])
)
saveRDS(result, arguments[4])
