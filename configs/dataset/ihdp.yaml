name: ihdp
_target_: cm_bench.datasets._ihdp.Ihdp
