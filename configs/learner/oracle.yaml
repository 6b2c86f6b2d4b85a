defaults: [base/meta@_here_, _self_]
name: oracle
_target_: cm_bench.learners._oracle.Oracle
