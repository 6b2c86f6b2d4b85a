defaults: [base/meta@_here_, _self_]
name: dr
pseudo_outcome: dr
