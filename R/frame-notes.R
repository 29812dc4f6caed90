# What a fit and its summary say of the rows and columns that a frame has left out, and of islands.

announce_frame <- function(frame) {
  left_out <- c(describe_dropped(frame), describe_gaps(frame))
  if (length(left_out) > 0) inform("dropped", paste0(left_out, ".", collapse = " "))
  if (any(frame[["absorbed"]])) inform("absorbed", describe_absorbed(frame), ".")
  islands <- frame$islands
  if (length(islands) > 0) inform("islands", describe_frame_islands(frame), ". Their lag is zero.")
}

describe_frame_islands <- function(frame) {
  set <- frame[["further"]]$set
  if (is.null(set)) return(describe_islands(island_ids(frame$weights)))
  lines <- unlist(lapply(set, function(weights) describe_islands(island_ids(weights))))
  if (length(lines) > 0) paste0("In `", names(lines), "`, ", lines, collapse = ". ")
}

describe_dropped <- function(frame) {
  reasons <- c(missing = "with missing values", subset = "outside `subset`", absent = "not in data")
  counts <- frame$dropped[frame$dropped > 0]
  if (length(counts) == 0) return(NULL)
  nouns <- ifelse(is.null(frame[["panel"]]) | names(counts) == "absent", "unit", "row")
  parts <- paste(mapply(counted, counts, nouns), reasons[names(counts)])
  cut <- is.null(frame[["panel"]]) || length(frame$weights$gaps) > 0 || "absent" %in% names(counts)
  again <- if (cut && !frame$weights$style %in% c("none", "binary")) ", and normalised W again"
  paste0("Dropped ", paste(parts, collapse = " and "), again)
}

describe_absorbed <- function(frame) {
  if (!any(frame[["absorbed"]])) return(NULL)
  paste(
    "Not estimated, as absorbed by the effects:",
    listing(colnames(frame$x)[frame$absorbed], shown = 20)
  )
}
