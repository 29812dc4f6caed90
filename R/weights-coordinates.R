earth_radius <- 6371.0088 # the mean radius in kilometres

# Coordinates as a matrix, with their ids and whether they are degrees.
read_coordinates <- function(coords, longlat, ids) {
  labels <- given_row_names(coords)
  if (inherits(coords, c("sf", "sfc", "Spatial"))) {
    geometry <- as_geometry(coords)
    if (is.null(longlat)) longlat <- isTRUE(sf::st_is_longlat(geometry))
    coords <- centres_of(geometry, isTRUE(longlat))
  }
  columns <- degree_columns(colnames(coords))
  coords <- coordinate_matrix(coords)
  is_named <- !is.null(columns) && are_degrees(coords[, columns])
  longlat <- if (is.null(longlat)) is_named else check_flag(longlat)
  if (longlat && is_named) coords <- coords[, columns]
  if (longlat) check_degrees(coords)
  given <- !is.null(ids)
  if (!given && !anyDuplicated(labels)) ids <- labels
  if (!is.null(ids)) ids <- check_ids(ids, nrow(coords))
  list(coords = coords, longlat = longlat, ids = ids, given = given)
}

# The positions of the longitude and the latitude, where two columns are named as those, or NULL. A
# name may have more words, as `centroid_lat` has, or be the Census Bureau's INTPTLAT.
degree_columns <- function(names) {
  words <- tolower(gsub("([a-z])([A-Z])", "\\1_\\2", names))
  named <- function(word) grep(paste0("(^|[^a-z]|intpt)(", word, ")($|[^a-z])"), words)
  columns <- c(named("lon|long|lng|longitude|longitud")[1], named("lat|latitude|latitud")[1])
  if (length(names) == 2 && setequal(columns, 1:2)) columns
}

are_degrees <- function(coords) {
  ncol(coords) == 2 && all(abs(coords[, 1]) <= 360, abs(coords[, 2]) <= 90)
}

as_geometry <- function(x) {
  need_package("sf", "to read spatial objects")
  sf::st_geometry(if (inherits(x, "Spatial")) sf::st_as_sf(x) else x)
}

centres_of <- function(geometry, longlat = FALSE) {
  if (inherits(geometry, "sfc_POINT")) return(sf::st_coordinates(geometry)[, 1:2, drop = FALSE])
  planar <- sf::st_set_crs(geometry, NA)
  centres <- if (longlat) spherical_centres(planar) else matrix(NA_real_, length(planar), 2)
  flat <- which(!is.finite(rowSums(centres)))
  if (length(flat) > 0) centres[flat, ] <- sf::st_coordinates(sf::st_centroid(planar[flat]))[, 1:2]
  centres
}

# The centroids on the sphere that sf gives, whatever sf_use_s2() says, and without its check that
# the polygons are valid. They are NA for a shape without area.
spherical_centres <- function(shapes) {
  box <- sf::st_bbox(shapes)
  # These are not degrees, which check_degrees() then says.
  if (!isTRUE(all(abs(box) <= c(361, 91)))) return(matrix(NA_real_, length(shapes), 2))
  centres <- s2::s2_centroid(s2::s2_geog_from_wkb(sf::st_as_binary(shapes), check = FALSE))
  longitudes <- s2::s2_x(centres)
  # A map from 0 to 360 stays one.
  if (isTRUE(box[["xmin"]] >= 0 && box[["xmax"]] > 180)) longitudes <- longitudes %% 360
  cbind(longitudes, s2::s2_y(centres), deparse.level = 0)
}

coordinate_matrix <- function(coords) {
  coords <- if (is.data.frame(coords)) {
    plain_columns(as.data.frame(coords))
  } else {
    plain_numbers(coords)
  }
  values <- if (is.data.frame(coords) || is.numeric(coords)) as.matrix(coords)
  if (!is.numeric(values) || nrow(values) < 2 || ncol(values) < 1) {
    refuse_argument("coords", "numeric columns or an sf object, for two units or more", coords)
  }
  values <- matrix(as.double(values), nrow(values))
  wrong <- which(!is.finite(rowSums(values)))
  if (length(wrong) > 0) {
    abort(
      "weights", "`coords` must be finite, but is not in rows ", listing(wrong),
      ". Drop those units from the data first."
    )
  }
  values
}

check_degrees <- function(coords) {
  if (are_degrees(coords)) return(invisible())
  abort(
    "weights", "With `longlat = TRUE`, `coords` must be two columns of degrees, longitude and ",
    "then latitude, but its columns reach ", listing(signif(apply(abs(coords), 2, max), 4)),
    ". Swap them, or use `longlat = FALSE` for projected coordinates."
  )
}

# Points whose straight-line distances have the order of the true ones: on the globe, chords.
search_points <- function(place) {
  if (!place$longlat) return(place$coords)
  turns <- place$coords / 180
  ring <- cospi(turns[, 2])
  earth_radius * cbind(ring * cospi(turns[, 1]), ring * sinpi(turns[, 1]), sinpi(turns[, 2]))
}

chord_to_arc <- function(chord) 2 * earth_radius * asin(pmin(1, chord / (2 * earth_radius)))

arc_to_chord <- function(arc) {
  if (arc >= pi * earth_radius) Inf else 2 * earth_radius * sin(arc / (2 * earth_radius))
}

# The units sorted by their coordinates, and for each sorted unit the number of its location.
sort_locations <- function(points) {
  units <- do.call(order, lapply(seq_len(ncol(points)), function(j) points[, j]))
  sorted <- points[units, , drop = FALSE]
  moved <- rowSums(sorted[-1, , drop = FALSE] != sorted[-nrow(sorted), , drop = FALSE]) > 0
  list(units = units, location = cumsum(c(TRUE, moved)))
}
