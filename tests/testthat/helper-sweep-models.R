# The models of the sweep: a function, and some options that change its call or its data.

sweep_models <- c("sar", "sdm", "sar_error", "sarar", "slx", "sar_nonlinear", "sar_varying")

# An option has `arguments` of the call, the `response` or `terms` of the formula, and says what the
# data must be: a `panel`, a `long` and sorted one, with `missing` regressors or `unseen` responses,
# or with `weights` of another kind.
sweep_options <- list(
  durbin = list(arguments = alist(durbin = ~ x1 + g)),
  moments = list(arguments = alist(estimator = "moments")),
  likelihood = list(arguments = alist(estimator = "ml")),
  qml = list(arguments = alist(se = "qml")),
  observed = list(arguments = alist(se = "observed")),
  fixed_rho = list(arguments = alist(rho = 0.1)),
  row_sums = list(arguments = alist(row_sums = TRUE)),
  no_row_sums = list(arguments = alist(row_sums = FALSE)),
  large_sample = list(arguments = alist(small_sample = FALSE)),
  differencing = list(arguments = alist(diff_order = 3)),
  error_weights = list(arguments = alist(W_error = M)),
  set = list(arguments = alist(W = weights_set(a = W, b = M))),
  regimes = list(arguments = alist(rho = ~ I(east > 0.4))),
  rho_curve = list(arguments = alist(rho = ~ s(r, k = 3))),
  durbin_weights = list(arguments = alist(W_durbin = M)),
  smooth = list(terms = "s(u, k = 5)"),
  knots = list(
    terms = "s(hour, bs = 'cc', k = 5)", arguments = alist(knots = list(hour = c(0, 24)))
  ),
  spline = list(arguments = alist(smoother = "spline")),
  kernel = list(arguments = alist(smoother = "kernel")),
  basis_size = list(arguments = alist(k = 6)),
  bandwidth = list(arguments = alist(bandwidth = "rule")),
  offset = list(terms = "offset(o)"),
  interaction = list(terms = "g:x1"),
  collinear = list(terms = "twice"),
  dummies = list(terms = "block"),
  effects = list(arguments = alist(effects = ~region)),
  pooled = list(panel = TRUE),
  unit_effects = list(panel = TRUE, arguments = alist(effects = ~id)),
  two_way = list(panel = TRUE, arguments = alist(effects = ~ id + year)),
  sorted = list(panel = TRUE, long = TRUE, terms = "factor(year)"),
  unit_clusters = list(panel = TRUE, arguments = alist(cluster = ~id)),
  unclustered = list(panel = TRUE, arguments = alist(se = "robust")),
  dynamic = list(panel = TRUE, arguments = alist(dynamic = TRUE)),
  own_lag = list(panel = TRUE, arguments = alist(dynamic = "time")),
  corrected = list(panel = TRUE, arguments = alist(dynamic = TRUE, estimator = "corrected_ml")),
  trends = list(panel = TRUE, arguments = alist(effects = ~ id[year] + year)),
  slopes = list(arguments = alist(effects = ~ region[z])),
  time_lags = list(panel = TRUE, terms = "lag(q)"),
  unit_weights = list(panel = TRUE, arguments = alist(weights = 1 + east)),
  two_clusters = list(panel = TRUE, arguments = alist(cluster = ~ region + block)),
  jackknife = list(arguments = alist(cluster = ~region, se = "jackknife")),
  driscoll_kraay = list(panel = TRUE, arguments = alist(se = "driscoll_kraay")),
  hac_lags = list(panel = TRUE, arguments = alist(hac_lags = 1)),
  flat_top = list(arguments = alist(hac_cutoff = 0.15, hac_kernel = "flat_top")),
  random = list(panel = TRUE, arguments = alist(random = TRUE)),
  case_weights = list(arguments = alist(weights = size)),
  endogenous = list(arguments = alist(endogenous = ~p, instruments = ~q)),
  clusters = list(arguments = alist(cluster = ~region)),
  conley = list(arguments = alist(hac_cutoff = 0.15)),
  missing = list(missing = TRUE, arguments = alist(na.action = na.exclude)),
  subset = list(arguments = alist(subset = east < 0.9)),
  probit = list(response = "y > median(y, TRUE)", arguments = alist(family = "probit")),
  ordered = list(
    response = "ceiling(3 * rank(y, 'keep') / length(y))", arguments = alist(family = "ordered")
  ),
  tobit = list(response = "pmax(y, 0)", arguments = alist(family = "tobit", censor = c(0, Inf))),
  poisson = list(
    response = "round(40 * (rank(y, 'keep') / length(y))^2)", arguments = alist(family = "poisson")
  ),
  suppressed = list(
    response = "pmax(round(40 * (rank(y, 'keep') / length(y))^2), 3)",
    arguments = alist(family = "poisson", censor = ~ cbind(3, 45 + 20 * (east > 0.5)))
  ),
  keep = list(unseen = TRUE, arguments = alist(missing_response = "keep")),
  binary = list(weights = "binary"),
  islands = list(weights = "islands")
)

asked_by <- function(options, name) {
  unlist(lapply(unname(sweep_options[options]), `[[`, name), recursive = FALSE)
}

# Two options cannot set one argument.
are_compatible <- function(options) {
  !anyDuplicated(names(asked_by(options, "arguments"))) && length(asked_by(options, "weights")) < 2
}

# The `call`, which reads `data`, `W` and `M` from `env`.
sweep_case <- function(model, options) {
  ask <- function(name) asked_by(options, name)
  arguments <- ask("arguments")
  if (identical(arguments$estimator, "moments")) {
    arguments$estimator <- if (model %in% c("sar_error", "sarar")) "gmm" else "2sls"
  }
  if (model == "sar_varying") arguments <- c(arguments, alist(varying = ~z, index = ~v))
  if (any(ask("panel"))) arguments$time <- "year"
  periods <- if (any(ask("long"))) 20 else if (any(ask("panel"))) 4 else 1
  env <- list2env(sweep_data(periods, c(ask("weights"), "row")[1], any(ask("missing"))))
  if (any(ask("unseen"))) env$data$y[c(3, 18, 26, 41)] <- NA
  terms <- paste(c("x1 + x2 + g", ask("terms")), collapse = " + ")
  formula <- str2lang(paste(c(ask("response"), "y")[1], "~", terms))
  start <- list(as.name(model), formula, quote(data), c(arguments[["W"]], quote(W))[[1]], id = "id")
  if (!is.null(arguments[["W"]]) && is.numeric(arguments$rho)) arguments$rho <- c(0.1, 0.2)
  arguments[["W"]] <- NULL
  # Only a tobit has its offset in the units of the response.
  if (!is.null(arguments$family) && arguments$family != "tobit") {
    start[[2]] <- do.call(substitute, list(formula, list(o = quote(u / 3))))
  }
  list(call = as.call(c(start, arguments)), env = env, model = model, long = any(ask("long")))
}

# Sorted by period. The errors are unequal and serially correlated, and the units' effects are
# related to x1, so that a summary of random effects has advice to give.
sweep_data <- function(periods, kind, missing) {
  n <- c(130, 44, 130)[findInterval(periods, c(1, 2, 10))]
  points <- random_points(n)
  ids <- sprintf("u%03d", seq_len(n))
  W <- if (kind == "binary") {
    weights_delaunay(points, style = "binary", ids = ids)
  } else {
    weights_knn(points, 4, ids = ids)
  }
  if (kind == "islands") {
    cut <- as.matrix(W)
    cut[1:2, ] <- cut[, 1:2] <- 0
    W <- replace(as_weights(cut, "row"), "coords", list(points))
  }
  rows <- n * periods
  effect <- rnorm(n)
  data <- data.frame(
    id = ids, year = rep(2000 + seq_len(periods), each = n), east = points[, 1],
    region = factor(rep_len(1:11, n)), block = factor(cut(rank(points[, 2]), 10, FALSE)),
    g = factor(sample(letters[1:3], rows, TRUE)), x1 = rnorm(rows) + effect / 2,
    x2 = rnorm(rows, sd = 2), z = rnorm(rows), u = runif(rows), v = runif(rows),
    o = rnorm(rows) / 3,
    hour = runif(rows, 0, 24), q = rnorm(rows), size = exp(rnorm(rows) / 2)
  )
  data$p <- data$q + rnorm(rows) / 2
  data$twice <- 2 * data$x2
  shocks <- matrix(rnorm(rows) * exp(data$x1 / 2), n)
  for (year in seq_len(periods)[-1]) shocks[, year] <- shocks[, year] + 0.6 * shocks[, year - 1]
  mean <- 2 + data$x1 - data$x2 + data$p / 2 + sin(4 * data$u) + data$v * data$z + effect
  rho <- 0.4 / max(Matrix::rowSums(as_sparse(W)))
  data$y <- c(sar_simulate(W, rho = rho, errors = mean + shocks / 2))
  if (missing) data$x1[c(7, 30)] <- NA
  data$r <- runif(rows)
  list(data = data, W = W, M = weights_knn(points, 7, ids = ids))
}

# The same problem with its rows shuffled, and with other labels, base levels and scales. The
# response is 100 times as large, and x1 10,000 times. `rows` is the original of each row.
disguised_case <- function(case, rebase) {
  data <- case$env$data
  rename <- function(ids) paste0("zone ", 1000 - as.integer(substring(ids, 2)))
  data <- transform(
    data, id = rename(data$id), y = 100 * data$y, o = 100 * data$o,
    region = paste0("r", 20 - as.integer(data$region)), x1 = 1e4 * data$x1, size = data$size / 7
  )
  if (rebase) data$g <- stats::relevel(data$g, "c")
  if (!case$long) data$year <- c("Q3-19", "Q4-19", "Q1-20", "Q2-20")[data$year - 2000]
  rows <- sample(nrow(data))
  weights <- lapply(mget(c("W", "M"), case$env), function(W) as_weights(W, ids = rename(W$ids)))
  case$env <- list2env(c(weights, list(data = `rownames<-`(data[rows, ], NULL))))
  c(case, list(rows = rows))
}

# Random sets of two or three options.
drawn_options <- function(count) {
  lapply(seq_len(count), function(draw) sample(names(sweep_options), 2 + draw %% 2))
}

with_one_matrix <- function(call) {
  call[[4]] <- quote(W)
  if (is.numeric(call$rho)) call$rho <- 0.1
  call
}

# The call after a remedy of the table of rules, made as a user would read its words.
changed_call <- function(call, change) {
  # R takes `k` for `knots` in the models that have no `k`.
  if (!takes_arguments(as.character(call[[1]]), "k")) {
    names(call) <- sub("^k$", "knots", names(call))
  }
  add_terms <- function(terms) call[[2]][[3]] <<- sum_of(lapply(terms, as.name), call[[2]][[3]])
  added <- alist(
    time = "year", effects = ~id, cluster = ~region, endogenous = ~p, instruments = ~q,
    dynamic = TRUE, hac_cutoff = 0.15
  )
  for (name in names(change)) {
    if (name == "model") {
      call[[1]] <- as.name(change$model)
    } else if (name == "smooth") {
      call[[2]] <- str2lang(gsub("s\\((\\w+),[^)]*\\)", "splines::ns(\\1, 4)", deparse1(call[[2]])))
    } else if (name == "two_way") {
      call$cluster <- quote(~region)
    } else if (name == "weights_set") {
      call <- with_one_matrix(call)
    } else if (name == "rho_formula") {
      call$rho <- NULL
    } else {
      if (name == "effects" && is.null(change$effects)) add_terms(all.vars(call$effects))
      call[[name]] <- if (isTRUE(change[[name]])) added[[name]] else change[[name]]
    }
  }
  call
}
