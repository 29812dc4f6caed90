# Refuses the combinations of a frame_request() that have no valid method.
check_panel_request <- function(request) {
  if (is.null(request$time)) return(check_cross_section(request))
  if (request$dynamic && request$random) {
    abort(
      "argument", "Last period's response holds the unit's effect, so that cannot be random. With ",
      "`dynamic = TRUE`, use `effects` for the units."
    )
  }
  if (request$dynamic || request$random) {
    option <- if (request$dynamic) "`dynamic = TRUE`" else "`random = TRUE`"
    if (!request$estimator %in% c("ml", "ols")) {
      abort("argument", option, " has an estimator of its own. Leave `estimator` out.")
    }
    choices <- c(if (request$estimator == "ml") "expected" else "classical", if (request$random) "cluster")
    check_choice(request$se, choices, "se", paste(" with", option))
  }
  if (request$se == "hac") {
    abort("argument", "`se = \"hac\"` is for a cross-section. In a panel, use `se = \"cluster\"`.")
  }
  check_within_errors(request)
}

check_cross_section <- function(request) {
  needs <- c(
    "`dynamic = TRUE`" = request$dynamic, "`random = TRUE`" = request$random,
    "`se = \"cluster\"`" = request$clustered, "A list of `W` by period" = is_period_list(request$weights)
  )
  if (any(needs)) {
    abort(
      "argument", names(which(needs))[1], " needs a panel. Name its columns with `id` and `time`",
      if (request$clustered) ", or in a cross-section use `estimator = \"robust\"`", "."
    )
  }
  if (!is.null(request$effects)) check_within_errors(request)
}

check_within_errors <- function(request) {
  if (request$estimator == "differencing") {
    abort("argument", "Differencing cannot take `effects` or a panel. Use `estimator = \"ml\"`.")
  }
  if (request$se %in% c("observed", "qml") && !identical(request$method, "curve_ml")) {
    abort(
      "argument", "With `effects` or a panel there is no `se = \"", request$se, "\"`. Use ",
      "\"expected\", `estimator = \"robust\"`, or in a panel \"cluster\"."
    )
  }
}
