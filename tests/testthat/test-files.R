clean_files <- list(
  .gal = list(c("0 4 map key", "a 2", "b c", "b 1", "a", "c 1", "a", "d 0", ""), 1 * (small > 0)),
  .GAL = list(
    c("4", "0 2", "1 2", "1 1", "0", "3 0", "2 1", "0"),
    relabelled(1 * (small > 0), 0:3)
  ),
  .GWT = list(c("4", "1 2 7", "1\t3  7", " 2 1 7", "3 1 7"), relabelled(1 * (small > 0), 1:4)),
  .csv = list(c("from,to,weight", "a,b,0.5", "a,c,2", "b,a,1.5", "c,a,3", "d,d,0"), small),
  .csv = list(c("My weights;;", "", "a;b;0,5", "a;c;2", "b;a;1,5", ";;", "c;a;3", "d;d;0"), small),
  .txt = list(
    c("Ort\tNachbar\tGewicht", "\"a\"\tb\t\"0,5\"", "a\tc\t2", "b\ta\t1.5", "c\ta\t3e0", "d\td\t0"),
    small
  ),
  .csv = list(
    c("OID,ID,NID,WEIGHT,", "9,a,b,0.5,", "8,a,c,2,", "7,b,a,1.5,", "6,c,a,3,", "5,d,d,0,"), small
  ),
  .csv = list(c("a,b", "a,c", "b,a", "c,a"), 1 * (small[-4, -4] > 0)),
  .csv = list(capture.output(write.csv(small)), small),
  .csv = list(capture.output(write.csv2(small[, 4:1])), small),
  .csv = list(capture.output(write.csv(small, row.names = FALSE)), small),
  .csv = list(capture.output(write.csv(unname(small))), relabelled(small, 1:4)),
  .txt = list(capture.output(write.table(small)), small),
  .tsv = list(capture.output(write.table(small, sep = "\t", col.names = FALSE)), small),
  .csv = list(
    c("sep=;", capture.output(write.table(small, sep = ";", col.names = FALSE, row.names = FALSE))),
    relabelled(small, 1:4)
  ),
  .csv = list(c("0,1,0", "1,0,1", "0,1,0"), as.matrix(weights_lattice(1, 3, style = "binary")))
)

test_that("each dialect reads as the clean weights, in any encoding and line ending", {
  for (j in seq_along(clean_files)) {
    lines <- clean_files[[j]][[1]]
    bytes <- function(ending, encoding = "UTF-8", mark = "") {
      iconv(paste0(mark, paste(lines, collapse = ending)), "UTF-8", encoding, toRaw = TRUE)[[1]]
    }
    read <- function(variant, ...) read_text(variant, names(clean_files)[j], ...)
    expected <- clean_files[[j]][[2]]
    ends <- list(bytes("\r"), bytes("\r\n", mark = "\ufeff"), bytes("\n\n"), bytes(" \n"))
    for (variant in c(list(lines), ends)) {
      expect_equal(read(variant), expected)
    }
    for (order in c("UTF-16LE", "UTF-16BE")) {
      wide <- bytes("\r\n", order, "\ufeff")
      expect_error(read(wide), "`encoding`: \"UTF-16\"", class = "semisar_error_file")
      for (encoding in c("UTF-16", order)) expect_equal(read(wide, encoding = encoding), expected)
    }
  }
  latin <- iconv("2\nK\u00f6ln 1\nBonn\nBonn 1\nK\u00f6ln", "UTF-8", "latin1", toRaw = TRUE)[[1]]
  expect_identical(rownames(read_text(latin, ".gal", encoding = "CP1252")), c("K\u00f6ln", "Bonn"))
})

test_that("the third column of a GWT file is ignored only if it could hold distances", {
  lines <- c("0 4 map key", "a b 0.5", "a c 2", "b a 1.5", "c a 3")
  read <- function(..., from = lines) read_text(from, ".gwt", ids = letters[1:4], ...)
  expect_message(expect_equal(read(), small), "cannot hold distances")
  mutual <- c("0 4 map key", "a b 0.5", "a c 2", "b a 0.5", "c a 2")
  expect_message(expect_equal(read(from = mutual), 1 * (small > 0)), "may hold distances")
  expect_equal(read(values = "ignore"), 1 * (small > 0))
  expect_equal(read(values = "weight"), small)
  expect_equal(read(values = "distance"), ifelse(small > 0, 1 / small, 0))
  expect_error(read_text(lines, ".gwt", values = "weight"), "list all of them in `ids`")
  edges <- c("from,to,distance", "a,b,2", "b,a,4", "a,c,1", "c,a,1")
  expect_message(expect_identical(max(read_text(edges, ".csv")), 1), "may hold distances")
})

test_that("our own files come back in their own style", {
  set.seed(1)
  points <- random_points(40)
  for (style in c("row", "binary", "spectral", "none")) {
    for (format in c("gal", "gwt", "edges", "matrix")) {
      W <- weights_distance(points, 0.4, power = if (format == "gal") 0 else 1, style = style)
      file <- write_weights(W, withr::local_tempfile(fileext = paste0(".", format)), format)
      expect_equal(as_sparse(expect_silent(read_weights(file))), as_sparse(W))
    }
  }
})

test_that("spData's files read as spdep reads them, and spdep reads ours", {
  skip_if_not_installed("spdep")
  path <- function(name) system.file("weights", name, package = "spData")
  from_spdep <- function(neighbours) {
    listw <- suppressWarnings(
      spdep::nb2listw(neighbours, attr(neighbours, "GeoDa")$dist, "B", TRUE)
    )
    as_sparse(listw)
  }
  for (name in c("columbus.gal", "NY_nb.gal", "ncCC89.gal", "ncCR85.gal")) {
    theirs <- suppressWarnings(spdep::read.gal(path(name), override.id = TRUE))
    W <- read_weights(path(name), "binary")
    expect_equal(as_sparse(W), from_spdep(theirs))
    ours <- write_weights(W, withr::local_tempfile(fileext = ".gal"))
    expect_equal(
      from_spdep(suppressWarnings(spdep::read.gal(ours, override.id = TRUE))), as_sparse(W)
    )
  }
  read_gwt <- function(file, ...) from_spdep(suppressWarnings(spdep::read.gwt2nb(file, ...)))
  W <- read_weights(path("baltk4.GWT"), "none", "weight")
  expect_equal(as_sparse(W), read_gwt(path("baltk4.GWT")))
  ours <- write_weights(small, withr::local_tempfile(fileext = ".gwt"))
  expect_equal(as.matrix(read_gwt(ours, region.id = letters[1:4])), small)
})

random_weights <- function(words) {
  n <- sample(2:12, 1)
  values <- matrix(rexp(n^2) * 10^sample(-9:9, 1) * (runif(n^2) < 0.35), n) * (1 - diag(n))
  values[1, 2] <- -1 / 3
  odd <- c(
    "007", "1e5", "=1+1", "'s", "NA", "a,b", "x;y", "\"q\"", "\u00e9t\u00e9", "%41", "#", "MAR1",
    "0"
  )
  if (!words) odd <- c(odd, "New York", " padded ", "from", "")
  ids <- list(seq_len(n), sample(n), sample(n) - 1, sample(odd, n))[[sample(4, 1)]]
  as_weights(values, ids = ids)
}

test_that("what is written reads back unchanged", {
  set.seed(1)
  for (trial in 1:60) {
    for (format in c("gal", "gwt", "edges", "matrix")) {
      W <- random_weights(format %in% c("gal", "gwt"))
      if (format == "gal") W <- as_weights(W, "binary")
      file <- withr::local_tempfile(
        fileext = switch(format, gal = ".gal", gwt = ".gwt", sample(c(".csv", ".tsv"), 1))
      )
      write_weights(W, file, format)
      expect_identical(as_sparse(read_weights(file, "none")), as_sparse(W))
    }
  }
  write_weights(as_weights(1 - diag(2), ids = c("007", "=A1")), file, "edges")
  expect_match(readLines(file)[2], "^\"'007\".\"'=A1\".1$")
  expect_error(write_weights(small, file, "gal"), "only the links", class = "semisar_error_weights")
})

test_that("damaged files give our own errors, and cut or repeated lines never pass", {
  set.seed(1)
  junk <- c(
    "", "x", "-1", "1e999", "99999999999", "\"", ",", ";", "\t", " ", "0", "NaN", "\u00e9", "="
  )
  for (trial in 1:80) {
    for (format in c("gal", "gwt", "edges", "matrix")) {
      W <- weights_knn(random_points(7), 2)
      file <- write_weights(W, withr::local_tempfile(fileext = paste0(".", format)), format)
      lines <- readLines(file)
      read <- function(lines) suppressWarnings(quietly(read_text(lines, paste0(".", format))))
      at <- sample(seq_along(lines)[-1], 1)
      expect_error(read(append(lines, lines[at], at)), "Line [0-9]+", class = "semisar_error_file")
      if (format != "edges") expect_error(read(lines[-at]), class = "semisar_error_file")
      at <- sample(length(lines), 1)
      cut <- sample(nchar(lines[at]), 1)
      lines[at] <- paste0(
        substr(lines[at], 1, cut - 1), sample(junk, 1), substring(lines[at], cut + 1)
      )
      result <- tryCatch(read(lines), semisar_error = function(error) 0)
      expect_true(all(is.finite(result)))
    }
  }
})

test_that("errors give the cause and the line", {
  refused <- function(lines, extension, pattern) {
    expect_error(read_text(lines, extension), pattern, class = "semisar_error_file")
  }
  refused(c("2", "", "a 2", "b", "b 1", "a"), ".gal", "Line 3 .* announces 2 neighbours")
  refused(c("2", "a 1", "z", "b 1", "a"), ".gal", "Line 3 .* unit \"z\"")
  refused(c("19000000", "a 0"), ".gal", "only 1 line")
  refused(c("19000000", "1 2 1"), ".gwt", "there are 2 ids")
  refused(c("99999999999", "1 2 1"), ".gwt", "limit is 20 million")
  refused(c("1 2 1", "2 1 1"), ".gwt", "number of units")
  refused(c("a,b,1", "b,a,one", "b,c,1", "c,b,1", "c,a,1"), ".csv", "Line 2 .* \"one\"")
  refused(c("1,2,1", "2,3,1", "3,1,1"), ".csv", "edge list or a small matrix")
  refused(c("0,1,1,0", "1,0,1", "0,1,0,1", "0,0,1,0"), ".csv", "Line 2 .* 3 fields")
  refused(c("a;b;1.250", "b;a;0,5", "a;c;1.5"), ".csv", "Line 1 .* thousands separator")
  refused(c("a,b,900", "b,a,\"1,250\""), ".csv", "Line 2 .* thousands separator")
  refused(c(charToRaw("\u00e9,b\nb,"), as.raw(0xE9)), ".csv", "Line 2 .* not UTF-8")
  refused(c("", "a,b,1", ",,", "b,\"a,1", "b,c,1"), ".csv", "Line 4 .* quote")
  refused(c("a,b,1", "b,a,1", "b,c,1", "c,b,\"1"), ".csv", "Line 4 .* quote")
  refused(character(), ".csv", "empty")
  expect_warning(
    read_text(c("Ulm,b", "b,ULM", "b,Ulm", "c,b"), ".csv"), "\"Ulm\", \"ULM\" look alike"
  )
  expect_warning(read_text(c("a,0.5", "b,2", "b,3", "c,2"), ".csv"), "may not hold ids")
  refused(as.raw(c(80, 75, 3, 4, 0, 0)), ".csv", "not plain text")
  expect_error(read_weights(tempdir()), "no readable file")
})

test_that("a failed write leaves an existing file as it was", {
  folder <- withr::local_tempdir()
  file <- file.path(folder, "weights.gal")
  writeLines("keep", file)
  expect_error(
    write_weights(as_weights(small, ids = c("a b", 1:3)), file), class = "semisar_error_id"
  )
  expect_error(write_lines(list("first", mean), file), class = "semisar_error_file")
  expect_error(
    write_weights(small, file.path(folder, "none", "w.csv")), class = "semisar_error_file"
  )
  expect_error(write_weights(small, folder), class = "semisar_error_file")
  expect_identical(list.files(folder, all.files = TRUE, no.. = TRUE), "weights.gal")
  expect_identical(readLines(file), "keep")
})
