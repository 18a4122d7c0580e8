defaults: [_common, _self_]
_target_: seizurebench.datasets.simulated.load
name: simulated
about: A seeded synthetic cohort; needs no download
n_patients: 6
n_recordings: 3  # for each patient
duration_s: 150
n_channels: 4
native_rate: 256
seed: 0
