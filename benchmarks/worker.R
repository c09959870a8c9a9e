# Time one R peer on one job: Rscript worker.R PEER_FILE FOLDER. The twin of worker.py.
#
# A peer's file defines grow(job, table), which returns its model and out-of-bag predictions, and,
# if it enters those races, predict_rows(job, model, rows), subsample_model(model) and
# partial_model(model, kind, variable, values).

WARM_UP_ROWS <- 200
WARM_UP_TREES <- 30
PARTIAL_VALUES <- 25

arguments <- commandArgs(trailingOnly = TRUE)
in_folder <- function(...) file.path(arguments[2], paste0(...))

read_table <- function(name) {
  columns <- read.csv(in_folder(name, ".columns"))
  is_byte <- as.logical(columns$is_byte)
  n <- file.size(in_folder(name, ".doubles")) / 8 / sum(!is_byte)
  doubles <- file(in_folder(name, ".doubles"), "rb")
  bytes <- file(in_folder(name, ".bytes"), "rb")
  on.exit(lapply(list(doubles, bytes), close))
  table <- Map(function(is_factor, is_byte) {
    if (is_byte) return(readBin(bytes, "integer", n, size = 1))
    values <- readBin(doubles, "double", n)
    values[is.nan(values)] <- NA
    if (is_factor) factor(values) else values
  }, as.logical(columns$is_factor), is_byte)
  list2DF(setNames(table, columns$name))
}

predictors <- function(table) table[!grepl("^(time|status|w|effect|y[0-9]?)$", names(table))]

# Do all that is not timed, and return the call that is.
prepare <- function(job) {
  train <- read_table("train")
  if (job$task == "fit") {
    grow(modifyList(job, list(ntree = WARM_UP_TREES)), droplevels(head(train, WARM_UP_ROWS)))
    return(function() grow(job, train)$predicted)
  }
  model <- grow(job, train)$model
  if (job$task == "subsample") {
    return(function() {
      subsample_model(model)
      NULL
    })
  }
  if (startsWith(job$task, "partial.")) {
    values <- quantile(train$bili, seq(0, 1, length.out = PARTIAL_VALUES))
    return(function() {
      partial_model(model, sub("partial.", "", job$task), "bili", values)
      NULL
    })
  }
  rows <- predictors(read_table("new"))
  function() predict_rows(job, model, rows)
}

reset_peak_memory <- function() {
  suppressWarnings(try(cat("5", file = "/proc/self/clear_refs"), silent = TRUE))
}

# Bytes, as Linux reports them; NA elsewhere.
memory <- function(field) {
  if (!file.exists("/proc/self/status")) return(NA)
  1024 * as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE)))
}

job <- as.list(read.csv(in_folder("job.csv")))
flags <- c("importance", "impute", "generalized", "printed")
job[flags] <- as.logical(job[flags])
source(arguments[1])
set.seed(job$seed)
task <- prepare(job)
invisible(gc())
reset_peak_memory()
before <- memory("VmRSS")
seconds <- numeric(job$calls)
for (call in seq_len(job$calls)) {
  seconds[call] <- system.time(predicted <- task(), gcFirst = FALSE)[["elapsed"]]
}
result <- data.frame(seconds = median(seconds), peak = memory("VmHWM"), before)
write.csv(result, in_folder("result.csv"), row.names = FALSE)
writeBin(as.double(predicted), in_folder("predicted.doubles"))
