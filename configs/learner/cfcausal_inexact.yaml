defaults: [base/cfcausal@_here_, _self_]
name: cfcausal_inexact
method: inexact
