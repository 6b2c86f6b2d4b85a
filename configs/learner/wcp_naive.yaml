defaults: [base/weighted@_here_, _self_]
name: wcp_naive
method: naive
