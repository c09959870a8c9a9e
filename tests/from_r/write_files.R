# Writes the R files of these tests from simulated data. Run it in this folder, once with each
# version of randomForestSRC: R_LIBS=that/library Rscript write_files.R
library(randomForestSRC)
options(rf.cores = 1, mc.cores = 1)
version <- as.character(packageVersion("randomForestSRC"))
is_newest <- version == "3.6.1"

# A fit holds functions of the package, and environments that hold more.
placeholder <- eval(parse(text = "function(...) NULL", keep.source = FALSE), globalenv())
without_code <- function(x) {
  if (is.function(x)) return(placeholder)
  if (is.environment(x)) return(globalenv())
  if (is.call(x)) return(as.call(lapply(as.list(x), function(e) if (is.list(e)) quote(data) else without_code(e))))
  if (is.list(x) && !is.data.frame(x)) for (i in seq_along(x)) if (!is.null(x[[i]])) x[[i]] <- without_code(x[[i]])
  x
}

simulate <- function(n) {
  smooth <- round(rnorm(n), 2)
  group <- factor(sample(c("a", "b", "c", "d"), n, TRUE), c("d", "unused", "a", "b", "c"))
  grade <- ordered(sample(c("lo", "mid", "hi"), n, TRUE), c("lo", "mid", "hi"))
  site <- factor(sample(70, n, TRUE), 1:70, sprintf("s%02d", 1:70))
  flag <- runif(n) < 0.5
  risk <- smooth + (group == "a") + as.integer(grade) / 2 + as.integer(site) %% 2 + flag - 2
  data.frame(
    smooth, group, grade, site, flag,
    y = round(risk + rnorm(n), 2), z = round(smooth + rnorm(n), 2),
    label = cut(risk + rnorm(n), c(-Inf, -0.5, 1, Inf), c("low", "middle", "high")),
    rare = factor(risk + rnorm(n) > 1.5, c(FALSE, TRUE), c("no", "yes")),
    time = ceiling(20 * rexp(n, exp(risk / 2))), status = rbinom(n, 1, 0.7),
    cause = sample(c(0, 2, 5), n, TRUE)
  )
}
with_holes <- function(data, columns) {
  for (column in columns) data[sample(nrow(data), 5), column] <- NA
  data
}

set.seed(1)
train <- simulate(60)
new <- simulate(12)
new$group[1] <- "unused"
lacking_x <- with_holes(train, c("smooth", "group"))
lacking_y <- with_holes(lacking_x, c("y", "label", "time", "status"))
on <- function(left, right = "smooth + group + grade + site + flag") as.formula(paste(left, "~", right))
regr <- on("y")
surv <- on("Surv(time, status)")
competing <- on("Surv(time, cause)")

fits <- list(
  regression = rfsrc(regr, train, 4, importance = "permute", block.size = 2, membership = TRUE),
  classification = rfsrc(on("label"), train, 4, samptype = "swr", importance = "random"),
  survival = rfsrc(surv, train, 4, nodesize = 5, ntime = 6, samptype = "swr"),
  competing = rfsrc(competing, train, 4, nodesize = 5, ntime = 4),
  mixed = rfsrc(on("Multivar(label, y, rare, z)"), train, 4, importance = "permute"),
  unsupervised = rfsrc(on("Unsupervised(2)"), train, 4, proximity = "inbag"),
  unsampled = rfsrc(regr, train, 2, bootstrap = "none"),
  imputed = rfsrc(on("Surv(time, status)", "smooth + group + grade"), lacking_x, 4,
    nodesize = 5, ntime = 4, na.action = "na.impute"),
  imputed_twice = rfsrc(regr, lacking_y, 4, na.action = "na.impute", nimpute = 2),
  imputed_outcomes = rfsrc(on("Multivar(y, label)"), lacking_y, 4, na.action = "na.impute"),
  unrecorded = rfsrc(regr, train, 4, samptype = "swr", terminal.qualts = FALSE)
)
if (version != "2.9.3") fits <- c(fits, list(
  anonymous = rfsrc.anonymous(surv, train, ntree = 4, nodesize = 5, ntime = 4),
  saving_memory = rfsrc(competing, train, 4, nodesize = 5, ntime = 4, save.memory = TRUE),
  imputed_times = rfsrc(surv, lacking_y, 4, nodesize = 8, ntime = 4, na.action = "na.impute")
))
if (is_newest) fits <- c(fits, list(
  regressions = rfsrc(on("Multivar(y, z)"), train, 4, splitrule = "mahalanobis"),
  classifications = rfsrc(on("Multivar(label, rare)"), train, 4, ytry = 1),
  given = rfsrc(regr, train, 3, bootstrap = "by.user", samp = replicate(3, tabulate(sample(60, 60, TRUE), 60))),
  weighted = rfsrc(regr, train, 4, mtry = 3, nodesize = 4, nodedepth = 2, nsplit = 0, sampsize = 30,
    case.wt = 1:60, xvar.wt = 1:5, split.wt = 5:1),
  imbalanced = imbalanced(on("rare"), train, ntree = 4),
  forest_alone = rfsrc(surv, train, 4, nodesize = 5, ntime = 4)$forest
))
predictions <- lapply(fits, function(fit) {
  result <- unclass(predict(fit, new))
  result[intersect(names(result), c("predicted", "survival", "chf", "cif", "err.rate", "regrOutput", "classOutput"))]
})
printed <- lapply(fits[intersect(names(fits), c("survival", "imputed", "anonymous"))], function(fit) capture.output(print(fit)))
if (is_newest) refused <- without_code(list(
  prediction = predict(rfsrc(regr, train, 1), new),
  no_forest = rfsrc.fast(regr, train, ntree = 1),
  dated = suppressWarnings(rfsrc(y ~ smooth + day, transform(train, day = as.Date("2020-01-01") + time), 1)),
  factor_status = rfsrc(surv, transform(train, status = factor(status)), 1, ntime = 2),
  merged_causes = rfsrc(competing, train, 1, ntime = 2, splitrule = "logrankscore"),
  imputed_causes = rfsrc(competing, lacking_y, 1, ntime = 2, na.action = "na.impute")
))
fits <- without_code(fits)
kept <- c("fits", "predictions", "printed", "train", "new", if (is_newest) "refused")
save(list = kept, file = paste0("files/", version, ".RData"), compress = "xz", version = if (is_newest) 3 else 2)

# The manual's example: a survival forest on a simulated trial, and other patients to try it on.
trial <- function(n) {
  age <- round(rnorm(n, 62, 10))
  sex <- factor(sample(c("female", "male"), n, TRUE))
  stage <- ordered(sample(c("I", "II", "III"), n, TRUE))
  marker <- round(rlnorm(n, 1, 0.6), 1)
  treatment <- factor(sample(c("standard", "new"), n, TRUE), c("standard", "new"))
  risk <- 0.04 * (age - 62) + 0.6 * (as.integer(stage) - 2) + 0.9 * (marker > 4) - 0.6 * (treatment == "new")
  death <- ceiling(1800 * rweibull(n, 1.3) * exp(-risk / 1.3))
  end <- ceiling(runif(n, 700, 3000))
  data.frame(days = pmin(death, end), status = as.integer(death <= end), age, sex, stage, marker, treatment)
}
if (is_newest) {
  set.seed(2)
  patients <- trial(300)
  fit <- rfsrc(Surv(days, status) ~ ., patients, ntree = 50, ntime = 365 * 1:5, save.memory = TRUE, importance = TRUE)
  saveRDS(without_code(fit), "../../docs/data/trial-forest.rds", compress = "xz")
  write.csv(trial(150), "../../docs/data/trial-patients.csv", row.names = FALSE, quote = FALSE)
}
