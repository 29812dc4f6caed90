# Whether the dynamic score really has no root on two real panels where the package finds none. The
# score is written here again from the eigenvalues of W, and searched from many starts.
source("inst/validation/common.R")

from_package <- function(name, package) {
  place <- new.env()
  utils::data(list = name, package = package, envir = place)
  place[[name]]
}

# `y` and each of `x` are tables of units by periods. With two-way effects, the score is the slope
# of this objective in rho, tau and eta.
dynamic_objective <- function(y, x, w) {
  periods <- ncol(y) - 1
  values <- sort(Re(eigen(w, only.values = TRUE)$values), decreasing = TRUE)[-1]
  within <- function(table) c(scale(table - rowMeans(table), scale = FALSE))
  now <- y[, -1]
  before <- y[, -ncol(y)]
  regressors <- qr(sapply(x, function(table) within(table[, -1])))
  z <- qr.resid(regressors, sapply(list(now, w %*% now, before, w %*% before), within))
  k <- seq_len(periods - 1)
  df <- length(values) * (periods - 1)
  squares <- function(theta) sum((z %*% c(1, -theta))^2)
  ratios <- function(theta) (theta[2] + theta[3] * values) / (1 - theta[1] * values)
  list(
    value = function(theta) {
      -df / 2 * log(squares(theta)) + (periods - 1) * sum(log(1 - theta[1] * values)) +
        sum(outer(ratios(theta), k, "^") %*% ((1 - k / periods) / k))
    },
    information = function(theta) crossprod(z[, -1]) * df / squares(theta),
    largest_root = function(theta) max(abs(ratios(theta)))
  )
}

# The least length of the score, in standard deviations, over processes whose largest root is below
# 1.2. A root would have the length zero.
least_score <- function(objective, starts = 200) {
  size <- function(theta) {
    if (abs(theta[1]) > 0.99 || objective$largest_root(theta) > 1.2) return(1e10)
    score <- apply(diag(1e-6, 3), 1, function(step) {
      (objective$value(theta + step) - objective$value(theta - step)) / 2e-6
    })
    sum(score * solve(objective$information(theta), score))
  }
  set.seed(1)
  runs <- replicate(starts, simplify = FALSE, {
    start <- c(runif(1, -0.5, 0.9), runif(1, -0.2, 1), runif(1, -0.5, 0.5))
    optim(start, size, control = list(reltol = 1e-12, maxit = 2000))
  })
  best <- runs[[which.min(vapply(runs, `[[`, numeric(1), "value"))]]
  data.frame(
    least_score = sqrt(best$value), rho = best$par[1], tau = best$par[2], eta = best$par[3],
    largest_root = objective$largest_root(best$par)
  )
}

panels <- list(
  Produc = function() {
    data <- from_package("Produc", "plm")
    w <- from_package("usaww", "splm")
    table <- function(values) t(matrix(values, 17))
    x <- with(data, lapply(list(log(pcap), log(pc), log(emp), unemp), table))
    dynamic_objective(table(log(data$gsp)), c(x, lapply(x, function(one) w %*% one)), w)
  },
  Insurance = function() {
    data <- from_package("Insurance", "splm")
    data <- data[order(data$code, data$year), ]
    table <- function(values) t(matrix(values, 5))
    x <- with(data, lapply(list(log(rgdp), log(bank), rirs, log(agen)), table))
    dynamic_objective(table(log(data$ppcd)), x, from_package("itaww", "splm"))
  }
)
run_study("roots", grid(data = names(panels), effects = "two-way"), function(cell, number) {
  least_score(panels[[cell$data]]())
})
