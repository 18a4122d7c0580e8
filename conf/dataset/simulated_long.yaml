defaults: [simulated, _self_]
name: simulated_long
about: A synthetic cohort with six hours of background and twelve seizures, for false-alarm rates
n_recordings: 2
duration_s: 1800
n_channels: 2
native_rate: 128
minutes_per_seizure: 30  # a multiple of 10
