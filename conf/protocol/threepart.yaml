defaults: [_common, _self_]
name: threepart
about: For each patient, boost and calibrate on the first examples and test on the rest
scheme: first_examples
per_patient: true
train_seizure: 300  # for the first two parts together
train_background: 20000
