# The time of periods that are written as text, such as "2018Q3", "Q3-19" or "March 2019".

# A number for each of the distinct labels, on a scale on which successive periods are evenly
# spaced, or NULL if the labels do not say. "01/10/19" does not: it has three readings.
period_times <- function(labels) {
  if (!all(validEnc(labels))) return(NULL)
  labels <- tolower(trimws(labels))
  for (read in list(plain_times, date_times, week_times, part_times, month_times, year_spans)) {
    times <- read(labels)
    if (length(times) > 0 && !anyNA(times) && !anyDuplicated(times)) return(times)
  }
  NULL
}

# The groups of a pattern in columns, if every label matches it.
label_parts <- function(labels, ...) {
  pattern <- paste0("^", paste(..., sep = "[-_/.:,' ]*"), "$")
  parts <- regmatches(labels, regexec(pattern, labels, perl = TRUE))
  if (all(lengths(parts) > 0)) do.call(rbind, parts)[, -1, drop = FALSE]
}

plain_times <- function(labels) number_times(suppressWarnings(as.double(labels)))

# Numbers that hold a year and then its quarter, month or week, or a date: 20194, 201912, 20191231.
# Each reading gives NA for a number that it cannot be.
time_codes <- list(
  quarter = function(codes) coded_parts(codes, 10, 4),
  half = function(codes) coded_parts(codes, 10, 2),
  month = function(codes) coded_parts(codes, 100, 12),
  padded_quarter = function(codes) coded_parts(codes, 100, 4),
  week = function(codes) {
    replace(week_numbers(codes %/% 100, codes %% 100), is.na(coded_parts(codes, 100, 53)), NA)
  },
  date = function(codes) {
    as.double(as.Date(sprintf("%.0f", ifelse(codes >= 1e7 & codes < 3e7, codes, NA)), "%Y%m%d"))
  }
)

coded_parts <- function(codes, base, per_year) {
  is_valid <- codes %/% base %in% 1500:2500 & codes %% base %in% seq_len(per_year)
  ifelse(is_valid, codes %/% base + (codes %% base - 1) / per_year, NA)
}

# The name of the reading that leaves fewer gaps than the distinct `numbers` themselves, or NULL.
time_code <- function(numbers) {
  gaps <- function(at) if (anyNA(at)) Inf else length(gaps_in(sort(at)))
  if (gaps(numbers) %in% c(0, Inf) || min(numbers) < 15000) return(NULL)
  left <- vapply(time_codes, function(read) gaps(read(numbers)), numeric(1))
  if (min(left) < gaps(numbers)) names(which.min(left))
}

number_times <- function(numbers, code = time_code(numbers)) {
  if (is.null(code)) numbers else time_codes[[code]](numbers)
}

# Labels as dates with a four-digit year. Day and month may be in either order if only one fits.
date_times <- function(labels) {
  readings <- if (all(grepl("[0-9]{4}", labels))) date_readings(labels)
  if (length(readings) == 1) readings[[1]]
}

# The times of the labels by each format of dates that strptime() can read them all in.
date_readings <- function(labels) {
  labels <- paste(gsub("[/.]", "-", labels), "00:00:00")
  formats <- list(
    "[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}( [0-9:]+)?" = "%Y-%m-%d",
    "[0-9]{1,2}-[0-9]{1,2}-[0-9]{4}" = c("%d-%m-%Y", "%m-%d-%Y"),
    "[0-9]{1,2}-[0-9]{1,2}-[0-9]{2}" = c("%d-%m-%y", "%m-%d-%y", "%y-%m-%d")
  )
  shape <- Find(
    function(shape) all(grepl(paste0("^", shape, " 00:00:00$"), labels)), names(formats)
  )
  Filter(Negate(anyNA), lapply(unlist(formats[shape], use.names = FALSE), function(format) {
    as.double(as.POSIXct(labels, "UTC", format = paste(format, "%H:%M:%S")))
  }))
}

# ISO weeks: the first of a year is the one with 4 January.
week_numbers <- function(years, weeks) {
  (as.double(as.Date(sprintf("%.0f-01-04", years), "%Y-%m-%d")) + 3) %/% 7 + weeks
}

# Weeks with their letter, after the year.
week_times <- function(labels) {
  parts <- label_parts(labels, "([0-9]{4})", "w([0-9]{1,2})")
  if (!is.null(parts)) week_numbers(as.double(parts[, 1]), as.double(parts[, 2]))
}

# Quarters, halves and months with their letter, before or after the year.
part_times <- function(labels) {
  year <- "([0-9]{4}|[0-9]{2})"
  parts <- label_parts(labels, year, "([qhsm])([0-9]{1,2})")
  if (is.null(parts)) parts <- label_parts(labels, "([qhs])([1-4])", year)[, c(3, 1, 2)]
  if (is.null(parts)) parts <- label_parts(labels, "([1-4])([qh])", year)[, 3:1]
  if (is.null(parts)) return(NULL)
  parts <- matrix(parts, ncol = 3)
  in_years(parts[, 1], as.double(parts[, 3]), c(q = 4, h = 2, s = 2, m = 12)[parts[, 2]])
}

# Months by their English name, or by their number beside a year of four digits.
month_times <- function(labels) {
  name <- paste0("(", paste(tolower(month.abb), collapse = "|"), ")[a-z]*")
  parts <- label_parts(labels, "([0-9]{4})", name)
  if (is.null(parts)) parts <- label_parts(labels, name, "([0-9]{4}|[0-9]{2})")[, 2:1]
  if (is.null(parts)) parts <- label_parts(labels, "([0-9]{4})[-/_]([0-9]{1,2})")
  if (is.null(parts)) parts <- label_parts(labels, "([0-9]{1,2})[-/_]([0-9]{4})")[, 2:1]
  if (is.null(parts) || !is.null(year_spans(labels))) return(NULL)
  parts <- matrix(parts, ncol = 2)
  named <- match(parts[, 2], tolower(month.abb))
  numbers <- if (anyNA(named)) as.double(parts[, 2]) else named
  # "2019-4" before "2020-1" is a quarter or a term.
  per_year <- if (anyNA(named) && all(nchar(parts[, 2]) == 1, numbers <= 4)) max(numbers) else 12
  in_years(parts[, 1], numbers, per_year)
}

# School and fiscal years, such as "2018/19".
year_spans <- function(labels) {
  parts <- label_parts(labels, "([0-9]{4})", "([0-9]{4}|[0-9]{2})")
  if (is.null(parts)) return(NULL)
  years <- matrix(as.double(parts), ncol = 2)
  if (all((years[, 2] - years[, 1]) %% 100 == 1)) years[, 1]
}

# Years of two digits are taken to span the shortest time that they can.
in_years <- function(years, parts, per_year) {
  if (any(parts < 1 | parts > per_year)) return(NULL)
  years <- as.double(years)
  if (all(years < 100)) {
    seen <- sort(unique(years))
    years <- (years - seen[which.max(diff(c(max(seen) - 100, seen)))]) %% 100
  }
  unname(years + (parts - 1) / per_year)
}

# The number in labels that differ only in it, such as "wave 9" and "wave 10", or NULL.
running_numbers <- function(labels) {
  parts <- if (all(validEnc(labels))) label_parts(labels, "([^0-9]*)([0-9]+)([^0-9]*)")
  if (is.null(parts) || nrow(unique(parts[, -2, drop = FALSE])) > 1) return(NULL)
  if (!anyDuplicated(as.double(parts[, 2]))) as.double(parts[, 2])
}

# Text, and the levels that factor() gives it, are in this order whatever they mean.
is_alphabetical <- function(labels) {
  !is.unsorted(labels) || !is.unsorted(order(labels, method = "radix"))
}

# The time of each of the distinct `values`, or NULL if it is not known. Levels that the user has
# put in an order keep it, unless they name dates.
times_of <- function(values, labels) {
  if (is.numeric(values)) return(number_times(as.double(plain_numbers(values))))
  if (!is.factor(values) && !is.character(values)) return(as.double(values))
  times <- period_times(labels)
  if (!is.null(times)) return(times)
  if (!is.factor(values) || is_alphabetical(levels(values))) return(running_numbers(labels))
  in_order <- order(values)
  times <- times_in_order(labels[in_order])
  if (is.null(times)) as.integer(values) else times[order(in_order)]
}

# Labels that are known to be in order can show their gaps, though they have several readings. Of
# the readings that rise, the one with the fewest gaps is taken.
times_in_order <- function(labels) {
  if (!all(validEnc(labels))) return(NULL)
  months <- match(tolower(labels), tolower(c(month.name, month.abb)))
  readings <- c(
    date_readings(labels), list(running_numbers(labels), cumsum(c(0, diff(months) %% 12)))
  )
  rising <- Filter(function(at) length(at) > 1 && isTRUE(all(diff(at) > 0)), readings)
  if (length(rising) > 0) rising[[which.min(lengths(lapply(rising, gaps_in)))]]
}
