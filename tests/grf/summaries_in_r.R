# Writes summaries_in_r.json, with grf 2.6.1 and policytree 1.2.5. Run it in this folder.
# The rows come from a formula, which test_summaries.py repeats.
library(grf)
library(policytree)

n <- 240
u <- function(k) (seq_len(n)^2 * sqrt(k)) %% 1
X <- cbind(u(2), u(3), round(5 * u(5)))
e <- 0.2 + 0.6 * X[, 1]
W <- as.numeric(u(7) < e)
tau <- 2 * X[, 2] - 0.8
Y <- X[, 1] + W * tau + qnorm(u(11))
weights <- 1 + 2 * u(13)

forest <- causal_forest(X, Y, W, Y.hat = X[, 1] + 0.1, W.hat = e, num.trees = 10)
forest$predictions <- as.matrix(0.8 * tau + 0.1)
targets <- c(all = "all", treated = "treated", control = "control")
tmle <- function(...) {
  lapply(targets, function(target) unname(average_treatment_effect(forest, target, "TMLE", ...)))
}
rate <- function(...) {
  found <- rank_average_treatment_effect.fit(get_scores(forest), X[, 2:3], R = 2, ...)
  c(unname(found$estimate), found$TOC$estimate)
}
rewards <- double_robust_scores(forest)
three <- cbind(rewards, qnorm(u(17)) + X[, 3] / 5)
total <- function(depth, size) {
  sum(three[cbind(seq_len(n), predict(policy_tree(X, three, depth, min.node.size = size), X))])
}
moments <- function(...) unlist(lapply(list(...), function(each) c(mean(each), sd(each))))
causal <- function(dgp) {
  d <- generate_causal_data(4e5, 6, sigma.tau = 1, dgp = dgp)
  with(d, c(moments(Y, tau, m, e), cor(tau + 1e-9 * Y, m), cor(Y, X)))
}
survival <- function(dgp) {
  d <- generate_causal_survival_data(2e5, 5, n.mc = 1, dgp = dgp)
  at <- generate_causal_survival_data(X = matrix(u(2)[1:15], 3), n.mc = 2e6, dgp = dgp)
  list(moments = with(d, moments(Y / Y.max, W, D)), cate = at$cate, cate_prob = at$cate.prob)
}
set.seed(1)
designs <- c("simple", paste0("aw", 1:3), "aw3reverse", "ai1", "ai2", paste0("nw", 1:4))
results <- list(
  tmle = tmle(),
  tmle_subset = tmle(subset = X[, 2] > 0.3),
  AUTOC = rate(),
  QINI = rate(target = "QINI", sample.weights = weights),
  arm_scores = unname(rewards[1:3, ]),
  policy = c(total(1, 1), total(2, 1), total(2, 25), total(3, 1)),
  causal = sapply(designs, function(dgp) round(causal(dgp), 4), simplify = FALSE),
  survival = sapply(c("simple1", paste0("type", 1:4)), survival, simplify = FALSE)
)
lines <- paste0('"', names(results), '": ', lapply(results, jsonlite::toJSON, digits = 12))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "summaries_in_r.json")
