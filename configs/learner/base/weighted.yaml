defaults: [native@_here_, _self_]
_target_: cm_bench.WeightedConformal
score: cqr
side: two
quantiles: null
naive_weights: inverse
weight_clip: null
