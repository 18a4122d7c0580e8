defaults: [_common, _self_]

_target_: seizurebench.methods.line_length.LineLength
name: line_length
about: "Baseline: log line length, logistic regression"
citation: >-
  After Esteller et al. 2001. Line length: an efficient feature for seizure onset detection.

window_s: 1.0  # the length of an example
stride_s: 1.0  # the time from one example to the next
