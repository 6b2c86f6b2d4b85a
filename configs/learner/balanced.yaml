defaults: [base/native@_here_, _self_]
name: balanced
_target_: cm_bench.BalancedConformal
noise_correlation: -1.0
strict: false
