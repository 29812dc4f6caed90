# Rows and columns can be taken out of a table, which then is only a data frame.
is_impact_table <- function(x) {
  keys <- c(intersect(c("term", "effect", "order", "at", "horizon"), names(x)), held_columns(x))
  needed <- c("term", "effect", "estimate", "std.error", "p.value", "conf.low", "conf.high")
  all(needed %in% names(x)) && nrow(x) > 0 && !anyDuplicated(as.data.frame(x)[keys])
}

order_labels <- function(orders) ifelse(is.na(orders), "rest", orders)

row_df <- function(table, df) {
  if (is.finite(df) && nrow(table) > 0) data.frame(std.error = table$std.error, df = df)
}

impact_df <- function(table) {
  known <- attr(table, "df")
  df <- if (is.null(known)) NA else known$df[match(table$std.error, known$std.error)]
  replace(df, is.na(df), Inf)
}

# A table keeps the `df` and the `bias` of its rows, and which are a `ratio`, for other levels. Rows
# are known by their standard errors, since the user may take some out, sort them or bind them to
# those of another fit.
impact_limits <- function(table, level) {
  kept <- function(name) attr(table, name)[match(table$std.error, attr(table, name)$std.error), ]
  bias <- if (is.null(attr(table, "bias"))) 0 else kept("bias")$bias
  columns <- wald_columns(table$estimate, table$std.error, level, impact_df(table), bias)
  ratios <- which(!is.na(kept("ratio")$variance))
  if (length(ratios) > 0) {
    columns[ratios, ] <- fieller_columns(columns, kept("ratio"), level, impact_df(table))[ratios, ]
  }
  quantiles <- of_estimates(table, "quantiles")
  drawn <- which(!is.na(quantiles[, 1]))
  columns[drawn, ] <- percentile_columns(columns[drawn, ], quantiles[drawn, , drop = FALSE], level)
  columns[c("conf.low", "conf.high")]
}

# The attributes that have a row for each row of a table, or for some.
row_facts <- c("bias", "ratio", "df", "quantiles", "root")

with_row_facts <- function(table, sources, names = row_facts) {
  for (name in names) attr(table, name) <- do.call(rbind, lapply(unname(sources), attr, name))
  table
}

# Some `rows` of a matrix, after the estimate and the standard error by which each is found again.
by_estimate <- function(table, values, rows = TRUE) {
  if (!is.null(values)) cbind(table$estimate, table$std.error, values[rows, , drop = FALSE])
}

# The rows of such an attribute for those of the table, with NA where it has none.
of_estimates <- function(table, name) {
  kept <- attr(table, name)
  if (is.null(kept)) return(matrix(NA_real_, nrow(table)))
  keys <- complex(real = kept[, 1], imaginary = kept[, 2])
  rows <- match(complex(real = table$estimate, imaginary = table$std.error), keys)
  kept[rows, -(1:2), drop = FALSE]
}

impact_scale <- function(fit) {
  if (!is_limited(fit)) return(NULL)
  is_share <- fit$frame$outcome$kind %in% c("probit", "ordered", "binomial")
  if (is_share) "on the probability" else "on the expected value"
}

#' @export
`[.semisar_impacts` <- function(x, ...) {
  part <- NextMethod()
  if (!is.data.frame(part) || !"term" %in% names(part)) return(part)
  for (name in c("nobs", "horizon", "scale", "model", "level", row_facts)) {
    attr(part, name) <- attr(x, name)
  }
  part
}

#' @export
rbind.semisar_impacts <- function(..., deparse.level = 1) {
  tables <- unname(list(...))
  common <- function(name) {
    values <- unique(lapply(tables, attr, name))
    if (length(values) == 1) values[[1]]
  }
  nobs <- unique(unlist(lapply(tables, attr, "nobs")))
  table <- structure(
    rbind.data.frame(..., deparse.level = deparse.level), horizon = common("horizon"),
    scale = common("scale"), model = common("model"), level = common("level"), root = NULL,
    nobs = if (length(nobs) == 1) nobs else NA_integer_
  )
  with_row_facts(table, tables, setdiff(row_facts, "root"))
}

# The table has its tests already.
#' @export
summary.semisar_impacts <- function(object, ...) object
