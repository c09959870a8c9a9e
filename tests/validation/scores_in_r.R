# Writes scores_in_r.json: riskRegression's Score on simulated cohorts. Run it from the root.
suppressMessages({library(riskRegression); library(survival); library(prodlim)})
set.seed(1)
cohort <- function(n, tied, causes) {
  a <- round(rnorm(n), 2); b <- round(rnorm(n), 2)
  time <- signif(rexp(n, exp(a) / 10), 7); left <- signif(rexp(n, exp(b / 2) / 20), 7)
  if (tied) { time <- ceiling(time); left <- ceiling(left) }
  cause <- if (causes > 1) sample(causes, n, TRUE, c(3, rep(1, causes - 1))) else 1
  data.frame(time = pmin(time, left), status = cause * (time <= left), a = a, b = b)
}
risks <- function(score, times, digits) round(1 - exp(-outer(exp(score), times / 12)), digits)
case <- function(tied, causes, cause = 1, cox = FALSE) {
  d <- cohort(120, tied, causes); times <- c(3, 8)
  models <- list(good = risks(d$a, times, if (tied) 1 else 6), poor = risks(d$a / 2 + d$b, times, if (tied) 1 else 6))
  formula <- if (cox) Hist(time, status) ~ a + b else Hist(time, status) ~ 1
  # Score's standard error of the AUC holds only if the cause is coded 1, and every other one 2.
  recoded <- transform(d, status = ifelse(status == 0, 0, ifelse(status == cause, 1, 2)))
  s <- Score(models, formula, recoded, times = times, cause = 1, null.model = FALSE, cens.model = if (cox) "cox" else "km")
  ipa <- Score(models, formula, d, times = times, cause = cause, summary = "ipa", metrics = "brier", cens.model = if (cox) "cox" else "km")
  list(data = d, models = models, cause = cause, auc = s$AUC$score, brier = s$Brier$score,
       auc_contrasts = s$AUC$contrasts, brier_contrasts = s$Brier$contrasts, ipa = ipa$Brier$score$IPA[-(1:2)])
}
cases <- list(plain = case(FALSE, 1), tied = case(TRUE, 1), competing = case(FALSE, 2), `tied competing` = case(TRUE, 2, 2),
              `three causes` = case(TRUE, 3), cox = case(FALSE, 1, cox = TRUE))
d <- cohort(120, FALSE, 1); d$y <- as.numeric(d$time < 5)
models <- list(good = round(plogis(d$a), 1), poor = round(plogis(d$a + d$b), 1))
s <- Score(models, y ~ 1, d, null.model = FALSE)
cases$binary <- list(data = d[, "y", drop = FALSE], models = models, auc = s$AUC$score, brier = s$Brier$score,
                     auc_contrasts = s$AUC$contrasts, brier_contrasts = s$Brier$contrasts)
d <- cases$tied$data; risk <- cases$tied$models$good[, 2]
harrell <- concordance(Surv(time, status) ~ risk, d, reverse = TRUE)
cases$tied$harrell <- c(harrell$concordance, sqrt(harrell$var))
writeLines(jsonlite::toJSON(cases, digits = 12, dataframe = "columns", auto_unbox = TRUE), "tests/validation/scores_in_r.json")
