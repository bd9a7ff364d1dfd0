# Writes ratings.csv (simulated) and peers.csv. Run in this folder: Rscript peers.R
library(msm)

set.seed(8)
ratings <- do.call(rbind, lapply(1:150, function(section) {
  time <- cumsum(c(0, round(runif(sample(2:5, 1), 0.4, 3), 2)))
  load <- round(rnorm(1, 2), 2)
  kind <- sample(c("a", "b"), 1)
  rates <- c(0.3, 0.2, 0.35) * exp(0.4 * (load - 2) - 0.5 * (kind == "b"))
  first <- sample(4, 1, prob = c(0.5, 0.25, 0.15, 0.1))
  leaving <- if (first < 4) cumsum(rexp(4 - first, rates[first:3])) else Inf
  true <- first + findInterval(time, leaving)
  slip <- sample(-1:1, length(time), replace = TRUE, prob = c(0.07, 0.86, 0.07))
  data.frame(section, time, load, kind, true, rated = pmin(pmax(true + slip, 1), 4))
}))
write.csv(ratings, "ratings.csv", row.names = FALSE, quote = FALSE)

moves <- function(rates) rbind(cbind(0, diag(rates)), 0)
shared <- list(load = c(1, 1, 1), kindb = c(1, 1, 1))
probe <- list(load = 2.5, kindb = 1)

fit <- function(formula, ...) {
  suppressWarnings(msm(formula, subject = section, data = ratings, center = FALSE, ...))
}
report <- function(case, estimate, information, found, probe) {
  values <- list(
    estimate = estimate,
    std_error = sqrt(diag(solve(information)))[seq_along(estimate)],
    log_likelihood = -found$minus2loglik / 2,
    matrix = t(unclass(pmatrix.msm(found, 3.5, covariates = probe)))
  )
  data.frame(case, what = rep(names(values), lengths(values)), value = signif(unlist(values), 10))
}

exact <- list(reltol = 1e-16, fnscale = 500)
plain <- fit(true ~ time, qmatrix = moves(rep(0.3, 3)), control = exact)
covariates <- fit(true ~ time, qmatrix = moves(rep(0.3, 3)), covariates = ~ load + kind,
                  constraint = shared, control = exact)

# With one chance of error for all classes, the search of msm 1.7 stops below the maximum of its
# own likelihood. So that likelihood is climbed here by Newton's method, from near fit_markov's answer.
raters <- function(p) {
  first <- exp(c(0, p[7:9]))
  fit(rated ~ time, qmatrix = moves(exp(p[1:3])), covariates = ~ load + kind,
      covinits = list(load = rep(p[4], 3), kindb = rep(p[5], 3)),
      ematrix = plogis(p[6]) * (abs(outer(1:4, 1:4, "-")) == 1),
      initprobs = first / sum(first), fixedpars = TRUE)
}
cost <- function(p) raters(p)$minus2loglik / 2
slope <- function(p) apply(1e-4 * diag(9), 1, function(h) (cost(p + h) - cost(p - h)) / 2e-4)

p <- c(-1.7753, -2.2498, -1.4962, 0.2734, -0.2416, -2.6120, -1.0737, -1.3580, -1.7646)
information <- optimHess(p, cost)
for (step in 1:2) p <- p - solve(information, slope(p))
stopifnot(max(abs(slope(p))) < 1e-4)

peers <- rbind(
  report("plain", plain$opt$par, plain$opt$hessian / 2, plain, "mean"),
  report("covariates", covariates$opt$par, covariates$opt$hessian / 2, covariates, probe),
  report("raters", p[1:6], information, raters(p), probe)
)
write.csv(peers, "peers.csv", row.names = FALSE, quote = FALSE)
