defaults: [_common, _self_]
_target_: seizurebench.datasets.simulated.load
name: simulated
about: A seeded synthetic cohort; needs no download
n_patients: 6  # how many patients to simulate
n_recordings: 3  # the recordings of each patient
duration_s: 150  # the length of each recording
n_channels: 4  # the channels in each recording
native_rate: 256  # the sampling rate in Hz
seed: 0  # decides the signals; the seed of the run does not
