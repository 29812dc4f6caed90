# From a user's data to the values of the model's variables.

# The request with its own copy of the `data`, those as a base data frame in `table`, and the
# weights_source() of any case `weights`. In a cross-section, `W` is converted.
with_data <- function(request) {
  request <- with_further_weights(with_panel_index(request))
  if (is_string(request$formula)) request$formula <- stats::as.formula(request$formula, globalenv())
  for (name in c("formula", "durbin", "varying", "endogenous", "instruments")) {
    if (!is.null(request$time)) request[name] <- list(with_single_lags(request[[name]]))
  }
  is_section <- is.null(request$time) && !is_period_list(request$W)
  if (is_section) request$W <- as_weights(request$W)
  if (is.list(request$data)) request$data <- unshared(request$data)
  request$table <- plain_data(request$data, if (is_section) length(request$W$ids) else 0)
  if (isS4(request$data)) request$table <- unshared(without_unused_coordinates(request))
  request <- with_rho_formula(request)
  replace(request, "weights", list(weights_source(request, request$table)))
}

# The coordinates of sp's points are variables where an argument names them, and no part of `y ~ .`.
without_unused_coordinates <- function(request) {
  if (!inherits(request$data, "SpatialPointsDataFrame")) return(request$table)
  named <- unlist(lapply(Filter(is.language, request), all.vars))
  request$table[names(request$table) %in% c(names(request$data@data), named)]
}

# A base data frame.
plain_data <- function(data, n, name = "data") {
  if (is.null(data)) return(data.frame(row.names = seq_len(n)))
  if (inherits(data, "pdata.frame")) data <- plain_panel(data)
  if (inherits(data, "Spatial")) {
    is_table <- methods::.hasSlot(data, "data") && !inherits(data, "SpatialPoints")
    data <- if (is_table) data@data else as.data.frame(data)
  }
  if (!is.list(data) && !(is.matrix(data) && !is.null(colnames(data)))) {
    refuse_argument(name, "a data frame", data)
  }
  if (!is.data.frame(data)) data <- as.data.frame(data, optional = TRUE)
  columns <- lapply(data, function(values) without_missing_codes(exact_integers(values)))
  structure(columns, class = "data.frame", row.names = .row_names_info(data, 0L))
}

# Every variable for every row. Functions such as poly() refuse missing values, so they get a
# second try on the rows that are complete but for the `optional` variables. Given those, what
# the functions have learnt there then serves all rows. `index` is that of
# operator_env().
evaluate_variables <- function(terms, data, name = "data", index = NULL, optional = NULL) {
  evaluate <- function(rows, terms) {
    env <- environment(terms)
    environment(terms) <- operator_env(terms, rows, index, env)
    tryCatch(error = identity, {
      model <- stats::model.frame(terms, plain_columns(rows), na.action = stats::na.pass)
      environment(attr(model, "terms")) <- env
      without_labels(plain_columns(model))
    })
  }
  variables <- evaluate(data, terms)
  refusal <- if (is.null(index)) "semisar_error_argument" else "semisar_error"
  if (inherits(variables, refusal)) stop(variables)
  if (!inherits(variables, "error")) return(variables)
  used <- Filter(is.atomic, data[intersect(setdiff(all.vars(terms), optional), names(data))])
  complete <- if (ncol(used) > 0) which(stats::complete.cases(used))
  second <- if (length(complete) %in% seq_len(nrow(data) - 1)) {
    evaluate(data[complete, , drop = FALSE], terms)
  }
  if (!is.data.frame(second)) {
    abort(
      "data", "The variables of the model cannot be made from `", name, "`: ",
      conditionMessage(variables), ". Check the formula against its columns, which are ",
      listing(names(data), "`"), "."
    )
  }
  whole <- if (!is.null(optional)) evaluate(data, attr(second, "terms"))
  if (is.data.frame(whole)) return(whole)
  second <- second[match(seq_len(nrow(data)), complete), , drop = FALSE]
  row.names(second) <- attr(data, "row.names")
  second
}

# Drops empty levels, as lm() does, and refuses what no model can use.
used_variables <- function(model) {
  for (name in names(model)) {
    values <- model[[name]]
    check_finite(values, name, model)
    if (name == names(model)[1] || !(is.factor(values) || is.character(values))) next
    if (is.character(values) || any(tabulate(values, nlevels(values)) == 0)) {
      model[[name]] <- values <- factor(values, exclude = NULL)
    }
    if (nlevels(values) < 2) {
      abort(
        "data", "`", name, "` has only the level ", listing(levels(values), "\""), " in the rows ",
        "used. Remove it from the formula."
      )
    }
  }
  model
}

check_finite <- function(values, name, model) {
  if (is.complex(values) || is.raw(values)) {
    abort("data", "`", name, "` is ", typeof(values), ". Convert it to real numbers or a factor.")
  }
  if (!is.double(values)) return(invisible())
  size <- max(-min(unclass(values), 0, na.rm = TRUE), max(unclass(values), 0, na.rm = TRUE))
  if (is.finite(size)) return(check_magnitude(size, name, "data"))
  rows <- rownames(model)[rowSums(as.matrix(is.infinite(values))) > 0]
  abort(
    "data", "`", name, "` must be finite, but is infinite in rows ", listing(rows), ". This is ",
    "often the log of zero: transform it another way, or leave those rows out with `subset`."
  )
}
