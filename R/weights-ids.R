# Ids are held as text. Whole numbers are written in full: 100000, never 1e+05.
as_ids <- function(values) {
  if (inherits(values, "integer64")) return(integer64_text(values))
  if (is.double(values) && !inherits(values, c("Date", "POSIXt"))) {
    values <- as.vector(unclass(values))
  }
  ids <- as.character(values)
  if (is.double(values) && !is.object(values)) {
    whole <- which(is.finite(values) & values == round(values))
    ids[whole] <- sprintf("%.0f", values[whole])
  }
  ids
}

check_ids <- function(values, n, name = "`ids`", remedy = "Give every unit an id of its own.") {
  if (!is.atomic(values) || is.null(values) || length(values) != n) {
    abort(
      "id", name, " must be a vector with one id for each of the ", counted(n, "unit"), ", not ",
      described(values), "."
    )
  }
  ids <- as_ids(unshared(values))
  if (anyNA(ids)) {
    abort("id", name, " has no value at ", listing(which(is.na(ids))), ". Give every unit an id.")
  }
  if (anyDuplicated(ids)) {
    abort(
      "id", name, " must be unique, but these are repeated: ",
      listing(unique(ids[duplicated(ids)])), ". ", remedy
    )
  }
  ids
}

# The one place that says when two spellings are the same id: when their keys are equal. Keys ignore
# the spaces around an id, how its accents are composed, and how a number is written.
id_keys <- function(ids) {
  odd <- which(!grepl("^([1-9][0-9]*|[A-Za-z][!-~]*)$", ids, perl = TRUE, useBytes = TRUE))
  keys <- enc2utf8(ids[odd])
  valid <- which(validUTF8(keys) & !is.na(keys))
  keys[valid] <- number_keys(trimws(utf8::utf8_normalize(keys[valid]), whitespace = "[\\h\\v]"))
  replace(ids, odd, keys)
}

# Digits are moved as text, since long codes have more of them than a double holds.
number_keys <- function(ids) {
  pattern <- "^\\+?(-?)([0-9]+)(?:(?:\\.|,(?![0-9]{3}$))([0-9]*))?(?:[eE]([-+]?[0-9]{1,2}))?$"
  numbers <- which(grepl(pattern, ids, perl = TRUE))
  part <- function(group) sub(pattern, group, ids[numbers], perl = TRUE)
  digits <- part("\\2\\3")
  exponent <- as.integer(part("\\4"))
  decimals <- nchar(part("\\3")) - replace(exponent, is.na(exponent), 0L)
  digits <- paste0(strrep("0", pmax(decimals, 0) + 1), digits, strrep("0", pmax(-decimals, 0)))
  point <- nchar(digits) - pmax(decimals, 0)
  whole <- sub("^0+(.)", "\\1", substr(digits, 1, point))
  fraction <- sub("\\.?0*$", "", paste0(".", substring(digits, point + 1)))
  replace(ids, numbers, paste0(part("\\1"), whole, fraction))
}

# The positions of `ids` in `known`, or NA. Spellings that `known` keeps apart have to be exact.
match_ids <- function(ids, known) {
  matches <- match(ids, known)
  if (!anyNA(matches)) return(matches)
  keys <- id_keys(known)
  keys[keys %in% keys[duplicated(keys)]] <- NA
  lost <- which(is.na(matches))
  rest <- unique(ids[lost])
  replace(matches, lost, match(id_keys(rest), keys, incomparables = NA)[match(ids[lost], rest)])
}

# The same, but every id has to be there, and no two may name one unit.
locate_ids <- function(ids, known, name, remedy, among = "`W`") {
  matches <- match_ids(ids, known)
  if (anyNA(matches)) {
    abort(
      "id", name, " has ", counted(sum(is.na(matches)), "id"), " not in ", among, ": ",
      listing(ids[is.na(matches)]), ". The ids of ", among, " are ", listing(known), ". ", remedy
    )
  }
  if (anyDuplicated(matches)) {
    abort("id", name, " names a unit twice: ", listing(ids[duplicated(matches)]), ". Remove one.")
  }
  matches
}

# Row names, unless they are the automatic ones.
given_row_names <- function(x) {
  if (!is.data.frame(x) || .row_names_info(x) > 0) rownames(x)
}

# Whether the ids name the units. Ids that count them are positions, unless the user gave them.
# Large weights are checked in full when they are made, and keep the answer as `labelled`. Otherwise
# a sample is compared, since turning a million numbers into text is slow.
has_labels <- function(weights, positions = seq_along(weights$ids)) {
  known <- weights[["labelled"]]
  if (isTRUE(known) || (isFALSE(known) && missing(positions))) return(known)
  differ <- function(most) !spells_positions(weights$ids, positions, most)
  differ(10) || differ(sampled_ids)
}

sampled_ids <- 1e4

spells_positions <- function(ids, positions, most) {
  at <- if (most < length(positions)) thinned(length(positions), most) else seq_along(positions)
  core(cpp_spells_numbers(ids, at, as.integer(positions[at])))
}

with_labels_checked <- function(weights) {
  ids <- weights$ids
  if (length(ids) > sampled_ids) weights$labelled <- !spells_positions(ids, seq_along(ids), Inf)
  weights
}

# Marks ids that the user gave, where they could be taken for positions.
with_given_ids <- function(weights, given) {
  if (given && !has_labels(weights)) weights$labelled <- TRUE
  weights
}

# The positions among `ids` of those that an argument chooses.
chosen_units <- function(chosen, ids, name = "from") {
  if (is.null(chosen)) return(seq_along(ids))
  if (is.logical(chosen) && length(chosen) == length(ids)) return(which(chosen))
  if (is.character(chosen) || is.factor(chosen)) {
    owner <- if (name == "from") "the fit" else "`W`"
    return(locate_ids(as_ids(chosen), ids, paste0("`", name, "`"), "Choose among them.", owner))
  }
  if (!is.numeric(chosen) || !is_row_selection(unique(chosen), length(ids))) {
    refuse_argument(name, paste("ids as text, or positions from 1 to", length(ids)), chosen)
  }
  seq_along(ids)[chosen]
}
