defaults: [_forest, _self_]

_target_: seizurebench.methods.parabolic.Parabolic
name: parabolic
about: Central difference, statistics of a parabolic fit, random forest
citation: >-
  Quintero-Rincón, D'Giano and Batatia 2019. A quadratic linear-parabolic model-based EEG
  classification to detect epileptic seizures.

examples: second  # or epoch: one example per seizure or control and channel, which is no detector
window_s: 1.0  # the segments that are filtered
stride_s: 1.0  # the time from one example to the next
filter: true  # false fits the raw signal
skip_s: 0.2  # the skip factor L, in seconds
summary: fit  # or std: the filtered signal's standard deviation alone
