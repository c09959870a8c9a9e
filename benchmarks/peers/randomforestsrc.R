# randomForestSRC.

suppressPackageStartupMessages(library(randomForestSRC))
options(rf.cores = job$threads, mc.cores = job$threads)

grow <- function(job, table) {
  model <- rfsrc(
    as.formula(job$formula), table,
    ntree = job$ntree, mtry = job$mtry, nodesize = job$nodesize, nsplit = job$nsplit,
    importance = if (job$importance) "permute" else "none",
    na.action = if (job$impute) "na.impute" else "na.omit",
    use.uno = FALSE, seed = -job$seed
  )
  if (job$printed) capture.output(print(model))
  predicted <- switch(job$family,
    classification = as.integer(model$class.oob) - 1,
    multivariate = get.mv.predicted(model, oob = TRUE),
    model$predicted.oob
  )
  list(model = model, predicted = predicted)
}

predict_rows <- function(job, model, rows) predict(model, rows)$predicted

subsample_model <- function(model) subsample(model, B = 100, verbose = FALSE)

partial_model <- function(model, kind, variable, values) {
  partial(
    model,
    partial.type = kind, partial.xvar = variable, partial.values = values,
    partial.time = model$time.interest
  )
}
