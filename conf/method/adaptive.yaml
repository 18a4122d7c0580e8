defaults: [_common, _self_]

_target_: seizurebench.methods.adaptive.Adaptive
name: adaptive
about: Rhythm, waveform and rise over a running background, trees and networks that pass over artefacts
citation: This project's own detector; it follows no paper.

window_s: 6.0  # a second's score is the mean of the windows that hold it
stride_s: 1.0  # from one example to the next
context_s: 20.0  # over which the windows' features are averaged; the first windows look ahead to here
background_s: 300.0  # how far back the running background reaches
quantile: 0.15  # of that past; low, so that a seizure is slow to become its own background
channel_share: 0.25  # features are averaged over this share of the live channels
penalty: 0.025  # on the squared weights, or the trees' leaves
feature_set: details  # 144 features; shapes has 96 of them, and bands has nine
trees: 100  # 0 is a logistic regression with no negative weight, which suits bands
networks: 2  # small ones, which judge together with the trees
max_background: 7500
max_seizure: 4500
length_discount: 0.75  # within those limits, 0 draws all examples alike, and 1 all recordings
artefact_share: 1.0  # generated examples of artefacts and slow waves for each training example
