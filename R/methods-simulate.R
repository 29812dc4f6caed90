#' Simulate a spatial process
#'
#' `sar_simulate()` draws the response of \deqn{y = \rho W y + \mu + u, \quad u = \lambda M u + e,}
#' or of \eqn{y = f(Wy) + \mu + u} if that has a stable solution. `simulate()` draws from a fit,
#' with normal errors and fresh random effects. A dynamic panel runs on from its first period.
#'
#' @param W,W_error Spatial weights of the lag and of the errors, as in [sarar()].
#' @param mean A number, or a vector with one for each unit: \eqn{\mu}.
#' @param rho,lambda Admissible numbers. `rho` may have one for each unit, or for each matrix of a
#'   [set][weights_set].
#' @param f A vectorised function that replaces \eqn{\rho Wy}, or `NULL`.
#' @param sd A number, or a vector with one for each unit: the standard deviation of normal errors.
#' @param errors A vector, or a matrix with a column for each draw, to use as \eqn{e}.
#' @param nsim A whole number: how many draws.
#' @param object A fit.
#' @param seed `NULL`, or a number for [set.seed()]. The random state is restored afterwards.
#' @param ... Not used.
#' @return `sar_simulate()` returns a vector of length n for one draw, and otherwise a matrix with a
#'   column for each. `simulate()` returns a data frame with the columns `sim_1`, `sim_2`, etc.
#' @examples
#' W <- weights_lattice(10, 10)
#' x <- rnorm(100)
#' durbin <- sar_simulate(W, mean = 1 + 2 * x - spatial_lag(W, x), rho = 0.5)
#' sigmoid <- sar_simulate(W, mean = x, f = function(v) plogis(2 * v) - 0.5, sd = 0.3)
#' head(simulate(sdm(durbin ~ x, W = W), nsim = 2))
#' @export
sar_simulate <- function(W, mean = 0, rho = 0, lambda = 0, f = NULL, sd = 1, errors = NULL,
                         nsim = 1, W_error = W) { # nolint: object_name_linter.
  set <- set_members(W)
  w <- as_weights(if (is.null(set)) W else set[[1]])$matrix
  n <- nrow(w)
  mean <- per_unit(mean, n)
  feedback <- simulated_feedback(w, set, rho, !is.null(f))
  rho <- feedback$rho
  lambda <- check_number(lambda)
  if (!is.null(f) && (!is.function(f) || rho != 0)) {
    refuse_argument("f", "a function, given in place of `rho`", f)
  }
  if (is.null(errors)) {
    if (any(per_unit(sd, n) < 0)) refuse_argument("sd", "positive or zero", sd)
    errors <- normal_draws(n, nsim, sd)
  } else if (!is.numeric(errors) || NROW(errors) != n || !all(is.finite(errors))) {
    refuse_argument("errors", paste("finite numbers in", n, "rows"), errors)
  }
  if (length(set) > 1 && missing(W_error) && lambda != 0) {
    abort("argument", "`W` is a set, so `lambda` needs `W_error`. Pass the matrix of the errors.")
  }
  m <- if (missing(W_error)) w else as_weights(W_error)$matrix
  if (nrow(m) != n) refuse_argument("W_error", paste("weights for", n, "units"), W_error)
  shocks <- mean + solve_lag(m, lambda, errors, name = "lambda")
  drop(if (is.null(f)) solve_lag(feedback$w, rho, shocks) else solve_nonlinear(w, f, shocks))
}

# `w` and `rho` such that the feedback is rho w.
simulated_feedback <- function(w, set, rho, has_curve) {
  if (length(set) < 2 && length(rho) == 1) return(list(w = w, rho = check_number(rho)))
  if (has_curve) abort("argument", "`f` takes one `W`, and no `rho`. Remove it, or those.")
  if (length(set) < 2) {
    return(
      joint_feedback(combined_matrix(list(w = w, rho_columns = cbind(per_unit(rho, nrow(w)))), 1))
    )
  }
  matrices <- map_further(list(set = set), function(other, name) {
    other <- as_weights(other)
    select_units(other, same_units_in(other, set[[1]], seq_len(nrow(w)), name))$matrix
  })
  if (identical(rho, 0)) rho <- numeric(length(set))
  joint_feedback(combined_matrix(list(further = matrices), rho_of_set(rho, names(set))))
}

normal_draws <- function(n, nsim, sd) {
  count <- as.double(n) * check_count(nsim)
  check_memory(count, 3, "The draws", "Lower `nsim`, and simulate in batches.")
  matrix(stats::rnorm(count, sd = sd), n)
}

per_unit <- function(values, n, name = deparse1(substitute(values))) {
  if (!is.numeric(values) || !length(values) %in% c(1, n) || !all(is.finite(values))) {
    refuse_argument(name, paste("one finite number, or one for each of the", n, "units"), values)
  }
  as.double(values)
}

# The stable solution of y = f(w y) + shocks, for each column of shocks.
solve_nonlinear <- function(w, f, shocks, start = shocks) {
  y <- start
  for (step in seq_len(5000)) {
    feedback <- f(as.vector(w %*% y))
    if (!is.numeric(feedback) || length(feedback) != length(shocks)) {
      refuse_argument("f", "a function that returns one number for each it is given", feedback)
    }
    change <- max(abs(shocks + feedback - y))
    y <- shocks + feedback
    if (!is.finite(change)) break
    if (change <= 1e-13 * max(abs(y))) return(y)
  }
  abort(
    "divergence", "The process diverges: iterating y = f(W y) + mean + e ",
    if (is.finite(change)) "did not settle in " else "left the finite numbers after ",
    counted(step, "step"), ". It is stable if the slope of f stays below 1 in size, for ",
    "row-standardised weights. Bound f, or shrink the mean and the errors."
  )
}

#' @rdname sar_simulate
#' @export
simulate.semisar_fit <- function(object, nsim = 1, seed = NULL, ...) {
  check_no_dots(...)
  object <- check_fit(object)
  frame <- object$frame
  if (!exists(".Random.seed", globalenv())) stats::runif(1)
  state <- get(".Random.seed", globalenv())
  if (!is.null(seed)) {
    on.exit(assign(".Random.seed", state, globalenv())) # nolint: object_name_linter.
    set.seed(seed)
  }
  n <- length(frame$y)
  errors <- normal_draws(n, nsim, object$sigma)
  errors <- unstandardised(frame, errors) + effects_draws(object, nsim) + shock_draws(object, nsim)
  draws <- feedback_draws(object, object$mean + disturbances(object, error_matrix(frame), errors))
  dimnames(draws) <- list(rownames(frame$model), paste0("sim_", seq_len(ncol(draws))))
  table <- outcome_draws(object, draws)
  structure(table, seed = if (is.null(seed)) state else structure(seed, kind = as.list(RNGkind())))
}
