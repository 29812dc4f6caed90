# What a user can ask of a fit without its data at hand.
answers_of <- function(fit) {
  suppressWarnings(list(
    coef(fit), vcov(fit), fitted(fit), predict(fit, type = "blup"), semisar::glance(fit),
    semisar::impacts(fit, orders = 0:1)[c("estimate", "std.error")],
    semisar::unit_impacts(fit)$emitted, summary(fit)$tests$statistic
  ))
}
