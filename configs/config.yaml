defaults:
  - _self_
  - dataset: setup_b
  - learner: dr
  - model: lightgbm
  - launcher: local

alpha: 0.1        # a number or a list
runs: null        # what the dataset has, else 100
seed: 0
n_jobs: -1        # -1 is every CPU that this process may use
output_dir: results/runs
data_dir: null    # CM_BENCH_DATA, else the user's cache folder
force: false      # set stored runs aside and compute them again
shards: 1         # jobs for each cell, under a launcher

hydra:
  output_subdir: null
  job: {name: cm_bench, chdir: false}
