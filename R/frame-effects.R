# Regressions on the fixed effects of a frame, which have the case weights of its rows. The columns
# D of the effects come term by term and level by level: an intercept, and then any slopes.

# The terms as the bindings take them.
core_effects <- function(frame) {
  lapply(colnames(frame[["groups"]]), function(name) {
    slopes <- frame$design$groups[[name]][["slopes"]]
    list(
      codes = frame$groups[, name],
      slopes = if (!is.null(slopes)) frame$group_slopes[, slopes, drop = FALSE]
    )
  })
}

# For each term, how many columns each level has.
effect_widths <- function(design) 1 + lengths(lapply(design$groups, `[[`, "slopes"))

effect_sizes <- function(design) lengths(lapply(design$groups, `[[`, "labels"))

# D as a sparse matrix, at the frame's rows or at other `units`.
effect_columns <- function(frame, units = frame) {
  unseen <- colnames(units$groups)[colSums(is.na(units$groups)) > 0]
  if (length(unseen) > 0) {
    abort(
      "data", "`newdata` has levels of ", listing(unseen, "`"), " that the fit has no effect for. ",
      "Predict for known levels, or refit without that term of `effects`."
    )
  }
  n <- nrow(units$groups)
  terms <- core_effects(c(units[c("groups", "group_slopes")], frame["design"]))
  do.call(cbind, Map(function(term, width, size) {
    Matrix::sparseMatrix(
      rep(seq_len(n), width), (term$codes - 1) * width + rep(seq_len(width), each = n),
      x = c(rep(1, n), term$slopes), dims = c(n, size * width)
    )
  }, terms, effect_widths(frame$design), effect_sizes(frame$design)))
}

# Which columns neither the effects nor earlier columns determine. The attributes are the `rank` of
# the effects with the columns of any gaps, and which columns they have `absorbed` by themselves.
independent_within <- function(frame, x, ...) {
  if (!absorbs_any(frame)) return(independent_columns(x, ...))
  x <- bind_columns(list(x, ...))
  within <- core(cpp_columns_within(core_effects(frame), frame[["gaps"]]$columns, x))
  structure(seq_len(ncol(x)) %in% within$kept, rank = within$rank, absorbed = within$absorbed > 0)
}

# The same for `more` columns alone, which follow those of x.
adds_to_span <- function(frame, x, more) {
  as.vector(independent_within(frame, x, more))[ncol(x) + seq_len(ncol(more))]
}

# The coefficients of D for each column of y, with zeros for the redundant ones.
effect_levels <- function(frame, y) {
  levels <- core(cpp_effect_levels(
    core_effects(frame), standardised_gaps(frame), case_scales(frame),
    standardised(frame, as.matrix(y))
  ))
  levels[seq_len(sum(effect_sizes(frame$design) * effect_widths(frame$design))), , drop = FALSE]
}

standardised_gaps <- function(frame) {
  if (absorbs_gaps(frame)) standardised(frame, frame$gaps$columns)
}

# The sums of such effects at the `units`.
spread_levels <- function(frame, levels, units = frame) {
  as.matrix(effect_columns(frame, units) %*% levels)
}

without_effects <- function(frame, x) {
  if (!absorbs_any(frame)) return(x)
  rest <- core(cpp_remove_effects(
    core_effects(frame), standardised_gaps(frame), case_scales(frame), standardised(frame, x)
  ))
  unstandardised(frame, rest)
}

# The part of y that the effects explain.
effects_part <- function(frame, y) {
  if (!absorbs_any(frame)) 0 else drop(y - without_effects(frame, as.matrix(y)))
}

# The frame with these `terms` of its effects alone.
with_effect_terms <- function(frame, terms) {
  frame$groups <- if (length(terms) > 0) frame$groups[, terms, drop = FALSE]
  frame$design$groups <- frame$design$groups[terms]
  frame
}

# The responses, less the dimensions that the effects and any gaps take.
within_df <- function(frame) {
  (if (absorbs_gaps(frame)) length(frame$y) else count_equations(frame)) -
    sum(frame[["groups_rank"]])
}

has_fixed_effects <- function(frame) !is.null(frame[["groups"]])

is_grouped <- function(frame) has_fixed_effects(frame) || !is.null(frame[["panel"]])

# Whether the effects hold a level for each unit of the panel, or finer ones.
absorbs_units <- function(frame) {
  if (!has_fixed_effects(frame) || is.null(frame[["panel"]])) return(FALSE)
  absorbs_levels(frame, frame$panel$unit)
}

# Whether the effects span the dummies of the integer `codes`. One column with an irregular value
# for each level stands for them all.
absorbs_levels <- function(frame, codes) !independent_within(frame, cbind(irregular_values(codes)))
