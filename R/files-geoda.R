# GAL and GWT. Both begin with the number of units, alone or as the second of several fields.

declared_count <- function(header) {
  named <- is.na(parse_numbers(header[2:3]))
  flagged <- header[1] == "0" || (header[1] == "1" && length(header) > 2 && named[2])
  count <- if (length(header) <= 2 && named[1]) header[1]
  if (length(header) > 1 && flagged) count <- header[2]
  if (isTRUE(grepl("^[0-9]+$", count))) as.numeric(count) else NA
}

declared_units <- function(fields, lines) {
  count <- declared_count(first_words(fields))
  if (is.na(count) || count < 1) {
    lines$refuse(
      1, "must give the number of units, as \"49\" or \"0 49 name id\", but reads ",
      listing(line_text(lines, 1), "\""), ". Add the header."
    )
  }
  if (count > max_file_units) {
    lines$refuse(1, "declares ", listing(count), " units, and the limit is 20 million. Correct it.")
  }
  as.integer(count)
}

read_gal <- function(lines) {
  fields <- split_lines(lines)
  n <- declared_units(fields, lines)
  starts <- cumsum(fields$counts) - fields$counts + 1L
  announced <- announced_counts(fields, starts)
  heads <- gal_records(fields, announced, n, lines)
  units <- fields$codes[starts[heads]]
  ids <- fields$words[units]
  repeated <- anyDuplicated(units)
  if (repeated > 0) {
    lines$refuse(heads[repeated], "lists unit ", listing(ids[repeated]), " again. Keep one record.")
  }
  counts <- announced[heads]
  links <- listed_links(fields, units, counts, starts[heads] + 2L)
  refuse <- function(link, ...) lines$refuse(rep.int(heads, counts)[link] + 1, ...)
  # Without a key column in the header, ids that number the units are their rows in the table.
  if (fields$counts[1] < 4 || identical(words_at(fields, 4), row_key)) {
    numbers <- parse_numbers(ids)
    is_numbering <- min(numbers) %in% 0:1 && all(diff(sort(numbers)) == 1)
    if (is_numbering) ids <- ids[order(numbers)]
  }
  list(matrix = edge_matrix(links, ids, refuse), ids = ids, noted_style = noted_gal_style(fields))
}

# The style that the header of one of our own files gives its links, or NULL.
noted_gal_style <- function(fields) {
  name <- if (fields$counts[1] > 2) words_at(fields, 3)
  Find(function(style) identical(name, gal_name(style)), names(style_labels))
}

gal_name <- function(style) paste0("semisar-1", if (style != "row") paste0(";style=", style))

# Each of the `units`, which are distinct codes, has `counts` neighbours from the field `firsts` on.
listed_links <- function(fields, units, counts, firsts) {
  ends <- coded_part(fields$words, c(units, fields$codes[sequence(counts, firsts)]))
  list(
    labels = ends$words, from = rep.int(seq_along(units), counts),
    to = utils::tail(ends$codes, sum(counts)), value = rep(1, sum(counts))
  )
}

# The count of neighbours on each line that could start a record, and NA on the others.
announced_counts <- function(fields, starts) {
  pairs <- which(fields$counts == 2)
  second <- coded_at(fields, starts[pairs] + 1L)
  second$words[!grepl("^[0-9]{1,9}$", second$words, perl = TRUE)] <- NA
  replace(rep(NA_integer_, length(starts)), pairs, as.integer(second$words)[second$codes])
}

# The line on which each unit's record starts. Blank lines are gone, so an island has just one.
gal_records <- function(fields, announced, n, lines) {
  last <- length(announced)
  if (n >= last) {
    lines$refuse(
      1, "declares ", counted(n, "unit"), ", but only ", counted(last - 1, "line"), " follow. ",
      "The file may be cut short: export it again."
    )
  }
  following <- c(fields$counts[-1], 0L)
  heads <- integer(n)
  line <- 2L
  for (unit in seq_len(n)) {
    if (line > last) {
      lines$refuse(last, "ends the file after ", unit - 1, " of ", n, " units. Export it again.")
    }
    count <- announced[line]
    if (is.na(count)) lines$refuse(line, "should hold an id and a count of neighbours. Correct it.")
    if (count > 0 && following[line] != count) {
      lines$refuse(
        line, "announces ", counted(count, "neighbour"), ", but the next line has ",
        following[line], ". Correct one of them."
      )
    }
    heads[unit] <- line
    line <- line + 1L + (count > 0)
  }
  if (line <= last) lines$refuse(line, "follows the last of ", n, " units. Correct the header.")
  heads
}

gal_lines <- function(weights) {
  pattern <- normalise(weights$matrix, "binary")
  style <- Find(function(style) {
    isTRUE(all.equal(normalise(pattern, style)@x, weights$matrix@x, tolerance = 1e-12))
  }, setdiff(c(weights$style, "row", "binary"), "none"))
  if (is.null(style)) {
    abort(
      "weights", "A GAL file holds only the links, and these have weights of their own. Write a ",
      ".gwt or a .csv file to keep those, or as_weights(W, \"binary\") for the links alone."
    )
  }
  records <- core(cpp_neighbour_lines(Matrix::t(weights$matrix), enc2utf8(weights$ids)))
  c(geoda_header(weights, gal_name(style)), records)
}

# GeoDa looks for the key column in its table, and takes this name for the order of the rows.
row_key <- "ogc_fid"

geoda_header <- function(weights, name) {
  paste(0, length(weights$ids), name, if (has_labels(weights)) "id" else row_key)
}

# Kernel weights, which a KWT file holds, show by each unit's weight on itself.
read_gwt <- function(lines, values, ids, kernel = FALSE) {
  fields <- split_lines(lines)
  n <- declared_units(fields, lines)
  refuse <- function(link, ...) lines$refuse(link + 1, ...)
  wrong <- which(fields$counts[-1] != 3)[1]
  if (!is.na(wrong)) refuse(wrong, "should hold two ids and a value. Correct or remove it.")
  if (length(fields$counts) == 1) lines$refuse(1, "is the only one. Export the file again.")
  from <- column_at(fields, 1, 3L)
  noted_ids <- noted_gwt_ids(if (fields$counts[1] > 2) words_at(fields, 3), from, lines)
  to <- column_at(fields, 2, 3L)
  if (is.null(noted_ids)) to$words <- respelt(to$words, from$words)
  links <- labelled_links(from, to, require_numbers(column_at(fields, 3, 3L), refuse))
  kernel <- kernel || sum(links$from == links$to & links$value > 0) == n
  default <- if (kernel || !is.null(noted_ids)) "weight" else "gwt"
  kind <- if (is.null(values)) kind_of_values(links, default, NA) else values
  links <- valued_links(links, kind, refuse)
  if (!is.null(noted_ids)) ids <- noted_ids
  if (is.null(ids)) ids <- edge_ids(links, if (supports_units(lines$count - 1, n)) n)
  if (length(ids) != n) {
    lines$refuse(
      1, "declares ", counted(n, "unit"), ", but there are ", counted(length(ids), "id"), ". ",
      "Correct the header, or if some units have no links, list all of them in `ids`."
    )
  }
  list(matrix = edge_matrix(links, ids, refuse), ids = ids, is_ours = !is.null(noted_ids))
}

# The ids that the header of one of our own files gives, or NULL for any other file.
noted_gwt_ids <- function(name, origins, lines) {
  if (!isTRUE(grepl("^semisar-[0-9]{1,6};links=[0-9]+(;[0-9]{1,9}=[^;]+)*$", name))) return(NULL)
  notes <- strsplit(name, ";", fixed = TRUE)[[1]]
  check_format(list(version = as.integer(sub("semisar-", "", notes[1]))), "weights")
  if (notes[2] != paste0("links=", length(origins$codes))) {
    lines$refuse(
      1, "declares ", listing(notes[2]), ", but ", length(origins$codes), " follow. The file is ",
      "cut short or was edited: write it again, or replace the header by the number of units."
    )
  }
  notes <- notes[-(1:2)]
  positions <- as.integer(sub("=.*", "", notes))
  islands <- sub("^[0-9]+=", "", notes)
  ids <- character(length(origins$words) + length(positions))
  valid <- grepl("^([^%]|%[2-9A-F][0-9A-F])+$", islands) & positions %in% seq_along(ids)
  if (all(valid) && !anyDuplicated(positions)) {
    ids[setdiff(seq_along(ids), positions)] <- origins$words
    ids[positions] <- vapply(islands, utils::URLdecode, character(1))
    Encoding(ids) <- "UTF-8"
  }
  if (!all(nzchar(ids) & validUTF8(ids)) || anyDuplicated(ids)) {
    lines$refuse(1, "has a damaged list of units without neighbours. Write the file again.")
  }
  ids
}

gwt_lines <- function(weights) {
  links <- links_of(weights$matrix)
  islands <- island_rows(weights$matrix)
  encoded <- vapply(
    enc2utf8(weights$ids[islands]), utils::URLencode, character(1),
    reserved = TRUE, repeated = TRUE
  )
  notes <- c("semisar-1", paste0("links=", length(links$to)), sprintf("%d=%s", islands, encoded))
  c(
    geoda_header(weights, paste(notes, collapse = ";")),
    link_lines(links, weights$ids, c("", " ", " "))
  )
}
