variant: released
n: 1000
d: 10
propensity: null
noise: gaussian
noise_correlation: 0.0
noise_ratio: null
covariate_correlation: 0.0
