# What the linear models share: the choice of covariance, and the two kinds of fit.

se_choices <- list(
  ml = c("expected", "observed", "qml"),
  "2sls" = c("classical", "hc", "hac"),
  ols = c("classical", "hc", "hac"),
  gmm = "hc",
  differencing = c("corrected", "yatchew")
)

check_se <- function(se, estimator) {
  choices <- se_choices[[estimator]]
  if (is.null(se)) choices[1] else check_choice(se, choices, when = " for this estimator")
}

check_logdet <- function(logdet) check_choice(logdet, c("auto", "eigen", "sparse", "series"))

linear_likelihood <- function(model, problem, frame, call, se) {
  likelihood_fit(
    "semisar_linear", core(cpp_fit_likelihood(problem, se)), frame, call,
    if (!is.null(problem$rho)) "rho",
    model_name = model, se = se
  )
}

moment_fit <- function(model, result, parameters, frame, call, estimator, se) {
  spatial <- stats::setNames(result$parameters[seq_along(parameters)], parameters)
  for (name in parameters) {
    w <- if (name == "rho") frame$weights$matrix else error_matrix(frame)
    warn_near_bound(name, spatial[[name]], core(cpp_admissible_near(w, spatial[[name]])))
  }
  warn_weak_instruments(result$first_stage)
  estimates <- result$parameters[-seq_along(parameters)]
  df <- length(frame$y) - length(estimates) - "rho" %in% parameters
  new_fit(
    "semisar_linear", frame, call, spatial, estimates, result$covariance, result$innovations,
    sigma = sqrt(sum(result$innovations^2) / df), estimator = estimator, model_name = model,
    se = se, mean = drop(estimable_columns(frame) %*% estimates) + frame$offset,
    first_stage = result$first_stage, overidentification = result$overidentification
  )
}

# The weights of the products of two units' scores, or NULL for homoskedastic errors.
robust_kernel <- function(se, frame, coords, hac_neighbours) {
  n <- length(frame$y)
  if (se != "hac" && !(is.null(coords) && is.null(hac_neighbours))) {
    abort("argument", "`coords` and `hac_neighbours` are used only with `se = \"hac\"`. Add it.")
  }
  if (se == "classical") return(NULL)
  if (se == "hc") return(diagonal_matrix(n))
  if (is.null(hac_neighbours)) hac_neighbours <- min(n - 1, ceiling(2 * n^0.25))
  k <- check_count(hac_neighbours, highest = n - 1)
  check_entries(as.double(n) * k, "The HAC kernel", "Use a smaller `hac_neighbours`.")
  place <- if (is.null(coords)) frame$weights else frame_coordinates(frame, coords)
  if (is.null(place$coords)) return(core(cpp_step_kernel(frame$weights$matrix, k)))
  links <- nearest_links(search_points(place), k)
  by_unit <- order(links$from, links$distance)
  width <- links$distance[by_unit][links$from * k]
  shares <- ifelse(width > 0, links$distance / width, 0)
  pair_matrix(n, links$from, links$to, 1 - shares) + diagonal_matrix(n)
}

frame_coordinates <- function(frame, coords) {
  place <- read_coordinates(coords, NULL, NULL)
  if (nrow(place$coords) != nrow(frame$data)) {
    refuse_argument("coords", paste("a table with", nrow(frame$data), "rows, like `data`"), coords)
  }
  place$coords <- place$coords[frame$rows, , drop = FALSE]
  place
}

diagonal_matrix <- function(n) link_matrix(rep(1L, n), seq_len(n))
