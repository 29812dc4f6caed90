# Shared by the vignettes. Each sets `needs` to the suggested packages that its code uses.
library(semisar)
installed <- function(packages) all(vapply(packages, requireNamespace, logical(1), quietly = TRUE))
ready <- installed(needs)
knitr::opts_chunk$set(
  eval = ready, collapse = TRUE, comment = "#>", fig.width = 7, fig.height = 3.2, dpi = 80,
  small_margins = TRUE
)
knitr::knit_hooks$set(small_margins = function(before, options) {
  if (before) par(mar = c(3.8, 3.8, 2, 0.8), mgp = c(2.4, 0.7, 0), cex = 0.85)
})
options(width = 90, knitr.kable.NA = "")

# A table that one of the scripts in inst/ wrote.
results <- function(name, folder = "validation") {
  read.csv(system.file(folder, "results", paste0(name, ".csv"), package = "semisar"))
}

show_table <- function(table, headings, digits = 1) {
  knitr::kable(table, col.names = headings, digits = digits, row.names = FALSE)
}

span <- function(values) paste(sprintf("%.1f%%", range(values)), collapse = " to ")

limits <- function(values, digits = 0) {
  if (all(is.na(values))) return("")
  ends <- round(range(values, na.rm = TRUE), digits) + 0 # the sum drops the sign of a zero
  paste(unique(formatC(ends, digits, format = "f")), collapse = " to ")
}
