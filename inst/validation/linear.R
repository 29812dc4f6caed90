# Coverage of 95% intervals in the linear models, on 900 random points with 3 to 9 nearest
# neighbours each. Heteroskedastic errors have a standard deviation that grows with the number of
# neighbours and with the size of x1.
source("inst/validation/common.R")
use_plain_intervals()

n <- 900
set.seed(2)
points <- cbind(runif(n), runif(n))
counts <- sample(3:9, n, replace = TRUE)
links <- Reduce(`+`, lapply(3:9, function(k) (counts == k) * as_sparse(weights_knn(points, k))))
W <- as_weights(links)

process <- function(model, rho, lambda, ...) {
  list(rho = rho, lambda = lambda, fit = function(formula, data) model(formula, data, W, ...))
}
estimators <- list(
  "SDM, ML" = process(sdm, 0.5, 0, estimator = "ml"),
  "SAR, 2SLS" = process(sar, 0.5, 0, estimator = "2sls"),
  "SEM, ML" = process(sar_error, 0, 0.5, estimator = "ml"),
  "SEM, GMM" = process(sar_error, 0, 0.5, estimator = "gmm"),
  "SAC, ML" = process(sarar, 0.4, 0.3, estimator = "ml"),
  "SAC, GMM" = process(sarar, 0.4, 0.3, estimator = "gmm"),
  "SDM, default" = process(sdm, 0.5, 0), "SEM, default" = process(sar_error, 0, 0.5),
  "SAC, default" = process(sarar, 0.4, 0.3)
)

shapes <- c("homoskedastic", "heteroskedastic")
cells <- rbind(
  grid(errors = shapes, estimator = names(estimators)[1:6]),
  grid(errors = shapes, estimator = names(estimators)[7:9])
)
run_study("linear", cells, function(cell, number) {
  model <- estimators[[cell$estimator]]
  truth <- c(rho = model$rho, lambda = model$lambda, x1 = 1, x2 = -1)
  total <- 1 / (1 - model$rho)
  100 * colMeans(monte_carlo(number, function() {
    data <- data.frame(x1 = rnorm(n), x2 = rnorm(n))
    spread <- if (cell$errors == "homoskedastic") 1 else counts / 6 * (0.5 + abs(data$x1) / 2)
    data$y <- sar_simulate(W, 1 + data$x1 - data$x2, model$rho, model$lambda, sd = spread)
    fit <- model$fit(y ~ x1 + x2, data)
    impact <- impacts(fit)[3, ]
    covered <- covers(fit, truth[names(truth) %in% names(coef(fit))])
    c(
      setNames(covered[names(truth)], names(truth)),
      total_x1 = impact$conf.low <= total && total <= impact$conf.high
    )
  }))
})
