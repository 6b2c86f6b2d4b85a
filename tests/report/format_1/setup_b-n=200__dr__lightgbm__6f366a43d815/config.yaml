dataset:
  name: setup_b
  _target_: cm_bench.datasets._synthetic.SetupB
  variant: released
  n: 200
  d: 10
  propensity: null
  noise: gaussian
  noise_correlation: 0
  noise_ratio: null
  covariate_correlation: 0
learner:
  name: dr
  _target_: cm_bench.ConformalMetaLearner
  calibration_size: 0.25
  unbounded: cap
  propensity: known
  propensity_model: logistic
  propensity_clip: auto
  score: cqr
  scheme: crossfit
  n_folds: 5
  pseudo_outcome: dr
model:
  name: lightgbm
  n_estimators: 60
  learning_rate: 0.12
  max_depth: 3
  min_samples_leaf: 5
  max_bin: 63
  subsample: 1
alpha: 0.1
runs: 2
seed: 0
n_jobs: 1
output_dir: tests/report/format_1
data_dir: null
