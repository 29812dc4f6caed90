numbered <- relabelled(small, 1:4)
coded <- relabelled(small, 101:104)
mutual <- numbered + t(numbered)
links <- c("1 2 0.5", "1 3 2", "2 1 1.5", "3 1 3")
market <- function(kind, ...) c(paste("%%MatrixMarket matrix", kind), "% a comment", ...)
modern <- "VERSION@10.1;UNIQUEID@PARCEL;SPATIALREFNAME@Unknown;"

format_files <- list(
  list(c("4", "1 2", "2 3", "2 1", "1", "3 1", "1", "4 0"), 1 * (numbered > 0)),
  list(c("1 4 farms id", "1 2 7", "1 3 7", "2 1 7", "3 1 7"), 1 * (numbered > 0)),
  list(c("4", paste(101:104, apply(small, 1, paste, collapse = " "))), coded),
  list(c("4", "101 102 103", "102 101", "103 101", "104"), 1 * (coded > 0)),
  list(market("coordinate real general", "4 4 4", links), numbered),
  list(market("coordinate integer symmetric", "4 4 2", "2 1 2", "3 1 5"), mutual),
  list(market("coordinate pattern symmetric", "4 4 2", "2 1", "3 1"), 1 * (mutual > 0)),
  list(market("array real general", "4 4", small), numbered),
  list(market("array real symmetric", "4 4", mutual[lower.tri(mutual, TRUE)]), mutual),
  list(market("coordinate real symmetric", "4 4 2", "1 2 2", "1 3 5"), mutual),
  list(swm_bytes("PARCEL;Unknown"), coded),
  list(swm_bytes(paste0(modern, "FIXEDWEIGHTS@False;HASID64@True"), width = 8), coded),
  list(
    swm_bytes(paste0(modern, "FIXEDWEIGHTS@True"), 2 * (small > 0), fixed = TRUE), 2 * (coded > 0)
  ),
  list(dbf_bytes(arcgis_table), coded[1:3, 1:3]),
  list(capture.output(write.csv(arcgis_table)), coded[1:3, 1:3]),
  list(c(",a,b,c,d", "a,,0.5,2,", "b,1.5,,,", "c,3,,,", "d,,,,"), small),
  list(c(",from,,to,weight", ",a,,b,0.5", ",a,,c,2", ",b,,a,1.5", ",c,,a,3", ",d,,d,0"), small),
  list(c("from;to;w", "a;b;500", "a;c;2.000,0", "b;a;1.500", "c;a;3.000", "d;d;0"), 1000 * small),
  list(
    c("from,to,w", "a,b,500.0", "a,c,\"2,000\"", "b,a,1 500", "c,a,3'000", "d,d,0"), 1000 * small
  )
)

test_that("the content decides the format, whatever the extension", {
  for (case in format_files) {
    for (extension in c(".txt", ".CSV", "")) {
      expect_equal(read_text(case[[1]], extension), case[[2]])
    }
  }
  expect_equal(read_text(format_files[[1]][[1]], ".gwt"), format_files[[1]][[2]])
  expect_equal(read_text(format_files[[17]][[1]], ".gal"), small)
  expect_message(read_text(c("0 4 farms id", links), ".txt"), "cannot hold distances")
})

test_that("files written by Matrix and by foreign are read", {
  set.seed(1)
  w <- weights_distance(random_points(20), 0.4, style = "none")$matrix
  file <- withr::local_tempfile()
  for (m in list(w, Matrix::forceSymmetric(w), Matrix::tril(w))) {
    Matrix::writeMM(m, file)
    expect_equal(as.matrix(read_weights(file, "none")), as.matrix(m), ignore_attr = TRUE)
  }
  skip_if_not_installed("foreign")
  file <- withr::local_tempfile(fileext = ".dbf")
  foreign::write.dbf(arcgis_table, file)
  expect_equal(as.matrix(read_weights(file, "none")), coded[1:3, 1:3])
})

test_that("kernel weights are kept, known by the extension or by their diagonal", {
  expect_equal(read_text(c("0 4 farms id", links), ".kwt"), numbered)
  expect_warning(
    kernel <- read_text(c("0 4 farms id", links, paste(1:4, 1:4, 1)), ".txt"), "own neighbour"
  )
  expect_equal(kernel, numbered + diag(4))
})

test_that("other code pages are read if named, and never garbled without a word", {
  words <- c(
    CP1251 = "\u0420\u0430\u0439\u043e\u043d", SHIFT_JIS = "\u5730\u533a",
    CP1250 = "\u0141\u00f3d\u017a", CP1252 = "Besan\u00e7on"
  )
  encoded <- function(id, encoding) {
    iconv(paste0("from,to\n", id, ",b\nb,", id), "UTF-8", encoding, toRaw = TRUE)[[1]]
  }
  for (encoding in names(words)) {
    bytes <- encoded(words[[encoding]], encoding)
    expect_error(read_text(bytes, ".csv"), "Line 2 .* `encoding`", class = "semisar_error_file")
    expect_identical(rownames(read_text(bytes, ".csv", encoding = encoding))[1], words[[encoding]])
  }
  stray <- c(charToRaw("from,to\nK\u00f6ln,b"), as.raw(0xA0))
  expect_error(read_text(stray, ".csv"), "Line 2 .* not UTF-8")
  expect_error(read_text(stray, ".csv", encoding = "klingon"), "iconvlist")
})

test_that("counts in headers are checked against the file", {
  refused <- function(content, pattern) {
    expect_error(read_text(content, ".bin"), pattern, class = "semisar_error_file")
  }
  swm <- swm_bytes("A;B")
  refused(replace(swm, 8, as.raw(127)), "declares 2,130,706,436 units, but has only")
  refused(replace(swm, 20, as.raw(127)), "ends within unit 1")
  refused(head(swm, -3), "ends within unit 4")
  refused(replace(dbf_bytes(arcgis_table), 8, as.raw(127)), "does not agree with its size")
  refused(market("coordinate real general", "19000000 19000000 4", links), "19,000,000 units")
  refused(market("array real general", "90000 90000", 1), "8,100,000,000 entries")
  refused(market("coordinate complex general", "4 4 4", links), "real MatrixMarket")
  refused(market("coordinate real symmetric", "4 4 4", links), "above the diagonal")
  refused(market("coordinate real skew-symmetric", "4 4 1", "2 1 2"), "general or symmetric")
  for (entry in c("5 1 1", "1 4", "1 4 1 1", "1 4 NaN")) {
    refused(market("coordinate real general", "4 4 5", links, entry), "not a row and a column")
  }
  refused(c("4", "1 0 1 1 0", "2 1 0 0", "3 1 0 0 0", "4 0 0 0 0"), "Line 3 .* 4 fields")
})

mutated <- function(bytes) {
  junk <- c(charToRaw("0123456789 ,;\t\n\r\".-e'%"), as.raw(c(0, 1, 127, 128, 195, 255)))
  for (change in seq_len(sample(3, 1))) {
    at <- sample(length(bytes), 1)
    run <- at:min(length(bytes), at + sample(0:12, 1))
    bytes <- switch(sample(6, 1),
      replace(bytes, at, sample(junk, 1)), append(bytes, sample(junk, sample(9, 1), TRUE), at),
      bytes[-run], append(bytes, bytes[run], at), bytes[seq_len(at)],
      append(bytes, charToRaw(sample(c("99999999", "1e999", "-1", "NaN", "NA"), 1)), at)
    )
    if (length(bytes) == 0) bytes <- as.raw(10)
  }
  bytes
}

# `make sanitize` raises the count. The limits on time and memory are far above what any of these
# small files needs, and far below what believing a damaged count would take.
test_that("a mutated file gives valid weights or one of our errors, in bounded time and memory", {
  set.seed(1)
  file <- withr::local_tempfile()
  own <- lapply(c("gal", "gwt", "edges", "matrix"), function(format) {
    readLines(write_weights(1 * (small > 0), file, format))
  })
  seeds <- lapply(c(lapply(format_files, `[[`, 1), own), function(content) {
    if (is.raw(content)) content else charToRaw(paste0(content, "\n", collapse = ""))
  })
  limit <- mem.maxVSize()
  withr::defer({
    setTimeLimit()
    mem.maxVSize(limit)
  })
  mem.maxVSize(gc()[2, 4] + 200)
  outcome <- function(bytes) {
    writeBin(bytes, file)
    setTimeLimit(cpu = 20)
    tryCatch(
      withCallingHandlers(
        if (is_sound(as_sparse(quietly(read_weights(file, "none"))))) "weights" else "not valid",
        semisar_warning = function(warning) invokeRestart("muffleWarning")
      ),
      semisar_error_internal = conditionMessage, semisar_error = function(error) "refused",
      error = conditionMessage, warning = conditionMessage
    )
  }
  count <- as.integer(Sys.getenv("SEMISAR_FUZZ", "60"))
  files <- lapply(rep(seeds, count), mutated)
  outcomes <- vapply(files, outcome, character(1))
  wrong <- !outcomes %in% c("weights", "refused") & !duplicated(outcomes)
  shown <- vapply(
    files[wrong], function(bytes) deparse1(rawToChar(bytes[bytes != 0])), character(1)
  )
  expect_identical(paste(outcomes[wrong], shown), character())
  expect_setequal(outcomes[!wrong & !duplicated(outcomes)], c("weights", "refused"))
})

test_that("an edge list with each pair once is refused, with a call for each reading", {
  W <- weights_lattice(4, style = "binary")
  links <- which(as.matrix(W) > 0 & upper.tri(diag(16)), arr.ind = TRUE)
  edges <- data.frame(from = links[, 1], to = links[, 2])
  file <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(edges, file, row.names = FALSE)
  for (read in list(function(...) as_weights(edges, ...), function(...) read_weights(file, ...))) {
    expect_error(quietly(read()), "symmetric = TRUE.*one-way", class = "semisar_error_weights")
    expect_equal(as_sparse(quietly(read("binary", symmetric = TRUE))), as_sparse(W))
    one_way <- quietly(read("binary", symmetric = FALSE))
    expect_equal(as.matrix(one_way), as.matrix(W) * upper.tri(diag(16)))
  }
  expect_equal(as_sparse(read_weights(write_weights(one_way, file))), as_sparse(one_way))
})

test_that("records out of order, sorted lists and the files of other programs are recognised", {
  set.seed(1)
  W <- weights_lattice(4)
  lists <- apply(links_in(W), 1, which)
  text <- vapply(lists, paste, "", collapse = " ")
  order <- sample(16)
  records <- c(rbind(paste(1:16, lengths(lists)), text)[, order])
  expect_equal(as_sparse(read_weights(with_file(c("16", records), ".gal"))), as_sparse(W))
  keyed <- read_weights(with_file(c("0 16 map code", records), ".gal"))
  expect_identical(keyed$ids, as.character(order))
  expect_error(
    read_weights(with_file(c("16", paste(1:16, lengths(lists), text)), ".graph")), "INLA"
  )
  expect_error(read_weights(with_file(c("# Created by Octave 8", "0 1"), ".mat")), "MATLAB")
  expect_error(as_weights(structure(lists[order], class = "nb", sym = TRUE)), "sorted")
  file <- write_weights(W, withr::local_tempfile(fileext = ".gal"))
  expect_match(readLines(file, 1), " ogc_fid$")
})

test_that("a column of notes beside a matrix is named", {
  w <- as.matrix(weights_lattice(2, 3, style = "binary", ids = letters[1:6]))
  notes <- c("coast", "", "merged in 1990", "", "coast", "")
  file <- withr::local_tempfile(fileext = ".csv")
  tables <- list(
    data.frame(id = letters[1:6], w, notes), data.frame(id = letters[1:6], notes, w),
    data.frame(id = letters[1:6], w, notes, source = "census"), data.frame(w, notes)
  )
  for (table in tables) {
    utils::write.csv(table, file, row.names = FALSE)
    expect_error(read_weights(file), "notes", class = "semisar_error_file")
    expect_error(as_weights(table), "notes", class = "semisar_error")
  }
})
