# ranger.

library(ranger)

grow <- function(job, table) {
  survival <- job$family == "survival"
  model <- ranger(
    x = predictors(table),
    y = if (survival) survival::Surv(table$time, table$status) else table$y,
    num.trees = job$ntree, mtry = job$mtry,
    # For survival it bounds the daughters; otherwise it is the largest node left unsplit.
    min.node.size = if (survival) job$nodesize else 2 * job$nodesize - 1,
    replace = FALSE, sample.fraction = 0.632,
    importance = if (job$importance) "permutation" else "none",
    num.threads = job$threads, seed = job$seed, verbose = FALSE
  )
  predicted <- switch(job$family,
    survival = rowSums(model$chf),
    classification = as.integer(model$predictions) - 1,
    model$predictions
  )
  list(model = model, predicted = predicted)
}

predict_rows <- function(job, model, rows) {
  predict(model, rows, num.threads = job$threads, verbose = FALSE)$predictions
}
