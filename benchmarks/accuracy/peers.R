# Rscript peers.R FOLDER LEARNER THREADS fits each split that learners.py left in the folder. To
# N.LEARNER.csv it writes the seconds that took, and then the predictions for the test rows: risks of
# cause 1, class probabilities, or means. With the learner "data" it writes the tables that follow.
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
design <- function(rows) {
  x <- rows[-(1:2)]; is_factor <- vapply(x, is.factor, NA)
  cbind(as.matrix(x[!is_factor]), if (any(is_factor)) model.matrix(~ ., x[is_factor])[, -1])
}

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

invisible(suppressMessages({library(prodlim); loadNamespace(learner)}))
for (path in list.files(folder, "about$", full.names = TRUE)) {
  about <- strsplit(readLines(path), " "); sizes <- as.integer(about[[1]]); is_factor <- about[[3]] == "1"
  values <- readBin(sub("about$", "rows", path), "double", sizes[2] * length(is_factor))
  both <- setNames(as.data.frame(matrix(values, sizes[2])), about[[2]])
  both[is_factor] <- lapply(both[is_factor], factor); is_train <- seq_len(sizes[2]) <= sizes[1]
  set.seed(1)
  try({
    seconds <- system.time(predict_with <- suppressWarnings(learners[[learner]](both[is_train, ])), gcFirst = FALSE)
    predicted <- predict_with(both[!is_train, ], as.numeric(about[[4]]))
    writeLines(format(c(seconds[["elapsed"]], t(predicted)), digits = 10), sub("about$", paste0(learner, ".csv"), path))
  })
}
