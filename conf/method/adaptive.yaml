defaults: [_common, _self_]

_target_: seizurebench.methods.adaptive.Adaptive
name: adaptive
about: Band power against a running background, rhythmicity, monotone logistic regression
citation: This project's own detector; it follows no paper.

window_s: 6.0  # a second's score is the mean of the windows that hold it
stride_s: 1.0
context_s: 20.0  # of the slower level; a recording's first windows look ahead up to here
background_s: 300.0  # how far back the running background reaches
quantile: 0.15  # of that past; low, so that a seizure is slow to become its own background
channel_share: 0.33  # each feature is the mean of this share of channels, the highest
penalty: 0.05  # on the squared weights
