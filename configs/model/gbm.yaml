name: gbm
n_estimators: 100
learning_rate: 0.1
max_depth: 3
min_samples_leaf: 1
subsample: 1.0
