# What can be asked for: the models, their estimators, and the options that bear on each other.

# A model's `class`, its `name` without and with Durbin terms, its spatial `terms`, the values of
# `estimator` with the default first, and the kinds of its mean and its feedback. A mean that
# `absorbs` reaches the core as an Absorber. A `grouped_mean` takes its place beside effects,
# and `smoother = "spline"` anywhere. Any of the `method_arguments` selects the `published`
# estimator.
model_entry <- function(name, terms, estimators, class = "semisar_linear", mean = "columns",
                        feedback = "linear", absorbs = FALSE, grouped_mean = NULL, published = NULL,
                        method_arguments = NULL) {
  as.list(environment())
}

model_table <- list(
  sar = model_entry(c("SAR", "SDM"), "rho", c("robust", "ml", "2sls", "corrected_ml")),
  sar_error = model_entry(c("SEM", "SDEM"), "lambda", c("robust", "ml", "gmm", "corrected_ml")),
  sarar = model_entry(
    c("SAC", "GNS"), c("rho", "lambda"), c("robust", "ml", "gmm", "corrected_ml")
  ),
  slx = model_entry("SLX", NULL, c("robust", "ols", "2sls", "corrected_ml")),
  sar_nonlinear = model_entry(
    "Nonlinear SAR", "rho", c("robust", "differencing", "ml"), "semisar_nonlinear",
    feedback = "curve", published = "differencing",
    method_arguments = c("diff_order", "control_function", "curve_smoother")
  ),
  sar_varying = model_entry(
    "Varying-coefficient SAR", "rho", c("robust", "ml"), "semisar_varying",
    mean = "kernel", absorbs = TRUE, grouped_mean = "basis", published = "ml",
    method_arguments = c("bandwidth", "kernel")
  )
)

# An estimator's values of `se` with the default first, whether it `clusters` a panel by unit by
# default, whether it solves `moments` of instruments, whether it takes an `absorber`, and the
# change to suggest as a `fallback` if it has no solution. `limited` is `latent` with a `family`.
estimator_table <- list(
  ml = list(se = c("expected", "observed", "qml", "cluster"), absorber = TRUE),
  robust = list(
    se = c("robust", "cluster"), clusters = TRUE, absorber = TRUE, fallback = list(estimator = "ml")
  ),
  ols = list(
    se = c("classical", "hc", "hac", "robust", "cluster", "jackknife", "driscoll_kraay"),
    moments = TRUE
  ),
  "2sls" = list(
    se = c("hc", "classical", "hac", "cluster", "jackknife", "driscoll_kraay"), clusters = TRUE,
    moments = TRUE
  ),
  gmm = list(
    se = c("hc", "cluster"), clusters = TRUE, moments = TRUE, fallback = list(estimator = "robust")
  ),
  random_robust = list(fallback = list(estimator = "ml")),
  latent = list(se = "observed"),
  limited = list(se = c("robust", "observed", "cluster"), clusters = TRUE),
  differencing = list(se = c("corrected", "yatchew")),
  curve_ml = list(se = c("robust", "observed"), fallback = list(estimator = "robust")),
  curve_robust = list(
    se = c("robust", "cluster"), clusters = TRUE, fallback = list(estimator = "ml")
  ),
  dynamic = list(fallback = list(estimator = "corrected_ml")),
  dynamic_robust = list(fallback = list(estimator = "corrected_ml")),
  corrected_ml = list(
    se = c("expected", "classical"), fallback = list(dynamic = NULL, estimator = NULL)
  )
)

# The arguments whose presence the rules ask about.
argument_options <- c(
  "rho", "id", "time", "effects", "dynamic", "random", "weights", "endogenous", "instruments",
  "cluster", "coords", "hac_neighbours", "hac_cutoff", "hac_lags", "hac_kernel", "knots", "W_error",
  "W_durbin", "kernel", "bandwidth", "diff_order", "control_function", "family", "censor",
  "k"
)

# The options that are no argument, each with the words for doing without it. The last three are
# facts about the data, which only the model frame settles.
other_options <- c(
  curve_smoother = "leave out `smoother`",
  smooth = "write the smooth terms as fixed splines, such as splines::ns(x, 4)",
  period_weights = "give one `W`", two_way = "cluster on one variable",
  weights_set = "give one `W`, and any set as `W_durbin`",
  rho_formula = "leave out the formula for `rho`", no_durbin = "leave out `durbin = FALSE`",
  large_sample = "leave out `small_sample = FALSE`",
  other_than_periods = "keep only the periods in `effects`",
  unlike_periods = "give every unit all periods and one W, with effects for units and periods only",
  marginal = "fill in the missing responses"
)

all_options <- c(argument_options, names(other_options))

# Each function that fits a model, with the entry of model_table that it uses.
model_functions <- append(stats::setNames(nm = names(model_table)), c(sdm = "sar"), 1)

takes_arguments <- function(model, names) {
  all(names %in% c(names(formals(model)), names(other_options), "model"))
}

# For an argument that a model lacks, the models that have it.
describe_takers <- function(name) {
  takes <- vapply(model_functions, takes_arguments, logical(1), name)
  functions <- paste0(names(model_functions), "()")
  if (sum(!takes) == 1) return(paste("Every model but", functions[!takes], "takes it."))
  if (any(takes) && !all(takes)) {
    paste0("Only ", sub(",([^,]*)$", " and\\1", toString(functions[takes])), " can take it.")
  }
}
