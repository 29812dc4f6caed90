# Rows and columns can be taken out of a table, which then is only a data frame.
is_impact_table <- function(x) {
  keys <- key_columns(x)
  needed <- c("term", "effect", "estimate", "std.error", "p.value", "conf.low", "conf.high")
  all(needed %in% names(x)) && nrow(x) > 0 && !anyDuplicated(as.data.frame(x)[keys])
}

key_columns <- function(table) {
  c(intersect(c("term", "effect", "order", "at", "horizon"), names(table)), held_columns(table))
}

order_labels <- function(orders) ifelse(is.na(orders), "rest", orders)

# The table of a list of margins with their `labels`. Its attribute `rows` keeps what other levels
# and vcov() need of each row, under the row's `key`.
impact_table <- function(parts, layout, level, df) {
  count <- nrow(layout$rows)
  margins <- bound_margins(c(list(list(estimate = numeric(), root = matrix(0, 0, 1))), parts))
  is_sampled <- !is.na(c(margins$quantiles[, 1]))
  margins$root <- cbind(margins$root, noise_root(parts, count))
  columns <- margin_columns(margins, level, df)
  # Draws and derivatives have no columns in common.
  if (any(is_sampled) && any(!is_sampled & !is.na(margins$estimate))) margins$root[] <- NA
  labels <- do.call(rbind, c(list(data.frame(term = character())), lapply(parts, `[[`, "labels")))
  source <- rep(seq_along(parts), each = count)
  table <- cbind(
    term = labels$term[source], layout$rows[rep(seq_len(count), length(parts)), , drop = FALSE],
    labels[source, -1, drop = FALSE], columns
  )
  margins$df <- known_df(margins, df)
  rows <- list(key = row_keys(table), std.error = columns$std.error)
  structure(
    table, row.names = seq_len(nrow(table)), class = c("semisar_impacts", "data.frame"),
    rows = c(margins, rows)
  )
}

# The columns that the `noise` of some margins adds to the root of them all.
noise_root <- function(parts, count) {
  noise <- lapply(parts, `[[`, "noise")
  if (all(lengths(noise) == 0)) return(NULL)
  condensed <- t(core(cpp_condensed(do.call(cbind, noise))))
  root <- matrix(0, count * length(parts), ncol(condensed))
  root[rep(lengths(noise) > 0, each = count), ] <- condensed
  root
}

row_keys <- function(table) {
  do.call(paste, c(unname(as.list(table)[key_columns(table)]), sep = "\r"))
}

# What a table keeps of each of its rows, which the user may have chosen, sorted or edited. A row's
# key is its labels. Where those have changed, or repeat as among several fits, its row name serves.
# A row in other units, such as per cent, keeps all. One that was changed in another way keeps only
# its degrees of freedom.
kept_rows <- function(table) {
  kept <- attr(table, "rows")
  by_key <- match(
    row_keys(table), replace(kept$key, kept$key %in% kept$key[duplicated(kept$key)], NA)
  )
  places <- ifelse(is.na(by_key), match(rownames(table), seq_along(kept$key)), by_key)
  errors <- kept$std.error[places]
  units <- ifelse(errors > 0 & !is.na(by_key), table$std.error / errors, 1)
  is_intact <- abs(units * kept$estimate[places] - table$estimate) <= 1e-12 * abs(table$estimate) &
    abs(units * errors - table$std.error) <= 1e-12 * table$std.error & units > 0
  rows <- margin_rows(kept, replace(places, !is_intact %in% TRUE, NA))
  for (name in c("std.error", "root", "bias", "quantiles")) {
    if (!is.null(rows[[name]])) rows[[name]] <- units * rows[[name]]
  }
  if (!is.null(rows[["ratio"]])) rows$ratio[, 1] <- units * rows$ratio[, 1]
  df <- as.double(kept$df)[replace(places, is.na(by_key) & !is_intact %in% TRUE, NA)]
  if (length(unique(kept$df)) == 1) df[] <- kept$df[1]
  replace(rows, c("estimate", "df"), list(table$estimate, replace(df, is.na(df), Inf)))
}

impact_limits <- function(table, level) {
  rows <- kept_rows(table)
  limits_at(rows, table$std.error, level, rows$df)[c("conf.low", "conf.high")]
}

#' @export
`[.semisar_impacts` <- function(x, ...) {
  part <- NextMethod()
  if (!is.data.frame(part) || !"term" %in% names(part)) return(part)
  for (name in c("nobs", "horizon", "scale", "model", "level", "rows")) {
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
    scale = common("scale"), model = common("model"), level = common("level"),
    nobs = if (length(nobs) == 1) nobs else NA_integer_
  )
  # The rows of several fits have no covariance, and their names are numbered anew.
  fields <- c("estimate", "std.error", "df", "bias", "ratio", "quantiles")
  rows <- bound_margins(lapply(Filter(is.data.frame, tables), kept_rows), fields)
  if (length(rows$estimate) != nrow(table)) return(structure(table, rows = NULL))
  structure(table, row.names = seq_len(nrow(table)), rows = c(rows, list(key = row_keys(table))))
}

# The table has its tests already.
#' @export
summary.semisar_impacts <- function(object, ...) object
