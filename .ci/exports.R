# Writes the glue between R and src/bindings. Rcpp looks for exports only at the top of src/, so it
# is run on a copy of the package that has the bindings there.
copy <- file.path(tempdir(), "semisar")
dir.create(file.path(copy, "src"), recursive = TRUE)
glue <- c(
  "src/RcppExports.cpp" = "src/bindings/RcppExports.cpp", "R/RcppExports.R" = "R/core-RcppExports.R"
)
stopifnot(
  file.copy(c("DESCRIPTION", "NAMESPACE"), copy),
  file.copy(setdiff(Sys.glob("src/bindings/*.cpp"), glue), file.path(copy, "src"))
)
Rcpp::compileAttributes(copy)
for (name in names(glue)) {
  lines <- readLines(file.path(copy, name))
  # The glue uses neither Eigen nor modules, which would take long to compile.
  lines <- sub("<Rcpp.h>", "<Rcpp/Light>", lines[lines != "#include <RcppEigen.h>"], fixed = TRUE)
  if (!identical(lines, readLines(glue[[name]]))) writeLines(lines, glue[[name]])
}
