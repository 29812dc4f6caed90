# Fits and impacts in texreg.

# With `beside`, impacts give a model for each effect.
# nolint start: object_name_linter. texreg's own methods have these arguments.
texreg_table <- function(model, include.nobs = TRUE, include.loglik = TRUE, include.aic = TRUE,
                         beside = FALSE, ...) {
  # nolint end
  check_method_dots(...)
  table <- tidy(model)
  measures <- unlist(glance(model))
  if (inherits(model, "semisar_outcome")) measures[["sigma"]] <- NA
  labels <- c(
    nobs = "Num. obs.", units = "Units", periods = "Periods", sigma = "Residual SD",
    logLik = "Log Likelihood", AIC = "AIC"
  )
  shown <- intersect(names(labels), names(measures)[!is.na(measures)])
  shown <- setdiff(shown, c("nobs", "logLik", "AIC")[!c(include.nobs, include.loglik, include.aic)])
  measures <- stats::setNames(measures[shown], labels[shown])
  is_count <- shown %in% c("nobs", "units", "periods")
  if (!check_flag(beside) || !inherits(model, "semisar_impacts")) {
    return(texreg_column(table, measures, is_count))
  }
  is_named <- function(models) !is.object(models) && !is.null(names(models))
  if (any(vapply(table_arguments("texreg", "l"), is_named, logical(1)))) {
    abort(
      "argument", "texreg would put the names of the list over single columns. Pass unname() of ",
      "it, and any names as `custom.header`."
    )
  }
  table$term <- impact_names(model, apart = TRUE)
  facts <- attr(model, "model")
  spatial <- stats::setNames(as.double(facts$spatial$estimate), facts$spatial$term)
  # texreg takes only numbers there, so each fact in words is a row with a 1 where it holds.
  words <- stats::setNames(
    rep(1, length(facts$words)), sprintf("%s: %s", names(facts$words), facts$words)
  )
  lapply(unique(table$effect), function(effect) {
    texreg_column(
      table[table$effect == effect, ], c(spatial, measures, words),
      c(logical(length(spatial)), is_count, words == 1), trimws(paste(facts$name, effect))
    )
  })
}

texreg_column <- function(table, measures, is_count, name = character()) {
  table <- table[!is.na(table$estimate), ]
  texreg::createTexreg(
    table$term, table$estimate, table$std.error, table$p.value, model.name = name,
    gof.names = as.character(names(measures)), gof = as.double(measures),
    gof.decimal = unname(!is_count)
  )
}

# texreg's generic is formal, and can be given methods only once that package is loaded.
register_texreg <- function(...) {
  where <- new.env(parent = asNamespace("texreg"))
  where$.packageName <- "semisar"
  classes <- paste0("semisar_", c("linear", "nonlinear", "varying", "outcome", "impacts"))
  for (class in classes) {
    methods::setOldClass(class, where = where)
    methods::setMethod(texreg::extract, class, texreg_table, where = where)
  }
}
