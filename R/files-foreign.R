# Formats that we know and do not read, each with the way to convert it.

foreign_format <- function(bytes, extension) {
  starts <- function(...) identical(utils::head(bytes, length(c(...))), as.raw(c(...)))
  says <- function(pattern) length(grepRaw(pattern, utils::head(bytes, 4096))) > 0
  if (says("^<stata_dta>") || (bytes[1] %in% as.raw(102:115) && starts(bytes[1], bytes[2], 1, 0))) {
    c("a Stata data set", "Pass haven::read_dta(file) to as_weights().")
  } else if (extension %in% c("stswm", "spmat") && as.raw(0) %in% bytes) {
    c("Stata's binary weights", "Write it as text with `spmatrix export`, and read that.")
  } else if (says("^MATLAB [57]")) {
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
