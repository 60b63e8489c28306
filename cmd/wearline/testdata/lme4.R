# Prints lme4's log-likelihood, residual deviation, fixed effects and their standard errors, for a file and a formula.
arguments <- commandArgs(trailingOnly = TRUE)
fit <- lme4::lmer(as.formula(arguments[2]), read.csv(arguments[1]), REML = FALSE, control = lme4::lmerControl(optimizer = "bobyqa"))
cat(sprintf("%.12g", c(logLik(fit), sigma(fit), lme4::fixef(fit), sqrt(diag(as.matrix(vcov(fit)))))))
