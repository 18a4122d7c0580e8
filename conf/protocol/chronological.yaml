defaults: [_common, _self_]
name: chronological
about: For each patient, train on the past and test on the next hour
scheme: forward  # how the data are split
per_patient: true
min_seizures: 3  # leave out patients who have fewer
initial_s: 18000  # extended, step by step, until it holds a seizure
step_s: 3600  # test so much, add it to the training data, and go on
