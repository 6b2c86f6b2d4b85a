defaults: [base/meta@_here_, _self_]
name: t
pseudo_outcome: t
