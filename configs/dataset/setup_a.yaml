defaults: [base/synthetic@_here_, _self_]
name: setup_a
_target_: cm_bench.datasets._synthetic.SetupA
