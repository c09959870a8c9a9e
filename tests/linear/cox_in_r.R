# Writes cox_in_r.json from the bundled data, with R's survival package. Run it from the root.
library(survival)
read <- function(name) read.csv(file.path("datasets", paste0(name, ".csv")), stringsAsFactors = TRUE)
veteran <- transform(read("veteran"), celltype = factor(celltype), w = 0.5 + age / 50, k = 1 + prior %/% 10)
veteran$centre <- seq_len(nrow(veteran)) %% 20
heart <- read("heart")
mgus <- na.omit(read("mgus2"))
times <- c(30, 100, 300)
describe <- function(fit, rows) {
  curves <- summary(survfit(fit, rows[1:3, ]), times = times)
  list(coef = unname(coef(fit)), std_err = unname(sqrt(diag(vcov(fit)))), loglik = fit$loglik[2], survival = t(curves$surv))
}
usual <- Surv(time, status) ~ trt + celltype + karno + age
cases <- list(
  efron = describe(coxph(usual, veteran), veteran),
  breslow = describe(coxph(usual, veteran, ties = "breslow"), veteran),
  weights = describe(coxph(usual, veteran, weights = w), veteran),
  counts = describe(coxph(usual, veteran, weights = k), veteran),
  clusters = describe(coxph(usual, veteran, cluster = centre), veteran),
  entry = describe(coxph(Surv(start, stop, event) ~ age + surgery + transplant, heart, cluster = id), heart)
)
causes <- coxph(Surv(time, factor(status)) ~ age + sex + mspike, mgus, id = seq_len(nrow(mgus)), ties = "breslow", robust = FALSE)
cases$causes <- list(
  coef = unname(coef(causes)), std_err = unname(sqrt(diag(vcov(causes)))),
  cif = aperm(summary(survfit(causes, mgus[1:3, ]), times = times)$pstate[, , 2:3], c(2, 1, 3))
)
writeLines(jsonlite::toJSON(cases, digits = 12, auto_unbox = TRUE), "tests/linear/cox_in_r.json")
