# Turnout in the 1980 US presidential election, by county. An argument names a file for the plot.
library(semisar)
counties <- as.data.frame(spData::elect80)
W <- weights_delaunay(counties[c("long", "lat")])
turnout <- log(pc_turnout) ~ log(pc_college) + log(pc_homeownership) + log(pc_income)
fit <- sdm(turnout, counties, W)
print(summary(fit))
cat("\n")
print(impacts(fit))

file <- commandArgs(trailingOnly = TRUE)
if (length(file) == 1) png(file, width = 1500, height = 480, res = 150)
plot(impacts(fit, orders = 0:9))
if (length(file) == 1) {
  invisible(dev.off())
  cat("\nThe impacts by order of neighbour are drawn in", file, "\n")
}
