defaults: [base/meta@_here_, _self_]
name: x
pseudo_outcome: x
