# Runs a call into C++ with the user's options, and gives its errors our classes.
core <- function(call) {
  threads <- getOption("semisar.threads", 2)
  progress <- getOption("semisar.progress", interactive())
  cpp_configure(
    check_count(threads, highest = 1024, name = "options(semisar.threads)"),
    check_flag(progress, name = "options(semisar.progress)"),
    as.character(names(getOption("semisar.paths"))), as.logical(getOption("semisar.paths"))
  )
  tryCatch(call, "C++Error" = function(error) {
    if (inherits(error, "std::bad_alloc")) {
      abort("size", "There is not enough memory. Use sparser weights or fewer regressors.")
    }
    kinds <- c(
      "semisar::SizeError" = "size", "semisar::RangeError" = "range", "semisar::FitError" = "fit",
      "semisar::NoSolution" = "fit"
    )
    kind <- kinds[class(error)[1]]
    if (is.na(kind)) abort_internal(conditionMessage(error))
    condition <- new_condition("error", kind, conditionMessage(error))
    stop(replace(condition, "has_fallback", inherits(error, "semisar::NoSolution")))
  })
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

# For whole numbers, values that follow no pattern which data could share. They stand in for random
# ones, and leave R's random state alone.
irregular_values <- function(numbers) sin(numbers^1.5)

independent_columns <- function(x, more = matrix(0, nrow(x), 0)) {
  seq_len(ncol(x) + ncol(more)) %in% core(cpp_independent_columns(x, more))
}

# cbind() for a list of large matrices.
bind_columns <- function(parts) {
  if (length(parts) == 1) return(parts[[1]])
  names <- lapply(parts, function(x) if (is.null(colnames(x))) character(ncol(x)) else colnames(x))
  core(cpp_bind_columns(parts, if (any(nzchar(unlist(names)))) list(NULL, unlist(names))))
}
