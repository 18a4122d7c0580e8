defaults: [_common, _self_]

_target_: seizurebench.methods.chance.Chance
name: chance
about: "Baseline: uniform random scores"
citation: No paper.

window_s: 1.0  # the length of an example
stride_s: 1.0  # the time from one example to the next
