# Ids are held as text. Whole numbers are written in full: 100000, never 1e+05.
as_ids <- function(values) {
  ids <- as.character(values)
  if (is.double(values) && !is.object(values)) {
    whole <- which(is.finite(values) & values == round(values))
    ids[whole] <- sprintf("%.0f", values[whole])
  }
  ids
}

check_ids <- function(values, n, name = "`ids`") {
  if (!is.atomic(values) || is.null(values) || length(values) != n) {
    abort(
      "id", name, " must be a vector with one id for each of the ", counted(n, "unit"), ", not ",
      described(values), "."
    )
  }
  ids <- as_ids(values)
  if (anyNA(ids)) {
    abort("id", name, " has no value at ", listing(which(is.na(ids))), ". Give every unit an id.")
  }
  if (anyDuplicated(ids)) {
    abort(
      "id", name, " must be unique, but these are repeated: ",
      listing(unique(ids[duplicated(ids)])), ". Give every unit an id of its own."
    )
  }
  ids
}

# The positions of `ids` in `known`, or NA. Numbers that differ only in how they are written, such
# as 01001 and 1001, are matched if that leaves no doubt.
match_ids <- function(ids, known) {
  found <- match(ids, known)
  if (!anyNA(found)) return(found)
  plain <- plain_numbers(known)
  plain[plain %in% plain[duplicated(plain)]] <- NA
  found[is.na(found)] <- match(plain_numbers(ids[is.na(found)]), plain, incomparables = NA)
  found
}

plain_numbers <- function(ids) {
  ids <- trimws(ids)
  scientific <- grepl("^[0-9.]+e\\+[0-9]+$", ids)
  ids[scientific] <- as_ids(suppressWarnings(as.numeric(ids[scientific])))
  sub("^0*([0-9]+)(\\.0+)?$", "\\1", ids)
}

# The same, but every id has to be there, and no two may name one unit.
locate_ids <- function(ids, known, name, remedy, among = "`W`") {
  found <- match_ids(ids, known)
  if (anyNA(found)) {
    abort(
      "id", name, " has ", counted(sum(is.na(found)), "id"), " not in ", among, ": ",
      listing(ids[is.na(found)]), ". The ids of ", among, " are ", listing(known), ". ", remedy
    )
  }
  if (anyDuplicated(found)) {
    abort("id", name, " names a unit twice: ", listing(ids[duplicated(found)]), ". Remove one.")
  }
  found
}

# Row names, unless they are the automatic ones.
given_row_names <- function(x) {
  if (!is.data.frame(x) || .row_names_info(x) > 0) rownames(x)
}
