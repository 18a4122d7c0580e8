defaults: [_common, _self_]

_target_: seizurebench.methods.blind.Blind
name: blind
about: "Baseline: reads no EEG, only the time in the file, its length, rate, channels and part"
citation: No paper.

window_s: 1.0  # the length of an example
stride_s: 1.0  # the time from one example to the next
max_background: 2000
max_seizure: 1500
