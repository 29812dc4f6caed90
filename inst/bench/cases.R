# Each case has a function that makes its inputs, and methods: expressions in those inputs. A method
# that returns numbers gives an estimate and its standard error, for comparing the answers.
library(semisar)
options(semisar.progress = FALSE)
source("inst/bench/baselines.R")

# The listw is spdep's own, with all that spatialreg can use to its advantage.
with_listw <- function(inputs, W) {
  neighbours <- as_listw(W)$neighbours
  c(inputs, list(listw = suppressWarnings(spdep::nb2listw(neighbours))))
}

simulated <- function(W, rho = 0.6, lambda = 0, f = NULL) {
  n <- nrow(W)
  data <- data.frame(x1 = rnorm(n), x2 = rnorm(n), x3 = rnorm(n), u = runif(n))
  data$y <- sar_simulate(W, 1 + data$x1 - data$x2 + data$x3 / 2, rho, lambda, f)
  list(formula = as.formula("y ~ x1 + x2 + x3", globalenv()), data = data)
}

queen <- function(n) weights_lattice(round(sqrt(n)), type = "queen")

nearest <- function(n) weights_knn(cbind(runif(n), runif(n)), 6)

from_listw <- function(weights, n, ...) {
  function() {
    W <- weights(n)
    with_listw(simulated(W, ...), W)
  }
}

from_weights <- function(weights, n, ...) {
  function() {
    W <- weights(n)
    c(simulated(W, ...), list(W = W))
  }
}

election <- function() {
  data <- as.data.frame(spData::elect80)
  W <- weights_delaunay(data[c("long", "lat")])
  formula <- "log(pc_turnout) ~ log(pc_college) + log(pc_homeownership) + log(pc_income)"
  with_listw(list(formula = as.formula(formula, globalenv()), data = data, W = W), W)
}

houses <- function() {
  place <- new.env()
  utils::data("house", package = "spData", envir = place)
  formula <- log(price) ~ age + I(age^2) + I(age^3) + log(lotsize) + rooms + log(TLA) + beds + syear
  environment(formula) <- globalenv()
  inputs <- list(formula = formula, data = as.data.frame(place$house))
  with_listw(inputs, as_weights(place$LO_nb))
}

first_of <- function(fit) c(coef(fit)[[1]], sqrt(vcov(fit)[1, 1]))

peer_first <- function(fit) c(c(fit$rho, fit$lambda)[1], c(fit$rho.se, fit$lambda.se, NA)[1])

ours <- function(model = "sar", ...) {
  call("first_of", as.call(c(as.name(model), quote(formula), quote(data), quote(listw), list(...))))
}

peer <- function(model = "lagsarlm", ...) {
  fitter <- call("::", quote(spatialreg), as.name(model))
  call("peer_first", as.call(c(fitter, quote(formula), quote(data), quote(listw), list(...))))
}

# spatialreg's simplicial and supernodal factorisations. The faster counts.
cholesky <- function(model = "lagsarlm") {
  list(
    "spatialreg Matrix" = peer(model, method = "Matrix"),
    "spatialreg Matrix supernodal" = peer(model, method = "Matrix", control = list(super = TRUE))
  )
}

lag_methods <- list(
  semisar = ours(), "semisar SDM and impacts" = quote(impacts(sdm(formula, data, listw)))
)
exact <- list("semisar sparse" = ours(logdet = "sparse"))
approximations <- list(
  "spatialreg Chebyshev" = peer(method = "Chebyshev"), "spatialreg MC" = peer(method = "MC")
)

case <- function(inputs, ...) list(inputs = inputs, methods = c(...))

sigmoid <- function(v) plogis(2 * v) - 0.5
linear <- list(semisar = quote(first_of(sar(formula, data, W))))
nonlinear <- list(semisar = quote(first_of(sar_nonlinear(formula, data, W))))
varying <- list(
  semisar = quote(first_of(sar_varying(y ~ x1 + x2, data, W, ~x3, ~u))),
  "semisar with 999 replicates" = quote(
    glr_test(sar_varying(y ~ x1 + x2, data, W, ~x3, ~u))$p.value
  )
)

and_robust <- function(model) {
  fit <- function(estimator) {
    bquote(first_of(.(as.name(model))(formula, data, W, estimator = .(estimator))))
  }
  list("semisar ml" = fit("ml"), "semisar robust" = fit("robust"))
}

# Ten periods on a lattice, with effects of the units, and in the largest also of the periods.
panel <- function(n) {
  function() {
    W <- queen(n)
    rows <- 10 * nrow(W)
    data <- data.frame(
      id = seq_len(nrow(W)), year = rep(1:10, each = nrow(W)), x1 = rnorm(rows), x2 = rnorm(rows),
      x3 = rnorm(rows)
    )
    effects <- outer(rnorm(nrow(W)), (n > 1e4) * rnorm(10), "+")
    data$y <- c(sar_simulate(W, rho = 0.6, errors = effects + data$x1 - data$x2 + rnorm(rows)))
    inputs <- list(formula = as.formula("y ~ x1 + x2 + x3", globalenv()), data = data, W = W)
    if (n <= 1e4) with_listw(inputs, W) else inputs
  }
}

in_panel <- function(effects, ...) {
  bquote(splice = TRUE, first_of(
    sar(formula, data, W, id = "id", time = "year", effects = .(effects), ..(list(...)))
  ))
}

# Its estimates with unit effects are ours. Of its methods, this is the fastest exact one.
and_splm <- list(
  semisar = quote(first_of(sar(formula, data, listw, id = "id", time = "year", effects = ~id))),
  "splm Matrix" = quote(first_of(splm::spml(
    formula, data, c("id", "year"), listw, model = "within", lag = TRUE, spatial.error = "none",
    LeeYu = TRUE, method = "Matrix", Hess = TRUE
  )))
)

curved <- function(n) {
  function() {
    W <- queen(n)
    data <- simulated(W)$data
    data$y <- sar_simulate(W, sin(2 * data$x1) + tanh(data$x2) + data$x3^2 / 4, 0.6)
    inputs <- list(data = data, W = W)
    if (n <= 1e4) with_listw(inputs, W) else inputs
  }
}

with_dummies <- function() {
  inputs <- from_weights(queen, 72000)()
  inputs$data$group <- factor(sample(485, nrow(inputs$data), TRUE))
  inputs
}

with_fit <- function(make) {
  function() {
    inputs <- make()
    c(inputs, list(fit = sar(inputs$formula, inputs$data, inputs$W)))
  }
}

after_the_fit <- list(
  "semisar impacts by order" = quote(impacts(fit, orders = 0:9)),
  "semisar unit_impacts()" = quote(unit_impacts(fit))
)

inverse_distance <- function(n) weights_distance(cbind(runif(n), runif(n)))

cases <- list(
  "SAR, elect80" = case(election, lag_methods, cholesky(), approximations),
  "SAR, house" = case(houses, lag_methods, cholesky(), approximations),
  "SAR, queen 100,000" = case(
    from_listw(queen, 1e5), lag_methods, exact, cholesky(), approximations
  ),
  "SAR, queen 100,000, rho 0.95" = case(
    from_listw(queen, 1e5, rho = 0.95), lag_methods, exact, cholesky(), approximations
  ),
  "SAR, 6 nearest 100,000" = case(
    from_listw(nearest, 1e5), lag_methods, exact,
    "spatialreg LU" = peer(method = "LU"), approximations[2]
  ),
  # The simplicial factorisation takes minutes more at this size.
  "SAR, queen 1,000,000" = case(from_listw(queen, 1e6), lag_methods, exact, cholesky()[2]),
  "SEM, queen 100,000" = case(
    from_listw(queen, 1e5, rho = 0, lambda = 0.6),
    semisar = ours("sar_error"), cholesky("errorsarlm")
  ),
  "SAC, queen 100,000" = case(
    from_listw(queen, 1e5, rho = 0.5, lambda = 0.3),
    semisar = ours("sarar"), cholesky("sacsarlm")[2]
  ),
  "SAR from sar_weights, queen 100,000" = case(from_weights(queen, 1e5), linear),
  "SAR from sar_weights, queen 1,000,000" = case(from_weights(queen, 1e6), linear),
  "SAR from sar_weights, 6 nearest 1,000,000" = case(
    from_weights(nearest, 1e6), linear,
    "semisar weights_knn()" = quote(weights_knn(W$coords, 6))
  ),
  "After a SAR, 6 nearest 1,000,000" = case(
    with_fit(from_weights(nearest, 1e6)), linear, after_the_fit
  ),
  "Dense inverse distance, 3,000" = case(
    with_fit(from_weights(inverse_distance, 3000)), linear, after_the_fit,
    "semisar sarar()" = quote(first_of(sarar(formula, data, W)))
  ),
  "484 dummies, queen 72,000" = case(
    with_dummies,
    semisar = quote(first_of(sar(y ~ x1 + group, data, W))),
    "lm()" = quote(lm(y ~ x1 + group, data))
  ),
  "Panel, 2,500 by 10" = case(panel(2500), and_splm),
  "Panel, 10,000 by 10" = case(panel(1e4), and_splm),
  "Panel with two-way effects, 100,000 by 10" = case(
    panel(1e5),
    semisar = in_panel(~ id + year), "semisar clustered" = in_panel(~ id + year, se = "cluster"),
    "semisar dynamic" = in_panel(~ id + year, dynamic = TRUE),
    "fixest, not spatial" = quote(fixest::feols(y ~ x1 + x2 + x3 | id + year, data, nthreads = 2))
  ),
  "Three smooths, queen 2,500" = case(
    curved(2500),
    semisar = quote(first_of(
      sar(y ~ s(x1, bs = "ps") + s(x2, bs = "ps") + s(x3, bs = "ps"), data, listw)
    )),
    pspatreg = quote(with(
      pspatreg::pspatfit(
        y ~ pspl(x1, nknots = 7) + pspl(x2, nknots = 7) + pspl(x3, nknots = 7), data,
        listw = listw, type = "sar", method = "Matrix"
      ),
      c(rho, se_rho)
    ))
  ),
  "Three smooths, queen 1,000,000" = case(
    curved(1e6),
    semisar = quote(first_of(sar(y ~ s(x1) + s(x2) + s(x3), data, W))),
    "mgcv bam(), not spatial" = quote(mgcv::bam(
      y ~ s(x1, bs = "cr") + s(x2, bs = "cr") + s(x3, bs = "cr"), data = data, discrete = TRUE,
      nthreads = 2
    ))
  ),
  "Robust SAR, queen 1,000,000" = case(from_weights(queen, 1e6), and_robust("sar")),
  "Robust SEM, queen 1,000,000" = case(
    from_weights(queen, 1e6, rho = 0, lambda = 0.6), and_robust("sar_error")
  ),
  "Robust SAC, queen 1,000,000" = case(
    from_weights(queen, 1e6, rho = 0.5, lambda = 0.3), and_robust("sarar")
  ),
  "Robust varying, queen 1,000,000" = case(
    from_weights(queen, 1e6),
    "semisar ml" = quote(first_of(sar_varying(y ~ x1 + x2, data, W, ~x3, ~u))),
    "semisar robust" = quote(
      first_of(sar_varying(y ~ x1 + x2, data, W, ~x3, ~u, estimator = "robust"))
    )
  ),
  "Tests of lm(), queen 1,000,000" = case(
    from_weights(queen, 1e6),
    semisar = quote(spatial_tests(lm(formula, data), W))
  ),
  "Nonlinear, queen 10,000" = case(from_weights(queen, 1e4, rho = 0, f = sigmoid), nonlinear),
  "Nonlinear, queen 100,000" = case(from_weights(queen, 1e5, rho = 0, f = sigmoid), nonlinear),
  "Nonlinear, queen 1,000,000" = case(from_weights(queen, 1e6, rho = 0, f = sigmoid), nonlinear),
  "Nonlinear by likelihood, queen 100,000" = case(
    from_weights(queen, 1e5, rho = 0, f = sigmoid),
    semisar = quote(first_of(sar_nonlinear(formula, data, W, estimator = "ml")))
  ),
  "Linearity test, elect80" = case(
    election,
    semisar = quote(linearity_test(sar_nonlinear(formula, data, W))$statistic),
    "plain R" = quote(plain_linearity_test(formula, data, W))
  ),
  "Varying, queen 10,000" = case(from_weights(queen, 1e4), varying),
  "Varying, queen 100,000" = case(from_weights(queen, 1e5), varying),
  "Varying and test, elect80" = case(
    election,
    semisar = quote(glr_test(sar_varying(
      log(pc_turnout) ~ log(pc_homeownership) + log(pc_income), data, W, ~ log(pc_college), ~long, 8
    ))$statistic),
    "dense R" = quote(with(data, dense_glr_test(
      log(pc_turnout), cbind(log(pc_homeownership), log(pc_income)), cbind(1, log(pc_college)),
      long, W, 8
    )))
  )
)
