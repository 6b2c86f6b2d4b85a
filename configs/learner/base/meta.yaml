defaults: [native@_here_, _self_]
_target_: cm_bench.ConformalMetaLearner
score: cqr
scheme: crossfit
n_folds: 5
