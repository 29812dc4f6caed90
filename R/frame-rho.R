# A rho that varies with some variables. With z the columns of its formula, the feedback is the sum
# of rho_k diag(z_k) W. A frame keeps z as `rho_columns`.

# The request with such a formula as `rho_formula`, in which each s() has become a natural spline.
# Its terms join the regressors, since a constant added to y would otherwise change the rho.
with_rho_formula <- function(request) {
  formula <- request[["rho_formula"]]
  if (is.null(formula) || !inherits(request$formula, "formula") || length(request$formula) != 3) {
    return(request)
  }
  terms <- terms_of(formula, Filter(is.atomic, request$table), "rho")
  if (any(all.vars(request$formula[[2]]) %in% all.vars(terms))) {
    abort("argument", "`rho` cannot vary with the response, which holds the error. Remove it.")
  }
  parts <- lapply(labels(terms), str2lang)
  is_smooth <- vapply(parts, rlang::is_call, logical(1), "s")
  smoothed <- lapply(parts[is_smooth], `[[`, 2)
  parts[is_smooth] <- lapply(
    parts[is_smooth], rho_spline, nrow(request$table), environment(formula)
  )
  if (length(unlist(lapply(parts, calls_to, c("s", "te", "ti", "t2")))) > 0) {
    refuse_argument(
      "rho", "a formula in which s() is a term by itself, such as ~ s(income)", formula
    )
  }
  request$rho_formula[[2]] <- sum_of(parts, as.double(attr(terms, "intercept")))
  absorbed <- if (!is.null(request$effects)) labels(effect_terms(request$effects, request$table))
  right <- sum_of(parts[!labels(terms) %in% absorbed], request$formula[[3]])
  # A spline holds the straight line.
  if (length(smoothed) > 0) {
    present <- labels(terms_of(request$formula, Filter(is.atomic, request$table), "formula"))
    for (line in smoothed[vapply(smoothed, deparse1, "") %in% present]) {
      right <- call("-", right, line)
    }
  }
  request$written <- terms_of(request$formula, Filter(is.atomic, request$table), "formula")
  refuse_repeated_curve(request$written, smoothed)
  request$formula[[3]] <- right
  request
}

refuse_repeated_curve <- function(terms, smoothed) {
  smooths <- Filter(function(call) length(all.vars(call)) == 1, calls_to(terms[[3]], "s"))
  repeated <- Find(function(call) list(call[[2]]) %in% smoothed, smooths)
  if (is.null(repeated)) return(invisible())
  abort(
    "argument", "A curve in `rho` gives the mean a curve in the same variable. Remove `",
    deparse1(repeated), "` from the formula, and set its size with `k` in `rho`."
  )
}

# `k` counts the constant, as in mgcv.
rho_spline <- function(term, rows, env) {
  given <- tryCatch(match.call(function(x, k) NULL, term), error = function(error) NULL)
  if (is.null(given$x) || (!is.null(given$k) && !"k" %in% names(term))) {
    refuse_argument("rho", "a formula whose s() has one variable, and at most `k`", term)
  }
  size <- if (is.null(given$k)) {
    min(max(round(1.3 * rows^0.2), 3), 8)
  } else {
    check_count(eval(given$k, env), 3, 20, "k") - 1
  }
  as.call(list(quote(splines::ns), given$x, as.double(size)))
}

# The terms without an intercept where a factor can take its place, so that each level has a rho.
with_rho_levels <- function(terms, model) {
  has_levels <- function(label) is.factor(model[[label]]) || is.logical(model[[label]])
  labels <- vapply(lapply(labels(terms), str2lang), deparse1, character(1))
  if (any(vapply(labels, has_levels, logical(1)))) attr(terms, "intercept") <- 0L
  terms
}

rho_columns <- function(design, model) {
  z <- term_matrix(design$formulas$rho, model, design$contrasts$rho)
  colnames(z) <- sub("^splines::ns\\((.+), [0-9]+\\)([0-9]+)$", "s(\\1).\\2", colnames(z))
  z
}

check_rho_columns <- function(frame) {
  z <- frame[["rho_columns"]]
  if (is.null(z)) return(invisible())
  if (ncol(z) == 0 || ncol(z) > 50) {
    abort(
      "argument", "`rho` has ", counted(ncol(z), "column"),
      ", and needs from 1 to 50. Change its terms."
    )
  }
  linked <- neighbour_counts(frame$weights$matrix) > 0
  repeated <- colnames(z)[!independent_columns(z * linked)]
  if (length(repeated) == 0) return(invisible())
  abort(
    "data", "In `rho`, ", listing(repeated, "`"), " is zero or a combination of the other columns ",
    "among the units that have neighbours. Remove that term, or merge that level with another."
  )
}

# The variables of the data with which rho varies.
rho_variables <- function(frame) {
  formula <- frame$design$formulas[["rho"]]
  if (!is.null(formula)) intersect(all.vars(formula), model_variables(frame))
}

# The rho that make the feedback one everywhere, or NULL if the columns hold no constant.
constant_rho <- function(z) {
  if (utils::tail(independent_columns(z, matrix(1, nrow(z))), 1)) return(NULL)
  if (all(z[, 1] == 1)) return(diag(ncol(z))[, 1])
  zapsmall(qr.coef(qr(z, tol = 0), rep(1, nrow(z))))
}

# The matrix M for which the columns of z M are centred and scaled, apart from dummies. The core
# works with those, as the lags of a variable far from zero are all but collinear with W y.
rho_conditioner <- function(frame) {
  z <- frame[["rho_columns"]]
  if (is.null(z)) return(diag(max(1, length(frame[["further"]]$set))))
  plain <- apply(z, 2, function(column) all(column == 0 | column == 1))
  constant <- constant_rho(z)
  map <- diag(ncol(z))
  if (!is.null(constant) && all(constant[!plain] == 0)) {
    map <- map - outer(constant, colMeans(z) * !plain)
  }
  map / rep(ifelse(plain, 1, sqrt(colMeans((z %*% map)^2))), each = ncol(z))
}

# The names of the rho of a frame with several, and otherwise NULL.
several_names <- function(frame) {
  names <- c(colnames(frame[["rho_columns"]]), names(frame[["further"]]$set))
  if (length(names) > 0) paste0("rho.", names)
}

# The W_k of frame_matrices(), or of the `units` of a prediction. With a `map`, they are those of
# the columns z M.
several_matrices <- function(units, map = NULL) {
  z <- units[["rho_columns"]]
  if (is.null(z)) return(units$further$set)
  if (!is.null(map)) z <- z %*% map
  lapply(seq_len(ncol(z)), function(k) without_zeros(scale_rows(units$w, z[, k])))
}

without_zeros <- function(w) if (any(w@x == 0)) Matrix::drop0(w) else w
