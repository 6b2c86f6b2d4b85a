"""Estimators, one method a file. Import them from `cm_bench`."""
