# Rscript peers.R FOLDER LEARNER THREADS fits each FOLDER/N.train.csv, and writes to N.LEARNER.csv
# the seconds that took and then the predictions for N.test.csv: risks of cause 1 at N.times.csv,
# class probabilities, or means. With the learner "data" it writes the data sets that follow.
suppressMessages(library(survival))
given <- commandArgs(TRUE); folder <- given[1]; learner <- given[2]

if (learner == "data") {
  for (name in given[-(1:2)]) {
    place <- strsplit(name, "::")[[1]]
    table <- tryCatch(getExportedValue(place[1], place[2]), error = function(e) get(data(list = place[2], package = place[1])))
    write.csv(table, file.path(folder, paste0(place[2], ".csv")), row.names = FALSE)
  }
  quit()
}

threads <- as.integer(given[3]); options(rf.cores = threads)
at_times <- function(curves, own, times) cbind(0, curves)[, findInterval(times, own) + 1, drop = FALSE]
design <- function(rows) model.matrix(~ ., rows[-(1:2)])[, -1, drop = FALSE]

# Each fits, and returns a function that predicts.
learners <- list(
  glmnet = function(train) {
    fit <- glmnet::cv.glmnet(design(train), Surv(train$time, train$event), family = "cox", alpha = 0)
    function(test, times) {
      risk <- function(rows) exp(drop(predict(fit, design(rows), s = "lambda.min")))
      own <- risk(train); events <- sort(train$time[train$event > 0])
      hazard <- cumsum(1 / sapply(events, function(t) sum(own[train$time >= t])))
      1 - exp(-risk(test) %o% c(0, hazard)[findInterval(times, events) + 1])
    }
  },
  aorsf = function(train) {
    fit <- aorsf::orsf(train, Surv(time, event) ~ ., importance = "none", n_thread = threads)
    function(test, times) predict(fit, test, pred_horizon = times, pred_type = "risk", n_thread = threads)
  },
  randomForestSRC = function(train) {
    fit <- randomForestSRC::rfsrc(Surv(time, event) ~ ., train)
    function(test, times) {
      found <- predict(fit, test)
      at_times(if (is.null(found$cif)) 1 - found$survival else found$cif[, , 1], found$time.interest, times)
    }
  },
  riskRegression = function(train) {
    fit <- riskRegression::CSC(reformulate(names(train)[-(1:2)], "prodlim::Hist(time, event)"), train)
    function(test, times) riskRegression::predictRisk(fit, test, times, cause = 1, product.limit = FALSE)
  },
  ranger = function(train) {
    fit <- ranger::ranger(y ~ ., train, probability = is.factor(train$y), num.threads = threads)
    function(test, times) {
      found <- predict(fit, test)$predictions
      if (is.factor(train$y)) found[, levels(train$y)] else found
    }
  }
)

suppressMessages({library(prodlim); loadNamespace(learner)})
for (path in list.files(folder, "train.csv$", full.names = TRUE)) {
  named <- function(part) sub("train.csv$", paste0(part, ".csv"), path)
  read <- function(part) data.table::fread(named(part), header = TRUE, data.table = FALSE)
  train <- read("train"); both <- rbind(train, read("test")); is_train <- seq_len(nrow(both)) <= nrow(train)
  both[] <- lapply(both, function(column) if (is.character(column)) factor(column) else as.numeric(column))
  set.seed(1)
  try({
    seconds <- system.time(predict_with <- suppressWarnings(learners[[learner]](both[is_train, ])), gcFirst = FALSE)
    predicted <- predict_with(both[!is_train, ], read("times")$time)
    writeLines(format(c(seconds[["elapsed"]], t(predicted)), digits = 10), named(learner))
  })
}
