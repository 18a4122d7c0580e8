defaults: [_common, _self_]

_target_: seizurebench.methods.adaptive.Adaptive
name: adaptive
about: Rhythm, waveform and rise over a running background, boosted trees that pass over artefacts
citation: This project's own detector; it follows no paper.

window_s: 6.0  # a second's score is the mean of the windows that hold it
stride_s: 1.0
context_s: 20.0  # over which the windows' features are averaged; the first windows look ahead to here
background_s: 300.0  # how far back the running background reaches
quantile: 0.15  # of that past; low, so that a seizure is slow to become its own background
channel_share: 0.25  # features are averaged over this share of the live channels
penalty: 0.05  # on the squared weights, or the trees' leaves
feature_set: shapes  # or bands, which has nine features
trees: 100  # 0 is a logistic regression with no negative weight, which suits bands
artefact_share: 0.75  # generated examples of artefacts and slow waves for each training example
