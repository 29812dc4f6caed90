# The response of a model frame: `y`, which is NA where a kept unit has none, and for a limited one
# the `outcome`. That has its `kind` in outcome_table, and any of
#   values   the classes, in the user's form
#   limits   of a tobit, or of suppressed counts; see frame-censoring.R
#   trials   of each binomial count

# The name of a family, or NULL for a continuous response.
family_name <- function(family) {
  if (is.function(family)) family <- tryCatch(family(), error = function(error) family)
  name <- family
  if (inherits(family, "family")) name <- paste(family$family, family$link)
  if (is.null(name)) return(NULL)
  if (!is_string(name)) refuse_argument("family", "a name such as \"probit\"", family)
  name <- tolower(name)
  if (name %in% c("logit", "binomial", "binomial logit")) {
    abort(
      "argument", "There is no logit link: the spatial feedback adds up the errors of many units, ",
      "and only normal errors stay normal when added. Use `family = \"probit\"`, whose impacts on ",
      "the probability are close to a logit's."
    )
  }
  aliases <- c(
    "binomial probit" = "probit", "poisson log" = "poisson", "quasipoisson log" = "poisson",
    quasipoisson = "poisson", "gaussian identity" = "gaussian"
  )
  if (name %in% names(aliases)) name <- aliases[[name]]
  name <- check_choice(name, c("gaussian", setdiff(names(outcome_table), "binomial")), "family")
  if (name != "gaussian") name
}

with_outcome <- function(frame, request) {
  model <- frame$model
  if (is.null(request[["family"]])) return(replace(frame, "y", list(response_of(model))))
  read <- outcome_table[[request$family]]$read(frame, request)
  if (is.matrix(read[["limits"]]) && is.language(request$censor)) {
    read$limits_formula <- request$censor
  }
  frame$y <- check_varies(read$y, model)
  frame$outcome <- utils::modifyList(list(kind = request$family), read[names(read) != "y"])
  frame
}

response_of <- function(model) check_varies(numeric_response(model), model)

numeric_response <- function(model) {
  y <- model[[1]]
  if ((is.numeric(y) || is.logical(y)) && NCOL(y) == 1) return(as.double(y))
  abort(
    "data", "The response `", names(model)[1], "` must be one numeric variable, not ",
    described(y), ". Convert it with as.numeric() if it holds numbers. For classes, or for ",
    "cbind(successes, failures), sar() has `family = \"probit\"` and \"ordered\"."
  )
}

check_varies <- function(y, model) {
  seen <- if (anyNA(y)) y[!is.na(y)] else y
  if (length(seen) > 0 && min(seen) < max(seen)) return(y)
  abort(
    "data", "The response `", names(model)[1], "` is ", seen[1], " in every row used, so there is ",
    "nothing to explain. Check the variable and `subset`."
  )
}

# Refuses the rows of the response that are `wrong`.
check_responses <- function(wrong, values, model, expected, remedy) {
  wrong <- which(wrong)
  if (length(wrong) == 0) return(invisible())
  abort(
    "data", "The response `", names(model)[1], "` must be ", expected, ", but is ",
    listing(signif(values[wrong], 10)), " in rows ", listing(rownames(model)[wrong]), ". ", remedy
  )
}

read_binary <- function(frame, request) {
  model <- frame$model
  response <- model[[1]]
  if (NCOL(response) == 2 && is.numeric(response)) return(read_successes(response, model))
  if (is.factor(response) || is.character(response)) {
    values <- sort(unique(response))
    if (length(values) <= 2) return(list(y = match(response, values) - 1, values = values))
    abort(
      "data", "The response `", names(model)[1], "` has ", counted(length(values), "level"),
      ", and a probit takes two. Use `family = \"ordered\"`, or merge them."
    )
  }
  y <- numeric_response(model)
  check_responses(
    y != 0 & y != 1, y, model, "0 or 1", "Write a share as cbind(successes, failures)."
  )
  list(y = y, values = if (is.logical(response)) c(FALSE, TRUE) else c(0, 1))
}

# With one trial each, the counts are a plain probit.
read_successes <- function(response, model) {
  counts <- apply(response, 2, whole_counts, model, "Write it as cbind(successes, failures).")
  trials <- unname(rowSums(counts))
  check_responses(
    trials == 0, trials, model, "counts of at least one trial", "Set those rows' counts to NA."
  )
  y <- unname(counts[, 1]) / trials
  if (all(trials == 1, na.rm = TRUE)) return(list(y = y, values = c(0, 1)))
  list(y = y, kind = "binomial", trials = trials)
}

whole_counts <- function(y, model, remedy) {
  wrong <- y < 0 | abs(y - round(y)) > 1e-8 * pmax(y, 1)
  check_responses(wrong, y, model, "whole numbers from 0", remedy)
  round(y)
}

read_counts <- function(frame, request) {
  model <- frame$model
  remedy <- "For a rate, give the count and add offset(log(exposure)) to the formula."
  largest <- max(abs(offset_of(model)))
  if (largest > 40) {
    abort(
      "data", "The offset reaches ", signif(largest, 3), ", which cannot be the log of an ",
      "exposure. Write offset(log(exposure))."
    )
  }
  y <- whole_counts(numeric_response(model), model, remedy)
  c(list(y = y), if (!is.null(request[["censor"]])) suppressed_counts(y, frame, request))
}

read_classes <- function(frame, request) {
  model <- frame$model
  response <- model[[1]]
  name <- paste0("The response `", names(model)[1], "`")
  if (is.character(response)) {
    abort("data", name, " is text, whose order is not known. Give that with factor(y, levels = ).")
  }
  if (is.factor(response)) check_class_order(levels(response), name)
  if (!is.factor(response)) response <- numeric_response(model)
  values <- sort(unique(response))
  empty <- setdiff(levels(response), as.character(values))
  if (length(empty) > 0) {
    abort(
      "data", name, " has no units in the class ", listing(empty, "\""), ", so its cuts are not ",
      "determined. Use droplevels(), or merge it with the next class."
    )
  }
  if (length(values) > 30) {
    abort(
      "data", name, " has ", length(values), " classes, and the limit is 30. Group it with cut(), ",
      "or leave out `family`."
    )
  }
  list(y = as.double(match(response, values)), values = values)
}

# factor() and ordered() put text in the order of the alphabet, as "high", "low", "medium". That is
# meant if the levels are letters, or hold rising numbers.
check_class_order <- function(levels, name) {
  if (length(levels) < 3 || !is_alphabetical(levels)) return(invisible())
  first <- sub("^.*?(-?([0-9.]+(e[-+][0-9]+)?|Inf)).*$", "\\1", levels, perl = TRUE)
  numbers <- suppressWarnings(as.double(first))
  are_letters <- all(grepl("^[[:alpha:]]($|[^[:alpha:]])", levels))
  is_meant <- if (anyNA(numbers)) are_letters else !is.unsorted(numbers)
  if (is_meant) return(invisible())
  abort(
    "data", name, " has its classes in the order of the alphabet: ", listing(levels, "\""),
    ". Put them in order with factor(y, levels = ). If they are in order, use as.integer(y)."
  )
}

# The rows that have a response have to determine every coefficient and every effect.
check_seen_rows <- function(frame) {
  if (!anyNA(frame$y) || absorbs_gaps(frame)) return(invisible())
  seen <- !is.na(frame$y)
  x <- model_columns(frame)
  if (within_df(frame) < ncol(x) + 3) {
    abort(
      "data", "The response is known in ", counted(sum(seen), "row"), ", which is too few for ",
      counted(ncol(x) + sum(frame[["groups_rank"]]), "coefficient"), ". Remove terms, or add data."
    )
  }
  for (name in intersect(c("groups", "group_slopes"), names(frame))) {
    frame[[name]] <- frame[[name]][seen, , drop = FALSE]
  }
  kept <- independent_within(frame, cbind(x[seen, , drop = FALSE], frame$y[seen]))
  unknown <- c(
    if (sum(attr(kept, "rank")) < sum(frame[["groups_rank"]])) "some of the `effects`",
    sprintf("`%s`", colnames(x)[!kept[-length(kept)]])
  )
  if (length(unknown) == 0) return(invisible())
  abort(
    "data", "The rows that have a response do not determine ", listing(unknown), ", as when a ",
    "level has none. Merge such levels, or leave their rows out with `subset`."
  )
}
