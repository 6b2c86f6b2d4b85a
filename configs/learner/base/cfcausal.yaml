_target_: cm_bench.learners._cfcausal.Cfcausal
n_trees: 100
weight_clip: [0.05, 20]
unbounded: cap
propensity: known  # or estimate, for cfcausal's own estimate
