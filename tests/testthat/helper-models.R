# The models under their defaults, and as they were published.

# The model with these arguments, unless the call has its own. They become part of the fit's call,
# so that update() keeps them.
with_defaults <- function(model, ...) {
  defaults <- list(...)
  name <- substitute(model)
  function(...) {
    call <- sys.call()
    given <- names(match.call(model, call, envir = parent.frame()))
    added <- defaults[setdiff(names(defaults), given)]
    eval(as.call(c(name, as.list(call)[-1], added)), parent.frame())
  }
}

# The published methods, with the columns of the formula and no others, as peers and dense formulas
# have them.
sar_ml <- with_defaults(sar, estimator = "ml", row_sums = FALSE)
sdm_ml <- with_defaults(sdm, estimator = "ml", row_sums = FALSE)
sem_ml <- with_defaults(sar_error, estimator = "ml", row_sums = FALSE)
sac_ml <- with_defaults(sarar, estimator = "ml", row_sums = FALSE)
slx_ols <- with_defaults(slx, estimator = "ols", row_sums = FALSE)
yatchew <- with_defaults(sar_nonlinear, estimator = "differencing", row_sums = FALSE)
nonlinear_ml <- with_defaults(sar_nonlinear, estimator = "ml", row_sums = FALSE)
varying_ml <- with_defaults(sar_varying, estimator = "ml", row_sums = FALSE)

# Every model, as a function of (formula, data, W, ...).
with_arguments <- function(model, ...) {
  fixed <- list(...)
  function(formula, data, W, ...) {
    call <- match.call()
    call[[1]] <- model
    call[names(fixed)] <- fixed
    quietly(eval(call, parent.frame()))
  }
}

with_smooth <- function(model) {
  function(formula, data, W, ...) {
    call <- match.call()
    call[[1]] <- model
    if (inherits(formula, "formula") && length(formula) == 3) {
      formula[[3]] <- call("+", formula[[3]], quote(s(u, k = 5)))
      call$formula <- formula
    }
    eval(call, parent.frame())
  }
}

all_models <- list(
  sar = with_arguments(sar), sdm = with_arguments(sdm), sem = with_arguments(sar_error),
  sac = with_arguments(sarar), slx = with_arguments(slx), nonlinear = with_arguments(sar_nonlinear),
  varying = with_arguments(sar_varying, varying = ~z, index = ~u),
  smooth = with_smooth(with_arguments(sar)),
  sar_ml = with_arguments(sar_ml), sem_ml = with_arguments(sem_ml), sac_ml = with_arguments(sac_ml),
  two_stage = with_arguments(sar, estimator = "2sls"),
  sem_gmm = with_arguments(sar_error, estimator = "gmm"),
  sac_gmm = with_arguments(sarar, estimator = "gmm"),
  nonlinear_differenced = with_arguments(yatchew, diff_order = 3),
  nonlinear_ml = with_arguments(nonlinear_ml),
  varying_ml = with_arguments(varying_ml, varying = ~z, index = ~u, bandwidth = 0.4),
  varying_kernel = with_arguments(
    sar_varying, varying = ~z, index = ~u, bandwidth = 0.4, estimator = "robust"
  ),
  smooth_ml = with_smooth(with_arguments(sar_ml))
)

# The `row_sums` for weights with unequal row sums, which the nonlinear model has to be told about.
row_sums_for <- function(name) if (startsWith(name, "nonlinear")) FALSE

# Runs body(model, name) as a test of its own for each model.
test_each_model <- function(description, body, models = names(all_models)) {
  for (name in models) {
    testthat::test_that(paste0(description, ": ", name), {
      set.seed(1)
      body(all_models[[name]], name)
    })
  }
}

classical_tests <- function(...) spatial_tests(..., classical = TRUE)
