# Times the refusal of what is too large for 3 GB, and writes results/refusals.csv. `make bench`
# runs it under that limit on the address space.
library(semisar)
options(semisar.progress = FALSE, width = 200)
source("inst/bench/inputs.R")

set.seed(1)
n <- 1e5
points <- cbind(runif(n), runif(n))
hubs <- suppressMessages(with_hubs(n))
data <- simulated(hubs, 0.5)$data
data[c("a", "b", "c")] <- replicate(3, sample(n / 4, n, TRUE), FALSE)
near <- weights_knn(points, 6)
fit <- suppressMessages(sar(y ~ x1, data, near))

series <- data.frame(id = 1:5, day = rep(1:20000, each = 5), data[c("y", "x1")])
ring <- weights_lattice(5, 1)

tasks <- alist(
  "distances among all pairs" = weights_distance(points),
  "a band that holds a tenth of all pairs" = weights_distance(points, 0.2),
  "5,000 neighbours" = weights_knn(points, 5000),
  "two large groups" = weights_groups(data$u > 0.5),
  "a dense copy of W" = as.matrix(near),
  "all eigenvalues" = sar(y ~ x1, data, near, logdet = "eigen"),
  "25,000 dummies" = sar(y ~ x1 + factor(a), data, near),
  "the whole matrix of impacts" = impact_matrix(fit, "x1"),
  "96 million of its cells" = impact_matrix(fit, "x1", 1:960),
  "19,000 lags in time" = slx(y ~ x1, series, ring, id = "id", time = "day", hac_lags = 19000),
  "10,000 simulated responses" = simulate(fit, 1e4),
  "an exact fit, with hubs" = sar(y ~ x1, data, hubs, logdet = "sparse"),
  "a probit, with hubs" = sar(y > 2 ~ x1, data, hubs, family = "probit"),
  "the nonlinear likelihood, with hubs" = sar_nonlinear(y ~ x1, data, hubs, estimator = "ml"),
  "three crossed effects" = sar(y ~ x1, data, near, effects = ~ a + b + c)
)

table <- do.call(rbind, Map(function(task, call) {
  gc()
  seconds <- system.time(
    result <- tryCatch(suppressMessages(eval(call)), semisar_error_size = identity)
  )[["elapsed"]]
  if (!inherits(result, "error")) stop("This was not refused: ", task)
  cat(task, ": ", seconds, " s. ", conditionMessage(result), "\n", sep = "")
  data.frame(task, seconds = signif(seconds, 2))
}, names(tasks), tasks))
write.csv(table, "inst/bench/results/refusals.csv", row.names = FALSE)
