defaults: [_common, _self_]

_target_: seizurebench.methods.chance.Chance
name: chance
about: "Baseline: uniform random scores"
citation: No paper.

window_s: 1.0
stride_s: 1.0
