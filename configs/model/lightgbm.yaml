name: lightgbm
n_estimators: 60
learning_rate: 0.12
max_depth: 3
min_samples_leaf: 5
max_bin: 63
subsample: 1.0
