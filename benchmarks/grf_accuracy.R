# grf's side of grf_accuracy.py: Rscript grf_accuracy.R DESIGN TREES FOLDER...
# Each folder is named for its seed, and holds a text file for each data argument.

library(grf)

arguments <- commandArgs(trailingOnly = TRUE)
design <- arguments[1]

for (folder in arguments[-(1:2)]) {
  read <- function(name) drop(as.matrix(read.table(file.path(folder, name))))
  # grf 2.6.1 takes each of ll.split.variables for the next column, so a constant goes first.
  read_rows <- function(name) cbind(if (design == "ll_split") 0, read(name))
  grow <- function(kind, ...) {
    seed <- as.integer(basename(folder))
    kind(read_rows("X"), ..., num.trees = as.integer(arguments[2]), seed = seed)
  }
  forest <- switch(design,
    regression = grow(regression_forest, read("Y")),
    multi_regression = grow(multi_regression_forest, read("Y")),
    probability = grow(probability_forest, factor(read("Y"))),
    quantile = grow(quantile_forest, read("Y")),
    survival = grow(survival_forest, read("Y"), read("D"), compute.oob.predictions = FALSE),
    ll_regression = grow(ll_regression_forest, read("Y")),
    ll_split = grow(
      ll_regression_forest, read("Y"),
      enable.ll.split = TRUE, ll.split.cutoff = 0, ll.split.variables = 1:6
    ),
    causal = ,
    ll_causal = grow(causal_forest, read("Y"), read("W")),
    instrumental = grow(instrumental_forest, read("Y"), read("W"), read("Z")),
    lm = grow(lm_forest, read("Y"), read("W")),
    multi_arm = grow(multi_arm_causal_forest, read("Y"), factor(read("W"))),
    causal_survival = grow(causal_survival_forest, read("Y"), read("W"), read("D"), horizon = 1.5)
  )
  rows <- read_rows("newdata")
  found <- switch(design,
    multi_regression = ,
    quantile = predict(forest, rows),
    survival = predict(forest, rows, failure.times = c(0.25, 0.5, 1)),
    ll_split = predict(forest, rows, linear.correction.variables = 2:7, estimate.variance = TRUE),
    ll_causal = predict(forest, rows, linear.correction.variables = 1:2, estimate.variance = TRUE),
    predict(forest, rows, estimate.variance = TRUE)
  )
  result <- matrix(c(found$predictions, found$variance.estimates), nrow(rows))
  write.table(result, file.path(folder, "result"), row.names = FALSE, col.names = FALSE)
}
