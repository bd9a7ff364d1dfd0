# Writes weighted.csv: coxph's own choice of errors for weights that are not whole. Run in this
# folder: Rscript weighted.R
library(survival)

rows <- read.csv("rows.csv")
fit <- coxph(Surv(t, cracked) ~ x + z + g, rows, weights = w / 100,
             control = coxph.control(eps = 1e-11))
write.csv(data.frame(estimate = coef(fit), std_error = sqrt(diag(vcov(fit)))), "weighted.csv")
