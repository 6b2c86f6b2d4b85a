defaults: [base/meta@_here_, _self_]
name: ipw
pseudo_outcome: ipw
