# Writes the data of a SAM fit, or of an FLStock with its FLIndices, as Lowestoft files.
# It needs no package. Give it the objects, or the .RData and .rds files that hold them:
#
#   write_lowestoft("cod", fit)
#   write_lowestoft("cod", "stock.rds", "indices.rds")

write_lowestoft <- local({
  # Slots are read as attributes, so that R never looks for the package of an object's class.
  has_class <- function(x, names) any(attr(x, "class") %in% names)
  slot_of <- function(x, name) attr(x, name, exact = TRUE)

  objects_in <- function(x) {
    if (!is.character(x)) return(list(x))
    if (!file.exists(x)) stop("There is no file ", x, ".", call. = FALSE)
    tryCatch(list(readRDS(x)), error = function(e) {
      saved <- new.env()
      mget(load(x, saved), saved)
    })
  }

  rows_of <- function(values) apply(values, 1, paste, collapse = " ")
  span_of <- function(labels) paste(range(as.integer(labels)), collapse = " ")

  # `values` is [year, age].
  table_of <- function(values, layout = 1) {
    ages <- if (layout == 1) span_of(colnames(values)) else "1 1"
    c("Written from R", "1 2", span_of(rownames(values)), ages, layout, rows_of(values))
  }

  # Ages of -1 mark an index of SSB. Years that are left out become gaps.
  survey_of <- function(name, values, times, is_plus = FALSE) {
    years <- as.integer(rownames(values))
    values <- values[match(min(years):max(years), years), , drop = FALSE]
    ages <- paste0(span_of(colnames(values)), if (is_plus) "+")
    c(name, span_of(years), paste(1, 1, times[1], times[2]), ages, rows_of(cbind(1, values)))
  }

  surveys_of <- function(surveys) c("Written from R", 100 + length(surveys), unlist(surveys))

  from_sam <- function(fit) {
    data <- .subset2(fit, "data")
    conf <- .subset2(fit, "conf")
    types <- data$fleetTypes
    names <- slot_of(data, "fleetNames")
    if (is.null(names)) names <- paste("Fleet", seq_along(types))
    if (any(types == 7)) stop("The fit has sums of fleets. Give SAM's input files.", call. = FALSE)

    observed <- function(fleet, years = NULL, ages = NULL) {
      rows <- data$aux[, 2] == fleet
      at <- data$aux[rows, , drop = FALSE]
      if (is.null(years)) years <- min(at[, 1]):max(at[, 1])
      if (is.null(ages)) ages <- min(at[, 3]):max(at[, 3])
      values <- matrix(NA_real_, length(years), length(ages), dimnames = list(years, ages))
      values[cbind(match(at[, 1], years), match(at[, 3], ages))] <- exp(data$logobs[rows])
      values
    }
    of_fleet <- function(values, k) if (length(dim(values)) == 3) values[, , k] else values

    files <- list(
      sw = data$stockMeanWeight, nm = data$natMor, mo = data$propMat,
      pf = of_fleet(data$propF, 1), pm = data$propM
    )
    fleets <- which(types == 0)
    caught <- data$aux[data$aux[, 2] %in% fleets, ]
    for (k in seq_along(fleets)) {
      tables <- list(
        cn = observed(fleets[k], min(caught[, 1]):max(caught[, 1]), colnames(data$natMor)),
        cw = of_fleet(data$catchMeanWeight, k), lf = of_fleet(data$landFrac, k),
        lw = of_fleet(data$landMeanWeight, k)
      )
      if (length(fleets) > 1) names(tables) <- sprintf("%s_%05d", names(tables), k)
      files <- c(files, tables)
    }

    is_plus <- seq_along(types) %in% which(conf$maxAgePlusGroup == 1)
    is_ssb <- types == 3 & seq_along(types) %in% which(conf$keyBiomassTreat == 0)
    for (name in names[!(types %in% c(0, 2) | is_ssb)]) {
      message("Left out '", name, "', which is neither an index at age nor one of SSB.")
    }
    surveys <- lapply(which(types == 2 | is_ssb), function(k) {
      values <- observed(k)
      if (is_ssb[k]) colnames(values) <- -1
      # Newer fits have a start and an end, where older ones have one time.
      times <- c(data[["sampleTimes"]][k], data$sampleTimesStart[k], data$sampleTimesEnd[k])
      survey_of(names[k], values, range(times), is_plus[k] && !is_ssb[k])
    })
    c(lapply(files, table_of), list(survey = surveys_of(surveys)))
  }

  by_year <- function(x, name) {
    quant <- slot_of(x, name)
    size <- attr(quant, "dim")
    if (any(size[-(1:2)] > 1)) {
      stop("'", name, "' has several units, seasons, areas or iterations. Keep one.", call. = FALSE)
    }
    labels <- attr(quant, "dimnames")[1:2]
    attributes(quant) <- NULL
    t(matrix(quant, size[1], size[2], dimnames = labels))
  }

  from_flr <- function(stock, indices) {
    slots <- c(
      cn = "catch.n", cw = "catch.wt", sw = "stock.wt", nm = "m", mo = "mat", pf = "harvest.spwn",
      pm = "m.spwn", ln = "landings.n", lw = "landings.wt", ct = "catch"
    )
    tables <- lapply(slots, by_year, x = stock)
    if (all(is.na(tables$cn))) {
      if (any(by_year(stock, "discards.n") > 0, na.rm = TRUE)) {
        stop("catch.n is empty. Fill it and catch.wt, with computeCatch.", call. = FALSE)
      }
      tables[c("cn", "cw", "ct")] <- list(tables$ln, tables$lw, by_year(stock, "landings"))
    }
    # An assessed stock often runs a year past its catches.
    has_catch <- rowSums(!is.na(cbind(tables$cn, tables$ct))) > 0
    tables$cn <- tables$cn[seq_len(max(which(has_catch))), , drop = FALSE]
    tables <- Filter(function(values) !all(is.na(values)), tables)

    surveys <- lapply(seq_along(indices), function(k) {
      index <- indices[[k]]
      values <- by_year(index, "index")
      if (identical(colnames(values), "all")) colnames(values) <- -1
      name <- c(setdiff(c(names(indices)[k], slot_of(index, "name")), c("", NA)), "Survey")[1]
      times <- slot_of(index, "range")[c("startf", "endf")]
      if (anyNA(times)) stop("Set startf and endf in the range of '", name, "'.", call. = FALSE)
      survey_of(name, values, times)
    })
    layouts <- ifelse(names(tables) == "ct", 5, 1)
    c(Map(table_of, tables, layouts), list(survey = surveys_of(surveys)))
  }

  function(folder, ...) {
    objects <- do.call(c, lapply(list(...), objects_in))
    of_class <- function(...) Filter(function(x) has_class(x, c(...)), objects)
    fits <- of_class("sam")
    stocks <- of_class("FLStock")
    indices <- of_class("FLIndex", "FLIndexBiomass")
    for (set in of_class("FLIndices")) {
      attributes(set) <- list(names = slot_of(set, "names"))
      indices <- c(indices, set)
    }
    if (length(fits) == 1) {
      files <- from_sam(fits[[1]])
    } else if (length(fits) == 0 && length(stocks) == 1 && length(indices) > 0) {
      files <- from_flr(stocks[[1]], indices)
    } else {
      stop(
        "Give one SAM fit, or one FLStock with its FLIndices. Found ", length(fits), " fits, ",
        length(stocks), " stocks and ", length(indices), " indices.", call. = FALSE
      )
    }
    if (length(dir(folder)) > 0) stop(folder, " is not empty. Name a new folder.", call. = FALSE)
    dir.create(folder, showWarnings = FALSE, recursive = TRUE)
    for (name in names(files)) writeLines(files[[name]], file.path(folder, paste0(name, ".dat")))
    invisible(folder)
  }
})
