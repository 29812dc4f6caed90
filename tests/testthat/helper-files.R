# Four units, of which "d" has no neighbours.
small <- matrix(
  c(0, 0.5, 2, 0, 1.5, 0, 0, 0, 3, 0, 0, 0, 0, 0, 0, 0), 4,
  byrow = TRUE, dimnames = list(letters[1:4], letters[1:4])
)

read_text <- function(lines, extension, ...) {
  as.matrix(read_weights(with_file(lines, extension), style = "none", ...))
}

relabelled <- function(matrix, ids) {
  structure(matrix, dimnames = list(as.character(ids), as.character(ids)))
}

# An ArcGIS .swm file of `small`, with the ids 101 to 104.
swm_bytes <- function(header, w = small, width = 4, fixed = FALSE) {
  whole <- function(x) writeBin(as.integer(rbind(x, if (width == 8) 0)), raw(), endian = "little")
  real <- function(x) writeBin(unname(x), raw(), endian = "little")
  records <- lapply(1:4, function(i) {
    j <- which(w[i, ] != 0)
    c(whole(c(100 + i, length(j))), if (length(j) > 0) {
      c(whole(100 + j), real(c(w[i, if (fixed) j[1] else j], sum(w[i, ]))))
    })
  })
  c(charToRaw(paste0(header, "\n")), whole(c(4, 0)), unlist(records))
}

# A dBASE table of numbers, each in a field of 12 characters.
dbf_bytes <- function(table) {
  little <- function(x, size) writeBin(as.integer(x), raw(), size, endian = "little")
  fields <- lapply(names(table), function(name) {
    c(charToRaw(name), raw(11 - nchar(name, "bytes")), charToRaw("N"), raw(4), as.raw(12), raw(15))
  })
  rows <- do.call(paste0, c(" ", lapply(table, formatC, width = 12)))
  c(
    as.raw(c(3, 99, 1, 1)), little(nrow(table), 4), little(33 + 32 * ncol(table), 2),
    little(1 + 12 * ncol(table), 2), raw(20), unlist(fields), as.raw(13),
    charToRaw(paste(rows, collapse = "")), as.raw(26)
  )
}

arcgis_table <- data.frame(
  OBJECTID = 1:4, Field1 = 0, PARCEL = 100 + c(1, 1, 2, 3), NID = 100 + c(2, 3, 1, 1),
  WEIGHT = c(0.5, 2, 1.5, 3)
)
