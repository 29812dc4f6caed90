# data.table sorts and edits vectors in place, also those of a data frame. So a fit keeps copies.

unshared <- function(data) {
  if (!is.list(data)) return(rlang::duplicate(data))
  kept <- attributes(data)
  kept$names <- rlang::duplicate(names(data))
  if (is.data.frame(data)) kept$row.names <- rlang::duplicate(.row_names_info(data, 0L))
  `attributes<-`(lapply(unclass(data), rlang::duplicate, shallow = TRUE), kept)
}

# The terms, with copies of the values that they find outside the data.
with_copied_values <- function(terms, data) {
  env <- environment(terms)
  if (!is.environment(env)) return(terms)
  external <- sapply(setdiff(all.vars(terms), names(data)), get0, env, simplify = FALSE)
  is_data <- function(value) {
    inherits(value, c("data.frame", "sar_weights")) || (is.atomic(value) && !is.null(value))
  }
  external <- lapply(Filter(is_data, external), unshared)
  if (length(external) > 0) environment(terms) <- list2env(external, parent = env)
  terms
}
