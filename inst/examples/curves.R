# The two semiparametric models of the README. An argument names a folder for the plots.
library(semisar)
folder <- commandArgs(trailingOnly = TRUE)
draw <- function(name, width, ...) {
  if (length(folder) == 1) png(file.path(folder, name), width = width, height = 520, res = 130)
  plot(...)
  if (length(folder) == 1) invisible(dev.off())
}

data(house, boston, package = "spData")
prices <- log(price) ~ age + log(TLA) + log(lotsize)
draw("nonlinear.png", 760, sar_nonlinear(prices, as.data.frame(house), LO_nb), "slope")
values <- log(CMEDV) ~ CRIM + log(DIS)
draw("varying.png", 1300, sar_varying(values, boston.c, boston.soi, varying = ~RM, index = ~LSTAT))
