# The ACIC 2016 data, from the package aciccomp2016.

acic_table <- function(name) {
  table <- getExportedValue("aciccomp2016", name)
  connection <- textConnection(NULL, "w")
  on.exit(close(connection))
  utils::write.csv(table, connection, row.names = FALSE)
  list(lines = textConnectionValue(connection))
}

acic_realization <- function(setting, realization) {
  draw <- aciccomp2016::dgp_2016(aciccomp2016::input_2016, as.integer(setting), as.integer(realization))
  list(z = draw$z, y0 = draw$y.0, y1 = draw$y.1, mu0 = draw$mu.0, mu1 = draw$mu.1, e = draw$e)
}
