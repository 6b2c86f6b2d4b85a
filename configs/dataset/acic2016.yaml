name: acic2016
_target_: cm_bench.datasets._acic.Acic2016
setting: 1
propensity_clip: 0.01
