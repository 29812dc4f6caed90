# Tables of tests: a row for each, with `test`, `statistic`, `df` and `p.value`.

test_row <- function(test, statistic, df, p_value) {
  data.frame(test = test, statistic = statistic, df = as.double(df), p.value = p_value)
}

# NULL for a test that the model leaves undefined.
chi_squared_row <- function(test, statistic, df) {
  if (df < 1 || !is.finite(statistic)) return(NULL)
  statistic <- max(statistic, 0)
  test_row(test, statistic, df, stats::pchisq(statistic, df, lower.tail = FALSE))
}

test_table <- function(...) {
  table <- rbind(test_row(character(), numeric(), numeric(), numeric()), ...)
  structure(table, class = c("semisar_tests", "data.frame"))
}

#' @export
print.semisar_tests <- function(x, digits = 4, ...) {
  if (!all(c("test", "statistic", "df", "p.value") %in% names(x))) return(NextMethod())
  shown <- cbind(
    statistic = formatC(x$statistic, digits = digits - 1, format = "f"),
    df = ifelse(is.na(x$df), "", x$df),
    p.value = vapply(x$p.value, format.pval, character(1), digits = digits - 1)
  )
  print(structure(shown, dimnames = list(x$test, colnames(shown))), quote = FALSE, right = TRUE)
  moran <- attr(x, "moran")
  if (!is.null(moran)) {
    print_lines("", sprintf(
      "Moran's I is %.4g, against an expected %.4g.", moran[["estimate"]], moran[["expectation"]]
    ))
  }
  if (!is.null(attr(x, "note"))) print_lines("", attr(x, "note"))
  if (!is.null(attr(x, "choice"))) print_lines("", attr(x, "choice"))
  invisible(x)
}
