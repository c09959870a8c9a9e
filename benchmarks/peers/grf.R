# grf. Against forests that are not generalized, honesty and its balance constraint are off.

library(grf)

grow <- function(job, table) {
  if (job$generalized) return(grow_generalized(job, table))
  forest <- function(kind, ...) {
    kind(
      as.matrix(predictors(table)), ...,
      num.trees = job$ntree, mtry = job$mtry,
      min.node.size = 2 * job$nodesize - 1, # The largest node left unsplit.
      sample.fraction = 0.632, honesty = FALSE, alpha = 0, compute.oob.predictions = FALSE,
      num.threads = job$threads, seed = job$seed
    )
  }
  model <- switch(job$family,
    survival = forest(survival_forest, table$time, table$status, fast.logrank = TRUE),
    regression = forest(regression_forest, table$y, ci.group.size = 1),
    classification = forest(probability_forest, table$y, ci.group.size = 1),
    multivariate = forest(multi_regression_forest, as.matrix(table[c("y1", "y2", "y3")]))
  )
  predicted <- switch(job$family,
    survival = oob_mortality(job, model),
    classification = max.col(predict_rows(job, model, NULL), "first") - 1,
    predict_rows(job, model, NULL)
  )
  list(model = model, predicted = predicted)
}

grow_generalized <- function(job, table) {
  forest <- function(kind, ...) {
    kind(
      as.matrix(predictors(table)), table$y, ...,
      num.trees = job$ntree, mtry = job$mtry, min.node.size = job$nodesize,
      num.threads = job$threads, seed = job$seed
    )
  }
  model <- if (job$family == "causal") forest(causal_forest, table$w) else forest(regression_forest)
  list(model = model, predicted = predict_rows(job, model, NULL))
}

# The cumulative hazard, summed over 150 event times as in randomForestSRC.
oob_mortality <- function(job, model) {
  grid <- unique(quantile(model$failure.times, seq(0, 1, length.out = 150), type = 1))
  curves <- predict_rows(job, model, NULL, failure.times = grid, prediction.type = "Nelson-Aalen")
  -rowSums(log(curves))
}

# With no rows, the predictions are out of bag.
predict_rows <- function(job, model, rows, ...) {
  predict(model, rows, num.threads = job$threads, ...)$predictions
}
