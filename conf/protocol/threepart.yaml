defaults: [_common, _self_]
name: threepart
about: For each patient, boost and calibrate on the first seconds and test on the rest
scheme: first_examples  # how the data are split
per_patient: true
train_seizure: 300  # in half-seconds, the paper's stride; for the first two parts together
train_background: 20000  # the same for background
