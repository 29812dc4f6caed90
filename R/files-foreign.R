# Formats that we know and do not read, each with the way to convert it.

foreign_format <- function(bytes, extension) {
  starts <- function(...) identical(utils::head(bytes, length(c(...))), as.raw(c(...)))
  says <- function(pattern) length(grepRaw(pattern, utils::head(bytes, 4096))) > 0
  if (says("^<stata_dta>") || (bytes[1] %in% as.raw(102:115) && starts(bytes[1], bytes[2], 1, 0))) {
    c("a Stata data set", "Pass haven::read_dta(file) to as_weights().")
  } else if (extension %in% c("stswm", "spmat") && as.raw(0) %in% bytes) {
    c("Stata's binary weights", "Write it as text with `spmatrix export`, and read that.")
  } else if (says("^MATLAB [57]|^# Created by Octave") || (extension == "mat" && starts(0, 0))) {
    c("a MATLAB file", "Write the matrix with MATLAB's writematrix(), and read that.")
  } else if (starts(0, 0, 2, 0) || starts(0, 0, 0x1a, 0)) {
    c("a Lotus worksheet", "Save the sheet as CSV, and read that.")
  } else if (says("list *[(]") && says("(num|adj) *= *c *[(]")) {
    c("a GeoBUGS adjacency list", paste(
      "Read it with b <- dget(file), and pass as_weights() the list",
      "unname(split(b$adj, factor(rep(seq_along(b$num), b$num), seq_along(b$num))))."
    ))
  }
}

refuse_foreign_format <- function(bytes, file) {
  format <- foreign_format(bytes, tolower(tools::file_ext(file)))
  if (is.null(format)) return(invisible())
  abort("file", "\"", basename(file), "\" is ", format[1], ", which is not read here. ", format[2])
}

# After the number of units, a line for each has its number, its count of neighbours, and those.
refuse_inla_graph <- function(lines) {
  if (!identical(trimws(line_text(lines, 1)), as_ids(lines$count - 1)) || lines$count < 4) {
    return(invisible())
  }
  fields <- split_lines(lines, seq_len(min(lines$count, 1000)))
  counts <- fields$counts[-1]
  if (min(counts) < 2 || all(counts == 3)) return(invisible())
  if (!isTRUE(all(parse_numbers(words_at(fields, cumsum(counts) - counts + 3)) == counts - 2))) {
    return(invisible())
  }
  lines$refuse(
    1, "starts a graph file of INLA, which is not read here. Use ",
    "m <- INLA::inla.graph2matrix(file), set diag(m) <- 0, and pass m to as_weights()."
  )
}
