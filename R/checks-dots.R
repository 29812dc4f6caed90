# What arrives in `...` is used or refused, and never dropped.

# For our own functions, where a misspelt argument would otherwise pass unseen.
check_no_dots <- function(...) {
  if (...length() > 0) refuse_unknown(as.character(...names()))
}

# The same for a model, which also names the other models that take an argument.
check_model_dots <- function(...) {
  if (...length() == 0) return(invisible())
  given <- as.character(...names())
  remedies <- vapply(given, FUN.VALUE = "", function(name) {
    paste(c(stats::na.omit(foreign_arguments[name]), describe_takers(name)), collapse = " ")
  })
  refuse_unknown(given, remedies[nzchar(remedies)])
}

refuse_unknown <- function(given, remedies = foreign_arguments) {
  known <- intersect(given, names(remedies))
  if (length(known) > 0) {
    abort("argument", paste0("Unknown argument: `", known, "`. ", remedies[known], collapse = " "))
  }
  given <- if (any(nzchar(given))) listing(given[nzchar(given)], "`") else "one without a name"
  abort("argument", "Unknown argument: ", given, ". Check its spelling against the help page.")
}

# For methods of other packages' generics. Those packages hand their own `...` to every method, so
# of what they pass we refuse only the `result_arguments`, unless the result `ignores` them. Of
# what a user passes we refuse everything that asks for something.
check_method_dots <- function(..., ignores = NULL) {
  if (...length() == 0) return(invisible())
  given <- if (is.null(...names())) character(...length()) else ...names()
  caller <- environmentName(topenv(parent.frame(2)))
  is_user <- caller %in% c("R_GlobalEnv", "base", "semisar", "") || !isNamespaceLoaded(caller)
  suspects <- which(
    given %in% setdiff(names(result_arguments), if (!is_user) ignores) |
      (is_user & !given %in% c("verbose", "digits", "use.fallback"))
  )
  asking <- logical(length(given))
  for (j in suspects) asking[j] <- !is.null(...elt(j)) && !isFALSE(...elt(j))
  if (any(asking)) refuse_unknown(given[asking], result_arguments)
}

# Whether the method that calls this was itself called by a function of the package. It serves to
# refuse functions that are not generic and would give a wrong result.
is_called_by <- function(package) environmentName(topenv(parent.frame(2))) == package
