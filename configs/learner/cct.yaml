defaults: [base/native@_here_, _self_]
name: cct
_target_: cm_bench.ConformalConvolution
