# Writes the files in this folder. Run it here, in a UTF-8 locale: Rscript write.R
# With the argument "all" it writes every format, beside fitted models, which hold R's own code.
# It needs bit64, data.table, haven, hms, jsonlite, survival and tibble.
everything <- identical(commandArgs(TRUE), "all")
wrapped <- function(x) .Internal(wrap_meta(x, 0L, 0L))
with_options <- function(make, ...) {
  old <- options(...)
  on.exit(options(old))
  make()
}

# Reading a compact or deferred vector can expand it, so each file gets fresh ones.
kinds <- function() {
  times <- c("2024-07-01 06:30:15", NA, "1969-12-31 23:59:59", "2024-01-01 00:00:00")
  twice <- as.POSIXct("2023-10-29 00:30", tz = "UTC") + c(0, 3600, NA, 7200)  # 02:30 in Paris
  columns <- list(
    up = 1:4, down = 4:1, across_zero = 1:-2, negative = -7:-4,
    real_up = as.numeric(1:4), real_down = as.numeric(4:1), huge_down = (3e9 + 3):3e9,
    integer_text = as.character(c(1L, NA, 100000L, -3L)), sequence_text = as.character(4:1),
    whole_text = as.character(c(1, NA, 3, 123456)),
    digits_text = as.character(c(1 / 3, 0.1 + 0.2, 123456.7, 2 / 3 * 1e-10)),
    notation_text = as.character(c(1e5, 1e-4, 0.00012, 1e15)),
    special_text = as.character(c(NaN, Inf, -Inf, -0)),
    fixed_text = with_options(function() as.character(c(1e5, 1e-7, 1.5, 1e15)), scipen = 100),
    comma_text = with_options(function() as.character(c(1.5, 2, 1.5e-10, NA)), OutDec = ","),
    sorted = sort(c(3.5, 1, 2, 9)), wrapped_integer = wrapped(c(4L, NA, 2L, 1L)),
    wrapped_sequence = wrapped(4:1), wrapped_text = wrapped(c("b", NA, "a", "")),
    wrapped_logical = wrapped(c(TRUE, NA, FALSE, TRUE)),
    wrapped_factor = wrapped(factor(c("b", "a", NA, "b"))),
    integer = c(.Machine$integer.max, NA, -.Machine$integer.max, 0L),
    double = c(NA, NaN, -Inf, 1e-300), logical = c(TRUE, FALSE, TRUE, TRUE), blank = rep(NA, 4),
    text = c("a b\tc\n", "what? \\? \"q\" 'r'", "NA", NA),
    encoded = c("Z\u00fcrich", iconv("M\u00e1laga", "UTF-8", "latin1"), "\u6771\u4eac", "\xc3\xa9"),
    factor = factor(c("z", NA, "a", "z"), c("z", "unused", "a")), numbered = factor(c(10, 9, 1e5, 9)),
    ordered = ordered(c("low", "high", "low", NA), c("low", "high")),
    date = as.Date(c("2024-02-29", NA, "1500-01-01", "9999-12-31")),
    date_sequence = structure(4:1, class = "Date"), idate = data.table::as.IDate("2020-01-01") + 0:3,
    utc = as.POSIXct(times, tz = "UTC") + 0.25, tokyo = as.POSIXct(times, tz = "Asia/Tokyo"),
    unzoned = .POSIXct(c(0, 1e9, NA, -1e9)), clock = as.POSIXlt(times, tz = "America/New_York"),
    clock_twice = as.POSIXlt(twice, tz = "Europe/Paris"), clock_utc = as.POSIXlt(twice),
    weeks = as.difftime(c(1.5, NA, -2, 0), units = "weeks"),
    minutes = as.difftime(4:1, units = "mins"), hms = hms::hms(c(3600, 90000, NA, 0.5)),
    integer64 = bit64::as.integer64(c("9007199254740993", NA, "0", "5")),
    as_is = I(c(2.5, 1, NA, 4)), named = c(a = 1, b = 2, c = 3, d = 4), array = array(4:1, 4),
    matrix = matrix(8:1, 4), letters = matrix(letters[1:8], 4, dimnames = list(NULL, c("p", "q"))),
    outcome = survival::Surv(c(5, 3, 2, 8), c(1, 0, NA, 1)),
    nested = data.frame(u = 4:1, v = c("w", "x", "y", "z"))
  )
  structure(columns, class = "data.frame", row.names = c("Ann", "Bob", "Zo\u00eb", "4"))
}

# R's own values: text, as numbers in JSON would lose digits.
values <- function(name, x) {
  if (is.data.frame(x) || is.matrix(x)) {
    labels <- if (is.null(colnames(x))) seq_len(ncol(x)) else colnames(x)
    parts <- lapply(seq_along(labels), function(j) values(paste0(name, ".", labels[j]), x[, j]))
    return(do.call(c, parts))
  }
  kind <- if (inherits(x, c("Date", "POSIXt"))) "date" else if (inherits(x, "difftime")) "duration"
  else if (is.factor(x) || inherits(x, "integer64")) class(x)[1] else typeof(x)
  text <- switch(kind,
    date = sprintf("%.17g", as.numeric(as.POSIXct(x))),
    duration = sprintf("%.17g", as.numeric(x, units = "secs")),
    double = sprintf("%.17g", x), enc2utf8(as.character(x))
  )
  text[is.na(x)] <- NA
  found <- list(kind = kind, text = I(text), levels = I(as.character(levels(x))))
  setNames(list(c(found, zone = c(attr(x, "tzone"), "")[1])), name)
}
d <- kinds()
expected <- do.call(c, unname(Map(values, names(d), d)))
lines <- sprintf('"%s": %s', names(expected), sapply(expected, jsonlite::toJSON, auto_unbox = TRUE))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "kinds.json")

cycle <- new.env()
cycle$self <- cycle
chain <- NULL
for (i in 1:1500) chain <- list(chain)
setClass("Visit", representation(day = "numeric"))
neighbours <- list2env(list(
  cycle = cycle, chain = chain, s4 = new("Visit", day = 1), primitives = list(sum, `if`),
  compiled = compiler::cmpfun(function(x, by = quote(a + b), ...) {
    inner <- function(y) if (y > 1) y * inner(y - 1) else ~y
    for (i in x) inner(i)
  }),
  promises = (function(unforced, absent, ...) environment())(stop("never run"), , 1, 2),
  formula = reformulate(paste0("x", 1:1200)), expression = expression(a, 1, f(x = )),
  table_pointer = attr(data.table::data.table(a = 1), ".internal.selfref"),
  environments = list(globalenv(), baseenv(), emptyenv(), asNamespace("stats"), .BaseNamespaceEnv),
  vast = 1:1e15, vast_text = as.character(1:2e9), foreign = "\xff\xfe", complex = c(1i, NA),
  raw = as.raw(c(0, 255)), dotted = pairlist(a = 1, 2), nothing = NULL
))
if (everything) {
  neighbours$glm <- glm(am ~ wt, binomial, mtcars)
  neighbours$cox <- survival::coxph(survival::Surv(time, status) ~ age, survival::lung)
  neighbours$r5 <- setRefClass("Account", fields = list(n = "numeric"))$new(n = 1)
  neighbours$package <- as.environment("package:stats")
} else {
  rm("formula", envir = neighbours)
}

name_of <- function(...) paste("kinds", ..., sep = "-")
write_workspace <- function(version, ascii, compress) {
  neighbours$kinds <- kinds()
  # Version 2 would expand the vast ones.
  first <- setdiff(ls(neighbours), c("kinds", if (version == 2) c("vast", "vast_text")))
  suppressWarnings(save(
    list = c(first, "kinds"), envir = neighbours,
    file = paste0(name_of(version, ascii, compress), ".rda"),
    version = version, ascii = ascii, compress = compress
  ))
}
write_workspace(3, FALSE, "xz")
write_workspace(3, TRUE, "gzip")
write_workspace(2, FALSE, "bzip2")
if (everything) {
  for (version in 2:3) for (ascii in c(FALSE, TRUE, NA)) {
    for (compress in list(FALSE, "gzip", "bzip2", "xz")) {
      saveRDS(kinds(), paste0(name_of(version, ascii, compress), ".rds"), ascii, version, compress)
    }
  }
}
writeBin(memCompress(serialize(kinds(), NULL, xdr = FALSE), "xz"), "kinds-native.rds")

survey <- tibble::tibble(
  pain = haven::labelled_spss(c(2, 1, 9), c(mild = 1, bad = 2, refused = 9), na_values = 9),
  age = haven::labelled_spss(c(50, 999, 60), c(unknown = 999), na_range = c(900, Inf)),
  sex = haven::labelled(c("f", "", "m"), c(female = "f", male = "m"))
)
saveRDS(survey, "survey.rds")
haven::write_sav(survey, "survey.sav")

mice <- list(
  genes = matrix(c(1.5, 2, 3, 4, 5, 6), 3, dimnames = list(c("a", "b", "c"), c("ACAT1", "PPAR"))),
  diet = factor(c("sun", "fish", "sun"))
)
settings <- list(alpha = 0.05, seed = 1)
save(mice, settings, file = "list-of-columns.rda")
halves <- list(train = data.frame(x = 1:2), test = data.table::data.table(x = 4:3))
odd <- data.frame(z = c(1i, 2i))
save(halves, file = "list-of-frames.rda")
saveRDS(odd, "complex.rds")
vast <- structure(list(id = 1:2e9), class = "data.frame", row.names = c(NA, -2000000000L))
saveRDS(vast, "vast.rds")
