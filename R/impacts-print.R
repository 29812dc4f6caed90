# How impacts print.

#' @export
print.semisar_impacts <- function(x, digits = 4, ...) {
  if (!is_impact_table(x)) {
    NextMethod()
  } else {
    print_impacts(with_held_in_terms(x), digits)
  }
  if (!is.null(attr(x, "split"))) print_lines(describe_split(attr(x, "split")))
  invisible(x)
}

impact_title <- function(x) {
  titles <- c(
    short = "Short-run impacts", long = "Long-run impacts",
    lasting = "Impacts of a lasting change, by periods since it began",
    once = "Impacts of a change in one period, by periods since then"
  )
  title <- c(
    c(titles[attr(x, "horizon")], "Impacts")[1], attr(x, "scale"),
    if ("order" %in% names(x)) "by order of neighbour"
  )
  paste0(paste(title, collapse = " "), ", with standard errors in parentheses")
}

print_impacts <- function(x, digits) {
  print_lines(impact_title(x))
  across <- intersect(c("order", "horizon", "at"), names(x))[1]
  if (is.na(across)) {
    cat("\n")
    return(print_wide(x, x$term, digits))
  }
  for (term in unique(x$term)) {
    rows <- x[x$term == term, ]
    print_lines("", if (across == "at") paste("At values of", term) else term)
    print_wide(
      rows, (if (across == "at") distinct_labels else order_labels)(rows[[across]]), digits
    )
  }
}

# Labels with as few digits as tell the values apart, and without trailing zeros.
distinct_labels <- function(values) {
  digits <- 3
  while (anyDuplicated(signif(unique(values), digits)) && digits < 15) digits <- digits + 1
  vapply(
    signif(values, digits), format, "", digits = digits, drop0trailing = TRUE, scientific = 8,
    USE.NAMES = FALSE
  )
}

# The `estimate`, the standard `error` and the `stars` as text. The decimals suit the largest impact
# of each term.
impact_cells <- function(rows, digits) {
  sizes <- replace(abs(rows$estimate), is.na(rows$estimate), 1)
  sizes <- stats::ave(pmax(sizes, 1e-300), rows$term, FUN = max)
  decimals <- digits - 1 - floor(log10(sizes))
  number <- function(values) {
    fixed <- sprintf("%.*f", as.integer(pmin(pmax(decimals, 0), 10)), values + 0)
    ifelse(
      decimals %in% -6:10 | values %in% 0, fixed, sprintf("%.*e", as.integer(digits - 1), values)
    )
  }
  stars <- c("***", "**", "*", "")[findInterval(rows$p.value, c(0.001, 0.01, 0.05)) + 1]
  list(
    estimate = number(rows$estimate), error = number(rows$std.error),
    stars = replace(stars, is.na(stars), "")
  )
}

# A row for each label and a column for each effect.
spread_cells <- function(rows, labels, cells) {
  wide <- matrix("", length(unique(labels)), length(unique(rows$effect)))
  replace(
    wide, cbind(match(labels, unique(labels)), match(rows$effect, unique(rows$effect))), cells
  )
}

print_wide <- function(rows, labels, digits) {
  cells <- impact_cells(rows, digits)
  errors <- format(paste0("(", cells$error, ")"), justify = "right")
  stars <- format(cells$stars)
  effects <- unique(rows$effect)
  spread <- function(text) spread_cells(rows, labels, text)
  wide <- spread(paste(cells$estimate, errors, stars))
  names <- unique(labels)
  # Where that is too wide, each standard error goes under its estimate.
  if (max(nchar(names)) + sum(1 + apply(nchar(wide), 2, max)) > getOption("width")) {
    blanks <- strrep(" ", nchar(stars))
    wide <- rbind(spread(paste(cells$estimate, stars)), spread(paste0(errors, blanks)))
    wide <- wide[order(rep(seq_along(names), 2)), , drop = FALSE]
    names <- c(rbind(names, ""))
  }
  headings <- paste0(effects, strrep(" ", max(nchar(stars)) + 1))
  print(structure(wide, dimnames = list(names, headings)), quote = FALSE, right = TRUE)
}
