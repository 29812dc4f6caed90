# Serves one method of one case to run.R, in a process of its own, so that its peak memory is its
# own. That is the peak of the whole process, inputs included, and is known only on Linux.
source("inst/bench/cases.R")

task <- new.env()

prepare <- function(method, name, file) {
  task$method <- method
  task$inputs <- list2env(readRDS(file))
  peers <- c(
    "spatialreg", "splm", "fixest", "mgcv", "pspatreg", "spdep", "RANN", "spatialprobit",
    "ProbitSpatial"
  )
  used <- c(all.names(method), if (name == "spdep and spatialreg") c("spdep", "spatialreg"))
  for (package in intersect(used, peers)) loadNamespace(package)
  # Their code looks for their own functions on the search path.
  for (package in Filter(isNamespaceLoaded, c("pspatreg", "spatialprobit", "ProbitSpatial"))) {
    suppressMessages(library(package, character.only = TRUE))
  }
}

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
  value <- suppressMessages(suppressWarnings(eval(task$method, task$inputs)))
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  value <- if (is.numeric(value)) unname(c(value, NA, NA)[1:2]) else c(NA, NA)
  data.frame(seconds, megabytes = peak_megabytes(), estimate = value[1], std_error = value[2])
}
