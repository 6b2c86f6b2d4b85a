defaults: [base/weighted@_here_, _self_]
name: wcp_inexact
method: inexact
