# Runs a call into C++ with the user's options, and gives its errors our classes.
core <- function(call) {
  threads <- getOption("semisar.threads", 2)
  progress <- getOption("semisar.progress", interactive())
  cpp_configure(
    check_count(threads, highest = 1024, name = "options(semisar.threads)"),
    check_flag(progress, name = "options(semisar.progress)"), forced_core_paths()
  )
  tryCatch(call, "C++Error" = function(error) {
    if (inherits(error, "std::bad_alloc")) {
      abort("size", "There is not enough memory. Use sparser weights or fewer regressors.")
    }
    kinds <- c(
      "semisar::SizeError" = "size", "semisar::RangeError" = "range", "semisar::FitError" = "fit"
    )
    kind <- kinds[class(error)[1]]
    if (is.na(kind)) abort_internal(conditionMessage(error))
    abort(kind, conditionMessage(error))
  })
}

# A regression as the bindings take it. `lag` and `error` are the sparse matrices of the two
# spatial parts, or NULL. A parameter is held at the value given for it, and otherwise estimated.
core_problem <- function(frame, lag = NULL, error = NULL, rho = NULL, lambda = NULL,
                         logdet = "auto", x = model_columns(frame), absorbed = NULL) {
  for (w in list(lag, error)) {
    if (!is.null(w)) check_magnitude(max(-min(w@x), max(w@x)), "W", "weights")
  }
  # One object for both lets the core share the work.
  same <- identical(error, lag)
  lag <- standardised_matrix(frame, lag)
  error <- if (same) lag else standardised_matrix(frame, error)
  endogenous <- colnames(frame[["x"]])[frame[["endogenous"]]]
  list(
    y = standardised(frame, frame$y), offset = standardised(frame, frame$offset),
    x = standardised(frame, x), absorbed = absorbed, logdet = logdet,
    endogenous = if (length(endogenous) > 0) which(colnames(x) %in% endogenous),
    outside = if (length(endogenous) > 0) standardised(frame, frame$outside),
    clusters = frame[["clusters"]],
    lag_weights = lag, error_weights = error, rho = rho, lambda = lambda,
    effects = factor_list(frame[["groups"]]), panel = frame[["panel"]][c("unit", "period")],
    clustered = isTRUE(frame[["panel"]]$clustered), lag_period = period_matrix(frame, lag),
    error_period = period_matrix(frame, error)
  )
}

# The matrix that `w` repeats in every period, if there is one.
period_matrix <- function(frame, w) {
  weights <- Find(function(own) identical(own$matrix, w), frame[c("weights", "error_weights")])
  weights[["period"]]$matrix
}

# (I - rho w)^-1 right, or the same with the transpose, as a matrix.
solve_lag <- function(w, rho, right, transposed = FALSE, name = "rho") {
  right <- as.matrix(right)
  if (rho == 0) return(right)
  core(cpp_solve(w, rho, name, right + 0, transposed))
}

# w x, in the shape of x.
lag_by <- function(w, x) {
  x[] <- as.vector(w %*% x)
  x
}

independent_columns <- function(x, more = matrix(0, nrow(x), 0)) {
  seq_len(ncol(x) + ncol(more)) %in% core(cpp_independent_columns(x, more))
}

# cbind() for a list of large matrices.
bind_columns <- function(parts) {
  if (length(parts) == 1) return(parts[[1]])
  names <- lapply(parts, function(x) if (is.null(colnames(x))) character(ncol(x)) else colnames(x))
  core(cpp_bind_columns(parts, if (any(nzchar(unlist(names)))) list(NULL, unlist(names))))
}
