# Lints all R code. The helpers of the tests and scripts are attached, so that their uses resolve.
library(testthat)
helpers <- new.env(parent = asNamespace("semisar"))
shared <- file.path(
  "inst", rep(c("validation", "bench"), c(4, 2)),
  c("common.R", "maps.R", "long-tables.R", "families.R", "baselines.R", "inputs.R")
)
for (file in c(Sys.glob("tests/testthat/helper-*.R"), shared)) sys.source(file, helpers)
# Of the vignettes' helpers only the functions, as the rest sets up knitr.
is_function <- function(line) grepl("^\\w+ <- function", deparse(line)[1])
for (line in Filter(is_function, parse("vignettes/setup.R"))) eval(line, helpers)
attach(helpers, warn.conflicts = FALSE)

files <- list.files(
  c("R", "tests", "inst", "vignettes", ".ci"), "\\.(R|Rmd)$",
  recursive = TRUE, full.names = TRUE
)
lints <- parallel::mclapply(setdiff(files, "R/core-RcppExports.R"), lintr::lint, mc.cores = 2)
stopifnot(vapply(lints, inherits, NA, "lints"))
lints <- unlist(lints, recursive = FALSE)
# lintr takes a name for a method only if its generic is imported or in the same file.
methods <- unlist(getNamespaceInfo("semisar", "S3methods")[, 3])
is_method <- function(lint) {
  lint$linter == "object_name_linter" && sub(" .*", "", lint$line) %in% methods
}
lints <- Filter(Negate(is_method), lints)
for (lint in lints) cat(lint$filename, ":", lint$line_number, ": ", lint$message, "\n", sep = "")

# Every equation that the code or the help pages cite has to be in vignette("methods").
numbers_in <- function(files, pattern) {
  text <- unlist(lapply(files, function(file) paste(readLines(file), collapse = " ")))
  gsub("[^0-9.]", "", unlist(regmatches(text, gregexpr(pattern, text))))
}
cited <- numbers_in(c(files, Sys.glob("src/*/*.[hc]*")), "[ /]\\([1-9][0-9]?\\.([1-9]|1[0-5])\\)")
unknown <- setdiff(cited, numbers_in("vignettes/methods.Rmd", "eq\\{[0-9.]+\\}"))
if (length(unknown) > 0) message("No such equation: ", toString(unknown))

# R lets a later file replace the function of an earlier one in silence.
defined <- unlist(lapply(Sys.glob("R/*.R"), function(file) {
  assignments <- Filter(function(line) rlang::is_call(line, "<-"), parse(file))
  lapply(assignments, function(line) deparse(line[[2]]))
}))
twice <- unique(defined[duplicated(defined)])
if (length(twice) > 0) message("Defined twice: ", toString(twice))
quit(status = as.integer(length(lints) + length(unknown) + length(twice) > 0))
