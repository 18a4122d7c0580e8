defaults: [_common, _self_]
name: recordwise
about: For each patient, leave one recording out
scheme: leave_one_out  # how the data are split
unit: recording
per_patient: true
