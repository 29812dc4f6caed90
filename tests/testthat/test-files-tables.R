# Square matrices as other programs keep them, and formats that are named but not read.

links <- rbind(
  c(0, 1, 0, 0, 2), c(1, 0, 3, 0, 0), c(0, 1, 0, 1, 0), c(4, 0, 1, 0, 1), c(0, 0, 0, 1, 0)
)
codes <- c(11, 12, 3, 19, 2)
rows_of <- function(..., sep = ",") apply(cbind(...), 1, paste, collapse = sep)
expect_links <- function(W, ids = codes, expected = links) {
  expect_identical(W$ids, as.character(ids))
  expect_equal(unname(as.matrix(W)), expected)
}
read_lines_as <- function(lines, extension = ".csv") {
  read_weights(with_file(lines, extension), "none")
}

test_that("a matrix may have its ids beside other headings", {
  expect_links(read_lines_as(c("ZONE,0,1,2,3,4", rows_of(codes, links))))
  expect_links(read_lines_as(c(",ZONE,0,1,2,3,4", rows_of(0:4, codes, links))))
  expect_links(read_lines_as(c("m1,m2,m3,m4,m5,ZONE", rows_of(links, codes))))
  expect_links(
    read_lines_as(c("ZONE,0,1,2,3,4", rows_of(c(1, 0, 3, 4, 2), links))), c(1, 0, 3, 4, 2)
  )
  expect_links(as_weights(data.frame(code = codes, m = links)))
  expect_links(as_weights(data.frame(m = links, name = letters[1:5])), letters[1:5])
  skip_if_not_installed("foreign")
  file <- withr::local_tempfile(fileext = ".dbf")
  foreign::write.dbf(data.frame(ID = codes, W = links), file)
  expect_links(read_weights(file, "none"))
})

test_that("the headings of a dBASE table are text in the file's encoding", {
  skip_if_not_installed("foreign")
  towns <- c("K\u00f6ln", "Saint-L\u00f4", "1 Mai", "Gen\u00e8ve", "Li\u00e8ge")
  file <- withr::local_tempfile(fileext = ".dbf")
  for (encoding in c("UTF-8", "CP1252")) {
    table <- stats::setNames(as.data.frame(links), iconv(towns, "UTF-8", encoding))
    writeBin(dbf_bytes(table), file)
    expect_links(read_weights(file, "none", encoding = encoding), towns)
  }
  expect_error(read_weights(file), "not UTF-8 text.*`encoding`", class = "semisar_error_file")
})

test_that("spdep's matrix in dBASE has the links of its GAL file", {
  skip_if_not_installed("spdep")
  skip_if_not_installed("foreign")
  file <- system.file("etc/misc/nyadjwts.dbf", package = "spdep")
  table <- quietly(foreign::read.dbf(file))
  expect_links(read_weights(file, "none"), table[[1]], unname(as.matrix(table[-1])) + 0)
})

test_that("Stata's text is told from a GWT file", {
  expect_links(read_lines_as(c(5, rows_of(links, sep = " ")), ".txt"), 1:5)
  expect_links(
    read_lines_as(c(3, rows_of(links[1:3, 1:3], sep = " ")), ".txt"), 1:3, links[1:3, 1:3]
  )
  ring <- 1 * (abs(outer(1:5, 1:5, "-")) %% 3 == 1)
  neighbours <- rows_of(codes, codes[c(5, 1:4)], codes[c(2:5, 1)], sep = " ")
  expect_links(read_lines_as(c(5, neighbours), ".txt"), codes, ring)
  for (values in list(1, c(0.5, 2, 3, 1, 4))) {
    nearest <- quietly(read_lines_as(c(5, rows_of(1:5, c(2:5, 1), values, sep = " ")), ".txt"))
    expect_links(nearest, 1:5, diag(5)[c(2:5, 1), ])
  }
})

test_that("totals are not taken for a unit", {
  header <- "name,a,b,c,d,e"
  wide <- cbind(links, rowSums(links))
  refused <- function(pattern, ...) {
    expect_error(read_lines_as(c(...)), pattern, class = "semisar_error_file")
  }
  refused(
    "Line 7 .* totals", header, rows_of(c(letters[1:5], "Total"), rbind(links, colSums(links)))
  )
  refused("column of totals", paste0(header, ",Sum"), rows_of(letters[1:5], wide))
  refused(
    "totals", paste0(header, ",All"), rows_of(c(letters[1:5], "All"), rbind(wide, colSums(wide)))
  )
  ids <- c(letters[1:4], "All")
  expect_links(read_lines_as(c("name,a,b,c,d,All", rows_of(ids, links))), ids)
})

test_that("formats that are not read are named, with a way to convert them", {
  named <- function(pattern, bytes) {
    expect_error(read_lines_as(bytes, ".dat"), pattern, class = "semisar_error_file")
  }
  named("Stata data set", charToRaw("<stata_dta><header>"))
  named("Stata data set", as.raw(c(114, 2, 1, 0, 5, 0)))
  named("MATLAB", charToRaw("MATLAB 5.0 MAT-file"))
  named("Lotus", as.raw(c(0, 0, 2, 0, 6, 4)))
  file <- with_file(c("list(num = c(1, 2, 1, 0),", "adj = c(2, 1, 3, 2), sumNumNeigh = 4)"), ".txt")
  remedy <- tryCatch(read_weights(file), semisar_error_file = conditionMessage)
  b <- dget(file)
  neighbours <- eval(str2lang(sub(".*GeoBUGS.* the list (.*)\\.$", "\\1", remedy)))
  expect_identical(which(links_in(as_weights(neighbours))), c(2L, 5L, 7L, 10L))
})

test_that("files are opened, and not asked whether they can be", {
  code <- unlist(lapply(list(read_bytes, write_lines, can_open), function(f) all.names(body(f))))
  expect_false("file.access" %in% code)
  file <- with_file("kept", ".gal")
  expect_true(can_open(file, "ab"))
  expect_identical(readLines(file), "kept")
  expect_false(can_open(file.path(file, "below"), "rb"))
})

test_that("a matrix that has lost some lines is named as that", {
  path <- withr::local_tempfile(fileext = ".csv")
  utils::write.table(1 - diag(8)[1:5, ], path, sep = ",", row.names = FALSE, col.names = FALSE)
  expect_error(read_weights(path, format = "matrix"), "5 x 8 fields.*missing or repeated lines")
})
