"""Conformal quantiles and stochastic orders, as pure functions on arrays."""

from cm_bench.conformal._orders import OrderCheck, alpha_star, check_convex_order, check_first_order, check_second_order
from cm_bench.conformal._quantiles import conformal_quantile, conformal_rank, weighted_conformal_quantile

__all__ = [
    "OrderCheck",
    "alpha_star",
    "check_convex_order",
    "check_first_order",
    "check_second_order",
    "conformal_quantile",
    "conformal_rank",
    "weighted_conformal_quantile",
]
