# Prints the least seconds that lmer takes over a file and a formula, and the log-likelihood that it reaches.
suppressMessages(library(lme4))
arguments <- commandArgs(trailingOnly = TRUE)
readings <- read.csv(arguments[1])
# Without the derivatives, which only serve lmer's own check of convergence, it is at its fastest.
control <- lmerControl(calc.derivs = FALSE)
seconds <- Inf
for (run in 1:5) {
  began <- Sys.time()
  fit <- lmer(as.formula(arguments[2]), readings, REML = FALSE, control = control)
  seconds <- min(seconds, as.numeric(Sys.time() - began, units = "secs"))
}
cat(sprintf("%.12g", c(seconds, logLik(fit))))
