# Effect intervals from the package cfcausal.

# cfcausal hands its models nothing but X, so a known propensity travels in two last columns of X:
# the propensity and the treatment. The outcome models drop them.
without_carried <- function(X) X[, seq_len(ncol(X) - 2), drop = FALSE]

boosting_without_carried <- function(Y, X, Xtest, quantiles, ...) {
  cfcausal:::quantBoosting(Y, without_carried(X), without_carried(Xtest), quantiles, ...)
}

# cfcausal asks once for each arm, with Y marking the rows of that arm, for the probability of that arm.
carried_propensity <- function(Y, X, Xtest, ...) {
  propensity <- Xtest[, ncol(Xtest) - 1]
  if (all(Y == X[, ncol(X)])) propensity else 1 - propensity
}

# cfcausal does not say which cutoffs it capped. A tracer notes that at each call, and changes nothing.
cutoff_log <- new.env()

watch_cutoffs <- function() {
  if (is.null(cutoff_log$capped)) {
    note <- function(levels) cutoff_log$capped <- c(cutoff_log$capped, list(levels >= 1))
    trace("weightedConformalCutoff", bquote(.(note)(qt)), print = FALSE, where = asNamespace("cfcausal"))
  }
  cutoff_log$capped <- list()
}

cfcausal_intervals <- function(X, y, w, propensity, X_new, propensity_new, method, alpha, trees,
                               weight_clip, infinite, seed) {
  watch_cutoffs()
  known <- length(propensity) > 0
  boosting <- if (known) boosting_without_carried else "quantBoosting"
  if (known) {
    X <- unname(cbind(X, propensity, w))
    X_new <- unname(cbind(X_new, propensity_new, 0))
  }
  size <- list(n.trees = trees)
  seed_r(seed)
  intervals_for <- cfcausal::conformalIte(
    X, y, w,
    alpha = alpha, algo = if (method == "naive") "naive" else "nest", exact = method == "exact",
    type = "CQR", quantiles = c(alpha / 2, 1 - alpha / 2),
    outfun = boosting, outparams = size, lofun = boosting, loparams = size, upfun = boosting, upparams = size,
    psfun = if (known) carried_propensity else "Boosting",
    wtlow = weight_clip[1], wthigh = weight_clip[2], useInf = infinite
  )
  first_stage <- Reduce(`|`, cutoff_log$capped, FALSE)
  if (infinite && any(first_stage)) {
    stop("the first nested stage is unbounded, and cfcausal cannot regress infinite ends: use unbounded=cap")
  }
  watch_cutoffs()
  intervals <- intervals_for(X_new)
  list(
    lower = intervals$lower, upper = intervals$upper,
    unbounded = Reduce(`|`, cutoff_log$capped, logical(nrow(X_new))), first_stage_share = mean(first_stage)
  )
}
