# Calls from Python go through quietly(), which returns errors and warnings as data and drops all printing.

quietly <- function(fun, ...) {
  caught <- character()
  failure <- character()
  value <- NULL
  utils::capture.output(
    value <- tryCatch(
      withCallingHandlers(
        fun(...),
        warning = function(condition) {
          caught <<- c(caught, conditionMessage(condition))
          invokeRestart("muffleWarning")
        },
        message = function(condition) invokeRestart("muffleMessage")
      ),
      error = function(condition) {
        failure <<- conditionMessage(condition)
        NULL
      }
    )
  )
  list(value = value, warnings = caught, error = failure)
}

installed_version <- function(package) {
  present <- nzchar(system.file(package = package))
  list(version = if (present) as.character(utils::packageVersion(package)) else "")
}

# Every kind is named, because aciccomp2016 leaves R on an older sampler.
seed_r <- function(seed) {
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
}
