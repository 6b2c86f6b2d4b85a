name: nlsm
_target_: cm_bench.datasets._nlsm.Nlsm
