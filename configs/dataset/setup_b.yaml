defaults: [base/synthetic@_here_, _self_]
name: setup_b
_target_: cm_bench.datasets._synthetic.SetupB
