calibration_size: 0.25
unbounded: cap
propensity: known  # or estimate, which hides the dataset's propensity from the learner
propensity_model: logistic
propensity_clip: auto
